"""Users' text and tables, laid out for a terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import Any

WIDTH = 100  # of a terminal


class Text(str):
    """A string that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def counted(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"


def printable(text: Any) -> str:
    """Control characters would move the cursor or recolour the terminal."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in str(text))


def width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def align(rows: Sequence[Sequence[Any]], text_columns: int) -> str:
    """Lay out a table, the first columns to the left and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    spans = [max(map(width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        pads = [" " * (span - width(cell)) for cell, span in zip(row, spans, strict=True)]
        padded = [
            cell + pad if at < text_columns else pad + cell
            for at, (cell, pad) in enumerate(zip(row, pads, strict=True))
        ]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)
