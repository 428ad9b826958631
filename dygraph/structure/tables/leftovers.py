"""Which variables the joint model does not fit, by the score tests of its residuals.

A pair's chi-square X, on d degrees of freedom, has the largest Bayes factor for random effects

    log BF = (X - d - d log(X / d)) / 2.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.types import Flags, Floats
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.score_tests import ScoreTests
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.stepwise.tuning import USUAL_SD
from dygraph.structure.tables.tuning import LEFT_OVER, MISFIT_SHARE


def left_over(joint: Joint, tests: ScoreTests, allowed: Flags) -> Flags:
    """(variables,) those with a pair whose table shows more than the fit holds."""
    chi_square, degrees = _by_pair(joint, tests.z**2)
    return (allowed & (_log_bayes_factors(chi_square, degrees) > LEFT_OVER)).max(axis=0)


def beyond_trends(
    joint: Joint, tests: ScoreTests, stepwise: StepwiseGraph, allowed: Flags
) -> Flags:
    """(variables,) those whose links trends cannot even outline. `joint` has only trends."""
    contrasts = joint.contrasts
    chi_square, degrees = _by_pair(joint, tests.z**2)
    between_trends = np.ix_(contrasts.trends, contrasts.trends)
    by_trend = tests.z[between_trends] ** 2
    beyond = _log_bayes_factors(chi_square - by_trend, degrees - 1)

    trends = joint.layout.trends
    fitted = np.zeros_like(by_trend)
    fitted[trends.first, trends.second] = joint.values[trends.parameters]
    by_trend += (fitted + fitted.T) ** 2 * tests.information[between_trends]
    misfits = allowed & (beyond > np.maximum(LEFT_OVER, MISFIT_SHARE * by_trend / 2))

    irregular = [
        any(len(term) > 1 or (term and sd > USUAL_SD) for term, sd in model.items())
        for model in stepwise.models
    ]
    return (misfits.max(axis=0) | irregular) & allowed.max(axis=0)


def _by_pair(joint: Joint, z_squared: Floats) -> tuple[Floats, Floats]:
    """Each pair's chi-square and degrees of freedom."""
    contrasts = joint.contrasts
    chi_square = contrasts.total_by_variable(contrasts.total_by_variable(z_squared), axis=1)
    return chi_square, np.outer(contrasts.counts, contrasts.counts)


def _log_bayes_factors(chi_square: Floats, degrees: Floats) -> Floats:
    ratio = np.maximum(chi_square / np.maximum(degrees, 1), 1)
    return degrees * (ratio - 1 - np.log(ratio)) / 2


def design_effects_by_variable(joint: Joint, tests: ScoreTests, allowed: Flags) -> Floats:
    """(variables,) the largest of each one's pairs, where a pair's is the mean over its table."""
    if tests.design_effects is None:
        return np.ones(len(allowed))
    total, degrees = _by_pair(joint, tests.design_effects)
    return np.where(allowed, total / degrees, 1).max(axis=0)
