"""Drive the Gibbs sweeps on a normal likelihood, and average what they give.

Each block is turned to the axes of its own precision, whose eigenvalues are e. Let h be the
gradient along an axis were the block zero. Under a slab N(m, 1 / q), that axis has

    variance          v = 1 / (e + q)
    mean              v (h + m q)
    log Bayes factor  (log(v q) - m^2 q) / 2  +  v (h + m q)^2 / 2

The first term of that factor is Occam's, and is computed once.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.vectors import aligned
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats, Integers
from dygraph.model.layout import total_by
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal
from dygraph.model.pseudo_likelihood.normal import Normal
from dygraph.structure.spike_slab._gibbs import Blocks, Likelihood, Prior, State, Sums, sweep_blocks
from dygraph.structure.spike_slab.tuning import CYCLE, SEEDS, UNLIKELY

_SMALL_ROUND = 3000  # updates, which take less time than waking a thread


class Averages(NamedTuple):
    active: Floats  # (blocks,) each one's probability
    slabs: Floats  # (kinds, slabs) the expected number of blocks
    joined: Floats  # (pairs,) each one's probability
    means: Floats  # (parameters,) zeros included
    squares: Floats  # (parameters,) along each axis; for a block of one, of its parameter


class _Axes(NamedTuple):
    onto: BlockDiagonal  # turns parameters to their blocks' axes
    back: BlockDiagonal  # its transpose
    eigenvalues: Floats  # (parameters,)


class _Chain(NamedTuple):
    state: State
    rng: np.random.Generator


class Sampler:
    """Chains with fixed seeds. The data's canonical form makes them the same for any input."""

    def __init__(
        self,
        normal: Normal,
        sizes: Integers,
        kinds: Integers,
        pairs: Integers,
        prior: Prior,
        start: Floats,
        chains: int = 2,
    ):
        """`sizes`, `kinds` and `pairs` are by block, and `start` by parameter.

        Later priors may differ from `prior` in all but their slabs' means and precisions.
        """
        self._sizes = sizes
        self._axes = _principal_axes(normal, sizes)
        self._blocks = _prepared_blocks(self._axes, kinds, pairs, _padded(prior))
        precision = normal.precision
        self._likelihood = Likelihood(
            precision.cells, precision.row_starts, precision.first_columns, normal.slots
        )
        self._chains = [
            _Chain(self._first_state(normal, prior, start), np.random.default_rng(seed))
            for seed in SEEDS[:chains]
        ]
        self._likely = np.ones(len(kinds), np.bool_)
        self.draws: list[Floats] = []  # for each round, (sweeps, blocks) of their first values
        self.joined: list[Floats] = []  # for each round, (chains, pairs) probabilities

    def run(self, workers: Workers[Coded], prior: Prior, cycles: int) -> Averages:
        """One round, in which each chain makes `cycles` times `CYCLE` sweeps."""
        visits = np.where(self._likely, cycles * CYCLE, cycles)
        sweep = partial(self._sweep, _padded(prior), cycles, visits)
        small = int(visits @ self._sizes) < _SMALL_ROUND
        chains = workers.locally(sweep, self._chains, small=small)
        self.draws.append(np.vstack([chain.trace for chain in chains]))
        sums = pooled(chains)
        self._likely = sums.active > UNLIKELY
        updates = self._total_by_pair(visits, len(prior.joining))
        self.joined.append(np.array([chain.joined for chain in chains]) / np.maximum(updates, 1))
        return Averages(
            active=sums.active,
            slabs=_unpadded(sums.slabs, prior),
            joined=self.joined[-1].mean(axis=0),
            means=self._axes.back @ sums.first,
            squares=sums.second,
        )

    def _total_by_pair(self, by_block: Integers, pairs: int) -> Floats:
        block, place = np.nonzero(self._blocks.pairs >= 0)
        return total_by(self._blocks.pairs[block, place], by_block[block], pairs)

    def _first_state(self, normal: Normal, prior: Prior, start: Floats) -> State:
        active = np.ones(len(self._sizes), np.int64)
        return State(
            values=self._axes.onto @ start,
            residual=np.append(normal.gradient(start), 0.0),
            active=active,
            active_blocks=self._total_by_pair(active, len(prior.joining)).astype(np.int64),
            naturals=aligned(self._sizes.max()),
            changes=aligned(self._sizes.max()),
            probabilities=aligned(self._blocks.shifts.shape[1]),
        )

    def _sweep(self, prior: Prior, cycles: int, visits: Integers, chain: _Chain) -> Sums:
        parameters = len(self._axes.eigenvalues)
        sums = Sums(
            active=np.zeros(len(visits)),
            slabs=np.zeros(prior.means.shape),
            joined=np.zeros(len(prior.joining)),
            first=np.zeros(parameters),
            second=np.zeros(parameters),
            trace=np.zeros((cycles * CYCLE, len(visits))),
        )
        uniforms = chain.rng.random(visits.sum())
        noise = chain.rng.standard_normal(visits @ self._sizes)
        sweep_blocks(
            self._likelihood, self._blocks, prior, chain.state, sums, visits, uniforms, noise
        )
        return sums


_Fields = TypeVar("_Fields", Averages, Sums)


def pooled(parts: Sequence[_Fields]) -> _Fields:
    """The mean of each field."""
    means = [np.sum(field, axis=0) / len(parts) for field in zip(*parts, strict=True)]
    return type(parts[0])(*means)


def monte_carlo_errors(batches: Floats) -> Floats:
    """The standard errors of the means of `batches`, which is (rounds, chains, pairs).

    They come from the batches' spread, or from the chains' if that is larger, as it is where
    chains keep to different graphs.
    """
    rounds, chains, _ = batches.shape
    by_batch = batches.var(axis=(0, 1), ddof=1) / (rounds * chains)
    by_chain = batches.mean(axis=0).var(axis=0, ddof=1) / chains
    return np.sqrt(np.maximum(by_batch, by_chain))


def _principal_axes(normal: Normal, sizes: Integers) -> _Axes:
    """Blocks of one size are decomposed together."""
    first_parameters = np.cumsum(sizes) - sizes
    first_cells = np.cumsum(sizes**2) - sizes**2
    onto = np.empty((sizes**2).sum())
    back = np.empty_like(onto)
    eigenvalues = np.empty(sizes.sum())
    for size in np.unique(sizes).tolist():
        parameters = first_parameters[sizes == size, None] + np.arange(size)
        cells = first_cells[sizes == size, None] + np.arange(size**2)
        values, vectors = np.linalg.eigh(normal.precision_among(parameters))
        onto[cells] = vectors.transpose(0, 2, 1).reshape(cells.shape)
        back[cells] = vectors.reshape(cells.shape)
        eigenvalues[parameters] = np.maximum(values, 0)
    return _Axes(BlockDiagonal(onto, sizes), BlockDiagonal(back, sizes), eigenvalues)


def _prepared_blocks(axes: _Axes, kinds: Integers, pairs: Integers, prior: Prior) -> Blocks:
    sizes = axes.onto.sizes
    bounds = np.r_[0, np.cumsum(sizes)]
    means = prior.means[np.repeat(kinds, sizes)]  # (parameters, slabs)
    precisions = prior.precisions[np.repeat(kinds, sizes)]
    variances = 1 / (axes.eigenvalues[:, None] + precisions)
    occam = (np.log(variances * precisions) - means**2 * precisions) / 2
    return Blocks(
        bounds=bounds,
        axes=axes.onto.cells,
        axis_starts=axes.onto.row_starts[bounds],
        eigenvalues=axes.eigenvalues,
        kinds=kinds,
        pairs=pairs,
        occam=np.ascontiguousarray(np.add.reduceat(occam, bounds[:-1])),
        variances=variances,
        shifts=prior.means * prior.precisions,
    )


def _padded(prior: Prior) -> Prior:
    """With an impossible slab after each odd half, so that the kernel's loops are whole vectors."""
    half = prior.means.shape[1] // 2
    if half % 2 == 0:
        return prior
    ends = [half, 2 * half]
    return prior._replace(
        means=np.insert(prior.means, ends, 0.0, axis=1),
        precisions=np.insert(prior.precisions, ends, 1.0, axis=1),
        log_shares=np.insert(prior.log_shares, ends, -1e300, axis=1),
    )


def _unpadded(by_slab: Floats, prior: Prior) -> Floats:
    half = prior.means.shape[1] // 2
    return np.hstack([slabs[:, :half] for slabs in np.hsplit(by_slab, 2)])
