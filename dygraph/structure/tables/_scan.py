"""Score tests of the tables that a conditional could gain, which need no refit.

Each cell and level has a residual r, and its variance v. Under a prior of precision q, they give

    log Bayes factor = sum of r^2 / (v + q) / 2 - log(1 + v / q) / 2,

roughly, and the best of a few `SDS` counts. A table crosses the cells of a base with one column.
Residuals are centred within the base, and the sum is scaled to the degrees of freedom that remain.

`sums` is (cells, 2, levels), for r and v. The column's codes run fastest through the cells.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.runtime.jit import kernel, lean_kernel, step
from dygraph.core.runtime.vectors import log
from dygraph.core.types import Codes, Flags, Floats, Integers

SDS = (0.15, 0.3, 0.6, 1.2, 2.4)


@step
def _centre(sums: Floats) -> None:
    """Of one cell of the base."""
    for level in range(sums.shape[2]):
        residual = 0.0
        variance = 1e-300
        for cell in range(len(sums)):
            residual += sums[cell, 0, level]
            variance += sums[cell, 1, level]
        for cell in range(len(sums)):
            sums[cell, 0, level] -= residual * sums[cell, 1, level] / variance


@lean_kernel
def log_bayes_factor(sums: Floats, width: int) -> float:
    """For a column of `width` levels. It overwrites `sums`."""
    levels = sums.shape[2]
    occupied = 0
    in_base = 0
    for first in range(0, len(sums), width):
        before = occupied
        for cell in range(first, first + width):
            occupied += sums[cell, 1, levels - 1] > 0
        if occupied > before:
            in_base += 1
            _centre(sums[first : first + width])
    free_cells = 1 - in_base / max(occupied, 1)
    free_levels = (levels - 1) / levels

    best = -np.inf
    for sd in SDS:
        precision = free_levels / sd**2
        total = 0.0
        for cell in range(len(sums)):
            if sums[cell, 1, levels - 1] > 0:
                for level in range(levels):
                    variance = sums[cell, 1, level]
                    total += sums[cell, 0, level] ** 2 / (variance + precision)
                    total -= free_cells * log(1 + variance / precision)
        best = max(best, free_levels * total / 2)
    return best


@kernel
def scan(
    base: Integers,
    base_count: int,
    columns: Codes,
    sizes: Integers,
    candidates: Integers,
    moments: Floats,
) -> Floats:
    """(candidates,) for each of these columns, crossed with the rows' cells `base`.

    `moments` is (rows, 2 x levels), and holds each row's part of r and v.
    """
    count = moments.shape[1]
    found = np.empty(len(candidates))
    for at in range(len(candidates)):
        codes = columns[candidates[at]]
        width = sizes[candidates[at]]
        sums = np.zeros((base_count * width, count))
        for row in range(len(codes)):
            if codes[row] != MISSING:
                cell = np.uint32(base[row] * width + codes[row])
                for place in range(count):
                    sums[cell, place] += moments[row, place]
        found[at] = log_bayes_factor(sums.reshape(len(sums), 2, count // 2), width)
    return found


@lean_kernel
def add_to_cells(
    variable: int,
    terms: Integers,
    codes: Codes,
    sizes: Integers,
    counted: Flags,
    weights: Floats,
    shares: Floats,
    sums: Floats,
) -> None:
    """Add a variable's rows to the `sums` of several terms, which follow one another.

    `terms` is (terms, 2): a base or -1, and a column. `shares` is (rows, levels).
    """
    first = 0
    for base, column in terms:
        width = sizes[column]
        for row in range(len(weights)):
            of_base = 0 if base < 0 else codes[base, row]
            if counted[row] and of_base != MISSING and codes[column, row] != MISSING:
                cell = np.uint32(first + of_base * width + codes[column, row])
                sums[cell, 0, codes[variable, row]] += weights[row]
                for level in range(shares.shape[1]):
                    expected = weights[row] * shares[row, level]
                    sums[cell, 0, level] -= expected
                    sums[cell, 1, level] += expected * (1 - shares[row, level])
        first += width * (1 if base < 0 else sizes[base])
