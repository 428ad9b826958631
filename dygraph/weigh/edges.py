"""The columns of the edge table, from the posterior."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import expit

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.weigh.posterior import Posterior
from dygraph.weigh.scores import Contrasts
from dygraph.weigh.sizes import Pair, Size, edge_sizes, marginal_size
from dygraph.weigh.terms import PRODUCT, TREND

_Z = 1.959964


def describe_edges(
    data: Coded, posterior: Posterior | None, scores: list[Array], signed: Array, pairs: list[Pair]
) -> dict[Pair, dict[str, Any]]:
    held, joined, sizes = defaultdict(list), {}, {}
    if posterior is not None:
        design, seen = posterior.joint.design, posterior.averages
        for at, block in enumerate(design.blocks):
            for pair in combinations(block.variables, 2):
                held[pair].append(at)
        joined = {
            pair: max(float(expit(posterior.log_odds[pair])), 1e-6)
            for pair in pairs
            if pair in held
        }
        sizes = edge_sizes(
            data, posterior.joint, scores, {pair: 1 / own for pair, own in joined.items()}
        )
    edges = {}
    for a, b in pairs:
        if (a, b) in sizes:
            size, chances, parameters, variance = sizes[a, b], np.zeros(PRODUCT + 1), 0.0, 0.0
            for at in held[a, b]:
                part, start, chance = (
                    min(design.blocks[at].part, PRODUCT),
                    design.bounds[at],
                    seen.active[at] / joined[a, b],
                )
                chances[part] = max(chances[part], chance)
                parameters += chance * (design.bounds[at + 1] - start)
                if part == TREND:  # given that it is not zero, as the interval must not vanish
                    active = max(seen.active[at], 1e-300)
                    variance = seen.squares[start] / active - (seen.means[start] / active) ** 2
            bent = (
                chances[1:PRODUCT].max() > 0.5 or (signed & ~design.contrasts.ordered)[[a, b]].any()
            )
            form = "product" if chances[PRODUCT] > 0.5 else "table" if bent else "trend"
            units = math.prod(_trend_unit(data, design.contrasts, at) for at in (a, b))
            error = size.slope * math.sqrt(max(variance, 0.0)) * units
            if form != "trend":  # its other parameters are uncertain too
                error = max(error, (1 - size.correlation**2) / math.sqrt(size.rows + 1))
        else:
            size, parameters = marginal_size(data, scores, a, b), (data.sizes[[a, b]] - 1).prod()
            form, error = (
                "trend" if parameters == 1 else "table",
                (1 - size.correlation**2) / (size.rows + 1) ** 0.5,
            )
        edges[a, b] = _columns(
            data, (a, b), size, parameters, error if signed[a] and signed[b] else None
        )
        edges[a, b]["form"] = form
    return edges


def _trend_unit(data: Coded, contrasts: Contrasts, at: int) -> float:
    return math.sqrt(data.margins[at] @ contrasts.tables[at][:, 0] ** 2 / data.observed[at])


def _columns(
    data: Coded, pair: Pair, size: Size, parameters: float, error: float | None
) -> dict[str, Any]:
    """The Bayes factor is the likelihood ratio less Schwarz's penalty, for where sampling fails."""
    values = {
        "log_bayes_factor": float(
            size.rows * size.information - parameters * math.log1p(size.rows / 4) / 2
        ),
        "strength": math.sqrt(-math.expm1(-2 * size.information)),
    }
    if data.size_list[pair[1]] == 2:
        alike = data.ranks[pair[0]][0] == data.ranks[pair[1]][0]
        values["log_odds_ratio"] = size.log_odds_ratio if alike else -size.log_odds_ratio
    if error is not None:
        centre = min(max(size.correlation, -1 + 1e-12), 1 - 1e-12)
        fisher, margin = math.atanh(centre), _Z * error / (1 - centre**2)
        values["association"] = centre
        values["association_low"] = min(math.tanh(fisher - margin), centre)
        values["association_high"] = max(math.tanh(fisher + margin), centre)
    return values
