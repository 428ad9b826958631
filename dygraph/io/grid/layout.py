"""Find the header among the first rows of a sheet or a delimited file."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, repeat, zip_longest

from dygraph.core.spelling import fold, looks_numeric
from dygraph.core.types import Name
from dygraph.errors import DygraphError, listing, notify, option
from dygraph.io.grid.headers import Header, find_export_header
from dygraph.survey.exports.bookkeeping import find_tool

_INDEX_NAME = re.compile(r"Unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names")
_UNIT = re.compile(r"[-\u2013\u2014/%]+|\[.*\]|\(.*\)")

Row = list[str]


@dataclass(frozen=True)
class Layout:
    start: int  # the first row of data
    names: dict[int, Name]  # by position; row names and padding have none
    row_names: list[int]
    width: int
    questions: dict[int, str] = field(default_factory=dict)  # from a further header row
    groups: dict[int, str] = field(default_factory=dict)  # a question that spans several columns
    tool: str | None = None


@functools.lru_cache(maxsize=4096)
def clean(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b").strip()


def cleaned(rows: list[Row]) -> list[Row]:
    is_untidy = any(clean(text) != text for text in set().union(*rows))
    return [list(map(clean, row)) for row in rows] if is_untidy else rows


def excerpt(row: Row) -> str:
    """The start of a skipped row, for a notice."""
    return " ".join(filter(None, row))[:60]


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def first_table_row(rows: list[Row]) -> int:
    """Skip blank lines and titles: rows that span much less of the table than the rest."""
    full = [line for line, row in enumerate(rows) if any(row)]
    if not full:
        raise DygraphError("the table is empty: there are no rows")
    body = full[len(full) // 2 :]
    width = Counter(len(rows[line]) for line in body).most_common(1)[0][0]
    typical = max(_filled(rows[line]) for line in body if len(rows[line]) == width)
    for place, line in enumerate(full):
        row = rows[line]
        below = [rows[later] for later in full[place + 1 :]]
        if _filled(row) <= typical / 2 and typical > 1:
            continue
        odd = _filled(row) != typical or len(row) != width or row[0].startswith("#")
        odd |= line + 1 < len(rows) and not any(rows[line + 1])
        if not (
            odd and below and _filled(below[0]) >= typical - 1 and _is_novel(below[0], below[1:], 1)
        ):
            return line
    return full[0]


def _columns(rows: list[Row], width: int) -> Iterator[tuple[int, list[str]]]:
    """For each of the first `width` columns: its filled cells, and its distinct values."""
    for cells in islice(chain(zip_longest(*rows, fillvalue=""), repeat(())), width):
        spellings = filter(None, dict.fromkeys(cells))
        yield len(cells) - cells.count(""), list(dict.fromkeys(map(fold, spellings)))


def _is_novel(row: Row, below: list[Row], least: int) -> bool:
    """Whether a row is words that the columns of repeating levels beneath it never hold."""
    novel = 0
    for cell, (filled, values) in zip(row, _columns(below, len(row)), strict=True):
        if cell and filled >= 3 * len(values) > 0:
            if fold(cell) in values or looks_numeric(cell) or cell == "NA":
                return False
            novel += 1
    return novel >= max(least, _filled(row) / 2)


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether a would-be header reads like the rows beneath it."""
    recurring = 0
    strange = 0
    boxes = 0
    if below.count(row) <= len(below) / 10:  # perhaps a header, repeated where files were joined
        below = [other for other in below if other != row]
    for cell, (filled, values) in zip(row, _columns(below[:200], len(row)), strict=True):
        if not cell or cell == "NA" or not values:
            continue
        if values == [fold(cell)] and filled < len(below[:200]):  # a box that holds its heading
            boxes += 1
        elif fold(cell) in values:
            recurring += 1
        elif len(values) < filled:
            strange += not (looks_numeric(cell) and looks_numeric(values[0]))
    counting = [[str(first + offset) for offset in range(_filled(row))] for first in (0, 1)]
    if [cell for cell in row if cell] in counting and (_filled(row) > 2 or recurring < 2):
        return False  # numbered columns, as pandas writes them
    return recurring > strange and recurring >= (_filled(row) - boxes) / 2


def _is_units(row: Row, below: list[Row]) -> bool:
    """Whether a row holds only units: dashes, brackets, or words above columns of numbers."""
    if len(row) < 2 or not any(row) or "NA" in row or any(map(looks_numeric, row)):
        return False
    recurs = False
    odd_blank = False
    for cell, (filled, values) in zip(row, _columns(below, len(row)), strict=True):
        if not cell:
            odd_blank |= filled == len(below)
            continue
        others = [value for value in values if value not in ("na", fold(cell))]
        above_numbers = bool(others) and all(map(looks_numeric, others))
        if not (_UNIT.fullmatch(cell) or (above_numbers and fold(cell) not in values)):
            return False
        recurs |= fold(cell) in values
    return odd_blank or not recurs  # a dash may also be an answer


def find_layout(sample: list[Row], header: bool | None, verbatim: bool = False) -> Layout:
    """If `verbatim`, only a tool that is known by its columns has a header of several rows."""
    rows = cleaned(sample)
    if header is False:
        return _headless_layout(rows)
    may_be_export = not verbatim or any(map(find_tool, rows[:10]))
    export = find_export_header(rows) if may_be_export else None
    found = export or _plain_header(rows)
    _announce_title(rows[: found.top])
    below = [row for row in rows[found.start :] if any(row)]
    head = ["", *found.names] if _lacks_first_heading(found.names, below) else found.names
    if header is None and export is None and _is_data(head, below):
        raise DygraphError(
            f"there seems to be no header, as the first row ({listing(head, 6)}) looks like data; "
            f"pass {option('header', False)}, or {option('header', True)} if these are the names"
        )
    if verbatim:
        return _verbatim_layout(found, head, below)
    whole = _with_further_rows(found, rows)
    row_names = _row_names(head, below)
    names: dict[int, Name] = {
        position: name for position, name in enumerate(head) if name and position not in row_names
    }
    return Layout(
        whole.start, names, row_names, len(head), whole.questions, whole.groups, find_tool(head)
    )


def _verbatim_layout(header: Header, head: Row, below: list[Row]) -> Layout:
    """A column that has values but no name is named by its position."""
    names: dict[int, Name] = {
        position: head[position] or f"V{position + 1}"
        for position, (filled, _) in enumerate(_columns(below, len(head)))
        if head[position] or filled
    }
    return Layout(header.start, names, [], len(head), header.questions, header.groups)


def _headless_layout(rows: list[Row]) -> Layout:
    widths = Counter(len(row) for row in rows[first_table_row(rows) :] if any(row))
    width = widths.most_common(1)[0][0]
    top = next(line for line, row in enumerate(rows) if len(row) >= width and any(row))
    _announce_title(rows[:top])
    return Layout(top, {position: f"V{position + 1}" for position in range(width)}, [], width)


def _plain_header(rows: list[Row]) -> Header:
    top = first_table_row(rows)
    return Header(top, top + 1, rows[top], {}, {})


def _announce_title(rows: list[Row]) -> None:
    if title := [excerpt(row) for row in rows if any(row)]:
        notify(f"skipped above the table: {listing(title, 3)}")


def _lacks_first_heading(head: Row, below: list[Row]) -> bool:
    """R's write.table gives row names no heading."""
    if not all(len(row) == len(head) + 1 for row in below) or not any(row[-1] for row in below):
        return False
    _, first = next(_columns(below, 1))
    return len(first) == len(below)


def _with_further_rows(header: Header, rows: list[Row]) -> Header:
    """The header with any rows of wording or units beneath it."""
    is_single = header.start == header.top + 1  # a tool's further rows are known already
    fewest_words = 2 if len(header.names) == 2 else 3
    questions = header.questions
    start = header.start
    while len(below := [row for row in rows[start + 1 :] if any(row)]) >= 5:
        row = rows[start]
        wording = {
            position: cell
            for position, cell in enumerate(row)
            if cell and not _UNIT.fullmatch(cell)
        }
        if is_single and wording and len(below) >= 20 and _is_novel(row, below, fewest_words):
            questions = questions or wording
            what = "is a second header, kept as the variables' labels"
        elif _is_units(row, below):
            what = "holds units, and is skipped"
        else:
            break
        notify(f"line {start + 1} {what}: {listing(filter(None, row), 3)}")
        start += 1
    return header._replace(start=start, questions=questions)


def _row_names(head: Row, below: list[Row]) -> list[int]:
    found = []
    columns = _columns(below, len(head))
    for position, name in enumerate(head):
        if name and not _INDEX_NAME.fullmatch(name):
            break
        _, values = next(columns)
        if values and len(values) >= len(below) / 2:
            found.append(position)
            notify(f"column {position + 1} holds row names and is left out")
    return found
