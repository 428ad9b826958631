"""Put the names back on what a run found."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, Dataset, complete_rows
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Name
from dygraph.errors import Notice, cautions_first, of_kind
from dygraph.results.links.fitted import FittedMeanings
from dygraph.results.matrices import (
    pair_matrices,
    probability_matrix,
    support_matrix,
    with_required,
)
from dygraph.results.nodes.table import DrawnWeights
from dygraph.results.result import NODE_ROWS, Details, Result, pair_table, variable_table
from dygraph.results.run import Run


def assemble(
    workers: Workers,
    observed: Dataset,
    run: Run,
    tables: dict[str, pd.DataFrame],
    stability: Floats | None,
    options: dict[str, Any],
    notes: Sequence[Notice],
) -> Result:
    """`options` are those of the run that are not among its settings."""
    names = observed.names
    origin = observed.origin
    shorts = dict(zip(origin.columns, tables["codebook"]["short"], strict=True))
    variables = _variables(observed, run, shorts)
    details = Details(
        roles={
            name: (role.role, role.reason)
            for name, role in origin.roles.items()
            if role.role != "variable"
        },
        tables=tables,
        meanings=partial(
            FittedMeanings, run, variables, run.data.orders, origin, options["outcome"]
        ),
        run=run,
        observed=observed,
    )
    details.products = partial(_products, run)
    probability = None
    if run.settings.weigh:
        probability = pair_table(names, probability_matrix(run, names))
        details.by_pair = partial(pair_matrices, run, names)
        details.by_node = _by_node(workers, run, names)
        details.draws = _draws(run, names)
    stable = None
    if stability is not None:
        stable = pair_table(names, with_required(run, names, stability, np.float64(1)))
    ranked_notes = cautions_first(notes)
    info = _sample_counts(observed, run.data) | _search_counts(run)
    info |= run.decision.info()
    info["cautions"] = len(of_kind(ranked_notes, "caution"))
    return Result(
        graph=_graph_with_evidence(run, names, probability, stable),
        merged_graph=named_graph(run, names, run.merged),
        support=partial(_support_table, run, names),
        stability=stable,
        probability=probability,
        variables=variables,
        unused_columns=origin.unused,
        settings=vars(run.settings) | options,
        info=info,
        notes=ranked_notes,
        _details=details,
    )


def named_graph(run: Run, names: Sequence[Name], adjacency: Flags) -> nx.Graph:
    """The graph on all of `names`, with each edge's support."""
    graph = nx.empty_graph(list(names))
    graph.add_edges_from(run.settings.required, support=0.0)
    coded = np.argwhere(np.triu(adjacency))
    ends = np.sort(run.data.places_in(names)[coded]).tolist()
    shares = run.tally.support(*coded.T).tolist()
    for (first, second), share in sorted(zip(ends, shares, strict=True)):
        graph.add_edge(names[first], names[second], support=share)
    return graph


def _graph_with_evidence(
    run: Run,
    names: Sequence[Name],
    probability: pd.DataFrame | None,
    stability: pd.DataFrame | None,
) -> nx.Graph:
    graph = named_graph(run, names, run.adjacency)
    if run.settings.refine:
        for first, second, values in graph.edges(data=True):
            values |= _evidence(run, first, second)
    place = {name: place for place, name in enumerate(names)}
    for key, table in (("probability", probability), ("stability", stability)):
        if table is not None:
            matrix = table.to_numpy()
            for first, second, values in graph.edges(data=True):
                values[key] = float(matrix[place[first], place[second]])
    return graph


def _evidence(run: Run, first: Name, second: Name) -> dict[str, Any]:
    position = run.data.position
    if first not in position or second not in position:
        return {"log_bayes_factor": 0.0, "strength": 0.0}  # a constant column says nothing
    return run.decision.edge_columns(position[first], position[second])


def _products(run: Run) -> list[list[Name]]:
    terms = sorted(term for term in run.decision.terms() if len(term) > 2)
    return [[run.data.names[variable] for variable in term] for term in terms]


def _support_table(run: Run, names: Sequence[Name]) -> pd.DataFrame:
    return pair_table(names, support_matrix(run, names))


def _by_node(workers: Workers, run: Run, names: Sequence[Name]) -> dict[str, Floats]:
    """A variable that does not vary gets 0."""
    coded = run.decision.node_columns(workers)
    columns: dict[str, Floats] = {name: np.zeros(len(names)) for name in coded or NODE_ROWS}
    for name, values in coded.items():
        columns[name][run.data.places_in(names)] = values
    return columns


def _draws(run: Run, names: Sequence[Name]) -> DrawnWeights | None:
    draws = run.decision.draws
    if draws is None:
        return None
    return DrawnWeights(run.data.places_in(names)[draws.ends], draws.weights)


def _variables(observed: Dataset, run: Run, shorts: dict[Name, str]) -> pd.DataFrame:
    data = run.data
    origin = observed.origin
    people = observed.people
    rows = []
    for name, levels, codes in zip(observed.names, observed.levels, observed.codes, strict=True):
        variable = data.position.get(name)
        first = 0 if variable is None else data.ranks[variable][0]
        baseline = levels[first] if levels else None
        missing = _whole(people[codes == MISSING].sum(), data)
        kind = observed.kind(name)
        scores = None
        if variable is not None:
            rising = data.low_to_high(variable)
            levels = tuple(levels[rank] for rank in data.ranks[variable][rising])
            if scored := run.decision.scores_of(variable):
                by_code, signed = scored
                kind = kind if signed else "unordered"
                scores = tuple(by_code[rising].round(6).tolist())
        label = origin.questions.get(name, str(name))
        group = origin.topics.get(name)
        rows.append((name, levels, baseline, missing, kind, scores, label, shorts[name], group))
    return variable_table(rows)


def _sample_counts(observed: Dataset, data: Coded) -> dict[str, float]:
    people = observed.people
    varying = [len(levels) > 1 for levels in observed.levels]
    complete = complete_rows(observed.codes[varying], len(people))
    return {
        "rows": _whole(people.sum(), data),
        "effective_rows": data.total,
        "complete_rows": _whole(people[complete].sum(), data),
        "dropped_rows": observed.origin.dropped,
        "copied_rows": observed.origin.copies,
        "straight_rows": observed.origin.straight,
        "clusters": 0 if observed.clusters is None else len(pd.unique(observed.clusters)),
        "strata": 0 if observed.strata is None else len(pd.unique(observed.strata)),
    }


def _search_counts(run: Run) -> dict[str, object]:
    return {
        "search": run.plan.search,
        "k": run.plan.k,
        "max_cells": run.plan.max_cells,
        "visited": run.tally.visited,
        "skipped": run.tally.skipped,
    }


def _whole(people: float, data: Coded) -> float:
    """Dividing sampling weights out again leaves rounding errors."""
    return float(people if data.sampling_weights is None else round(people, 6))
