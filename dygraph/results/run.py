"""The method itself, from coded data to an adjacency matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags
from dygraph.marginal.search.exhaustive import (
    Plan,
    exhaustive_cell_limit,
    plan_search,
    search_exhaustively,
)
from dygraph.marginal.search.merge import Constraints, Tally, merge_edges
from dygraph.marginal.search.neighbours import search_neighbours
from dygraph.marginal.search.triples import hidden_triples
from dygraph.marginal.search.visit import Method
from dygraph.results.decisions.merged import Decision
from dygraph.results.decisions.posterior import decide_by_posterior
from dygraph.results.decisions.stepwise import StepwiseDecision
from dygraph.structure.settings import Settings
from dygraph.structure.stepwise.graph import stepwise_graph
from dygraph.structure.stepwise.tuning import BRIEF, THOROUGH


@dataclass(frozen=True, eq=False)
class Run:
    """Everything that a run found. Variables are numbered as in `data`."""

    data: Coded
    settings: Settings
    constraints: Constraints
    plan: Plan
    tally: Tally
    merged: Flags
    decision: Decision

    @property
    def adjacency(self) -> Flags:
        return self.decision.adjacency

    @property
    def method(self) -> Method:
        """How tables are treated when they are looked at again, whichever search ran."""
        return _method(self.settings, exhaustive_cell_limit(self.data))


def _method(settings: Settings, max_cells: int) -> Method:
    return Method(settings.alpha, settings.prior, settings.full_path, max_cells)


def run_method(workers: Workers[Coded], settings: Settings) -> Run:
    data = workers.shared
    constraints = settings.constraints(data.position)
    plan = plan_search(data, settings.search, settings.k, settings.refine)
    method = replace(_method(settings, plan.max_cells), grouped=plan.grouped)

    # Subsets, tables, posteriors and selection are fused in one compiled sweep.
    if plan.search == "exhaustive":
        tally = search_exhaustively(workers, method, plan.k)
    else:
        tally = search_neighbours(workers, method, plan.k, settings.merge, constraints)
    merged = merge_edges(tally.visits, tally.hits, settings.merge, constraints)
    if not settings.refine or plan.k < 2:
        decision = Decision(data=data, settings=settings, adjacency=merged)
        return Run(data, settings, constraints, plan, tally, merged, decision)

    triples = hidden_triples(workers) if plan.search == "exhaustive" and plan.k > 2 else []
    search = partial(stepwise_graph, workers, merged, triples, constraints, ranking=tally.ranking)
    if settings.weigh:
        decision = decide_by_posterior(workers, search(0.0, BRIEF), settings)
    else:
        stepwise = search(settings.edge_penalty, THOROUGH)
        decision = StepwiseDecision(
            data=data, settings=settings, adjacency=stepwise.adjacency, stepwise=stepwise
        )
    return Run(data, settings, constraints, plan, tally, merged, decision)
