"""Take a codebook from a file or a data frame."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from dygraph.data.codebook.cells import joined
from dygraph.data.codebook.entries import Codebook, header_row, parse_entries
from dygraph.data.frame.columns import plain
from dygraph.data.frame.convert import as_frame
from dygraph.errors import DygraphError, argument, unheard
from dygraph.readers.files import DataFile, read_cells


def read_codebook(source: Any) -> Codebook | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return Codebook(parse_entries(_file_cells(source)), os.fspath(source))
    if not isinstance(source, Mapping) and not hasattr(source, "columns"):
        raise DygraphError(
            f"{argument('codebook')} must be a file's path or a data frame; "
            f"got {type(source).__name__}"
        )
    table = as_frame(source)
    if "column" in table.index.names and "column" not in table.columns:
        table = table.reset_index()
    headings = [str(heading) for heading in table.columns]
    rows = [list(map(_cell_text, row)) for row in table.astype(object).itertuples(index=False)]
    stored = {heading: tuple(row[at] for row in rows) for at, heading in enumerate(headings)}
    return Codebook(parse_entries([headings, *rows]), stored)


def _file_cells(path: str | os.PathLike[str]) -> list[list[str]]:
    """The reading that shows the headings. Bars join lists, so they are never the separator."""
    with unheard():
        first = read_cells(DataFile(path, separator=","))
        if header_row(first) is not None:
            return first
        for file in (
            DataFile(path, separator=";"),
            DataFile(path, separator="\t"),
            DataFile(path, separator=",", sheet="codebook"),
        ):
            with suppress(DygraphError):
                cells = read_cells(file)
                if header_row(cells) is not None:
                    return cells
    return first


def _cell_text(cell: Any) -> str:
    """A cell may also hold its list as a list."""
    if isinstance(cell, list | tuple):
        return joined(map(plain, cell))
    return "" if pd.isna(cell) is True else str(plain(cell))
