"""Users' text as a terminal shows it."""

from __future__ import annotations

import unicodedata


def printable(text: object) -> str:
    """Control characters would move the cursor, and half a surrogate pair cannot be written."""
    shown = str(text)
    if shown.isprintable():
        return shown
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in shown)


def one_line(text: object) -> str:
    return printable(" ".join(str(text).split()))


def width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)
