"""Tick boxes become binary variables: a column for each option, or several options in a cell."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from dygraph._runtime.types import Name
from dygraph.data.frame.columns import MANY_VALUES, Column
from dygraph.data.frame.frames import Frame
from dygraph.data.frame.spelling import fold
from dygraph.data.observations import look_up
from dygraph.data.roles.appearance import no_answer

LEVELS = ("not ticked", "ticked")

_MARKS = {"1", "true", "x", "y", "yes", "on", "checked", "selected", "ticked", "\u2713", "\u2714"}
_OUTSIDE_BRACKETS = r"(?![^(]*\))"
# Qualtrics joins with a bare comma and Google with a space after it. Thousands are never split.
_SEPARATORS = (r";\s*", r",(?!\s|\d{3}\b)", r",\s+")
_MOST_OPTIONS = 100
_LEAST_TICKS = 3  # rarer options are answers that people wrote in, if there are several


@dataclass(frozen=True)
class Tick:
    """Ticked where the `source` column has one of `options`; or without those, any value."""

    source: Name
    options: frozenset[str] | None = None
    separator: str = ""
    joined: frozenset[tuple[str, str]] = frozenset()  # fragments that belong to one option

    def options_in(self, cell: Any) -> list[str]:
        pieces = re.split(f"({self.separator}){_OUTSIDE_BRACKETS}", str(cell))
        options = [pieces[0].strip()]
        for before, mark, piece in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
            if (before.strip(), piece.strip()) in self.joined:
                options[-1] += mark + piece.rstrip()
            else:
                options.append(piece.strip())
        return [option for option in options if option]

    def apply(self, name: Name, column: Column, na: Sequence[Any] = ()) -> Column:
        """Blank means not ticked; only values named in `na` are missing."""
        ticked = [
            self.options is None or not self.options.isdisjoint(map(fold, self.options_in(label)))
            for label in column.labels
        ]
        new = np.array([*ticked, 0], dtype=np.int8)
        new[column.matching(na) if na else []] = -1
        made = Column(
            name,
            look_up(new, column.codes),
            list(LEVELS),
            question=column.question,
            group=column.group,
            tick=self,
        )
        return made.on_rows(slice(None))


def split_ticks(frame: Frame, na: dict[Name, list[Any]], skipped: set[Name]) -> Frame:
    lone = [
        len(own.without(na[own.name]).labels) == 1 and own.codes.min() < 0 for own in frame.columns
    ]
    columns = []
    for at, column in enumerate(frame.columns):
        name, answers = column.name, column.without(na[column.name])
        if name in skipped or column.fault:
            columns.append(column)
        elif lone[at] and _is_box(answers, beside_another=sum(lone[max(at - 1, 0) : at + 2]) > 1):
            columns.append(Tick(name).apply(name, column, na[name]))
        elif ticks := _ticks_in_cells(answers):
            for option, tick in ticks.items():
                part = tick.apply(f"{name} [{option}]", column, na[name])
                columns.append(
                    replace(
                        part,
                        group=name,
                        question=column.question and f"{column.question} [{option}]",
                    )
                )
        else:
            columns.append(column)
    return replace(frame, columns=columns)


def _is_box(column: Column, beside_another: bool) -> bool:
    value = fold(str(column.labels[0]))
    named = re.search(rf"\b{re.escape(value)}\W*$", fold(f"{column.question or column.name}"))
    people = np.array([column.answered])
    return bool(value in _MARKS or named or (beside_another and not no_answer(column, people)))


def _ticks_in_cells(column: Column) -> dict[str, Tick]:
    """Each option in the order of the form, if the cells are lists of options."""
    labels = column.labels
    if not 2 < len(labels) <= 20 * MANY_VALUES or not any(
        re.search("[,;]", str(own)) for own in labels[:500]
    ):
        return {}
    if column.numeric:
        return {}
    people = np.bincount(column.codes[column.codes >= 0], minlength=len(labels)).tolist()
    for separator in _SEPARATORS:
        tick = Tick(column.name, separator=separator)
        tick = replace(tick, joined=_inseparable([tick.options_in(own) for own in labels], people))
        cells = [tick.options_in(label) for label in labels]
        uses: Counter[str] = Counter()
        for cell, count in zip(cells, people, strict=True):
            uses.update(dict.fromkeys(cell, count))
        spelling = {
            fold(option): option for option in sorted(uses, key=lambda own: (uses[own], own))
        }
        rare = {key for key, option in spelling.items() if uses[option] < _LEAST_TICKS}
        rare = rare if len(rare) > 2 else set()
        if sum(uses[spelling[key]] for key in rare) > 0.3 * uses.total():
            continue
        lists = [[key for key in map(fold, cell) if key not in rare] for cell in cells]
        if len(spelling) - len(rare) <= _MOST_OPTIONS and _are_lists(lists):
            after = Counter(
                later for _, later in {pair for own in lists for pair in combinations(own, 2)}
            )
            keys = sorted(spelling.keys() - rare, key=lambda key: (after[key], key))
            ticks = {spelling[key]: replace(tick, options=frozenset([key])) for key in keys}
            return ticks | ({"written in": replace(tick, options=frozenset(rare))} if rare else {})
    return {}


def _inseparable(cells: list[list[str]], people: list[int]) -> frozenset[tuple[str, str]]:
    """Neighbouring fragments that are one option, as in "Yes, often" or "Car, as a passenger"."""
    before, after = defaultdict(set), defaultdict(set)
    uses: Counter[tuple[str, str]] = Counter()
    for cell, count in zip(cells, people, strict=True):
        for pair in pairwise(["", *cell, ""]):
            after[pair[0]].add(pair[1])
            before[pair[1]].add(pair[0])
            uses[pair] += count
    capitals = all(
        not first[:1].islower() for first in after[""] if uses["", first] >= _LEAST_TICKS
    )
    return frozenset(
        (left, right)
        for (left, right), count in uses.items()
        if left
        and right
        and "" not in before[right]
        and (
            (capitals and right[0].islower() and count >= _LEAST_TICKS)
            or (
                "" not in after[left]
                and 1 in (len(after[left]), len(before[right]))
                and count >= _LEAST_TICKS
            )
        )
    )


def _are_lists(cells: list[list[str]]) -> bool:
    """Whether options combine freely, unlike the parts of "Paris, Texas" or of a ranking."""
    lists = {tuple(cell) for cell in cells if len(set(cell)) == len(cell) > 1}
    alone = {cell[0] for cell in cells if len(cell) == 1}
    if len({frozenset(cell) for cell in cells}) < 3:
        return False
    first, later = {cell[0] for cell in lists}, {option for cell in lists for option in cell[1:]}
    combined = sum(len(alone.intersection(cell)) > 1 for cell in lists)
    return combined > len(lists) / 2 or (len(first & later) > 1 and len(lists) > len(first | later))
