"""Read a reference graph, and match its nodes to the variables of the data.

A file may hold an edge list, an adjacency matrix, GraphML, GML, BIF or a saved result.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph import datasets
from dygraph.core.spelling import fold, looks_numeric
from dygraph.core.types import Name
from dygraph.errors import DygraphError, listing, notify
from dygraph.io.files import GRID_FORMATS, DataFile, grid_rows, opened, read_file
from dygraph.io.grid.delimited import detect_encoding
from dygraph.io.grid.layout import Row, clean, excerpt, first_table_row
from dygraph.io.stored import read_result
from dygraph.io.streams import FilePath, parsing
from dygraph.results.result import Result
from dygraph.scoring.moral import marginalize
from dygraph.scoring.reference import as_graph, end_columns, match_nodes
from dygraph.scoring.suites.networks import moral_graph, parse_bif

_TRUTH = {"true": 1.0, "false": 0.0, "": 0.0, "-": 0.0, "na": float("nan")}


def read_graph(path: FilePath, known: Sequence[Name] = ()) -> nx.Graph:
    """`known` are the data's variables, which tell a header from an edge and mend spellings."""
    if path == "rochdale" and datasets._is_bundled(path):
        return datasets.load_rochdale_reference()
    suffixes = [suffix.lower() for suffix in Path(path).suffixes[-2:]]
    if suffixes[-1:] == [".json"]:
        return read_result(path).graph
    if is_bif(path):
        return moral_graph(read_bif(path))
    file = DataFile(path)
    with opened(file) as (stream, kind):
        if {".dot", ".gv"} & set(suffixes):
            raise DygraphError("DOT is written but not read; give an edge list, GraphML or GML")
        if {".graphml", ".gml"} & set(suffixes):
            return _read_network(stream, ".gml" in suffixes)
        if kind in GRID_FORMATS:
            with grid_rows(file, stream, kind) as (rows, *_):
                cells = [[clean(cell) for cell in row] for row in rows]
            return _from_cells(cells, known)
    columns = read_file(file).columns
    values = {
        column.name: np.array([*column.labels, None])[column.codes].tolist() for column in columns
    }
    return as_graph(pd.DataFrame(values))


def is_bif(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and ".bif" in Path(str(path).lower()).suffixes[-2:]


def read_bif(path: FilePath) -> Any:
    """A Bayesian network of pgmpy."""
    with opened(DataFile(path)) as (stream, _):
        return parse_bif(_read_text(stream))


def check_readable(path: str) -> None:
    """Refuse a reference that is not there, before the work that it would score."""
    if path == "rochdale" or path == "-":
        return
    if not os.path.exists(path) or os.path.isdir(path) or not os.access(path, os.R_OK):
        raise DygraphError(f"there is no readable file {path!r} for the reference")


def _read_network(stream: IO[bytes], gml: bool) -> nx.Graph:
    with parsing("GML" if gml else "GraphML"):
        if not gml:
            return nx.read_graphml(stream)
        # GML should be ASCII, but editors do not know that.
        return nx.parse_gml(_read_text(stream))


def _read_text(stream: IO[bytes]) -> str:
    encoding = detect_encoding(stream)
    stream.seek(0)
    return stream.read().decode(encoding)


class _Speller:
    """Find the variable that a cell names, despite its case or a spreadsheet guard."""

    def __init__(self, known: Sequence[Name]):
        self.exact = {clean(str(name)): name for name in known}
        folded = pd.Series([fold(text) for text in self.exact], dtype=object)
        alone = ~folded.duplicated(keep=False)
        self.loose = {
            key: name
            for key, name, ok in zip(folded, self.exact.values(), alone, strict=True)
            if ok
        }

    def find(self, cell: str) -> Name | None:
        for text in (cell, re.sub(r"^'(?=[=+\-@])|(?<=\d)\.0+$", "", cell)):
            if (name := self.exact.get(text, self.loose.get(fold(text)))) is not None:
                return name
        return None

    def __call__(self, cell: str) -> Name:
        name = self.find(cell)
        return cell if name is None else name


def _from_cells(cells: list[Row], known: Sequence[Name]) -> nx.Graph:
    spell = _Speller(known)
    top = next((number for number, row in enumerate(cells[:50]) if end_columns(row)), None)
    top = first_table_row(cells) if top is None else top
    if title := [excerpt(row) for row in cells[:top] if any(row)]:
        notify(f"skipped above the reference: {listing(title, 3)}")
    width = max(map(len, cells[top:]))
    lines = {number + 1: row for number, row in enumerate(cells) if number >= top and any(row)}
    if (
        len(lines) > 1
        and len(cells[top]) == width - 1
        and all(len(row) == width and row[-1] for row in list(lines.values())[1:])
    ):
        lines[top + 1] = ["", *cells[top]]  # R's write.table gives row names no heading
    used = [
        column
        for column in range(width)
        if any(column < len(row) and row[column] for row in lines.values())
    ]
    lines = {
        line: [row[column] if column < len(row) else "" for column in used]
        for line, row in lines.items()
    }
    matrix = None if end_columns(lines[top + 1]) else _matrix(list(lines.values()), spell)
    return _edge_list(lines, spell) if matrix is None else as_graph(matrix, known or None)


def _matrix(rows: list[Row], spell: _Speller) -> pd.DataFrame | list[list[float]] | None:
    """A square of numbers with both, only column, or no labels; otherwise None."""
    head, *body = rows
    width = len(head)
    labelled = len(set(head[1:])) == width - 1 and (width > 3 or not looks_numeric(head[0]))
    if (
        labelled
        and len(body) == width - 1
        and sorted(map(fold, head[1:])) == sorted(fold(row[0]) for row in body)
    ):
        values = _numbers([row[1:] for row in body])
        index = [spell(row[0]) for row in body]
        columns = [spell(cell) for cell in head[1:]]
    elif len(body) == width and (width > 2 or not looks_numeric(head[0])):
        values = _numbers(body)
        columns = [spell(cell) for cell in head]
        index = columns
    else:
        return _numbers(rows) if len(rows) == width > 3 else None
    return None if values is None else pd.DataFrame(values, index=index, columns=columns)


def _numbers(rows: list[Row]) -> list[list[float]] | None:
    try:
        return [[float(_TRUTH.get(fold(c), c.replace(",", "."))) for c in row] for row in rows]
    except ValueError:
        return None


def _is_mostly_marks(rows: list[Row], skip: int, spell: _Speller) -> bool:
    """Whether three columns or more hold mostly 0 and 1, which name no nodes."""
    cells = [cell for row in rows for cell in row[skip:] if cell]
    marks = sum(cell in ("0", "1") and spell.find(cell) is None for cell in cells)
    return bool(spell.exact) and len(cells) >= 3 * len(rows) - 2 and marks > 0.6 * len(cells) > 0


def _edge_list(lines: dict[int, Row], spell: _Speller) -> nx.Graph:
    head = next(iter(lines.values()))
    if len(head) < 2:
        raise DygraphError("an edge list needs two columns, such as source and target")
    skip = int(not head[0] and len(head) > 2)  # row names
    ends = end_columns(head)
    if ends is None and not skip and not spell.exact:
        raise DygraphError(f"the first row, {listing(head)}, must name columns source and target")
    is_header = ends is not None or skip or all(spell.find(cell) is None for cell in head[:2])
    if is_header and ends is None:
        notify(f"the reference's first row, {listing(head)}, is read as its header")
    first, second = ends or (skip, skip + 1)
    if ends is None and _is_mostly_marks(list(lines.values())[1:], skip, spell):
        raise DygraphError(
            "it looks like an adjacency matrix, but is not a square of numbers whose rows and "
            "columns have the same names"
        )
    edges = []
    for line, row in lines.items():
        if is_header and row == head:
            continue
        if row[first] and row[second]:
            edges.append((spell(row[first]), spell(row[second])))
        elif line == max(lines) and spell.find(row[first] or row[second]) is None:
            notify(f"skipped below the reference: {excerpt(row)!r}")
        else:
            raise DygraphError(f"line {line} has no edge between two nodes: {listing(row)}")
    weights = [column for column, name in enumerate(head) if is_header and fold(name) == "weight"]
    if any(
        re.fullmatch(r"0([.,]0*)?", row[column]) for column in weights for row in lines.values()
    ):
        notify("the reference lists edges of weight 0; every listed pair counts as an edge")
    return as_graph(pd.DataFrame(edges, columns=["source", "target"], dtype=object))


def any_graph(graph: Any, names: list[Name] | None = None, unused: Iterable[Name] = ()) -> nx.Graph:
    """An undirected graph from a result, a file, or whatever `as_graph` takes."""
    if isinstance(graph, str | os.PathLike):
        graph = read_graph(graph, [*(names or ()), *unused])
    return as_graph(graph.graph if isinstance(graph, Result) else graph, names)


def reference_for(reference: Any, names: list[Name], unused: Iterable[Name] = ()) -> nx.Graph:
    """The undirected reference on exactly `names`; columns left out of the run are summed over."""
    return marginalize(match_nodes(any_graph(reference, names, unused), names, list(unused)), names)


def graph_and_reference(graph: Any, reference: Any) -> tuple[nx.Graph, nx.Graph]:
    unused = graph.unused_columns if isinstance(graph, Result) else ()
    graph = graph.graph if isinstance(graph, Result) else graph
    if not isinstance(graph, nx.Graph):
        raise DygraphError(f"expected a networkx graph or a result; got {type(graph).__name__}")
    return as_graph(graph), reference_for(reference, list(graph), unused)
