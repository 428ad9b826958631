"""A tick box as a binary variable, and the question that it belongs to."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dygraph.core.dataset import look_up
from dygraph.core.origin import TICK_LEVELS
from dygraph.core.spelling import fold
from dygraph.core.types import Flags, Name
from dygraph.survey.columns import Column

SEEN = -99  # what Qualtrics can write for a question that was seen, but not answered

_OUTSIDE_BRACKETS = r"(?![^(]*\))"


@dataclass(frozen=True)
class Tick:
    """Ticked where the `source` column has one of `options`; or without those, any value."""

    source: Name
    options: frozenset[str] | None = None
    separator: str = ""
    joined: frozenset[tuple[str, str]] = frozenset()  # fragments that belong to one option

    @property
    def has_empty_code(self) -> bool:
        """Whether the source is one box, with a code for "not ticked". Then a blank is missing."""
        return self.options is not None and not self.separator

    def options_in(self, cell: Any) -> list[str]:
        if not self.separator:
            return [str(cell)]
        pieces = re.split(f"({self.separator}){_OUTSIDE_BRACKETS}", str(cell))
        options = [pieces[0].strip()]
        for before, mark, piece in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
            if (before.strip(), piece.strip()) in self.joined:
                options[-1] += mark + piece.rstrip()
            else:
                options.append(piece.strip())
        return [option for option in options if option]

    def apply(
        self, name: Name, column: Column, na: Sequence[Any] = (), unticked: Sequence[Any] = ()
    ) -> Column:
        """The box as a variable. Values in `na` are missing, unless they are in `unticked`."""
        blank = -1 if self.has_empty_code else 0
        new = np.array([*map(self._is_ticked, column.labels), blank], dtype=np.int8)
        new[column.matching(na) if na else []] = -1
        new[column.matching(unticked) if unticked else []] = 0
        codes = look_up(new, column.codes)
        made = Column(
            name, codes, list(TICK_LEVELS), question=column.question, group=column.group, tick=self
        )
        return made.without_unused()

    def _is_ticked(self, cell: Any) -> bool:
        return self.options is None or not self.options.isdisjoint(map(fold, self.options_in(cell)))


@dataclass(frozen=True, eq=False)
class Question:
    """The boxes that people saw together, with an empty box taken as not ticked."""

    name: Name
    variables: dict[int, list[Column]]  # what takes the place of each of its columns
    ticks: Flags  # (boxes, rows)
    silent: Flags  # the rows with no tick, where the file does not say if they saw the question
    doubted: bool = False  # whether the tool's silent rows are more often unseen than empty

    @cached_property
    def ticking(self) -> Flags:
        """The rows with a tick."""
        return np.logical_or.reduce(self.ticks)


def ticks_of(boxes: Sequence[Column]) -> Flags:
    """Of variables that `Tick.apply` made, as (boxes, rows)."""
    return np.array([box.rows_with(box.matching(TICK_LEVELS[1:])) for box in boxes])


def missing_in(column: Column, rows: Flags) -> Column:
    return column.with_codes(np.where(rows, -1, column.codes)) if rows.any() else column
