"""`fit_model`: the parameters of a Markov network on a given or a learned graph."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from dygraph.api.inputs import default_baseline, load, reading_options
from dygraph.api.model import MarkovNetwork
from dygraph.api.types import CodebookLike, CountsColumn, Data, WeightsColumn
from dygraph.core.canonical import canonical_form
from dygraph.core.dataset import Dataset, baseline_for
from dygraph.core.names import column_shorts, full_names
from dygraph.core.origin import Origin
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, check_between, check_choice, listing, notify
from dygraph.io.graphs import any_graph, reference_for
from dygraph.model.blocks import NONLINEAR_BY_NONLINEAR
from dygraph.model.fitting import fit_blocks, fit_graph
from dygraph.model.labelled import label_fit
from dygraph.model.likelihood.zeros import coded_cells, listed_cells
from dygraph.results.result import Result
from dygraph.results.run import Run
from dygraph.scoring.reference import GraphLike


def fit_model(
    data: Data,
    graph: GraphLike,
    *,
    counts: CountsColumn = None,
    terms: str = "cliques",
    ridge: float = 0.0,
    structural_zeros: Iterable[Mapping[Any, Any]] = (),
    weights: WeightsColumn = None,
    clusters: Name | None = None,
    strata: Name | None = None,
    screen: bool = False,
    codebook: CodebookLike = None,
    guess: bool = True,
    missing: str = "available",
    columns: Iterable[Name] | None = None,
    exclude: Iterable[Name] = (),
    bins: int | Mapping[Any, int] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] = (),
) -> MarkovNetwork:
    """Fit the hierarchical log-linear model of a graph, in the corner parametrization.

    Parameters
    ----------
    data
        The observations, in any form that `learn_graph` takes.
    graph
        The graph, in any form that `score_graph` takes as a reference. Variables that it lacks are
        independent of the rest.
    terms
        "cliques" gives each clique all its interactions, and "pairwise" only the edges' tables.
    ridge
        The precision of a normal prior on each interaction; 0 is maximum likelihood.
    structural_zeros
        Cells that cannot occur, each as ``{variable: level}`` for any of the variables.
    weights, clusters, strata
        The sampling design, as for `learn_graph`. Standard errors and the p-value allow for it.
    counts, screen, codebook, guess, missing, columns, exclude, bins, na
        How to read the data, as for `learn_graph`.

    Returns
    -------
    MarkovNetwork
        The fitted model, with its estimates and methods for probabilities, predictions and draws.

    Examples
    --------
    Test whether age and education are independent given children:

    >>> import dygraph
    >>> edges = [("Age", "Child"), ("Child", "Education")]
    >>> model = dygraph.fit_model("rochdale", edges, columns=["Age", "Child", "Education"])
    >>> fit = model.goodness_of_fit()
    >>> round(fit.deviance, 1), fit.df
    (21.6, 2)
    """
    check_choice("terms", terms, ("cliques", "pairwise"))
    if check_between("ridge", ridge, -math.inf) < 0:
        raise DygraphError(f"{argument('ridge')} must not be negative; got {ridge!r}")
    zeros = listed_cells(structural_zeros)
    graph = graph.graph if isinstance(graph, Result) else graph
    options = reading_options(
        counts=counts,
        missing=missing,
        columns=columns,
        exclude=exclude,
        bins=bins,
        na=na,
        weights=weights,
        clusters=clusters,
        strata=strata,
        screen=screen,
        codebook=codebook,
        guess=guess,
    )
    mentioned = tuple(graph) if isinstance(graph, nx.Graph) else ()
    observed = load(data, replace(options, literal=True, mentioned=mentioned))
    baseline = default_baseline(data)
    if isinstance(baseline, Mapping):
        baseline = baseline_for(baseline, observed.names, observed.origin.unused)
    coded = canonical_form(observed, baseline)
    _check_variation(len(coded.names))

    varying = _graph_on(observed, graph).subgraph(coded.names)
    numbered = nx.relabel_nodes(varying, coded.position)
    cells = coded_cells(zeros, observed, coded)
    with Workers(coded) as workers:
        fit = fit_graph(workers, numbered, terms == "pairwise", float(ridge), cells)
    levels = dict(zip(observed.names, observed.levels, strict=True))
    return MarkovNetwork(label_fit(fit, levels, observed.origin), fit)


def fit_found_terms(record: Result, run: Run, origin: Origin) -> MarkovNetwork:
    data = run.data
    _check_variation(len(data.names))
    contrasts, variances = run.decision.found_terms()
    nonlinear = {
        variable
        for block in variances
        if block.part == NONLINEAR_BY_NONLINEAR
        for variable in block.variables
    }
    if cut := [
        data.names[variable]
        for variable in sorted(nonlinear)
        if contrasts.used[variable] < data.sizes[variable] - 1
    ]:
        notify(
            f"the tables of {listing(cut)} are smoothed, as they have many levels; fitting "
            "the graph itself keeps them whole"
        )
    with Workers(data) as workers:
        fit = fit_blocks(workers, contrasts, variances)
    levels = dict(zip(record.variables["variable"], record.variables["levels"], strict=True))
    levels |= dict(zip(data.names, data.levels, strict=True))  # a group may lack some
    return MarkovNetwork(label_fit(fit, levels, origin), fit)


def _graph_on(observed: Dataset, graph: GraphLike) -> nx.Graph:
    """The undirected graph on the variables, which it may call by their short names."""
    names = list(observed.names)
    unused = observed.origin.unused
    shorts = column_shorts(observed.origin, names)
    drawn = any_graph(graph, names, [*unused, *shorts.values()])
    renamed = nx.relabel_nodes(drawn, dict(zip(drawn, full_names(drawn, shorts), strict=True)))
    return reference_for(renamed, names, unused)


def _check_variation(varying: int) -> None:
    if not varying:
        raise DygraphError("there is nothing to fit, as every variable is constant")
