"""An ordinary multinomial logistic regression, by maximum likelihood.

    log P(level l | x) / P(level 0 | x) = x' b_l        for l = 1, ..., L - 1

With H the curvature of the weighted log likelihood, the covariance of b is H^-1 for independent
rows. Under a design it is H^-1 J H^-1, where J is the covariance of the total of the rows' scores.
That is what `svyglm` of R's survey package gives.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import log_softmax

from dygraph.core.design import SamplingDesign, covariance_of_totals
from dygraph.core.types import Floats, Integers
from dygraph.model.standard_errors import generalized_inverse

_MOST_STEPS = 200
_CONVERGED = 1e-9  # the largest change of a coefficient


class LogisticFit(NamedTuple):
    """Each is (L - 1, predictors)."""

    coefficients: Floats  # infinite if the levels are separated; NaN if the data leave it open
    errors: Floats  # infinite for both of those


def fit_logistic(
    predictors: sparse.csr_array, outcomes: Integers, weights: Floats, design: SamplingDesign | None
) -> LogisticFit:
    """`predictors` is (rows, predictors), on scales near 1. A row of weight 0 is left out of the
    fit, but its cluster still counts in the design."""
    observed = np.eye(outcomes.max() + 1)[outcomes]  # (rows, L)
    shape = (observed.shape[1] - 1, predictors.shape[1])

    def log_probabilities(coefficients: Floats) -> Floats:
        logits = predictors @ coefficients.reshape(shape).T
        return log_softmax(np.pad(logits, ((0, 0), (1, 0))), axis=1)

    def log_likelihood(coefficients: Floats) -> float:
        return float(weights @ (observed * log_probabilities(coefficients)).sum(axis=1))

    coefficients = np.zeros(shape).ravel()
    for steps in range(_MOST_STEPS):
        probabilities = np.exp(log_probabilities(coefficients))[:, 1:]
        residuals = observed[:, 1:] - probabilities
        inverse, flat = generalized_inverse(_curvature(predictors, probabilities, weights))
        if steps == 0:
            aliased = flat
        step = inverse @ (predictors.T @ (residuals * weights[:, None])).T.ravel()
        least = log_likelihood(coefficients) * (1 + 1e-13)
        while log_likelihood(coefficients + step) < least:
            step /= 2
        if np.abs(step).max() < _CONVERGED:
            break
        coefficients += step

    def scores(rows: Integers) -> sparse.csr_array:
        by_level = [predictors[rows] * column[:, None] for column in residuals[rows].T]
        return sparse.csr_array(sparse.hstack(by_level))

    covariance = inverse
    if design is not None:
        covariance = inverse @ covariance_of_totals(design, weights, scores, len(inverse)) @ inverse
    errors = np.where(flat, np.inf, np.sqrt(np.maximum(np.diag(covariance), 0)))
    # Newton's method ran off along a direction that lost its curvature. Whatever did not go far
    # with it could have any value.
    ran_off = flat & ~aliased & (np.abs(coefficients) > 5)
    limits = np.select([ran_off, flat], [np.copysign(np.inf, coefficients), np.nan], coefficients)
    return LogisticFit(limits.reshape(shape), errors.reshape(shape))


def _curvature(predictors: sparse.csr_array, probabilities: Floats, weights: Floats) -> Floats:
    """The block of levels k and l is X' diag(w p_k ([k = l] - p_l)) X."""
    count = probabilities.shape[1]
    blocks = np.empty((count, predictors.shape[1], count, predictors.shape[1]))
    for one in range(count):
        for other in range(one + 1):
            by_row = weights * probabilities[:, one] * ((one == other) - probabilities[:, other])
            block = (predictors.T @ (predictors * by_row[:, None])).toarray()
            blocks[one, :, other] = blocks[other, :, one] = block
    return blocks.reshape(count * predictors.shape[1], -1)
