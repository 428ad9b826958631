"""Rank every possible addition to a model from its residuals, without refitting.

For each level of the target and each level of a candidate there is a score statistic U with a
variance V. A normal prior turns each into a log Bayes factor; their sum, scaled to the degrees
of freedom, estimates what a refit would gain. The estimate only decides what is refitted.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.jit import step
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import add_scaled, fill
from dygraph.data.observations import MISSING
from dygraph.refine._cholesky import factor
from dygraph.refine._design import Design

_FEW_ROWS = 8  # in a pattern, which would not repay moving their counts out of bytes


class Rows(NamedTuple):
    """The data by row. Level l of v has column first[v] + l; if v is binary, + l * lanes."""

    codes: Array  # (rows, variables)
    weights: Array
    patterns: Array  # of each row, or -1
    order: Array  # scratch: one block's rows, sorted by pattern
    ends: Array  # scratch: where each pattern stops in `order`
    bytes: Array  # scratch of zeros: (2, 2 * lanes) small counts
    sizes: Array
    first: Array
    binary: int  # how many of the first variables are binary
    lanes: int  # that number rounded up, so that their loop is vectorized with no remainder
    gaps: bool


class Sums(NamedTuple):
    tallies: Array  # (2, columns) one pattern's rows without and with the target's level
    score: Array  # (features, columns)
    variance: Array  # (features, columns)
    information: Array  # (features, features)
    projected: Array  # (features, columns)
    left: Array  # (columns,) the share of each column's variance that the model leaves


@step
def _sort_block(rows: Rows, start: int) -> None:
    """Counting sort of the rows from `start` on, as many as `order` holds."""
    ends, block = rows.ends, rows.patterns[start : start + len(rows.order)]
    for pattern in range(len(ends)):
        ends[pattern] = 0
    for pattern in block:
        if pattern >= 0:
            ends[pattern] += 1
    taken = 0
    for pattern in range(len(ends)):
        ends[pattern], taken = taken, taken + ends[pattern]
    for row in range(len(block)):
        if block[row] >= 0:
            rows.order[ends[block[row]]] = start + row
            ends[block[row]] += 1


@step
def _count_binary(rows: Rows, codes: Array, weight: Any, tally: Array) -> None:
    """Add a row's gaps to the first `lanes` columns, and its ones to the next."""
    ones, none = tally[rows.lanes :], tally.dtype.type(0)
    for variable in range(rows.lanes):
        ones[variable] += weight if codes[variable] == 1 else none
    for variable in range(rows.lanes if rows.gaps else 0):
        tally[variable] += weight if codes[variable] == MISSING else none


@step
def _tally_rows(rows: Rows, members: Array, target: int, level: int, tallies: Array) -> None:
    """Rows of weight 1 are first counted in bytes, eight times as many of which fit in a vector."""
    lanes, waiting = rows.lanes, 0
    for column in range(tallies.shape[1]):
        tallies[0, column] = tallies[1, column] = 0.0
    for at in range(len(members)):
        codes, weight = rows.codes[members[at]], rows.weights[members[at]]
        side = np.int64(codes[target] == level)
        tally = tallies[side]
        tally[-1] += weight
        if weight == 1 and len(members) > _FEW_ROWS:
            _count_binary(rows, codes, np.uint8(1), rows.bytes[side])
            waiting += 1
        else:
            _count_binary(rows, codes, weight, tally)
        others, first = codes[rows.binary :], rows.first[rows.binary :]
        for variable in range(len(first)):
            if others[variable] != MISSING:
                tally[np.uint64(first[variable] + others[variable])] += weight
        if waiting == 255 or (waiting and at + 1 == len(members)):
            for own in range(2):
                add_scaled(tallies[own], rows.bytes[own], 1.0, 2 * lanes)
                fill(rows.bytes[own], 0, 2 * lanes)
            waiting = 0
    for own in range(2):
        zeros, ones, total = tallies[own], tallies[own, lanes:], tallies[own, -1]
        for variable in range(lanes):
            zeros[variable] = total - ones[variable] - zeros[variable]


@step
def _add_pattern(sums: Sums, features: Array, chance: float) -> None:
    score, variance = sums.tallies[0], sums.tallies[1]
    for column in range(len(score)):
        without, having = score[column], variance[column]
        score[column] = having * (1 - chance) - without * chance
        variance[column] = (without + having) * chance * (1 - chance)
    for at in range(len(features)):
        scores, variances = sums.score[features[at]], sums.variance[features[at]]
        for column in range(len(score)):
            scores[column] += score[column]
            variances[column] += variance[column]
        for other in range(at + 1):
            sums.information[features[at], features[other]] += variance[-1]


@step
def _project(sums: Sums) -> None:
    """How much of each column's variance about its mean the model's features leave."""
    factor(sums.information)
    left, variance = sums.left, sums.variance[0]
    for column in range(len(left)):
        left[column] = variance[column]
    for feature in range(len(sums.information)):
        row = sums.projected[feature]
        for column in range(len(left)):
            row[column] = sums.variance[feature, column]
        for earlier in range(feature):
            entry, done = sums.information[feature, earlier], sums.projected[earlier]
            for column in range(len(left)):
                row[column] -= entry * done[column]
        for column in range(len(left)):
            row[column] /= sums.information[feature, feature]
            left[column] -= row[column] * row[column]
    for column in range(len(left)):
        centred = variance[column] * (1 - variance[column] / (variance[-1] + 1e-300))
        left[column] = min(max(left[column], 0.0) / (max(centred, 0.0) + 1e-300), 1.0)


@step
def _add_stratum(
    rows: Rows, sums: Sums, feature: int, spread: float, inside: Array, gains: Array, costs: Array
) -> None:
    """Test every variable against the residuals in one row of the sums."""
    score, variance = sums.score[feature], sums.variance[feature]
    for variable in range(len(gains)):
        size = rows.sizes[variable]
        prior, tested = spread * size / (size - 1), 1 if size == 2 else size
        gain, cost = 0.0, 0.0
        for level in range(size - tested, size):
            column = rows.first[variable] + level * (rows.lanes if size == 2 else 1)
            share = variance[column] / (variance[-1] + 1e-300)
            left = 1.0 if inside[variable] else sums.left[column]
            ratio = max(variance[column] * (1 - share), 0.0) * left * prior
            gain += (score[column] - share * score[-1]) ** 2 * prior / (1 + ratio)
            cost += math.log(1 + ratio)
        gains[variable] += gain * (size - 1) / tested / 2
        costs[variable] += cost * (size - 1) / tested / 2


@step
def scan_level(
    rows: Rows,
    design: Design,
    chances: Array,
    target: int,
    level: int,
    spread: float,
    inside: Array,
    sums: Sums,
    gains: Array,
    costs: Array,
) -> None:
    """Add one target level's share to `gains` and `costs`, which are (1 + neighbours, variables).

    Row 0 tests each variable alone, and row i within the levels of the model's i-th term.
    `sums` comes as zeros, but for the prior's precision in `information`.
    """
    for start in range(0, len(rows.patterns), len(rows.order)):  # blocks that fit in the cache
        _sort_block(rows, start)
        for pattern in range(len(chances)):
            members = rows.order[rows.ends[pattern - 1] if pattern else 0 : rows.ends[pattern]]
            if len(members):
                _tally_rows(rows, members, target, level, sums.tallies)
                features = design.features[pattern, : design.lengths[pattern]]
                _add_pattern(sums, features, chances[pattern, level])
    _project(sums)
    for term in range(len(gains)):
        first, last = design.starts[term], design.starts[term + 1]
        # The baseline stratum has no feature: it is the whole less the others, in the spare row.
        spare = len(sums.score) - 1
        for column in range(len(sums.left)):
            sums.score[spare, column] = sums.score[0, column]
            sums.variance[spare, column] = sums.variance[0, column]
        for feature in range(first, last + (term > 0)):
            row = feature if feature < last else spare
            _add_stratum(rows, sums, row, spread, inside, gains[term], costs[term])
            for column in range(len(sums.left)):
                sums.score[spare, column] -= sums.score[row, column]
                sums.variance[spare, column] -= sums.variance[row, column]
