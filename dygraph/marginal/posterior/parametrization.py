"""The terms of a log-linear model: their linear maps to log cell probabilities, and their labels.

With theta = log(pi / pi_0) = X t, a map's `to_terms` is X^-1 after subtracting cell 0, and its
`to_cells` is X with a zero for cell 0. All act on the last axis, and none but `Matrix` holds a
matrix. `Cells` gives the order of the cells, and `TermLabels` names each term after its cell.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from dygraph.core.limits import check_dense
from dygraph.core.types import Flags, Floats, Integers, Name
from dygraph.errors import DygraphError, listing


def _with_zero(terms: Floats) -> Floats:
    return np.concatenate([np.zeros((*terms.shape[:-1], 1)), terms], axis=-1)


class Identity:
    log_det = 0.0  # of X

    def to_terms(self, logs: Floats) -> Floats:
        return logs[..., 1:] - logs[..., :1]

    def to_cells(self, terms: Floats) -> Floats:
        return _with_zero(terms)

    def weights_on_cells(self, contrasts: Floats) -> Floats:
        """The weights on log cell probabilities of linear combinations of terms."""
        return np.concatenate([-contrasts.sum(axis=-1, keepdims=True), contrasts], axis=-1)

    def variances(self, of_cells: Floats) -> Floats:
        """The terms' variances, when the log cells are independent."""
        return of_cells[1:] + of_cells[0]


class Corner(Identity):
    """X^-1 is a difference from the baseline along each axis in turn (a Moebius transform)."""

    def __init__(self, shape: tuple[int, ...]):
        self.shape = shape

    def _along_axes(self, values: Floats, update: Callable[[Floats, Floats], object]) -> Floats:
        # With the batch axis last, every update runs over long contiguous stretches.
        result = np.array(values.T, dtype=np.float64, order="C")
        before = 1
        for size in self.shape:
            view = result.reshape(before, size, -1)
            update(view[:, :1], view[:, 1:])
            before *= size
        return result.T

    def to_terms(self, logs: Floats) -> Floats:
        return self._along_axes(logs, lambda base, rest: np.subtract(rest, base, out=rest))[..., 1:]

    def to_cells(self, terms: Floats) -> Floats:
        return self._along_axes(_with_zero(terms), lambda base, rest: np.add(rest, base, out=rest))

    def weights_on_cells(self, contrasts: Floats) -> Floats:
        return self._along_axes(
            _with_zero(contrasts),
            lambda base, rest: np.subtract(base, rest.sum(axis=1, keepdims=True), out=base),
        )

    def variances(self, of_cells: Floats) -> Floats:
        return self._along_axes(of_cells, lambda base, rest: np.add(rest, base, out=rest))[1:]

    def matching_sums(self, of_cells: Floats) -> Floats:
        """For each term, the intercept first, the sum over the cells that match it."""
        return self._along_axes(
            of_cells, lambda base, rest: np.add(base, rest.sum(axis=1, keepdims=True), out=base)
        )


class Matrix(Identity):
    def __init__(self, design: Floats):
        self.design = design
        self.inverse = np.linalg.inv(design)
        self.log_det = float(np.linalg.slogdet(design)[1])

    def to_terms(self, logs: Floats) -> Floats:
        return super().to_terms(logs) @ self.inverse.T

    def to_cells(self, terms: Floats) -> Floats:
        return _with_zero(terms @ self.design.T)

    def weights_on_cells(self, contrasts: Floats) -> Floats:
        return super().weights_on_cells(contrasts @ self.inverse)

    def variances(self, of_cells: Floats) -> Floats:
        return self.inverse**2 @ of_cells[1:] + self.inverse.sum(axis=1) ** 2 * of_cells[0]


def checked_design(design: ArrayLike, terms: int) -> Matrix:
    try:
        matrix = np.array(design, dtype=np.float64)
    except (TypeError, ValueError):
        raise DygraphError(
            "parametrization must be 'corner', 'identity' or a matrix of numbers"
        ) from None
    if matrix.shape != (terms, terms) or not np.isfinite(matrix).all():
        raise DygraphError(
            f"the design matrix must hold finite numbers in shape ({terms}, {terms}), one row for "
            f"each possible cell but the baseline; got shape {matrix.shape}"
        )
    scales = np.abs(matrix).max(axis=0)
    rank = np.linalg.matrix_rank(matrix / np.where(scales > 0, scales, 1))
    if rank < terms:
        raise DygraphError(f"the design matrix is singular: its rank is {rank}, not {terms}")
    return Matrix(matrix)


def corner_on(shape: tuple[int, ...], kept: Integers) -> tuple[Matrix, Flags]:
    """The corner design on the cells `kept`, without the terms of the other cells.

    Also marks the remaining terms that absorb a dropped one, and so lose their usual meaning.
    """
    cells = int(np.prod(shape))
    check_dense("the corner design with structural zeros", 2 * cells, cells, "use 'identity'")
    axes = [np.column_stack([np.ones(size), np.eye(size)[:, 1:]]) for size in shape]
    rows = reduce(np.kron, axes)[kept[1:]]
    design = Matrix(rows[:, kept[1:]])
    absorbed = design.inverse @ np.delete(rows, kept, axis=1)
    return design, (np.abs(absorbed) > 0.5).any(axis=1)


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
            found = [level for level, part in enumerate(parts) if rest.startswith(part)]
            digit = max(found, key=lambda level: len(parts[level]), default=0)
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
    def __getitem__(self, position: int) -> str: ...

    @overload
    def __getitem__(self, position: slice) -> list[str]: ...

    def __getitem__(self, position: int | slice) -> str | list[str]:
        if isinstance(position, slice):
            return [self.cells.label(cell, self.corner) for cell in self.numbers[position]]
        return self.cells.label(self.numbers[position], self.corner)

    def __iter__(self) -> Iterator[str]:
        return (self.cells.label(cell, self.corner) for cell in self.numbers)

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and self.cells.find(label, self.corner) in self.numbers

    def index(self, value: str, start: int = 0, stop: int | None = None) -> int:
        position = self.numbers.index(self.cells.find(value, self.corner)) if value in self else -1
        if position not in range(len(self))[start:stop]:
            raise ValueError(f"{value!r} is not a term")
        return int(position)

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
