"""Put the names back on what a run found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.api.result import GraphResult
from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, Dataset, complete_rows
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Name
from dygraph.errors import cautions_first
from dygraph.io.stored.read_result import NODE_ROWS
from dygraph.model.pseudo_likelihood.style import response_style
from dygraph.results.matrices import (
    probability_matrix,
    support_matrix,
    with_required,
)
from dygraph.results.nodes.predictability import predictability
from dygraph.results.nodes.table import DrawnWeights
from dygraph.results.result import pair_table, variable_table
from dygraph.results.run import Structure
from dygraph.survey.codebook.table import codebook_table


def assemble(
    workers: Workers,
    observed: Dataset,
    structure: Structure,
    stability: Floats | None,
    options: dict[str, Any],
    notes: Sequence[str],
) -> GraphResult:
    """`options` are those of the run that are not among the structure's settings."""
    names = observed.names
    origin = observed.origin
    weighed = structure.settings.weigh
    codebook = codebook_table(observed)
    shorts = dict(zip(origin.columns, codebook["short"], strict=True))
    by_node = _by_node(workers, structure, names) if weighed else {}
    probability = pair_table(names, probability_matrix(structure, names)) if weighed else None
    stable = None
    if stability is not None:
        stable = pair_table(names, with_required(structure, names, stability))
    ranked_notes, cautions = cautions_first(notes)
    return GraphResult(
        graph=_graph_with_evidence(structure, names, probability, stable),
        merged_graph=named_graph(structure, names, structure.merged),
        support=partial(_support_table, structure, names),
        stability=stable,
        probability=probability,
        variables=_variables(observed, structure, shorts),
        unused_columns=origin.unused,
        settings=vars(structure.settings) | options,
        info=_sample_counts(observed, structure.data)
        | _search_counts(structure)
        | _findings(structure)
        | {"cautions": cautions},
        notes=ranked_notes,
        _roles={
            name: (role.role, role.reason)
            for name, role in origin.roles.items()
            if role.role != "variable"
        },
        _by_node=by_node,
        _draws=_draws(structure, names),
        _tables={"codebook": codebook},
        _structure=structure,
        _origin=origin,
    )


def named_graph(structure: Structure, names: Sequence[Name], adjacency: Flags) -> nx.Graph:
    """The graph on all of `names`, with each edge's support."""
    graph = nx.empty_graph(list(names))
    graph.add_edges_from(structure.settings.required, support=0.0)
    coded = np.argwhere(np.triu(adjacency))
    ends = np.sort(structure.data.places_in(names)[coded]).tolist()
    shares = structure.tally.support(*coded.T).tolist()
    for (first, second), share in sorted(zip(ends, shares, strict=True)):
        graph.add_edge(names[first], names[second], support=share)
    return graph


def _graph_with_evidence(
    structure: Structure,
    names: Sequence[Name],
    probability: pd.DataFrame | None,
    stability: pd.DataFrame | None,
) -> nx.Graph:
    graph = named_graph(structure, names, structure.adjacency)
    if structure.settings.refine:
        for first, second, values in graph.edges(data=True):
            values |= _evidence(structure, first, second)
    place = {name: place for place, name in enumerate(names)}
    for key, table in (("probability", probability), ("stability", stability)):
        if table is not None:
            matrix = table.to_numpy()
            for first, second, values in graph.edges(data=True):
                values[key] = float(matrix[place[first], place[second]])
    return graph


def _evidence(structure: Structure, first: Name, second: Name) -> dict[str, Any]:
    position = structure.data.position
    if structure.stepwise is None or first not in position or second not in position:
        return {"log_bayes_factor": 0.0, "strength": 0.0}  # a constant column says nothing
    if structure.weighing is not None:
        lower, higher = sorted((position[first], position[second]))
        return structure.weighing.edges[lower, higher]
    evidence = structure.stepwise.evidence(structure.data, position[first], position[second])
    values = {"log_bayes_factor": evidence.log_bf, "strength": evidence.strength}
    if evidence.log_odds_ratio is not None:
        values["log_odds_ratio"] = evidence.log_odds_ratio
    return values


def _support_table(structure: Structure, names: Sequence[Name]) -> pd.DataFrame:
    return pair_table(names, support_matrix(structure, names))


def _by_node(workers: Workers, structure: Structure, names: Sequence[Name]) -> dict[str, Floats]:
    if structure.weighing is None or structure.stepwise is None:
        return {name: np.zeros(len(names)) for name in NODE_ROWS}
    explained = np.zeros(len(names))
    derived = list(structure.stepwise.sources)
    explained[structure.data.places_in(names)] = predictability(
        workers, structure.weighing, derived
    )
    return {"predictability": explained}


def _draws(structure: Structure, names: Sequence[Name]) -> DrawnWeights | None:
    if structure.weighing is None or structure.weighing.sizes is None:
        return None
    ends, weights = structure.weighing.sizes.draws
    return DrawnWeights(structure.data.places_in(names)[ends], weights)


def _findings(structure: Structure) -> dict[str, object]:
    """What the sample could have detected, and any response style."""
    weighing = structure.weighing
    if weighing is None or weighing.sizes is None or weighing.posterior is None:
        return {}
    sizes = {
        "absent_size": weighing.sizes.absent_size,
        "detectable_size": weighing.sizes.detectable_size,
    }
    found: dict[str, object] = {
        name: round(size, 6) for name, size in sizes.items() if not math.isnan(size)
    }
    if styles := response_style(structure.data, weighing.posterior.joint):
        items = {variable for fitted in styles for variable in fitted.style.items}
        by_style = {fitted.style.name: round(fitted.size, 4) for fitted in styles}
        found["response_style"] = {"items": len(items)} | by_style
    return found


def _variables(observed: Dataset, structure: Structure, shorts: dict[Name, str]) -> pd.DataFrame:
    data = structure.data
    weighing = structure.weighing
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
        if weighing is not None and variable is not None:
            kind = kind if weighing.signed[variable] else "unordered"
            scores = tuple(
                weighing.scores[variable][np.argsort(data.ranks[variable])].round(6).tolist()
            )
        label = origin.questions.get(name, str(name))
        group = origin.topics.get(name)
        rows.append((name, levels, baseline, missing, kind, scores, label, shorts[name], group))
    return variable_table(rows)


def _sample_counts(observed: Dataset, data: Coded) -> dict[str, float]:
    people = data.people
    complete = complete_rows(data.codes, len(data.weights))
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


def _search_counts(structure: Structure) -> dict[str, object]:
    counts: dict[str, object] = {
        "search": structure.plan.search,
        "k": structure.plan.k,
        "max_cells": structure.plan.max_cells,
        "visited": structure.tally.visited,
        "skipped": structure.tally.skipped,
    }
    if structure.weighing is not None and structure.stepwise is not None:
        counts["refined_edges"] = int(structure.stepwise.adjacency.sum()) // 2
    return counts


def _whole(people: float, data: Coded) -> float:
    """Dividing sampling weights out again leaves rounding errors."""
    return float(people if data.sampling_weights is None else round(people, 6))
