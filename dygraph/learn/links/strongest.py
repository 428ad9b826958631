"""The links that a summary puts into words."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from typing import Any

import networkx as nx

from dygraph._runtime.types import Pair
from dygraph.learn.links.meanings import ALIKE, Meanings
from dygraph.weigh.results.variables import edge_size


def strongest_edges(graph: nx.Graph, meanings: Meanings, most: int) -> list[Pair]:
    """The largest first, less those that the questionnaire makes, as by a recode or a filter."""
    queue = [
        (-edge_size(values), sorted(map(str, (first, second))), at, (first, second))
        for at, (first, second, values) in enumerate(graph.edges(data=True))
        if not _is_perfect(values)
    ]
    heapq.heapify(queue)
    edges: list[Pair] = []
    while queue and len(edges) < most:
        *_, ends = heapq.heappop(queue)
        meaning = meanings.meaning(*ends)
        shares = None if meaning is None else meanings.shares(meaning.given, meaning.answer)
        if shares is None or shares.basis == ALIKE:
            edges.append(ends)
    return edges


def _is_perfect(values: Mapping[str, Any]) -> bool:
    return "form" in values and edge_size(values) >= 0.999
