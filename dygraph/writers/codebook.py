"""A codebook as the bytes of a CSV file or an Excel workbook, in which text stays text."""

from __future__ import annotations

import io
import os

import pandas as pd

from dygraph.data.codebook.cells import guarded, without_controls
from dygraph.data.origin import ROLES
from dygraph.errors import DygraphError, require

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
