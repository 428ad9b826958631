"""SPSS, Stata and SAS, through pyreadstat."""

from __future__ import annotations

import shutil
import tempfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from dygraph.core.limits import SCALE_POINTS
from dygraph.errors import DygraphError, argument, require
from dygraph.io.grid.cells import Dialect
from dygraph.io.streams import parsing, windows_text
from dygraph.io.typed.columns import typed_column
from dygraph.survey.frames import Frame

_XPORT_RECORD = 80  # bytes
_LEAST_ITEMS = 3
_BARE_CODES = "the file declares it nominal, so its codes have no order unless you give one"
_READERS = {
    "spss": ("SPSS", "read_sav"),
    "spss portable": ("SPSS portable (.por)", "read_por"),
    "stata": ("Stata", "read_dta"),
    "sas": ("SAS", "read_sas7bdat"),
    "sas transport": ("SAS transport", "read_xport"),
}


def read_labelled(stream: IO[bytes], kind: str, dialect: Dialect, encoding: str | None) -> Frame:
    """Codes that the file declares missing are missing."""
    title, function = _READERS[kind]
    extra = "stata" if kind == "stata" else "spss"
    read = getattr(require("pyreadstat", extra, f"reading {title} files"), function)
    if encoding and kind == "spss portable":
        raise DygraphError(f"an {title} file has its own alphabet; omit {argument('encoding')}")

    unmarked = kind == "stata" and _names_no_encoding(stream)

    def decoded(value: Any) -> Any:
        """The library knows encodings by other names, so it hands over the bytes as Latin-1."""
        if not isinstance(value, str):
            return value
        if encoding is None:
            return _as_utf8(value) if unmarked else value
        return value.encode("latin-1").decode(encoding)

    with tempfile.TemporaryDirectory() as folder, parsing(title):
        path = Path(folder, "data")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        _refuse_cut(path, kind)
        as_bytes = {"encoding": "ISO-8859-1"} if encoding or unmarked else {}
        frame, about = read(str(path), **as_bytes)
        measures = about.variable_measure
        nominal = {name for name, measure in measures.items() if measure == "nominal"}
        if not dialect.verbatim and "ordinal" not in measures.values():
            nominal = _truly_nominal(frame, nominal, about.variable_value_labels)
        columns = []
        for name, values in frame.items():
            if (encoding or unmarked) and about.readstat_variable_types[name] == "string":
                values = values.map(decoded)
            if dialect.verbatim and about.readstat_variable_types[name] == "string":
                values = values.mask(values == "")  # these formats have no other missing text
            stored = about.variable_value_labels.get(name, {})
            labels = {decoded(code): decoded(label) for code, label in stored.items()}
            column = typed_column(decoded(name), values, dialect, labels)
            question = decoded(about.column_names_to_labels.get(name))
            if name in nominal and column.numeric and len(column.labels) > 2:
                column = replace(column, remarks=(_BARE_CODES,))
            columns.append(replace(column, question=question, nominal=name in nominal))
    return Frame(columns)


def _refuse_cut(path: Path, kind: str) -> None:
    """The library would read what is left of these, without their last rows or their labels."""
    size = path.stat().st_size
    with path.open("rb") as file:
        is_tagged = file.read(11) == b"<stata_dta>"
        file.seek(max(size - 80, 0))
        is_closed = b"</stata_dta>" in file.read()
    if (is_tagged and not is_closed) or (kind == "sas transport" and size % _XPORT_RECORD):
        raise DygraphError("the file is cut short; copy or download it again")


def _names_no_encoding(stream: IO[bytes]) -> bool:
    """Stata's files before release 14, whose format is 118, are in their writer's encoding."""
    start = stream.read(40)
    stream.seek(0)
    return not start.startswith(b"<stata_dta>") or b"<release>117" in start


def _as_utf8(text: str) -> str:
    """From bytes that were read as Latin-1. R writes UTF-8, and Stata mostly Windows-1252."""
    raw = text.encode("latin-1")
    try:
        return raw.decode()
    except UnicodeError:
        return windows_text(raw)


def _truly_nominal(
    frame: pd.DataFrame, nominal: set[str], labels: Mapping[str, Mapping[Any, str]]
) -> set[str]:
    """SPSS calls any few numbers nominal until it is told otherwise.

    Unless someone has set the measures, as an ordinal variable shows, bare numbers therefore keep
    their order where they look like amounts, or like the items of one rating scale. So does a
    scale with only its ends labelled.
    """
    values = {name: set(frame[name].dropna()) for name in nominal}
    labelled = {name for name in nominal if values[name] <= set(labels.get(name, ()))}
    bare = [name for name in nominal - labelled if name not in labels]
    ranges = {name: (min(values[name]), max(values[name])) for name in bare}
    items = Counter(ranges.values())
    return labelled | {
        name
        for name in bare
        if len(values[name]) <= SCALE_POINTS and items[ranges[name]] < _LEAST_ITEMS
    }
