"""A result as the bytes of each output format."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterable

import networkx as nx
import pandas as pd

from dygraph.errors import DygraphError, listing
from dygraph.io.atomic import Location, Source, check_target, write_files
from dygraph.io.stored.write_result import to_json
from dygraph.results.result import Result


def _as_text(value: object) -> object:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe precedes it."""
    if not isinstance(value, str) or re.fullmatch(r"[-+]?[\d.]+", value):
        return value
    return f"'{value}" if re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def spreadsheet_csv(frame: pd.DataFrame, *, index: bool = False) -> bytes:
    safe = frame.rename(index=_as_text, columns=_as_text)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = [_as_text(cell) for cell in safe[name]]
    return safe.to_csv(index=index, lineterminator="\n").encode()


def _network(write: Callable[[nx.Graph, io.BytesIO], None], result: Result) -> bytes:
    buffer = io.BytesIO()
    write(nx.relabel_nodes(result.graph, str), buffer)
    return buffer.getvalue()


def _graphml(result: Result) -> bytes:
    if odd := [n for n in result.graph if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", str(n))]:
        raise DygraphError(
            f"GraphML cannot hold the control characters in {listing(odd)}; rename them"
        )
    return _network(nx.write_graphml_xml, result)


def _dot(result: Result) -> bytes:
    def quoted(value: object) -> str:
        return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'

    # Graphviz reads &amp; and the like in a label as HTML entities.
    labels = {node: f" [label={quoted(str(node).replace('&', '&amp;'))}]" for node in result.graph}
    lines = [f"  {quoted(node)}{label if '&' in label else ''};" for node, label in labels.items()]
    for first, second, values in result.graph.edges(data=True):
        attributes = ", ".join(f"{name}={quoted(value)}" for name, value in values.items())
        lines.append(f"  {quoted(first)} -- {quoted(second)} [{attributes}];")
    return "\n".join(["graph {", *lines, "}\n"]).encode()


ENCODERS: dict[str, Callable[[Result], bytes]] = {
    ".adjacency.csv": lambda result: spreadsheet_csv(result.adjacency, index=True),
    ".csv": lambda result: spreadsheet_csv(result.edges),
    ".json": to_json,
    ".graphml": _graphml,
    ".gml": lambda result: _network(nx.write_gml, result),
    ".dot": _dot,
    ".gv": _dot,
}


def encoder_for(path: Location) -> Callable[[Result], bytes]:
    name = os.path.basename(path).lower()
    for ending, encode in ENCODERS.items():
        if name.endswith(ending) or f".{name}" == ending == ".adjacency.csv":
            return encode
    raise DygraphError(
        f"cannot tell the format of {os.fspath(path)!r}; end it in {listing(ENCODERS)}"
    )


def save_result(result: Result, path: Location, inputs: Iterable[Source]) -> None:
    encode = encoder_for(path)
    check_target(path, inputs)
    write_files({path: encode(result)})
