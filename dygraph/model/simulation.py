"""Draw categorical data from a Markov random field whose graph is known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.limits import MAX_LEVELS
from dygraph.core.types import Floats, Name
from dygraph.errors import (
    DygraphError,
    check_between,
    check_flag,
    check_seed,
    check_share,
    check_whole,
    listing,
)
from dygraph.model.inference.gibbs import draw_rows
from dygraph.model.network import Network, triangles, undirected
from dygraph.model.potentials import Tables


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated data with the model that they came from. `simulate` makes these.

    Attributes
    ----------
    data : pandas.DataFrame
        A row for each observation. Each variable's levels are numbered from 0.
    graph : networkx.Graph
        The true graph.
    terms : dict
        For each log-linear term's tuple of variables, its array of log potentials.
    """

    data: pd.DataFrame
    graph: nx.Graph
    terms: dict[tuple[Name, ...], Floats]


def simulate(
    graph: nx.Graph | int,
    n_rows: int = 1000,
    *,
    levels: int | Mapping[Any, int] = 2,
    ordered: bool = False,
    strength: float = 1.2,
    higher_order: float = 0.0,
    imbalance: float = 0.3,
    degree: float = 3.0,
    sweeps: int = 100,
    random_state: int | None = None,
) -> Simulation:
    """Draw independent rows from a random log-linear model on a graph.

    Parameters
    ----------
    graph
        A networkx graph (a directed one is moralized), or a number of variables to join at random.
    n_rows
        The number of observations.
    levels
        The number of levels of every variable, or ``{variable: levels}`` with 2 for the rest.
    ordered
        Draw rating scales: every term is a product of trends in the levels, of a random sign.
    strength
        The typical size of a binary edge's log odds ratio. Each term gets 0.7 to 1.3 times this,
        with a random pattern; terms of more levels have the same root-mean-square potential.
    higher_order
        The share of the graph's triangles that carry a three-variable term. In a random graph,
        also the share of edges that are placed so as to close a triangle.
    imbalance
        The standard deviation of the main effects; larger values make some levels rare.
    degree
        The mean number of neighbours in a random graph.
    sweeps
        Gibbs sweeps. Every row is its own chain; very strong fields need more sweeps to mix.
    random_state
        The seed. None gives different data each time.

    Returns
    -------
    Simulation
        The data, with the graph and the terms that they were drawn from.

    Examples
    --------
    >>> import dygraph
    >>> simulation = dygraph.simulate(4, 200, levels=3, degree=2, random_state=0)
    >>> simulation.data.shape
    (200, 4)
    >>> list(simulation.graph), simulation.graph.number_of_edges()
    (['x0', 'x1', 'x2', 'x3'], 4)
    """
    n_rows = check_whole("n_rows", n_rows, 1)
    sweeps = check_whole("sweeps", sweeps, 1)
    ordered = check_flag("ordered", ordered)
    strength = check_between("strength", strength, 0)
    higher_order = check_share("higher_order", higher_order)
    if check_between("imbalance", imbalance, -np.inf) < 0:
        raise DygraphError(f"imbalance must not be negative; got {imbalance!r}")
    rng = np.random.default_rng(check_seed(random_state))
    if isinstance(graph, nx.Graph):
        graph = undirected(graph)
    else:
        count = check_whole("graph, if not a graph,", graph, 1)
        graph = _random_graph(count, degree, higher_order, rng)
    names = list(graph)
    sizes = _sizes(names, levels)
    terms: Tables = {
        (variable,): rng.normal(0, imbalance, size) for variable, size in enumerate(sizes)
    }
    numbered = nx.convert_node_labels_to_integers(graph)
    edges = sorted(tuple(sorted(edge)) for edge in numbered.edges)
    threes = [triple for triple in triangles(numbered) if rng.random() < higher_order]
    for term in edges + threes:
        terms[term] = _interaction([sizes[variable] for variable in term], strength, ordered, rng)
    codes = draw_rows(Network(tuple(sizes), terms), n_rows, sweeps, rng) if names else ()
    data = pd.DataFrame(
        {name: column.astype(np.int32) for name, column in zip(names, codes, strict=True)}
    )
    named = {tuple(names[variable] for variable in term): table for term, table in terms.items()}
    return Simulation(data, graph, named)


def _sizes(names: list[Name], levels: int | Mapping[Any, int]) -> list[int]:
    wanted = levels if isinstance(levels, Mapping) else dict.fromkeys(names, levels)
    if unknown := [name for name in wanted if name not in names]:
        raise DygraphError(f"levels names variables that are not in the graph: {listing(unknown)}")
    sizes = [check_whole("levels", wanted.get(name, 2), 2) for name in names]
    if max(sizes, default=0) > MAX_LEVELS:
        raise DygraphError(f"levels must be at most {MAX_LEVELS}; got {max(sizes)}")
    return sizes


def _random_graph(count: int, degree: float, closing: float, rng: np.random.Generator) -> nx.Graph:
    if check_between("degree", degree, -np.inf) < 0:
        raise DygraphError(f"degree must not be negative; got {degree!r}")
    edges = min(round(count * degree / 2), count * (count - 1) // 2)
    closed = min(round(edges * closing), edges // 3)
    graph = nx.gnm_random_graph(count, edges - closed, seed=int(rng.integers(2**32)))
    while graph.number_of_edges() < edges:
        around = (pair for node in graph for pair in combinations(sorted(graph[node]), 2))
        open_pairs = [pair for pair in around if not graph.has_edge(*pair)]
        open_pairs = open_pairs or sorted(nx.non_edges(graph))
        graph.add_edge(*open_pairs[rng.integers(len(open_pairs))])
    return nx.relabel_nodes(graph, {node: f"x{node}" for node in graph})


def _interaction(
    shape: list[int], strength: float, ordered: bool, rng: np.random.Generator
) -> Floats:
    table = rng.normal(size=shape)
    if ordered:
        table = np.sign(table.flat[0]) * np.indices(shape, dtype=float).prod(axis=0)
    for axis in range(len(shape)):
        table -= table.mean(axis=axis, keepdims=True)
    normalized = table / np.sqrt(np.mean(table**2))
    return normalized * strength / 4 * rng.uniform(0.7, 1.3)
