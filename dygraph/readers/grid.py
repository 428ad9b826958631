"""Read rows of strings, a chunk at a time, into a frame of compact categorical columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.limits import MAX_LEVELS
from dygraph._runtime.types import Array, Name
from dygraph.data.columns import describe_objection
from dygraph.data.observations import check_distinct, look_up
from dygraph.data.options import FrameOptions
from dygraph.data.weights import may_hold_counts
from dygraph.errors import DygraphError, listing, notify
from dygraph.readers.layout import SAMPLE_ROWS, Layout, Row, clean, excerpt, find_layout
from dygraph.readers.levels import looks_numeric, tidy_column

_CHUNK_ROWS = 2048
_TAIL_ROWS = 200
_REMARK = re.compile(r"(sources?|notes?|base)\s*:", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    header: bool | None
    keep_na: bool
    decimal: str | None
    separator: str | None = None


class _Tokens(dict[str, int]):
    """Numbers each distinct spelling as it is first seen."""

    def __missing__(self, text: str) -> int:
        self[text] = number = len(self)
        return number


def read_grid(rows: Iterator[Row], dialect: Dialect, options: FrameOptions) -> pd.DataFrame:
    sample = list(islice(rows, SAMPLE_ROWS))
    layout = find_layout(sample, dialect.header)
    names = list(layout.names.values())
    check_distinct(names, "column names")
    counting = {name for name in names if _may_count(name, options)}
    # Telling a frequency table from observations takes every column, even those left out.
    needed = set(names if counting and options.counts is None else options.chosen(names)) | counting
    places = [at for at in range(layout.width) if at not in layout.row_names]
    places = [at for at in places if at not in layout.names or layout.names[at] in needed]
    if not places:
        raise DygraphError("no columns are left to use as variables")
    plain = set() if options.bins else set(options.chosen(names)) - counting

    body = _Body(layout, places, plain)
    body.read(chain(sample[layout.start :], rows))
    grid, spellings = body.finish(dialect.separator)
    na = options.na_by_column(names)
    columns: dict[Name, Any] = dict.fromkeys(
        names, pd.Categorical.from_codes(np.full(grid.shape[1], -1, np.int8), [])
    )
    for at, tokens in zip(places, grid, strict=True):
        used = pd.unique(tokens)
        numbers = np.zeros(int(used.max(initial=0)) + 1, dtype=tokens.dtype)
        numbers[used] = np.arange(len(used))
        codes = look_up(numbers, tokens)
        own = [spellings[token] for token in used]
        if at in layout.names:
            name = layout.names[at]
            columns[name] = tidy_column(
                name,
                codes,
                own,
                absent=() if name in counting else na[name],
                keep_na=dialect.keep_na,
                decimal=dialect.decimal,
                european=dialect.separator == ";",
                holds_counts=name in counting,
            )
        elif values := [text for text in own if text.strip()]:
            raise DygraphError(
                f"column {at + 1} holds {listing(values, 3)} but has no name; name it"
            )
    return pd.DataFrame(columns)


def _may_count(name: Name, options: FrameOptions) -> bool:
    return may_hold_counts(name) if options.counts is None else str(options.counts) == name


class _Body:
    """The rows below the header, as numbered spellings."""

    def __init__(self, layout: Layout, places: list[int], plain: set[Name]):
        """`places` are the columns to keep, and `plain` those that must be categorical."""
        self.layout, self.places, self.plain = layout, places, plain
        self.tokens = _Tokens({"": 0})
        self.chunks: list[Array] = []
        self.line = layout.start  # lines read so far
        self.stub: str | None = None  # the complaint about a short remark, should data follow it
        self.tail: list[Row] = []  # the last rows, with all their columns

    def read(self, rows: Iterator[Row]) -> None:
        width, places = self.layout.width, self.places
        pick: Any = itemgetter(*places) if len(places) > 1 else lambda row: (row[places[0]],)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            lines, known = len(chunk), len(self.tokens)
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
            if self.line > _CHUNK_ROWS and len(self.tokens) - known > 4 * MAX_LEVELS:
                self._refuse_early(grid)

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
                f"({listing(row, 4)}); mend it, or name the --separator"
            )
            if not remark:
                raise DygraphError(complaint)
            self.stub = self.stub or complaint
        row[:] = (row + [""] * width)[:width]
        return True

    def _refuse_early(self, grid: Array) -> None:
        """Do not read millions of identifiers only to refuse them."""
        for at, tokens in zip(self.places, grid, strict=True):
            if self.layout.names.get(at) in self.plain and len(np.unique(tokens)) > 4 * MAX_LEVELS:
                numeric = looks_numeric(list(self.tokens)[tokens.max()].strip())
                kind = "looks like an identifier or a measurement"
                distinct = f"more than {4 * MAX_LEVELS:,}"
                raise DygraphError(
                    describe_objection(self.layout.names[at], distinct, kind, numeric)
                )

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
        if len(self.places) < self.layout.width - len(self.layout.row_names):
            empty = empty[:0]  # the columns left out may have had values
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
        """How many of the last rows are remarks: "Source: ...", or new text alone in its row."""
        count = 0
        for back, row in enumerate(reversed(self.tail), 1):
            cells = [clean(cell) for cell in row]
            if not any(cells):
                continue
            alone = len(cells) > 1 and not any(cells[1:])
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
