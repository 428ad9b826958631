"""Excel, Parquet, SPSS and Stata, each through an optional library."""

from __future__ import annotations

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from dygraph.data.columns import factorize
from dygraph.data.observations import check_distinct, locate
from dygraph.data.options import FrameOptions
from dygraph.errors import DygraphError, listing, notify, require
from dygraph.readers.levels import fold, tidy_column


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    try:
        yield
    except (DygraphError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DygraphError(f"it is not a readable {kind} file ({error})") from error


def excel_rows(stream: IO[bytes], old: bool, sheet: Any) -> Iterator[list[str]]:
    engine = "xlrd" if old else "openpyxl"
    require(engine, "excel", "reading Excel files")
    settings = {} if old else {"read_only": False}  # or merged cells would be unknown
    with _parsing("Excel"), pd.ExcelFile(stream, engine=engine, engine_kwargs=settings) as book:
        names = book.sheet_names
        wanted = names if sheet is None else [names[locate([sheet], names, "sheet")[0]]]
        for name in wanted:
            cells = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
            if not cells.empty:
                break
        for span in () if old else book.book[name].merged_cells.ranges:
            top, column = span.min_row - 1, span.min_col - 1
            if span.min_col == span.max_col and top < len(cells) and column < cells.shape[1]:
                cells.iloc[top : span.max_row, column] = cells.iloc[top, column]
        if len(wanted) > 1:
            notify(f"sheet {name!r} is read, of {listing(names)}; choose another with --sheet")
    return ([_cell_text(cell) for cell in row] for row in cells.itertuples(index=False))


def _cell_text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    # A typed number is never ambiguous; a fourth decimal keeps 1.234 from looking grouped.
    text = str(cell)
    return f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." else text


def read_parquet(stream: IO[bytes], options: FrameOptions, keep_na: bool) -> pd.DataFrame:
    require("pyarrow", "parquet", "reading Parquet files")
    with _parsing("Parquet"):
        frame = pd.read_parquet(stream)
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    return _tidied(frame, {}, options, keep_na)


def read_labelled(
    stream: IO[bytes], kind: str, options: FrameOptions, keep_na: bool, encoding: str | None
) -> pd.DataFrame:
    """SPSS or Stata. Codes that the file declares missing are missing."""
    title = "SPSS" if kind == "spss" else "Stata"
    library = require("pyreadstat", kind, f"reading {title} files")
    with tempfile.TemporaryDirectory() as folder, _parsing(title):
        path = Path(folder, "data")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        read = library.read_sav if kind == "spss" else library.read_dta
        frame, about = read(str(path), encoding=encoding)
    return _tidied(frame, about.variable_value_labels, options, keep_na)


def _tidied(
    frame: pd.DataFrame, value_labels: Mapping[Any, Any], options: FrameOptions, keep_na: bool
) -> pd.DataFrame:
    check_distinct(frame.columns.tolist(), "column names")
    na = options.na_by_column(frame.columns.tolist())
    columns: dict[Any, Any] = {}
    for name, values in frame.items():
        columns[name] = values
        if pd.api.types.is_numeric_dtype(values) and name not in value_labels:
            continue
        column = factorize(name, values, na[name])
        if name in value_labels:
            texts = _labels_of(column.labels, value_labels[name])
        elif all(isinstance(label, str) for label in column.labels):
            texts = column.labels
        else:
            continue
        codes = column.codes.astype(int) % (len(texts) + 1)
        keep = keep_na or name in value_labels  # such a file says itself what is missing
        tidy = tidy_column(name, codes, [*texts, ""], absent=na[name], keep_na=keep, decimal=".")
        if name in value_labels or isinstance(values.dtype, pd.CategoricalDtype):
            place = {fold(text): at for at, text in enumerate(texts)}  # keep the file's order
            order = sorted(
                tidy.categories, key=lambda label: place.get(fold(str(label)), len(place))
            )
            tidy = tidy.reorder_categories(order)
        columns[name] = pd.Series(tidy, index=frame.index)
    return pd.DataFrame(columns)


def _labels_of(codes: list[Any], labels: Mapping[Any, str]) -> list[str]:
    """Different codes stay different levels, even under one label."""
    texts = [str(labels.get(code) or code) for code in codes]
    uses = Counter(map(fold, texts))
    pairs = zip(texts, codes, strict=True)
    return [text if uses[fold(text)] == 1 else f"{text} ({code})" for text, code in pairs]
