"""Communities of variables, by the Louvain method on the sizes of the edges."""

from __future__ import annotations

from collections.abc import Iterable

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from dygraph.core.types import Floats, Integers, Name
from dygraph.results.links.meanings import edge_size

_TRIES = 5
_FEW = 200  # variables; past this, one try


def communities(graph: nx.Graph) -> dict[Name, int]:
    """Numbered from 1 by size. The order of the nodes plays no part."""
    names = sorted(graph, key=str)
    place = {name: place for place, name in enumerate(names)}
    edges = []
    for a, b, values in graph.edges(data=True):
        first, second = sorted((place[a], place[b]))
        edges.append((first, second, abs(values.get("association", edge_size(values))) + 1e-9))
    seeds = range(_TRIES if len(names) < _FEW else 1)
    numbers = _louvain(len(names), sorted(edges), seeds).tolist()
    return {name: numbers[place[name]] for name in graph}


def community_stability(draws: Iterable[Floats], found: Integers) -> Floats:
    """The share of the draws of the weight matrix in which each variable stays with its community.

    Each draw's communities are sought afresh, and matched one to one with those `found`, so that
    most variables stay. A variable that was found alone has no community to stay with, and NaN.
    """
    stays = []
    for seed, weights in enumerate(draws):
        first, second = np.nonzero(np.triu(weights, 1))
        sizes = np.abs(weights[first, second])
        edges = zip(first.tolist(), second.tolist(), sizes.tolist(), strict=True)
        drawn = _louvain(len(found), edges, [seed])
        stays.append(_matches(found, drawn)[found] == drawn)
    alone = np.bincount(found)[found] == 1
    return np.where(alone, np.nan, np.mean(stays, axis=0))


def _matches(found: Integers, drawn: Integers) -> Integers:
    """For each number of a found community, that of the drawn one which answers to it, or -1."""
    overlaps = np.zeros((found.max() + 1, drawn.max() + 1))
    np.add.at(overlaps, (found, drawn), 1)
    rows, columns = linear_sum_assignment(overlaps, maximize=True)
    matches = np.full(len(overlaps), -1)
    matches[rows] = columns
    return matches


def _louvain(count: int, edges: Iterable[tuple[int, int, float]], seeds: Iterable[int]) -> Integers:
    """Each node's community, in the try of the greatest modularity."""
    graph = nx.empty_graph(count)
    graph.add_weighted_edges_from(edges)
    tries = [nx.community.louvain_communities(graph, seed=seed) for seed in seeds]
    best = tries[0]
    if len(tries) > 1 and graph.edges:
        best = max(tries, key=lambda partition: nx.community.modularity(graph, partition))
    numbers = np.zeros(count, dtype=int)
    for number, members in enumerate(
        sorted(best, key=lambda community: (-len(community), min(community))), 1
    ):
        numbers[list(members)] = number
    return numbers
