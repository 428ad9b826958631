"""The optimal and the Laplace normal approximations, and their KL divergence from the posterior.

Both treat the log cell probabilities as independent normals, up to a common shift: with mean
digamma(beta) and variance trigamma(beta), or with mean log(beta) and variance 1 / beta. Every
operation uses that structure, so none needs a matrix.

The textbook formula for the divergence adds terms of size beta log beta to get a result of size
1 / beta. Here those terms are cancelled algebraically, which keeps full relative accuracy at any
count.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import digamma, gammaln, ndtri, zeta

from dygraph.core.types import Floats
from dygraph.marginal.posterior.base import Model, Posterior, frozen

_BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730])  # B2, B4, ...
_LARGE = 20.0  # the series are exact to rounding from here on


class NormalPosterior(Posterior):
    __doc__ = Posterior.__doc__  # for `help`, which does not inherit it

    def __init__(self, model: Model, method: str):
        super().__init__(model, method)
        optimal = method == "optimal"
        self._location = digamma(model.beta) if optimal else np.log(model.beta)
        self._variance = trigamma(model.beta) if optimal else 1 / model.beta
        self.mean = frozen(model.map.to_terms(self._location))
        self.sd = frozen(np.sqrt(model.map.variances(self._variance)))

    @cached_property
    def kl_divergence(self) -> float:
        """The KL divergence from the exact posterior to this normal, in closed form."""
        divergence = optimal_divergence if self.method == "optimal" else laplace_divergence
        return divergence(self._model.beta)

    @property
    def kl_bound(self) -> float:
        return theorem_bound(self._model.beta) if self.method == "optimal" else math.nan

    @property
    def _log_det(self) -> float:
        cells = np.log(self._variance).sum() + math.log((1 / self._variance).sum())
        return float(cells - 2 * self._model.map.log_det)

    def _centred(self, logs: Floats) -> Floats:
        """Log cells less their precision-weighted mean, which removes the common shift."""
        weights = 1 / self._variance
        return logs - (logs @ (weights / weights.sum()))[..., None]

    def _covariance(self) -> Floats:
        to_terms = self._model.map.to_terms
        return to_terms(to_terms(np.diag(self._variance)).T)

    def _covariance_of(self, contrasts: Floats) -> Floats:
        weights = self._model.map.weights_on_cells(contrasts)
        return (weights * self._variance) @ weights.T

    def _precision(self) -> Floats:
        design = self._model.map.to_cells(np.eye(len(self.mean)))  # (terms, cells)
        root = self._centred(design) / np.sqrt(self._variance)
        return root @ root.T

    def _distance(self, offsets: Floats) -> Floats:
        return (self._centred(self._model.map.to_cells(offsets)) ** 2 / self._variance).sum(axis=-1)

    def _interval(self, tail: float) -> Floats:
        return self.mean + np.array([[1.0], [-1.0]]) * ndtri(tail) * self.sd

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((size, len(self._variance))) * np.sqrt(self._variance)
        return self.mean + self._model.map.to_terms(noise)

    def _logpdf(self, points: Floats) -> Floats:
        constant = len(self.mean) * math.log(2 * math.pi) + self._log_det
        return -(self._distance(points - self.mean) + constant) / 2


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
