"""Drive the Gibbs sweeps on a normal likelihood, and average what they give."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.weigh._gibbs import Blocks, Prior, State, Sums, sweep_blocks
from dygraph.weigh.normal import Normal, by_variable, diagonal_blocks
from dygraph.weigh.tuning import ROUND, UNLIKELY


class Averages(NamedTuple):
    active: Array  # each block's probability
    slabs: Array  # (kinds, slabs) the expected number of blocks
    joined: Array  # each pair's probability
    means: Array  # each parameter's, zeros included
    squares: Array  # the mean square along each axis; for a block of one, of its parameter


class Sampler:
    """A chain with a fixed seed. The data's canonical form makes it the same for any input."""

    def __init__(
        self, normal: Normal, bounds: Array, kinds: Array, pairs: Array, prior: Prior, start: Array
    ):
        self.normal, self.rng, sizes = normal, np.random.default_rng(0), np.diff(bounds)
        axis_starts = np.r_[0, np.cumsum(sizes**2)]
        axes, eigenvalues = np.empty(axis_starts[-1]), np.empty(bounds[-1])
        self._rotations = []
        for size in np.unique(sizes).tolist():
            members = bounds[:-1][sizes == size, None] + np.arange(size)
            values, vectors = np.linalg.eigh(diagonal_blocks(normal, members))
            cells = axis_starts[:-1][sizes == size, None] + np.arange(size**2)
            axes[cells] = vectors.transpose(0, 2, 1).reshape(cells.shape)
            eigenvalues[members] = np.maximum(values, 0)
            self._rotations.append((members, vectors))
        each = np.repeat(kinds, sizes)
        terms = np.log1p(eigenvalues[:, None] / prior.precisions[each])
        terms += (prior.means**2 * prior.precisions)[each]
        occam = np.ascontiguousarray(np.add.reduceat(-terms / 2, bounds[:-1]))
        self.blocks = Blocks(bounds, axes, axis_starts, eigenvalues, kinds, pairs, occam)

        values, residual = np.empty(bounds[-1]), normal.pull.copy()
        for members, vectors in self._rotations:
            values[members] = np.einsum("bp,bpa->ba", start[members], vectors)
        by_slot = np.zeros(len(residual))
        by_slot[normal.slots] = start[:, None]
        for slots, precision, _ in by_variable(normal):
            residual[slots] -= precision @ by_slot[slots]
        self.draws: list[Array] = []  # for each round, (draws, blocks) of their first values
        self._likely = np.ones(len(kinds), np.bool_)
        self._held = np.bincount(pairs[pairs >= 0], minlength=len(prior.joining))
        scratch = np.empty(sizes.max()), np.empty(sizes.max()), np.empty(prior.means.shape[1])
        self.state = State(
            values, residual, np.ones(len(kinds), np.int64), self._held.copy(), *scratch
        )

    def run(self, prior: Prior, sweeps: int = ROUND) -> Averages:
        kinds, sizes, pairs = self.blocks.kinds, np.diff(self.blocks.bounds), self.blocks.pairs
        sweep, order = np.nonzero(self._likely | (np.arange(sweeps) % 5 == 0)[:, None])
        order = order.copy()
        visits = np.bincount(order)
        shapes: Any = (
            self.blocks.occam.shape,
            len(self._held),
            sizes.sum(),
            sizes.sum(),
            len(order),
        )
        sums = Sums(*map(np.zeros, shapes))
        draws = self.rng.random(len(order)), self.rng.standard_normal(visits @ sizes)
        sweep_blocks(self.normal, self.blocks, prior, self.state, sums, order, *draws)
        shares, each = sums.slabs / visits[:, None], np.repeat(visits, sizes)
        means, active = np.empty(len(each)), shares.sum(axis=1)
        for members, vectors in self._rotations:
            means[members] = np.einsum("ba,bpa->bp", sums.first[members], vectors)
        self.draws.append(sums.trace[sweep % 5 == 0].reshape(-1, len(kinds)))
        self._likely = active > UNLIKELY
        updates = np.bincount(pairs.ravel() + 1, np.repeat(visits, 3), len(self._held) + 1)[1:]
        slabs = (kinds == np.arange(len(prior.means))[:, None]) @ shares
        return Averages(
            active, slabs, sums.joined / np.maximum(updates, 1), means / each, sums.second / each
        )


def pooled(rounds: list[Averages]) -> Averages:
    return Averages(*(np.mean(part, axis=0) for part in zip(*rounds, strict=True)))
