"""A workbook's sheet as rows of text, through openpyxl or, for .xls, xlrd."""

from __future__ import annotations

import io
from collections import Counter
from typing import IO, Any, NamedTuple

from dygraph.core.dataset import locate
from dygraph.errors import listing, notify, option, require
from dygraph.io.grid.cells import UNREADABLE
from dygraph.io.streams import parsing
from dygraph.survey.columns import plain


class _Error(str):
    """What a cell shows in place of a value, such as #N/A."""


class _Sheet(NamedTuple):
    cells: list[list[object]]
    merged: list[tuple[int, int, int, int]]  # top, bottom, left, right; the ends are exclusive


class _Xlsx:
    def __init__(self, stream: IO[bytes]):
        self.load = require("openpyxl", "excel", "reading Excel files").load_workbook
        self.stream = stream
        self.book = self.load(stream, data_only=True)
        self.visible = {
            sheet.title: sheet.sheet_state == "visible" for sheet in self.book.worksheets
        }

    def sheet(self, name: str) -> _Sheet:
        sheet = self.book[name]
        rows = list(sheet.iter_rows())
        cells = [[_Error(c.value) if c.data_type == "e" else c.value for c in row] for row in rows]
        # A formula that gave empty text has the type "str"; one never calculated has "n".
        blank = {
            (c.row, c.column) for row in rows for c in row if c.value is None and c.data_type == "n"
        }
        for row in self.load(self.stream, read_only=True)[name].iter_rows() if blank else ():
            for cell in row:
                if cell.data_type == "f" and (cell.row, cell.column) in blank:
                    cells[cell.row - 1][cell.column - 1] = (
                        f"{UNREADABLE}has formulas with no stored values, as in {cell.coordinate}; "
                        "open the workbook in a spreadsheet program and save it again"
                    )
        spans = sheet.merged_cells.ranges
        merged = [
            (span.min_row - 1, span.max_row, span.min_col - 1, span.max_col) for span in spans
        ]
        return _Sheet(cells, merged)


class _Xls:
    def __init__(self, stream: IO[bytes]):
        self.xlrd = require("xlrd", "excel", "reading Excel files")
        self.book = self.xlrd.open_workbook(
            file_contents=stream.read(), formatting_info=True, logfile=io.StringIO()
        )
        self.visible = {sheet.name: not sheet.visibility for sheet in self.book.sheets()}

    def sheet(self, name: str) -> _Sheet:
        sheet = self.book.sheet_by_name(name)
        xlrd = self.xlrd

        def value(cell: Any) -> object:
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return _Error(xlrd.error_text_from_code[cell.value])
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, self.book.datemode)
            return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

        cells = [[value(cell) for cell in row] for row in sheet.get_rows()]
        return _Sheet(cells, sheet.merged_cells)


def excel_rows(
    stream: IO[bytes], old: bool, wanted: str | None, keep_errors: bool
) -> list[list[str]]:
    """Of the sheet named `wanted`, or the first visible one with content."""
    with parsing("Excel"):
        book = _Xls(stream) if old else _Xlsx(stream)
        names = list(book.visible)
        tried = [name for name in names if book.visible[name]] or names
        for name in tried if wanted is None else [names[locate([wanted], names, "sheet")[0]]]:
            sheet = book.sheet(name)
            rows = [[_cell_text(cell, keep_errors) for cell in row] for row in sheet.cells]
            if any(map(any, rows)):
                break
    if wanted is None and len(names) > 1:
        notify(f"sheet {name!r} is read, of {listing(names, 3)}; choose with {option('sheet')}")
    errors = Counter(cell for row in sheet.cells for cell in row if isinstance(cell, _Error))
    if errors and not keep_errors:
        notify(f"{errors.total():,} cells that show {listing(errors, 3)} count as missing")
    for top, bottom, left, right in sheet.merged:
        for row in rows[top:bottom] if right - left == 1 else ():
            row[left : left + 1] = rows[top][left : left + 1]
    while rows and not any(rows[-1]):  # formatting reaches further than content
        rows.pop()
    return rows


def _cell_text(cell: object, keep_errors: bool) -> str:
    if cell is None or (isinstance(cell, _Error) and not keep_errors):
        return ""
    # A typed number is never ambiguous; a fourth decimal keeps 1.234 from looking grouped.
    text = str(plain(cell))
    return f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." else text
