"""Take a reference graph in any of its forms, and match its nodes with the data's."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import sparray, spmatrix

from dygraph.core.types import Array, Floats, Name
from dygraph.errors import DygraphError, listing, notify
from dygraph.model.network import undirected
from dygraph.results.result import Result

# An edge list or an adjacency matrix may be a data frame, an array or nested lists. `as_graph`
# takes these and a networkx graph; `dygraph.io.graphs.any_graph` adds results and files.
EdgesOrMatrix: TypeAlias = pd.DataFrame | Array | sparray | spmatrix | Iterable[Iterable[Any]]
GraphLike: TypeAlias = nx.Graph | EdgesOrMatrix | Result | str | os.PathLike[str]

_END_NAMES = (("source", "target"), ("from", "to"), ("node1", "node2"), ("var1", "var2"))


def end_columns(columns: Sequence[object]) -> tuple[int, int] | None:
    """Where an edge list's two ends are, if its columns have one of the usual names."""
    plain = [str(name).strip().casefold() for name in columns]
    for first, second in _END_NAMES:
        if first in plain and second in plain:
            return plain.index(first), plain.index(second)
    return None


def as_graph(reference: object, order: Sequence[Name] | None = None) -> nx.Graph:
    """An undirected graph. A matrix without labels follows `order`, or is numbered from 0."""
    if hasattr(reference, "toarray"):
        reference = reference.toarray()
    if isinstance(reference, nx.Graph):
        graph = reference
    elif isinstance(reference, pd.DataFrame):
        graph = _from_frame(reference)
    elif isinstance(reference, Iterable) and not isinstance(reference, str | bytes | Mapping):
        is_array = isinstance(reference, np.ndarray)
        rows = np.asarray(reference).tolist() if is_array else list(reference)
        if _is_matrix(rows):
            names = range(len(rows)) if order is None else order
            graph = _from_matrix(np.array(rows, dtype=float), names)
        else:
            graph = _from_edges(rows)
    else:
        raise DygraphError(
            "a reference must be a networkx graph, an edge list or an adjacency matrix; "
            f"got {type(reference).__name__}"
        )
    return undirected(graph)


def _is_matrix(rows: list[Any]) -> bool:
    if not rows or not all(
        isinstance(row, Sequence | np.ndarray) and len(row) == len(rows) for row in rows
    ):
        return False
    if not all(isinstance(value, int | float | np.number | np.bool_) for value in rows[0]):
        return False
    # Two edges between numbered nodes are square too.
    return len(rows) != 2 or (rows[0][0] == rows[1][1] == 0 and max(*rows[0], *rows[1]) <= 1)


def _from_frame(frame: pd.DataFrame) -> nx.Graph:
    names = [str(name) for name in frame.columns]
    square = frame.shape[0] == frame.shape[1]
    numeric = all(pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes)
    ends = end_columns(names)
    if square and numeric and sorted(map(str, frame.index)) == sorted(names):
        return _from_matrix(
            frame.rename(index=str).loc[names].to_numpy(float), frame.columns.tolist()
        )
    if ends is None and square and numeric and len(frame) > 2:
        if not isinstance(frame.index, pd.RangeIndex):
            odd = set(map(str, frame.index)) ^ set(names)
            raise DygraphError(f"the matrix's rows and columns differ in {listing(sorted(odd))}")
        return _from_matrix(frame.to_numpy(float), frame.columns.tolist())
    if frame.shape[1] < 2:
        raise DygraphError("an edge list needs two columns, such as source and target")
    first, second = (frame.iloc[:, column].tolist() for column in ends or (0, 1))
    return _from_edges(zip(first, second, strict=True))


def _from_matrix(matrix: Floats, names: Sequence[Name]) -> nx.Graph:
    if len(matrix) != len(names):
        raise DygraphError(
            f"the adjacency matrix has {len(matrix)} rows, but the data have {len(names)} variables"
        )
    if (np.isnan(matrix) & ~np.eye(len(matrix), dtype=np.bool_)).any():
        raise DygraphError("the adjacency matrix has missing entries; write 0 for no edge")
    linked = matrix != 0
    if ((matrix > 0) & (matrix < 1)).any():
        notify("the adjacency matrix has fractions; every entry but 0 counts as an edge")
    directed = not (linked == linked.T).all()
    if directed:
        notify(
            "the adjacency matrix is not symmetric, so it is read as arrows from row to column "
            "and moralized; fill in both triangles if it is undirected"
        )
    graph = nx.empty_graph(list(names), nx.DiGraph if directed else nx.Graph)
    graph.add_edges_from((names[row], names[column]) for row, column in np.argwhere(linked))
    return graph


def _from_edges(edges: Iterable[object]) -> nx.Graph:
    graph = nx.Graph(from_edge_list=True)
    for edge in edges:
        ends = [] if isinstance(edge, str) or not isinstance(edge, Iterable) else list(edge)[:2]
        if len(ends) < 2 or not all(isinstance(end, Name) and pd.notna(end) for end in ends):
            raise DygraphError(f"each edge of the reference needs two nodes; got {edge!r}")
        graph.add_edge(*ends)
    return graph


def match_nodes(graph: nx.Graph, names: Sequence[Name], unused: Sequence[Name] = ()) -> nx.Graph:
    """Spell the nodes as the data do. `unused` columns may stay, to be marginalized out."""
    known: dict[Name, Name] = {str(name): name for name in (*unused, *names)}
    known |= {name: name for name in (*unused, *names)}
    spelling = {node: known.get(node, known.get(str(node))) for node in graph}
    present = set(spelling.values())
    absent = [name for name in names if name not in present]
    if unknown := [node for node, name in spelling.items() if name is None]:
        others = f"; the data's {listing(absent, 20)} are not in the reference" if absent else ""
        raise DygraphError(
            f"the reference's nodes {listing(unknown, 20)} are not in the data{others}"
        )
    if absent and not graph.graph.get("from_edge_list"):
        notify(f"the reference lacks {listing(absent)}, which count as isolated nodes")
    matched = nx.relabel_nodes(graph, spelling)
    matched.add_nodes_from(absent)
    return matched
