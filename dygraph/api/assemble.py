"""Put the names back on what a run found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph._runtime.workers import Workers
from dygraph.api.result import GraphResult
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING, Observations, complete_rows
from dygraph.learn.record import pair_table, variable_table
from dygraph.learn.structure import Structure
from dygraph.weigh.results.variables import predictability, strength_intervals


def assemble(
    workers: Workers,
    observed: Observations,
    structure: Structure,
    stability: Array | None,
    options: dict[str, Any],
    notes: Sequence[str],
) -> GraphResult:
    """`options` are those of the run that are not among the structure's settings."""
    names, data, plan, tally = observed.names, structure.data, structure.plan, structure.tally
    support = _labelled(structure, names, structure.support)
    graph = named_graph(structure, names, structure.adjacency)
    probability = association = verdicts = None
    if structure.settings.weigh:
        probability, association, verdicts = _pair_matrices(structure, names)
    if structure.settings.refine:
        place = {name: at for at, name in enumerate(names)}
        chances = None if probability is None else probability.to_numpy()
        for first, second, values in graph.edges(data=True):
            values |= _evidence(structure, first, second)
            if chances is not None:
                values["probability"] = float(chances[place[first], place[second]])
    stable = None if stability is None else _labelled(structure, names, stability)
    if stable is not None:
        for first, second in structure.settings.required:
            stable.at[first, second] = stable.at[second, first] = 1.0
        nx.set_edge_attributes(graph, {e: float(stable.at[e]) for e in graph.edges}, "stability")
    people = data.weights if data.units is None else data.weights / data.units
    complete = complete_rows(data.codes, len(data.weights))
    return GraphResult(
        graph=graph,
        merged_graph=named_graph(structure, names, structure.merged),
        support=support,
        stability=stable,
        probability=probability,
        _association=association,
        _verdicts=verdicts,
        _by_node=_by_node(workers, structure, names) if structure.settings.weigh else None,
        variables=_variables(observed, structure),
        unused_columns=observed.origin.unused,
        settings=vars(structure.settings) | options,
        info={
            "rows": _whole(people.sum(), data),
            "effective_rows": data.total,
            "complete_rows": _whole(people[complete].sum(), data),
            "dropped_rows": observed.origin.dropped,
            "search": plan.search,
            "k": plan.k,
            "max_cells": plan.max_cells,
            "visited": tally.visited,
            "skipped": tally.skipped,
        }
        | _refined_count(structure),
        notes=tuple(notes),
        _roles={
            name: (own.role, own.reason)
            for name, own in observed.origin.roles.items()
            if own.role != "variable"
        },
        _structure=structure,
        _origin=observed.origin,
    )


def _in_order(
    structure: Structure, names: Sequence[Name], matrix: Array, fill: float = 0.0
) -> Array:
    """`fill` is for the variables that do not vary."""
    places, whole = structure.data.places_in(names), np.full((len(names), len(names)), fill)
    whole[np.ix_(places, places)] = matrix
    return whole


def _labelled(structure: Structure, names: Sequence[Name], matrix: Array) -> pd.DataFrame:
    return pair_table(names, _in_order(structure, names, matrix))


def _pair_matrices(
    structure: Structure, names: Sequence[Name]
) -> tuple[pd.DataFrame, Array, Array]:
    """Rounded far below their sampling error, since a file must hold them for every pair."""
    weighing, none = structure.weighing, np.zeros(structure.merged.shape)
    probability = _in_order(structure, names, weighing.probability.round(6) if weighing else none)
    verdicts = _in_order(structure, names, weighing.verdicts if weighing else none)
    for first, second in (map(names.index, ends) for ends in structure.settings.required):
        for table in (probability, verdicts):
            table[first, second] = table[second, first] = 1.0
    association = (
        np.where(weighing.adjacency, weighing.association, weighing.association.round(4))
        if weighing
        else none
    )
    return (
        pair_table(names, probability),
        _in_order(structure, names, association, np.nan),
        verdicts.astype(np.int8),
    )


def named_graph(structure: Structure, names: Sequence[Name], adjacency: Array) -> nx.Graph:
    """The graph on all of `names`, with each edge's support."""
    graph = nx.empty_graph(list(names))
    graph.add_edges_from(structure.settings.required, support=0.0)
    coded = np.argwhere(np.triu(adjacency))
    ends = np.sort(structure.data.places_in(names)[coded]).tolist()
    shares = structure.support[coded[:, 0], coded[:, 1]].tolist()
    for (first, second), share in sorted(zip(ends, shares, strict=True)):
        graph.add_edge(names[first], names[second], support=share)
    return graph


def _evidence(structure: Structure, first: Name, second: Name) -> dict[str, Any]:
    position = structure.data.position
    if structure.refinement is None or first not in position or second not in position:
        return {"log_bayes_factor": 0.0, "strength": 0.0}  # a constant column says nothing
    if structure.weighing is not None:
        return structure.weighing.edges[
            min(position[first], position[second]), max(position[first], position[second])
        ]
    evidence = structure.refinement.evidence(structure.data, position[first], position[second])
    values = {"log_bayes_factor": evidence.log_bf, "strength": evidence.strength}
    if evidence.log_odds_ratio is not None:
        values["log_odds_ratio"] = evidence.log_odds_ratio
    return values


def _variables(observed: Observations, structure: Structure) -> pd.DataFrame:
    data, people, rows = structure.data, observed.people, []
    for name, labels, codes in zip(observed.names, observed.levels, observed.codes, strict=True):
        first = data.ranks[data.position[name]][0] if name in data.position else 0
        missing = _whole(people[codes == MISSING].sum(), data)
        kind, scores = observed.kind(name), None
        if (weighing := structure.weighing) and (at := data.position.get(name)) is not None:
            kind = kind if weighing.signed[at] else "unordered"
            scores = tuple(weighing.scores[at][np.argsort(data.ranks[at])].round(6).tolist())
        label = observed.origin.questions.get(name, str(name))
        rows.append((name, labels, labels[first] if labels else None, missing, kind, scores, label))
    return variable_table(rows)


def _refined_count(structure: Structure) -> dict[str, int]:
    if structure.weighing is None or structure.refinement is None:
        return {}
    return {"refined_edges": int(structure.refinement.adjacency.sum()) // 2}


def _whole(people: float, data: Coded) -> float:
    """Dividing sampling weights out again leaves rounding errors."""
    return float(people if data.units is None else round(people, 6))


def _by_node(workers: Workers, structure: Structure, names: Sequence[Name]) -> Array:
    values, data, weighing = np.zeros((3, len(names))), structure.data, structure.weighing
    if weighing is not None and structure.refinement is not None:
        explained = predictability(workers, weighing, list(structure.refinement.sources))
        values[:, data.places_in(names)] = np.vstack(
            [strength_intervals(data, weighing), explained]
        )
    return values
