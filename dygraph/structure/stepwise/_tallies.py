"""Count every variable's levels among the rows of one pattern, with and without a target's level.

A tally has a column for each level of each variable, and last the total. Binary variables come
first, so that one vector instruction counts many of them:

    level 0 of the binary | level 1 of the binary | each other variable's levels | total
    `lanes` columns       | `lanes` columns       |
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import LANES
from dygraph.core.dataset import MISSING
from dygraph.core.runtime.jit import routine, step
from dygraph.core.runtime.vectors import add_scaled, fill
from dygraph.core.types import Array, Codes, Floats, Integers
from dygraph.structure.stepwise._fit import Patterns, Target

_FEW_ROWS = 8  # in a pattern, which would not repay moving their counts out of bytes


class RowLayout(NamedTuple):
    """The data by row. Level l of v has column first[v] + l; if v is binary, + l * lanes."""

    codes: Codes  # (rows, variables)
    weights: Floats
    patterns: Integers  # of each row, or -1
    order: Integers  # scratch: one block's rows, sorted by pattern
    ends: Integers  # scratch: where each pattern stops in `order`
    bytes: Integers  # scratch of zeros: (2, 2 * lanes) small counts
    sizes: Integers
    first: Integers
    binary: int  # how many of the first variables are binary
    lanes: int  # that number rounded up, so that their loop is vectorized with no remainder
    has_missing: bool  # whether any of them has missing values


@routine
def lay_out(target: Target, patterns: Patterns) -> tuple[RowLayout, int]:
    """Also returns the number of columns."""
    sizes = target.sizes
    binary = 0
    has_missing = False
    while binary < len(sizes) and sizes[binary] == 2:
        has_missing |= target.has_missing[binary]
        binary += 1
    lanes = -(-binary // LANES) * LANES
    first = np.zeros(len(sizes), np.int64)
    columns = 2 * lanes
    for variable in range(len(sizes)):
        if variable < binary:
            first[variable] = variable
        else:
            first[variable] = columns
            columns += sizes[variable]
    count = len(patterns.examples)
    block = min(len(target.weights), max(2**14, 64 * count))  # rows that fit in the cache
    order = np.zeros(block, np.int64)
    ends = np.zeros(count, np.int64)
    small = np.zeros((2, 2 * lanes), np.uint8)
    rows = RowLayout(
        target.rows,
        target.weights,
        patterns.of_row,
        order,
        ends,
        small,
        sizes,
        first,
        binary,
        lanes,
        has_missing,
    )
    return rows, (columns // LANES + 1) * LANES


@step
def sort_block(rows: RowLayout, start: int) -> None:
    """Counting sort of the rows from `start` on, as many as `order` holds."""
    ends = rows.ends
    block = rows.patterns[start : start + len(rows.order)]
    for pattern in range(len(ends)):
        ends[pattern] = 0
    for pattern in block:
        if pattern >= 0:
            ends[pattern] += 1
    taken = 0
    for pattern in range(len(ends)):
        count = ends[pattern]
        ends[pattern] = taken
        taken += count
    for row in range(len(block)):
        if block[row] >= 0:
            rows.order[ends[block[row]]] = start + row
            ends[block[row]] += 1


@step
def _count_binary(rows: RowLayout, codes: Codes, weight: float | np.uint8, tally: Array) -> None:
    """Add a row's gaps to the first `lanes` columns, and its ones to the next."""
    ones = tally[rows.lanes :]
    none = tally.dtype.type(0)
    for variable in range(rows.lanes):
        ones[variable] += weight if codes[variable] == 1 else none
    if rows.has_missing:
        for variable in range(rows.lanes):
            tally[variable] += weight if codes[variable] == MISSING else none


@step
def tally_rows(
    rows: RowLayout, members: Integers, target: int, level: int, tallies: Floats
) -> None:
    """Fill `tallies`, (2, columns), from the rows `members` without and with the target's level.

    Rows of weight 1 are first counted in bytes, eight times as many of which fit in a vector.
    """
    lanes = rows.lanes
    first = rows.first[rows.binary :]
    for column in range(tallies.shape[1]):
        tallies[0, column] = tallies[1, column] = 0.0
    waiting = 0  # rows counted in bytes
    for at in range(len(members)):
        codes = rows.codes[members[at]]
        weight = rows.weights[members[at]]
        side = np.int64(codes[target] == level)
        tally = tallies[side]
        tally[-1] += weight
        if weight == 1 and len(members) > _FEW_ROWS:
            _count_binary(rows, codes, np.uint8(1), rows.bytes[side])
            waiting += 1
        else:
            _count_binary(rows, codes, weight, tally)
        others = codes[rows.binary :]
        for variable in range(len(first)):
            if others[variable] != MISSING:
                tally[np.uint64(first[variable] + others[variable])] += weight
        if waiting == 255 or (waiting and at + 1 == len(members)):
            for outcome in range(2):
                add_scaled(tallies[outcome], rows.bytes[outcome], 1.0, 2 * lanes)
                fill(rows.bytes[outcome], 0, 2 * lanes)
            waiting = 0
    for outcome in range(2):  # a binary variable's zeros are what its ones and gaps leave
        zeros = tallies[outcome]
        ones = tallies[outcome, lanes:]
        total = tallies[outcome, -1]
        for variable in range(lanes):
            zeros[variable] = total - ones[variable] - zeros[variable]
