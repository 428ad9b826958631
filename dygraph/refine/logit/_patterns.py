"""Group rows by the levels of a few variables, and count a target's levels in each group.

Those counts are sufficient for any logit on the variables, so a fit costs patterns, not rows.
"""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine
from dygraph._runtime.records import record
from dygraph._runtime.types import Codes, Flags, Floats, Integers
from dygraph._runtime.vectors import fill
from dygraph.data.observations import MISSING

TargetFields = tuple[int, int, Codes, Codes, Floats, Integers, Flags]


@record
class Target:
    """The variable that is modelled, and the fields of `Coded` that kernels read."""

    variable: int
    modal: int  # its most frequent level
    codes: Codes  # (variables, rows)
    rows: Codes  # (rows, padded variables)
    weights: Floats  # (rows,)
    sizes: Integers  # (variables,) ascending
    gaps: Flags  # (variables,)


@record
class Patterns:
    """Only rows that are complete for the target and the variables take part."""

    of_row: Integers  # (rows,) each row's pattern, or -1
    examples: Integers  # (patterns,) one of its rows
    counts: Floats  # (patterns, target's levels)


@routine
def split_patterns(target: Target, of_old: Integers, count: int, variable: int) -> Patterns:
    """Split `count` patterns by one more variable. The target itself only takes out its gaps."""
    codes = target.codes[variable]
    outcomes = target.codes[target.variable]
    weights = target.weights
    size = 1 if variable == target.variable else target.sizes[variable]
    most = min(count * size, len(codes))
    of_row = np.empty(len(codes), np.int32)
    examples = np.empty(most, np.int32)
    counts = np.zeros((most, target.sizes[target.variable]))
    numbers = np.empty(count * size, np.int32)  # of the new patterns, by old pattern and level
    fill(numbers, -1, len(numbers))
    found = 0
    for row in range(len(codes)):
        if of_old[row] < 0 or codes[row] == MISSING:
            of_row[row] = -1
            continue
        cell = np.uint64(of_old[row] * size + codes[row] * (size > 1))
        if numbers[cell] < 0:
            numbers[cell] = found
            examples[found] = row
            found += 1
        of_row[row] = numbers[cell]
        counts[np.uint64(numbers[cell]), outcomes[row]] += weights[row]
    return Patterns(of_row, examples[:found], counts[:found])


@routine
def group_rows(target: Target, neighbours: Integers) -> Patterns:
    """`neighbours` are terms of one variable."""
    together = np.empty(len(target.weights), np.int32)
    fill(together, 0, len(together))
    patterns = split_patterns(target, together, 1, target.variable)
    for at in range(len(neighbours)):
        variable = neighbours[at] - 1
        patterns = split_patterns(target, patterns.of_row, len(patterns.examples), variable)
    return patterns
