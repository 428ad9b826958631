"""Decide the graph from the pairs' probabilities.

A pair is joined if its posterior odds exceed exp(penalty). With `fdr`, pairs are joined from the
most probable down, while the mean of one less their probabilities stays within it. With
`negligible`, the probabilities are those of a link larger than that.

The columns of the edge table.

The scores that a result reports for each variable's levels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.contrasts import Contrasts
from dygraph.results.sizes.draws import Draws, weight_draws
from dygraph.results.sizes.links import FORMS, Links, measure_links
from dygraph.results.sizes.negligible import (
    absent_size,
    detectable_size,
    log_odds_of_larger,
    prior_log_odds_of_larger,
)
from dygraph.results.sizes.pairs import Sizes, estimate_sizes, interval
from dygraph.structure.spike_slab.posterior import Posterior

_RESOLVED = math.log(100)  # log odds beyond this are too rare an event for the sampler to measure

VERDICT_FACTOR = 3.0  # the Bayes factor that Jeffreys calls substantial
MEASURED = 0.1  # the probability from which a pair is measured on its own tables


class Description(NamedTuple):
    """How large the links are. Matrices are as in `Sizes`."""

    association: Floats  # NaN unless both ends have a direction
    error: Floats  # its posterior standard deviation
    draws: Draws
    absent_size: float  # 19 in 20 of the pairs called absent are smaller; NaN if there are none
    detectable_size: float  # four in five such links would be found; NaN if no pair was weighed


@dataclass(frozen=True, eq=False)
class Weighing:
    """Matrices are (variables, variables), and symmetric. To save memory, some are not held."""

    adjacency: Flags
    settled: Flags  # joined whatever the data say
    log_odds: Floats  # as sampled
    log_bf: Floats
    penalty: float
    most_prior_odds: Floats | float  # in logs: those of a link that is larger than negligible
    scores: list[Floats]  # each variable's, by code, standardized
    signed: Flags  # (variables,) whether its scores run from low to high
    contrasts: Contrasts
    posterior: Posterior | None  # None if no pair was free to be weighed
    edges: EdgeTable = field(default_factory=dict)  # empty if only the graph was wanted
    sizes: Description | None = None  # None in that case

    @property
    def probability(self) -> Floats:
        return _probability(self.log_odds, self.settled)

    def probabilities_of(self, variable: int) -> Floats:
        """One row of `probability`."""
        return _probability(self.log_odds[variable], self.settled[variable])

    @property
    def thresholds(self) -> Floats:
        """For the log Bayes factor, unless an FDR decides."""
        return self.penalty - _prior_odds(self.posterior, self.settled, self.most_prior_odds)

    @property
    def verdicts(self) -> Integers:
        """1 for present, -1 for absent and 0 for undecided."""
        bar = math.log(VERDICT_FACTOR)
        verdicts = np.zeros(self.log_bf.shape, np.int8)
        for variable, log_bf in enumerate(self.log_bf):
            probability = self.probabilities_of(variable)
            supported = (log_bf > bar) & (probability > 0.5)
            verdicts[variable, log_bf < -bar] = -1
            verdicts[variable, supported | (probability == 1)] = 1
        return verdicts


def decide_graph(
    workers: Workers[Coded],
    contrasts: Contrasts,
    posterior: Posterior | None,
    settled: Flags,
    penalty: float,
    fdr: float | None,
    negligible: float = 0.0,
    graph_only: bool = False,
) -> Weighing:
    """`settled` pairs are joined whatever the data say.

    `graph_only` skips whatever the adjacency matrix does not need.
    """
    log_odds = posterior.log_odds if posterior else np.full(settled.shape, -np.inf)
    scores, signed = reported_scores(workers.shared, contrasts, _probability(log_odds, settled))
    chosen = settled | _decide(log_odds - min(penalty, 0), settled, fdr)

    links = sizes = None
    if not graph_only or negligible > 0 or penalty > 0:
        measured = chosen | (_probability(log_odds, settled) > MEASURED)
        links = measure_links(workers, posterior, scores, signed, measured)
        if not graph_only or negligible > 0:
            sizes = estimate_sizes(workers, posterior, scores, links, settled)
    extended = _extended(log_odds, posterior, links, settled)

    most_prior_odds: Floats | float = np.inf
    if sizes is not None and negligible > 0:
        larger = log_odds_of_larger(sizes, signed, negligible)
        larger[settled] = np.inf
        log_odds = np.minimum(log_odds, larger)
        extended = np.minimum(extended, larger)
        most_prior_odds = prior_log_odds_of_larger(sizes, negligible)
        chosen = settled | (measured & _decide(log_odds - min(penalty, 0), settled, fdr))
    if penalty > 0:
        chosen &= settled | _decide(extended - penalty, settled, fdr)

    log_bf = extended  # which is not needed again
    log_bf -= _prior_odds(posterior, settled, most_prior_odds)
    weighing = Weighing(
        adjacency=chosen,
        settled=settled,
        log_odds=log_odds,
        log_bf=log_bf,
        penalty=penalty,
        most_prior_odds=most_prior_odds,
        scores=scores,
        signed=signed,
        contrasts=contrasts,
        posterior=posterior,
    )
    if sizes is None or graph_only:
        return weighing
    edges = describe_edges(workers.shared, sizes.links, signed, weighing.log_bf, chosen)
    bar = penalty
    if fdr is not None:
        bar += logit(weighing.probability[chosen].min(initial=1 - fdr))
    return replace(weighing, edges=edges, sizes=_description(weighing, sizes, bar, negligible))


def _probability(log_odds: Floats, settled: Flags) -> Floats:
    probability = expit(log_odds)
    probability[settled] = 1.0
    return probability


def _prior_odds(
    posterior: Posterior | None, settled: Flags, most: Floats | float = np.inf
) -> Floats:
    """(variables, variables) in logs."""
    odds = posterior.prior.log_odds() if posterior else np.zeros(settled.shape)
    return np.minimum(odds, most, out=odds)


def _decide(log_odds: Floats, settled: Flags, fdr: float | None) -> Flags:
    if fdr is None:
        return log_odds > 0
    a, b = np.nonzero(np.triu(np.isfinite(log_odds) & ~settled))
    likeliest_first = np.argsort(-log_odds[a, b], kind="stable")
    probability_false = expit(-log_odds[a, b][likeliest_first])
    share_false = np.cumsum(probability_false) / np.arange(1, len(probability_false) + 1)
    kept = likeliest_first[share_false <= fdr]
    upper = np.zeros_like(settled)
    upper[a[kept], b[kept]] = True
    return upper | upper.T


def _extended(
    log_odds: Floats, posterior: Posterior | None, links: Links | None, settled: Flags
) -> Floats:
    """A copy of `log_odds` that goes further out than sampling can resolve.

    Settled pairs, and links beyond that limit, get Schwarz's approximation.
    """
    if links is None:
        return log_odds.copy()
    first, second = links.ends.T
    sampled = log_odds[first, second]
    schwarz = links.log_bf + _prior_odds(posterior, settled)[first, second]
    least = _RESOLVED + np.log1p(np.maximum(sampled - _RESOLVED, 0))
    cases = [settled[first, second], sampled > _RESOLVED]
    extended = log_odds.copy()
    extended[first, second] = np.select(cases, [schwarz, np.maximum(schwarz, least)], sampled)
    extended[second, first] = extended[first, second]
    return extended


def _description(weighing: Weighing, sizes: Sizes, bar: float, negligible: float) -> Description:
    """`bar` is the log odds from which a pair is joined."""
    posterior = weighing.posterior
    signed = weighing.signed
    absent = detectable = np.nan
    if posterior is not None:
        absent = absent_size(sizes, (weighing.verdicts < 0) & posterior.prior.allowed)
        detectable = detectable_size(posterior, sizes, bar, negligible)
    ends = tuple(sizes.links.ends.T)
    probability = _probability(weighing.log_odds[ends], weighing.settled[ends])
    draws = weight_draws(posterior, sizes, signed, probability)
    association = sizes.correlation
    association[~signed] = np.nan
    association[:, ~signed] = np.nan
    return Description(association, sizes.error, draws, absent, detectable)


EdgeTable = dict[tuple[int, int], dict[str, Any]]  # each edge's values, by column


def describe_edges(
    data: Coded, links: Links, signed: Flags, log_bf: Floats, adjacency: Flags
) -> EdgeTable:
    """Of those `links` that are joined. A value that an edge cannot have is left out."""
    ends = links.ends
    baselines = np.array([ranks[0] for ranks in data.ranks])[ends]
    ratios = np.where(baselines[:, 0] == baselines[:, 1], 1, -1) * links.log_odds_ratio
    association = np.where(links.have_sign(signed), links.association, np.nan)
    association_low, association_high = interval(association, links.error)
    strength_low, strength_high = interval(links.strength, links.error)
    columns = {
        "log_bayes_factor": log_bf[*ends.T],
        "strength": links.strength,
        "log_odds_ratio": np.where(data.sizes[ends[:, 1]] == 2, ratios, np.nan),
        "association": association,
        "association_low": association_low,
        "association_high": association_high,
        "strength_low": np.maximum(strength_low, 0),
        "strength_high": strength_high,
    }
    joined = adjacency[*ends.T]
    rows = np.column_stack(list(columns.values()))[joined].tolist()
    table: EdgeTable = {}
    for (a, b), row, form in zip(ends[joined].tolist(), rows, links.forms[joined], strict=True):
        values = zip(columns, row, strict=True)
        table[a, b] = {name: value for name, value in values if not math.isnan(value)}
        table[a, b]["form"] = FORMS[form]
    return table


def reported_scores(
    data: Coded, contrasts: Contrasts, probability: Floats
) -> tuple[list[Floats], Flags]:
    """Each trend at mean 0 and variance 1 over the rows, and whether it runs from low to high.

    One neighbour cannot overrule an order: a U shape is then the edge's, not the variable's.
    """
    scores: list[Floats] = []
    signed = contrasts.ordered.copy()
    for variable, shares in enumerate(data.shares):
        trend = contrasts.tables[variable][:, 0]
        scale = data.scale(variable)
        overruled = not signed[variable] and not data.has_fixed_scores(variable)
        by_one_neighbour = overruled and np.count_nonzero(probability[variable] > 0.5) < 2
        if scale is not None and (len(trend) == 2 or by_one_neighbour):
            trend = np.nan_to_num(scale - np.nanmean(scale))
            signed[variable] = True
        centred = trend - shares @ trend
        scores.append(centred / np.sqrt(shares @ centred**2 + 1e-300))
    return scores, signed
