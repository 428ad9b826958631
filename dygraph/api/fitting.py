"""`fit_model`: the parameters of a Markov network on a given or a learned graph."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from dygraph._runtime.types import Name
from dygraph._runtime.workers import Workers
from dygraph.api.inputs import load, own_baseline, reading_options
from dygraph.api.model import MarkovNetwork
from dygraph.data.coded import canonical_form
from dygraph.data.observations import Origin, baseline_for
from dygraph.errors import DygraphError, argument, check_between, check_choice, listing, notify
from dygraph.learn.record import Record
from dygraph.learn.structure import Structure
from dygraph.learn.terms import found_terms
from dygraph.model.fit import fit_blocks, fit_graph
from dygraph.model.labelled import label_fit
from dygraph.readers.references import reference_for
from dygraph.weigh.terms.blocks import (
    BOTH_BENT,
)


def fit_model(
    data: Any,
    graph: Any,
    *,
    counts: Any = None,
    terms: str = "cliques",
    ridge: float = 0.0,
    weights: Any = None,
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
        With the options for reading it, as for `learn_graph`.
    graph
        In any form that `score_graph` takes. Variables that it lacks are independent of the rest.
    terms
        "cliques" gives each clique all its interactions, and "pairwise" only the edges' tables.
    ridge
        The precision of a normal prior on each interaction; 0 is maximum likelihood.
    """
    check_choice("terms", terms, ("cliques", "pairwise"))
    if check_between("ridge", ridge, -math.inf) < 0:
        raise DygraphError(f"{argument('ridge')} must not be negative; got {ridge!r}")
    graph = graph.graph if isinstance(graph, Record) else graph
    options = reading_options(
        counts=counts,
        missing=missing,
        columns=columns,
        exclude=exclude,
        bins=bins,
        na=na,
        weights=weights,
    )
    observed = load(
        data, replace(options, mentioned=tuple(graph) if isinstance(graph, nx.Graph) else ())
    )
    baseline = own_baseline(data)
    if isinstance(baseline, Mapping):
        baseline = baseline_for(baseline, observed.names, observed.origin.unused)
    coded = canonical_form(observed, baseline)
    _check_variation(len(coded.names))
    named = reference_for(graph, list(observed.names), observed.origin.unused)
    with Workers(coded) as workers:
        fit = fit_graph(
            workers,
            nx.relabel_nodes(named.subgraph(coded.names), coded.position),
            terms == "pairwise",
            float(ridge),
        )
    return MarkovNetwork(
        label_fit(fit, dict(zip(observed.names, observed.levels, strict=True)), observed.origin),
        fit,
    )


def fit_found_terms(record: Record, structure: Structure, origin: Origin) -> MarkovNetwork:
    _check_variation(len(structure.data.names))
    data, (contrasts, variances) = structure.data, found_terms(structure)
    bent = {at for block in variances if block.part == BOTH_BENT for at in block.variables}
    if cut := [data.names[at] for at in sorted(bent) if contrasts.used[at] < data.sizes[at] - 1]:
        notify(
            f"the tables of {listing(cut)} are smoothed, as they have many levels; fitting "
            "the graph itself keeps them whole"
        )
    with Workers(data) as workers:
        fit = fit_blocks(workers, contrasts, variances)
    levels = dict(zip(record.variables["variable"], record.variables["levels"], strict=True))
    levels |= dict(
        zip(structure.data.names, structure.data.levels, strict=True)
    )  # a group may lack some
    return MarkovNetwork(label_fit(fit, levels, origin), fit)


def _check_variation(varying: int) -> None:
    if not varying:
        raise DygraphError("there is nothing to fit, as every variable is constant")
