"""How large an edge is, from its pair's table given all the other variables in each row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.scores import Contrasts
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


class _Links(NamedTuple):
    """The parameters that hold both ends of an edge, sorted by edge and then by `third`."""

    starts: Array  # (edges + 1,)
    contrasts: Array  # (2, links) of the two ends
    third: Array  # the feature that multiplies it: a product's other contrast, or the constant
    values: Array


def edge_sizes(
    workers: Workers, joint: Joint, scores: list[Array], ends: Array, boosts: Array
) -> Sizes:
    """`boosts` multiply each edge's terms, to turn a posterior mean into one given the edge."""
    data, contrasts, shapes = workers.shared, joint.design.contrasts, workers.shared.sizes[ends]
    most = max(_MOST_CELLS / max(shapes.prod(axis=1).sum(), 1), 256)
    rows, weights = even_sample(data.weights, int(np.clip(data.total / 8, 256, most)))
    codes, links = data.codes[:, rows], _links(joint, ends)
    fitted, all_scores = fit_rows(joint, codes), np.concatenate(scores)
    logits, seen = np.log(fitted.chances), codes != MISSING
    observed = np.vstack(
        [own == np.arange(size)[:, None] for own, size in zip(codes, data.size_list, strict=True)]
    )
    observed = observed.astype(np.float32)

    def measure(edges: Array) -> Sizes:
        shape = shapes[edges[0]].tolist()
        first, second = (
            contrasts.levels[ends[edges, end], None] + np.arange(shape[end]) for end in (0, 1)
        )
        tables = _interactions(contrasts, links, edges, shape, fitted.features)
        down = logits[first] - np.einsum("eabn,ebn->ean", tables, observed[second])
        across = logits[second] - np.einsum("eabn,ean->ebn", tables, observed[first])
        tables *= boosts[edges, None, None, None].astype(np.float32)
        tables += down[:, :, None]
        tables += across[:, None]
        both = seen[ends[edges, 0]] & seen[ends[edges, 1]]
        return table_sizes(tables, both * weights, all_scores[first], all_scores[second])

    batches, sizes = [], np.empty((len(Sizes._fields), len(ends)))
    by_links = np.argsort(np.diff(links.starts), kind="stable")  # so that little is padded
    for shape in np.unique(shapes, axis=0):
        alike = by_links[(shapes[by_links] == shape).all(axis=1)]
        batches += np.array_split(
            alike, min(len(alike), len(alike) * shape.prod() * len(rows) // 2**17 + 1)
        )
    for edges, own in zip(
        batches, workers.locally(measure, batches, small=len(ends) * len(rows) < 2**16), strict=True
    ):
        sizes[:, edges] = own
    return Sizes(*sizes)


def _links(joint: Joint, ends: Array) -> _Links:
    design, size = joint.design, len(joint.offsets)
    columns, owner = (
        design.columns[: design.free],
        np.repeat(np.arange(size), np.diff(design.contrasts.starts)),
    )
    first, second = columns.T[MEMBER_PAIRS.T].reshape(2, -1)
    third = np.where(columns < 0, design.width, columns).T[::-1].ravel()
    number = np.full((size, size), -1, np.int32)
    number[*ends.T] = np.arange(len(ends))
    edge = np.where(second < 0, -1, number[owner[first], owner[second]])
    order = np.lexsort((third, edge))[np.count_nonzero(edge < 0) :]
    starts = np.searchsorted(edge[order], np.arange(len(ends) + 1))
    return _Links(
        starts,
        np.array([first[order], second[order]]),
        third[order],
        joint.values[order % design.free],
    )


def _interactions(
    contrasts: Contrasts, links: _Links, edges: Array, shape: list[int], features: Array
) -> Array:
    """(edges, levels, levels, rows): the log potentials that hold both ends."""
    counts = np.diff(links.starts)[edges]
    edge, firsts = np.repeat(np.arange(len(edges)), counts), np.cumsum(counts) - counts
    own = np.arange(len(edge)) + (links.starts[edges] - firsts)[edge]
    down, across = (
        contrasts.by_code[at, :size]
        for at, size in zip(links.contrasts[:, own], shape, strict=True)
    )
    cells = ((links.values[own, None] * down)[:, :, None] * across[:, None]).reshape(len(own), -1)
    # One table for each edge and third feature, which the rows' features then mix.
    groups = np.flatnonzero(np.diff(edge * len(features) + links.third[own], prepend=-1))
    edge = edge[groups]
    place = np.arange(len(groups)) - np.searchsorted(edge, edge)
    tables = np.zeros((len(edges), cells.shape[1], place.max() + 1), np.float32)
    thirds = np.zeros((len(edges), place.max() + 1), np.int64)
    tables[edge, :, place], thirds[edge, place] = (
        np.add.reduceat(cells, groups),
        links.third[own[groups]],
    )
    mixed = tables @ features[thirds] if place.any() else tables * features[thirds]
    return mixed.reshape(len(edges), *shape, -1)


def even_sample(weights: Array, count: int) -> tuple[Array, Array]:
    """About `count` rows and their weights. Rows stand in the order of a hash, so at random."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    gap = weights.sum() / count
    rows, hits = np.unique(
        np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * gap), return_counts=True
    )
    return rows, hits * gap


def table_sizes(logs: Array, weights: Array, down: Array, across: Array) -> Sizes:
    """`logs` are (edges, levels, levels, rows) up to a constant, and `weights` (edges, rows)."""
    shares = ((weights + 1e-9) / (weights + 1e-9).sum(axis=1, keepdims=True)).astype(logs.dtype)

    def mean(values: Array) -> Array:
        return np.einsum("en,en->e", values, shares).astype(float)

    ratios = mean(logs[:, 0, 0] + logs[:, 1, 1] - logs[:, 0, 1] - logs[:, 1, 0])
    logs = np.maximum(logs - logs.max(axis=(1, 2), keepdims=True), -40)
    chances = np.exp(logs)
    norms = chances.sum(axis=(1, 2))
    chances /= norms[:, None, None]
    information = np.einsum("eabn,eabn->en", chances, logs) - np.log(norms)
    residuals, second, fourth = [], [], []
    for margin, scores in ((chances.sum(axis=2), down), (chances.sum(axis=1), across)):
        information -= (margin * np.log(margin)).sum(axis=1)
        scores = scores.astype(logs.dtype)[..., None]
        residuals.append(scores - (margin * scores).sum(axis=1, keepdims=True))
        second.append(mean((margin * residuals[-1] ** 2).sum(axis=1)) + 1e-30)
        residuals[-1] /= np.sqrt(second[-1])[:, None, None]
        fourth.append(mean((margin * np.square(residuals[-1] ** 2)).sum(axis=1)))
    x, y = residuals
    given = [np.einsum("eabn,ebn->ean", chances, power) for power in (y, y * y, y * y * y)]
    xy, xxxy, xxyy, xyyy = (
        mean((left * given[power]).sum(axis=1))
        for left, power in ((x, 0), (x * x * x, 0), (x * x, 1), (x, 2))
    )
    # The variance of a correlation's influence function, and the information about the parameter.
    influence = xxyy - xy * (xxxy + xyyy) + xy**2 * (fourth[0] + fourth[1] + 2 * xxyy) / 4
    slopes = np.sqrt(np.maximum(influence * (1 - xy**2), 0) * second[0] * second[1])
    information = np.maximum(mean(information), 0)
    return Sizes(np.clip(xy, -1, 1), slopes, information, ratios, weights.sum(axis=1))


def marginal_size(data: Coded, scores: list[Array], a: int, b: int) -> Sizes:
    """Of an edge outside the joint fit, from the pair's own table."""
    counts = np.zeros((MISSING + 1, MISSING + 1))
    np.add.at(counts, (data.codes[a], data.codes[b]), data.weights)
    counts = counts[: data.sizes[a], : data.sizes[b]]
    logs, total = np.log(counts + 1e-9)[None, ..., None], np.array([[counts.sum()]])
    size = table_sizes(logs, total, scores[a][None], scores[b][None])
    ratio = np.log(counts[:2, :2] + 0.5).ravel() @ [1, -1, -1, 1]
    return size._replace(slope=np.zeros(1), log_odds_ratio=ratio[None])
