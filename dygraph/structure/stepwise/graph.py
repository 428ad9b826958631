"""Search every variable's neighbourhood, then decide each edge from both of its ends."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.marginal.search.closeness import Ranking
from dygraph.marginal.search.merge import Constraints
from dygraph.marginal.search.triples import Triple
from dygraph.structure.stepwise import decision as ends
from dygraph.structure.stepwise.decision import edge_thresholds
from dygraph.structure.stepwise.models import Evidence, EvidenceByNeighbour, Model, mean_evidence
from dygraph.structure.stepwise.scope import Sources, find_sources, scope_of, shortlisted
from dygraph.structure.stepwise.select import edge_evidence, select_model
from dygraph.structure.stepwise.tuning import SMALL_WORK, Effort

T = TypeVar("T")
R = TypeVar("R")
Retest = TypeVar("Retest", ends.Additions, ends.Rejections)


@dataclass(frozen=True, eq=False)
class StepwiseGraph:
    adjacency: Flags  # (variables, variables)
    thresholds: Floats | None  # that each pair's log Bayes factor must exceed; None if brief
    models: list[Model]
    tested: list[EvidenceByNeighbour]  # the pairs that either end selected, from each end
    sources: Sources  # of the derived variables, which are joined to those alone

    def evidence(self, data: Coded, first: int, second: int) -> Evidence:
        """Of any pair; one that neither end selected is tested now."""
        if second in self.tested[first]:
            return mean_evidence([self.tested[first][second], self.tested[second][first]])
        both = ((first, second), (second, first))
        return mean_evidence([edge_evidence(data, a, self.models[a], {b: []})[b] for a, b in both])


def stepwise_graph(
    workers: Workers[Coded],
    merged: Flags,
    triples: list[Triple],
    constraints: Constraints,
    penalty: float,
    effort: Effort,
    ranking: Ranking | None = None,
) -> StepwiseGraph:
    """`penalty` is added to every pair's log prior odds against an edge.

    A brief search works on grouped levels, and on shortlists from `ranking`. Its models and
    evidence are then only proposals.
    """
    variables = len(merged)
    usual_cost = math.log(variables) / 2

    sources = find_sources(workers.shared, constraints)
    scopes = (
        scope_of(variable, merged, triples, constraints, sources) for variable in range(variables)
    )
    if ranking is not None and not effort.complete:
        scopes = (shortlisted(scope, ranking) for scope in scopes)
    select = functools.partial(select_model, max(usual_cost + min(penalty, 0.0), 0.0), effort)
    found = _map(workers, select, scopes, variables, "variables")
    models = [model for model, _ in found]
    tested = [evidence for _, evidence in found]

    one_sided = ends.one_sided_edges(models, tested)
    if effort.complete:
        _retest(workers, ends.evaluate_additions, one_sided, tested, "one-sided edges")
    else:
        for additions in one_sided:
            tested[additions.target] |= dict.fromkeys(additions.products)
    log_bf = ends.log_bayes_factors(tested)
    thresholds = edge_thresholds(log_bf, usual_cost)
    thresholds += penalty
    adjacency = constraints.apply(log_bf > thresholds)
    if effort.complete:
        rejected = ends.rejected_neighbours(models, tested, thresholds, adjacency)
        _retest(workers, ends.eliminate_backward, rejected, tested, "rejected edges")
        adjacency = constraints.apply(ends.log_bayes_factors(tested) > thresholds)
    adjacency |= derived_edges(sources, variables)
    return StepwiseGraph(
        adjacency, thresholds if effort.complete else None, models, tested, sources
    )


def derived_edges(sources: Sources, variables: int) -> Flags:
    joined = np.zeros((variables, variables), np.bool_)
    for variable, origins in sources.items():
        joined[variable, origins] = joined[origins, variable] = True
    return joined


def _map(
    workers: Workers[Coded],
    function: Callable[[Coded, T], R],
    tasks: Iterable[T],
    total: int,
    unit: str,
) -> list[R]:
    data = workers.shared
    small = len(data.weights) * (data.sizes**2).sum() < SMALL_WORK
    sized = ((task, 1) for task in tasks)
    return list(workers.map(function, sized, total=total, unit=unit, small=small))


def _retest(
    workers: Workers[Coded],
    test: Callable[[Coded, Retest], EvidenceByNeighbour],
    tasks: list[Retest],
    tested: list[EvidenceByNeighbour],
    unit: str,
) -> None:
    """Update `tested` with each task's new evidence."""
    for task, evidence in zip(tasks, _map(workers, test, tasks, len(tasks), unit), strict=True):
        tested[task.target] |= evidence
