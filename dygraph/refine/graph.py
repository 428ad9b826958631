"""Search every variable's neighbourhood, then decide each edge from both of its ends."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.refine._terms import Term
from dygraph.refine.eligibility import find_sources
from dygraph.refine.evidence import Evidence, mean_evidence
from dygraph.refine.model import Model, neighbours_in, shared_products
from dygraph.refine.stepwise import EvidenceByNeighbour, Scope, edge_evidence, select_model
from dygraph.refine.thresholds import edge_thresholds
from dygraph.refine.tuning import MAX_PROPOSALS, SMALL_WORK, Effort
from dygraph.search.merge import Constraints
from dygraph.search.triples import Triple


@dataclass(frozen=True, eq=False)
class Refinement:
    adjacency: Array
    thresholds: Array
    models: list[Model]
    tested: list[EvidenceByNeighbour]  # the pairs that either end selected, from each end
    sources: dict[int, list[int]]  # of the derived variables, which are joined to those alone

    def evidence(self, data: Coded, first: int, second: int) -> Evidence:
        """Of any pair; one that neither end selected is tested now."""
        if second in self.tested[first]:
            return mean_evidence([self.tested[first][second], self.tested[second][first]])
        ends = ((first, second), (second, first))
        return mean_evidence([edge_evidence(data, a, self.models[a], {b: []})[b] for a, b in ends])


def refine_graph(
    workers: Workers,
    merged: Array,
    triples: list[Triple],
    constraints: Constraints,
    penalty: float,
    effort: Effort,
) -> Refinement:
    data, variables = workers.shared, len(merged)
    run = functools.partial(
        workers.map, small=len(data.weights) * (data.sizes**2).sum() < SMALL_WORK
    )
    sources = find_sources(data, constraints)

    cost = max(math.log(variables) / 2 + min(penalty, 0.0), 0.0)
    scopes = (
        (_scope(target, merged, triples, constraints, sources), 1) for target in range(variables)
    )
    select = functools.partial(select_model, cost, effort)
    found = list(run(select, scopes, total=variables, unit="variables"))
    models, tested = [model for model, _ in found], [evidence for _, evidence in found]

    def update_evidence(test: Any, others: dict[int, Any], unit: str) -> None:
        tasks = (((target, models[target], own), 1) for target, own in others.items())
        outcomes = list(run(test, tasks, total=len(others), unit=unit))
        for target, evidence in zip(others, outcomes, strict=True):
            tested[target] |= evidence

    one_sided = _one_sided_edges(models, tested)
    if effort.complete:
        update_evidence(_test_additions, one_sided, "one-sided edges")
    else:
        for target, owners in one_sided.items():
            tested[target] |= dict.fromkeys(owners)
    log_bf = _log_bayes_factors(tested)
    thresholds = edge_thresholds(log_bf, math.log(variables) / 2) + penalty
    adjacency = constraints.apply(log_bf > thresholds)
    if effort.complete:
        rejected = _rejected_neighbours(models, tested, thresholds, adjacency)
        update_evidence(_eliminate_backward, rejected, "rejected edges")
        adjacency = constraints.apply(_log_bayes_factors(tested) > thresholds)
    adjacency |= derived_edges(sources, variables)
    return Refinement(adjacency, thresholds, models, tested, sources)


def _scope(
    target: int,
    merged: Array,
    triples: list[Triple],
    constraints: Constraints,
    sources: dict[int, list[int]],
) -> Scope:
    """A derived variable has no model and enters none. Its sources inherit its merged edges."""
    allowed = ~constraints.forbidden[target] & (target not in sources)
    allowed[[target, *sources]] = False
    start = merged[[target, *(at for at, own in sources.items() if own == [target])]].max(axis=0)
    for at, own in sources.items():
        start[own] |= start[at] and len(own) == 1
    products = [tuple(at for at in own if at != target) for own in triples if target in own]
    return Scope(target, start, constraints.required[target], allowed, products[:MAX_PROPOSALS])


def derived_edges(sources: dict[int, list[int]], variables: int) -> Array:
    joined = np.zeros((variables, variables), np.bool_)
    for at, own in sources.items():
        joined[at, own] = joined[own, at] = True
    return joined


def _one_sided_edges(
    models: list[Model], tested: list[EvidenceByNeighbour]
) -> dict[int, dict[int, list[Term]]]:
    """For each variable, those that selected it without its selecting them, and their products."""
    edges: dict[int, dict[int, list[Term]]] = {}
    for owner, neighbours in enumerate(tested):
        for target in neighbours:
            if owner not in tested[target]:
                edges.setdefault(target, {})[owner] = shared_products(models[owner], owner, target)
    return edges


def _test_additions(
    data: Coded, task: tuple[int, Model, dict[int, list[Term]]]
) -> EvidenceByNeighbour:
    return edge_evidence(data, *task)


def _log_bayes_factors(tested: list[EvidenceByNeighbour]) -> Array:
    log_bf = np.full((len(tested), len(tested)), -np.inf)
    for first, neighbours in enumerate(tested):
        for second, own in neighbours.items():
            if (evidence := mean_evidence([own, tested[second][first]])).rows:
                log_bf[first, second] = evidence.log_bf
    return log_bf


def _rejected_neighbours(
    models: list[Model], tested: list[EvidenceByNeighbour], thresholds: Array, adjacency: Array
) -> dict[int, dict[int, tuple[Evidence | None, float]]]:
    """The models that lose several neighbours, with each one's own evidence and threshold."""
    rejected = {}
    for target, model in enumerate(models):
        cut = [other for other in neighbours_in(model) if not adjacency[target, other]]
        if len(cut) > 1:
            rejected[target] = {at: (tested[at][target], thresholds[target, at]) for at in cut}
    return rejected


def _eliminate_backward(
    data: Coded, task: tuple[int, Model, dict[int, tuple[Evidence | None, float]]]
) -> EvidenceByNeighbour:
    """Cut neighbours one at a time, since each may look useless only because of another."""
    target, model, rejected = task
    left = dict(rejected)
    while left:
        evidence = edge_evidence(data, target, model, {variable: [] for variable in left})
        margins = {
            variable: mean_evidence([evidence[variable], other_end]).log_bf - threshold
            for variable, (other_end, threshold) in left.items()
        }
        weakest = min(margins, key=margins.__getitem__)
        if margins[weakest] > 0:
            return evidence
        del left[weakest]
        model = {term: sd for term, sd in model.items() if weakest not in term}
    return {}
