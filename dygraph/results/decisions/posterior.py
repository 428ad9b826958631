"""Decide the graph from the pairs' posterior probabilities.

A pair is joined if its posterior odds exceed exp(penalty). With `fdr`, pairs are joined from the
most probable down, while the mean of one less their probabilities stays within it. With
`negligible`, the probabilities are those of a link larger than that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Array, Flags, Floats, Integers
from dygraph.model.blocks import PRODUCT, TREND, Block
from dygraph.model.contrasts import Contrasts
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.newton import RIDGE_SD
from dygraph.model.pseudo_likelihood.style import response_style
from dygraph.results.decisions.edges import EdgeTable, describe_edges
from dygraph.results.decisions.merged import Grounds
from dygraph.results.decisions.stepwise import StepwiseDecision
from dygraph.results.nodes.predictability import predictability
from dygraph.results.sizes.draws import Draws, weight_draws
from dygraph.results.sizes.links import Links
from dygraph.results.sizes.negligible import (
    absent_size,
    detectable_size,
    log_odds_of_larger,
    prior_log_odds_of_larger,
)
from dygraph.results.sizes.pairs import Sizes, estimate_sizes, interval
from dygraph.structure.extension import Known, graph_posterior
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.scores import Scores, reported_scores
from dygraph.structure.settings import Settings
from dygraph.structure.spike_slab.tuning import SLAB_SIZES
from dygraph.structure.stepwise.graph import StepwiseGraph, derived_edges
from dygraph.structure.tables.links import TableLinks

_RESOLVED = math.log(100)  # log odds beyond this are too rare an event for the sampler to measure

VERDICTS = ("absent", "undecided", "present", "required")  # held as -1, 0, 1 and 2
VERDICT_FACTOR = 3.0  # the Bayes factor that Jeffreys calls substantial
MEASURED = 0.1  # the probability from which a pair is measured on its own tables


class Description(NamedTuple):
    """How large the links are. Matrices are as in `Sizes`."""

    association: Floats  # NaN unless both ends have a direction
    error: Floats  # its posterior standard deviation
    draws: Draws
    absent_size: float  # 19 in 20 of the pairs called absent are smaller; NaN if there are none
    joint: Joint | None  # the fit that they come from
    detectable_size: float  # four in five such links would be found; NaN if no pair was weighed


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorDecision(StepwiseDecision):
    """Matrices are (variables, variables), and symmetric. To save memory, some are not held."""

    required: Flags  # joined whatever the data say
    derived: Flags  # a derived variable and its source, which are joined for certain
    log_odds: Floats  # as sampled
    log_bf: Floats
    bounded: set[tuple[int, int]]  # the pairs whose log Bayes factor is only known to be larger
    most_prior_odds: Floats | float  # in logs: those of a link that is larger than negligible
    scores: Scores
    contrasts: Contrasts
    posterior: GraphPosterior | None  # None if no pair was free to be joined
    edges: EdgeTable = field(default_factory=dict)  # empty if only the graph was wanted
    sizes: Description | None = None  # None in that case

    @property
    def probability(self) -> Floats:
        return _probability(self.log_odds, self.derived)

    def probabilities_of(self, variable: int) -> Floats:
        """One row of `probability`."""
        return _probability(self.log_odds[variable], self.derived[variable])

    @property
    def thresholds(self) -> Floats:
        """For the log Bayes factor, unless an FDR decides."""
        return self.settings.edge_penalty - _prior_odds(
            self.posterior, self.derived, self.most_prior_odds
        )

    @property
    def verdicts(self) -> Integers:
        """Places in `VERDICTS`, less 1."""
        bar = math.log(VERDICT_FACTOR)
        verdicts = np.zeros(self.log_bf.shape, np.int8)
        for variable, log_bf in enumerate(self.log_bf):
            probability = self.probabilities_of(variable)
            supported = (log_bf > bar) & (probability > 0.5)
            verdicts[variable, log_bf < -bar] = -1
            verdicts[variable, supported | (probability == 1)] = 1
        for a, b in self.unsteady:
            verdicts[a, b] = verdicts[b, a] = 0
        verdicts[self.required] = 2
        return verdicts

    @property
    def unsteady(self) -> set[tuple[int, int]]:
        """The pairs that are undecided because another run of the sampler could differ."""
        return self.posterior.unsteady if self.posterior else set()

    @property
    def fitted(self) -> Joint | None:
        return self.posterior.joint if self.posterior else None

    def link_model(self) -> Joint:
        if self.sizes is None or self.sizes.joint is None:
            return super().link_model()
        return self.sizes.joint

    @property
    def known(self) -> Known:
        """What a resample starts from."""
        nothing = TableLinks(len(self.adjacency))
        return Known(self.contrasts, self.posterior.tables if self.posterior else nothing)

    def edge_columns(self, a: int, b: int) -> dict[str, Any]:
        return self.edges[min(a, b), max(a, b)]

    def grounds(self, a: int, b: int) -> Grounds:
        log_bf = float(self.log_bf[a, b])
        threshold = float(self.thresholds[a, b])
        probability = round(float(self.probabilities_of(a)[b]), 6)
        if np.isinf(log_bf):
            sentence = (
                "The pair was not weighed: it is forbidden, or one is derived from other columns."
            )
            return Grounds([sentence], log_bf, threshold, probability)
        settings = self.settings
        rule = f"it must exceed {threshold:.2f}"
        if settings.fdr is not None:
            rule = f"edges are kept up to a false discovery rate of {settings.fdr:g}"
        claim = f"a link larger than {settings.negligible:g}" if settings.negligible else "the edge"
        verdict = VERDICTS[self.verdicts[a, b] + 1]
        if self.required[a, b]:
            rule = "the edge is required, whatever that is"
        pair = (min(a, b), max(a, b))
        bound = "at least " if pair in self.bounded else ""
        if pair in self.unsteady and not self.required[pair]:
            verdict += ", as the sampler's chains disagree on it"
        sentences = [
            f"Given all the other variables, the log Bayes factor for {claim} is "
            f"{bound}{log_bf:.2f}; {rule}.",
            f"Its probability is {probability:.2f}, and the verdict is {verdict}.",
            *_size(self, a, b),
        ]
        return Grounds(sentences, log_bf, threshold, probability)

    def scores_of(self, variable: int) -> tuple[Floats, bool]:
        return self.scores.values[variable], bool(self.scores.signed[variable])

    def pair_matrices(self) -> dict[str, Array]:
        assert self.sizes is not None
        return {
            "verdict": self.verdicts,
            "association": self.sizes.association,
            "association_error": self.sizes.error,
        }

    def node_columns(self, workers: Workers[Coded]) -> dict[str, Floats]:
        shares = predictability(workers, self.posterior, self.scores.values, self.scores.signed)
        shares *= self.adjacency.max(axis=0)
        shares[list(self.sources)] = 1.0
        return {"predictability": shares}

    @property
    def draws(self) -> Draws | None:
        return self.sizes.draws if self.sizes else None

    def info(self) -> dict[str, object]:
        """What the sample could have detected, and any response style."""
        info: dict[str, object] = {"refined_edges": int(self.stepwise.adjacency.sum()) // 2}
        if self.sizes is None or self.posterior is None:
            return info
        for name in ("absent_size", "detectable_size"):
            if not math.isnan(size := getattr(self.sizes, name)):
                info[name] = round(size, 6)
        if styles := response_style(self.data, self.posterior.joint):
            items = {variable for fitted in styles for variable in fitted.style.items}
            by_style = {fitted.style.name: round(fitted.size, 4) for fitted in styles}
            info["response_style"] = {"items": len(items)} | by_style
        return info

    def _known_terms(self) -> tuple[Contrasts, dict[Block, float]]:
        variances = _active_blocks(self.posterior, self.adjacency) if self.posterior else {}
        return self.contrasts, variances

    def _describes(self, edge: tuple[int, int], variances: dict[Block, float]) -> bool:
        return Block(edge, TREND) in variances


def decide_by_posterior(
    workers: Workers[Coded],
    stepwise: StepwiseGraph,
    settings: Settings,
    known: Known | None = None,
) -> PosteriorDecision:
    """A resample starts from what is `known` of its whole sample, and gets only a graph."""
    constraints = settings.constraints(workers.shared.position)
    contrasts, posterior = graph_posterior(workers, stepwise, constraints, settings.style, known)
    graph_only = known is not None
    return decide_graph(workers, stepwise, settings, contrasts, posterior, graph_only)


def decide_graph(
    workers: Workers[Coded],
    stepwise: StepwiseGraph,
    settings: Settings,
    contrasts: Contrasts,
    posterior: GraphPosterior | None,
    graph_only: bool,
) -> PosteriorDecision:
    """`graph_only` skips whatever the adjacency matrix does not need."""
    required = settings.constraints(workers.shared.position).required
    derived = derived_edges(stepwise.sources, len(stepwise.models))
    settled = required | derived
    penalty = settings.edge_penalty
    fdr = settings.fdr
    negligible = settings.negligible

    log_odds = posterior.log_odds if posterior else np.full(settled.shape, -np.inf)
    scores = reported_scores(workers.shared, contrasts, _probability(log_odds, settled))
    signed = scores.signed
    chosen = settled | _decide(log_odds - min(penalty, 0), settled, fdr)

    sizes = None
    if not graph_only or negligible > 0 or penalty > 0:
        measured = chosen | (_probability(log_odds, settled) > MEASURED)
        sizes = estimate_sizes(workers, posterior, scores, measured, settled)
    extended, bounded = _extended(log_odds, posterior, sizes.links if sizes else None)

    most_prior_odds: Floats | float = np.inf
    if sizes is not None and negligible > 0:
        larger = log_odds_of_larger(sizes, signed, negligible)
        larger[derived] = np.inf
        log_odds = np.minimum(log_odds, larger)
        bounded = {pair for pair in bounded if extended[pair] < larger[pair]}
        extended = np.minimum(extended, larger)
        most_prior_odds = prior_log_odds_of_larger(sizes, negligible)
        chosen = settled | (measured & _decide(log_odds - min(penalty, 0), settled, fdr))
    if penalty > 0:
        chosen &= settled | _decide(extended - penalty, settled, fdr)

    log_bf = extended  # which is not needed again
    log_bf -= _prior_odds(posterior, settled, most_prior_odds)
    decision = PosteriorDecision(
        data=workers.shared,
        settings=settings,
        stepwise=stepwise,
        adjacency=chosen,
        required=required,
        derived=derived,
        bounded=bounded,
        log_odds=log_odds,
        log_bf=log_bf,
        most_prior_odds=most_prior_odds,
        scores=scores,
        contrasts=contrasts,
        posterior=posterior,
    )
    if sizes is None or graph_only:
        return decision
    edges = describe_edges(workers.shared, sizes.links, signed, decision.log_bf, bounded, chosen)
    bar = penalty
    if fdr is not None:
        bar += logit(decision.probability[chosen & ~required].min(initial=1 - fdr))
    return replace(decision, edges=edges, sizes=_description(decision, sizes, bar, negligible))


def _probability(log_odds: Floats, settled: Flags) -> Floats:
    probability = expit(log_odds)
    probability[settled] = 1.0
    return probability


def _prior_odds(
    posterior: GraphPosterior | None, like: Array, most: Floats | float = np.inf
) -> Floats:
    """(variables, variables) in logs."""
    odds = posterior.prior_log_odds() if posterior else np.zeros(like.shape)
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
    log_odds: Floats, posterior: GraphPosterior | None, links: Links | None
) -> tuple[Floats, set[tuple[int, int]]]:
    """A copy of `log_odds` that goes beyond what sampling resolves, and where it is a bound.

    Links beyond that limit, or outside the model, get Schwarz's approximation. Where that is less
    than the sampler has shown, only the limit can be stated. A table's evidence has no such limit.
    """
    extended = log_odds.copy()
    if links is None:
        return extended, set()
    first, second = links.ends.T
    pairs = list(zip(first.tolist(), second.tolist(), strict=True))
    by_table = set(posterior.by_table if posterior else ())
    sampled = log_odds[first, second]
    beyond = (sampled > _RESOLVED) & np.array([pair not in by_table for pair in pairs], np.bool_)

    schwarz = links.log_bf + _prior_odds(posterior, log_odds)[first, second]
    least = _RESOLVED + np.log1p(np.maximum(sampled - _RESOLVED, 0))
    cases = [np.isinf(sampled), beyond]
    extended[first, second] = np.select(cases, [schwarz, np.maximum(schwarz, least)], sampled)
    extended[second, first] = extended[first, second]
    return extended, set(compress(pairs, beyond & (schwarz < least)))


def _description(
    decision: PosteriorDecision, sizes: Sizes, bar: float, negligible: float
) -> Description:
    """`bar` is the log odds from which a pair is joined."""
    posterior = decision.posterior
    signed = decision.scores.signed
    absent = detectable = np.nan
    if posterior is not None:
        absent = absent_size(sizes, (decision.verdicts < 0) & posterior.allowed)
        varying = ~decision.data.barely_varying
        if (able := posterior.allowed & varying & varying[:, None]).any():
            detectable = detectable_size(posterior, able, sizes, bar, negligible)
    ends = tuple(sizes.links.ends.T)
    probability = _probability(
        decision.log_odds[ends], decision.derived[ends] | decision.required[ends]
    )
    draws = weight_draws(posterior.shared if posterior else None, sizes, signed, probability)
    association = sizes.correlation
    association[~signed] = np.nan
    association[:, ~signed] = np.nan
    return Description(association, sizes.error, draws, absent, sizes.joint, detectable)


def _size(decision: PosteriorDecision, a: int, b: int) -> list[str]:
    """A sentence, unless the pair has neither a sign nor an edge."""
    assert decision.sizes is not None
    edge = decision.edges.get((a, b))
    association = decision.sizes.association[a, b]
    if not np.isnan(association):
        low, high = interval(association, float(decision.sizes.error[a, b]))
        size = f"an association of {association:+.2f} (95% interval {low:+.2f} to {high:+.2f})"
    elif edge:
        limits = f"{edge['strength_low']:.2f} to {edge['strength_high']:.2f}"
        size = f"a strength of {edge['strength']:.2f} (95% interval {limits})"
    else:
        return []
    return [f"The edge is a {edge['form']}, with {size}." if edge else f"The pair has {size}."]


def _active_blocks(posterior: GraphPosterior, adjacency: Flags) -> dict[Block, float]:
    """Within the graph, the trends and the blocks that are probably in; with their mean squares."""
    layout = posterior.joint.layout
    squares = layout.mean_by_block(posterior.shared.averages.squares)
    sharing = adjacency & posterior.shared.prior.allowed
    variances = {}
    for block, probability, square in zip(
        layout.blocks, posterior.shared.averages.active, squares, strict=True
    ):
        needed = probability > 0.5 or block.part == TREND
        within = sharing if len(block.variables) == 2 else adjacency
        if needed and all(within[pair] for pair in combinations(block.variables, 2)):
            variances[block] = max(square, SLAB_SIZES[0] ** 2)

    for variable, model in posterior.held.models.items():
        for pair in (pair for term in model for pair in combinations(term, 2)):
            members = tuple(sorted((variable, *pair)))
            if all(adjacency[pair] for pair in combinations(members, 2)):
                variances[Block(members, PRODUCT)] = RIDGE_SD**2
    return variances
