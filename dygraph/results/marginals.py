"""Look again at the tables of a finished run: one, all, or a seeded sample."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np

from dygraph.core.limits import MAX_SELECTION_CELLS, check_cells
from dygraph.core.types import Flags, Integers, Name
from dygraph.marginal.search._sweep import SKIPPED
from dygraph.marginal.search.exhaustive import mean_work
from dygraph.marginal.search.visit import CHUNK_WORK, visit
from dygraph.marginal.subsets import pair_columns, sample_subsets, subset_range
from dygraph.results.run import Structure

SAMPLE_SEED = 0
_MOST_SUBSETS = 100_000
_MOST_WORK = 3_000_000


def constrain(structure: Structure, subsets: Integers, joined: Integers) -> Flags:
    ends = pair_columns(subsets)
    rules = structure.constraints
    return ((joined == 1) | rules.required[ends]) & ~rules.forbidden[ends]


def marginal_graph(structure: Structure, names: Sequence[Name]) -> nx.Graph:
    data = structure.data
    graph = nx.empty_graph(names)
    members = sorted(data.position[name] for name in names if name in data.position)
    if len(members) >= 2:
        sizes = data.sizes[members].tolist()
        check_cells(
            [data.names[variable] for variable in members], sizes, MAX_SELECTION_CELLS, "name fewer"
        )
        subsets = np.array([members], dtype=np.int32)
        joined = visit(replace(structure.method, max_cells=MAX_SELECTION_CELLS), data, subsets)
        _add_edges(graph, structure, members, constrain(structure, subsets, joined)[0])
    graph.add_edges_from(pair for pair in structure.settings.required if set(pair) <= set(names))
    return graph


def _add_edges(graph: nx.Graph, structure: Structure, members: list[int], joined: Flags) -> None:
    pairs = combinations([structure.data.names[variable] for variable in members], 2)
    graph.add_edges_from(pair for pair, edge in zip(pairs, joined, strict=True) if edge)


def marginal_graphs(structure: Structure, order: Sequence[Name]) -> Iterator[nx.Graph]:
    """All size-k subsets in the lexicographic order of `order`, less the skipped tables."""
    data = structure.data
    k = structure.plan.k
    if k < 2:
        return
    places = np.array([data.position[name] for name in order if name in data.position], np.int32)
    total = math.comb(len(places), k)
    chunk = max(1, int(CHUNK_WORK / 16 / mean_work(data, k, structure.method.max_cells)))
    for start in range(0, total, chunk):
        listed = places[subset_range(len(places), k, start, min(start + chunk, total))]
        subsets = np.sort(listed)
        joined = visit(structure.method, data, subsets)
        edges = constrain(structure, subsets, joined)
        for row in np.flatnonzero(joined[:, 0] != SKIPPED):
            graph = nx.empty_graph([data.names[variable] for variable in listed[row]])
            _add_edges(graph, structure, subsets[row].tolist(), edges[row])
            yield graph


def subsets_to_score(structure: Structure, most: int | None, seed: int) -> Integers:
    """All size-k subsets, or a uniform sample whose size depends on the data's shape alone."""
    data = structure.data
    k = structure.plan.k
    if most is None:
        affordable = _MOST_WORK / mean_work(data, k, structure.method.max_cells)
        most = int(min(_MOST_SUBSETS, max(affordable, 100)))
    return sample_subsets(len(data.sizes), k, most, seed)
