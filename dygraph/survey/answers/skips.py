"""Find a code at the end of a scale that marks a skipped question, as 0 does beside 1 to 5.

Rarity alone does not show it, since the true end of a scale is often rare. But people at a true
end lie at least as far out, on a related question, as those one step in, while people who skipped
lie near the average. The evidence is added up over the items that share the codes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dygraph.core.dataset import MISSING, Dataset, level_counts, look_up
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Flags, Floats, Name
from dygraph.errors import argument, caution, examples, listing, option, plural
from dygraph.survey.rows.patterns import by_name, rows_of_sample
from dygraph.survey.specs import ColumnSpec

_ZEROS = (0, "0")
_RARE = 0.5  # of the average level's share, over the items that share the codes
_LEAST_CORRELATION = 0.2  # with the related question
_DECISIVE = 6.0  # a log likelihood ratio, for items that share the codes
_DECISIVE_ALONE = 12.0  # and for one or two
_IF_AGREEING = -1.5  # what an item counts for if it merely agrees with its partner
_FAR_OUT = 0.8  # standard deviations; a group so far past its neighbours is at a true end
_MOST_PEOPLE = 20_000  # the ratio hardly grows with more


Steps = tuple[Name, ...]


class _Suspect(NamedTuple):
    variable: int
    code: Name  # the label that may mean no answer
    steps: Steps  # the scale's other labels, from the nearest to it


def settle_skips(data: Dataset, specs: Mapping[Name, ColumnSpec]) -> Dataset:
    """With those codes missing. A categorical, or a scale that the user listed, stays as it is."""
    batteries = _rare_ends(data, specs)
    if not batteries:
        return data
    sample = _sample(data)
    scores = _standard_scores(sample, [suspect for battery in batteries for suspect in battery])
    values = np.take_along_axis(np.nan_to_num(scores).astype(np.float32), sample.codes, axis=1)
    skips: dict[Name, list[int]] = defaultdict(list)
    for battery in batteries:
        partners = _partners(sample, battery, values)
        evidence = np.array(
            [
                _log_likelihood_ratio(sample, suspect, partner, scores[partner])
                for suspect, partner in zip(battery, partners, strict=True)
            ]
        )
        if _are_skips(sample, battery, evidence, scores):
            for item in np.flatnonzero(evidence > -_DECISIVE):  # one may show that its end is true
                skips[battery[item].code].append(battery[item].variable)
        elif _may_be_skips(sample, battery, evidence):
            _question(battery[0].code, [data.names[suspect.variable] for suspect in battery])
    settled = data
    for code, places in skips.items():
        settled = _without_code(settled, code, places)
        suspects = {
            suspect.variable for battery in batteries for suspect in battery if suspect.code == code
        }
        found = [data.names[variable] for variable in sorted(places)]
        _announce(
            code, found, [data.names[variable] for variable in sorted(suspects - set(places))]
        )
    return settled


def _sample(data: Dataset) -> Dataset:
    """Without sampling weights, and of fewer people, among whom a level may not occur."""
    rows = rows_of_sample(data, _MOST_PEOPLE)
    if rows is None:
        return replace(data, weights=data.people, sampling_weights=None)
    return replace(
        data, codes=data.codes.take(rows, 1), weights=np.ones(len(rows)), sampling_weights=None
    )


def _rare_ends(data: Dataset, specs: Mapping[Name, ColumnSpec]) -> list[list[_Suspect]]:
    """A rare 0 below 1, 2, 3..., or a rare last code from 5 to 11; grouped by the scale."""
    batteries: dict[tuple[Name, Steps], list[_Suspect]] = defaultdict(list)
    for variable, name in enumerate(data.names):
        order = data.orders.get(name)
        entry = specs[name].entry
        if order is None or order.declared or (entry is not None and entry.levels):
            continue
        if specs[name].declared or not 3 <= len(order.levels) <= SCALE_POINTS:
            continue
        for code, steps in _ends(order.levels, data.levels[variable]):
            batteries[code, steps].append(_Suspect(variable, code, steps))
    people = data.people if (data.people != 1).any() else None
    return [battery for battery in batteries.values() if _is_rare(data, battery, people)]


def _ends(scale: Steps, labels: Sequence[Name]) -> Iterator[tuple[Name, Steps]]:
    """A variable's codes that may mean no answer, each with the other steps from the nearest."""
    if "0" in labels and "0" not in scale[1:]:  # a bare code beside labels
        steps = tuple(label for label in scale if label != "0")
        if len(steps) >= 3:
            yield "0", steps
    codes = tuple(label for label in scale if type(label) is int)
    if not 4 <= len(codes) == len(scale):
        return
    if codes == tuple(range(len(codes))):
        yield 0, codes[1:]
    if 5 <= codes[-1] <= 11 and codes[0] in (0, 1):
        yield codes[-1], tuple(code for code in codes[-2::-1] if code)


def _is_rare(data: Dataset, battery: Sequence[_Suspect], people: Floats | None) -> bool:
    """`people` is None if each row is one."""

    def count(rows: Flags) -> float:
        return float(np.count_nonzero(rows) if people is None else people @ rows)

    shares = []
    for suspect in battery:
        codes = data.codes[suspect.variable]
        place = data.levels[suspect.variable].index(suspect.code)
        shares.append(count(codes == place) / count(codes != MISSING))
    return bool(np.mean(shares) < _RARE / (len(battery[0].steps) + 1))


def _places(data: Dataset, variable: int, labels: Sequence[Name]) -> list[int]:
    return [data.levels[variable].index(label) for label in labels]


def _standard_scores(data: Dataset, suspects: Sequence[_Suspect]) -> Floats:
    """(variables, 256): each code's standardized rank; NaN if off the scale or a suspect 0."""
    doubted = {(suspect.variable, suspect.code) for suspect in suspects if suspect.code in _ZEROS}
    scores = np.full((len(data.names), MISSING + 1), np.nan)
    for variable, name in enumerate(data.names):
        scale = data.orders[name].levels if name in data.orders else ()
        places = _places(
            data, variable, [label for label in scale if (variable, label) not in doubted]
        )
        counts = level_counts(data.codes[variable], data.weights, len(data.levels[variable]))[
            places
        ]
        if np.count_nonzero(counts) > 1:
            centred = np.arange(len(places)) - np.average(np.arange(len(places)), weights=counts)
            scores[variable, places] = centred / np.sqrt(np.average(centred**2, weights=counts))
    return scores


def _partners(data: Dataset, battery: Sequence[_Suspect], values: Floats) -> list[int]:
    """For each item, the variable that shares the most variance with it.

    `values` are (variables, rows) standard scores. Of equals the first by name is taken.
    """
    places = [suspect.variable for suspect in battery]
    with serial_blas():
        shared = np.abs((values[places] * data.people.astype(np.float32)) @ values.T)
    shared[np.arange(len(places)), places] = -1
    order = by_name(data)
    return [order[place] for place in shared[:, order].argmax(axis=1)]


def _are_skips(
    data: Dataset, battery: Sequence[_Suspect], evidence: Floats, scores: Floats
) -> bool:
    """`evidence` has each item's log likelihood ratio."""
    total = evidence.sum()
    if len(battery) < 3:
        return bool(total > _DECISIVE_ALONE)
    if total > _DECISIVE and (evidence > 0).sum() > 2 * (evidence < -1).sum():
        return True
    if battery[0].code not in _ZEROS:  # a group that is high on all items gives a top code again
        return False
    recurs = total > -1 and _only_it_recurs(data, battery, 2 if total > 2 else 5)
    return recurs and not _repeaters_are_low(data, battery, scores)


def _repeaters_are_low(data: Dataset, battery: Sequence[_Suspect], scores: Floats) -> bool:
    """Whether those who give 0 twice answer low elsewhere, as a group without symptoms does."""
    times = sum(
        data.codes[suspect.variable] == data.levels[suspect.variable].index(suspect.code)
        for suspect in battery
    )
    rows = np.flatnonzero(times >= 2)
    values = np.array(
        [scores[suspect.variable, data.codes[suspect.variable, rows]] for suspect in battery]
    )
    people = np.where(np.isnan(values), 0, data.people[rows])  # (items, rows)
    sums = (people * np.nan_to_num(values)).sum(axis=1)
    counts = people.sum(axis=1)
    sums = np.r_[sums, sums.sum()]  # in each item, and in all
    counts = np.r_[counts, counts.sum()]
    return bool((-sums > np.maximum(_FAR_OUT / 2 * counts, 3 * np.sqrt(counts))).any())


def _may_be_skips(data: Dataset, battery: Sequence[_Suspect], evidence: Floats) -> bool:
    """Too little to act on, but enough to ask."""
    return len(battery) >= 3 and evidence.sum() > -_DECISIVE and _only_it_recurs(data, battery, 3)


def _log_likelihood_ratio(data: Dataset, suspect: _Suspect, partner: int, scores: Floats) -> float:
    """For "skipped" against "a true end", from the partner's mean at each of the item's levels.

    Measure that mean from the average, in units of its value one step in. At a true end it is 1
    or more, give or take 0.15; among people who skipped it is 0, give or take 0.4.
    """
    values = look_up(scores, data.codes[partner])
    people = np.where(np.isnan(values), 0, data.people)
    size = len(data.levels[suspect.variable])
    places = _places(data, suspect.variable, (suspect.code, *suspect.steps))
    counts = level_counts(data.codes[suspect.variable], people, size)[places]
    sums = level_counts(data.codes[suspect.variable], people * np.nan_to_num(values), size)[places]
    if partner == suspect.variable or counts[:2].min() < 2 or np.count_nonzero(counts[1:]) < 3:
        return 0.0
    means = sums / np.maximum(counts, 1e-9) - sums[1:].sum() / counts[1:].sum()
    if not _is_trend(means[1:], counts[1:]):
        stands_out = abs(means[0]) > max(_FAR_OUT, 4 / np.sqrt(counts[0]))
        return -_DECISIVE if stands_out and means[0] * means[1] > 0 else 0.0
    if _merely_agrees(data, suspect.variable, places[1], partner, scores, means[1]):
        return _IF_AGREEING
    position = means[0] / means[1]
    noise = 1 / counts[:2] / means[1] ** 2  # the variances of the two means, in those units
    if_skipped = _log_normal(max(position, 0), noise[0] + 0.4**2)
    if_true = _log_normal(min(position - 1, 0), noise.sum() + 0.15**2)
    return if_skipped - if_true


def _is_trend(means: Floats, counts: Floats) -> bool:
    """Whether the partner's centred means lie near a clear line, with the first at its end."""
    steps = np.arange(len(means)) - np.average(np.arange(len(means)), weights=counts)
    correlation = np.average(steps * means, weights=counts)
    correlation /= np.sqrt(np.average(steps**2, weights=counts))
    clear = abs(correlation) > max(_LEAST_CORRELATION, 4 / np.sqrt(counts.sum()))
    straight = correlation**2 > 0.8 * np.average(means**2, weights=counts)
    return bool(clear and straight and means[0] * correlation < 0)


def _merely_agrees(
    data: Dataset, variable: int, place: int, partner: int, scores: Floats, lean: float
) -> bool:
    """Whether people at one level favour one level of the partner, but not those near it.

    Then the same holds at a true end, whose people look average once that level is left out.
    `lean` is the partner's centred mean among them.
    """
    levels = np.flatnonzero(~np.isnan(scores))
    if len(levels) < 3:
        return False
    size = len(data.levels[partner])
    at_place = data.people * (data.codes[variable] == place)
    theirs = level_counts(data.codes[partner], at_place, size)[levels]
    anyones = level_counts(data.codes[partner], data.people, size)[levels]
    rest = np.arange(len(levels)) != np.argmax(theirs / theirs.sum() - anyones / anyones.sum())
    if not theirs[rest].any():
        return True
    mean = np.average(scores[levels[rest]], weights=theirs[rest])
    average = np.average(scores[levels[rest]], weights=anyones[rest])
    return bool((mean - average) / lean < 0.2)


def _log_normal(distance: float, variance: float) -> float:
    return float(-(distance**2 / variance + np.log(variance)) / 2)


def _only_it_recurs(data: Dataset, battery: Sequence[_Suspect], times: float) -> bool:
    """Whether people who give the code once give it again, `times` as much as any answer.

    This finds skips among items that are hardly related.
    """
    first = battery[0]
    pairs, correlation = _recurrence(data, battery, first.code)
    if pairs < 20 or correlation < 0.1:
        return False
    return all(_recurrence(data, battery, code)[1] < correlation / times for code in first.steps)


def _recurrence(data: Dataset, battery: Sequence[_Suspect], code: Name) -> tuple[float, float]:
    """How many pairs of a person's answers are both `code`, and the correlation of giving it."""
    people = data.people
    times = np.zeros(len(people))
    shares = np.empty(len(battery))
    for item, suspect in enumerate(battery):
        gave = data.codes[suspect.variable] == data.levels[suspect.variable].index(code)
        times += gave
        shares[item] = people[gave].sum() / people.sum()
    pairs = float((people * times * (times - 1)).sum() / 2)
    by_chance = (shares.sum() ** 2 - (shares**2).sum()) / 2
    spreads = np.sqrt(shares * (1 - shares))
    most = (spreads.sum() ** 2 - (spreads**2).sum()) / 2
    return pairs, (pairs / people.sum() - by_chance) / (most or 1)


def _without_code(data: Dataset, code: Name, places: Sequence[int]) -> Dataset:
    codes = data.codes.copy()
    orders = dict(data.orders)
    missing = dict(data.origin.missing)
    for variable in places:
        name = data.names[variable]
        codes[variable][codes[variable] == data.levels[variable].index(code)] = MISSING
        scale = tuple(label for label in orders[name].levels if label != code)
        orders[name] = replace(orders[name], levels=scale)
        missing[name] = (*missing.get(name, ()), code)
    blanked = replace(data, codes=codes, orders=orders).noting(missing=missing)
    return blanked.reweighted(data.weights)


def _as_option(code: Name) -> str:
    return option("na", [int(str(code))])


def _question(code: Name, names: Sequence[Name]) -> None:
    caution(
        f"in {plural(len(names), 'variable')} {code} is rare, and the same people give it again "
        f"and again; if it means no answer, pass {_as_option(code)} or list it under "
        f"missing in the codebook: {examples(names)}"
    )


def _announce(code: Name, names: Sequence[Name], spared: Sequence[Name]) -> None:
    """The code is rare in the `spared` variables too, but nothing shows what it means there."""
    others = f". It stays an answer, though rare, in {listing(spared, 2)}" if spared else ""
    caution(
        f"{code} is read as no answer in {plural(len(names), 'variable')}, as "
        f"{_as_option(code)} would read it in all: it is rare, and those who give it do not "
        f"answer like people at the end of a scale. If it is an answer, move it to the "
        f"codebook's levels, or list them in {argument('ordered')}: {examples(names)}{others}"
    )
