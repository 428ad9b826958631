"""Decide the graph from the pairs' probabilities.

A pair is joined if its posterior odds exceed exp(penalty). With `fdr`, pairs are joined from the
most probable down, while the mean of one less their probabilities stays within it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dygraph._runtime.types import Flags, Floats, Integers
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.posterior.sample import Posterior
from dygraph.weigh.results.edges import EdgeTable, describe_edges
from dygraph.weigh.results.scores import reported_scores
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.tuning import VERDICT_FACTOR

_RESOLVED = math.log(100)  # log odds beyond this are too rare an event for the sampler to measure


@dataclass(frozen=True, eq=False)
class Weighing:
    """Matrices are (variables, variables), and symmetric."""

    adjacency: Flags
    probability: Floats
    log_bf: Floats
    thresholds: Floats  # for the log Bayes factor, unless an FDR decides
    association: Floats
    edges: EdgeTable
    scores: list[Floats]  # each variable's, by code, standardized
    signed: Flags  # (variables,) whether its scores run from low to high
    contrasts: Contrasts
    posterior: Posterior | None  # None if no pair was free to be weighed

    @property
    def verdicts(self) -> Integers:
        """1 for present, -1 for absent and 0 for undecided."""
        bar = math.log(VERDICT_FACTOR)
        supported = (self.log_bf > bar) & (self.probability > 0.5)
        present = supported | (self.probability == 1)
        return np.select([present, self.log_bf < -bar], [1, -1], 0).astype(np.int8)


def decide_graph(
    workers: Workers[Coded],
    contrasts: Contrasts,
    posterior: Posterior | None,
    settled: Flags,
    penalty: float,
    fdr: float | None,
) -> Weighing:
    """`settled` pairs are joined whatever the data say."""
    log_odds = posterior.log_odds if posterior else np.full(settled.shape, -np.inf)
    prior_odds = posterior.prior.log_odds() if posterior else np.zeros(settled.shape)
    probability = np.where(settled, 1.0, expit(log_odds))
    scores, signed = reported_scores(workers.shared, contrasts, probability)

    # A positive penalty can reach beyond what sampling resolves, so it acts on described edges.
    chosen = settled | _decide(log_odds - min(penalty, 0), settled, fdr)
    edges = describe_edges(workers, posterior, scores, signed, np.argwhere(np.triu(chosen)))
    log_bf = _log_bayes_factors(log_odds, prior_odds, settled, edges)
    if penalty > 0:
        chosen &= settled | _decide(log_bf + prior_odds - penalty, settled, fdr)

    association = _mean_associations(posterior, scores, signed)
    for (a, b), values in edges.items():
        values["log_bayes_factor"] = float(log_bf[a, b])
        association[a, b] = association[b, a] = values.get("association", np.nan)
    return Weighing(
        adjacency=chosen,
        probability=probability,
        log_bf=log_bf,
        thresholds=penalty - prior_odds,
        association=association,
        edges={pair: values for pair, values in edges.items() if chosen[pair]},
        scores=scores,
        signed=signed,
        contrasts=contrasts,
        posterior=posterior,
    )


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


def _log_bayes_factors(
    log_odds: Floats, prior_odds: Floats, settled: Flags, edges: EdgeTable
) -> Floats:
    """From the odds where sampling resolves them, and beyond that by Schwarz's approximation."""
    log_bf = log_odds - prior_odds
    for (a, b), values in edges.items():
        if settled[a, b]:
            log_bf[a, b] = values["log_bayes_factor"]
        elif log_odds[a, b] > _RESOLVED:
            least = _RESOLVED + math.log1p(log_odds[a, b] - _RESOLVED) - prior_odds[a, b]
            log_bf[a, b] = max(values["log_bayes_factor"], least)
        log_bf[b, a] = log_bf[a, b]
    return log_bf


def _mean_associations(posterior: Posterior | None, scores: list[Floats], signed: Flags) -> Floats:
    """For weak links, averaged over their being there or not."""
    association = np.zeros((len(signed), len(signed)))
    if posterior is not None:
        rising = [np.sign(own[1]) if len(own) == 2 else 1.0 for own in scores]
        spread = posterior.tests.spread[posterior.joint.contrasts.trends] * rising
        trends = posterior.layout.trend_matrix(posterior.averages.means)
        association = np.clip(trends * np.outer(spread, spread), -1, 1)
    return np.where(np.outer(signed, signed), association, np.nan)
