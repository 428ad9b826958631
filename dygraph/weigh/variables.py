"""What the posterior says about each variable: its strength's spread and its predictability."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING, level_counts
from dygraph.weigh.conditionals import fit_rows
from dygraph.weigh.graph import Weighing
from dygraph.weigh.sizes import even_sample
from dygraph.weigh.terms import TREND

_MOST_CELLS = 5e6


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


def predictability(data: Coded, weighing: Weighing, derived: list[int]) -> Array:
    """The share of a variable's variance that its neighbours would explain in new rows.

    That is of its scores or, without an order, of its levels' indicators (Goodman and Kruskal's
    tau). The residual variance is raised as in Akaike's final prediction error.
    """
    shares, posterior = np.zeros(len(data.sizes)), weighing.posterior
    if posterior is not None:
        design = posterior.joint.design
        rows, weights = even_sample(data.weights, int(max(_MOST_CELLS / design.width, 2000)))
        codes, expected = data.codes[:, rows], posterior.averages.active * np.diff(design.bounds)
        parameters = np.bincount(
            design.members.ravel() + 1, np.repeat(expected, 3), len(shares) + 1
        )[1:]
        fitted = np.split(fit_rows(posterior.joint, codes).chances, design.contrasts.levels[1:-1])
        for at, chances in enumerate(fitted):
            table = weighing.scores[at][None] if weighing.signed[at] else np.eye(len(chances))
            margin = level_counts(codes[at], weights, len(chances))
            whole = (
                (table - (table @ margin / max(margin.sum(), 1e-300))[:, None]) ** 2 @ margin
            ).sum()
            table = table.astype(chances.dtype)
            errors = table.take(codes[at], axis=1, mode="clip") - table @ chances
            left = np.einsum("ln,ln->n", errors, errors) @ (weights * (codes[at] != MISSING))
            used = min(parameters[at] / len(table) / data.observed[at], 0.9)
            shares[at] = (
                max(1 - left / whole * (1 + used) / (1 - used), 0.0) if whole > 1e-12 else 0.0
            )
    shares *= weighing.adjacency.max(axis=0)
    shares[derived] = 1.0
    return shares
