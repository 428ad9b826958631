"""The exact posterior through Dirichlet draws, which are streamed and never stored.

A statistic that needs the draws again replays them from the seed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from dygraph.core.limits import check_dense
from dygraph.core.types import Floats
from dygraph.errors import DygraphError
from dygraph.marginal.posterior.base import Model, Posterior, frozen
from dygraph.marginal.posterior.normal import NormalPosterior

_BATCH = 2**17  # numbers drawn at a time
_BINS = 2048  # quantiles come from a histogram of asinh(z), with bins of about sd / 200
_REACH = 5.0  # asinh of the farthest z, about 74


class MonteCarloPosterior(Posterior):
    __doc__ = Posterior.__doc__  # for `help`, which does not inherit it

    def __init__(self, model: Model, draws: int, seed: int):
        super().__init__(model, "monte_carlo")
        self._draws = draws
        self._seed = seed
        self._exact = NormalPosterior(model, "optimal")  # its moments centre the sums
        first, second = np.zeros((2, len(model.terms)))
        for offsets in self._offsets():
            first += offsets.sum(axis=0)
            second += np.einsum("ij,ij->j", offsets, offsets)
        self._shift = first / draws
        self.mean = frozen(self._exact.mean + self._shift)
        self.sd = frozen(np.sqrt((second - draws * self._shift**2) / (draws - 1)))

    def _offsets(self) -> Iterator[Floats]:
        rng = np.random.default_rng(self._seed)
        rows = max(1, _BATCH // len(self._model.beta))
        for start in range(0, self._draws, rows):
            yield self._draw(min(rows, self._draws - start), rng) - self._exact.mean

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        # A gamma draw of small shape underflows, so take G(a) = G(a + 1) U^(1/a) in logarithms.
        beta = self._model.beta
        small = beta < 1
        logs = np.log(rng.standard_gamma((beta + small)[:, None], (len(beta), size)))
        logs[small] -= rng.standard_exponential((small.sum(), size)) / beta[small, None]
        return self._model.map.to_terms(logs.T)

    def _covariance(self) -> Floats:
        products = sum(offsets.T @ offsets for offsets in self._offsets())
        return (products - self._draws * np.outer(self._shift, self._shift)) / (self._draws - 1)

    def _covariance_of(self, contrasts: Floats) -> Floats:
        self._check_rank(len(contrasts))
        return contrasts @ self.cov @ contrasts.T

    def _check_rank(self, dimensions: int) -> None:
        if self._draws <= dimensions:
            raise DygraphError(
                f"{self._draws:,} draws give a singular covariance of {dimensions:,} terms; "
                "draw more"
            )

    @cached_property
    def _inverse(self) -> Floats:
        self._check_rank(len(self.terms))
        scales = np.outer(self.sd, self.sd)
        return np.linalg.inv(self.cov / scales) / scales

    def _precision(self) -> Floats:
        return self._inverse

    def _distance(self, offsets: Floats) -> Floats:
        return ((offsets @ self._inverse) * offsets).sum(axis=-1)

    @cached_property
    def _cumulative(self) -> Floats:
        terms = len(self.terms)
        check_dense("the histograms of draws", terms, _BINS, "use method='optimal'")
        counts = np.zeros((terms, _BINS + 1))
        for offsets in self._offsets():
            bins = (np.arcsinh(offsets / self._exact.sd) + _REACH) * (_BINS / (2 * _REACH))
            columns = np.clip(bins, 0, _BINS - 1).astype(np.int64) + 1
            places = columns + np.arange(terms) * (_BINS + 1)
            np.add.at(counts.reshape(-1), places.ravel("K"), 1.0)
        return counts.cumsum(axis=1) / self._draws

    def _interval(self, tail: float) -> Floats:
        edges = np.sinh(np.linspace(-_REACH, _REACH, _BINS + 1))
        scores = np.array(
            [np.interp([tail, 1 - tail], shares, edges) for shares in self._cumulative]
        )
        return self._exact.mean + scores.T * self._exact.sd

    def _logpdf(self, points: Floats) -> Floats:
        """The exact density, written about the mode so that large counts do not cancel."""
        beta = self._model.beta
        total = beta.sum()
        logs = self._model.map.to_cells(points) - np.log(beta)
        logs -= (logs @ (beta / total))[..., None]
        top = np.maximum(logs.max(axis=-1) - 500, 0)  # keeps far points from overflowing
        growth = np.expm1(logs - top[..., None]) - logs
        log_mean = top + np.log1p(np.maximum(growth @ (beta / total), -1 + 1e-16))
        constant = _gamma_rest(np.array([total]))[0] - _gamma_rest(beta).sum()
        return constant - total * log_mean + self._model.map.log_det

    @cached_property
    def kl_divergence(self) -> float:
        """The KL divergence from the exact posterior to the normal with the draws' moments."""
        exact = self._exact
        trace = float((self._inverse * exact.cov).sum()) - len(self.terms)
        log_det = np.linalg.slogdet(self.cov)[1] - exact._log_det
        return exact.kl_divergence + float(trace + log_det + self._distance(self._shift)) / 2


def _gamma_rest(x: Floats) -> Floats:
    """log gamma(x) - x log x + x."""
    large = np.maximum(x, 1e3)
    series = np.log(2 * math.pi / large) / 2 + 1 / (12 * large) - 1 / (360 * large**3)
    return np.where(x < 1e3, gammaln(x) - x * np.log(x) + x, series)
