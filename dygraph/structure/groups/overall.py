"""Whether two groups' networks differ at all, and whether their overall strength does.

Each answer is a Bayes factor against equal networks, from the differences of the trends.

Structure averages over ways to differ: every trend by a little, a tenth of them by more, a single
one by much, or the overall strength. Each trend's estimated difference counts as independent. A
slight error in all their variances would pass for many small differences, so the variances share
an unknown factor near 1.

Strength is the sum of the links' sizes, and its difference is w' d. Here d holds the differences,
and w each link's sign times its correlation for a unit of trend, faded where the sign is unsure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri

from dygraph.core.types import Floats
from dygraph.model.pseudo_likelihood.normal import Normal
from dygraph.structure.groups.likelihood import ridge_estimates, ridge_solution, unshrunk_estimates

# Standard deviations of a difference in correlation.
_LITTLE = 0.04
_MORE = 0.12
_MUCH = 0.25
_STRENGTH_SD = 0.2  # of a difference in overall strength, as a share of that
_VARIANCE_SD = 0.1  # of the log of the variances' common factor
_FACTORS = np.exp(_VARIANCE_SD * ndtri((np.arange(25) + 0.5) / 25))


class Evidence(NamedTuple):
    """Log Bayes factors."""

    structure: float
    strength: float


def overall_evidence(differences: Normal, shared: Normal, slopes: Floats) -> Evidence:
    """Both normals are of the trends alone, and `slopes` turn each into a correlation."""
    strength = _strength_log_bf(differences, shared, slopes)
    estimates, variances = unshrunk_estimates(differences)
    ways = [*_structure_log_bfs(estimates * slopes, variances * slopes**2 + 1e-30), strength]
    return Evidence(float(log_mean_exp(np.array(ways))), strength)


def log_mean_exp(values: Floats, axis: int = -1) -> Floats:
    return logsumexp(values, axis=axis) - np.log(values.shape[axis])


def _structure_log_bfs(estimates: Floats, variances: Floats) -> list[float]:
    noise = _FACTORS[:, None] * variances  # (factors, trends)
    equal = _log_density(estimates, noise)

    def by_trend(sd: float) -> Floats:
        return _log_density(estimates, noise + sd**2) - equal

    least = min(_LITTLE, np.sqrt(np.median(variances)))  # large samples see smaller ones
    ways = [by_trend(sd).sum(axis=1) for sd in np.geomspace(least, _MORE, 3)]
    some = np.logaddexp(np.log(0.9), np.log(0.1) + by_trend(_MORE)).sum(axis=1)
    none = len(estimates) * np.log(0.9)  # that draw is no difference, so it is taken out
    ways.append(some + np.log(-np.expm1(np.minimum(none - some, -1e-12)) / -np.expm1(none)))
    ways.append(log_mean_exp(by_trend(_MUCH)))
    of_factors = equal.sum(axis=1)
    return [float(logsumexp(way + of_factors) - logsumexp(of_factors)) for way in ways]


def _strength_log_bf(differences: Normal, shared: Normal, slopes: Floats) -> float:
    links, variances = unshrunk_estimates(shared)
    weights = slopes * np.sign(links) * links**2 / (links**2 + 4 * variances)
    estimate = weights @ ridge_estimates(differences)
    variance = weights @ ridge_solution(differences, weights) + 1e-30
    spread = _STRENGTH_SD * weights @ links
    return float(_log_density(estimate, variance + spread**2) - _log_density(estimate, variance))


def _log_density(values: Floats, variances: Floats) -> Floats:
    """Of centred normals, up to a constant."""
    return -(np.log(variances) + values**2 / variances) / 2
