"""Read a saved result: check what it holds, and make a `Result` of it."""

from __future__ import annotations

import os
import sys
from itertools import starmap
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.dataset import check_distinct
from dygraph.core.limits import MAX_VARIABLES
from dygraph.core.types import Array, Floats, Name
from dygraph.errors import NOTICE_KINDS, Notice
from dygraph.io.stored.document import (
    Document,
    Maybe,
    Shape,
    amount,
    between,
    check,
    flag,
    hashable,
    label,
    number,
    one_of,
    or_null,
    share,
    stored_document,
    text,
    whole,
)
from dygraph.io.stored.versions import FORMAT_VERSION, up_to_date
from dygraph.results.links.meanings import BASES, Meaning, Meanings, Shares
from dygraph.results.odds_ratios import COLUMNS as ODDS_COLUMNS
from dygraph.results.result import (
    EDGE_COLUMNS,
    NODE_ROWS,
    PAIR_MATRICES,
    VARIABLE_COLUMNS,
    Details,
    Result,
    pair_table,
    variable_table,
)
from dygraph.survey.codebook.entries import HEADINGS

FORMAT = "dygraph-result"


# Whatever a summary, table or figure computes with has a line here. Other keys pass as they are.
_SETTINGS: dict[str, Shape] = {
    "alpha": share,
    "prior": lambda value: text(value) or amount(value),
    "merge": label,
    "refine": flag,
    "weigh": flag,
    "fdr": or_null(share),
    "edge_penalty": between(-sys.float_info.max, sys.float_info.max),
    "required": [[label]],
    "forbidden": [[label]],
    "weights": or_null(label),
    "bootstrap": whole,
    "random_state": or_null(whole),
    "screen": flag,
    "guess": flag,
    "negligible": share,
}
_INFO: dict[str, Shape] = {
    "rows": amount,
    "complete_rows": amount,
    "dropped_rows": amount,
    "search": text,
    "k": whole,
    "max_cells": or_null(amount),
    "visited": amount,
    "skipped": amount,
}
_LATER_INFO: dict[str, Shape] = {  # which older results lack
    "effective_rows": amount,
    "refined_edges": amount,
    "cautions": whole,
    "clusters": amount,
    "strata": amount,
    "copied_rows": amount,
    "straight_rows": amount,
    "absent_size": share,
    "detectable_size": share,
    "response_style": {"items": whole, "ends": Maybe(share), "middle": Maybe(share)},
}
_VARIABLE: dict[str, Shape] = {
    "variable": label,
    "levels": [or_null(label)],
    "baseline": or_null(label),
    "missing": amount,
    "kind": one_of("constant", "binary", "ordered", "unordered"),
    "scores": Maybe([number]),
    "label": text,
    "short": text,
    "group": or_null(text),
}
_EDGE: dict[str, Shape] = {
    **{name: number if column.kind is float else text for name, column in EDGE_COLUMNS.items()},
    "source": label,
    "target": label,
    "support": share,
    "strength": amount,
    "stability": share,
    "probability": share,
}
_PAIRS: dict[str, Shape] = {
    **{name: Maybe([or_null(number)]) for name in PAIR_MATRICES},
    "probability": [share],
    "association": [or_null(number)],
    "verdict": [one_of(-1, 0, 1, 2)],
}
_SHARES = Maybe({"basis": one_of(*BASES), "shares": [or_null(share)], "people": Maybe([amount])})
_EDGE_MEANING: dict[str, Shape] = {
    "given": whole,
    "answer": whole,
    "meaning": text,
    "forward": _SHARES,
    "backward": _SHARES,
}
_LINKS = Maybe({"levels": [[whole]], "steps": [whole], "edges": [_EDGE_MEANING]})
_ODDS_RATIOS: dict[str, Shape] = {
    **{name: [label] for name in ODDS_COLUMNS[:4]},
    **{name: [or_null(lambda value: value == "inf" or amount(value))] for name in ODDS_COLUMNS[4:]},
}
_RESULT: dict[str, Shape] = {
    "settings": _SETTINGS,
    "info": _INFO,
    "notes": [text],
    "note_kinds": [one_of(*NOTICE_KINDS)],
    "variables": [_VARIABLE],
    "unused_columns": [or_null(label)],
    "roles": [[or_null(label)]],
    "edges": [{}],
    "products": [[whole]],
    "merged_edges": [{}],
    "support": [[amount]],
    "stability": Maybe([[amount]]),
    "pairs": Maybe(_PAIRS),
    "nodes": Maybe([[or_null(number)]]),
    "node_columns": {},
    "tables": {
        "codebook": Maybe({heading: [text] for heading in HEADINGS}),
        "odds_ratios": Maybe(_ODDS_RATIOS),
    },
}


def read_result(path: str | os.PathLike[str]) -> Result:
    with stored_document(path, FORMAT, FORMAT_VERSION) as stored:
        document = up_to_date(stored)
        check(document, _RESULT)
        _check_agreement(document)
        return _restore(document)


def _check_agreement(document: Document) -> None:
    """Refuse parts that contradict each other."""
    settings = document["settings"]
    info = document["info"]
    check(info, {key: shape for key, shape in _LATER_INFO.items() if key in info}, "/info")
    if settings["weights"] is not None:
        check(info, {"effective_rows": amount}, "/info")
    if info["search"] == "neighbours":
        check(info, {"max_cells": amount}, "/info")
    for key, setting in (("pairs", "weigh"), ("nodes", "weigh"), ("stability", "bootstrap")):
        if (document[key] is not None) != bool(settings[setting]):
            raise ValueError(f"/{key} does not go with the setting {setting!r}")
    if "odds_ratios" in document["tables"]:
        outcome = one_of(*(row["variable"] for row in document["variables"]))
        check(settings, {"outcome": outcome, "outcome_reference": label}, "/settings")
        if list(document["tables"]["odds_ratios"]) != list(ODDS_COLUMNS):
            raise ValueError("/tables/odds_ratios has other columns than it should")
    if settings["weigh"] and not settings["refine"]:
        raise ValueError("it was weighed but not refined")
    if not 2 <= len(document["variables"]) <= MAX_VARIABLES:
        raise ValueError(f"it has {len(document['variables']):,} variables")
    for row in document["variables"]:
        if row["scores"] is not None and len(row["scores"]) != len(row["levels"]):
            raise ValueError(f"the scores of {row['variable']!r} do not match its levels")
    if not all(text(role) and text(reason) for _, role, reason in document["roles"]):
        raise ValueError("/roles must hold a role and a reason for each column")


def _restore(document: Document) -> Result:
    rows = [[hashable(row[key]) for key in VARIABLE_COLUMNS] for row in document["variables"]]
    variables = variable_table(rows)
    names = variables["variable"].tolist()
    check_distinct(names, "variables")
    check_distinct(variables["short"].tolist(), "short names")
    stability = document["stability"]
    pairs = document["pairs"]
    by_pair = {} if pairs is None else _pair_matrices(len(names), pairs)
    probability = None if pairs is None else pair_table(names, by_pair.pop("probability"))
    details = Details(
        roles={name: (role, reason) for name, role, reason in hashable(document["roles"])},
        tables={name: _table(name, columns) for name, columns in document["tables"].items()},
        meanings=read_links(document.get("links"), variables),
    )
    details.by_pair = by_pair
    details.products = [[names[place] for place in term] for term in document["products"]]
    details.by_node = _node_vectors(len(names), document)
    return Result(
        graph=_graph(names, document["edges"], weighed=pairs is not None),
        merged_graph=_graph(names, document["merged_edges"], weighed=False),
        support=_sparse_table(names, document["support"]),
        stability=None if stability is None else _sparse_table(names, stability),
        probability=probability,
        variables=variables,
        unused_columns=hashable(document["unused_columns"]),
        settings={name: hashable(value) for name, value in document["settings"].items()},
        info=dict(document["info"]),
        notes=tuple(starmap(Notice, zip(document["notes"], document["note_kinds"], strict=True))),
        _details=details,
    )


def _graph(names: list[Name], edges: list[Document], *, weighed: bool) -> nx.Graph:
    graph = nx.empty_graph(names)
    for edge in edges:
        needed = ["source", "target", *edge]
        if weighed:
            needed += ["probability", "strength"]
        if "association" in edge:
            needed += ["association_low", "association_high"]
        check(edge, {key: _EDGE.get(key, label) for key in needed}, "an edge's ")
        values = dict(edge)
        source = hashable(values.pop("source"))
        target = hashable(values.pop("target"))
        if source == target or source not in graph or target not in graph:
            raise ValueError(f"no edge can join {source!r} and {target!r}")
        graph.add_edges_from([(source, target, values)])
    return graph


def _pair_matrices(size: int, pairs: Document) -> dict[str, Array]:
    """Each from the rows of its upper triangle."""
    first, second = np.triu_indices(size, 1)
    matrices = {}
    for name in ("probability", *PAIR_MATRICES):
        if pairs.get(name) is None:
            continue
        if len(pairs[name]) != len(first):
            raise ValueError(f"/pairs/{name} must have {len(first):,} values")
        matrix = np.zeros((size, size), np.int8 if name == "verdict" else float)
        matrix[first, second] = np.array(pairs[name], matrix.dtype)
        matrices[name] = matrix + matrix.T
    return matrices


def _node_vectors(size: int, document: Document) -> dict[str, Floats]:
    columns = dict(document["node_columns"])
    check(columns, {name: [or_null(number)] for name in columns}, "/node_columns")
    if document["nodes"] is not None:
        columns = dict(zip(NODE_ROWS, document["nodes"], strict=True)) | columns
    return {name: np.array(values, float).reshape(size) for name, values in columns.items()}


def _sparse_table(names: list[Name], pairs: list[list[Any]]) -> pd.DataFrame:
    values = np.zeros((len(names), len(names)))
    for first, second, value in pairs:
        values[first, second] = value
        values[second, first] = value
    return pair_table(names, values)


def _table(name: str, columns: Document) -> pd.DataFrame:
    check(columns, {key: [or_null(label)] for key in columns}, f"/tables/{name}")
    return pd.DataFrame({key: list(hashable(values)) for key, values in columns.items()})


def read_links(links: Document | None, variables: pd.DataFrame) -> Meanings:
    check(links, _LINKS, "/links")
    meanings = Meanings()
    if links is None:
        return meanings
    names = variables["variable"].tolist()
    by_variable = zip(names, variables["levels"], links["levels"], links["steps"], strict=True)
    for name, labels, places, steps in by_variable:
        meanings.levels[name] = tuple(labels[at] for at in places)
        meanings.steps[name] = min(steps, len(places))
    for edge in links["edges"]:
        given = names[edge["given"]]
        answer = names[edge["answer"]]
        meanings.sentences[frozenset((given, answer))] = Meaning(given, answer, edge["meaning"])
        for key, ends in (("forward", (given, answer)), ("backward", (answer, given))):
            if stored := edge.get(key):
                shape = [len(meanings.levels[end]) for end in ends]
                table = np.array(stored["shares"], float).reshape(shape)
                people = stored.get("people")
                if people is not None:
                    people = np.array(people, float).reshape(shape[0])
                meanings.tables[ends] = Shares(table, stored["basis"], people)
                meanings.by_stratum[ends] = {
                    str(words): np.array(shares, float).reshape(shape)
                    for words, shares in stored.get("strata", ())
                }
    return meanings
