"""Block-diagonal matrices, kept as their square blocks, flattened and joined."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import lean_kernel
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import dot


def times(cells: Array, sizes: Array, vector: Array) -> Array:
    product = np.empty(len(vector))
    _multiply(cells, sizes, vector, product)
    return product


def diagonal(cells: Array, sizes: Array) -> Array:
    steps = np.repeat(sizes + 1, sizes)
    steps[np.cumsum(sizes) - 1] = 1  # from one block's last cell to the next one's first
    return cells[np.cumsum(steps) - steps]


@lean_kernel
def _multiply(cells: Array, sizes: Array, vector: Array, product: Array) -> None:
    cell = first = 0
    for block in range(len(sizes)):
        size = sizes[block]
        for row in range(size):
            product[first + row] = dot(cells[cell + row * size :], vector[first:], size)
        cell, first = cell + size * size, first + size
