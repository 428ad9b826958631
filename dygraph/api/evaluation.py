"""The public scoring functions, and `score_fully`, which gathers the scores for a report."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.api.result import GraphResult
from dygraph.core.dataset import as_list, check_distinct, locate
from dygraph.core.runtime.workers import Workers, check_workers
from dygraph.core.types import Flags, Floats, Integers, Name
from dygraph.errors import DygraphError, check_between, check_whole
from dygraph.io.graphs import any_graph, graph_and_reference
from dygraph.marginal.search._sweep import SKIPPED
from dygraph.marginal.search.visit import visit_all
from dygraph.marginal.subsets import pair_columns
from dygraph.report.scored import ALPHAS, Scored
from dygraph.results.assemble import named_graph
from dygraph.results.marginals import SAMPLE_SEED, constrain, subsets_to_score
from dygraph.results.run import run_method
from dygraph.scoring.moral import marginal_pairs, marginalize
from dygraph.scoring.reference import GraphLike
from dygraph.scoring.scores import Scores, score_tests


def moralize(reference: GraphLike, subset: Iterable[Name]) -> nx.Graph:
    """Find the graph that a reference implies for a subset of its nodes.

    Two nodes are joined if they are adjacent, or linked by a path whose inner nodes all lie
    outside the subset. A directed reference is first made undirected by marrying parents.

    Parameters
    ----------
    reference
        The graph, in any form that `score_graph` takes as a reference.
    subset
        The nodes to keep.

    Returns
    -------
    networkx.Graph
        The marginal graph on `subset`.

    Examples
    --------
    >>> import dygraph
    >>> chain = [("a", "b"), ("b", "c"), ("c", "d")]
    >>> list(dygraph.moralize(chain, ["a", "c", "d"]).edges)
    [('a', 'c'), ('c', 'd')]
    """
    graph = any_graph(reference)
    nodes = list(graph)
    positions = locate(as_list(subset), nodes, "node of the reference")
    members = [nodes[position] for position in positions]
    check_distinct(members, "nodes in the subset")
    return marginalize(graph, members)


def score_graph(graph: nx.Graph | GraphResult, reference: GraphLike) -> Scores:
    """Score a whole graph against a reference, with each pair of its nodes as one test.

    Parameters
    ----------
    graph
        A result of `learn_graph`, or a networkx graph. If all its edges have a `probability`,
        that of the other pairs counts as 0.
    reference
        The true graph: a networkx graph, an edge list, an adjacency matrix, a result, or the path
        of a file that holds one of these. A directed graph is moralized. Columns that a result did
        not use are marginalized out of the reference.

    Returns
    -------
    Scores
        The confusion counts, and ratios such as the false discovery rate and F1.

    Examples
    --------
    >>> import networkx as nx
    >>> import dygraph
    >>> found = nx.Graph([("a", "b"), ("a", "c")])
    >>> scores = dygraph.score_graph(found, [("a", "b"), ("b", "c")])
    >>> scores.tp, scores.fp, scores.fn, scores.f1
    (1, 1, 1, 0.5)
    """
    found, truth = graph_and_reference(graph, reference)
    names = list(found)
    pairs = np.triu_indices(len(names), 1)

    def joined_in(candidate: nx.Graph) -> Flags:
        return nx.to_numpy_array(candidate, names, weight=None)[pairs][None, :] > 0

    everything = np.arange(len(names))[None, :]  # as one subset
    scope = f"Whole graph: {len(pairs[0]):,} pairs"
    matrix = _probabilities(graph, found)
    probabilities = None if matrix is None else matrix[pairs][None, :]
    return score_tests(
        names, everything, joined_in(found), joined_in(truth), scope, False, probabilities
    )


def _probabilities(given: object, graph: nx.Graph) -> Floats | None:
    """(nodes, nodes) a result's, or else those that every edge of the graph carries."""
    if isinstance(given, GraphResult):
        return None if given.probability is None else given.probability.to_numpy()
    values = [value for *_, value in graph.edges(data="probability")]
    if values and all(isinstance(value, Real) and 0 <= float(value) <= 1 for value in values):
        return nx.to_numpy_array(graph, weight="probability")
    return None


def score_marginals(
    result: GraphResult,
    reference: GraphLike,
    *,
    alpha: float | None = None,
    max_subsets: int | None = None,
    random_state: int = SAMPLE_SEED,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Scores:
    """Score the graphs of the marginal tables, as the paper does.

    The graph of each subset of `k` variables is compared with the reference moralized to that
    subset. Each pair of each subset is one test.

    Parameters
    ----------
    result
        A result of `learn_graph`. One from `load_result` lacks the data, and is refused.
    reference
        The true graph, in any form that `score_graph` takes.
    alpha
        Select the terms at this level, in place of the result's own.
    max_subsets
        If there are more subsets, a uniform sample of this many is scored. The default is 100,000,
        and fewer for large tables.
    random_state
        The seed of that sample.
    n_jobs, progress
        The number of workers and whether to show progress, as for `learn_graph`.

    Returns
    -------
    Scores
        The counts and ratios, pooled over the subsets. Its `scope` says which were scored.

    Examples
    --------
    >>> import dygraph
    >>> result = dygraph.learn_graph("rochdale", k=4, refine=False)
    >>> scores = dygraph.score_marginals(result, dygraph.datasets.load_rochdale_reference())
    >>> scores.n_subsets, scores.tp + scores.fp + scores.fn + scores.tn
    (70, 420)
    """
    if not isinstance(result, GraphResult):
        raise DygraphError(f"expected the result of learn_graph; got {type(result).__name__}")
    check_workers(n_jobs, progress)
    most = None if max_subsets is None else check_whole("max_subsets", max_subsets, 1)
    seed = check_whole("random_state", random_state, 0)
    run = result._require_data("score_marginals")
    data = run.data
    k = run.plan.k
    method = run.method
    if alpha is not None:
        method = replace(method, alpha=check_between("alpha", alpha, 0, 1))
    if k < 2:
        raise DygraphError("there are no marginal tables to score: fewer than two variables vary")
    _, truth = graph_and_reference(result, reference)

    subsets = subsets_to_score(run, most, seed)
    with Workers(data, n_jobs, progress) as workers:
        joined = visit_all(workers, method, subsets)
    total = math.comb(len(data.sizes), k)
    used = joined[:, 0] != SKIPPED
    sampled = len(subsets) < total
    which = f"a sample (seed {seed}) of {len(subsets):,} of the" if sampled else "all"
    scope = f"Marginal graphs: {which} {total:,} subsets of {k}"
    if not used.all():
        scope += f", less {(~used).sum():,} whose tables are too large or empty"

    names = list(result.graph)
    places = data.places_in(names)
    scored, found = _in_order(places[subsets[used]], constrain(run, subsets, joined)[used])
    return score_tests(names, scored, found, marginal_pairs(truth, names, scored), scope, sampled)


def _in_order(subsets: Integers, found: Flags) -> tuple[Integers, Flags]:
    """Sort members, their pairs and then the subsets themselves."""
    first, second = pair_columns(subsets.astype(np.int64))
    by_pair = np.argsort(np.minimum(first, second) * 2**32 + np.maximum(first, second))
    ascending = np.sort(subsets)
    by_subset = np.lexsort(ascending.T[::-1])
    return ascending[by_subset], np.take_along_axis(found, by_pair, axis=1)[by_subset]


def score_fully(
    result: GraphResult, reference: GraphLike, n_jobs: int | None, progress: bool | None
) -> Scored:
    _, truth = graph_and_reference(result, reference)
    whole = score_graph(result, truth)
    merged = score_graph(result.merged_graph, truth)
    run = result._details.run
    if run is None or run.plan.k < 2:
        return Scored(truth, whole, merged, None, None)
    rows = []
    for alpha in sorted({*ALPHAS, run.settings.alpha}):
        marginal = score_marginals(result, truth, alpha=alpha, n_jobs=n_jobs, progress=progress)
        if alpha == run.settings.alpha:
            at_chosen = marginal
            at_alpha = merged
        else:
            at_alpha = score_graph(_merged_at(alpha, result, n_jobs, progress), truth)
        for name, scores in (("marginal", marginal), ("merged", at_alpha)):
            rows.append({"graph": name, "alpha": alpha} | scores.to_dict())
    by_alpha = pd.DataFrame(rows).drop(columns=["n_subsets", "sampled", "scope"])
    return Scored(truth, whole, merged, at_chosen, by_alpha.sort_values(["graph", "alpha"]))


def _merged_at(
    alpha: float, result: GraphResult, n_jobs: int | None, progress: bool | None
) -> nx.Graph:
    """The merged graph that the same search gives at another alpha."""
    first = result._require_data("a report")
    settings = replace(
        first.settings, alpha=alpha, refine=False, weigh=False, search=first.plan.search
    )
    with Workers(first.data, n_jobs, progress) as workers:
        again = run_method(workers, settings)
    return named_graph(again, list(result.graph), again.merged)
