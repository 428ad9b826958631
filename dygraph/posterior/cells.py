"""A table's cells in model order, and the labels of the terms that belong to them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from dygraph._runtime.types import Integers, Name
from dygraph.errors import DygraphError, listing


@dataclass(frozen=True, eq=False)
class Cells:
    """Each axis has its baseline first, and cells run in C order, so cell 0 is the baseline."""

    variables: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def digits(self, cell: int) -> list[int]:
        digits = []
        for labels in reversed(self.levels):
            cell, digit = divmod(cell, len(labels))
            digits.append(digit)
        return digits[::-1]

    def held(self, cell: int) -> list[Name]:
        """The variables of the cell's corner term: those that are off their baseline."""
        return [
            name for name, digit in zip(self.variables, self.digits(cell), strict=True) if digit
        ]

    def label(self, cell: int, corner: bool) -> str:
        axes = zip(self.variables, self.levels, self.digits(cell), strict=True)
        parts = [f"{name}[{labels[digit]}]" for name, labels, digit in axes if digit or not corner]
        return (":" if corner else ",").join(parts)

    def find(self, label: str, corner: bool) -> int:
        """The cell with this label, or -1."""
        separator = ":" if corner else ","
        rest = label + separator
        cell = 0
        for name, labels in zip(self.variables, self.levels, strict=True):
            parts = [f"{name}[{level}]{separator}" for level in labels]
            found = [at for at, part in enumerate(parts) if rest.startswith(part)]
            digit = max(found, key=lambda at: len(parts[at]), default=0)
            cell = cell * len(labels) + digit
            rest = rest.removeprefix(parts[digit])
        return cell if self.label(cell, corner) == label else -1


class TermLabels(Sequence[str]):
    """Labels such as ``Age[>38]:Child[yes]``, made on demand since there may be millions."""

    def __init__(self, cells: Cells, corner: bool, kept: Integers | None = None):
        self.cells = cells
        self.corner = corner
        self.numbers: Sequence[int] = (
            range(1, math.prod(cells.shape)) if kept is None else kept[1:].tolist()
        )

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, at: int) -> str: ...

    @overload
    def __getitem__(self, at: slice) -> list[str]: ...

    def __getitem__(self, at: int | slice) -> str | list[str]:
        if isinstance(at, slice):
            return [self.cells.label(cell, self.corner) for cell in self.numbers[at]]
        return self.cells.label(self.numbers[at], self.corner)

    def __iter__(self) -> Iterator[str]:
        return (self.cells.label(cell, self.corner) for cell in self.numbers)

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and self.cells.find(label, self.corner) in self.numbers

    def index(self, value: str, start: int = 0, stop: int | None = None) -> int:
        at = self.numbers.index(self.cells.find(value, self.corner)) if value in self else -1
        if at not in range(len(self))[start:stop]:
            raise ValueError(f"{value!r} is not a term")
        return int(at)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        more = f", ... {len(self):,} terms" if len(self) > 32 else ""
        return f"[{', '.join(map(repr, self[:32]))}{more}]"


def term_positions(wanted: str | int | Iterable[Name], terms: Sequence[Name]) -> list[int]:
    """Positions of terms given by label or by position."""
    positions = []
    for term in [wanted] if isinstance(wanted, str | int | np.integer) else wanted:
        is_flag = isinstance(term, bool)  # which would pass for 0 or 1
        if not is_flag and term in terms:
            positions.append(terms.index(term))
        elif not is_flag and isinstance(term, int | np.integer) and 0 <= term < len(terms):
            positions.append(int(term))
        else:
            raise DygraphError(
                f"unknown term {term!r}; give a position below {len(terms):,} "
                f"or a label such as {listing(terms[:3])}"
            )
    return positions
