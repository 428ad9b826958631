"""Which links differ between groups, by a spike and slab on the differences of their parameters.

Each group's likelihood is a normal, on the same contrasts. Its parameters are written as a shared
part plus differences. Intercepts stay free, so margins may differ at no cost.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import logit

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.weigh._gibbs import Prior
from dygraph.weigh.likelihood import differentiate, independence, maximize
from dygraph.weigh.normal import Normal, by_variable, join_normal, moved_to, normal_likelihood
from dygraph.weigh.sampler import Averages, Sampler, pooled
from dygraph.weigh.screening import score_tests, variance_inflation
from dygraph.weigh.terms import TREND, Design
from dygraph.weigh.tuning import DIFFERENCE_SDS, MOST_DENSE, RIDGE_SD, SAMPLING, WARMING


class Differences(NamedTuple):
    probability: Array  # (variables, variables), upper triangle
    estimates: Array  # (groups, variables, variables) of each group's trend parameter, or NaN
    variances: Array


def weigh_differences(
    groups: list[Workers], design: Design, needs: list[dict[int, list[int]]]
) -> Differences:
    """The groups' data share one coding. Pairs without a block get a probability of 0."""
    joints, slopes, inflations = [], [], []
    for workers, own in zip(groups, needs, strict=True):
        joint, derivatives, _ = maximize(workers, independence(workers.shared, design, own))
        joints.append(joint)
        slopes.append(derivatives)
        weighted = workers.shared.units is not None
        inflations.append(
            variance_inflation(design, score_tests(workers, joint)) if weighted else 1.0
        )
    # Any two groups differ alike a priori, and the larger groups set the shared part.
    contrasts = helmert(len(groups)).T / np.sqrt(2)
    mixing = np.c_[
        np.ones(len(groups)),
        contrasts - np.average(contrasts, 0, [own.shared.total for own in groups]),
    ]

    start = np.r_[
        np.mean([own.values[: design.free] for own in joints], axis=0),
        np.zeros(design.free * (len(groups) - 1)),
    ]
    for rounds in ((), SAMPLING):  # the second normal is taken at the first's posterior mean
        normals = [normal_likelihood(*own) for own in zip(joints, slopes, inflations, strict=True)]
        seen = _sample(
            groups[0], design, _shared_and_differences(design, normals, mixing), start, rounds
        )
        start = seen.means
        values = mixing @ np.vstack(
            [start[: design.free], start[design.free :].reshape(design.free, -1).T]
        )
        if not rounds:
            joints = [moved_to(*own) for own in zip(groups, joints, slopes, values, strict=True)]
            slopes = [differentiate(*own) for own in zip(groups, joints, strict=True)]

    size = len(design.contrasts.tables)
    probability, estimates = np.zeros((size, size)), np.full((2, len(groups), size, size), np.nan)
    probability[design.pairs[0]] = seen.joined
    trends = np.flatnonzero(design.parts == TREND)
    a, b, _ = design.members[trends].T
    for at, normal in enumerate(normals):
        estimates[:, at, a, b] = _unshrunk(design, normal)[:, design.bounds[trends]]
    return Differences(probability, *estimates)


def _shared_and_differences(design: Design, normals: list[Normal], mixing: Array) -> Normal:
    """Shared parameters come first, and then each parameter's differences."""
    parameter, more = design.parameter[design.parameter < design.free], len(mixing) - 1
    precisions: list[Any] = []
    pulls: list[Any] = []
    parameters = []
    for parts in zip(*map(by_variable, normals), strict=True):
        precisions.append(
            sum(np.kron(np.outer(row, row), own[1]) for row, own in zip(mixing, parts, strict=True))
        )
        pulls.append(sum(np.kron(row, own[2]) for row, own in zip(mixing, parts, strict=True)))
        own = parameter[parts[0][0]]
        parameters += [own, *(design.free + own * more + at for at in range(more))]
    return join_normal(precisions, pulls, np.concatenate(parameters), design.free * len(mixing))


def _sample(
    workers: Workers, design: Design, normal: Normal, start: Array, kept: tuple[int, ...]
) -> Averages:
    (ends, _), places = design.pairs
    count, more = len(places), len(start) // design.free - 1
    pairs = np.vstack([np.full((count, 3), -1), places])
    bounds = np.r_[design.bounds, design.free + design.bounds[1:] * more]
    kinds = np.r_[np.zeros(count, np.int64), np.where(design.parts == TREND, 1, 2)]
    sds = np.array([[RIDGE_SD] * len(DIFFERENCE_SDS), DIFFERENCE_SDS, DIFFERENCE_SDS])
    # A shared part is always there. A bend or product was picked for standing out in some group.
    shares = np.log(1 / sds.shape[1]) + np.array([[1e3], [0.0], [-3.5]]) + 0 * sds

    def prior(found: float) -> Prior:
        density = min((found + 0.5) / (len(ends) + 1), MOST_DENSE)
        return Prior(
            0 * sds, sds**-2, shares, np.zeros((2 * count, 2)), np.full(len(ends), logit(density))
        )

    sampler, found, rounds = Sampler(normal, bounds, kinds, pairs, prior(0), start), 0.0, []
    for cycles in WARMING + kept:
        rounds.append(sampler.run(workers, prior(found), cycles))
        found = float(rounds[-1].joined.sum())
    return pooled(rounds[len(WARMING) if kept else 1 :])


def _unshrunk(design: Design, normal: Normal) -> Array:
    """Each parameter's estimate and variance, from those of its variables' own conditionals."""
    parameter, sums = design.parameter[design.parameter < design.free], np.zeros((2, design.free))
    for slots, precision, pull in by_variable(normal):
        covariance = np.linalg.inv(precision + np.eye(len(pull)) * 0.1)
        sums[:, parameter[slots]] += np.array([covariance @ pull, np.ones(len(pull))]) / np.diag(
            covariance
        )
    return np.array([sums[0] / sums[1], 1 / sums[1]])
