"""The JSON form of a result. docs/data.md describes it; tests/data holds a file of each version."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import dygraph
from dygraph._typing import Name
from dygraph.errors import DygraphError
from dygraph.result import GraphResult, pair_table, variable_table

FORMAT = "dygraph-result"
FORMAT_VERSION = 1


def _plain(value: Any) -> Any:
    """Numbers, text and lists of them stay; any other label, such as a date, becomes its text."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, Mapping):  # JSON's keys are text, but names need not be
        return {"by_variable": _plain(list(value.items()))}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or value is None or isinstance(value, str | int) else str(value)


def _hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return dict(_hashable(value["by_variable"]))
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _edges(graph: nx.Graph) -> list[dict[str, Any]]:
    return [
        {"source": _plain(a), "target": _plain(b)} | own for a, b, own in graph.edges(data=True)
    ]


def _pairs(table: pd.DataFrame | None) -> list[list[Any]] | None:
    if table is None:
        return None
    values = table.to_numpy()
    return [[a, b, float(values[a, b])] for a, b in np.argwhere(np.triu(values)).tolist()]


def to_json(result: GraphResult) -> bytes:
    variables = result.variables.to_dict("records")
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "dygraph_version": dygraph.__version__,
        "settings": {name: _plain(value) for name, value in result.settings.items()},
        "info": result.info,
        "notes": result.notes,
        "variables": [{key: _plain(value) for key, value in row.items()} for row in variables],
        "unused_columns": _plain(result.unused_columns),
        "edges": _edges(result.graph),
        "merged_edges": _edges(result.merged_graph),
        "support": _pairs(result.support),
        "stability": _pairs(result.stability),
    }
    parts = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode()


def load_result(path: str | os.PathLike[str]) -> GraphResult:
    """Read a result that was saved as JSON.

    The file holds no observations, so `marginal`, `marginals`, `explain` and `score_marginals`
    are refused on what this returns.
    """
    shown = repr(os.fspath(path))
    try:
        with open(os.path.expanduser(path), "rb") as file:
            document = json.load(file)
    except OSError as error:
        raise DygraphError(f"cannot read {shown}: {error.strerror}") from None
    except ValueError as error:
        raise DygraphError(f"{shown} is not JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DygraphError(f"{shown} is not a result saved by dygraph")
    if document.get("format_version") != FORMAT_VERSION:
        raise DygraphError(
            f"{shown} has format version {document.get('format_version')!r}, and this dygraph "
            f"reads version {FORMAT_VERSION}; upgrade dygraph"
        )
    try:
        return _restore(document)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DygraphError(f"{shown} is damaged: {type(error).__name__} {error}") from None


def _restore(document: dict[str, Any]) -> GraphResult:
    fields = ("variable", "levels", "baseline", "missing")
    variables = variable_table(
        [[_hashable(row[key]) for key in fields] for row in document["variables"]]
    )
    names = variables["variable"].tolist()
    stability = document["stability"]
    return GraphResult(
        graph=_graph(names, document["edges"]),
        merged_graph=_graph(names, document["merged_edges"]),
        support=_table(names, document["support"]),
        stability=None if stability is None else _table(names, stability),
        variables=variables,
        unused_columns=_hashable(document["unused_columns"]),
        settings={name: _hashable(value) for name, value in document["settings"].items()},
        info=dict(document["info"]),
        notes=tuple(document["notes"]),
    )


def _graph(names: list[Name], edges: list[dict[str, Any]]) -> nx.Graph:
    graph = nx.empty_graph(names)
    for edge in map(dict, edges):
        graph.add_edge(_hashable(edge.pop("source")), _hashable(edge.pop("target")), **edge)
    if len(graph) != len(names):
        raise ValueError("an edge names an unknown variable")
    return graph


def _table(names: list[Name], pairs: list[list[Any]]) -> pd.DataFrame:
    values = np.zeros((len(names), len(names)))
    for first, second, value in pairs:
        values[first, second] = values[second, first] = value
    return pair_table(names, values)
