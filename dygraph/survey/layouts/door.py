"""Decide, once for each source, whether its rows are observations; if not, make them so.

A table or a file of baskets has no ordinary header, so both are looked for in a grid of text,
before a file's header is sought. A frame is shown to the same checks as a grid.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dygraph.core.dataset import as_list
from dygraph.core.limits import MAX_LEVELS
from dygraph.survey.columns import Column, plain
from dygraph.survey.exports.bookkeeping import find_tool
from dygraph.survey.frames import Frame
from dygraph.survey.layouts.baskets import first_item_column, read_baskets
from dygraph.survey.layouts.crosstab import Grid
from dygraph.survey.layouts.long import settle_long
from dygraph.survey.layouts.matrices import refuse_matrix
from dygraph.survey.layouts.tables import likely_table, settle_table, stated_table
from dygraph.survey.options import FrameOptions

SAMPLE_ROWS = 500  # a source is read whole as a grid only if this many rows suggest it
_WIDEST = 2 * MAX_LEVELS


@dataclass(frozen=True)
class Door:
    """What the user's options say about the layout."""

    guess: bool  # whether a layout may be looked for
    counts: tuple[str, ...]  # the columns of counts; one text may join several by commas
    named: frozenset[str]  # the columns that are given another part, and so stay columns
    literal: bool  # no row may be added

    @classmethod
    def of(cls, options: FrameOptions) -> Door:
        entries = () if options.codebook is None else options.codebook.entries
        counts = [] if options.counts is False else as_list(options.counts)
        if options.counts is None:
            counts = [entry.column for entry in entries if entry.role == "counts"]
        guess = options.guess and options.counts is not False
        return cls(guess, tuple(map(str, counts)), options.named_columns(), options.literal)

    def from_grid(
        self, sample: Grid, whole: Callable[[], Grid], header: bool | None = None
    ) -> Frame | None:
        """The observations in a table or in baskets. None for any other layout."""
        if not sample:
            return None
        if headings := self._headings_of_counts(sample):
            return stated_table(whole(), headings)
        if not self.guess or max(map(len, sample), default=0) > _WIDEST:
            return None
        if any(map(find_tool, sample[:3])):
            return None
        first = None if self.counts else first_item_column(sample)
        if first is not None and self.named.isdisjoint(set(sample[0]) - set().union(*sample[1:])):
            return read_baskets(whole(), first, header, self.literal)
        table = None if header is False else likely_table(sample)
        if table is not None and len(sample) >= SAMPLE_ROWS:
            table = likely_table(whole())
        if table is None or (self.counts and self.counts != table.headings):
            return None
        return settle_table(table, self.named)

    def from_frame(self, frame: Frame) -> Frame | None:
        """As `from_grid`. The columns that label a table's rows keep their types."""
        if frame.counts is not None or not (self.counts or self._may_be_a_grid(frame)):
            return None
        found = self.from_grid(_grid(frame, SAMPLE_ROWS), lambda: _grid(frame, frame.rows))
        if found is None or not found.tabulated:
            return found
        sources = {str(column.name): column for column in frame.columns}
        columns = [_as_in(sources.get(str(column.name)), column) for column in found.columns]
        return replace(found, columns=columns)

    def from_index(self, data: Any) -> Frame | None:
        """A table of pandas that has its labels in its index, as `crosstab` gives it."""
        if not isinstance(data, pd.DataFrame) or not self.guess or data.size > 10**6:
            return None
        has_labels = any(data.index.names) or not pd.api.types.is_numeric_dtype(data.index.dtype)
        if not has_labels or not all(map(pd.api.types.is_numeric_dtype, data.dtypes)):
            return None
        grid = _indexed_grid(data)
        return self.from_grid(grid[:SAMPLE_ROWS], lambda: grid)

    def from_rows(self, frame: Frame) -> Frame:
        """For a frame that is no table: a matrix is refused, and long data are widened."""
        if not self.guess or self.counts or frame.counts is not None or find_tool(frame.names):
            return frame
        refuse_matrix(frame)
        return settle_long(frame, self.named, self.literal)

    def _may_be_a_grid(self, frame: Frame) -> bool:
        """A table has columns of plain numbers, and baskets end in one that is mostly blank."""
        if not self.guess or len(frame.columns) > _WIDEST:
            return False
        last = frame.columns[-1]
        has_figures = any(column.numeric and not column.declared for column in frame.columns)
        return has_figures or (2 * last.answered < frame.rows and not last.declared)

    def _headings_of_counts(self, sample: Grid) -> tuple[str, ...]:
        """The columns of counts, if the user named several."""
        if len(self.counts) != 1:  # a frame with layers of headings has tuples for names
            return () if str(self.counts) in sample[0] else self.counts
        (text,) = self.counts
        is_one = "," not in text or any(text in row for row in sample[:20])
        return () if is_one else tuple(text.split(","))


def without_counts(options: FrameOptions) -> FrameOptions:
    """For a table that has become weighted rows, and so has no columns of counts left."""
    codebook = options.codebook
    if codebook is not None:
        entries = tuple(entry for entry in codebook.entries if entry.role != "counts")
        codebook = replace(codebook, entries=entries)
    return replace(options, counts=None, codebook=codebook)


def _grid(frame: Frame, rows: int) -> Grid:
    cells = []
    for column in frame.columns:
        used, places = np.unique(column.codes[:rows], return_inverse=True)
        texts = ["" if code < 0 else str(column.labels[code]) for code in used]
        cells.append(np.array(texts, object)[places])
    return [list(map(str, frame.names)), *np.array(cells).T.tolist()]


def _as_in(source: Column | None, column: Column) -> Column:
    """The column with the levels of its source, if these are the same."""
    levels = {} if source is None else {str(label): at for at, label in enumerate(source.labels)}
    if source is None or not all(str(label) in levels for label in column.labels):
        return column
    codes = np.array([*(levels[str(label)] for label in column.labels), -1])
    return source.with_codes(codes[column.codes])


def _indexed_grid(data: pd.DataFrame) -> Grid:
    """Laid out as pandas prints it."""

    def text(value: Any) -> str:
        return "" if value is None or pd.isna(value) else str(plain(value))

    names = list(map(text, data.index.names))
    blanks = [""] * (len(names) - 1)
    if any(data.columns.names) or data.columns.nlevels > 1:
        levels = map(data.columns.get_level_values, range(data.columns.nlevels))
        header = [[*blanks, text(level.name), *map(text, level)] for level in levels]
        header.append([name or "row" for name in names])
    else:
        header = [[*names, *map(text, data.columns)]]
    labels = data.index.to_frame().itertuples(index=False)
    figures = data.itertuples(index=False)
    body = [
        [*map(text, left), *map(text, right)] for left, right in zip(labels, figures, strict=True)
    ]
    return header + body
