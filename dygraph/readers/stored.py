"""Read a saved result. docs/data.md describes it; tests/data holds a file of each version."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph.errors import DygraphError
from dygraph.learn.record import VARIABLE_COLUMNS, Record, pair_table, variable_table

FORMAT = "dygraph-result"
FORMAT_VERSION = 2


def hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return dict(hashable(value["by_variable"]))
    return tuple(map(hashable, value)) if isinstance(value, list) else value


@contextmanager
def stored_document(
    path: str | os.PathLike[str], kind: str, latest: int
) -> Iterator[dict[str, Any]]:
    """A saved file's content. Whatever the block fails to find in it makes it a damaged file."""
    shown = repr(os.fspath(path))
    try:
        with open(os.path.expanduser(path), "rb") as file:
            document = json.load(file)
    except OSError as error:
        raise DygraphError(f"cannot read {shown}: {error.strerror}") from None
    except ValueError as error:
        raise DygraphError(f"{shown} is not JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise DygraphError(f"{shown} is not a {kind.removeprefix('dygraph-')} saved by dygraph")
    if document.get("format_version") not in range(1, latest + 1):
        raise DygraphError(
            f"{shown} has format version {document.get('format_version')!r}, and this dygraph "
            f"reads up to version {latest}; upgrade dygraph"
        )
    try:
        yield document
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DygraphError(f"{shown} is damaged: {type(error).__name__} {error}") from None


def read_record(path: str | os.PathLike[str]) -> Record:
    with stored_document(path, FORMAT, FORMAT_VERSION) as document:
        return _restore(_from_version_1(document) if document["format_version"] == 1 else document)


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """It was not weighed, and knew no order."""
    for row in document["variables"]:
        kind = ("constant", "constant", "binary", "unordered")[min(len(row["levels"]), 3)]
        row |= {"kind": kind, "scores": None, "label": str(hashable(row["variable"]))}
    document["settings"] |= {
        "weigh": False,
        "fdr": None,
        "ordered": False,
        "weights": None,
        "strict": False,
    }
    return document | {"pairs": None, "roles": [], "nodes": None}


def _symmetric(size: int, upper: list[Any], dtype: type) -> Array:
    matrix: Array = np.zeros((size, size), dtype)
    first, second = np.triu_indices(size, 1)
    matrix[first, second] = matrix[second, first] = np.array(upper, dtype=dtype)
    return matrix


def _restore(document: dict[str, Any]) -> Record:
    variables = variable_table(
        [[hashable(row[key]) for key in VARIABLE_COLUMNS] for row in document["variables"]]
    )
    names = variables["variable"].tolist()
    stability, pairs = document["stability"], document["pairs"]
    return Record(
        graph=_graph(names, document["edges"]),
        merged_graph=_graph(names, document["merged_edges"]),
        support=_table(names, document["support"]),
        stability=None if stability is None else _table(names, stability),
        variables=variables,
        _by_node=document["nodes"] and np.array(document["nodes"], float).reshape(3, len(names)),
        _roles={name: (role, reason) for name, role, reason in hashable(document["roles"])},
        probability=pairs
        and pair_table(names, _symmetric(len(names), pairs["probability"], float)),
        _association=pairs and _symmetric(len(names), pairs["association"], float),
        _verdicts=pairs and _symmetric(len(names), pairs["verdict"], np.int8),
        unused_columns=hashable(document["unused_columns"]),
        settings={name: hashable(value) for name, value in document["settings"].items()},
        info=dict(document["info"]),
        notes=tuple(document["notes"]),
    )


def _graph(names: list[Name], edges: list[dict[str, Any]]) -> nx.Graph:
    graph = nx.empty_graph(names)
    for edge in map(dict, edges):
        graph.add_edge(hashable(edge.pop("source")), hashable(edge.pop("target")), **edge)
    if len(graph) != len(names):
        raise ValueError("an edge names an unknown variable")
    return graph


def _table(names: list[Name], pairs: list[list[Any]]) -> pd.DataFrame:
    values = np.zeros((len(names), len(names)))
    for first, second, value in pairs:
        values[first, second] = values[second, first] = value
    return pair_table(names, values)
