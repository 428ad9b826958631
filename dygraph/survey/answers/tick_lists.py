"""Questions whose ticked options are listed in one cell, as in "Bus, Tram"."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from dygraph.core.limits import SCALE_POINTS
from dygraph.core.spelling import fold
from dygraph.survey.answers.ticks import SEEN, Question, Tick, missing_in, ticks_of
from dygraph.survey.columns import MANY_VALUES, Column

# Qualtrics joins with a bare comma and Google with a space after it. Thousands are never split.
_SEPARATORS = (r";\s*", r",(?!\s|\d{3}\b)", r",\s+")
_SPACED_TOOLS = ("KoboToolbox", "ODK")  # these join with a space
_MOST_OPTIONS = 100
_LEAST_TICKS = 3  # rarer options are answers that people wrote in, if there are several


def listed_question(
    position: int, column: Column, na: Sequence[Any], tool: str | None
) -> Question | None:
    """The question in the column at `position`, if its cells are lists of options."""
    separators = (r" +",) if tool in _SPACED_TOOLS else _SEPARATORS
    if not _may_hold_lists(column, separators):
        return None
    seen = [SEEN] if tool == "Qualtrics" and column.matching([SEEN]) else []
    ticks = _ticks_in_cells(column.without([*na, *seen]), separators)
    if not ticks or (tool in _SPACED_TOOLS and _are_phrases(column)):
        return None
    boxes = [
        replace(
            tick.apply(f"{column.name} [{option}]", column, na, unticked=seen),
            group=column.name,
            question=column.question and f"{column.question} [{option}]",
        )
        for option, tick in ticks.items()
    ]
    blank = column.codes < 0
    if seen:  # so a blank was never shown
        shown = [missing_in(box, blank) for box in boxes]
        return Question(column.name, {position: shown}, ticks_of(boxes), np.zeros_like(blank))
    return Question(column.name, {position: boxes}, ticks_of(boxes), blank)


def _may_hold_lists(column: Column, separators: Sequence[str]) -> bool:
    if column.numeric or not 2 < len(column.labels) <= 20 * MANY_VALUES:
        return False
    separator = re.compile("|".join(separators))
    return any(separator.search(str(label)) for label in column.labels[:500])


def _are_phrases(column: Column) -> bool:
    """Whether cells of several words are answers, as "Neither Agree Nor Disagree" is.

    Options combine freely, so a list of them has far more forms than words. The words of a few
    phrases do not, and some of them, such as "Strongly", never stand alone.
    """
    cells = [str(label).split() for label in column.labels]
    words = set().union(*cells)
    alone = {cell[0] for cell in cells if len(cell) == 1}
    return len(cells) < 1.5 * len(words) and len(words - alone) > 1 and len(cells) <= SCALE_POINTS


def _ticks_in_cells(column: Column, separators: Sequence[str]) -> dict[str, Tick]:
    """Each option in the order of the form, under the first separator that gives lists."""
    people = np.bincount(column.codes[column.codes >= 0], minlength=len(column.labels)).tolist()
    for separator in separators:
        splitter = Tick(column.name, separator=separator)
        fragments = [splitter.options_in(label) for label in column.labels]
        tick = replace(splitter, joined=_inseparable(fragments, people))
        options = _options([tick.options_in(label) for label in column.labels], people)
        if options:
            return {name: replace(tick, options=keys) for name, keys in options.items()}
    return {}


def _options(cells: list[list[str]], people: list[int]) -> dict[str, frozenset[str]]:
    """Each option's name and its folded spellings; nothing, if the cells are no lists."""
    uses: Counter[str] = Counter()
    for cell, count in zip(cells, people, strict=True):
        uses.update(dict.fromkeys(cell, count))
    spelling = {
        fold(option): option for option in sorted(uses, key=lambda text: (uses[text], text))
    }
    rare = {key for key, option in spelling.items() if uses[option] < _LEAST_TICKS}
    written = frozenset(rare if len(rare) > 2 else ())
    if sum(uses[spelling[key]] for key in written) > 0.3 * uses.total():
        return {}
    lists = [[key for key in map(fold, cell) if key not in written] for cell in cells]
    if len(spelling) - len(written) > _MOST_OPTIONS or not _are_lists(lists):
        return {}
    pairs = {pair for listed in lists for pair in combinations(listed, 2)}
    predecessors = Counter(later for _, later in pairs)
    keys = sorted(spelling.keys() - written, key=lambda key: (predecessors[key], key))
    options = {spelling[key]: frozenset([key]) for key in keys}
    return options | {"written in": written} if written else options


def _inseparable(cells: list[list[str]], people: list[int]) -> frozenset[tuple[str, str]]:
    """Neighbouring fragments that are one option, as in "Yes, often" or "Car, as a passenger"."""
    before = defaultdict(set)  # "" stands for the start of a cell
    after = defaultdict(set)  # and for its end
    uses: Counter[tuple[str, str]] = Counter()
    for cell, count in zip(cells, people, strict=True):
        for left, right in pairwise(["", *cell, ""]):
            after[left].add(right)
            before[right].add(left)
            uses[left, right] += count
    starts = [first for first in after[""] if uses["", first] >= _LEAST_TICKS]
    capitals = not any(first[:1].islower() for first in starts)

    def belong_together(left: str, right: str) -> bool:
        if "" in before[right] or uses[left, right] < _LEAST_TICKS:
            return False
        follows_options = len(before[right]) > 1 and all("" in after[one] for one in before[right])
        continues = right[0].islower() and right.split()[0].islower()  # unlike "iPad"
        if capitals and continues and not follows_options:
            return True
        return "" not in after[left] and 1 in (len(after[left]), len(before[right]))

    return frozenset(pair for pair in uses if all(pair) and belong_together(*pair))


def _are_lists(cells: list[list[str]]) -> bool:
    """Whether options combine freely, unlike the parts of "Paris, Texas" or of a ranking."""
    if len({frozenset(cell) for cell in cells}) < 3:
        return False
    lists = {tuple(cell) for cell in cells if len(set(cell)) == len(cell) > 1}
    alone = {cell[0] for cell in cells if len(cell) == 1}
    combined = sum(len(alone.intersection(cell)) > 1 for cell in lists)
    if combined > len(lists) / 2:
        return True
    first = {cell[0] for cell in lists}
    later = {option for cell in lists for option in cell[1:]}
    return len(first & later) > 1 and len(lists) > len(first | later)
