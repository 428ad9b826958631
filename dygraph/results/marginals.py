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
from dygraph.results.run import Run

SAMPLE_SEED = 0
_MOST_SUBSETS = 100_000
_MOST_WORK = 3_000_000


def constrain(run: Run, subsets: Integers, joined: Integers) -> Flags:
    ends = pair_columns(subsets)
    rules = run.constraints
    return ((joined == 1) | rules.required[ends]) & ~rules.forbidden[ends]


def marginal_graph(run: Run, names: Sequence[Name]) -> nx.Graph:
    data = run.data
    graph = nx.empty_graph(names)
    members = sorted(data.position[name] for name in names if name in data.position)
    if len(members) >= 2:
        sizes = data.sizes[members].tolist()
        check_cells(
            [data.names[variable] for variable in members], sizes, MAX_SELECTION_CELLS, "name fewer"
        )
        subsets = np.array([members], dtype=np.int32)
        joined = visit(replace(run.method, max_cells=MAX_SELECTION_CELLS), data, subsets)
        _add_edges(graph, run, members, constrain(run, subsets, joined)[0])
    graph.add_edges_from(pair for pair in run.settings.required if set(pair) <= set(names))
    return graph


def _add_edges(graph: nx.Graph, run: Run, members: list[int], joined: Flags) -> None:
    pairs = combinations([run.data.names[variable] for variable in members], 2)
    graph.add_edges_from(pair for pair, edge in zip(pairs, joined, strict=True) if edge)


def marginal_graphs(run: Run, order: Sequence[Name]) -> Iterator[nx.Graph]:
    """All size-k subsets in the lexicographic order of `order`, less the skipped tables."""
    data = run.data
    k = run.plan.k
    if k < 2:
        return
    places = np.array([data.position[name] for name in order if name in data.position], np.int32)
    total = math.comb(len(places), k)
    chunk = max(1, int(CHUNK_WORK / 16 / mean_work(data, k, run.method.max_cells)))
    for start in range(0, total, chunk):
        listed = places[subset_range(len(places), k, start, min(start + chunk, total))]
        subsets = np.sort(listed)
        joined = visit(run.method, data, subsets)
        edges = constrain(run, subsets, joined)
        for row in np.flatnonzero(joined[:, 0] != SKIPPED):
            graph = nx.empty_graph([data.names[variable] for variable in listed[row]])
            _add_edges(graph, run, subsets[row].tolist(), edges[row])
            yield graph


def subsets_to_score(run: Run, most: int | None, seed: int) -> Integers:
    """All size-k subsets, or a uniform sample whose size depends on the data's shape alone."""
    data = run.data
    k = run.plan.k
    if most is None:
        affordable = _MOST_WORK / mean_work(data, k, run.method.max_cells)
        most = int(min(_MOST_SUBSETS, max(affordable, 100)))
    return sample_subsets(len(data.sizes), k, most, seed)
