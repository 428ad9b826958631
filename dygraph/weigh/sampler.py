"""Drive the Gibbs sweeps on a normal likelihood, and average what they give."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.vectors import aligned
from dygraph._runtime.workers import Workers
from dygraph.weigh._blocks import times
from dygraph.weigh._gibbs import Blocks, Prior, State, Sums, sweep_blocks
from dygraph.weigh.normal import Normal, diagonal_blocks
from dygraph.weigh.tuning import CHAINS, CYCLE, UNLIKELY

_SMALL_ROUND = 3000  # updates, which take less time than waking a thread


class Averages(NamedTuple):
    active: Array  # each block's probability
    slabs: Array  # (kinds, slabs) the expected number of blocks
    joined: Array  # each pair's probability
    means: Array  # each parameter's, zeros included
    squares: Array  # the mean square along each axis; for a block of one, of its parameter


T = TypeVar("T", Averages, Sums)


class Sampler:
    """Chains with fixed seeds. The data's canonical form makes them the same for any input."""

    def __init__(
        self, normal: Normal, bounds: Array, kinds: Array, pairs: Array, prior: Prior, start: Array
    ):
        """Later priors may differ from `prior` in all but their slabs' means and precisions."""
        self.normal, self._sizes, prior = normal, np.diff(bounds), _padded(prior)
        (axes, self._back), axis_starts, eigenvalues = _principal_axes(normal, bounds)
        each = np.repeat(kinds, self._sizes)
        variances = 1 / (eigenvalues[:, None] + prior.precisions[each])
        terms = (
            np.log(variances * prior.precisions[each]) - (prior.means**2 * prior.precisions)[each]
        )
        occam = np.ascontiguousarray(np.add.reduceat(terms / 2, bounds[:-1]))
        shifts = prior.means * prior.precisions
        self.blocks = Blocks(
            bounds, axes, axis_starts, eigenvalues, kinds, pairs, occam, variances, shifts
        )
        by_slot, residual = np.zeros(len(normal.pull)), normal.pull.copy()
        by_slot[normal.slots] = start[:, None]
        sizes = np.unique(normal.first, return_counts=True)[1]
        residual[:-1] -= times(normal.precision, sizes, by_slot[:-1])
        holders = np.bincount(pairs[pairs >= 0], minlength=len(prior.joining))
        state = (times(axes, self._sizes, start), residual, np.ones(len(kinds), np.int64), holders)
        scratch = (self._sizes.max(), self._sizes.max(), prior.means.shape[1])
        self._chains = [
            (State(*map(np.copy, state), *map(aligned, scratch)), np.random.default_rng(seed))
            for seed in range(CHAINS)
        ]
        self._likely = np.ones(len(kinds), np.bool_)
        self.draws: list[Array] = []  # for each round, (draws, blocks) of their first values

    def run(self, workers: Workers, prior: Prior, cycles: int) -> Averages:
        """One round, in which each chain makes `cycles` times `CYCLE` sweeps."""
        visits, slabs = np.where(self._likely, cycles * CYCLE, cycles), prior.means.shape[1]
        sweep = functools.partial(self._sweep, _padded(prior), cycles, visits)
        small = int(visits @ self._sizes) < _SMALL_ROUND
        chains = workers.locally(sweep, self._chains, small=small)
        self.draws.append(np.vstack([own.trace for own in chains]))
        sums, pairs = pooled(chains), self.blocks.pairs.ravel()
        self._likely = sums.active > UNLIKELY
        updates = np.bincount(pairs + 1, np.repeat(visits, 3), len(sums.joined) + 1)[1:]
        shares = np.hstack([half[:, : slabs // 2] for half in np.hsplit(sums.slabs, 2)])
        joined = sums.joined / np.maximum(updates, 1)
        means = times(self._back, self._sizes, sums.first)
        return Averages(sums.active, shares, joined, means, sums.second)

    def _sweep(self, prior: Prior, cycles: int, visits: Array, chain: tuple[State, Any]) -> Sums:
        (state, rng), count = chain, len(self.blocks.eigenvalues)
        shapes: Any = (
            len(visits),
            prior.means.shape,
            len(prior.joining),
            count,
            count,
            (cycles, len(visits)),
        )
        sums = Sums(*map(np.zeros, shapes))
        draws = rng.random(visits.sum()), rng.standard_normal(visits @ self._sizes)
        sweep_blocks(self.normal, self.blocks, prior, state, sums, visits, *draws)
        return sums


def _principal_axes(normal: Normal, bounds: Array) -> tuple[Array, Array, Array]:
    """The fields of `Blocks` from `axes` to `eigenvalues`; the axes come with their transposes."""
    sizes = np.diff(bounds)
    starts = np.r_[0, np.cumsum(sizes**2)]
    axes, eigenvalues = np.empty((2, starts[-1])), np.empty(bounds[-1])
    for size in np.unique(sizes).tolist():
        members = bounds[:-1][sizes == size, None] + np.arange(size)
        values, vectors = np.linalg.eigh(diagonal_blocks(normal, members))
        cells = starts[:-1][sizes == size, None] + np.arange(size**2)
        axes[0, cells] = vectors.transpose(0, 2, 1).reshape(cells.shape)
        axes[1, cells] = vectors.reshape(cells.shape)
        eigenvalues[members] = np.maximum(values, 0)
    return axes, starts, eigenvalues


def _padded(prior: Prior) -> Prior:
    """With impossible slabs after each half, so that the kernel's loops are whole vectors."""
    half = prior.means.shape[1] // 2
    places = np.minimum(np.arange(half + half % 2), half - 1)
    places = np.concatenate([places, half + places])
    means, precisions, log_shares = (own.take(places, axis=1) for own in prior[:3])
    log_shares[:, 1:][:, places[1:] == places[:-1]] = -1e300
    return prior._replace(means=means, precisions=precisions, log_shares=log_shares)


def pooled(parts: list[T]) -> T:
    """The mean of each field."""
    means: Any = (sum(field) / len(parts) for field in zip(*parts, strict=True))
    return type(parts[0])(*means)
