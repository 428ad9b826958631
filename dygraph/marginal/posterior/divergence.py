"""Kullback-Leibler divergence from the exact posterior to normal approximations of it.

The textbook formula adds terms of size beta log beta to get a result of size 1 / beta. Here
those terms are cancelled by hand, which keeps full relative accuracy at any count.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import digamma, gammaln, zeta

from dygraph.core.types import Floats

_BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730])  # B2, B4, ...
_LARGE = 20.0  # the series are exact to rounding from here on


def trigamma(x: Floats) -> Floats:
    return zeta(2, x)


def _series(coefficients: Floats, x: Floats) -> Floats:
    """c0 / x + c1 / x^3 + ..."""
    return np.polynomial.polynomial.polyval(x**-2.0, coefficients) / x


def _stirling_rest(x: Floats) -> Floats:
    """x digamma(x) - log gamma(x) - x + (1 + log(2 pi / x)) / 2, about -1 / 6x."""
    direct = x * digamma(x) - gammaln(x) - x + (1 + np.log(2 * math.pi / x)) / 2
    series = -_series(_BERNOULLI / np.arange(1, 12, 2), np.maximum(x, _LARGE))
    return np.where(x < _LARGE, direct, series)


def _excess_variance(x: Floats) -> Floats:
    """x trigamma(x) - 1, about 1 / 2x."""
    return np.where(
        x < _LARGE, x * trigamma(x) - 1, (0.5 + _series(_BERNOULLI, np.maximum(x, _LARGE))) / x
    )


def _mean_offset(x: Floats) -> Floats:
    """log(x) - digamma(x), about 1 / 2x."""
    series = (0.5 + _series(_BERNOULLI / np.arange(2, 13, 2), np.maximum(x, _LARGE))) / x
    return np.where(x < _LARGE, np.log(x) - digamma(x), series)


def _log_weight_share(beta: Floats, excess: Floats) -> float:
    """log of sum(1 / trigamma) / sum(beta)."""
    lost = float((beta * excess / (1 + excess)).sum() / beta.sum())
    return math.log1p(-lost) if lost < 0.5 else math.log((beta / (1 + excess)).sum() / beta.sum())


def optimal_divergence(beta: Floats) -> float:
    excess = _excess_variance(beta)
    entropy = _stirling_rest(beta).sum() - _stirling_rest(beta.sum(keepdims=True))[0]
    return float(entropy + (np.log1p(excess).sum() + _log_weight_share(beta, excess)) / 2)


def laplace_divergence(beta: Floats) -> float:
    """The optimum, plus the divergence from the optimal normal to Laplace's."""
    excess = _excess_variance(beta)
    offset = _mean_offset(beta)
    shares = beta / beta.sum()
    trace = (excess * (1 - shares)).sum()
    log_det = np.log1p(excess).sum() + _log_weight_share(beta, excess)
    shift = (beta * (offset - shares @ offset) ** 2).sum()
    return optimal_divergence(beta) + float(trace - log_det + shift) / 2


def theorem_bound(beta: Floats) -> float:
    """Johndrow and Bhattacharya's Theorem 3.1; NaN unless every beta exceeds 1/2."""
    return float((1 / beta).sum() / 2 + 1 / (6 * beta.sum())) if beta.min() > 0.5 else math.nan
