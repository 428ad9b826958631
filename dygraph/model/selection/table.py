"""A whole table of counts n, and the fit m of one hierarchical model to it.

    deviance = 2 sum n log(n / m)

A decomposable model has m = product of its generators' margins / product of its separators'.
Any other is fitted by Newton's method, in the corner parametrization. There a parameter is known
by a cell: it multiplies the indicator of that cell's levels, on the axes where they are not 0. The
product of two such indicators is another, or zero. So one array of moments, shaped like the table,
holds the gradient and the curvature of every model.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import logsumexp, xlogy

from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.likelihood.placement import paired
from dygraph.model.potentials import Term, along_axes, summed
from dygraph.model.selection.space import Model, generators_of, separators_of

_CONVERGED = 1e-6  # of the deviance
_MOST_STEPS = 100
_DAMPING = 1e-10  # of the total; it keeps the curvature regular where cells vanish
_NO_VARIANCE = 1e-11  # of a combination of indicators, with all possible cells equally likely


class TableFit(NamedTuple):
    deviance: float
    cells: Integers  # (parameters,) each one's, ascending
    values: Floats  # (parameters,)
    moments: Floats  # (cells,) the probability of each one's indicator


class WholeTable:
    def __init__(self, counts: Floats, possible: Flags):
        """Both have an axis for each variable."""
        self.counts = counts
        self.possible = possible
        self.total = float(counts.sum())
        self.has_zeros = not possible.all()
        self._bases = paired([np.c_[np.ones(size), np.eye(size)[:, 1:]] for size in counts.shape])
        self._strides = np.array(counts.strides) // counts.itemsize
        self._offsets = np.where(possible, 0.0, -np.inf).ravel()
        self.observed = self.moments(counts / self.total)
        self._uniform = self.moments(possible / possible.sum())
        self.cells_of = cache(self._cells_of)
        self.sum_n_log_p = cache(self._sum_n_log_p)
        self.saturated = self.sum_n_log_p(tuple(range(counts.ndim)))  # the log likelihood

    def margin(self, term: Term) -> Floats:
        return summed(self.counts, range(self.counts.ndim), term)

    def size(self, terms: Iterable[Term]) -> int:
        """Their number of parameters."""
        return sum(len(self.cells_of(term)) for term in terms)

    def cells(self, terms: Iterable[Term]) -> Integers:
        return np.sort(np.concatenate([self.cells_of(term) for term in terms]))

    def rank(self, model: Model) -> int:
        """The number of parameters that the possible cells identify."""
        if not self.has_zeros:
            return self.size(model)
        cells = self.cells(model)
        variances = np.linalg.eigvalsh(self.covariance(self._uniform, cells, cells))
        return int(np.count_nonzero(variances > _NO_VARIANCE))

    def closed_form(self, model: Model) -> float | None:
        """The deviance, if the model decomposes and every cell is possible."""
        generators = generators_of(model)
        separators = None if self.has_zeros else separators_of(generators)
        if separators is None:
            return None
        fitted = sum(map(self.sum_n_log_p, generators)) - sum(map(self.sum_n_log_p, separators))
        return max(2 * (self.saturated - fitted), 0.0)

    def fit(self, model: Model, near: TableFit | None = None) -> TableFit:
        """It starts from the values of a fit that is `near`, unless zeros are better."""
        cells = self.cells(model)
        fit = self._at(cells, np.zeros(len(cells)))
        if near is not None:
            _, here, there = np.intersect1d(cells, near.cells, True, return_indices=True)
            carried = np.zeros(len(cells))
            carried[here] = near.values[there]
            fit = min(fit, self._at(cells, carried), key=lambda start: start.deviance)
        for _ in range(_MOST_STEPS):
            gradient = self.observed[cells] - fit.moments[cells]
            step = cho_solve(cho_factor(self.information(fit), check_finite=False), gradient)
            if self.total * gradient @ step < _CONVERGED * max(1, self.total * 1e-7):
                break
            step /= max(np.abs(step).max() / 8, 1)
            while (moved := self._at(cells, fit.values + step)).deviance > fit.deviance:
                step /= 2
            fit = moved
        return fit

    def information(self, fit: TableFit) -> Floats:
        """(parameters, parameters) of one observation."""
        covariance = self.covariance(fit.moments, fit.cells, fit.cells)
        return covariance + _DAMPING * np.eye(len(covariance))

    def moments(self, probabilities: Floats) -> Floats:
        """(cells,)"""
        shaped = probabilities.reshape([len(basis) for basis in self._bases])
        return along_axes(shaped, [basis.T for basis in self._bases]).ravel()

    def covariance(self, moments: Floats, rows: Integers, columns: Integers) -> Floats:
        """Between the indicators of two lists of cells."""
        down, across = (self._levels(cells) for cells in (rows, columns))
        in_both = (across > 0).T.astype(float)
        # Two indicators agree if the levels that they both name differ nowhere.
        squares = down**2 @ in_both + (down > 0) @ (across**2).T - 2 * down @ across.T
        twice_named = ((down * self._strides) @ in_both).astype(np.int64)
        products = moments.take(rows[:, None] + columns - twice_named, mode="clip") * (squares == 0)
        return products - np.outer(moments[rows], moments[columns])

    def _levels(self, cells: Integers) -> Floats:
        """(cells, variables)"""
        return (cells[:, None] // self._strides % self.counts.shape).astype(float)

    def _at(self, cells: Integers, values: Floats) -> TableFit:
        coefficients = np.zeros([len(basis) for basis in self._bases])
        coefficients.flat[cells] = values
        logs = along_axes(coefficients, self._bases).ravel() + self._offsets
        log_sum = logsumexp(logs)
        fitted = self.total * (self.observed[cells] @ values - log_sum)
        moments = self.moments(np.exp(logs - log_sum))
        return TableFit(2 * float(self.saturated - fitted), cells, values, moments)

    def _cells_of(self, term: Term) -> Integers:
        cells = np.zeros(1, np.int64)
        for variable in term:
            levels = np.arange(1, self.counts.shape[variable]) * self._strides[variable]
            cells = np.add.outer(cells, levels).ravel()
        return cells

    def _sum_n_log_p(self, term: Term) -> float:
        """Over the cells of a margin."""
        margin = self.margin(term)
        return float(xlogy(margin, margin).sum() - self.total * math.log(self.total))
