"""Find rows that give one answer to a whole grid of items, more often than is plausible.

A *line* is judged by the rows that miss it in one answer, as in patterns.py. Where items are
strongly correlated there are many of those, and many lines are then to be expected.

Lines at the low end of a scale, or at an end that the other rows favour, raise no alarm unless
other answers show carelessness. They may be people without any symptom.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, chdtrc

from dygraph.core.dataset import MISSING, Dataset, label_order, renumber
from dygraph.core.types import Codes, Flags, Floats, Integers, Name
from dygraph.survey.rows.patterns import AnswerModel, Patterns, affordable, by_name

LEAST_ITEMS = 5
SHORT_GRID = 8  # attentive people often answer fewer items alike
FAR_MORE = 3.0  # times what is expected, which leaves room for the model's error
SIGNIFICANCE = 1e-5  # of so many, even at that multiple
MOST_CARELESS = 0.15  # a larger share of the rows at one end of a scale is a floor or a ceiling
_MOST_POINTS = 11
_NEARLY = 0.7  # of a grid must be items proper, and not covariates
_ODDS_WHEN_FAR = 1e3
_FEWEST_LINES = 2
_FEWEST_OTHERS = 20  # patterns, to fit a model to
_LEAST_ODDS = 0.25  # the ends of a scale with loadings of 0.95 come down to a third of this
_ABSENCE = re.compile(
    r"0|false|no|none|never|not at all|absent|nein|nie|gar nicht|überhaupt nicht|non|jamais"
    r"|pas du tout|nunca|nada|não|mai|nee|nooit"
)


@dataclass(frozen=True, eq=False)
class Grid:
    """Items that share a scale."""

    names: tuple[Name, ...]
    scale: tuple[Name, ...]
    ordered: bool
    codes: list[Codes]  # for each item, (rows,) places on the scale

    def part(self, items: list[int]) -> Grid:
        names = tuple(self.names[item] for item in items)
        return Grid(names, self.scale, self.ordered, [self.codes[item] for item in items])

    def tally(self) -> Integers:
        """(points, rows) how often each row gives each answer."""
        shape = (len(self.scale), len(self.codes[0]))
        tally = np.zeros(shape, np.min_scalar_type(len(self.codes)))
        for codes in self.codes:
            for point, counts in enumerate(tally):
                counts += (codes == point).view(np.uint8)
        return tally


@dataclass(frozen=True, eq=False)
class Line:
    """The rows that give one answer throughout a grid, and how many of them may be genuine."""

    items: tuple[Name, ...]
    rows: Integers
    genuine: float


def find_lines(data: Dataset, patterns: Patterns) -> Iterator[Line]:
    """A row may be in several."""
    people = data.people
    # In a long survey, a few items with one answer are a skipped question, not a careless row.
    least = np.clip(len(data.names) // 10, LEAST_ITEMS, SHORT_GRID)
    for grid in _grids(data):
        if len(grid.names) < least:
            continue
        tally = grid.tally()
        yield from _implausible_lines(grid, tally, people, patterns)
        core = _without_strays(grid, tally)
        if max(least, _NEARLY * len(grid.names)) <= len(core.names) < len(grid.names):
            yield from _implausible_lines(core, core.tally(), people, patterns)


def _grids(data: Dataset) -> Iterator[Grid]:
    """All items with the same labels, and those among them whose names share a stem."""
    by_labels = defaultdict(list)
    for variable in by_name(data):
        name = data.names[variable]
        computed = name in data.derived or name in data.origin.cuts or name in data.origin.ticks
        if not computed and 1 < len(data.levels[variable]) <= _MOST_POINTS:
            by_labels[frozenset(data.levels[variable])].append(variable)
    for items in by_labels.values():
        if len(items) < LEAST_ITEMS:
            continue
        whole = _grid(data, items)
        yield whole
        by_stem = defaultdict(list)
        for place, name in enumerate(whole.names):
            by_stem[_stem(name)].append(place)
        for places in by_stem.values():
            if LEAST_ITEMS <= len(places) < len(items):
                yield whole.part(places)


def _stem(name: Name) -> str:
    """What is left of q3_1, q3a, phq1 or "How often? [Sleep]" without what names the item."""
    return re.sub(r"\s*\[.*\]$| - .*$|(?<=\d)[a-z]$|[\W_]*\d+$", "", str(name), count=1)


def _grid(data: Dataset, items: list[int]) -> Grid:
    names = tuple(data.names[variable] for variable in items)
    labels = data.levels[items[0]]
    order = data.orders.get(names[0])
    ranked = () if order is None else tuple(label for label in order.levels if label in labels)
    scale = ranked + tuple(sorted(set(labels) - set(ranked), key=label_order))
    codes = [
        data.codes[variable]
        if data.levels[variable] == scale
        else renumber(
            data.codes[variable], np.array([data.levels[variable].index(label) for label in scale])
        )
        for variable in items
    ]
    return Grid(names, scale, ranked == scale, codes)


def _without_strays(grid: Grid, tally: Integers) -> Grid:
    """Leave out the items on which nearly straight rows often differ, such as a covariate."""
    rows = np.flatnonzero(tally.max(axis=0) >= _NEARLY * len(grid.names))
    if len(rows) < LEAST_ITEMS:
        return grid
    nearly = tally[:, rows]
    untied = nearly.argmax(axis=0).astype(np.uint8)
    answers = (codes[rows] for codes in grid.codes)
    misses = np.array([np.mean((given != untied) & (given != MISSING)) for given in answers])
    return grid.part(np.flatnonzero(misses <= max(0.25, 2 * np.median(misses))).tolist())


def _implausible_lines(
    grid: Grid, tally: Integers, people: Floats, patterns: Patterns
) -> Iterator[Line]:
    answered = tally.sum(axis=0, dtype=tally.dtype)
    enough = answered >= max(LEAST_ITEMS, len(grid.names) / 2)
    lines = [np.flatnonzero(enough & (counts == answered)) for counts in tally]
    exact = np.array([people[rows].sum() for rows in lines])
    if not _FEWEST_LINES <= exact.sum() <= people[enough].sum() / 2:  # or the items are repeats
        return
    misses = answered - tally
    near = np.array([people[enough & (missed == 1)].sum() for missed in misses])
    resting = _resting(grid, tally, people, (exact + near) / people[enough].sum())
    if exact[~resting].sum() < _FEWEST_LINES:
        return
    further = np.array([people[enough & (missed == 2)].sum() for missed in misses])
    straight = enough & (tally.max(axis=0) == answered)
    is_far = _far_from_all(misses[:, enough], len(grid.names))
    most_odds = np.where(is_far, _ODDS_WHEN_FAR, _odds_by_extrapolation(near, further))
    if not _telling(grid, exact, near, most_odds, resting).any():  # nor will lower odds tell
        return
    answered_share = answered[straight].mean() / len(grid.names)
    modelled = answered_share * _odds_of_lines(grid, ~straight, patterns)
    odds = np.where(is_far, _ODDS_WHEN_FAR, np.minimum(modelled, most_odds))
    telling = _telling(grid, exact, near, odds, resting)
    if not telling.any():
        return
    # Careless people are there, so the other answers need less proof, unless they are a crowd.
    expected = near / np.maximum(odds, _LEAST_ODDS)
    alike = (exact > FAR_MORE * expected) & (exact <= FAR_MORE * (exact[telling].max() + 1))
    for point in np.flatnonzero(telling | alike):
        yield Line(grid.names, lines[point], float(np.floor(expected[point])))


def _telling(grid: Grid, exact: Floats, near: Floats, odds: Floats, resting: Flags) -> Flags:
    """(points,) the answers with too many lines; none, unless Fisher's test of them all agrees."""
    share = FAR_MORE / (FAR_MORE + np.maximum(odds, _LEAST_ODDS))
    p_values = bdtrc(exact.astype(int) - 1, (exact + near).astype(int), share)
    telling = ~resting & (p_values < 0.5)
    if len(grid.names) < SHORT_GRID:
        telling &= (exact > near) & (odds > 1)
    fisher = -2 * np.log(np.maximum(p_values[telling], 1e-300)).sum()
    return np.asarray(telling & (chdtrc(2 * (~resting).sum(), fisher) <= SIGNIFICANCE))


def _odds_of_lines(grid: Grid, others: Flags, patterns: Patterns) -> Floats:
    """(points,) the near misses to be expected for each line, by a model of the `others`."""
    points = len(grid.scale)
    sampled, rows, stands_for = patterns.sample
    kept = others[rows]
    if kept.sum() < _FEWEST_OTHERS:
        return np.zeros(points)
    items = affordable([points] * len(grid.names), int(kept.sum()))
    codes = np.array([answers[rows[kept]] for answers in grid.codes[:items]])
    weights = patterns.counts[sampled] * stands_for
    model = AnswerModel.fit(codes, [points] * items, weights[kept])
    lines = np.tile(np.arange(points, dtype=np.uint8), (items, 1))
    return model.odds(lines) * len(grid.names) / items


def _odds_by_extrapolation(near: Floats, further: Floats) -> Floats:
    """From the rows with one miss and with two, as a linear model falls short in a tight scale.

    If people's rates of misses follow a gamma law, however wide, N1 / N0 >= 2 N2 / N1 - 1.
    """
    return 2 * (further + 2) / np.maximum(near, 1e-9) - 1


def _far_from_all(misses: Integers, items: int) -> Flags:
    """(points,) whether all other rows miss the line in over a quarter of a long grid's items."""
    close = (misses > 0) & (misses <= items // 4)
    return np.asarray(~close.any(axis=1) & (items >= 2 * SHORT_GRID))


def _resting(grid: Grid, tally: Integers, people: Floats, shares: Floats) -> Flags:
    """(points,) the answers that may mean "nothing to report", whose lines prove nothing."""
    points = len(grid.scale)
    uses = np.array([counts @ people for counts in tally])
    is_end = np.isin(np.arange(points), [0, points - 1]) | (not grid.ordered)
    favoured = uses > 1.25 * uses.mean()
    absent = np.array([bool(_ABSENCE.fullmatch(str(label).casefold())) for label in grid.scale])
    is_lowest = (np.arange(points) == 0) & grid.ordered
    is_the_rule = shares > 2 * MOST_CARELESS  # such as "no change", in the middle
    return np.asarray(
        is_lowest | is_the_rule | (is_end & (absent | favoured | (shares > MOST_CARELESS)))
    )
