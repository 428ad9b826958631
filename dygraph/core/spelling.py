"""What a piece of text stands for: a number, a label however it was typed, or a row of totals."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError

_TYPOGRAPHY = (
    dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
    | dict.fromkeys([*range(0x2018, 0x201C), 0x60, 0xB4, 0x2BC, 0x2032], "'")
    | dict.fromkeys([*range(0x201C, 0x2020), 0xAB, 0xBB, 0x2033], '"')
    | dict.fromkeys([0xAD, 0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), 0x2060, 0xFEFF])
)
_SPACES = " '\u2019\u00a0\u202f"
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}

_TOTAL = re.compile(r"(grand )?totals?|sum|all")
_AVERAGE = re.compile(r"mean|average")


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d{{1,30}})"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,2}})?", re.ASCII
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


@functools.lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """The same for texts that differ in case, spaces, dashes, quotes or Unicode form."""
    if not text.isascii():
        # Superscripts and fractions stay: ten squared is not 102.
        plain = (
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c)
            for c in text.translate(_TYPOGRAPHY)
        )
        text = unicodedata.normalize("NFC", "".join(plain))
    return " ".join(text.translate(_TYPOGRAPHY).split()).casefold()


def looks_numeric(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def meaning(text: str, decimal: str | None) -> Any:
    """What a spelling stands for: a number, or its text regardless of case."""
    text = fold(text)
    if decimal is None or not _NUMBER[decimal].fullmatch(text):
        return text
    plain = text.translate(_PLAIN[decimal])
    if plain.lstrip("+-").isdigit():
        return int(plain)
    number = float(plain)
    return int(number) if number.is_integer() else number


def marks_that_fit(numbers: list[str]) -> list[str]:
    """The decimal marks under which all of these read as numbers."""
    return [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, numbers))]


def decimal_mark(spellings: list[str], european: bool) -> tuple[str | None, str]:
    """The mark under which the column's numbers read, or None; and a number in doubt, if any."""
    marked = [text for text in spellings if ("," in text or "." in text) and looks_numeric(text)]
    possible = marks_that_fit(marked)
    if len(possible) == 1:
        return possible[0], ""
    commas = [text for text in marked if "," in text]
    if commas or (marked and european):
        return None, (commas or marked)[0]
    return ".", marked[0] if marked else ""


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


def refuse_margins(name: Name, labels: Sequence[Name], counts: Floats) -> None:
    for label, count in zip(labels, counts, strict=True):
        if is_total(label) and len(labels) > 2 and math.isclose(2 * count, counts.sum()):
            raise DygraphError(
                f"level {label!r} of {name!r} is the total of the other levels, "
                "which would count everyone twice; remove the totals, or if it is a real "
                "level, rename it"
            )
