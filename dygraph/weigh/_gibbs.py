"""Gibbs sweeps over blocks that are each zero, or drawn from a mixture of normal slabs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import lean_kernel, step
from dygraph._runtime.types import Array
from dygraph.weigh.normal import Normal


class Blocks(NamedTuple):
    """Each block is worked on along the axes of its own precision, where that is diagonal."""

    bounds: Array  # (blocks + 1,) of their parameters
    axes: Array  # each block's eigenvectors as rows, flattened and joined
    axis_starts: Array
    eigenvalues: Array  # by parameter
    kinds: Array
    pairs: Array  # (blocks, 3) the pairs that a block joins, padded with -1
    occam: Array  # (blocks, slabs) the log Bayes factor of each slab when the data pull nowhere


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
    """Of conditional expectations, which vary less than the draws."""

    slabs: Array  # (blocks, slabs)
    joined: Array  # by pair, over all its blocks' updates
    first: Array  # by parameter, along the axes
    second: Array
    trace: Array  # by update: the block's first value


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
    kind, start, top = blocks.kinds[block], blocks.bounds[block], 0.0
    for slab in range(len(state.chances)):
        precision, fit = prior.precisions[kind, slab], 0.0
        for axis in range(blocks.bounds[block + 1] - start):
            pull = state.pulls[axis] + prior.means[kind, slab] * precision
            fit += pull * pull / (blocks.eigenvalues[start + axis] + precision)
        value = odds + prior.log_shares[kind, slab] + blocks.occam[block, slab] + fit / 2
        value += prior.signs[block, 2 * slab // len(state.chances)]
        state.chances[slab], top = value, value if value > top else top
    total = 0.0
    for slab in range(len(state.chances)):
        below = state.chances[slab] - top
        state.chances[slab] = math.exp(below) if below > -12 else 0.0
        total += state.chances[slab]
    norm = total + math.exp(-top)
    for slab in range(len(state.chances)):
        state.chances[slab] /= norm
    return total / norm


@step
def _draw(
    blocks: Blocks, prior: Prior, state: State, sums: Sums, block: int, uniform: float, noise: Array
) -> bool:
    """Choose a slab or zero, add to the sums, and leave the new values in `pulls`."""
    kind, start, chosen = blocks.kinds[block], blocks.bounds[block], -1
    for slab in range(len(state.chances)):
        sums.slabs[block, slab] += state.chances[slab]
        chosen = slab if 0 <= uniform < state.chances[slab] else chosen
        uniform -= state.chances[slab]
    for axis in range(blocks.bounds[block + 1] - start):
        at, value = start + axis, 0.0
        for slab in range(len(state.chances)):
            if state.chances[slab] > 0:
                precision = prior.precisions[kind, slab]
                variance = 1 / (blocks.eigenvalues[at] + precision)
                mean = (state.pulls[axis] + prior.means[kind, slab] * precision) * variance
                sums.first[at] += state.chances[slab] * mean
                sums.second[at] += state.chances[slab] * (mean * mean + variance)
                if slab == chosen:
                    value = mean + noise[axis] * math.sqrt(variance)
        state.pulls[axis] = value
    return chosen >= 0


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
    order: Array,
    uniforms: Array,
    noise: Array,
) -> None:
    """Update the blocks in `order`. Each update takes a uniform, and noise for each parameter."""
    used = 0
    for turn in range(len(order)):
        block, odds = order[turn], 0.0
        was = state.active[block]
        for pair in blocks.pairs[block]:
            if pair >= 0:
                state.holders[pair] -= was
                odds += prior.joining[pair] if state.holders[pair] == 0 else 0.0
        _conditional_pulls(normal, blocks, state, block)
        chance = _slab_chances(blocks, prior, state, block, odds)
        now = _draw(blocks, prior, state, sums, block, uniforms[turn], noise[used:])
        used += blocks.bounds[block + 1] - blocks.bounds[block]
        if was or now:
            _move(normal, blocks, state, block)
        state.active[block], sums.trace[turn] = now, state.values[blocks.bounds[block]]
        for pair in blocks.pairs[block]:
            if pair >= 0:
                sums.joined[pair] += chance if state.holders[pair] == 0 else 1.0
                state.holders[pair] += now
