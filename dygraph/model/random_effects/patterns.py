"""The rows of one variable's conditional, grouped by the cells that they fall in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.runtime.jit import kernel
from dygraph.core.types import Array, Codes, Floats, Integers
from dygraph.model.layout import total_by

Term = tuple[int, ...]  # ascending columns, crossed; () is the intercept
_REMEMBERED = 24  # groupings of the rows


def gaps_of(column: int) -> int:
    """The number of a column that only says whether this one is missing; and the reverse."""
    return -1 - column


def neighbours_in(terms: Iterable[Term]) -> frozenset[int]:
    return frozenset(column for term in terms for column in term)


@kernel
def cross(first: Integers, first_count: int, second: Integers, second_count: int) -> Integers:
    """Number the pairs of two codes that occur, in ascending order."""
    crossed = np.empty(len(first), np.int32)
    numbers = np.zeros(first_count * second_count, np.int32)
    for row in range(len(first)):
        numbers[first[row] * second_count + second[row]] = 1
    seen = 0
    for at in range(len(numbers)):
        occurs = numbers[at]
        numbers[at] = seen
        seen += occurs
    for row in range(len(first)):
        crossed[row] = numbers[first[row] * second_count + second[row]]
    return crossed


@dataclass(frozen=True, eq=False)
class Cells:
    """A partition of the rows."""

    of_rows: Integers  # (rows,) from 0, with none left out
    count: int

    def crossed(self, other: Cells) -> Cells:
        if self.count * other.count <= 64 * len(self.of_rows):
            of_rows = cross(self.of_rows, self.count, other.of_rows, other.count)
            return Cells(of_rows, int(of_rows.max()) + 1)
        return cells_of(self.of_rows.astype(np.int64) * other.count + other.of_rows)


def cells_of(codes: Array) -> Cells:
    """One cell for each code that occurs, in ascending order."""
    if codes.dtype == np.uint8:
        of_rows = cross(np.zeros(len(codes), np.int32), 1, codes.astype(np.int32), 256)
    else:
        of_rows = np.unique(codes, return_inverse=True)[1].astype(np.int32)
    return Cells(of_rows, int(of_rows.max()) + 1)


@dataclass(frozen=True, eq=False)
class Patterns:
    """Rows that have the same cell in every term, and the same offsets."""

    cells: Cells
    examples: Integers  # (patterns,) one row of each
    counts: Floats  # (levels, patterns)
    offsets: Floats  # (levels, patterns)

    @cached_property
    def totals(self) -> Floats:
        return self.counts.sum(axis=0)


def _by_offsets(offsets: Floats) -> Cells:
    """Different logits have different sums with irrational weights."""
    factors = np.sqrt(np.arange(len(offsets)) + np.pi)
    return cells_of((factors[:, None] * offsets).sum(axis=0))


class Target:
    """The variable that is modelled, on the rows that its conditional uses.

    Its levels are numbered from the rarest to the commonest, among those that occur.
    """

    def __init__(
        self,
        codes: Integers,
        weights: Floats,
        columns: Codes,
        adjusted: Integers,
        offsets: Floats | None = None,
    ) -> None:
        """`columns` is (columns, rows), and `offsets` (levels, rows). A gap is a cell of its own.

        The `adjusted` columns are numbered after those, and each has a table in every model.
        """
        margin = np.bincount(codes, weights)
        self.levels = np.argsort(margin, kind="stable")[np.count_nonzero(margin == 0) :]
        numbers = np.zeros(len(margin), np.int32)
        numbers[self.levels] = np.arange(len(self.levels))
        self.outcomes = numbers[codes]
        self.weights = weights
        self.columns = columns
        self._adjusted = adjusted
        self.adjusted = [(len(columns) + place,) for place in range(len(adjusted))]
        self.offsets = None if offsets is None else offsets[self.levels]
        self._cells: dict[Term, Cells] = {(): Cells(np.zeros(len(codes), np.int32), 1)}
        alike = self._cells[()] if self.offsets is None else _by_offsets(self.offsets)
        for term in self.adjusted:
            alike = alike.crossed(self.cells(term))
        self._patterns = {frozenset[int](): self._grouped(alike)}

    def column(self, number: int) -> Integers:
        """(rows,)"""
        if number < 0:
            return (self.columns[gaps_of(number)] == MISSING).view(np.uint8)
        if number >= len(self.columns):
            return self._adjusted[number - len(self.columns)]
        return self.columns[number]

    def has_gaps(self, column: int) -> bool:
        return bool(self.columns[column].max() == MISSING)

    def cells(self, term: Term) -> Cells:
        if term not in self._cells:
            if len(term) == 1:
                self._cells[term] = cells_of(self.column(term[0]))
            else:
                self._cells[term] = self.cells(term[:-1]).crossed(self.cells(term[-1:]))
        return self._cells[term]

    def patterns(self, neighbours: frozenset[int]) -> Patterns:
        """The rows, grouped by these columns and by their offsets."""
        if neighbours not in self._patterns:
            known = max((part for part in self._patterns if part < neighbours), key=len)
            cells = self._patterns[known].cells
            for column in sorted(neighbours - known):
                if cells.count < len(cells.of_rows):
                    cells = cells.crossed(self.cells((column,)))
            self._patterns[neighbours] = self._grouped(cells)
            if len(self._patterns) > _REMEMBERED:
                del self._patterns[next(part for part in self._patterns if part)]
        return self._patterns[neighbours]

    def _grouped(self, cells: Cells) -> Patterns:
        levels = len(self.levels)
        examples = np.empty(cells.count, np.int64)
        examples[cells.of_rows] = np.arange(len(cells.of_rows))
        places = self.outcomes * cells.count + cells.of_rows
        counts = total_by(places, self.weights, levels * cells.count).reshape(levels, -1)
        if self.offsets is None:
            return Patterns(cells, examples, counts, np.zeros_like(counts))
        return Patterns(cells, examples, counts, self.offsets.take(examples, axis=1))
