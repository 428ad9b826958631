"""How large an edge is, from its pair's table given all the other variables in each row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.vectors import aligned
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded, even_sample, stretches
from dygraph.data.observations import MISSING
from dygraph.weigh._conditional import BATCH, Batch
from dygraph.weigh._pair_tables import SUMS, Edges, Rows, add_pair_sums
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.terms import MEMBER_PAIRS

Pair = tuple[int, int]

_MOST_CELLS = 2e7  # over all edges and rows; the average over rows is exact enough long before


class Sizes(NamedTuple):
    """Each by edge."""

    correlation: Array  # partial, between the two variables' scores
    slope: Array  # turns the standard error of the trend's parameter into the correlation's
    information: Array  # conditional mutual information
    log_odds_ratio: Array  # of the first two codes, averaged over the rows
    rows: Array


def edge_sizes(
    workers: Workers, joint: Joint, scores: list[Array], ends: Array, boosts: Array
) -> Sizes:
    """`boosts` multiply each edge's terms, to turn a posterior mean into one given the edge."""
    data, contrasts = workers.shared, joint.design.contrasts
    cells = data.sizes[ends].prod(axis=1)
    count = int(np.clip(data.total / 8, 256, max(_MOST_CELLS / cells.sum(), 256)))
    rows, weights = even_sample(data.weights, count)
    links = _links(joint, ends)
    edges = Edges(
        np.ascontiguousarray(ends),
        boosts,
        *links,
        contrasts.by_code,
        contrasts.levels,
        np.concatenate(scores),
    )

    def add_up(part: slice) -> Array:
        codes = data.codes.take(rows[part], axis=1)
        fitted, sums = fit_rows(joint, codes), np.zeros((len(ends), len(SUMS)))
        heights = (data.sizes[-1], cells.max(), data.sizes[-1], 3)
        batch = Batch(*(aligned(height, BATCH) for height in heights))
        own = Rows(codes, weights[part], fitted.features, np.log(fitted.chances))
        add_pair_sums(edges, own, batch, np.zeros(cells.max()), np.empty(BATCH), sums)
        return sums

    parts = stretches(len(rows), contrasts.starts[-1] + cells.sum())
    return _from_sums(*np.sum(workers.locally(add_up, parts), axis=0).T)


def _links(joint: Joint, ends: Array) -> tuple[Array, Array, Array]:
    """The fields of `Edges` from `starts` to `values`."""
    design, size = joint.design, len(joint.offsets)
    columns = design.columns[: design.free]
    owner = np.repeat(np.arange(size), np.diff(design.contrasts.starts))
    first, second = columns.T[MEMBER_PAIRS.T].reshape(2, -1)
    third = np.where(columns < 0, design.width, columns).T[::-1].ravel()
    number = np.full((size, size), -1, np.int32)
    number[*ends.T] = np.arange(len(ends))
    edge = np.where(second < 0, -1, number[owner[first], owner[second]])
    order = np.lexsort((third, edge))[np.count_nonzero(edge < 0) :]
    starts = np.searchsorted(edge[order], np.arange(len(ends) + 1))
    return starts, np.column_stack([first, second, third])[order], joint.values[order % design.free]


def _from_sums(rows: Array, *sums: Array) -> Sizes:
    ratio, information, xx, yy, *higher = (own / np.maximum(rows, 1e-300) for own in sums)
    x, y = np.sqrt(xx + 1e-30), np.sqrt(yy + 1e-30)
    scales = (x * y, x**4, x**3 * y, (x * y) ** 2, x * y**3, y**4)
    xy, xxxx, xxxy, xxyy, xyyy, yyyy = (
        own / scale for own, scale in zip(higher, scales, strict=True)
    )
    # The variance of a correlation's influence function, and the information about the parameter.
    influence = xxyy - xy * (xxxy + xyyy) + xy**2 * (xxxx + yyyy + 2 * xxyy) / 4
    slopes = np.sqrt(np.maximum(influence * (1 - xy**2), 0)) * x * y
    return Sizes(np.clip(xy, -1, 1), slopes, np.maximum(information, 0), ratio, rows)


def marginal_size(data: Coded, scores: list[Array], a: int, b: int) -> tuple[float, ...]:
    """The fields of `Sizes` for an edge outside the joint fit, from the pair's own table."""
    counts = np.zeros((MISSING + 1, MISSING + 1))
    np.add.at(counts, (data.codes[a], data.codes[b]), data.weights)
    counts = counts[: data.sizes[a], : data.sizes[b]]
    shares = (counts + 1e-9) / (counts + 1e-9).sum()
    down, across = shares.sum(axis=1), shares.sum(axis=0)
    x, y = scores[a] - down @ scores[a], scores[b] - across @ scores[b]
    correlation = x @ shares @ y / np.sqrt((down @ x**2) * (across @ y**2))
    information = (shares * np.log(shares / np.outer(down, across))).sum()
    ratio = float(np.log(counts[:2, :2] + 0.5).ravel() @ [1, -1, -1, 1])
    return np.clip(correlation, -1, 1), 0.0, max(information, 0.0), ratio, counts.sum()
