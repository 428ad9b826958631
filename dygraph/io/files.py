"""Read a data file of any supported format into a frame."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from typing import IO

from dygraph.errors import DygraphError, check_choice, check_flag
from dygraph.io.grid.cells import Dialect
from dygraph.io.grid.delimited import TextRows, text_rows
from dygraph.io.grid.excel import excel_rows
from dygraph.io.grid.table import read_grid
from dygraph.io.streams import describe, open_bytes
from dygraph.io.typed.arff import read_arff
from dygraph.io.typed.labelled import read_labelled
from dygraph.io.typed.parquet import read_parquet
from dygraph.io.typed.r import read_r
from dygraph.survey.frames import Frame
from dygraph.survey.layouts.door import Door

GRID_FORMATS = ("text", "excel", "old excel")


@dataclass(frozen=True)
class DataFile:
    """A file, with whatever about it should not be detected. Pass it in place of a path.

    Parameters
    ----------
    path : str or path-like
        The file, or "-" for standard input. Its format is told from its content.
    header : bool, optional
        Whether the first row of text or of a sheet holds names. Without them the columns are
        V1, V2, ... By default it does, and a first row that looks like data is refused.
    encoding : str, optional
        The encoding of the file's text, such as "cp1252". By default it is detected.
    separator : str, optional
        The one character between the fields of delimited text. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark of text. By default it is detected, or is "." under ``guess=False``.
    sheet : str, optional
        A workbook's sheet, by name; by default the first visible one with content. Also the data
        frame to read from an .RData file that has several.
    keep_na : bool, default False
        Read the text NA as a level, not as missing. Under ``guess=False`` it always is.

    Raises
    ------
    DygraphError
        For an invalid argument. The file is not opened until its data are read.

    Examples
    --------
    >>> import dygraph
    >>> file = dygraph.DataFile("survey.csv", separator=";", decimal=",")
    >>> result = dygraph.learn_graph(file)  # doctest: +SKIP
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    header: bool | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    keep_na: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise DygraphError(f"path must be a file's path; got {type(self.path).__name__}")
        check_flag("keep_na", self.keep_na)
        if self.header is not None:
            check_flag("header", self.header)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        mark = self.separator
        if mark is not None and not (
            isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n'
        ):
            raise DygraphError(f"separator must be one character, and no quote; got {mark!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise DygraphError(f"unknown encoding {self.encoding!r}; try cp1252 or utf-8") from None


@contextmanager
def opened(file: DataFile) -> Iterator[tuple[IO[bytes], str]]:
    """The file's bytes and format. Refusals in the block come to name the file."""
    with open_bytes(file.path) as (stream, kind):
        try:
            yield stream, kind
        except DygraphError as error:
            raise DygraphError(f"{describe(file.path)}: {error}") from error.__cause__


@contextmanager
def grid_rows(
    file: DataFile, stream: IO[bytes], kind: str, keep_errors: bool = False
) -> Iterator[TextRows]:
    if kind == "text":
        with text_rows(stream, file.encoding, file.separator) as rows:
            yield rows
    else:
        yield TextRows(iter(excel_rows(stream, kind == "old excel", file.sheet, keep_errors)))


def read_cells(file: DataFile) -> list[list[str]]:
    """The rows of delimited text or of a sheet, as they were typed or are shown."""
    with opened(file) as (stream, kind):
        if kind not in GRID_FORMATS:
            raise DygraphError("it must be a CSV or Excel file")
        with grid_rows(file, stream, kind, keep_errors=True) as source:
            return list(source.rows)


def read_file(file: DataFile, verbatim: bool = False, door: Door | None = None) -> Frame:
    """If `verbatim`, no cell is tidied, and no row or column under the header is left out.

    With a `door`, a table of counts or a file of baskets comes back as rows of observations.
    """
    dialect = Dialect(file.keep_na, file.decimal, verbatim=verbatim)
    with opened(file) as (stream, kind):
        if file.sheet is not None and kind not in ("excel", "old excel", "rdata"):
            raise DygraphError(f"it is not a workbook, so it has no sheet {file.sheet!r}")
        if kind in GRID_FORMATS:
            with grid_rows(file, stream, kind) as rows:
                dialect = replace(dialect, separator=rows.separator)
                return read_grid(rows, file.header, dialect, door)
        frame = _read_typed(file, stream, kind, dialect)
        return frame if door is None else door.from_frame(frame) or frame


def _read_typed(file: DataFile, stream: IO[bytes], kind: str, dialect: Dialect) -> Frame:
    if kind == "parquet":
        return read_parquet(stream, dialect)
    if kind in ("rds", "rdata"):
        return read_r(stream, kind == "rdata", dialect, file.encoding, file.sheet)
    if kind == "arff":
        return read_arff(stream, dialect, file.encoding)
    return read_labelled(stream, kind, dialect, file.encoding)
