"""The interface that every posterior shares."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri

from dygraph.core.html import MOST_ROWS, frames_html
from dygraph.core.limits import check_dense
from dygraph.core.types import Flags, Floats
from dygraph.errors import DygraphError, check_between, check_seed, check_whole
from dygraph.marginal.posterior.parametrization import Identity, term_positions

Seed = int | np.random.Generator | np.random.RandomState | None


@dataclass(frozen=True, eq=False)
class Model:
    """A table's Dirichlet posterior, and the terms in which it is expressed."""

    beta: Floats  # of the possible cells, the baseline first
    map: Identity
    terms: Sequence[str]
    unidentified: tuple[str, ...] = ()
    aliased: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class HypothesisTest:
    """A Wald test of C t = value for the terms t, from `Posterior.test`.

    Attributes
    ----------
    estimate : numpy.ndarray
        The posterior mean of C t.
    statistic : float
        The squared Mahalanobis distance between the estimate and the value.
    df : int
        The degrees of freedom, which are the rows of C.
    p_value : float
        The alpha at which the 1 - alpha credible region just reaches the hypothesis.
    """

    estimate: Floats
    statistic: float
    df: int
    p_value: float


def frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values


class Posterior(ABC):
    """The posterior of a saturated log-linear model. `fit_posterior` makes these.

    Attributes
    ----------
    method : str
        It is "optimal", "laplace" or "monte_carlo".
    terms : sequence of str
        The label of each term.
    mean, sd : numpy.ndarray
        The terms' posterior means and standard deviations, in that order.
    unidentified : tuple of str
        The corner terms that structural zeros removed from the model.
    aliased : tuple of str
        The remaining terms that absorb one of those, and so lose their usual meaning.
    """

    mean: Floats
    sd: Floats

    def __init__(self, model: Model, method: str):
        self._model = model
        self.method = method
        self.terms = model.terms
        self.unidentified = model.unidentified
        self.aliased = model.aliased

    @cached_property
    def cov(self) -> Floats:
        """The dense covariance, built on first use and refused if it is too large."""
        check_dense(
            "the covariance", len(self.terms), len(self.terms), "use sd, mahalanobis or test"
        )
        return frozen(self._covariance())

    def interval(self, level: float = 0.95) -> Floats:
        """Compute each term's equal-tailed credible interval.

        Parameters
        ----------
        level
            The posterior probability of each interval.

        Returns
        -------
        numpy.ndarray of shape (2, terms)
            The lower limits and the upper ones, to unpack as ``lower, upper = interval()``.
        """
        return self._interval((1 - check_between("level", level, 0, 1)) / 2)

    def sample(self, size: int = 1, *, random_state: Seed = None) -> Floats:
        """Draw from the posterior, which is the exact one only under "monte_carlo".

        Parameters
        ----------
        size
            The number of draws.
        random_state
            A seed or a NumPy generator. None gives different draws each time.

        Returns
        -------
        numpy.ndarray of shape (size, terms)
            One draw in each row.
        """
        check_dense("the draws", check_whole("size", size, 1), len(self.terms), "draw in batches")
        return self._draw(size, np.random.default_rng(check_seed(random_state)))

    def logpdf(self, point: ArrayLike) -> Floats:
        """Compute the log density, which is the exact one only under "monte_carlo".

        Parameters
        ----------
        point
            A value for each term, or an array with such a point in each row.

        Returns
        -------
        float or numpy.ndarray
            The log density at each point.
        """
        return self._logpdf(self._points(point))[()]

    def mahalanobis(self, point: ArrayLike) -> Floats:
        """Compute the squared Mahalanobis distance from the posterior mean.

        Parameters
        ----------
        point
            A value for each term, or an array with such a point in each row.

        Returns
        -------
        float or numpy.ndarray
            The squared distance of each point.
        """
        return self._distance(self._points(point) - self.mean)[()]

    def contains(self, point: ArrayLike, *, level: float = 0.95) -> Flags:
        """Tell whether a point lies in the joint credible ellipsoid.

        Its squared radius is a quantile of chi-square, with one degree of freedom for each term.

        Parameters
        ----------
        point
            A value for each term, or an array with such a point in each row.
        level
            The probability of the region.

        Returns
        -------
        bool or numpy.ndarray
            Whether each point is inside.
        """
        radius = chdtri(len(self.terms), 1 - check_between("level", level, 0, 1))
        return self.mahalanobis(point) <= radius

    def test(self, hypothesis: ArrayLike, *, value: ArrayLike = 0.0) -> HypothesisTest:
        """Test the linear hypothesis C t = value about the terms t, by Wald's statistic.

        Parameters
        ----------
        hypothesis
            The rows of C, which must be linearly independent, or the labels of the terms to test
            jointly.
        value
            One number, or one for each row of C.

        Returns
        -------
        HypothesisTest
            The estimate of C t, the statistic, its degrees of freedom and the p-value.

        Examples
        --------
        >>> import dygraph
        >>> table = dygraph.contingency_table("rochdale", ["Age", "Child"])
        >>> posterior = dygraph.fit_posterior(table)
        >>> interaction = posterior.terms[-1]
        >>> posterior.test([interaction]).p_value < 0.001
        True
        """
        contrasts = self._contrasts(hypothesis)
        estimate = contrasts @ self.mean
        values = finite_array(value, "value")
        if values.shape not in ((), estimate.shape):
            raise DygraphError(
                f"value must be one number or {len(estimate)}; got shape {values.shape}"
            )
        covariance = self._covariance_of(contrasts)
        sd = np.sqrt(np.diag(covariance))
        scores = (estimate - values) / sd
        statistic = float(scores @ np.linalg.solve(covariance / np.outer(sd, sd), scores))
        p_value = float(chdtrc(len(estimate), statistic))
        return HypothesisTest(estimate, statistic, len(estimate), p_value)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the terms.

        Parameters
        ----------
        level
            The posterior probability of each credible interval.

        Returns
        -------
        pandas.DataFrame
            A row for each term, with its `mean`, `sd`, `lower` and `upper`. The columns
            `odds_ratio`, `or_lower` and `or_upper` are the exponentials of the mean and the limits.
        """
        lower, upper = self.interval(level)
        columns = {"mean": self.mean, "sd": self.sd, "lower": lower, "upper": upper}
        with np.errstate(over="ignore"):
            odds = {
                "odds_ratio": np.exp(self.mean),
                "or_lower": np.exp(lower),
                "or_upper": np.exp(upper),
            }
        return pd.DataFrame(columns | odds, index=pd.Index(list(self.terms), name="term"))

    @property
    @abstractmethod
    def kl_divergence(self) -> float:
        """The KL divergence from the exact posterior to the normal with this `mean` and `cov`."""

    @property
    def kl_bound(self) -> float:
        """The bound of the paper's Theorem 3.1 on `kl_divergence`.

        It is NaN unless the method is "optimal" and each cell's count plus prior exceeds 1/2.
        """
        return math.nan

    @property
    def tv_bound(self) -> float:
        """Pinsker's bound, from `kl_divergence`, on the error in any event's probability."""
        return min(1.0, math.sqrt(self.kl_divergence / 2))

    def __repr__(self) -> str:
        text = f"<Posterior ({self.method}) of {len(self.terms):,} terms"
        if self.method == "optimal":
            bound = "does not apply" if math.isnan(self.kl_bound) else f"{self.kl_bound:.4g}"
            text += f"; KL divergence {self.kl_divergence:.4g}, bound {bound}"
        return text + ">"

    def _repr_html_(self) -> str:
        """The clearest terms, in their own order."""
        shown = np.sort(np.argsort(-np.abs(self.mean / self.sd), kind="stable")[:MOST_ROWS])
        labels = [self.terms[term] for term in shown.tolist()]
        frame = pd.DataFrame({"mean": self.mean[shown], "sd": self.sd[shown]}, labels)
        rest = [f"These are the {len(shown)} clearest."] if len(shown) < len(self.terms) else []
        return frames_html({repr(self)[1:-1]: frame}, rest)

    def _points(self, point: ArrayLike) -> Floats:
        points = finite_array(point, "a point")
        if points.ndim not in (1, 2) or points.shape[-1] != len(self.terms):
            raise DygraphError(
                f"a point needs {len(self.terms):,} values; got shape {points.shape}"
            )
        return points

    def _contrasts(self, hypothesis: ArrayLike) -> Floats:
        labels: list[Any] = []
        if isinstance(hypothesis, str):
            labels = [hypothesis]
        elif isinstance(hypothesis, Iterable) and not isinstance(hypothesis, pd.DataFrame):
            labels = list(hypothesis)
        if labels and all(isinstance(label, str) for label in labels):
            check_dense("the hypothesis", len(labels), len(self.terms), "test fewer terms")
            contrasts = np.zeros((len(labels), len(self.terms)))
            contrasts[np.arange(len(labels)), term_positions(labels, self.terms)] = 1
        else:
            contrasts = np.atleast_2d(self._points(hypothesis))
        if not len(contrasts) or np.linalg.matrix_rank(contrasts) < len(contrasts):
            raise DygraphError("the hypothesis needs linearly independent rows, and one at least")
        return contrasts

    @abstractmethod
    def _covariance(self) -> Floats: ...

    @abstractmethod
    def _covariance_of(self, contrasts: Floats) -> Floats: ...

    @abstractmethod
    def _precision(self) -> Floats: ...

    @abstractmethod
    def _distance(self, offsets: Floats) -> Floats: ...

    @abstractmethod
    def _interval(self, tail: float) -> Floats: ...

    @abstractmethod
    def _draw(self, size: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _logpdf(self, points: Floats) -> Floats: ...


def finite_array(values: object, what: str) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise DygraphError(f"{what} must hold numbers; got {str(values)[:60]!r}") from None
    if not np.isfinite(array).all():
        raise DygraphError(f"{what} must hold finite numbers")
    return array
