"""Tell a row of totals from a row of data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dygraph.data.frame.spelling import fold, looks_numeric

_TOTAL = re.compile(r"(grand )?totals?|sum|all")
_AVERAGE = re.compile(r"mean|average")


def is_total(label: object) -> bool:
    return bool(_TOTAL.fullmatch(fold(str(label))))


def is_total_row(cells: Sequence[object], *, adds_up: bool = False) -> bool:
    """Whether a table's last row sums up the others. A blank cell is None or "".

    `adds_up` says that the row's count, which is not among `cells`, is the sum of the counts above
    it. Then it is enough that the row belongs to no cell of the table. Otherwise it must be a word
    such as "Total", followed by figures alone.
    """
    texts = ["" if cell is None else fold(str(cell)) for cell in cells]
    if adds_up:
        return not all(texts) or all(map(is_total, texts))
    word = texts[0]
    figures = [text for text in texts[1:] if text]
    if word == "all" or not (is_total(word) or _AVERAGE.fullmatch(word)):
        return False
    fewest = 2 if "total" in word else 3  # "Average" could be a rare answer
    return len(figures) >= fewest and all(map(looks_numeric, figures))
