"""Sparse graphs: Markov random fields, and items that depend on one hub."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.model.simulation import simulate
from dygraph.scoring.suites.case import Case, Cases

# The hub's levels, the items and the rows.
_HUBS = ((3, 15, 2000), (4, 20, 5000), (6, 50, 5000), (25, 40, 10_000), (150, 15, 20_000))


def fields(seed: int) -> Cases:
    def named(graph: nx.Graph) -> nx.Graph:
        return nx.relabel_nodes(nx.convert_node_labels_to_integers(graph), "x{}".format)

    five_to_seven = {f"x{variable}": 5 + variable % 3 for variable in range(30)}
    recipes: dict[str, tuple[nx.Graph | int, int, dict[str, Any]]] = {
        "grid": (named(nx.grid_2d_graph(6, 6)), 500, {}),
        "weak": (named(nx.grid_2d_graph(6, 6)), 2000, {"strength": 0.5}),
        "hubs": (named(nx.barabasi_albert_graph(40, 2, seed)), 500, {}),
        "dense": (20, 2000, {"degree": 7, "strength": 0.8}),
        "rare": (30, 1000, {"imbalance": 1.0, "strength": 1.5}),
        "threeway": (24, 500, {"higher_order": 1.0}),
        "multilevel": (20, 500, {"levels": 3}),
        "likert": (30, 2000, {"levels": five_to_seven}),
    }
    cases = {}
    for number, (name, (graph, rows, options)) in enumerate(recipes.items()):
        simulation = simulate(graph, rows, random_state=100 * seed + number, **options)
        cases[f"{name}_n{rows}"] = Case(simulation.data, simulation.graph)
    return cases


def hubs(seed: int) -> Cases:
    return {
        f"levels{levels}_items{items}_n{rows}": around_a_hub(levels, items, rows, seed)
        for levels, items, rows in _HUBS
    }


def around_a_hub(levels: int, items: int, rows: int, seed: int) -> Case:
    """Items of two to five levels, each with a random table on the hub and no other link."""
    rng = np.random.default_rng([seed, levels])
    hub = rng.choice(levels, rows, p=rng.dirichlet(np.full(levels, 5)))
    frame = pd.DataFrame({"hub": [f"place {level}" for level in hub]})
    for item in range(items):
        effects = rng.normal(size=(levels, rng.integers(2, 6)))[hub]
        frame[f"q{item}"] = (effects + rng.gumbel(size=effects.shape)).argmax(axis=1)
    return Case(frame, nx.star_graph(list(frame)), {"columns": list(frame)})
