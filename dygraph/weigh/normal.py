"""A normal approximation to the likelihood of the joint model's interactions.

The pseudo-likelihood counts a term once for each of its variables, so its curvature is divided by
that number. Two parameters interact only through a shared variable, so the precision is kept as
one small matrix for each variable.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.weigh._blocks import times
from dygraph.weigh.conditionals import Joint
from dygraph.weigh.likelihood import Derivatives, log_conditionals, matrices
from dygraph.weigh.terms import Design

_INTERCEPT_DAMPING = 0.5  # keeps a level that was seen a few times from taking a huge step
_SHORTFALL = (
    20.0  # of a conditional's log likelihood, beyond twice the loss that the normal expects
)


class Normal(NamedTuple):
    """The log likelihood is the sum over variables of pull' t - t' precision t / 2."""

    precision: Array  # each variable's matrix over its slots, flattened and joined
    pull: Array  # by slot, and a last zero
    slots: Array  # for each parameter, padded with that last slot
    first: Array  # for each slot, its variable's first slot
    rows: Array  # (slots + 1,) where each slot's row starts in `precision`


def _intercept_blocks(design: Design, curvature: Array) -> Array:
    """(variables, contrasts, contrasts): each one's curvature among its intercepts, padded.

    Huge counts make these so ill-conditioned that their inverses would not do in place of solving.
    """
    starts, sizes = design.contrasts.starts, design.sizes[:, None, None]
    there = np.arange(np.diff(starts).max()) < np.diff(starts)[:, None]
    places = np.zeros(there.shape, np.int64)
    places[there] = design.runs[:-1] - np.repeat(design.nodes[:-1], np.diff(starts))
    blocks = curvature[design.cells[:-1, None, None] + places[:, :, None] * sizes + places[:, None]]
    blocks *= there[:, :, None] & there[:, None]
    return blocks + _INTERCEPT_DAMPING * np.eye(there.shape[1])


def normal_likelihood(joint: Joint, slopes: Derivatives, inflation: Array | float = 1.0) -> Normal:
    """Intercepts are profiled out. `inflation` multiplies each parameter's variance."""
    design = joint.design
    scale = ((design.order * inflation) ** -0.5)[design.parameter]
    free, blocks = design.parameter < design.free, _intercept_blocks(design, slopes.curvature)
    values, precisions, pulls = joint.values[design.parameter], [], []
    for (slots, matrix), block in zip(matrices(design, slopes.curvature), blocks, strict=True):
        own, gradient = free[slots], slopes.gradient[slots]
        across, factor = matrix[~own].compress(own, axis=1), scale[slots][own]
        solved = np.linalg.solve(block[: len(across), : len(across)], across)
        precision = matrix[own].compress(own, axis=1)
        precision -= np.dot(across.T, solved)
        precision *= factor
        precision *= factor[:, None]
        precisions.append(precision)
        pulls.append(
            (gradient[own] - gradient[~own] @ solved) * factor**2 + precision @ values[slots][own]
        )
    return join_normal(precisions, pulls, design.parameter[free], design.free)


def join_normal(
    precisions: list[Array], pulls: list[Array], parameter: Array, count: int
) -> Normal:
    """From each variable's matrix and vector, and the parameter of each slot."""
    sizes = np.array([len(pull) for pull in pulls])
    by_parameter = np.argsort(parameter, kind="stable")
    sorted_parameters = parameter[by_parameter]
    place = np.arange(len(parameter)) - np.searchsorted(sorted_parameters, sorted_parameters)
    slots = np.full((count, place.max(initial=0) + 1), len(parameter))
    slots[sorted_parameters, place] = by_parameter
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)
    rows = np.r_[0, np.cumsum(np.repeat(sizes, sizes))]
    return Normal(
        np.concatenate(precisions, axis=None), np.concatenate([*pulls, [0.0]]), slots, first, rows
    )


def diagonal_blocks(normal: Normal, parameters: Array) -> Array:
    """The precision within each row of `parameters`, which all have the same variables."""
    total = np.zeros((*parameters.shape, parameters.shape[1]))
    for slots in np.moveaxis(normal.slots[parameters], -1, 0):
        held = slots[:, 0] < len(normal.first)
        own = slots[held]
        total[held] += normal.precision[
            normal.rows[own][..., None] + (own - normal.first[own])[:, None]
        ]
    return total


def moved_to(workers: Workers, joint: Joint, slopes: Derivatives, interactions: Array) -> Joint:
    """Other values for the interactions, with the intercepts that then fit best.

    Rare levels can make the normal a poor guide. Where a variable's conditional turns out far
    worse than it promised, that variable's parameters go only part of the way.
    """
    design, fixed = joint.design, joint.design.runs[:-1]
    curvature = partial(times, slopes.curvature, design.sizes)
    blocks = _intercept_blocks(design, slopes.curvature)
    there = np.arange(blocks.shape[1]) < np.diff(design.contrasts.starts)[:, None]
    move = np.r_[interactions - joint.values[: design.free], np.zeros(design.width)]
    for attempt in range(6):
        step, pulls = move[design.parameter], np.zeros(there.shape)
        pulls[there] = (slopes.gradient - curvature(step))[fixed] * 0.5**attempt
        step[fixed] = np.linalg.solve(blocks, pulls[..., None])[there, 0]
        expected = np.add.reduceat(
            step * (slopes.gradient - curvature(step) / 2), design.nodes[:-1]
        )
        promised = slopes.values + np.minimum(expected, 0) * 2 - _SHORTFALL
        moved = replace(joint, values=joint.values + np.r_[move[: design.free], step[fixed]])
        misled = log_conditionals(workers, moved) < promised * (1 + 1e-5)
        if not misled.any():
            return moved
        move[design.parameter[np.repeat(misled, design.sizes)]] /= 2 + attempt
    return joint


def by_variable(normal: Normal) -> Iterator[tuple[slice, Array, Array]]:
    """The slots, precision and pull of each variable that has any."""
    for first in np.unique(normal.first).tolist():
        size, row = normal.rows[first + 1] - normal.rows[first], normal.rows[first]
        slots = slice(first, first + size)
        yield slots, normal.precision[row : row + size**2].reshape(size, size), normal.pull[slots]
