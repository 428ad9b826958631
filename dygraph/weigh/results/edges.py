"""The columns of the edge table, from the posterior.

    log_bayes_factor = rows x information - parameters x log(1 + rows / 4) / 2
    strength         = sqrt(1 - exp(-2 information)), which is |r| for normal variables

An association's interval is normal on Fisher's scale.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from dygraph._runtime.types import Flags, Floats, Integers
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.posterior.sample import Posterior
from dygraph.weigh.results.sizes import Sizes, edge_sizes, marginal_size
from dygraph.weigh.terms.blocks import PRODUCT
from dygraph.weigh.terms.layout import total_by
from dygraph.weigh.tuning import Z_95

EdgeTable = dict[tuple[int, int], dict[str, Any]]  # each edge's values, by column

_FORMS = ("trend", "table", "product")
_TREND, _TABLE, _PRODUCT = range(len(_FORMS))


class _Described(NamedTuple):
    """Each is (edges,)."""

    sizes: Sizes
    parameters: Floats  # their expected number
    errors: Floats  # of the correlation
    forms: Integers


def describe_edges(
    workers: Workers[Coded],
    posterior: Posterior | None,
    scores: list[Floats],
    signed: Flags,
    ends: Integers,
) -> EdgeTable:
    """`ends` is (edges, 2), in ascending order."""
    data = workers.shared
    fitted = np.zeros(len(ends), np.bool_)
    table: EdgeTable = {}
    if posterior is not None:
        fitted = posterior.layout.pair_numbers(ends) >= 0
    if posterior is not None and fitted.any():
        described = _from_the_fit(workers, posterior, scores, signed, ends[fitted])
        table |= _columns(data, ends[fitted], described, signed)
    if not fitted.all():
        table |= _columns(data, ends[~fitted], _from_tables(data, scores, ends[~fitted]), signed)
    return table


def _usual_errors(sizes: Sizes) -> Floats:
    return (1 - sizes.correlation**2) / np.sqrt(sizes.rows + 1)


def _from_tables(data: Coded, scores: list[Floats], ends: Integers) -> _Described:
    """For edges outside the joint fit."""
    sizes = Sizes(*np.array([marginal_size(data, scores, a, b) for a, b in ends]).T)
    parameters = (data.sizes[ends] - 1.0).prod(axis=1)
    forms = np.where(parameters == 1, _TREND, _TABLE)
    return _Described(sizes, parameters, _usual_errors(sizes), forms)


def _from_the_fit(
    workers: Workers[Coded],
    posterior: Posterior,
    scores: list[Floats],
    signed: Flags,
    ends: Integers,
) -> _Described:
    """Everything is given that the pair is joined."""
    pairs = posterior.layout.pair_numbers(ends)
    joined = np.maximum(expit(posterior.log_odds[*ends.T]), 1e-6)
    sizes = edge_sizes(workers, posterior.joint, scores, ends, 1 / joined)
    chances, parameters = _parts_by_pair(posterior)
    likely = chances[pairs] / joined[:, None] > 0.5
    reordered = (signed & ~posterior.joint.contrasts.ordered)[ends].any(axis=1)
    bent = likely[:, 1:PRODUCT].any(axis=1) | reordered
    forms = np.select([likely[:, PRODUCT], bent], [_PRODUCT, _TABLE], _TREND)
    of_trends = sizes.slope * _trend_errors(workers.shared, posterior)[pairs]
    # The parameters beyond a trend are uncertain too.
    errors = np.where(forms == _TREND, of_trends, np.maximum(of_trends, _usual_errors(sizes)))
    return _Described(sizes, parameters[pairs] / joined, errors, forms)


def _parts_by_pair(posterior: Posterior) -> tuple[Floats, Floats]:
    """(pairs, parts) each part's probability, and (pairs,) the expected number of parameters."""
    layout = posterior.layout
    count = len(layout.pairs.first)
    blocks, place = np.nonzero(layout.pairs.of_blocks >= 0)
    pairs = layout.pairs.of_blocks[blocks, place]
    active = posterior.averages.active[blocks]
    chances = np.zeros((count, PRODUCT + 1))
    np.maximum.at(chances, (pairs, np.minimum(layout.parts[blocks], PRODUCT)), active)
    return chances, total_by(pairs, active * layout.block_sizes[blocks], count)


def _trend_errors(data: Coded, posterior: Posterior) -> Floats:
    """(pairs,) a trend's standard deviation given that it is not zero, on standardized scores."""
    layout = posterior.layout
    trends = layout.trends
    seen = posterior.averages
    active = np.maximum(seen.active[trends.blocks], 1e-300)
    means = seen.means[trends.parameters] / active
    variances = seen.squares[trends.parameters] / active - means**2
    tables = zip(data.shares, layout.contrasts.tables, strict=True)
    units = np.sqrt([shares @ table[:, 0] ** 2 for shares, table in tables])
    errors = np.zeros(len(layout.pairs.first))
    errors[trends.pairs] = np.sqrt(np.maximum(variances, 0))
    return errors * units[layout.pairs.first] * units[layout.pairs.second]


def _columns(data: Coded, ends: Integers, described: _Described, signed: Flags) -> EdgeTable:
    sizes = described.sizes
    schwarz = described.parameters * np.log1p(sizes.rows / 4) / 2
    baselines = np.array([ranks[0] for ranks in data.ranks])[ends]
    ratios = np.where(baselines[:, 0] == baselines[:, 1], 1, -1) * sizes.log_odds_ratio
    correlation = np.clip(sizes.correlation, -1 + 1e-12, 1 - 1e-12)
    centre = np.where(signed[ends].all(axis=1), correlation, np.nan)
    margin = Z_95 * described.errors / (1 - centre**2)
    columns = {
        "log_bayes_factor": sizes.rows * sizes.information - schwarz,
        "strength": np.sqrt(-np.expm1(-2 * sizes.information)),
        "log_odds_ratio": np.where(data.sizes[ends[:, 1]] == 2, ratios, np.nan),
        "association": centre,
        "association_low": np.minimum(np.tanh(np.arctanh(centre) - margin), centre),
        "association_high": np.maximum(np.tanh(np.arctanh(centre) + margin), centre),
    }
    table: EdgeTable = {}
    rows = np.column_stack(list(columns.values())).tolist()
    for (a, b), row, form in zip(ends.tolist(), rows, described.forms.tolist(), strict=True):
        values = zip(columns, row, strict=True)
        table[a, b] = {name: value for name, value in values if not math.isnan(value)}
        table[a, b]["form"] = _FORMS[form]
    return table
