"""Block-diagonal matrices, such as the curvature: one square block for each variable."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph.core.runtime.jit import lean_kernel
from dygraph.core.runtime.vectors import dot
from dygraph.core.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class BlockDiagonal:
    cells: Floats  # the blocks, flattened and joined
    sizes: Integers  # (blocks,) of rows

    @classmethod
    def of(cls, blocks: Sequence[Floats]) -> BlockDiagonal:
        return cls(np.concatenate(blocks, axis=None), np.array([len(block) for block in blocks]))

    @cached_property
    def first_columns(self) -> Integers:
        """(rows,) the column in which each row's block starts."""
        return np.repeat(np.cumsum(self.sizes) - self.sizes, self.sizes)

    @cached_property
    def row_starts(self) -> Integers:
        """(rows + 1,) where each row starts among the cells."""
        return np.r_[0, np.cumsum(np.repeat(self.sizes, self.sizes))]

    def __matmul__(self, vector: Floats) -> Floats:
        product = np.empty(len(vector))
        _multiply(self.cells, self.sizes, vector, product)
        return product

    def __iter__(self) -> Iterator[tuple[slice, Floats]]:
        """Each block's rows, and a view of it."""
        row = cell = 0
        for size in self.sizes.tolist():
            yield slice(row, row + size), self.cells[cell : cell + size**2].reshape(size, size)
            row += size
            cell += size**2

    def diagonal(self) -> Floats:
        rows = np.arange(len(self.first_columns))
        return self.cells[self.row_starts[:-1] + rows - self.first_columns]

    def among(self, rows: Integers) -> Floats:
        """(sets, size, size) submatrices, for `rows` that are (sets, size).

        A set lies within one block. Where it is padded with -1, its submatrix has zeros.
        """
        there = rows >= 0
        both = there[:, :, None] & there[:, None, :]
        columns = rows - self.first_columns[rows]
        cells = self.row_starts[rows][:, :, None] + columns[:, None, :]
        return np.where(both, self.cells[np.where(both, cells, 0)], 0.0)


@lean_kernel
def _multiply(cells: Floats, sizes: Integers, vector: Floats, product: Floats) -> None:
    cell = first = 0
    for block in range(len(sizes)):
        size = sizes[block]
        for row in range(size):
            product[first + row] = dot(cells[cell + row * size :], vector[first:], size)
        cell += size * size
        first += size
