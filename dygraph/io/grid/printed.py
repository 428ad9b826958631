"""Split a table that was printed in aligned columns, as R and pandas print theirs, into cells.

Labels may hold spaces and may be left blank, so only their places say which column they are in.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from dygraph.core.spelling import looks_numeric

Row = list[str]
Span = tuple[int, int]  # of characters in a line; the end is exclusive

_WORD = re.compile(r'"[^"]*"|\S+')
_SLICE = re.compile(r"\s*, , (.*)")  # R's heading of one two-way slice, as in ", , Sex = Male"


def printed_rows(lines: Sequence[str]) -> list[Row]:
    """No rows, unless the text ends in aligned columns of numbers."""
    texts = [line.rstrip() for line in lines if line.strip()]
    if any("\t" in text for text in texts):
        return []
    starts = [number for number, text in enumerate(texts) if _SLICE.match(text)]
    if not starts:
        return _cells(texts)
    rows: list[Row] = []
    for start, end in zip(starts, [*starts[1:], len(texts)], strict=True):
        names, labels = _slice_labels(texts[start])
        cells = _cells(texts[start + 1 : end])
        if len(cells) < 3:
            return []
        if not rows:  # the name across the top, and then the labels
            rows = [[""] * len(names) + cells[0], names + cells[1]]
        rows += [labels + row for row in cells[2:]]
    return rows


def _slice_labels(text: str) -> tuple[Row, Row]:
    """The variables that a slice holds fixed, and their levels."""
    parts = re.split(r"(?:^|, )([^,=]*) = ", _SLICE.sub(r"\1", text))
    return [name.strip() for name in parts[1::2]], parts[2::2]


def _cells(texts: Sequence[str]) -> list[Row]:
    top = len(texts)
    while top and len(texts[top - 1]) == len(texts[-1]) and _ends_in_a_number(texts[top - 1]):
        top -= 1
    body = texts[top:]
    if len(body) < 2 or (top and _ends_in_a_number(texts[top - 1])):  # a row is out of line
        return []
    spans = _spans(body)
    is_figures = [all(looks_numeric(text[a:b].strip()) for text in body) for a, b in spans]
    first_count = max((at + 1 for at, figures in enumerate(is_figures) if not figures), default=1)
    if first_count == len(spans):
        return []
    header = texts[:top]
    if header and len(_WORD.findall(header[-1])) > 1:
        spans, first_count = _joined_where_unnamed(spans, first_count, header[-1])
    has_row_of_names = top > 1 and len(header[-1]) < len(header[-2])
    rows = [
        _header_cells(text, spans, first_count, has_row_of_names and number < top - 1)
        for number, text in enumerate(header)
    ]
    return rows + [[text[a:b].strip().strip('"') for a, b in spans] for text in body]


def _ends_in_a_number(text: str) -> bool:
    return looks_numeric(text.split()[-1])


def _spans(texts: Sequence[str]) -> list[Span]:
    """The stretches in which some line has a word."""
    marks = [" "] * len(texts[0])
    for text in texts:
        for word in _WORD.finditer(text):
            marks[word.start() : word.end()] = "x" * len(word[0])
    return [stretch.span() for stretch in re.finditer("x+", "".join(marks))]


def _joined_where_unnamed(
    spans: list[Span], first_count: int, names: str
) -> tuple[list[Span], int]:
    """Labels such as "Very good" and "Very bad" leave a gap, but their second words no name."""
    joined = spans[:1]
    for start, end in spans[1:first_count]:
        if any(start - 2 <= word.start() < end for word in _WORD.finditer(names)):
            joined.append((start, end))
        else:
            joined[-1] = (joined[-1][0], end)
    return joined + spans[first_count:], len(joined)


def _header_cells(text: str, spans: list[Span], first_count: int, leads_with_name: bool) -> Row:
    """Names start where their labels start, and the headings of counts end where these end."""
    words = list(_WORD.finditer(text))
    cells: list[list[str]] = [[] for _ in spans]
    if len(words) == 1 and text[0] == " ":  # the name of the variable across the top
        cells[first_count].append(words.pop()[0])
    elif leads_with_name and len(text) not in [end for _, end in spans[first_count:]]:
        return [text.strip()] + [""] * (len(spans) - 1)  # a title
    elif leads_with_name:
        cells[0].append(words.pop(0)[0])
    for word in words:
        ahead = (at for at, (_, end) in enumerate(spans) if end > word.start())
        cells[next(ahead, len(spans) - 1)].append(word[0])
    return [" ".join(cell).strip('"') for cell in cells]
