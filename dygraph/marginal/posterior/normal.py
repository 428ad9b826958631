"""The optimal and the Laplace normal approximations.

Both treat the log cell probabilities as independent normals, up to a common shift: with mean
digamma(beta) and variance trigamma(beta), or with mean log(beta) and variance 1 / beta. Every
operation uses that structure, so none needs a matrix.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import digamma, ndtri

from dygraph.core.types import Floats
from dygraph.marginal.posterior.base import Model, Posterior, frozen
from dygraph.marginal.posterior.divergence import (
    laplace_divergence,
    optimal_divergence,
    theorem_bound,
    trigamma,
)


class NormalPosterior(Posterior):
    def __init__(self, model: Model, method: str):
        super().__init__(model, method)
        optimal = method == "optimal"
        self._location = digamma(model.beta) if optimal else np.log(model.beta)
        self._variance = trigamma(model.beta) if optimal else 1 / model.beta
        self.mean = frozen(model.map.to_terms(self._location))
        self.sd = frozen(np.sqrt(model.map.variances(self._variance)))

    @cached_property
    def kl_divergence(self) -> float:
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
