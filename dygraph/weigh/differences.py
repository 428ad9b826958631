"""Which links differ between groups, by a spike and slab on the differences of their parameters.

Each group's likelihood is a normal, on the same contrasts. With M the mixing matrix, whose first
column is 1, group g has the parameters

    t_g = shared + sum_k M[g, k] difference_k

Intercepts stay free, so margins may differ at no cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import logit

from dygraph._runtime.types import Floats
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.candidates.score_tests import score_tests, variance_inflation
from dygraph.weigh.fit.derivatives import Derivatives, differentiate
from dygraph.weigh.fit.joint import Joint, Needs, independence
from dygraph.weigh.fit.newton import maximize
from dygraph.weigh.posterior._gibbs import Prior
from dygraph.weigh.posterior.normal import Normal, moved_to, normal_likelihood
from dygraph.weigh.posterior.sampler import Averages, Sampler, pooled
from dygraph.weigh.terms.blocks import TREND
from dygraph.weigh.terms.layout import Layout
from dygraph.weigh.terms.matrices import BlockDiagonal
from dygraph.weigh.tuning import (
    DIFFERENCE_SDS,
    FINAL_ROUNDS,
    FIRST_GROUP_ROUNDS,
    MOST_DENSE,
    RIDGE_SD,
    Rounds,
)

_SHARED, _TREND_DIFFERS, _OTHER_DIFFERS = range(3)  # kinds of block
# A shared part is always there. A bend or product was picked for standing out in some group.
_LOG_ODDS = np.array([1e3, 0.0, -3.5])


class Differences(NamedTuple):
    probability: Floats  # (variables, variables), upper triangle
    estimates: Floats  # (groups, variables, variables) of each group's trend parameter, or NaN
    variances: Floats  # likewise


class _Group(NamedTuple):
    workers: Workers
    joint: Joint
    derivatives: Derivatives
    inflation: Floats | float

    def normal(self) -> Normal:
        return normal_likelihood(self.joint, self.derivatives, self.inflation)

    def at(self, interactions: Floats) -> _Group:
        joint = moved_to(self.workers, self.joint, self.derivatives, interactions)
        return self._replace(joint=joint, derivatives=differentiate(self.workers, joint))


def weigh_differences(
    workers: list[Workers[Coded]], layout: Layout, needs: list[Needs]
) -> Differences:
    """The groups' data share one coding. Pairs without a block get a probability of 0."""
    at_modes = [_fit_group(own, layout, wanted) for own, wanted in zip(workers, needs, strict=True)]
    mixing = _mixing([own.shared.total for own in workers])
    start = np.zeros(layout.interactions * len(workers))
    start[: layout.interactions] = np.mean([own.joint.interactions for own in at_modes], axis=0)

    # As for one group, the normals are taken again at a first posterior's mean.
    normal = _shared_and_differences([own.normal() for own in at_modes], mixing)
    first = _sample(workers[0], layout, normal, start, FIRST_GROUP_ROUNDS)
    means = _by_group(first.means, mixing)
    normals = [group.at(own).normal() for group, own in zip(at_modes, means, strict=True)]
    normal = _shared_and_differences(normals, mixing)
    seen = _sample(workers[0], layout, normal, first.means, FINAL_ROUNDS)

    probability = np.zeros((layout.variables, layout.variables))
    probability[layout.pairs.ends] = seen.joined
    estimates = np.full((len(workers), *probability.shape), np.nan)
    variances = estimates.copy()
    trends = layout.trends
    for at, own in enumerate(normals):
        estimate, variance = _unshrunk(own)
        estimates[at, trends.first, trends.second] = estimate[trends.parameters]
        variances[at, trends.first, trends.second] = variance[trends.parameters]
    return Differences(probability, estimates, variances)


def _fit_group(workers: Workers[Coded], layout: Layout, needs: Needs) -> _Group:
    mode = maximize(workers, independence(workers.shared, layout, needs))
    inflation: Floats | float = 1.0
    if workers.shared.units is not None:
        inflation = variance_inflation(layout, score_tests(workers, mode.joint))
    return _Group(workers, mode.joint, mode.derivatives, inflation)


def _mixing(totals: list[float]) -> Floats:
    """(groups, groups). Any two differ alike a priori, and the larger ones set the shared part."""
    contrasts = helmert(len(totals)).T / np.sqrt(2)
    centred = contrasts - np.average(contrasts, axis=0, weights=totals)
    return np.column_stack([np.ones(len(totals)), centred])


def _by_group(values: Floats, mixing: Floats) -> Floats:
    """(groups, interactions), from the shared parameters and each one's differences."""
    count = len(values) // len(mixing)
    differences = values[count:].reshape(count, -1).T
    return mixing @ np.vstack([values[:count], differences])


def _shared_and_differences(normals: list[Normal], mixing: Floats) -> Normal:
    """Shared parameters come first, and then each parameter's differences."""
    count = len(normals[0].slots)
    more = len(mixing) - 1
    precisions = []
    pulls = []
    parameters = []
    for blocks in zip(*(own.precision for own in normals), strict=True):
        slots, _ = blocks[0]
        precision = np.zeros((len(mixing) * (slots.stop - slots.start),) * 2)
        pull = np.zeros(len(precision))
        for row, normal, (_, block) in zip(mixing, normals, blocks, strict=True):
            precision += np.kron(np.outer(row, row), block)
            pull += np.kron(row, normal.pull[slots])
        precisions.append(precision)
        pulls.append(pull)
        shared = normals[0].parameters[slots]
        parameters.append(shared)
        parameters.extend(count + shared * more + at for at in range(more))
    return Normal(BlockDiagonal.of(precisions), np.concatenate(pulls), np.concatenate(parameters))


def _prior(layout: Layout, found: float) -> Prior:
    """`found` is the expected number of pairs that differ."""
    pairs = len(layout.pairs.first)
    density = min((found + 0.5) / (pairs + 1), MOST_DENSE)
    slabs = len(DIFFERENCE_SDS)
    sds = np.array([[RIDGE_SD] * slabs, DIFFERENCE_SDS, DIFFERENCE_SDS])
    return Prior(
        means=np.zeros_like(sds),
        precisions=sds**-2,
        log_shares=np.tile(_LOG_ODDS[:, None] - np.log(slabs), slabs),
        signs=np.zeros((2 * len(layout.blocks), 2)),
        joining=np.full(pairs, logit(density)),
    )


def _sample(
    workers: Workers[Coded], layout: Layout, normal: Normal, start: Floats, rounds: Rounds
) -> Averages:
    """The blocks are the shared ones, which join no pair, and then their differences."""
    more = len(start) // layout.interactions - 1
    sizes = np.r_[layout.block_sizes, layout.block_sizes * more]
    differing = np.where(layout.parts == TREND, _TREND_DIFFERS, _OTHER_DIFFERS)
    kinds = np.r_[np.full(len(differing), _SHARED), differing]
    pairs = np.vstack([np.full_like(layout.pairs.of_blocks, -1), layout.pairs.of_blocks])
    sampler = Sampler(normal, sizes, kinds, pairs, _prior(layout, 0.0), start)
    found = 0.0
    seen = []
    for cycles in rounds.discarded + rounds.kept:
        seen.append(sampler.run(workers, _prior(layout, found), cycles))
        found = float(seen[-1].joined.sum())
    return pooled(seen[len(rounds.discarded) :])


def _unshrunk(normal: Normal) -> tuple[Floats, Floats]:
    """Each parameter's estimate and variance, from those of its variables' own conditionals."""
    weighted = np.zeros(len(normal.slots))
    information = np.zeros(len(normal.slots))
    for slots, precision in normal.precision:
        covariance = np.linalg.inv(precision + np.eye(len(precision)) * 0.1)
        weighted[normal.parameters[slots]] += covariance @ normal.pull[slots] / np.diag(covariance)
        information[normal.parameters[slots]] += 1 / np.diag(covariance)
    return weighted / information, 1 / information
