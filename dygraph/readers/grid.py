"""Read rows of strings, a chunk at a time, into a frame of compact categorical columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.types import Array
from dygraph.data.frames import Frame
from dygraph.data.spelling import looks_numeric
from dygraph.errors import DygraphError, listing, notify, option
from dygraph.readers.cells import Dialect, read_column
from dygraph.readers.layout import SAMPLE_ROWS, Layout, Row, clean, excerpt, find_layout

_CHUNK_ROWS = 2048
_TAIL_ROWS = 200
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average", re.IGNORECASE)
_REMARK = re.compile(r"(sources?|notes?|base)\s*:", re.IGNORECASE)


class _Tokens(dict[str, int]):
    """Numbers each distinct spelling as it is first seen."""

    def __missing__(self, text: str) -> int:
        self[text] = number = len(self)
        return number


def read_grid(rows: Iterator[Row], header: bool | None, dialect: Dialect) -> Frame:
    sample = list(islice(rows, SAMPLE_ROWS))
    layout = find_layout(sample, header)
    if layout.tool == "Qualtrics" and dialect.separator != ";":  # its 1,2 is two ticked options
        dialect = replace(dialect, decimal=dialect.decimal or ".")
    body = _Body(layout)
    body.read(chain(sample[layout.start :], rows))
    grid, spellings = body.finish(dialect.separator)
    columns = []
    for at, tokens in zip(body.places, grid, strict=True):
        codes, used = pd.factorize(tokens)
        own = [spellings[token] for token in used]
        if at in layout.names:
            column = read_column(layout.names[at], codes, own, dialect)
            columns.append(
                replace(column, question=layout.questions.get(at), group=layout.groups.get(at))
            )
        elif values := [text for text in own if text.strip()]:
            raise DygraphError(
                f"column {at + 1} holds {listing(values, 3)} but has no name; name it"
            )
    return Frame(columns)


class _Body:
    """The rows below the header, as numbered spellings."""

    def __init__(self, layout: Layout):
        self.layout = layout
        self.places = [at for at in range(layout.width) if at not in layout.row_names]
        self.tokens = _Tokens({"": 0})
        self.chunks: list[Array] = []
        self.line = layout.start  # lines read so far
        self.stub: str | None = None  # the complaint about a short remark, should data follow it
        self.tail: list[Row] = []  # the last rows, with all their columns

    def read(self, rows: Iterator[Row]) -> None:
        width, places = self.layout.width, self.places
        pick: Any = itemgetter(*places) if len(places) > 1 else lambda row: (row[places[0]],)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            lines = len(chunk)
            if self.stub or set(map(len, chunk)) != {width}:
                chunk = [row for at, row in enumerate(chunk, 1) if self._mend(row, self.line + at)]
            self.line += lines
            self.tail = (self.tail + chunk[-_TAIL_ROWS:])[-_TAIL_ROWS:]
            cells = chain.from_iterable(chunk if len(places) == width else map(pick, chunk))
            flat = np.fromiter(
                map(self.tokens.__getitem__, cells), np.uint32, len(chunk) * len(places)
            )
            grid = flat.reshape(len(chunk), len(places)).T
            self.chunks.append(grid.astype(np.min_scalar_type(len(self.tokens)), order="C"))

    def _mend(self, row: Row, line: int) -> bool:
        """Pad or trim a row in place. False for a blank line."""
        width = self.layout.width
        filled = [at for at, cell in enumerate(row) if cell.strip(" \t\x1a\u00a0")]
        if not filled:
            return False
        remark = filled == [0] or _REMARK.match(row[0])
        if self.stub and not remark:
            raise DygraphError(self.stub)
        if filled[-1] >= width or len(row) <= max(self.layout.names):
            complaint = (
                f"line {line:,} has {len(row)} fields where the header has {width} "
                f"({listing(row, 4)}); mend it, or pass {option('separator')}"
            )
            if not remark:
                raise DygraphError(complaint)
            self.stub = self.stub or complaint
        row[:] = (row + [""] * width)[:width]
        return True

    def finish(self, separator: str | None) -> tuple[Array, list[str]]:
        """The (columns, rows) grid without padding, repeated headers and footnotes."""
        spellings = list(self.tokens)
        for text in spellings if separator else ():
            lines = text.splitlines()
            if len(lines) > 1 and lines[1].count(separator or "") >= max(self.layout.width - 1, 1):
                raise DygraphError(f"a quote is never closed, at {text[:60]!r}")
        grid = np.hstack(self.chunks or [np.empty((len(self.places), 0), np.uint8)])
        self.chunks.clear()
        cleaned = np.array([clean(text) for text in spellings], dtype=object)
        blank = cleaned == ""
        names = [self.layout.names.get(at, "") for at in self.places]
        empty, heading = np.arange(grid.shape[1]), np.arange(grid.shape[1])
        for tokens, name in zip(grid, names, strict=True):
            empty = empty[blank[tokens[empty]]]
            heading = heading[cleaned[tokens[heading]] == name]
        if any(looks_numeric(str(name)) for name in names):
            heading = heading[:0]
        for rows, what in ((empty, "empty rows"), (heading, "repeats of the header")):
            if len(rows):
                notify(f"{what} are skipped: {len(rows):,}")
        end = grid.shape[1] - self._footer_rows(grid, cleaned)
        if self.stub and end == grid.shape[1]:  # no remark after all, but a row cut short
            raise DygraphError(self.stub)
        skipped = np.r_[empty, heading]
        return np.delete(grid[:, :end], skipped[skipped < end], axis=1), spellings

    def _footer_rows(self, grid: Array, cleaned: Array) -> int:
        """How many of the last rows are remarks: "Source: ...", lone new text, or totals."""
        count = 0
        for back, row in enumerate(reversed(self.tail), 1):
            cells = [clean(cell) for cell in row]
            if not any(cells):
                continue
            alone = len(cells) > 1 and not any(cells[1:])
            summary = _SUMMARY.fullmatch(cells[0]) and all(
                map(looks_numeric, filter(None, cells[1:]))
            )
            alone = alone or bool(summary and grid.shape[1] > 20 and sum(map(bool, cells)) > 3)
            seen = (
                self.places[0] == 0 and (cleaned == cells[0])[grid[0, :-back]].any()
                if alone
                else False
            )
            if not _REMARK.match(cells[0]) and (not alone or seen):
                break
            notify(f"skipped below the table: {excerpt(cells)!r}")
            count = back
        return count
