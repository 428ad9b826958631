"""The method itself, from coded data to an adjacency matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
from dygraph.results.decision import Weighing
from dygraph.structure.settings import Settings
from dygraph.structure.spike_slab.selection import Options, weigh_graph
from dygraph.structure.stepwise.graph import StepwiseGraph, stepwise_graph
from dygraph.structure.stepwise.tuning import BRIEF, THOROUGH


@dataclass(frozen=True, eq=False)
class Structure:
    """Everything that a run found. Variables are numbered as in `data`."""

    data: Coded
    settings: Settings
    constraints: Constraints
    plan: Plan
    tally: Tally
    merged: Flags
    stepwise: StepwiseGraph | None
    weighing: Weighing | None

    @property
    def adjacency(self) -> Flags:
        last = self.weighing or self.stepwise
        return self.merged if last is None else last.adjacency

    @property
    def method(self) -> Method:
        """How tables are treated when they are looked at again, whichever search ran."""
        return _method(self.settings, exhaustive_cell_limit(self.data))


def _method(settings: Settings, max_cells: int) -> Method:
    return Method(settings.alpha, settings.prior, settings.full_path, max_cells)


def weighing_options(settings: Settings) -> Options:
    return Options(settings.edge_penalty, settings.fdr, settings.negligible, settings.style)


def learn_structure(workers: Workers[Coded], settings: Settings) -> Structure:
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
    stepwise = weighing = None
    if settings.refine and plan.k >= 2:
        penalty = 0.0 if settings.weigh else settings.edge_penalty  # it acts on the last decision
        triples = hidden_triples(workers) if plan.search == "exhaustive" and plan.k > 2 else []
        effort = BRIEF if settings.weigh else THOROUGH
        stepwise = stepwise_graph(
            workers, merged, triples, constraints, penalty, effort, tally.ranking
        )
    if settings.weigh and stepwise is not None:
        weighing = weigh_graph(workers, stepwise, constraints, weighing_options(settings))
    return Structure(data, settings, constraints, plan, tally, merged, stepwise, weighing)
