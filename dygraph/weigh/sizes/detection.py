"""What the sample could have detected, as two sizes of an association."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from dygraph._runtime.types import Flags, Integers
from dygraph.weigh.posterior.sample import Posterior
from dygraph.weigh.sizes.negligible import log_chance_within
from dygraph.weigh.sizes.pairs import Sizes

_POWER = 0.8
_MOST_PAIRS = 4096
_Z_GRID = np.arange(0, 12, 0.05)


def absent_size(sizes: Sizes, absent: Flags) -> float:
    """The size that one in twenty of the `absent` pairs is expected to exceed; NaN without any."""
    pairs = _some_pairs(absent)
    if not len(pairs):
        return np.nan
    means = sizes.correlation[*pairs.T]
    errors = sizes.error[*pairs.T]

    def surplus(bound: float) -> float:
        return float(np.exp(log_chance_within(means, errors, bound)).mean()) - 0.95

    if surplus(1e-9) >= 0 or surplus(1.0) <= 0:
        return 0.0 if surplus(1.0) > 0 else 1.0
    return brentq(surplus, 1e-9, 1.0, xtol=1e-6)


def detectable_size(posterior: Posterior, sizes: Sizes, bar: float, negligible: float) -> float:
    """The size of a trend that a typical pair would show four times in five.

    That is 0.84 standard errors beyond the estimate at which its log odds reach `bar`.
    """
    assert sizes.units is not None
    pairs = _some_pairs(posterior.prior.allowed)
    trends = posterior.layout.contrasts.trends[pairs]
    information = max(float(np.median(posterior.tests.information[*trends.T])), 1e-6)
    error = np.median(sizes.units.slopes[pairs].prod(axis=1)) / np.sqrt(information)
    log_bf = posterior.prior.trend_log_bf(_Z_GRID, np.full(len(_Z_GRID), information))
    needed = np.interp(bar - np.median(posterior.prior.log_odds()[*pairs.T]), log_bf, _Z_GRID)
    return float(min(max(needed * error, negligible) + ndtri(_POWER) * error, 1.0))


def _some_pairs(marked: Flags) -> Integers:
    """(pairs, 2): all that are marked, or an even sample of them."""
    step = int(np.sqrt(np.count_nonzero(marked) / 2 / _MOST_PAIRS)) + 1
    pairs = np.argwhere(np.triu(marked[::step, ::step], 1)) * step
    return pairs if len(pairs) else np.argwhere(np.triu(marked, 1))[:_MOST_PAIRS]
