"""How large an edge is, from its pair's table given all the other variables in each row."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.terms import potentials

Pair = tuple[int, int]

_MOST_CELLS = 2e7  # over all edges and rows; the average over rows is exact enough long before


class Size(NamedTuple):
    correlation: float  # partial, between the two variables' scores
    slope: float  # turns the standard error of the trend's parameter into the correlation's
    information: float  # conditional mutual information
    log_odds_ratio: float  # of the first two codes, averaged over the rows
    rows: float


def edge_sizes(
    data: Coded, joint: Joint, scores: list[Array], boosts: dict[Pair, float]
) -> dict[Pair, Size]:
    """`boosts` multiply each pair's terms, to turn a posterior mean into one given the edge."""
    cells = sum(data.size_list[a] * data.size_list[b] for a, b in boosts)
    rows, weights = even_sample(
        data.weights, int(np.clip(data.total / 8, 256, max(_MOST_CELLS / max(cells, 1), 256)))
    )
    codes = data.codes[:, rows]
    logits = np.split(np.log(fit_rows(joint, codes).chances), joint.design.contrasts.levels[1:-1])
    terms: dict[tuple[int, ...], list[tuple[Array, Any]]] = defaultdict(list)
    for members, table in potentials(joint.design, joint.values).items():
        if len(members) == 2:
            terms[members].append((table[..., None], None))
        for axis, third in enumerate(members if len(members) == 3 else ()):
            padded = np.dstack(
                [np.moveaxis(table, axis, 2), np.zeros(np.delete(table.shape, axis))]
            )
            terms[members[:axis] + members[axis + 1 :]].append((padded, third))
    by_shape = defaultdict(list)
    for a, b in boosts:
        by_shape[data.size_list[a], data.size_list[b]].append((a, b))

    sizes: dict[Pair, Size] = {}
    for shape, pairs in by_shape.items():
        batch = max(1, 2**17 // (shape[0] * shape[1] * len(rows)))
        for part in (pairs[start : start + batch] for start in range(0, len(pairs), batch)):
            tables = np.zeros((len(part), *shape, len(rows)), np.float32)
            for table, pair in zip(tables, part, strict=True):
                for term, other in terms[pair]:
                    table += term if other is None else term.take(codes[other], axis=2, mode="clip")
            ends = np.array(part).T
            seen = (codes[ends] != MISSING).all(axis=0) * weights
            first, second = (np.array([logits[at] for at in end], np.float32) for end in ends)
            edge, row = np.ogrid[: len(part), : len(rows)]
            first -= tables[edge, :, np.minimum(codes[ends[1]], shape[1] - 1), row].transpose(
                0, 2, 1
            )
            second -= tables[edge, np.minimum(codes[ends[0]], shape[0] - 1), :, row].transpose(
                0, 2, 1
            )
            tables *= np.array([boosts[pair] for pair in part], np.float32)[:, None, None, None]
            tables += first[:, :, None]
            tables += second[:, None]
            own_scores = (np.array([scores[at] for at in end]) for end in ends)
            sizes.update(zip(part, table_sizes(tables, seen, *own_scores), strict=True))
    return sizes


def even_sample(weights: Array, count: int) -> tuple[Array, Array]:
    """About `count` rows and their weights. Rows stand in the order of a hash, so at random."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    gap = weights.sum() / count
    rows, hits = np.unique(
        np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * gap), return_counts=True
    )
    return rows, hits * gap


def table_sizes(logs: Array, weights: Array, down: Array, across: Array) -> list[Size]:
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
    columns = (
        np.clip(xy, -1, 1),
        slopes,
        np.maximum(mean(information), 0),
        ratios,
        weights.sum(axis=1),
    )
    return [Size(*values) for values in zip(*(own.tolist() for own in columns), strict=True)]


def marginal_size(data: Coded, scores: list[Array], a: int, b: int) -> Size:
    """Of an edge outside the joint fit, from the pair's own table."""
    counts = np.zeros((MISSING + 1, MISSING + 1))
    np.add.at(counts, (data.codes[a], data.codes[b]), data.weights)
    counts = counts[: data.sizes[a], : data.sizes[b]]
    logs, total = np.log(counts + 1e-9)[None, ..., None], np.array([[counts.sum()]])
    size = table_sizes(logs, total, scores[a][None], scores[b][None])[0]
    return size._replace(
        slope=0.0, log_odds_ratio=float(np.log(counts[:2, :2] + 0.5).ravel() @ [1, -1, -1, 1])
    )
