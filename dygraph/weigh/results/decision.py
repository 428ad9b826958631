"""Decide the graph from the pairs' probabilities.

A pair is joined if its posterior odds exceed exp(penalty). With `fdr`, pairs are joined from the
most probable down, while the mean of one less their probabilities stays within it. With
`negligible`, the probabilities are those of a link larger than that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from dygraph._runtime.types import Flags, Floats, Integers
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.posterior.sample import Posterior
from dygraph.weigh.results.edges import EdgeTable, describe_edges
from dygraph.weigh.results.scores import reported_scores
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.sizes.detection import absent_size, detectable_size
from dygraph.weigh.sizes.draws import Draws, weight_draws
from dygraph.weigh.sizes.links import Links, measure_links
from dygraph.weigh.sizes.negligible import log_odds_of_larger, prior_log_odds_of_larger
from dygraph.weigh.sizes.pairs import Sizes, estimate_sizes
from dygraph.weigh.sizes.tuning import MEASURED
from dygraph.weigh.tuning import VERDICT_FACTOR

_RESOLVED = math.log(100)  # log odds beyond this are too rare an event for the sampler to measure


class Description(NamedTuple):
    """How large the links are. Matrices are (variables, variables), and symmetric."""

    association: Floats  # NaN unless both ends have a direction
    error: Floats  # its posterior standard deviation
    draws: Draws
    absent_size: float  # 19 in 20 of the pairs called absent are smaller; NaN if there are none
    detectable_size: float  # four in five such links would be found; NaN if no pair was weighed


@dataclass(frozen=True, eq=False)
class Weighing:
    """Matrices are (variables, variables), and symmetric."""

    adjacency: Flags
    probability: Floats
    log_bf: Floats
    thresholds: Floats  # for the log Bayes factor, unless an FDR decides
    scores: list[Floats]  # each variable's, by code, standardized
    signed: Flags  # (variables,) whether its scores run from low to high
    contrasts: Contrasts
    posterior: Posterior | None  # None if no pair was free to be weighed
    edges: EdgeTable = field(default_factory=dict)  # empty if only the graph was wanted
    sizes: Description | None = None  # None in that case

    @property
    def verdicts(self) -> Integers:
        """1 for present, -1 for absent and 0 for undecided."""
        bar = math.log(VERDICT_FACTOR)
        supported = (self.log_bf > bar) & (self.probability > 0.5)
        present = supported | (self.probability == 1)
        return np.where(present, np.int8(1), -(self.log_bf < -bar).astype(np.int8))


class _Odds(NamedTuple):
    """Log odds, each (variables, variables)."""

    sampled: Floats
    extended: Floats  # the same, and further out than sampling can resolve
    prior: Floats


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
    prior_odds = posterior.prior.log_odds() if posterior else np.zeros(settled.shape)
    probability = np.where(settled, 1.0, expit(log_odds))
    scores, signed = reported_scores(workers.shared, contrasts, probability)
    chosen = settled | _decide(log_odds - min(penalty, 0), settled, fdr)
    odds = _Odds(log_odds, log_odds, prior_odds)

    sizes = None
    if not graph_only or negligible > 0 or penalty > 0:
        measured = chosen | (probability > MEASURED)
        links = measure_links(workers, posterior, scores, signed, measured)
        odds = _extended(odds, links, settled)
        if not graph_only or negligible > 0:
            sizes = estimate_sizes(workers, posterior, scores, links, settled)
    if sizes is not None and negligible > 0:
        odds = _of_larger_links(odds, sizes, signed, settled, negligible)
        probability = np.where(settled, 1.0, expit(odds.sampled))
        chosen = settled | (measured & _decide(odds.sampled - min(penalty, 0), settled, fdr))
    if penalty > 0:
        chosen &= settled | _decide(odds.extended - penalty, settled, fdr)

    weighing = Weighing(
        adjacency=chosen,
        probability=probability,
        log_bf=odds.extended - odds.prior,
        thresholds=penalty - odds.prior,
        scores=scores,
        signed=signed,
        contrasts=contrasts,
        posterior=posterior,
    )
    if sizes is None or graph_only:
        return weighing
    edges = describe_edges(workers.shared, sizes.links, signed, weighing.log_bf, chosen)
    bar = penalty if fdr is None else penalty + logit(probability[chosen].min(initial=1 - fdr))
    return replace(weighing, edges=edges, sizes=_description(weighing, sizes, bar, negligible))


def _decide(log_odds: Floats, settled: Flags, fdr: float | None) -> Flags:
    if fdr is None:
        return log_odds > 0
    a, b = np.nonzero(np.triu(np.isfinite(log_odds) & ~settled))
    likeliest_first = np.argsort(-log_odds[a, b], kind="stable")
    chance_false = expit(-log_odds[a, b][likeliest_first])
    share_false = np.cumsum(chance_false) / np.arange(1, len(chance_false) + 1)
    kept = likeliest_first[share_false <= fdr]
    upper = np.zeros_like(settled)
    upper[a[kept], b[kept]] = True
    return upper | upper.T


def _extended(odds: _Odds, links: Links, settled: Flags) -> _Odds:
    """By Schwarz's approximation, for settled pairs and those that sampling cannot resolve."""
    first, second = links.ends.T
    sampled = odds.sampled[first, second]
    schwarz = links.log_bf + odds.prior[first, second]
    least = _RESOLVED + np.log1p(np.maximum(sampled - _RESOLVED, 0))
    cases = [settled[first, second], sampled > _RESOLVED]
    extended = odds.sampled.copy()
    extended[first, second] = np.select(cases, [schwarz, np.maximum(schwarz, least)], sampled)
    extended[second, first] = extended[first, second]
    return odds._replace(extended=extended)


def _of_larger_links(
    odds: _Odds, sizes: Sizes, signed: Flags, settled: Flags, negligible: float
) -> _Odds:
    larger = log_odds_of_larger(sizes, signed, negligible)
    larger[settled] = np.inf
    prior = np.minimum(odds.prior, prior_log_odds_of_larger(sizes, negligible))
    return _Odds(np.minimum(odds.sampled, larger), np.minimum(odds.extended, larger), prior)


def _description(weighing: Weighing, sizes: Sizes, bar: float, negligible: float) -> Description:
    """`bar` is the log odds from which a pair is joined."""
    posterior = weighing.posterior
    signed = weighing.signed
    absent = detectable = np.nan
    if posterior is not None:
        absent = absent_size(sizes, (weighing.verdicts < 0) & posterior.prior.allowed)
        detectable = detectable_size(posterior, sizes, bar, negligible)
    draws = weight_draws(posterior, sizes, signed, weighing.probability)
    association = sizes.correlation
    association[~signed] = np.nan
    association[:, ~signed] = np.nan
    return Description(association, sizes.error, draws, absent, detectable)
