"""What selection by the penalized credible region needs: a Gaussian, its lasso path and a radius.

The Gaussian is a posterior, or any mean and covariance. The path comes a knot at a time, so that
selection can stop at the first knot within the radius.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri

from dygraph.core.dataset import check_distinct
from dygraph.core.limits import MAX_SELECTION_CELLS, MAX_WEIGHT_RATIO, too_uneven
from dygraph.core.types import Floats, Integers, Name
from dygraph.errors import DygraphError
from dygraph.marginal._lasso import new_path, next_knot, start_path
from dygraph.marginal.posterior import parametrization
from dygraph.marginal.posterior._corner import ROUNDING, Corner, new_corner
from dygraph.marginal.posterior.base import Posterior, finite_array
from dygraph.marginal.posterior.normal import NormalPosterior


@dataclass(frozen=True, eq=False)
class Gaussian:
    terms: Sequence[Name]
    mean: Floats
    sd: Floats
    distance: Callable[[Floats], Floats]  # squared, of a point or of each row
    precision: Callable[[], Floats]
    posterior: Posterior | None = None


class Knot(NamedTuple):
    penalty: float
    distance: float
    terms: Integers  # positions of the non-zero coefficients
    values: Floats


def as_gaussian(posterior: Posterior | ArrayLike, cov: ArrayLike | None) -> Gaussian:
    if isinstance(posterior, Posterior):
        if cov is not None:
            raise DygraphError(
                f"a posterior has its own covariance; for a level, write alpha={cov!r}"
            )
        return Gaussian(
            posterior.terms,
            posterior.mean,
            posterior.sd,
            posterior.mahalanobis,
            posterior._precision,
            posterior,
        )
    if cov is None:
        raise DygraphError(
            f"expected a posterior, or a mean and a covariance; "
            f"got only a {type(posterior).__name__}"
        )
    mean = finite_array(posterior, "the mean")
    matrix = finite_array(cov, "the covariance")
    if mean.ndim != 1 or not len(mean) or matrix.shape != mean.shape * 2:
        raise DygraphError(
            f"a mean of shape {mean.shape} cannot have a covariance of shape {matrix.shape}"
        )
    terms = tuple(posterior.index) if isinstance(posterior, pd.Series) else range(len(mean))
    check_distinct(terms, "terms")
    if isinstance(posterior, pd.Series) and isinstance(cov, pd.DataFrame):
        if not set(cov.index) == set(cov.columns) == set(terms):
            raise DygraphError("the mean and the covariance have different labels")
        matrix = cov.loc[list(terms), list(terms)].to_numpy(float)
    precision = _inverse(matrix)

    def distance(points: Floats) -> Floats:
        return (((points - mean) @ precision) * (points - mean)).sum(axis=-1)

    return Gaussian(terms, mean, np.sqrt(np.diag(matrix)), distance, lambda: precision)


def _inverse(covariance: Floats) -> Floats:
    if (np.diag(covariance) > 0).all():
        sd = np.sqrt(np.diag(covariance))
        scales = np.outer(sd, sd)
        correlation = covariance / scales
        if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
            raise DygraphError("the covariance is not symmetric")
        values, vectors = np.linalg.eigh(correlation)
        if values[0] > values[-1] * 1e-15:
            return (vectors / values) @ vectors.T / scales
    raise DygraphError("the covariance is not positive definite")


def _corner_form(posterior: Posterior | None) -> Corner | None:
    """The closed-form precision, where there is one."""
    if not isinstance(posterior, NormalPosterior):
        return None
    model_map = posterior._model.map
    if not isinstance(model_map, parametrization.Corner):
        return None
    weights = 1 / posterior._variance
    return Corner(
        np.array([size for size in model_map.shape if size > 1], dtype=np.int64),
        np.r_[0.0, posterior.mean],
        model_map.matching_sums(weights),
        model_map.matching_sums(weights * posterior._centred(posterior._location)),
        np.empty(len(weights), dtype=np.int64),
    )


def lasso_knots(gaussian: Gaussian, forced: list[int]) -> Iterator[Knot]:
    """From the largest penalty down to none."""
    if len(gaussian.mean) >= MAX_SELECTION_CELLS:
        raise DygraphError(
            f"a lasso path over {len(gaussian.mean):,} terms is past the limit of "
            f"{MAX_SELECTION_CELLS:,} cells; use fewer variables, or rule='marginal'"
        )
    if isinstance(gaussian.posterior, NormalPosterior):
        variances = gaussian.posterior._variance
        if variances.max() > variances.min() * MAX_WEIGHT_RATIO:
            raise too_uneven("the table")
    corner = _corner_form(gaussian.posterior)
    natural_parameter: Floats
    mean: Floats
    if corner is None:
        first = 0
        mean = np.array(gaussian.mean)
        dense = np.array(gaussian.precision(), order="C")
        corner = new_corner(1, 1)
        natural_parameter = dense @ mean
    else:  # place 0 is the intercept
        first = 1
        mean = corner.mean
        dense = np.empty((0, 0))
        natural_parameter = corner.natural_parameter
    path = new_path(len(mean))
    start = float(gaussian.distance(np.zeros(len(gaussian.mean))))
    rounding = 0.0 if gaussian.posterior is None else ROUNDING
    knot = start_path(path, mean, natural_parameter, start, rounding)
    path.penalty[[first + term for term in forced]] = 0.0
    for _ in range(64 * len(mean)):
        knot = next_knot(path, knot, corner, dense, len(mean))
        if knot.level == 0:
            break
        point = np.zeros(len(gaussian.mean))
        point[path.active[: knot.size] - first] = path.value[: knot.size]
        # The kernel's running distance loses digits at huge counts; this one does not.
        yield _knot(2 * knot.level, float(gaussian.distance(point)), point)
    yield _knot(0.0, 0.0, np.where(np.abs(gaussian.mean) > rounding, gaussian.mean, 0.0))


def _knot(penalty: float, distance: float, point: Floats) -> Knot:
    terms = np.flatnonzero(point)
    return Knot(penalty, distance, terms, point[terms])


def squared_radius(terms: int | Integers, alpha: float) -> Floats:
    """The 1 - alpha quantile of chi-square with d - 1 degrees of freedom, as the paper has it."""
    return chdtri(np.maximum(terms - 1, 1), alpha)
