"""What a piece of text stands for: a number, or a label however it was typed."""

from __future__ import annotations

import functools
import re
import unicodedata
from typing import Any

_TYPOGRAPHY = (
    dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
    | dict.fromkeys([*range(0x2018, 0x201C), 0x60, 0xB4, 0x2BC, 0x2032], "'")
    | dict.fromkeys([*range(0x201C, 0x2020), 0xAB, 0xBB, 0x2033], '"')
    | dict.fromkeys([0xAD, 0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), 0x2060, 0xFEFF])
)
_SPACES = " '\u2019\u00a0\u202f"


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d{{1,30}})"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,2}})?", re.ASCII
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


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
