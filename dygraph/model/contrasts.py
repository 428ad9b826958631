"""Contrasts for each variable's levels.

A variable of L levels has up to L - 1 contrasts f_1, f_2, ..., each a value for every level. They
are centred and orthogonal under the variable's margin p:

    sum_l p(l) f_c(l) = 0        sum_l p(l) f_c(l) f_d(l) = 0 for c != d

f_1 is the trend, and the others are nonlinear. Each is scaled over the levels, not over the rows,
so that a prior means the same for rare levels as for common ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.model.response_style import ResponseStyle

MAX_CONTRASTS = 11  # of one variable; further ones would be too rough, or too faint, to matter
MAX_DEGREE = 5  # of the polynomials on a scale, so that age in years costs no more than six points


@dataclass(frozen=True, eq=False)
class Contrasts:
    """All variables' contrasts, numbered through, variable by variable. So are their levels."""

    tables: list[Floats]  # each (levels, contrasts)
    used: Integers  # (variables,) how many of its contrasts may enter an edge
    ordered: Flags  # (variables,) whether its trend follows a known order
    styles: tuple[ResponseStyle, ...] = ()  # of response style, which the marginal tables suggest

    @cached_property
    def counts(self) -> Integers:
        """(variables,) each one's number of contrasts."""
        return np.array([table.shape[1] for table in self.tables])

    @cached_property
    def starts(self) -> Integers:
        """(variables + 1,) each one's first contrast, and then the number of all."""
        return np.r_[0, np.cumsum(self.counts)]

    @cached_property
    def levels(self) -> Integers:
        """(variables + 1,) each one's first level, and then the number of all."""
        return np.cumsum([0, *map(len, self.tables)])

    @property
    def width(self) -> int:
        """The number of all contrasts."""
        return int(self.starts[-1])

    @property
    def trends(self) -> Integers:
        """(variables,) the contrast that is each one's trend."""
        return self.starts[:-1]

    @cached_property
    def owners(self) -> Integers:
        """(contrasts,) each one's variable."""
        return np.repeat(np.arange(len(self.tables)), self.counts)

    @cached_property
    def nonlinear(self) -> Flags:
        """(contrasts,) those that are no trend, and may enter an edge."""
        place = np.arange(self.width) - self.trends[self.owners]
        return (place > 0) & (place < self.used[self.owners])

    @cached_property
    def long_scales(self) -> Flags:
        """(variables,) the ordered ones with more levels than a rating scale, such as age."""
        return self.ordered & (np.diff(self.levels) > SCALE_POINTS)

    def of(self, variable: int) -> slice:
        return slice(self.starts[variable], self.starts[variable + 1])

    def levels_of(self, variable: int) -> slice:
        return slice(self.levels[variable], self.levels[variable + 1])

    def total_by_variable(self, values: Floats, axis: int = 0) -> Floats:
        """Add up an axis that runs over the contrasts, within each variable."""
        return np.add.reduceat(values, self.trends, axis=axis)

    @cached_property
    def by_code(self) -> Floats:
        """(contrasts, codes). A missing value gets 0, which is every contrast's mean."""
        values = np.zeros((self.width, MISSING + 1))
        for variable, table in enumerate(self.tables):
            values[self.of(variable), : len(table)] = table.T
        return values.astype(np.float32).astype(float)  # so that features are exact in either

    def evaluate(self, codes: Codes) -> Floats:
        """(contrasts, rows), from codes that are (variables, rows)."""
        values = np.empty((self.width, codes.shape[1]))
        for variable, column in enumerate(codes):
            span = self.of(variable)
            self.by_code[span].take(column, axis=1, out=values[span], mode="clip")
        return values


def binary_table(shares: Floats) -> Floats:
    """Two levels stand 2 apart, so a log odds ratio is four times a parameter."""
    trend = np.array([0.0, 1.0])
    return 2 * (trend - shares @ trend)[:, None]


def ordered_table(
    shares: Floats, trend: Floats, scale: Floats, others: Floats
) -> tuple[Floats, int]:
    """The trend, and polynomials that shrink with their degree.

    Those may enter an edge, and their number is returned too. `others` complete the table.
    """
    position = np.nan_to_num(scale / np.nanmax(scale) * 2 - 1)
    top_degree = min(MAX_DEGREE, int(np.count_nonzero(~np.isnan(scale))) - 1)
    degrees = np.arange(2, top_degree + 1)
    smooth = np.column_stack([trend, position[:, None] ** degrees])
    table = _orthonormal(shares, np.column_stack([smooth, others]))
    table /= table.std(axis=0)
    table[:, 1 : 1 + len(degrees)] /= np.sqrt(degrees - 1)
    return table, min(smooth.shape[1], table.shape[1])


def indicator_table(shares: Floats, marked: Flags) -> Floats:
    """A contrast for each marked level, in which all the other levels are alike."""
    table = _orthonormal(shares, np.eye(len(shares))[:, marked])
    return table / table.std(axis=0)


def unordered_table(shares: Floats, trend: Floats, others: Floats) -> Floats:
    """Past the trend, they are whitened over the levels, so their prior favours no direction."""
    table = _orthonormal(shares, np.column_stack([trend, others]))
    table[:, 0] /= table[:, 0].std()
    if table.shape[1] > 1:
        covariance = np.atleast_2d(np.cov(table[:, 1:].T, bias=True))
        values, vectors = np.linalg.eigh(covariance)
        table[:, 1:] = table[:, 1:] @ (vectors / np.sqrt(values)) @ vectors.T
    return table


def with_trend(table: Floats, margin: Floats, trend: Floats) -> Floats:
    """The same contrasts after a small change of the first."""
    shares = margin / margin.sum()
    centred = (trend - shares @ trend) / trend.std()
    overlap = (shares * centred) @ table[:, 1:] / (shares @ centred**2)
    return np.column_stack([centred, table[:, 1:] - np.outer(centred, overlap)])


def _orthonormal(shares: Floats, columns: Floats) -> Floats:
    """Gram-Schmidt under `shares`, after the constant. Columns that add nothing are dropped."""
    basis = np.ones((len(shares), 1))
    for column in columns.T:
        left = column - basis @ (basis.T @ (shares * column))
        left -= basis @ (basis.T @ (shares * left))  # again, for what rounding left
        if np.ptp(left) > 1e-7 * np.ptp(column) > 0:
            basis = np.column_stack([basis, left / np.sqrt(shares @ left**2)])
        if basis.shape[1] > min(MAX_CONTRASTS, len(shares) - 1):
            break
    return basis[:, 1:]
