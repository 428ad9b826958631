"""Bring a reference in any form, files included, to the variables of a graph."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

import networkx as nx

from dygraph._runtime.types import Name
from dygraph.errors import DygraphError
from dygraph.learn.record import Record
from dygraph.readers.graphs import read_graph
from dygraph.scoring.moral import marginalize
from dygraph.scoring.reference import as_graph, match_nodes


def any_graph(graph: Any, names: list[Name] | None = None, unused: Iterable[Name] = ()) -> nx.Graph:
    """An undirected graph from a result, a file, or whatever `as_graph` takes."""
    if isinstance(graph, str | os.PathLike):
        graph = read_graph(graph, [*(names or ()), *unused])
    return as_graph(graph.graph if isinstance(graph, Record) else graph, names)


def reference_for(reference: Any, names: list[Name], unused: Iterable[Name] = ()) -> nx.Graph:
    """The undirected reference on exactly `names`; columns left out of the run are summed over."""
    return marginalize(match_nodes(any_graph(reference, names, unused), names, list(unused)), names)


def graph_and_reference(graph: Any, reference: Any) -> tuple[nx.Graph, nx.Graph]:
    unused = graph.unused_columns if isinstance(graph, Record) else ()
    graph = graph.graph if isinstance(graph, Record) else graph
    if not isinstance(graph, nx.Graph):
        raise DygraphError(f"expected a networkx graph or a result; got {type(graph).__name__}")
    return as_graph(graph), reference_for(reference, list(graph), unused)
