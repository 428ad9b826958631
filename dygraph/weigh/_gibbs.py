"""Gibbs sweeps over blocks that are each zero, or drawn from a mixture of normal slabs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import lean_kernel, step
from dygraph._runtime.signals import heed_signals
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import add_scaled, exp, fill
from dygraph.weigh.normal import Normal
from dygraph.weigh.tuning import CYCLE


class Blocks(NamedTuple):
    """Each block is worked on along the axes of its own precision, where that is diagonal."""

    bounds: Array  # (blocks + 1,) of their parameters
    axes: Array  # each block's eigenvectors as rows, flattened and joined
    axis_starts: Array
    eigenvalues: Array  # by parameter
    kinds: Array
    pairs: Array  # (blocks, 3) the pairs that a block joins, padded with -1
    occam: Array  # (blocks, slabs) the log Bayes factor of each slab when the data pull nowhere
    variances: Array  # (parameters, slabs) along each axis, given the slab
    shifts: Array  # (kinds, slabs) each slab's mean times its precision


class Prior(NamedTuple):
    means: Array  # (kinds, slabs)
    precisions: Array  # (kinds, slabs)
    log_shares: Array  # (kinds, slabs) including the log odds of a block in a joined pair
    signs: Array  # (blocks, 2) log weights of the first and second half of the slabs
    joining: Array  # (pairs,) log odds that the first block of a pair pays


class State(NamedTuple):
    values: Array  # by parameter, along the axes
    residual: Array  # by slot: the gradient at the current values
    active: Array  # by block
    holders: Array  # by pair: how many active blocks hold it
    pulls: Array  # scratch for one block
    changes: Array  # likewise
    chances: Array  # scratch for the slabs


class Sums(NamedTuple):
    """Of conditional expectations, which vary less than the draws. All but `joined` are means."""

    active: Array  # by block
    slabs: Array  # (kinds, slabs)
    joined: Array  # by pair, over all its blocks' updates
    first: Array  # by parameter, along the axes
    second: Array
    trace: Array  # (full sweeps, blocks) of their first values


@step
def _conditional_pulls(normal: Normal, blocks: Blocks, state: State, block: int) -> None:
    """The gradient along each axis, were this block zero."""
    start, size = blocks.bounds[block], blocks.bounds[block + 1] - blocks.bounds[block]
    for at in range(size):
        state.changes[at] = 0.0
        for slot in normal.slots[start + at]:
            state.changes[at] += state.residual[slot]
    for axis in range(size):
        pull = blocks.eigenvalues[start + axis] * state.values[start + axis]
        for at in range(size):
            pull += blocks.axes[blocks.axis_starts[block] + axis * size + at] * state.changes[at]
        state.pulls[axis] = pull


@step
def _slab_chances(blocks: Blocks, prior: Prior, state: State, block: int, odds: float) -> float:
    """Fill in each slab's conditional probability, and return their sum."""
    kind, start, chances = blocks.kinds[block], blocks.bounds[block], state.chances
    shifts, shares, occam = blocks.shifts[kind], prior.log_shares[kind], blocks.occam[block]
    first, second = odds + prior.signs[block, 0], odds + prior.signs[block, 1]
    for slab in range(len(chances)):
        chances[slab] = shares[slab] + occam[slab] + (first if slab < len(chances) // 2 else second)
    for axis in range(blocks.bounds[block + 1] - start):
        pull, variances = state.pulls[axis], blocks.variances[start + axis]
        for slab in range(len(chances)):
            chances[slab] += (pull + shifts[slab]) * (pull + shifts[slab]) * variances[slab] * 0.5
    top = total = 0.0
    for slab in range(len(chances)):
        top = chances[slab] if chances[slab] > top else top
    for slab in range(len(chances)):
        below = chances[slab] - top
        chances[slab] = chance = exp(below if below > -60 else -60.0)
        total += chance
    scale = 1 / (total + exp(-top if top < 60 else -60.0))
    for slab in range(len(chances)):
        chances[slab] *= scale
    return total * scale


@step
def _add_moments(blocks: Blocks, state: State, sums: Sums, block: int, weight: float) -> None:
    kind, start, chances = blocks.kinds[block], blocks.bounds[block], state.chances
    add_scaled(sums.slabs[kind], chances, weight, len(chances))
    for axis in range(blocks.bounds[block + 1] - start):
        pull, shifts, variances = (
            state.pulls[axis],
            blocks.shifts[kind],
            blocks.variances[start + axis],
        )
        first = second = 0.0
        for slab in range(len(chances)):
            mean = (pull + shifts[slab]) * variances[slab]
            first += chances[slab] * mean
            second += chances[slab] * (mean * mean + variances[slab])
        sums.first[start + axis] += weight * first
        sums.second[start + axis] += weight * second


@step
def _draw(blocks: Blocks, state: State, block: int, uniform: float, noise: Array) -> None:
    """Choose a slab, and leave the new values in `pulls`."""
    start, slab = blocks.bounds[block], 0
    while slab + 1 < len(state.chances) and uniform >= state.chances[slab]:
        uniform, slab = uniform - state.chances[slab], slab + 1
    for axis in range(blocks.bounds[block + 1] - start):
        variance = blocks.variances[start + axis, slab]
        mean = (state.pulls[axis] + blocks.shifts[blocks.kinds[block], slab]) * variance
        state.pulls[axis] = mean + noise[axis] * math.sqrt(variance)


@step
def _move(normal: Normal, blocks: Blocks, state: State, block: int) -> None:
    """Take the values in `pulls`, and update the gradient of the variables concerned."""
    start, size = blocks.bounds[block], blocks.bounds[block + 1] - blocks.bounds[block]
    for axis in range(size):
        state.changes[axis] = state.pulls[axis] - state.values[start + axis]
        state.values[start + axis] = state.pulls[axis]
    for at in range(size):
        change = 0.0
        for axis in range(size):
            change += (
                blocks.axes[blocks.axis_starts[block] + axis * size + at] * state.changes[axis]
            )
        for slot in normal.slots[start + at]:
            if slot < len(normal.first):
                row, first = np.uint64(normal.rows[slot]), np.uint64(normal.first[slot])
                for other in range(np.uint64(normal.rows[slot + 1]) - row):
                    state.residual[first + other] -= change * normal.precision[row + other]


@lean_kernel
def sweep_blocks(
    normal: Normal,
    blocks: Blocks,
    prior: Prior,
    state: State,
    sums: Sums,
    visits: Array,
    uniforms: Array,
    noise: Array,
) -> None:
    """A block's `visits` are either all sweeps, or only the full ones that start each `CYCLE`.

    Each update takes a uniform, and noise for each parameter if it chooses a slab.
    """
    turn = used = 0
    for sweep in range(len(sums.trace) * CYCLE):
        heed_signals()
        for block in range(len(visits)):
            if sweep % CYCLE and visits[block] == len(sums.trace):
                continue
            was, odds = state.active[block], 0.0
            size = blocks.bounds[block + 1] - blocks.bounds[block]
            for pair in blocks.pairs[block]:
                if pair >= 0:
                    state.holders[pair] -= was
                    odds += prior.joining[pair] if state.holders[pair] == 0 else 0.0
            _conditional_pulls(normal, blocks, state, block)
            chance = _slab_chances(blocks, prior, state, block, odds)
            _add_moments(blocks, state, sums, block, 1 / visits[block])
            now, turn = uniforms[turn] < chance, turn + 1
            if now:
                _draw(blocks, state, block, uniforms[turn - 1], noise[used:])
                used += size
            else:
                fill(state.pulls, 0.0, size)
            if was or now:
                _move(normal, blocks, state, block)
            state.active[block] = now
            sums.active[block] += chance / visits[block]
            sums.trace[sweep // CYCLE, block] = state.values[blocks.bounds[block]]
            for pair in blocks.pairs[block]:
                if pair >= 0:
                    sums.joined[pair] += chance if state.holders[pair] == 0 else 1.0
                    state.holders[pair] += now
