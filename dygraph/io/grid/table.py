"""Read rows of strings, a chunk at a time, into a frame of compact categorical columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from dygraph.core.spelling import is_total_row, looks_numeric
from dygraph.core.types import Integers
from dygraph.errors import DygraphError, listing, notify, option, plural
from dygraph.io.grid.bulk import Cells
from dygraph.io.grid.cells import Dialect, read_column
from dygraph.io.grid.delimited import TextRows
from dygraph.io.grid.layout import Layout, Row, clean, cleaned, excerpt, find_layout
from dygraph.io.grid.printed import printed_rows
from dygraph.survey.frames import Frame
from dygraph.survey.layouts.door import SAMPLE_ROWS, Door
from dygraph.survey.layouts.tables import likely_table

_CHUNK_ROWS = 2048
_TAIL_ROWS = 200
_REMARK = re.compile(r"(sources?|notes?|base)\s*:", re.IGNORECASE)


class _Tokens(dict[str, int]):
    """Numbers each distinct spelling as it is first seen."""

    def __missing__(self, text: str) -> int:
        self[text] = number = len(self)
        return number


def read_grid(
    source: TextRows, header: bool | None, dialect: Dialect, door: Door | None = None
) -> Frame:
    """Without a `door`, the rows are taken as they stand, whatever they are."""
    sample = []
    lines = [0]  # read before each row; a quoted cell may take several
    for row in islice(source.rows, SAMPLE_ROWS):
        sample.append(row)
        lines.append(getattr(source.rows, "line_num", 0))
    if door is not None:
        rest: list[Row] = []

        def whole() -> list[Row]:
            rest.extend(source.rows)
            return cleaned(sample + rest)

        if (found := _other_layout(source, sample, whole, header, door)) is not None:
            return found
        source = source._replace(rows=chain(rest, source.rows))
    layout = find_layout(sample, header, dialect.verbatim)
    if layout.tool == "Qualtrics" and dialect.separator != ";":  # its 1,2 is two ticked options
        dialect = replace(dialect, decimal=dialect.decimal or ".")
    cells = None
    stub = None
    if source.bulk and len(sample) == SAMPLE_ROWS:
        cells = source.bulk(lines[layout.start], layout.width)
    if cells is None:
        body = _Body(layout)
        body.read(chain(sample[layout.start :], source.rows))
        cells = body.cells()
        stub = body.stub
    if dialect.separator:
        _refuse_open_quote(cells, dialect.separator)
    kept = _data_rows(cells, layout, stub, dialect.verbatim)
    columns = []
    for position, (codes, spellings) in enumerate(cells):
        if not isinstance(kept, slice):
            codes, used = pd.factorize(codes[kept])
            spellings = [spellings[token] for token in used]
        if position in layout.names:
            column = read_column(layout.names[position], codes, spellings, dialect)
            columns.append(
                replace(
                    column,
                    question=layout.questions.get(position),
                    group=layout.groups.get(position),
                )
            )
        elif position not in layout.row_names and (
            values := [text for text in spellings if text.strip()]
        ):
            raise DygraphError(
                f"column {position + 1} holds {listing(values, 3)} but has no name; name it"
            )
    return Frame(columns)


def _other_layout(
    source: TextRows,
    sample: list[Row],
    whole: Callable[[], list[Row]],
    header: bool | None,
    door: Door,
) -> Frame | None:
    """A table that was printed in columns, or else whatever the door finds in the cells."""
    is_aligned = any("  " in line for line in source.lines[:20])
    printed = printed_rows(source.lines) if is_aligned else []
    if likely_table(printed[:SAMPLE_ROWS]) is not None:
        return door.from_grid(printed[:SAMPLE_ROWS], lambda: printed, header)
    return door.from_grid(cleaned(sample), whole, header)


class _Body:
    """The rows below the header, as numbered spellings."""

    def __init__(self, layout: Layout):
        self.layout = layout
        self.tokens = _Tokens({"": 0})
        self.chunks: list[Integers] = []
        self.line = layout.start  # lines read so far
        self.stub: str | None = None  # the complaint about a short remark, should data follow it

    def read(self, rows: Iterator[Row]) -> None:
        width = self.layout.width
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            lines = len(chunk)
            if self.stub or set(map(len, chunk)) != {width}:
                chunk = [
                    row
                    for offset, row in enumerate(chunk, 1)
                    if self._mend(row, self.line + offset)
                ]
            self.line += lines
            flat = np.fromiter(
                map(self.tokens.__getitem__, chain.from_iterable(chunk)),
                np.uint32,
                len(chunk) * width,
            )
            grid = flat.reshape(len(chunk), width).T
            self.chunks.append(grid.astype(np.min_scalar_type(len(self.tokens)), order="C"))

    def _mend(self, row: Row, line: int) -> bool:
        """Pad or trim a row in place. False for a blank line."""
        width = self.layout.width
        filled = [position for position, cell in enumerate(row) if cell.strip(" \t\x1a\u00a0")]
        if not filled:
            return False
        remark = filled == [0] or _REMARK.match(row[0])
        if self.stub and not remark:
            raise DygraphError(self.stub)
        if filled[-1] >= width or len(row) <= max(self.layout.names, default=-1):
            complaint = (
                f"line {line:,} has {len(row)} fields where the header has {width} "
                f"({listing(row, 4)}); mend it, or pass {option('separator')}"
            )
            if not remark:
                raise DygraphError(complaint)
            self.stub = self.stub or complaint
        row[:] = (row + [""] * width)[:width]
        return True

    def cells(self) -> list[Cells]:
        spellings = list(self.tokens)
        columns = []
        for tokens in np.hstack(self.chunks or [np.empty((self.layout.width, 0), np.uint8)]):
            codes, used = pd.factorize(tokens)
            columns.append(
                (codes.astype(np.min_scalar_type(len(used))), [spellings[token] for token in used])
            )
        return columns


def _refuse_open_quote(cells: list[Cells], separator: str) -> None:
    broken = [text for _, spellings in cells for text in spellings if "\n" in text or "\r" in text]
    known = [set(spellings) for _, spellings in cells] if broken else []
    for text in broken:
        if _holds_records(text, separator, known):
            raise DygraphError(f"a quote is never closed, at {text[:60]!r}")


def _holds_records(text: str, separator: str, known: list[set[str]]) -> bool:
    """Whether a cell's further lines are rows of the table, and not just prose with commas.

    They are if the first has values of the table's columns, or if several have the table's width.
    """
    lines = [line for line in re.split(r"[\r\n]+", text)[1:] if line]
    records = [next(csv.reader([line], delimiter=separator)) for line in lines[:5]]
    if not records or len(records[0]) < len(known):
        return False
    filled = [
        (cell.strip(), spellings)
        for cell, spellings in zip(records[0], known, strict=False)
        if cell
    ]
    familiar = sum(cell in spellings or looks_numeric(cell) for cell, spellings in filled)
    if familiar > len(filled) / 2:
        return True
    prose = any(cell.startswith(" ") for cell in records[0])
    regular = all(len(record) == len(known) > 1 for record in records)
    return regular and not prose and (len(records) > 2 or text.endswith("\n"))


def _rows_equal_to(cells: list[Cells], texts: dict[int, str]) -> Integers:
    rows = None
    for position, text in sorted(texts.items(), key=lambda item: len(cells[item[0]][1])):
        codes, spellings = cells[position]
        equal = np.array([clean(spelling) == text for spelling in spellings], dtype=np.bool_)
        if not equal.any():
            return np.arange(0)
        rows = np.flatnonzero(equal[codes]) if rows is None else rows[equal[codes[rows]]]
    return np.arange(0) if rows is None else rows


def _data_rows(
    cells: list[Cells], layout: Layout, stub: str | None, verbatim: bool
) -> Integers | slice:
    """All but padding and, unless the file is read `verbatim`, repeated headers and footnotes."""
    names = {
        position: str(layout.names.get(position, ""))
        for position in range(layout.width)
        if position not in layout.row_names
    }
    empty = _rows_equal_to(cells, dict.fromkeys(names, ""))
    could_be_data = verbatim or any(map(looks_numeric, names.values()))
    heading = _rows_equal_to(cells, {} if could_be_data else names)
    for rows, what in ((empty, "empty row"), (heading, "repeated header")):
        if len(rows):
            notify(f"skipped {plural(len(rows), what)}")
    total = len(cells[0][0])
    footer = 0 if verbatim else _footer_rows(cells)
    if stub and not footer:  # no remark after all, but a row cut short
        raise DygraphError(stub)
    skipped = np.r_[empty, heading, total - footer : total].astype(int)
    return np.delete(np.arange(total), skipped) if len(skipped) else slice(None)


def _footer_rows(cells: list[Cells]) -> int:
    """How many of the last rows are remarks: "Source: ...", new text in one cell, or totals."""
    first_codes, first_spellings = cells[0]
    count = 0
    for back in range(1, min(_TAIL_ROWS, len(first_codes)) + 1):
        row = [clean(spellings[codes[-back]]) for codes, spellings in cells]
        if not any(row):
            continue
        if not _REMARK.match(row[0]):
            totals = len(first_codes) > 20 and is_total_row(row)
            first_cell_only = len(row) > 1 and not any(row[1:])
            if not (totals or first_cell_only):
                break
            same = np.array([clean(spelling) == row[0] for spelling in first_spellings])
            if same[first_codes[:-back]].any():  # an answer, as others gave it too
                break
        notify(f"skipped below the table: {excerpt(row)!r}")
        count = back
    return count
