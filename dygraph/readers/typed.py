"""Formats whose columns have types and labels: Parquet, SPSS, Stata, SAS, R and ARFF."""

from __future__ import annotations

import re
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import arff
import numpy as np
import pandas as pd

from dygraph._runtime.types import Name
from dygraph.data.frame.columns import Column, Typed, factorize
from dygraph.data.frame.frames import Frame
from dygraph.data.frame.spelling import fold, meaning
from dygraph.errors import DygraphError, require
from dygraph.readers.cells import Dialect, read_column
from dygraph.readers.delimited import detect_encoding
from dygraph.readers.streams import parsing

_LABELLED = {
    "spss": ("SPSS", "read_sav"),
    "stata": ("Stata", "read_dta"),
    "sas": ("SAS", "read_sas7bdat"),
    "sas transport": ("SAS transport", "read_xport"),
}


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
    """SPSS, Stata or SAS. Codes that the file declares missing are missing."""
    title, function = _LABELLED[kind]
    library = require(
        "pyreadstat", "stata" if kind == "stata" else "spss", f"reading {title} files"
    )

    def decoded(value: Any) -> Any:
        """The library knows encodings by other names, so it hands over the bytes as Latin-1."""
        if encoding is None or not isinstance(value, str):
            return value
        return value.encode("latin-1").decode(encoding)

    with tempfile.TemporaryDirectory() as folder, parsing(title):
        path = Path(folder, "data")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        frame, about = getattr(library, function)(str(path), encoding=encoding and "ISO-8859-1")
        columns = []
        for name, values in frame.items():
            if encoding and not pd.api.types.is_numeric_dtype(values):
                values = values.map(decoded)
            labels = about.variable_value_labels.get(name, {})
            labels = {decoded(code): decoded(label) for code, label in labels.items()}
            question = decoded(about.column_names_to_labels.get(name))
            columns.append(
                replace(_column(decoded(name), values, keep_na, labels), question=question)
            )
    return Frame(columns)


def read_rds(stream: IO[bytes], keep_na: bool) -> Frame:
    """An R data frame, with its factors and haven's labelled vectors."""
    rdata = require("rdata", "rds", "reading R's .rds files")
    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {
        "data.frame": lambda columns, _: dict(columns),
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
        "haven_labelled": lambda *parts: parts,
    }
    with parsing("R"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")  # its parent class serves
        frame = rdata.conversion.convert(
            rdata.parser.parse_data(stream.read(), extension=".rds"), classes
        )
        if not isinstance(frame, dict):
            raise DygraphError("it holds no data frame; save one with saveRDS(as.data.frame(x))")
        columns = []
        for name, vector in frame.items():
            vector, about = vector if isinstance(vector, tuple) else (vector, {})
            values = pd.Series(vector.tolist() if isinstance(vector, np.ma.MaskedArray) else vector)
            values = values.mask(values.isin(list(about.get("na_values", ()))))
            if "na_range" in about:
                values = values.mask(values.between(*about["na_range"]))
            labels = (
                {code: text for text, code in about["labels"].to_series().items()}
                if "labels" in about
                else {}
            )
            question = str(about["label"][0]) if "label" in about else None
            columns.append(replace(_column(str(name), values, keep_na, labels), question=question))
    return Frame(columns)


def read_arff(stream: IO[bytes], keep_na: bool, encoding: str | None) -> Frame:
    """Nominal attributes keep the order in which they were declared."""
    encoding = encoding or detect_encoding(stream)
    stream.seek(0)
    with parsing("ARFF"):
        text = "\n".join(stream.read().decode(encoding).splitlines())
        # The library knows no dates, which are set aside in any case.
        text = re.sub(
            r"""(?im)^(\s*@attribute\s+('[^']*'|"[^"]*"|\S+)\s+)date\b.*$""", r"\1string", text
        )
        content = arff.loads(re.sub(r"(?im)^\s*(@\w+)\s+(?=\S)(?<!\n)", r"\1 ", text))
    columns = []
    for at, (name, kind) in enumerate(content["attributes"]):
        values = [row[at] for row in content["data"]]
        columns.append(
            _column(
                name,
                pd.Series(pd.Categorical(values, kind) if isinstance(kind, list) else values),
                keep_na,
            )
        )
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
