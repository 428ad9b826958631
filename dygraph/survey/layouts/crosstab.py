"""Read a grid of text as a contingency table, with variables down the side and across the top.

This module says whether a grid can be read so. Whether it should be is for door.py.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dygraph.core.limits import MAX_LEVELS
from dygraph.core.spelling import decimal_mark, fold, is_total, looks_numeric, meaning
from dygraph.core.types import Flags, Floats
from dygraph.survey.layouts.axes import (
    Axis,
    Labels,
    margins,
    says_total,
    unfolded,
    with_repeats_filled,
    without_captions,
)

Grid = Sequence[Sequence[str]]

LEAST_FILLED = 0.02  # of the combinations of labels; a table leaves out its empty rows

_MOST_STUBS = 20  # columns of labels
_MOST_HEADER_ROWS = 15  # with the titles
_EMPTY = ("", "-", "\u2013", "\u2014", ".", "NA", "NaN")
_SHARE_BESIDE = re.compile(r"(?<=\d) ?\([\d.,]+ ?%?\)$")  # as in "12 (34%)"
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' \u00a0\u202f]\d{3})+")


@dataclass(frozen=True, eq=False)
class Crosstab:
    down: Axis
    across: Axis
    counts: Floats  # (entries down, entries across), without margins; NaN for text
    headings: Labels  # of the columns of counts, as a reader of rows would name them
    skipped: Labels  # titles and footnotes
    has_layers: bool  # several header rows, or variables nested in one column
    has_blanks: bool  # labels that were left out where they would repeat
    has_subtotals: bool  # margins that lack their inner labels, besides the grand total
    margin_rows: int
    margin_columns: int
    has_percent_signs: bool


class _Header(NamedTuple):
    down_names: Labels
    across: Axis
    titles: Grid
    start: int  # the first row of counts
    has_layers: bool


def crosstabs(grid: Grid) -> Iterator[Crosstab]:
    """The ways to read the grid, with ever more of its columns as labels."""
    rows, footnotes = _trimmed(grid)
    if len(rows) < 3:
        return
    yield from _with_labels_first(rows, footnotes)
    last_rows = zip(*rows[-min(len(rows) // 2, 10) :], strict=True)
    is_figures = [any(map(looks_numeric, cells)) for cells in last_rows]
    if is_figures != sorted(is_figures):  # labels or notes stand after the counts
        order = sorted(range(len(is_figures)), key=is_figures.__getitem__)
        if _has_row_numbers(rows) and not is_figures[1]:
            order.remove(0)
        yield from _with_labels_first([[row[at] for at in order] for row in rows], footnotes)


def _has_row_numbers(rows: Grid) -> bool:
    """Whether the first column has no heading and numbers the rows, as R and pandas write it."""
    heading, *cells = (row[0] for row in rows)
    return not heading and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)


def _with_labels_first(rows: Grid, footnotes: Grid) -> Iterator[Crosstab]:
    """Most rows of answers are ruled out at once, as they repeat or leave most cells empty."""
    body = rows[_MOST_HEADER_ROWS:]
    labelled: list[Labels] = [()] * len(body)
    cells = 1
    for stubs in range(1, min(len(rows[0]), _MOST_STUBS + 1)):
        labelled = [(*labels, row[stubs - 1]) for labels, row in zip(labelled, body, strict=True)]
        cells *= len({row[stubs - 1] for row in body} - {""}) or 1
        if cells * LEAST_FILLED > len(rows):
            return
        whole = [labels for labels in labelled if all(labels)]
        may_be_nested = stubs == 1 and not all(looks_numeric(label) for (label,) in set(whole))
        repeats = len(set(whole)) < len(whole) and not may_be_nested
        if not repeats and (table := _crosstab(rows, stubs, footnotes, is_stated=False)):
            yield table


def stated_crosstab(grid: Grid, headings: Sequence[str]) -> Crosstab | None:
    """The table whose counts are in the columns that the user named."""
    rows, footnotes = _trimmed(grid)
    header = next((row for row in rows if set(headings) <= set(row)), None)
    if header is None:
        return None
    is_count = [cell in headings or is_total(cell) for cell in header]
    order = sorted(range(len(header)), key=is_count.__getitem__)
    arranged = [[row[position] for position in order] for row in rows]
    stubs = is_count.count(False)
    return _crosstab(arranged, stubs, footnotes, is_stated=True) if stubs else None


def _trimmed(grid: Grid) -> tuple[Grid, Grid]:
    """The rows at one width, without empty rows and columns; and the footnotes below them."""
    rows = [row for row in grid if any(row)]
    end = len(rows)
    while end and sum(map(bool, rows[end - 1])) == 1:
        end -= 1
    table = rows[:end]
    width = max(map(len, table), default=0)
    if end > 1 and len(table[0]) == width - 1 and all(table[0]):  # R gives row names no heading
        table[0] = ["", *table[0]]
    table = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in table]
    used = [position for position in range(width) if any(row[position] for row in table)]
    if len(used) < width:
        table = [[row[position] for position in used] for row in table]
    return table, rows[end:]


def _crosstab(rows: Grid, stubs: int, footnotes: Grid, is_stated: bool) -> Crosstab | None:
    header = _header(rows, stubs)
    if header is None:
        return None
    body = rows[header.start :]
    used = [place for place in range(stubs) if any(row[place] for row in body)]
    if not used or not any(row[stubs] for row in body):  # R names variables in a blank column
        return None
    names = tuple(header.down_names[place] for place in used)
    spellings: dict[tuple[int, str], str] = {}
    entries = [
        tuple(spellings.setdefault((place, fold(row[place])), row[place]) for place in used)
        for row in body
    ]
    if all(
        name and (place, fold(name)) in spellings for place, name in zip(used, names, strict=True)
    ):
        return None  # what was taken for the header is a row like the others
    as_written = Axis(names, entries)
    down = with_repeats_filled(as_written)
    if not (is_stated or _may_label_cells(down)):
        return None
    counts = _figures([row[stubs:] for row in body])
    if counts is None:
        return None

    known = np.nan_to_num(counts)
    is_column = ~margins(header.across, known.T)
    is_row = ~margins(down, known[:, is_column])
    cells = down.keeping(is_row)
    is_nested = len(used) == 1 and not cells.is_distinct and not is_stated
    if is_nested:
        is_row = _less_grand_total(known)
        nested = unfolded(down.keeping(is_row), known[is_row])
        if nested is None:
            return None
        cells, is_cell = nested
        is_row[is_row] = is_cell
    if is_row.sum() < 2 or not is_column.any():
        return None
    return Crosstab(
        down=without_captions(cells),
        across=without_captions(header.across.keeping(is_column)),
        counts=counts[is_row][:, is_column],
        headings=tuple(labels[-1] for labels in header.across.entries),
        skipped=tuple(" ".join(filter(None, row)) for row in (*header.titles, *footnotes)),
        has_layers=header.has_layers or is_nested,
        has_blanks=down.entries != as_written.entries,
        has_subtotals=sum(not labels[-1] for labels in down.keeping(~is_row).entries) > 1,
        margin_rows=int((~is_row).sum()),
        margin_columns=int((~is_column).sum()),
        has_percent_signs=any(cell.endswith("%") for row in body for cell in row[stubs:]),
    )


def _may_label_cells(down: Axis) -> bool:
    """No two rows have the same labels, unless several variables are nested in one column."""
    labelled = [labels for labels in down.entries if labels[-1]]
    distinct = len(set(labelled))
    if len(down.names) == 1:
        is_words = not all(looks_numeric(labels[0]) for labels in labelled)
        return 2 <= distinct <= MAX_LEVELS and (is_words or distinct == len(labelled))
    return 2 <= distinct == len(labelled) and max(down.sizes) <= MAX_LEVELS


def _less_grand_total(counts: Floats) -> Flags:
    """(rows,) all but a last row of which the rest, cells and subtotals, are a multiple."""
    kept = np.ones(len(counts), np.bool_)
    times = counts[:-1].sum() / max(counts[-1].sum(), 1e-9)
    has_subtotals = counts[0].any()
    is_multiple = np.allclose(counts[:-1].sum(axis=0), round(times) * counts[-1])
    is_largest = (counts[-1] >= counts.max(axis=0)).all()
    kept[-1] = not (is_multiple and is_largest and (has_subtotals or round(times) == 1))
    return kept


def _header(rows: Grid, stubs: int) -> _Header | None:
    """Titles, then rows of labels until each column has its own, then perhaps a row of names."""
    top = next((line for line, row in enumerate(rows) if _labels_columns(row, stubs)), len(rows))
    for end in range(top + 1, min(len(rows) - 1, _MOST_HEADER_ROWS)):
        layers = rows[top:end]
        entries = list(zip(*(row[stubs:] for row in layers), strict=True))
        across = with_repeats_filled(Axis(("",) * len(layers), entries))
        labelled = sum(bool(labels[-1]) for labels in entries)
        is_whole = all(map(any, entries[:-1])) and labelled >= min(len(entries), 2)
        if is_whole and across.is_distinct:
            return _named_header(rows, stubs, top, across)
    return None


def _labels_columns(row: Sequence[str], stubs: int) -> bool:
    """Unlike a title, or the names that a spreadsheet puts over the first columns of counts."""
    cells = row[stubs:]
    if len(cells) == 1:
        return all(row)
    filled = [cell for cell in cells if cell and not says_total(cell)]
    is_bunched = all(cells[: len(filled)]) and 2 * len(filled) <= len(cells) and not cells[-1]
    return not is_bunched and (len(filled) > 1 or bool(cells[0] and cells[-1]))


def _named_header(rows: Grid, stubs: int, top: int, across: Axis) -> _Header:
    """The variables' names stand beside their labels, as R and pandas put them, or above."""
    layers = len(across.names)
    end = top + layers
    corners = [row[:stubs] for row in rows[top:end]]
    if _is_row_of_names(rows[end], rows[end + 1 :], stubs):
        names = tuple(next(filter(None, corner[::-1]), "") for corner in corners)
        down_names = tuple(rows[end][:stubs])
        return _Header(down_names, replace(across, names=names), rows[:top], end + 1, True)
    above = tuple(filter(None, rows[top - 1][stubs:])) if top else ()
    has_names = len(above) == layers and len(across.entries) > 1
    titles = rows[: top - has_names]
    named = replace(across, names=above) if has_names else across
    down_names = tuple(low or high for low, high in zip(corners[-1], corners[0], strict=True))
    return _Header(down_names, named, titles, end, layers > 1 or has_names)


def _is_row_of_names(row: Sequence[str], below: Grid, stubs: int) -> bool:
    """It has no counts, and unlike a heading within the table, it is the only one of its kind."""
    used = [place for place in range(stubs) if any(other[place] for other in below)]
    if any(row[stubs:]) or not used or not all(row[place] for place in used):
        return False
    if len(used) == 1:
        return all(any(other[stubs:]) for other in below)
    return all(other[0] != row[0] for other in below)


def _figures(cells: Grid) -> Floats | None:
    """The cells as numbers of 0 or more, or None. An empty cell is 0, and a stray text NaN."""
    written = set().union(*cells).difference(_EMPTY)
    texts = {cell: fold(_SHARE_BESIDE.sub("", cell)).rstrip("% ") for cell in written}
    texts = {cell: text for cell, text in texts.items() if looks_numeric(text)}
    spellings = list(texts.values())
    if not spellings or any(text.startswith("-") for text in spellings):
        return None
    if strays := written - texts.keys():
        is_stray = np.array([[cell in strays for cell in row] for row in cells])
        if is_stray.mean(axis=0).max() > 1 / 3:
            return None
    marked = [text for text in spellings if not text.isdigit()]
    if len(marked) < len(spellings) and all(map(_GROUPED.fullmatch, marked)):
        values = {cell: float(re.sub(r"\D", "", text)) for cell, text in texts.items()}
    else:
        mark, _ = decimal_mark(spellings, european=False)
        numbers = {cell: meaning(text, mark or ".") for cell, text in texts.items()}
        if any(isinstance(number, str) for number in numbers.values()):
            return None
        values = {cell: float(number) for cell, number in numbers.items()}
    values |= dict.fromkeys(_EMPTY, 0.0)
    return np.array([[values.get(cell, np.nan) for cell in row] for row in cells])
