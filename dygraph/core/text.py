"""Users' text and tables, laid out for a terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

WIDTH = 100  # of a terminal


class Text(str):
    """A string that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def first_few(texts: Sequence[str], most: int) -> str:
    """Joined by commas, or by semicolons if they have commas of their own."""
    separator = "; " if any("," in text for text in texts[:most]) else ", "
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest


def align(rows: Sequence[Sequence[object]], text_columns: int) -> str:
    """Lay out a table, the first columns to the left and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    spans = [max(map(width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        pads = [" " * (span - width(cell)) for cell, span in zip(row, spans, strict=True)]
        padded = [
            cell + pad if position < text_columns else pad + cell
            for position, (cell, pad) in enumerate(zip(row, pads, strict=True))
        ]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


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


def counted(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"
