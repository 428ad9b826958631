"""Score a result in all the ways that its report shows."""

from __future__ import annotations

from dataclasses import replace

import networkx as nx
import pandas as pd

from dygraph._runtime.workers import Workers
from dygraph.api.assemble import named_graph
from dygraph.api.evaluation import score_graph, score_marginals
from dygraph.api.result import GraphResult
from dygraph.learn.structure import learn_structure
from dygraph.readers.references import graph_and_reference
from dygraph.report.scored import ALPHAS, Scored


def score_fully(
    result: GraphResult, reference: object, n_jobs: int | None, progress: bool | None
) -> Scored:
    _, truth = graph_and_reference(result, reference)
    whole = score_graph(result, truth)
    merged = score_graph(result.merged_graph, truth)
    structure = result._structure
    if structure is None or structure.plan.k < 2:
        return Scored(truth, whole, merged, None, None)
    rows = []
    for alpha in sorted({*ALPHAS, structure.settings.alpha}):
        marginal = score_marginals(result, truth, alpha=alpha, n_jobs=n_jobs, progress=progress)
        if alpha == structure.settings.alpha:
            own = marginal
            at_alpha = merged
        else:
            at_alpha = score_graph(_merged_at(alpha, result, n_jobs, progress), truth)
        for name, scores in (("marginal", marginal), ("merged", at_alpha)):
            rows.append({"graph": name, "alpha": alpha} | scores.to_dict())
    by_alpha = pd.DataFrame(rows).drop(columns=["n_subsets", "sampled", "scope"])
    return Scored(truth, whole, merged, own, by_alpha.sort_values(["graph", "alpha"]))


def _merged_at(
    alpha: float, result: GraphResult, n_jobs: int | None, progress: bool | None
) -> nx.Graph:
    """The merged graph that the same search gives at another alpha."""
    first = result._require_data("a report")
    settings = replace(
        first.settings, alpha=alpha, refine=False, weigh=False, search=first.plan.search
    )
    with Workers(first.data, n_jobs, progress) as workers:
        again = learn_structure(workers, settings)
    return named_graph(again, list(result.graph), again.merged)
