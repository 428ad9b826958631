"""The posterior of every pair's trend under the prior without a spike.

The fitted trends are sampled together, on the normal that gave the probabilities, with curves and
products held at their posterior means. A pair that was screened out is updated by itself, from its
score test: the estimate is z / sqrt(information), with variance 1 / information.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal
from dygraph.model.pseudo_likelihood.normal import Normal
from dygraph.structure.spike_slab.posterior import Posterior
from dygraph.structure.spike_slab.sampler import Sampler, pooled
from dygraph.structure.spike_slab.trend_prior import (
    KINDS,
    REQUIRED,
    ROUNDS,
    SizePrior,
    Update,
    path_kinds,
)

_Z_STEP = 0.05  # of the grid on which screened-out pairs are updated
_LOG_ERROR_STEP = 0.1
_MOST_Z = 40.0


class TrendPosterior(NamedTuple):
    means: Floats  # (variables, variables) in single precision; 0 where a pair is not allowed
    sds: Floats  # likewise
    draws: Floats  # (draws, trends) of those that were fitted
    kinds: Integers  # (variables, variables)
    prior: SizePrior


class Sampled(NamedTuple):
    means: Floats  # (trends,)
    sds: Floats
    draws: Floats  # (draws, trends)
    prior: SizePrior


def sample_trends(
    workers: Workers[Coded],
    posterior: Posterior,
    normal: Normal,
    values: Floats,
    allowed: Flags,
    required: Flags,
) -> TrendPosterior:
    """`normal` is the likelihood of the posterior's interactions, which start at `values`."""
    layout = posterior.layout
    trends = layout.trends
    fitted = (trends.first, trends.second)
    contrasts = layout.contrasts.trends
    start = values[trends.parameters]
    spread = posterior.tests.spread[contrasts]
    likely = posterior.averages.active[trends.blocks] > 0.5
    weights = likely * start * spread[trends.first] * spread[trends.second]
    kinds = path_kinds(trends, weights, len(spread))
    kinds[required] = REQUIRED

    screened_out = np.triu(allowed)
    screened_out[fitted] = False
    others = _ScreenedOut(posterior, screened_out, kinds)
    of_trends = given_the_rest(normal, trends.parameters, values)
    sampled = sample_without_spike(
        workers, of_trends, kinds[fitted].astype(np.int64), start, others
    )

    def symmetric(by_cell: Floats, of_fitted: Floats) -> Floats:
        upper = np.zeros(kinds.shape, np.float32)
        upper[screened_out] = others.by_pair(by_cell)
        upper[fitted] = of_fitted
        return upper + upper.T

    update = others.update(sampled.prior)
    means = symmetric(update.means, sampled.means)
    sds = symmetric(update.sds, sampled.sds)
    return TrendPosterior(means, sds, sampled.draws, kinds, sampled.prior)


def sample_without_spike(
    workers: Workers[Coded],
    normal: Normal,
    kinds: Integers,
    start: Floats,
    others: _ScreenedOut | None = None,
) -> Sampled:
    """Each parameter of `normal` is a trend. The prior is learned from them, and from `others`."""
    count = len(start)
    information = np.bincount(normal.parameters, normal.precision.diagonal())
    prior = SizePrior(max(np.median(information), 1.0) ** -0.5)
    sizes = np.ones(count, np.int64)
    no_pairs = np.full((count, 3), -1)
    sampler = Sampler(normal, sizes, kinds, no_pairs, prior.current(count), start)
    seen = []
    for cycles in ROUNDS.discarded + ROUNDS.kept:
        seen.append(sampler.run(workers, prior.current(count), cycles))
        prior.learn(seen[-1].slabs + (others.slab_counts(prior) if others else 0.0))
    kept = slice(len(ROUNDS.discarded), None)
    averages = pooled(seen[kept])
    sds = np.sqrt(np.maximum(averages.squares - averages.means**2, 0))
    return Sampled(averages.means, sds, np.vstack(sampler.draws[kept]), prior)


def given_the_rest(normal: Normal, wanted: Integers, values: Floats) -> Normal:
    """The likelihood of the `wanted` parameters, renumbered, with the others at their `values`."""
    numbers = np.full(len(values), -1)
    numbers[wanted] = np.arange(len(wanted))
    by_slot = numbers[normal.parameters]
    kept = by_slot >= 0
    natural = normal.gradient(np.where(numbers >= 0, 0.0, values))
    blocks = [block[kept[slots]][:, kept[slots]] for slots, block in normal.precision]
    return Normal(BlockDiagonal.of(blocks), natural[kept], by_slot[kept])


class _ScreenedOut:
    """There may be millions, so those that share a cell of a fine grid are updated once."""

    def __init__(self, posterior: Posterior, pairs: Flags, kinds: Integers):
        """Both matrices are over the variables."""
        steps, rungs = _on_the_grid(*_trend_tests(posterior, pairs))
        least_step = steps.min(initial=0)
        least_rung = rungs.min(initial=0)
        steps -= least_step
        rungs -= least_rung
        shape = (int(steps.max(initial=0)) + 1, int(rungs.max(initial=0)) + 1, KINDS)
        cells = np.ravel_multi_index((steps, rungs, kinds[pairs]), shape)

        counts = np.bincount(cells)
        used = np.flatnonzero(counts)
        self._counts = counts[used]
        self._places = (np.cumsum(counts > 0, dtype=np.int32) - 1)[cells]  # each pair's, in `used`
        step, rung, self._kinds = np.unravel_index(used, shape)
        self._cell_errors = np.exp((rung + least_rung) * _LOG_ERROR_STEP)
        self._estimates = (step + least_step) * _Z_STEP * self._cell_errors

    def slab_counts(self, prior: SizePrior) -> Floats:
        """(kinds, slabs) the expected number of pairs."""
        return (np.eye(KINDS)[:, self._kinds] * self._counts) @ self.update(prior).slabs

    def update(self, prior: SizePrior) -> Update:
        """The posterior in each cell."""
        return prior.update(self._kinds, self._estimates, self._cell_errors)

    def by_pair(self, by_cell: Floats) -> Floats:
        return by_cell.astype(np.float32)[self._places]


def _on_the_grid(z: Floats, information: Floats) -> tuple[Integers, Integers]:
    """Each test's step of z, and its rung of the standard error's logarithm."""
    errors = np.maximum(information, 1e-6) ** -0.5
    steps = np.rint(np.clip(z, -_MOST_Z, _MOST_Z) / _Z_STEP).astype(np.int16)
    rungs = np.rint(np.log(errors) / _LOG_ERROR_STEP).astype(np.int16)
    return steps, rungs


def _trend_tests(posterior: Posterior, pairs: Flags) -> tuple[Floats, Floats]:
    """The score tests' z and information for the trends of the marked pairs, row by row."""
    trends = posterior.layout.contrasts.trends

    def marked(matrix: Floats) -> Floats:
        rows = [matrix[trend, trends[wanted]] for trend, wanted in zip(trends, pairs, strict=True)]
        return np.concatenate(rows, dtype=np.float32)

    return marked(posterior.tests.z), marked(posterior.tests.information)


def log_probability_within(means: Floats, errors: Floats, bound: float) -> Floats:
    """That a normal variable lies between -bound and bound."""
    sds = np.maximum(errors, 1e-12, dtype=float)
    distances = np.abs(means, dtype=float)
    below_upper = log_ndtr((bound - distances) / sds)
    below_lower = log_ndtr((-bound - distances) / sds)
    return below_upper + np.log(-np.expm1(np.minimum(below_lower - below_upper, -1e-300)))
