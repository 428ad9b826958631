"""Formats whose columns have types and labels: Parquet, SPSS and Stata."""

from __future__ import annotations

import shutil
import tempfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from dygraph._runtime.types import Name
from dygraph.data.columns import Column, Typed, factorize
from dygraph.data.frames import Frame
from dygraph.data.spelling import fold, meaning
from dygraph.errors import require
from dygraph.readers.cells import Dialect, read_column
from dygraph.readers.streams import parsing


def read_parquet(stream: IO[bytes], keep_na: bool) -> Frame:
    require("pyarrow", "parquet", "reading Parquet files")
    with parsing("Parquet"):
        frame = pd.read_parquet(stream)
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None:
            values = frame.index.get_level_values(level)
            if name not in frame.columns:
                frame.insert(0, name, values)
            elif not pd.Index(frame[name]).equals(values):
                frame.insert(0, f"{name} (index)", values)
    return Frame([_column(name, values, keep_na) for name, values in frame.items()])


def read_labelled(stream: IO[bytes], kind: str, keep_na: bool, encoding: str | None) -> Frame:
    """SPSS or Stata. Codes that the file declares missing are missing."""
    title = "SPSS" if kind == "spss" else "Stata"
    library = require("pyreadstat", kind, f"reading {title} files")

    def decoded(value: Any) -> Any:
        """The library knows encodings by other names, so it hands over the bytes as Latin-1."""
        if encoding is None or not isinstance(value, str):
            return value
        return value.encode("latin-1").decode(encoding)

    with tempfile.TemporaryDirectory() as folder, parsing(title):
        path = Path(folder, "data")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        read = library.read_sav if kind == "spss" else library.read_dta
        frame, about = read(str(path), encoding=encoding and "ISO-8859-1")
        columns = []
        for name, values in frame.items():
            if encoding and not pd.api.types.is_numeric_dtype(values):
                values = values.map(decoded)
            labels = about.variable_value_labels.get(name, {})
            labels = {decoded(code): decoded(label) for code, label in labels.items()}
            columns.append(_column(decoded(name), values, keep_na, labels))
    return Frame(columns)


def _column(
    name: Name, values: pd.Series, keep_na: bool, value_labels: Mapping[Any, str] | None = None
) -> Column:
    column = factorize(name, values)
    if value_labels:
        return _labelled(column, value_labels)
    if column.fault or not all(isinstance(label, str) for label in column.labels):
        return column
    tidy = read_column(name, column.codes, column.labels, Dialect(keep_na, "."))
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return tidy
    place = {meaning(text, "."): at for at, text in enumerate(column.labels)}
    places = [place.get(meaning(str(label), "."), 0) for label in tidy.labels]
    ranks = dict(zip(tidy.labels, places, strict=True)) if column.ranks else None
    return replace(tidy, ranks=ranks, listed=True).keeping(
        sorted(range(len(places)), key=places.__getitem__)
    )


def _labelled(column: Column, value_labels: Mapping[Any, str]) -> Column:
    """Different codes stay different levels, even under one label. Either names the level."""
    codes = column.labels
    texts = [str(value_labels.get(code) or code).strip() for code in codes]
    uses = Counter(map(fold, texts))
    pairs = list(zip(texts, codes, strict=True))
    labels = [text if uses[fold(text)] == 1 else f"{text} ({code})" for text, code in pairs]
    aliases = [[meaning(str(name), ".") for name in pair] for pair in pairs]
    typed = Typed([meaning(label, ".") for label in labels], aliases, ".")
    ranks = dict(zip(labels, codes, strict=True)) if column.numeric else None
    return replace(column, labels=labels, typed=typed, ranks=ranks).keeping(
        [at for at, text in enumerate(texts) if text]
    )
