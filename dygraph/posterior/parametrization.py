"""Linear maps between log cell probabilities and a model's terms.

With theta = log(pi / pi_0) = X t, `to_terms` is X^-1 after subtracting cell 0, and `to_cells` is
X with a zero for cell 0. All act on the last axis, and none but `Matrix` holds a matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from dygraph._runtime.limits import check_dense
from dygraph._runtime.types import Flags, Floats, Integers
from dygraph.errors import DygraphError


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
