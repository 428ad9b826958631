"""Group rows by the levels of a few variables, and count a target's levels in each group."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine
from dygraph._runtime.records import record
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import fill
from dygraph.data.observations import MISSING


@record
class Target:
    """The variable that is modelled, and the fields of `Coded` that kernels read."""

    variable: int
    modal: int  # its most frequent level
    codes: Array
    rows: Array
    weights: Array
    sizes: Array
    gaps: Array


@record
class Patterns:
    """Only rows that are complete for the target and the variables take part."""

    of_row: Array  # (rows,) each row's pattern, or -1
    examples: Array  # (patterns,) one of its rows
    counts: Array  # (patterns, target's levels)


@routine
def split_patterns(target: Target, of_old: Array, count: int, variable: int) -> Patterns:
    """Split `count` patterns by one more variable. The target itself only takes out its gaps."""
    codes, outcomes, weights = target.codes[variable], target.codes[target.variable], target.weights
    size = 1 if variable == target.variable else target.sizes[variable]
    most, found = min(count * size, len(codes)), 0
    slots, of_row = np.empty(count * size, np.int32), np.empty(len(codes), np.int32)
    examples, counts = np.empty(most, np.int32), np.zeros((most, target.sizes[target.variable]))
    fill(slots, -1, len(slots))
    for row in range(len(codes)):
        if of_old[row] < 0 or codes[row] == MISSING:
            of_row[row] = -1
            continue
        slot = np.uint64(of_old[row] * size + codes[row] * (size > 1))
        if slots[slot] < 0:
            slots[slot], examples[found] = found, row
            found += 1
        of_row[row] = slots[slot]
        counts[np.uint64(slots[slot]), outcomes[row]] += weights[row]
    return Patterns(of_row, examples[:found], counts[:found])


@routine
def group_rows(target: Target, neighbours: Array) -> Patterns:
    """`neighbours` are terms of one variable."""
    together = np.empty(len(target.weights), np.int32)
    fill(together, 0, len(together))
    patterns = split_patterns(target, together, 1, target.variable)
    for at in range(len(neighbours)):
        patterns = split_patterns(
            target, patterns.of_row, len(patterns.examples), neighbours[at] - 1
        )
    return patterns
