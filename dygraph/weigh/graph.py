"""Decide the graph from the pairs' probabilities."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.refine.graph import Refinement, derived_edges
from dygraph.search.merge import Constraints
from dygraph.weigh.edges import describe_edges
from dygraph.weigh.posterior import Posterior, sample_posterior
from dygraph.weigh.scores import Contrasts, learn_contrasts
from dygraph.weigh.sizes import Pair
from dygraph.weigh.tuning import VERDICT_FACTOR

_RESOLVED = math.log(100)  # log odds beyond this are too rare an event for the sampler to measure


@dataclass(frozen=True, eq=False)
class Weighing:
    """Matrices are over the variables, and symmetric."""

    adjacency: Array
    probability: Array
    log_bf: Array
    thresholds: Array  # for the log Bayes factor, unless an FDR decides
    association: Array
    edges: dict[Pair, dict[str, Any]]  # the columns of the edge table
    scores: list[Array]  # by code, standardized
    signed: Array  # whether a variable's scores run from low to high
    contrasts: Contrasts
    posterior: Posterior | None  # None if no pair was free to be weighed

    @property
    def verdicts(self) -> Array:
        """1 for present, -1 for absent and 0 for undecided."""
        bar = math.log(VERDICT_FACTOR)
        present = (self.log_bf > bar) & (self.probability > 0.5) | (self.probability == 1)
        return np.where(present, 1, np.where(self.log_bf < -bar, -1, 0)).astype(np.int8)


def weigh_graph(
    workers: Workers,
    refinement: Refinement,
    constraints: Constraints,
    penalty: float,
    fdr: float | None,
) -> Weighing:
    data, derived = workers.shared, derived_edges(refinement.sources, len(refinement.models))
    free = ~np.isin(np.arange(len(derived)), list(refinement.sources))
    allowed = np.outer(free, free) & ~np.eye(len(free), dtype=np.bool_) & ~constraints.forbidden
    posterior, log_odds, prior = None, np.full(allowed.shape, -np.inf), np.zeros(allowed.shape)
    if allowed.any():
        with workers.counting("weighing"):
            posterior = sample_posterior(workers, refinement, allowed, constraints.required)
        log_odds, prior = posterior.log_odds, posterior.prior.log_odds()
    contrasts = posterior.joint.design.contrasts if posterior else learn_contrasts(data, free)
    settled = constraints.required | derived
    probability = np.where(settled, 1.0, expit(log_odds))
    scores, signed = reported_scores(data, contrasts, probability)

    chosen = settled | _decide(log_odds - min(penalty, 0), settled, fdr)
    edges = describe_edges(workers, posterior, scores, signed, np.argwhere(np.triu(chosen)))
    log_bf = log_odds - prior
    for (a, b), values in edges.items():
        if settled[a, b]:
            log_bf[a, b] = values["log_bayes_factor"]
        elif log_odds[a, b] > _RESOLVED:
            least = _RESOLVED + math.log1p(log_odds[a, b] - _RESOLVED) - prior[a, b]
            log_bf[a, b] = max(values["log_bayes_factor"], least)
        values["log_bayes_factor"] = log_bf[b, a] = float(log_bf[a, b])
    if penalty > 0:
        chosen &= settled | _decide(log_bf + prior - penalty, settled, fdr)
    association = _mean_associations(posterior, scores, signed)
    for (a, b), values in edges.items():
        association[a, b] = association[b, a] = values.get("association", np.nan)
    edges = {pair: values for pair, values in edges.items() if chosen[pair]}
    return Weighing(
        chosen,
        probability,
        log_bf,
        penalty - prior,
        association,
        edges,
        scores,
        signed,
        contrasts,
        posterior,
    )


def _decide(log_odds: Array, settled: Array, fdr: float | None) -> Array:
    """Pairs that are likelier than not, or the most whose expected share of false ones is `fdr`."""
    if fdr is None:
        return log_odds > 0
    a, b = np.nonzero(np.triu(np.isfinite(log_odds) & ~settled))
    order = np.argsort(-log_odds[a, b], kind="stable")
    false = np.cumsum(expit(-log_odds[a, b][order])) / np.arange(1, len(order) + 1)
    kept, chosen = order[false <= fdr], np.zeros_like(settled)
    chosen[a[kept], b[kept]] = True
    return chosen | chosen.T


def reported_scores(
    data: Coded, contrasts: Contrasts, probability: Array
) -> tuple[list[Array], Array]:
    """One neighbour cannot overrule an order: a U shape is then the edge's, not the variable's."""
    scores, signed = [], contrasts.ordered.copy()
    for at, (table, margin) in enumerate(zip(contrasts.tables, data.margins, strict=True)):
        own, scale = table[:, 0], data.scale(at)
        overruled = not signed[at] and not data.has_fixed_scores(at)
        if scale is not None and (
            len(own) == 2 or (overruled and (probability[at] > 0.5).sum() < 2)
        ):
            on = ~np.isnan(scale)
            own, signed[at] = np.where(on, scale - scale[on].mean(), 0.0), True
        own = own - margin @ own / data.observed[at]
        scores.append(own / np.sqrt(margin @ own**2 / data.observed[at]))
    return scores, signed


def _mean_associations(posterior: Posterior | None, scores: list[Array], signed: Array) -> Array:
    """For weak links, averaged over their being there or not."""
    association = np.zeros((len(signed),) * 2)
    if posterior is not None:
        design = posterior.joint.design
        rising = [np.sign(own[1]) if len(own) == 2 else 1.0 for own in scores]
        spread = posterior.spread[design.contrasts.starts[:-1]] * rising
        association = design.trend_matrix(posterior.averages.means) * np.outer(spread, spread)
        association = np.clip(association, -1, 1)
    return np.where(np.outer(signed, signed), association, np.nan)
