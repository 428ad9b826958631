"""What the posterior says about each variable: its strength's spread and its predictability."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.graph import Weighing
from dygraph.weigh.likelihood import over_rows
from dygraph.weigh.terms import TREND


def edge_size(values: dict[str, Any]) -> float:
    """The size of the association, or where that has no sign, the strength."""
    return abs(values.get("association", values.get("strength", values.get("support", 1.0))))


def strength_intervals(data: Coded, weighing: Weighing) -> Array:
    """(2, variables): 95% limits of the sum of a variable's links, undecided ones included."""
    size, posterior = len(data.sizes), weighing.posterior
    fixed, draws = dict(weighing.edges), np.zeros((1, size))
    if posterior is not None:
        design, seen = posterior.joint.design, posterior.averages
        trends = np.flatnonzero(design.parts == TREND)
        ends, spread = design.members[trends, :2], posterior.spread[design.contrasts.starts[:-1]]
        means = np.abs(seen.means[design.bounds[trends]]) / np.maximum(seen.active[trends], 1e-9)
        units = spread[ends].prod(axis=1)
        for at in np.flatnonzero(weighing.adjacency[*ends.T]).tolist():
            pair = tuple(ends[at].tolist())
            sampled = "association" in fixed[pair] and means[at] >= 0.03
            units[at] = edge_size(fixed.pop(pair)) / means[at] if sampled else 0.0
        links = sparse.csr_array(
            (np.repeat(units, 2), ends.ravel(), np.arange(len(ends) + 1) * 2), (len(ends), size)
        )
        draws = np.abs(posterior.draws[:, trends]) @ links
    centre, variance = draws.mean(axis=0), draws.var(axis=0)
    for pair, edge in fixed.items():
        centre[list(pair)] += edge_size(edge)
        variance[list(pair)] += (1 - edge_size(edge) ** 2) ** 2 / data.observed[list(pair)].min()
    return np.maximum(centre + np.outer([-1.96, 1.96], np.sqrt(variance)), 0)


def _squared_errors(measures: Any, joint: Joint, data: Coded, rows: slice) -> list[Array]:
    """Of each row of `measures`, which gives a value to the levels of one variable."""
    levels = joint.design.contrasts.levels
    codes, owners = data.codes[:, rows], np.repeat(np.arange(len(data.sizes)), data.sizes)
    by_level, own = codes[owners], (np.arange(levels[-1]) - levels[owners]).astype(np.uint8)
    residuals = fit_rows(joint, codes).chances
    residuals -= by_level == own[:, None]
    residuals *= by_level != MISSING
    return [(measures @ residuals) ** 2 @ data.weights[rows].astype(np.float32)]


def predictability(workers: Workers, weighing: Weighing, derived: list[int]) -> Array:
    """The share of a variable's variance that its neighbours would explain in new rows.

    That is of its scores or, without an order, of its levels' indicators (Goodman and Kruskal's
    tau). The residual variance is raised as in Akaike's final prediction error.
    """
    data, posterior = workers.shared, weighing.posterior
    shares = np.zeros(len(data.sizes))
    if posterior is not None:
        tables = [
            (scores[None] if signed else np.eye(len(scores))).astype(np.float32)
            for scores, signed in zip(weighing.scores, weighing.signed, strict=True)
        ]
        measures = sparse.block_diag(tables, format="csr")
        measures.eliminate_zeros()
        errors = partial(_squared_errors, measures)
        (left,) = over_rows(workers, errors, posterior.joint, "predictability")
        left = np.add.reduceat(left, np.cumsum([0, *map(len, tables[:-1])]))
        whole = [
            ((table - (table @ margin / margin.sum())[:, None]) ** 2 @ margin).sum()
            for table, margin in zip(tables, data.margins, strict=True)
        ]
        design = posterior.joint.design
        expected = np.repeat(posterior.averages.active * np.diff(design.bounds), 3)
        parameters = np.bincount(design.members.ravel() + 1, expected, len(shares) + 1)[1:]
        used = np.minimum(parameters / list(map(len, tables)) / data.observed, 0.9)
        shares = np.maximum(1 - left / whole * (1 + used) / (1 - used), 0.0)
    shares *= weighing.adjacency.max(axis=0)
    shares[derived] = 1.0
    return shares
