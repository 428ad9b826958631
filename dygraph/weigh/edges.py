"""The columns of the edge table, from the posterior."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import expit

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.posterior import Posterior
from dygraph.weigh.sizes import Pair, Sizes, edge_sizes, marginal_size
from dygraph.weigh.terms import PRODUCT, TREND

_Z = 1.959964
_FORMS = ("trend", "table", "product")
_TREND, _TABLE, _PRODUCT = range(len(_FORMS))


def describe_edges(
    workers: Workers, posterior: Posterior | None, scores: list[Array], signed: Array, ends: Array
) -> dict[Pair, dict[str, Any]]:
    """`ends` is (edges, 2), in ascending order."""
    data, places = workers.shared, np.full(len(ends), -1)
    if posterior is not None:
        number = np.full((len(signed),) * 2, -1, np.int32)
        number[posterior.prior.ends] = np.arange(len(posterior.prior.required))
        places = number[*ends.T]
    sizes, inside = Sizes(*np.empty((len(Sizes._fields), len(ends)))), places >= 0
    parameters, errors = (data.sizes[ends] - 1.0).prod(axis=1), np.zeros(len(ends))
    forms = np.where(parameters == 1, _TREND, _TABLE)
    for at in np.flatnonzero(~inside).tolist():
        for column, value in zip(sizes, marginal_size(data, scores, *ends[at]), strict=True):
            column[at] = value
    if posterior is not None and inside.any():
        joined = np.maximum(expit(posterior.log_odds[*ends[inside].T]), 1e-6)
        fitted = edge_sizes(workers, posterior.joint, scores, ends[inside], 1 / joined)
        for column, values in zip(sizes, fitted, strict=True):
            column[inside] = values
        chances, counts, spreads = (own[places[inside]] for own in _by_pair(data, posterior))
        chances /= joined[:, None]
        reordered = (signed & ~posterior.joint.design.contrasts.ordered)[ends[inside]].any(axis=1)
        bent = (chances[:, 1:PRODUCT].max(axis=1) > 0.5) | reordered
        forms[inside] = np.select([chances[:, PRODUCT] > 0.5, bent], [_PRODUCT, _TABLE], _TREND)
        parameters[inside], errors[inside] = counts / joined, fitted.slope * spreads
    usual = (1 - sizes.correlation**2) / np.sqrt(sizes.rows + 1)
    # The parameters beyond a trend are uncertain too.
    errors = np.where(inside & (forms == _TREND), errors, np.maximum(errors, usual))
    return _columns(
        data, ends, sizes, parameters, np.where(signed[ends].all(axis=1), errors, np.nan), forms
    )


def _by_pair(data: Coded, posterior: Posterior) -> tuple[Array, Array, Array]:
    """For each pair that was fitted: each part's probability, its expected number of parameters,
    and the standard deviation of its trend, in units of standardized scores."""
    design, seen = posterior.joint.design, posterior.averages
    (first, second), places = design.pairs
    block = np.nonzero(places >= 0)[0]
    pair, chances = places[places >= 0], np.zeros((len(first), PRODUCT + 1))
    np.maximum.at(chances, (pair, np.minimum(design.parts[block], PRODUCT)), seen.active[block])
    counts = np.bincount(pair, (seen.active * np.diff(design.bounds))[block], len(first))
    trends, spreads = np.flatnonzero(design.parts == TREND), np.zeros(len(first))
    # Given that the trend is not zero, as the interval must not vanish.
    active, starts = np.maximum(seen.active[trends], 1e-300), design.bounds[trends]
    variances = seen.squares[starts] / active - (seen.means[starts] / active) ** 2
    spreads[places[trends, 0]] = np.sqrt(np.maximum(variances, 0))
    tables = zip(data.margins, design.contrasts.tables, strict=True)
    units = np.sqrt([margin @ table[:, 0] ** 2 for margin, table in tables] / data.observed)
    return chances, counts, spreads * units[first] * units[second]


def _columns(
    data: Coded, ends: Array, sizes: Sizes, parameters: Array, errors: Array, forms: Array
) -> dict[Pair, dict[str, Any]]:
    """The Bayes factor is the likelihood ratio less Schwarz's penalty, for where sampling fails."""
    baselines = np.array([ranks[0] for ranks in data.ranks])[ends]
    ratios = np.where(baselines[:, 0] == baselines[:, 1], 1, -1) * sizes.log_odds_ratio
    centre = np.where(np.isnan(errors), np.nan, np.clip(sizes.correlation, -1 + 1e-12, 1 - 1e-12))
    fisher, margin = np.arctanh(centre), _Z * errors / (1 - centre**2)
    columns = {
        "log_bayes_factor": sizes.rows * sizes.information
        - parameters * np.log1p(sizes.rows / 4) / 2,
        "strength": np.sqrt(-np.expm1(-2 * sizes.information)),
        "log_odds_ratio": np.where(data.sizes[ends[:, 1]] == 2, ratios, np.nan),
        "association": centre,
        "association_low": np.minimum(np.tanh(fisher - margin), centre),
        "association_high": np.maximum(np.tanh(fisher + margin), centre),
    }
    rows = zip(
        ends.tolist(), np.array(list(columns.values())).T.tolist(), forms.tolist(), strict=True
    )
    return {
        (a, b): {
            name: own for name, own in zip(columns, values, strict=True) if not math.isnan(own)
        }
        | {"form": _FORMS[form]}
        for (a, b), values, form in rows
    }
