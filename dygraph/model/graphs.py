"""The undirected graph that a Markov network lives on."""

from __future__ import annotations

import networkx as nx


def undirected(graph: nx.Graph) -> nx.Graph:
    """A copy without loops. A directed graph is moralized."""
    graph = nx.Graph(nx.moral_graph(nx.DiGraph(graph)) if graph.is_directed() else graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def triangles(graph: nx.Graph) -> list[tuple[int, ...]]:
    """In ascending order, of a graph on numbers."""
    edges = sorted(tuple(sorted(edge)) for edge in graph.edges)
    return [(a, b, c) for a, b in edges for c in sorted(nx.common_neighbors(graph, a, b)) if c > b]
