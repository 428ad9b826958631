"""Contrasts for each variable's levels, of which the first is its trend.

The trend follows the order of the levels where that is known and fits. Otherwise it is the
direction that the other variables' trends predict best, as in Goodman's RC model.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, chdtri, expit

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded, stretches
from dygraph.data.observations import MISSING
from dygraph.data.roles.appearance import SCALE_POINTS
from dygraph.weigh.tuning import MAX_CONTRASTS, MAX_DEGREE, ORDER_FITS, SCORE_LEVEL, SCORE_ROUNDS


@dataclass(frozen=True, eq=False)
class Contrasts:
    tables: list[Array]  # each (levels, contrasts), centred under the variable's margin
    used: Array  # how many of each variable's contrasts may enter an edge
    ordered: Array  # whether its trend follows a known order

    @cached_property
    def starts(self) -> Array:
        """Each variable's first column among all contrasts, and their number."""
        return np.cumsum([0, *(table.shape[1] for table in self.tables)])

    @cached_property
    def levels(self) -> Array:
        """Likewise among all levels."""
        return np.cumsum([0, *map(len, self.tables)])

    def levels_of(self, at: int) -> slice:
        return slice(self.levels[at], self.levels[at + 1])

    @cached_property
    def by_code(self) -> Array:
        """(contrasts, codes). A missing value gets 0, which is every contrast's mean."""
        values = np.zeros((self.starts[-1], MISSING + 1))
        for start, table in zip(self.starts, self.tables, strict=False):
            values[start : start + table.shape[1], : len(table)] = table.T
        return values.astype(np.float32).astype(float)  # so that features are exact in either

    def evaluate(self, codes: Array, out: Array) -> Array:
        """Fill `out`, which is (contrasts, rows)."""
        values = self.by_code.astype(out.dtype)
        for own, (start, stop) in zip(codes, pairwise(self.starts.tolist()), strict=True):
            values[start:stop].take(own, axis=1, out=out[start:stop], mode="clip")
        return out


def learn_contrasts(data: Coded, usable: Array) -> Contrasts:
    """`usable` marks the variables that may inform the others' scores."""
    shares = [margin / margin.sum() for margin in data.margins]
    scales = [data.scale(at) for at in range(len(shares))]
    trends = [np.array([0.0, 1.0])] * len(shares)
    others = [np.empty((2, 0))] * len(shares)
    ordered = data.sizes == 2
    if many := np.flatnonzero(~ordered).tolist():
        learner = _Learner(data, shares, scales, usable)
        for _ in range(SCORE_ROUNDS):
            before = learner.trends.copy()
            for at in many:
                ordered[at] = learner.update(at)
            if (learner.trends == before).all():  # as when all follow their scales
                break
        for at in many:
            ordered[at] = ordered[at] and data.orders[data.names[at]].signed
            trends[at], others[at] = learner.scores(at), learner.directions(at)
    tables, used = [], []
    for at, (own, scale) in enumerate(zip(shares, scales, strict=True)):
        if len(own) > 2 and ordered[at] and scale is not None:
            table, count = _on_a_scale(own, trends[at], scale, others[at])
        else:
            table = _unordered(own, trends[at], others[at])
            count = table.shape[1]
        tables.append(table)
        used.append(count)
    return Contrasts(tables, np.array(used), ordered)


def _orthonormal(shares: Array, columns: Array) -> Array:
    """Gram-Schmidt under `shares`, after the constant. Columns that add nothing are dropped."""
    basis = np.ones((len(shares), 1))
    for column in columns.T:
        left = column - basis @ (basis.T @ (shares * column))
        left -= basis @ (basis.T @ (shares * left))
        if np.ptp(left) > 1e-7 * np.ptp(column) > 0:
            basis = np.column_stack([basis, left / np.sqrt(shares @ left**2)])
        if basis.shape[1] > min(MAX_CONTRASTS, len(shares) - 1):
            break
    return basis[:, 1:]


def _on_a_scale(shares: Array, trend: Array, scale: Array, others: Array) -> tuple[Array, int]:
    """The trend, polynomials that shrink with their degree, and a contrast for each other level."""
    off = np.isnan(scale)
    position = np.where(off, 0.0, scale / np.nanmax(scale) * 2 - 1)
    degrees = np.arange(2, min(MAX_DEGREE, (~off).sum() - 1) + 1)
    smooth = np.c_[trend, position[:, None] ** degrees, np.eye(len(scale))[:, off]]
    table = _orthonormal(shares, np.c_[smooth, others])
    table /= table.std(axis=0)
    table[:, 1 : 1 + len(degrees)] /= np.sqrt(degrees - 1)
    return table, min(smooth.shape[1], table.shape[1])


def _unordered(shares: Array, trend: Array, others: Array) -> Array:
    """Scaled over the levels, not the rows, so that a prior means the same for rare levels."""
    if len(shares) == 2:
        return 2 * (trend - shares @ trend)[:, None]
    table = _orthonormal(shares, np.c_[trend, others])
    table[:, 0] /= table[:, 0].std()
    if table.shape[1] > 1:
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(table[:, 1:].T, bias=True)))
        table[:, 1:] = table[:, 1:] @ (vectors / np.sqrt(values)) @ vectors.T
    return table


class _Learner:
    """Alternating regressions on the correlations between all variables' orthonormal contrasts."""

    def __init__(self, data: Coded, shares: list[Array], scales: list[Array | None], usable: Array):
        self.data, self.shares, self.scales, self.usable = data, shares, scales, usable
        self.bases = [data.basis(at) for at in range(len(shares))]
        whole = Contrasts(self.bases, data.sizes - 1, usable)
        self.starts = whole.starts
        self.spans = [slice(*ends) for ends in pairwise(self.starts)]
        self.moments = np.zeros((self.starts[-1],) * 2)
        for rows in stretches(len(data.weights), self.starts[-1]):
            weights = data.weights[rows]
            values = whole.evaluate(data.codes[:, rows], np.empty((self.starts[-1], len(weights))))
            values *= np.sqrt(weights)
            self.moments += values @ values.T
        # In these units, an entry between independent variables is about standard normal.
        spread = np.repeat((data.observed / np.sqrt(data.total)) ** -0.5, data.sizes - 1)
        self.moments *= np.outer(spread, spread)
        for at, span in enumerate(self.spans):
            self.moments[span, span] = 0.0
            if not usable[at]:
                self.moments[:, span] = 0.0
        self.trends, self.learned = np.ones(self.starts[-1]), np.zeros(len(shares), np.bool_)
        self.level = SCORE_LEVEL / len(shares) ** 2
        for at in np.flatnonzero(data.sizes > 2).tolist():
            given, chi_square = self._given(at, None), self._table_tests(at)
            self.learned[at] = (
                chdtrc((data.sizes[at] - 1) * (data.sizes - 1), chi_square) < self.level
            ).any()
            self.trends[self.spans[at]] = self._axes(at)[:, 0] if given is None else given

    def _table_tests(self, at: int) -> Array:
        return np.add.reduceat((self.moments[self.spans[at]] ** 2).sum(axis=0), self.starts[:-1])

    def _axes(self, at: int) -> Array:
        """A variable's directions, by how much of its dependence on the others they carry."""
        block, sizes = self.moments[self.spans[at]], self.data.sizes - 1
        if not self.learned[at]:
            return np.eye(sizes[at])
        weights = np.repeat(_credence(self._table_tests(at), sizes[at] * sizes), sizes)
        return np.linalg.eigh((block * weights) @ block.T)[1][:, ::-1]

    def _given(self, at: int, learned: Array | None) -> Array | None:
        """Ranks on the scale. A level off it goes where its rows are, within the scale's range."""
        scale, shares = self.scales[at], self.shares[at]
        if scale is None:
            return None
        on = ~np.isnan(scale)
        centre = shares[on] @ scale[on] / shares[on].sum()
        scores = np.where(on, scale - centre, 0.0)
        if learned is not None and not on.all():
            fitted = self.bases[at] @ learned
            fitted -= np.average(fitted[on], weights=shares[on])
            slope = (shares * scores) @ fitted / (shares @ scores**2)
            trust = slope**2 * shares / (slope**2 * shares + 1 / (shares @ scores**2))
            placed = np.clip(fitted / (slope or 1.0) * trust, scores.min(), scores.max())
            scores = np.where(on, scores, placed)
        direction = self.bases[at].T @ (shares * scores)
        return direction / np.linalg.norm(direction)

    def update(self, at: int) -> bool:
        """Revise one trend, and say whether it follows the given order."""
        span, size = self.spans[at], self.data.sizes[at] - 1
        with_trends = np.add.reduceat(self.moments[span] * self.trends, self.starts[:-1], axis=1)
        chi_square = (with_trends**2).sum(axis=0)
        self.learned[at] |= chdtrc(size, chi_square.max()) < self.level
        if not self.learned[at]:  # scores fitted to noise would then find edges in it
            return self.scales[at] is not None
        weights = _credence(chi_square, size)
        values, vectors = np.linalg.eigh((with_trends * weights) @ with_trends.T)
        learned = vectors[:, -1] * np.sqrt(max(values[-1], 0.0))
        given = self._given(at, learned)
        follows = given is not None and (
            self.data.orders[self.data.names[at]].declared or self._fits(at, learned)
        )
        if given is not None and follows:
            self.trends[span] = given
        else:
            self.trends[span] = vectors[:, -1] * np.copysign(
                1.0, self.bases[at][0] @ -vectors[:, -1]
            )
        return follows

    def _fits(self, at: int, learned: Array) -> bool:
        """Whether learned scores agree with the order on its own levels, or differ by chance."""
        scale = self.scales[at]
        assert scale is not None
        on = ~np.isnan(scale)
        shares, places = self.shares[at][on] / self.shares[at][on].sum(), scale[on]
        fitted = self.bases[at][on] @ learned
        fitted, places = fitted - shares @ fitted, places - shares @ places
        whole, linear = shares @ fitted**2, (shares @ (fitted * places)) ** 2 / (shares @ places**2)
        if linear > ORDER_FITS**2 * whole:
            return True
        degree, rough = 1, whole - linear
        if len(places) > SCALE_POINTS:  # as with age, a smooth curve is better left to the bends
            curve = np.polynomial.Legendre.fit(places, fitted, MAX_DEGREE, w=np.sqrt(shares))
            degree, rough = MAX_DEGREE, shares @ (fitted - curve(places)) ** 2
        return bool(rough < chdtri(max(len(places) - 1 - degree, 1), 0.001))

    def scores(self, at: int) -> Array:
        return self.bases[at] @ self.trends[self.spans[at]]

    def directions(self, at: int) -> Array:
        return self.bases[at] @ self._axes(at)


def _credence(chi_square: Array, freedom: Array | int) -> Array:
    """About the probability that an association is real, if one of the variable's is."""
    return expit(chi_square * 0.4 - freedom * np.log(5) / 2 - np.log(len(chi_square)))


def with_trend(table: Array, margin: Array, trend: Array) -> Array:
    """The same contrasts after a small change of the first."""
    shares = margin / margin.sum()
    trend = (trend - shares @ trend) / trend.std()
    along = (shares * trend) @ table[:, 1:] / (shares @ trend**2)
    return np.c_[trend, table[:, 1:] - np.outer(trend, along)]
