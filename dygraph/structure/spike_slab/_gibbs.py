"""Gibbs sweeps over blocks that are each zero, or drawn from a mixture of normal slabs.

sampler.py has the formulas.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.intrinsics import heed_signals
from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.runtime.vectors import add_scaled, exp, fill
from dygraph.core.types import Floats, Integers
from dygraph.structure.spike_slab.tuning import CYCLE


class Likelihood(NamedTuple):
    """A `Normal`'s precision as plain arrays."""

    precision: Floats  # each variable's matrix over its slots, flattened and joined
    rows: Integers  # (slots + 1,) where each slot's row starts in that
    first: Integers  # (slots,) its variable's first slot
    slots: Integers  # (parameters, most) padded with -1


class Blocks(NamedTuple):
    """Each block is worked on along the axes of its own precision, where that is diagonal."""

    bounds: Integers  # (blocks + 1,) of their parameters
    axes: Floats  # each block's eigenvectors as rows, flattened and joined
    axis_starts: Integers
    eigenvalues: Floats  # by parameter
    kinds: Integers
    pairs: Integers  # (blocks, 3) the pairs that a block joins, padded with -1
    occam: Floats  # (blocks, slabs) the log Bayes factor of each slab at a gradient of zero
    variances: Floats  # (parameters, slabs) along each axis, given the slab
    shifts: Floats  # (kinds, slabs) each slab's mean times its precision


class Prior(NamedTuple):
    means: Floats  # (kinds, slabs)
    precisions: Floats  # (kinds, slabs)
    log_shares: Floats  # (kinds, slabs) including the log odds of a block in a joined pair
    signs: Floats  # (blocks, 2) log weights of the first and second half of the slabs
    joining: Floats  # (pairs,) log odds that the first block of a pair pays


class State(NamedTuple):
    values: Floats  # by parameter, along the axes
    residual: Floats  # by slot: the gradient at the current values; and a 0 for the padding
    active: Integers  # by block
    active_blocks: Integers  # by pair: how many active blocks hold it
    naturals: Floats  # scratch for one block
    changes: Floats  # likewise
    probabilities: Floats  # scratch for the slabs


class Sums(NamedTuple):
    """Of conditional expectations, which vary less than the draws. All but `joined` are means."""

    active: Floats  # by block
    slabs: Floats  # (kinds, slabs)
    joined: Floats  # by pair, over all its blocks' updates
    first: Floats  # by parameter, along the axes
    second: Floats
    trace: Floats  # (sweeps, blocks) of their first values


@step
def _natural_parameters(normal: Likelihood, blocks: Blocks, state: State, block: int) -> None:
    """The gradient along each axis, were this block zero."""
    start = blocks.bounds[block]
    size = blocks.bounds[block + 1] - blocks.bounds[block]
    for at in range(size):
        state.changes[at] = 0.0
        for slot in normal.slots[start + at]:
            state.changes[at] += state.residual[slot]
    for axis in range(size):
        natural = blocks.eigenvalues[start + axis] * state.values[start + axis]
        for at in range(size):
            natural += blocks.axes[blocks.axis_starts[block] + axis * size + at] * state.changes[at]
        state.naturals[axis] = natural


@step
def _slab_probabilities(
    blocks: Blocks, prior: Prior, state: State, block: int, odds: float
) -> float:
    """Fill in each slab's conditional probability, and return their sum."""
    kind = blocks.kinds[block]
    start = blocks.bounds[block]
    probabilities = state.probabilities
    shifts = blocks.shifts[kind]
    shares = prior.log_shares[kind]
    occam = blocks.occam[block]
    first = odds + prior.signs[block, 0]
    second = odds + prior.signs[block, 1]
    for slab in range(len(probabilities)):
        probabilities[slab] = (
            shares[slab] + occam[slab] + (first if slab < len(probabilities) // 2 else second)
        )
    for axis in range(blocks.bounds[block + 1] - start):
        natural = state.naturals[axis]
        variances = blocks.variances[start + axis]
        for slab in range(len(probabilities)):
            probabilities[slab] += (
                (natural + shifts[slab]) * (natural + shifts[slab]) * variances[slab] * 0.5
            )
    top = total = 0.0
    for slab in range(len(probabilities)):
        top = probabilities[slab] if probabilities[slab] > top else top
    for slab in range(len(probabilities)):
        below = probabilities[slab] - top
        probabilities[slab] = probability = exp(below if below > -60 else -60.0)
        total += probability
    scale = 1 / (total + exp(-top if top < 60 else -60.0))
    for slab in range(len(probabilities)):
        probabilities[slab] *= scale
    return total * scale


@step
def _add_moments(blocks: Blocks, state: State, sums: Sums, block: int, weight: float) -> None:
    kind = blocks.kinds[block]
    start = blocks.bounds[block]
    probabilities = state.probabilities
    add_scaled(sums.slabs[kind], probabilities, weight, len(probabilities))
    for axis in range(blocks.bounds[block + 1] - start):
        natural = state.naturals[axis]
        shifts = blocks.shifts[kind]
        variances = blocks.variances[start + axis]
        first = second = 0.0
        for slab in range(len(probabilities)):
            mean = (natural + shifts[slab]) * variances[slab]
            first += probabilities[slab] * mean
            second += probabilities[slab] * (mean * mean + variances[slab])
        sums.first[start + axis] += weight * first
        sums.second[start + axis] += weight * second


@step
def _draw(blocks: Blocks, state: State, block: int, uniform: float, noise: Floats) -> None:
    """Choose a slab, and leave the new values in `naturals`."""
    start = blocks.bounds[block]
    slab = 0
    while slab + 1 < len(state.probabilities) and uniform >= state.probabilities[slab]:
        uniform -= state.probabilities[slab]
        slab += 1
    for axis in range(blocks.bounds[block + 1] - start):
        variance = blocks.variances[start + axis, slab]
        mean = (state.naturals[axis] + blocks.shifts[blocks.kinds[block], slab]) * variance
        state.naturals[axis] = mean + noise[axis] * math.sqrt(variance)


@step
def _move(normal: Likelihood, blocks: Blocks, state: State, block: int) -> None:
    """Take the values in `naturals`, and update the gradient of the variables concerned."""
    start = blocks.bounds[block]
    size = blocks.bounds[block + 1] - blocks.bounds[block]
    for axis in range(size):
        state.changes[axis] = state.naturals[axis] - state.values[start + axis]
        state.values[start + axis] = state.naturals[axis]
    for at in range(size):
        change = 0.0
        for axis in range(size):
            change += (
                blocks.axes[blocks.axis_starts[block] + axis * size + at] * state.changes[axis]
            )
        for slot in normal.slots[start + at]:
            if slot >= 0:
                row = np.uint64(normal.rows[slot])
                first = np.uint64(normal.first[slot])
                for other in range(np.uint64(normal.rows[slot + 1]) - row):
                    state.residual[first + other] -= change * normal.precision[row + other]


@lean_kernel
def sweep_blocks(
    normal: Likelihood,
    blocks: Blocks,
    prior: Prior,
    state: State,
    sums: Sums,
    visits: Integers,
    uniforms: Floats,
    noise: Floats,
) -> None:
    """A block's `visits` are either all sweeps, or only the full ones that start each `CYCLE`.

    Each update takes a uniform, and noise for each parameter if it chooses a slab.
    """
    turn = 0
    used = 0
    for sweep in range(len(sums.trace)):
        heed_signals()
        for block in range(len(visits)):
            if sweep % CYCLE and visits[block] < len(sums.trace):
                sums.trace[sweep, block] = state.values[blocks.bounds[block]]
                continue
            was = state.active[block]
            odds = 0.0
            size = blocks.bounds[block + 1] - blocks.bounds[block]
            for pair in blocks.pairs[block]:
                if pair >= 0:
                    state.active_blocks[pair] -= was
                    odds += prior.joining[pair] if state.active_blocks[pair] == 0 else 0.0
            _natural_parameters(normal, blocks, state, block)
            probability = _slab_probabilities(blocks, prior, state, block, odds)
            _add_moments(blocks, state, sums, block, 1 / visits[block])
            now = uniforms[turn] < probability
            turn += 1
            if now:
                _draw(blocks, state, block, uniforms[turn - 1], noise[used:])
                used += size
            else:
                fill(state.naturals, 0.0, size)
            if was or now:
                _move(normal, blocks, state, block)
            state.active[block] = now
            sums.active[block] += probability / visits[block]
            sums.trace[sweep, block] = state.values[blocks.bounds[block]]
            for pair in blocks.pairs[block]:
                if pair >= 0:
                    sums.joined[pair] += probability if state.active_blocks[pair] == 0 else 1.0
                    state.active_blocks[pair] += now
