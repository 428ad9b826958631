"""`fit_model`: the parameters of a Markov network of a stated model, or of a learned one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from numbers import Number
from typing import Any, NamedTuple, cast

import networkx as nx

from dygraph.api.inputs import default_baseline, load, reading_options
from dygraph.api.model import MarkovNetwork
from dygraph.api.types import CodebookLike, CountsColumn, Data, WeightsColumn
from dygraph.core import formula as formulas
from dygraph.core.canonical import canonical_form
from dygraph.core.coded import Coded
from dygraph.core.dataset import Baseline, Dataset, as_list, baseline_for, locate
from dygraph.core.names import column_shorts, full_names
from dygraph.core.origin import Origin
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Name
from dygraph.errors import (
    DygraphError,
    argument,
    caution,
    check_between,
    check_choice,
    listing,
    notify,
    option,
)
from dygraph.io.graphs import any_graph, reference_for
from dygraph.model.blocks import NONLINEAR_BY_NONLINEAR
from dygraph.model.fitted import Fit
from dygraph.model.fitting import fit_blocks, fit_generators, fit_graph
from dygraph.model.labelled import label_fit
from dygraph.model.likelihood.zeros import Cell, coded_cells, listed_cells
from dygraph.model.potentials import Term
from dygraph.results.result import Result
from dygraph.results.run import Run
from dygraph.scoring.reference import GraphLike
from dygraph.survey.options import FrameOptions

Terms = str | list[list[Name]]  # a formula, or each term's variables


def fit_model(
    data: Data,
    graph: GraphLike | None = None,
    *,
    formula: str | None = None,
    baseline: Baseline | None = None,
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
    """Fit a hierarchical log-linear model, in the corner parametrization.

    Parameters
    ----------
    data
        The observations, in any form that `learn_graph` takes.
    graph
        The graph, in any form that `score_graph` takes as a reference. Or the model's
        generators, such as ``[("a", "b", "c"), ("c", "d")]``, if some are no pairs.
    formula
        The model in place of `graph`, such as ``"a*b*c + c*d"`` or ``"(a + b + c)^2"``. Either
        way, variables that are not named are independent of the rest.
    baseline
        The reference levels: "modal", "first" or ``{variable: level}``.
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
    >>> model.formula
    'Age*Child + Child*Education'
    """
    check_choice("terms", terms, ("cliques", "pairwise"))
    if check_between("ridge", ridge, -math.inf) < 0:
        raise DygraphError(f"{argument('ridge')} must not be negative; got {ridge!r}")
    if (graph is None) == (formula is None):
        raise DygraphError(f"give either a graph or {argument('formula')}, such as 'a*b + c'")
    graph = graph.graph if isinstance(graph, Result) else graph
    graph = list(graph) if isinstance(graph, Iterator) else graph
    stated = formula if graph is None else _as_generators(graph)
    if stated is not None and terms != "cliques":
        raise DygraphError(f"{argument('terms')} is for a graph; this model names its own terms")
    if formula is not None and counts is None:
        counts = formulas.response_in(formula)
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
    named = [[list(graph)]] if isinstance(graph, nx.Graph) else [stated or []]
    source = read_table(data, options, named, baseline, structural_zeros)
    if stated is not None:
        return source.fit(source.numbered(named_terms(source.observed, stated)), float(ridge))

    assert graph is not None
    _report_numbered_triples(source.observed, graph)
    varying = _graph_on(source.observed, graph).subgraph(source.coded.names)
    numbered = nx.relabel_nodes(varying, source.coded.position)
    with Workers(source.coded) as workers:
        fit = fit_graph(workers, numbered, terms == "pairwise", float(ridge), source.zeros)
    return source.labelled(fit)


class TableData(NamedTuple):
    """The observations that a model is fitted to, in the user's terms and in ours."""

    observed: Dataset
    coded: Coded
    zeros: list[Cell]

    @property
    def answered(self) -> list[Name]:
        """The variables of a model, which are all but the empty ones."""
        by_name = zip(self.observed.names, self.observed.levels, strict=True)
        return [name for name, labels in by_name if labels]

    def numbered(self, terms: Iterable[Iterable[Name]]) -> list[Term]:
        """Constant variables drop out of them."""
        position = self.coded.position
        members = (sorted(position[name] for name in term if name in position) for term in terms)
        return sorted({tuple(term) for term in members if term})

    def fit(self, terms: Iterable[Term], ridge: float = 0.0) -> MarkovNetwork:
        variables = range(len(self.coded.names))
        generators = cast(list[Term], formulas.in_order(terms, variables))
        with Workers(self.coded) as workers:
            return self.labelled(fit_generators(workers, generators, ridge, self.zeros))

    def labelled(self, fit: Fit) -> MarkovNetwork:
        levels = dict(zip(self.observed.names, self.observed.levels, strict=True))
        return MarkovNetwork(label_fit(fit, levels, self.observed.origin), fit)


def read_table(
    data: Data,
    options: FrameOptions,
    stated: Iterable[Terms],
    baseline: Baseline | None,
    structural_zeros: Iterable[Mapping[Any, Any]],
) -> TableData:
    """A column that the `stated` terms name is a variable, whatever it looks like."""
    zeros = listed_cells(structural_zeros)
    mentioned: list[Name] = []
    for terms in stated:
        mentioned += formulas.names_in(terms) if isinstance(terms, str) else chain(*terms)
    observed = load(data, replace(options, literal=True, mentioned=tuple(mentioned)))
    baseline = default_baseline(data) if baseline is None else baseline
    if isinstance(baseline, Mapping):
        names = full_names(baseline, column_shorts(observed.origin, observed.names))
        by_name = dict(zip(names, baseline.values(), strict=True))
        baseline = baseline_for(by_name, observed.names, observed.origin.unused)
    coded = canonical_form(observed, baseline)
    _check_variation(len(coded.names))
    return TableData(observed, coded, coded_cells(zeros, observed, coded))


def named_terms(observed: Dataset, stated: Terms) -> set[formulas.Generator]:
    """Spelled as the data do. Short names serve too."""
    shorts = column_shorts(observed.origin, observed.names)
    known = {str(name): name for name in observed.names}

    def find(written: object) -> Name:
        if isinstance(written, str) and written in known:
            return known[written]
        (name,) = full_names([written], shorts)
        if isinstance(name, Name) and name in observed.origin.unused:
            raise DygraphError(f"the model names {name!r}, but the options leave that column out")
        (place,) = locate([name], observed.names, "variable")
        return observed.names[place]

    if isinstance(stated, str):
        return formulas.parse(stated, find, observed.names)
    return {frozenset(map(find, term)) for term in stated}


def _as_generators(graph: object) -> list[list[Name]] | None:
    """None for a graph. In a list of edges, a third item is a number or a mapping of attributes."""
    if not isinstance(graph, list | tuple | set | frozenset):
        return None
    terms = [as_list(term) for term in graph]
    if not all(isinstance(member, Name | Mapping) for term in terms for member in term):
        return None
    if all(isinstance(member, Number) for term in terms for member in term):
        lengths = set(map(len, terms))
        return None if len(lengths) < 2 else terms  # or it may be a matrix, or have weights

    def is_edge(term: list[Any]) -> bool:
        return len(term) > 1 and all(isinstance(item, Number | Mapping | None) for item in term[2:])

    return None if all(map(is_edge, terms)) else terms


def _report_numbered_triples(observed: Dataset, graph: object) -> None:
    """Where variables are numbers, three of them may be a term or an edge with its weight."""
    if isinstance(graph, list | tuple) and len(graph) != len(observed.names):
        thirds = [item for edge in graph for item in as_list(edge)[2:]]
        if thirds and all(type(item) is int and item in observed.names for item in thirds):
            caution(
                f"{graph[0]!r} is read as an edge with its weight; for a term of these variables, "
                f"pass {option('formula', '*'.join(map(str, graph[0])))}"
            )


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
