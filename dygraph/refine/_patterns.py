"""Group rows by the levels of a few variables, and count a target's levels in each group."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import lean_kernel
from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING


class Patterns(NamedTuple):
    """Only rows that are complete for the target and all `variables` take part."""

    target: int
    variables: tuple[int, ...]
    levels: Array  # (patterns, variables) uint8
    counts: Array  # (patterns, target's levels)
    of_row: Array  # (rows,) each row's pattern, or -1


def group_rows(data: Coded, target: int, variables: tuple[int, ...] = ()) -> Patterns:
    codes = data.codes[target]
    counts = np.array([data.margins[target]])
    of_row = np.negative(codes == MISSING, dtype=np.int32)
    patterns = Patterns(target, (), np.empty((1, 0), dtype=np.uint8), counts, of_row)
    for variable in variables:
        patterns = split_patterns(data, patterns, variable)
    return patterns


def split_patterns(data: Coded, old: Patterns, variable: int) -> Patterns:
    """The patterns of one more variable."""
    size = data.sizes[variable]
    slots = np.full(len(old.counts) * size, -1, dtype=np.int32)
    most = min(len(slots), len(old.of_row))
    levels = np.empty((most, len(old.variables) + 1), dtype=np.uint8)
    counts = np.zeros((most, old.counts.shape[1]))
    of_row = np.empty_like(old.of_row)
    found = _split(
        old.of_row,
        old.levels,
        data.codes[variable],
        size,
        data.codes[old.target],
        data.weights,
        slots,
        of_row,
        levels,
        counts,
    )
    return Patterns(old.target, (*old.variables, variable), levels[:found], counts[:found], of_row)


@lean_kernel
def _split(
    old_of_row: Array,
    old_levels: Array,
    codes: Array,
    size: int,
    outcomes: Array,
    weights: Array,
    slots: Array,
    of_row: Array,
    levels: Array,
    counts: Array,
) -> int:
    found, width = 0, old_levels.shape[1]
    for row in range(len(codes)):
        old = old_of_row[row]
        if old < 0 or codes[row] == MISSING:
            of_row[row] = -1
            continue
        slot = np.uint64(old * size + codes[row])
        if slots[slot] < 0:
            slots[slot] = found
            for place in range(width):
                levels[found, place] = old_levels[old, place]
            levels[found, width] = codes[row]
            found += 1
        of_row[row] = slots[slot]
        counts[np.uint64(slots[slot]), outcomes[row]] += weights[row]
    return found
