"""Each variable's place in the graph."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph._runtime.types import Array
from dygraph.weigh.results.variables import edge_size


def communities(graph: nx.Graph) -> dict[Any, int]:
    """Louvain's, on the edges' sizes; numbered from 1 by size. The order of nodes plays no part."""
    names = sorted(graph, key=str)
    place, numbered = {name: at for at, name in enumerate(names)}, nx.empty_graph(len(names))
    edges = (
        (*sorted((place[a], place[b])), edge_size(own) + 1e-9)
        for a, b, own in graph.edges(data=True)
    )
    numbered.add_weighted_edges_from(sorted(edges))
    tries = [
        nx.community.louvain_communities(numbered, seed=seed)
        for seed in range(5 if len(names) < 200 else 1)
    ]
    best = (
        max(tries, key=lambda own: nx.community.modularity(numbered, own))
        if graph.edges
        else tries[0]
    )
    ranked = sorted(best, key=lambda members: (-len(members), min(members)))
    return {names[at]: number for number, members in enumerate(ranked, 1) for at in members}


def node_table(graph: nx.Graph, posterior: Array | None) -> pd.DataFrame:
    """`posterior` has a row each for the strength's two limits and the predictability."""
    strength = np.array([sum(map(edge_size, graph[node].values())) for node in graph], float)
    influence = np.array(
        [sum(own.get("association", 0.0) for own in graph[node].values()) for node in graph], float
    )
    low, high, predictability = np.full((3, len(graph)), np.nan) if posterior is None else posterior
    columns = {
        "degree": [degree for _, degree in graph.degree],
        "strength": strength,
        "expected_influence": influence * (np.nan if posterior is None else 1),
        "predictability": predictability,
        "community": list(map(communities(graph).get, graph)),
        "strength_low": np.minimum(low, strength),
        "strength_high": np.maximum(high, strength),
    }
    return pd.DataFrame(columns, pd.Index(list(graph), name="variable", tupleize_cols=False))
