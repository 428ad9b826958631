"""Score tests that rank the terms that a conditional could gain, without refitting it."""

from __future__ import annotations

import numpy as np

from dygraph.core.runtime.jit import kernel
from dygraph.core.runtime.vectors import log
from dygraph.core.types import Codes, Floats, Integers

SDS = (0.15, 0.3, 0.6, 1.2, 2.4)


@kernel
def scan(
    base: Integers,
    base_count: int,
    columns: Codes,
    sizes: Integers,
    candidates: Integers,
    outcomes: Integers,
    weights: Floats,
    of_rows: Integers,
    shares: Floats,
) -> Floats:
    """(candidates,) the log Bayes factor, roughly, for each column crossed with the cells `base`.

    `shares` is (patterns, levels), and `of_rows` gives each row's pattern. For each cell and level,
    with the residual r, its variance v and the prior's precision q, the evidence is

        r^2 / (v + q) / 2 - log(1 + v / q) / 2.

    The best of a few `SDS` counts. The sum is scaled to the table's degrees of freedom.
    """
    levels = shares.shape[1]
    gains = np.empty(len(candidates))
    for at in range(len(candidates)):
        codes = columns[candidates[at]]
        width = sizes[candidates[at]] + 1  # the last is for gaps
        residuals = np.zeros((base_count * width, levels))
        variances = np.zeros((base_count * width, levels))
        for row in range(len(codes)):
            cell = base[row] * width + min(codes[row], width - 1)
            weight = weights[row]
            pattern = of_rows[row]
            residuals[cell, outcomes[row]] += weight
            for level in range(levels):
                share = shares[pattern, level]
                residuals[cell, level] -= weight * share
                variances[cell, level] += weight * share * (1 - share)

        occupied = 0
        in_base = 0
        for first in range(0, len(variances), width):
            before = occupied
            for cell in range(first, first + width):
                occupied += variances[cell, levels - 1] > 0
            in_base += occupied > before
        free = 1 - in_base / max(occupied, 1)

        best = -np.inf
        for sd in SDS:
            precision = (levels - 1) / levels / sd**2
            gain = 0.0
            for cell in range(len(variances)):
                if variances[cell, levels - 1] > 0:
                    for level in range(levels):
                        variance = variances[cell, level]
                        gain += residuals[cell, level] ** 2 / (variance + precision)
                        gain -= free * log(1 + variance / precision)
            best = max(best, gain / 2 * (levels - 1) / levels)
        gains[at] = best
    return gains
