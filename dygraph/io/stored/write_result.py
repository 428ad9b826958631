"""Write a result as JSON, in the latest version.

Positions refer to "variables", and undefined numbers are null. The keys are:
- format, format_version, dygraph_version: "dygraph-result", 4, and the release that wrote it.
- settings: the options. A mapping is stored as {"by_variable": [[name, value], ...]}.
- info, notes, note_kinds: the run's counts, and the notices with their kinds.
- variables: each one's name, levels, baseline, missing count, kind, scores, label, short name and
  group. Labels other than text, numbers and tuples of them are stored as text.
- unused_columns, roles: each other column's name, role and the reason.
- edges, merged_edges: objects with the source, the target and the evidence.
- products: the terms of three variables, by position.
- support, stability: [i, j, value] for each pair that is not 0.
- pairs: lists of probability, verdict, association and association_error, along the rows of the
  upper triangle. A verdict is 2 for required, 1 for present, 0 for undecided and -1 for absent.
- nodes, node_columns: the limits of strength, predictability, and any further columns that cannot
  be computed from the edges.
- links: each variable's levels in the order of its scale, and how many steps form that scale. For
  each edge it has the sentence, and the shares forward and backward with their basis and people.
- tables: the codebook and any odds ratios, each as a list for each column. Infinity is "inf".
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core import VERSION
from dygraph.core.types import Array, Name
from dygraph.io.stored import FORMAT, FORMAT_VERSION
from dygraph.results.links.meanings import Meanings
from dygraph.results.result import NODE_ROWS, Result


def plain(value: Any) -> Any:
    """Numbers, text and lists of them stay; any other label, such as a date, becomes its text."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, Mapping):  # JSON's keys are text, but names need not be
        return {"by_variable": plain(list(value.items()))}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or value is None or isinstance(value, str | int) else str(value)


def _edges(graph: nx.Graph) -> list[dict[str, Any]]:
    return [
        {"source": plain(a), "target": plain(b)} | values for a, b, values in graph.edges(data=True)
    ]


def _pairs(table: pd.DataFrame | None) -> list[list[Any]] | None:
    if table is None:
        return None
    values = table.to_numpy()
    return [[a, b, float(values[a, b])] for a, b in np.argwhere(np.triu(values)).tolist()]


def _with_nulls(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _every_pair(result: Result) -> dict[str, list[float | None]] | None:
    if result.probability is None:
        return None
    upper = np.triu_indices(len(result.probability), 1)
    matrices = {"probability": result.probability.to_numpy()} | result._details.by_pair
    return {name: _with_nulls(matrix[upper]) for name, matrix in matrices.items()}


def _by_column(table: pd.DataFrame) -> dict[str, list[object]]:
    with_nulls = table.astype(object).where(table.notna(), None)
    return {name: plain(values) for name, values in with_nulls.to_dict("list").items()}


def to_json(result: Result) -> bytes:
    variables = result.variables.to_dict("records")
    by_node = {name: _with_nulls(values) for name, values in result._node_columns.items()}
    place = {name: at for at, name in enumerate(result.graph)}
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "dygraph_version": VERSION,
        "settings": {name: plain(value) for name, value in result.settings.items()},
        "info": result.info,
        "notes": result.notes,
        "note_kinds": [getattr(note, "kind", "decision") for note in result.notes],
        "variables": [{key: plain(value) for key, value in row.items()} for row in variables],
        "unused_columns": plain(result.unused_columns),
        "roles": plain([(name, *role) for name, role in result._details.roles.items()]),
        "edges": _edges(result.graph),
        "products": [sorted(place[name] for name in term) for term in result._details.products],
        "merged_edges": _edges(result.merged_graph),
        "support": _pairs(result.support),
        "stability": _pairs(result.stability),
        "nodes": None if result.probability is None else [by_node[name] for name in NODE_ROWS],
        "node_columns": {name: values for name, values in by_node.items() if name not in NODE_ROWS},
        "pairs": _every_pair(result),
        "links": stored_links(result),
        "tables": {name: _by_column(table) for name, table in result._details.tables.items()},
    }
    return json_bytes(document)


def json_bytes(document: dict[str, Any]) -> bytes:
    """One line for each key."""
    parts = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode()


def stored_links(result: Result) -> dict[str, Any]:
    """Variables are known by their position, and levels by theirs in `result.variables`."""
    meanings = result._details.meanings
    place = {name: at for at, name in enumerate(result.graph)}
    levels = [
        [labels.index(label) for label in meanings.levels.get(name, ())]
        for name, labels in zip(result.graph, result.variables["levels"], strict=True)
    ]
    edges = []
    for ends in result.graph.edges:
        if meaning := meanings.meaning(*ends):
            edges.append(
                {
                    "given": place[meaning.given],
                    "answer": place[meaning.answer],
                    "meaning": meaning.sentence,
                    "forward": _stored_shares(meanings, meaning.given, meaning.answer),
                    "backward": _stored_shares(meanings, meaning.answer, meaning.given),
                }
            )
    steps = [meanings.steps.get(name, 0) for name in result.graph]
    return {"levels": levels, "steps": steps, "edges": edges}


def _stored_shares(meanings: Meanings, given: Name, answer: Name) -> dict[str, Any] | None:
    shares = meanings.shares(given, answer)
    if shares is None:
        return None
    stored: dict[str, Any] = {"basis": shares.basis, "shares": _rounded(shares.table)}
    if shares.people is not None:
        stored["people"] = _rounded(shares.people)
    if strata := meanings.strata(given, answer):
        stored["strata"] = [[words, _rounded(table)] for words, table in strata.items()]
    return stored


def _rounded(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else float(f"{value:.7g}") for value in values.flat]
