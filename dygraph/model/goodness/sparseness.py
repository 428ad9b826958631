"""Whether the deviance of a table has the chi-square distribution.

That takes each cell to add 1 to the deviance, on average. A Poisson cell that expects m adds

    e(m) = 2 E[n log(n / m)]

which is near 0 for a tiny m, 1.16 at its peak, and about 1 + 1 / (6 m) for a large one. So the
deviance is off by the sum of e(m) - 1 over the cells, against a standard deviation of sqrt(2 df).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from dygraph.core.types import Floats
from dygraph.model.fitted import Fit
from dygraph.model.goodness.cells import MOST_CELLS, cell_counts

_MOST_BIAS = 0.5  # standard deviations. Past it, a 5% test rejects over 13% or under 2%.
_DECISIVE = 1e-3  # a p-value that stands all the same, if the bias cannot explain it
_LARGE = 50.0  # an expected count for which the series serves


class Reliance(NamedTuple):
    refusal: str | None = None  # why there can be no p-value
    doubt: str | None = None  # or why it is rough


def reliance(fit: Fit, deviance: float, total: float) -> Reliance:
    """`total` is the weight of the complete rows."""
    sparse = "the table is too sparse for a p-value"
    if fit.support.cells > 2 * total:
        return Reliance(f"{sparse}, as it has far more cells than observations")
    if math.prod(fit.network.sizes) > MOST_CELLS:
        return Reliance("the table is too large to check that a p-value would hold")
    fitted = cell_counts(fit).fitted
    expected = fitted[fitted > 0]
    emptied = fit.support.cells - len(expected)  # by the limiting fit; they add nothing
    bias = (_mean_deviance(expected) - 1).sum() - emptied
    biased = abs(bias) > _MOST_BIAS * math.sqrt(2 * fit.support.degrees_of_freedom)
    if (
        biased
        and chdtrc(fit.support.degrees_of_freedom, max(deviance - max(bias, 0), 0)) > _DECISIVE
    ):
        return Reliance(
            f"{sparse}, as a true model's deviance would be about {abs(bias):,.1f} "
            f"{'above' if bias > 0 else 'below'} its degrees of freedom"
        )
    if biased or (expected < 5).sum() + emptied > fit.support.cells / 5:
        return Reliance(
            doubt="the table is too sparse for more than a rough p-value, as many of its cells "
            "expect few observations"
        )
    return Reliance()


def _mean_deviance(expected: Floats) -> Floats:
    """e(m), interpolated on a grid of m."""
    grid = np.geomspace(1e-6, _LARGE, 1000)[:, None]
    counts = np.arange(3 * _LARGE)
    probabilities = np.exp(xlogy(counts, grid) - grid - gammaln(counts + 1))
    on_grid = 2 * (probabilities * xlogy(counts, counts / grid)).sum(axis=1)
    small = np.interp(np.log(expected), np.log(grid[:, 0]), on_grid)
    return np.where(expected < _LARGE, small, 1 + 1 / (6 * np.maximum(expected, _LARGE)))
