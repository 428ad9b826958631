"""Read a codebook from a file or a data frame, and write one as CSV or as an Excel workbook.

What is written stays text when a spreadsheet opens it.
"""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from dygraph.core.origin import ROLES
from dygraph.errors import DygraphError, argument, require, unheard
from dygraph.io.files import DataFile, read_cells
from dygraph.survey.codebook.cells import guarded, joined, without_controls
from dygraph.survey.codebook.entries import Codebook, header_row, parse_entries
from dygraph.survey.columns import plain
from dygraph.survey.frames import as_frame

_WIDTHS = {"column": 40, "short": 40, "role": 11, "ordered": 9, "levels": 60}
_CHOICES = {"role": ROLES, "ordered": ("yes", "no", "always")}


def codebook_format(path: str | os.PathLike[str]) -> str:
    """The ending, ".csv" or ".xlsx"."""
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".csv", ".xlsx"):
        raise DygraphError(f"a codebook must end in .csv or .xlsx; got {os.fspath(path)!r}")
    return ending


def codebook_bytes(table: pd.DataFrame, ending: str) -> bytes:
    return _workbook(table) if ending == ".xlsx" else _csv(table)


def _csv(table: pd.DataFrame) -> bytes:
    """Excel reads a file as UTF-8 only if it starts with a byte-order mark."""
    cells = table.map(without_controls).map(guarded)
    text = cells.to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _workbook(table: pd.DataFrame) -> bytes:
    openpyxl = require("openpyxl", "excel", "writing Excel files")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "codebook"
    sheet.freeze_panes = "B2"
    for place, heading in enumerate(table.columns, 1):
        letter = openpyxl.utils.get_column_letter(place)
        sheet.column_dimensions[letter].width = _WIDTHS.get(heading, 16)
        sheet.cell(1, place, heading).font = openpyxl.styles.Font(bold=True)
        for row, text in enumerate(table[heading], 2):
            cell = sheet.cell(row, place, without_controls(text) or None)
            cell.number_format = "@"  # so that what the user types stays text too
            if text:
                cell.data_type = "s"
        if heading in _CHOICES:
            choices = ",".join(_CHOICES[heading])
            menu = openpyxl.worksheet.datavalidation.DataValidation("list", f'"{choices}"')
            menu.add(f"{letter}2:{letter}{len(table) + 1}")
            sheet.add_data_validation(menu)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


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
    stored = {
        heading: tuple(row[position] for row in rows) for position, heading in enumerate(headings)
    }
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
