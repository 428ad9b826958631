"""Sums over the rows, of moments of each edge's table given the rest of the row."""

from __future__ import annotations

from typing import NamedTuple

from dygraph.core.dataset import MISSING
from dygraph.core.runtime.intrinsics import heed_signals
from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.runtime.vectors import add_scaled, copy, dot, fill, log
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.pseudo_likelihood._conditional import BATCH, Batch, softmax

# The weight, the log odds ratio, the mutual information and the product of the two scores'
# variances; then their central moments.
_MOMENTS = ("xx", "yy", "xy", "xxxx", "xxxy", "xxyy", "xyyy", "yyyy")
SUMS = ("rows", "ratio", "information", "variances", *_MOMENTS)


class Edges(NamedTuple):
    """Their links are the parameters that hold both ends, sorted by edge and then by feature."""

    ends: Integers  # (edges, 2)
    boosts: Floats  # multiply an edge's links, to turn a posterior mean into one given the edge
    starts: Integers  # (edges + 1,) of their links
    links: Integers  # (links, 3) the two ends' contrasts, and a third or the constant
    values: Floats  # by link
    tables: Floats  # (contrasts, codes)
    levels: Integers  # (variables + 1,) each one's first level among all
    scores: Floats  # by level


class FittedRows(NamedTuple):
    codes: Codes
    weights: Floats
    features: Floats
    logits: Floats  # by level: its log probability given the rest of the row


# In a `Batch`, `probabilities` are by cell here, and `predictors` and `means` by the
# two ends' levels.


@step
def _fill_links(
    edges: Edges,
    edge: int,
    across: int,
    features: Floats,
    start: int,
    count: int,
    table: Floats,
    out: Floats,
) -> None:
    """Each cell's log potential. `table` collects one feature's links, and is left as zeros."""
    for cell in range(len(table)):
        fill(out[cell], 0.0, count)
    for link in range(edges.starts[edge], edges.starts[edge + 1]):
        first = edges.tables[edges.links[link, 0]]
        second = edges.tables[edges.links[link, 1]]
        third = edges.links[link, 2]
        for a in range(len(table) // across):
            add_scaled(table[a * across :], second, edges.values[link] * first[a], across)
        if link + 1 == edges.starts[edge + 1] or edges.links[link + 1, 2] != third:
            for cell in range(len(table)):
                add_scaled(out[cell], features[third, start:], table[cell], count)
                table[cell] = 0.0


@step
def _free_both_ends(
    batch: Batch, down: int, across: int, firsts: Codes, seconds: Codes, boost: float
) -> None:
    """Turn the links into logits against cell 0. Each end's own hold the other's observed level."""
    count = len(firsts)
    for cell in range(down * across):
        a = cell // across
        b = cell % across
        links = batch.probabilities[cell]
        first = batch.predictors[a]
        second = batch.means[b]
        for row in range(count):
            first[row] -= links[row] * (seconds[row] == b)
            second[row] -= links[row] * (firsts[row] == a)
    for cell in range(down * across):
        logits = batch.probabilities[cell]
        first = batch.predictors[cell // across]
        second = batch.means[cell % across]
        corner = batch.probabilities[0] if cell else first
        against = 1.0 if cell else 0.0
        for row in range(count):
            logits[row] = logits[row] * boost + first[row] + second[row] - corner[row] * against


@step
def _sum_of_logs(probabilities: Floats, weights: Floats) -> float:
    total = 0.0
    for row in range(len(weights)):
        total += weights[row] * probabilities[row] * log(probabilities[row])
    return total


@step
def _add_moments(
    probabilities: Floats, weights: Floats, means: Floats, down: float, across: float, sums: Floats
) -> None:
    """Of one cell, whose scores are `down` and `across`."""
    xx = yy = xy = xxxx = xxxy = xxyy = xyyy = yyyy = 0.0
    for row in range(len(weights)):
        x = down - means[0, row]
        y = across - means[1, row]
        mass = weights[row] * probabilities[row]
        first = mass * x * x
        both = mass * x * y
        second = mass * y * y
        xx += first
        xy += both
        yy += second
        xxxx += first * x * x
        xxxy += both * x * x
        xxyy += second * x * x
        xyyy += both * y * y
        yyyy += second * y * y
    moments = (xx, yy, xy, xxxx, xxxy, xxyy, xyyy, yyyy)
    for at in range(len(moments)):
        sums[4 + at] += moments[at]


@step
def _add_table(batch: Batch, down: Floats, across: Floats, weights: Floats, sums: Floats) -> None:
    """From the table's probabilities, and its two ends' scores."""
    count = len(weights)
    margin = batch.logs[2]
    means = batch.logs
    squares = batch.logs[3:]
    for end in range(2):
        scores = across if end else down
        others = len(down) if end else len(across)
        fill(means[end], 0.0, count)
        fill(squares[end], 0.0, count)
        for level in range(len(scores)):
            fill(margin, 0.0, count)
            for other in range(others):
                cell = other * len(across) + level if end else level * len(across) + other
                add_scaled(margin, batch.probabilities[cell], 1.0, count)
            add_scaled(means[end], margin, scores[level], count)
            add_scaled(squares[end], margin, scores[level] * scores[level], count)
            sums[2] -= _sum_of_logs(margin, weights)
    for row in range(count):
        first = squares[0, row] - means[0, row] * means[0, row]
        second = squares[1, row] - means[1, row] * means[1, row]
        sums[3] += weights[row] * first * second
    for cell in range(len(down) * len(across)):
        sums[2] += _sum_of_logs(batch.probabilities[cell], weights)
        _add_moments(
            batch.probabilities[cell],
            weights,
            means,
            down[cell // len(across)],
            across[cell % len(across)],
            sums,
        )


@lean_kernel
def add_pair_sums(
    edges: Edges, rows: FittedRows, batch: Batch, table: Floats, used: Floats, out: Floats
) -> None:
    """`out` is (edges, SUMS). `table` is zeros for the most cells, and `used` is scratch."""
    for edge in range(len(out)):
        a = edges.ends[edge, 0]
        b = edges.ends[edge, 1]
        sums = out[edge]
        down = edges.scores[edges.levels[a] : edges.levels[a + 1]]
        across = edges.scores[edges.levels[b] : edges.levels[b + 1]]
        cells = len(down) * len(across)
        if cells > BATCH:
            heed_signals()
        for start in range(0, len(rows.weights), BATCH):
            firsts = rows.codes[a, start : start + BATCH]
            seconds = rows.codes[b, start : start + BATCH]
            count = len(firsts)
            given = rows.weights[start:]
            total = 0.0
            for row in range(count):
                used[row] = given[row] * ((firsts[row] != MISSING) & (seconds[row] != MISSING))
                total += used[row]
            sums[0] += total
            _fill_links(
                edges,
                edge,
                len(across),
                rows.features,
                start,
                count,
                table[:cells],
                batch.probabilities,
            )
            for end in range(2):
                logits = batch.means if end else batch.predictors
                variable = b if end else a
                for level in range(edges.levels[variable], edges.levels[variable + 1]):
                    copy(logits[level - edges.levels[variable]], rows.logits[level, start:], count)
            _free_both_ends(batch, len(down), len(across), firsts, seconds, edges.boosts[edge])
            for cell, sign in ((1, -1), (len(across), -1), (len(across) + 1, 1)):
                sums[1] += sign * dot(batch.probabilities[cell], used, count)
            softmax(batch, cells, firsts)
            _add_table(batch, down, across, used[:count], sums)
