"""A normal approximation to the likelihood of the interactions.

Within a variable's conditional, let g be the gradient and H the curvature at the values t0, split
between its interactions (i) and its own terms (o), such as intercepts. Profiling those out gives

    precision = S (H_ii - H_io H_oo^-1 H_oi) S
    natural   = S^2 (g_i - H_io H_oo^-1 g_o) + precision t0

The pseudo-likelihood counts a term once for each of its variables, and a sampling design may
inflate its variance. So S^2 is diagonal, with one over the product of those two numbers.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats, Integers
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import Derivatives, log_conditionals
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal

_NUISANCE_DAMPING = 0.5  # keeps a level that was seen a few times from taking a huge step
_SHORTFALL = 20.0  # of a conditional's log likelihood, beyond twice the loss that is expected


@dataclass(frozen=True, eq=False)
class Normal:
    """The log likelihood natural' t - t' precision t / 2, where t is by slot.

    Here only interactions have slots. Two of them interact only through a shared variable.
    """

    precision: BlockDiagonal  # a block for each variable
    natural_parameter: Floats  # (slots,)
    parameters: Integers  # (slots,)

    @cached_property
    def slots(self) -> Integers:
        """(parameters, most) each one's slots, padded with -1."""
        counts = np.bincount(self.parameters)
        padded = np.full((len(counts), counts.max()), -1)
        there = np.arange(counts.max()) < counts[:, None]
        padded[there] = np.argsort(self.parameters, kind="stable")
        return padded

    def gradient(self, values: Floats) -> Floats:
        """(slots,) at values that are by parameter."""
        return self.natural_parameter - self.precision @ values[self.parameters]

    def precision_among(self, parameters: Integers) -> Floats:
        """(sets, size, size), for sets of parameters that each have the same variables."""
        slots = self.slots[parameters]
        parts = [self.precision.among(slots[..., end]) for end in range(slots.shape[-1])]
        return np.sum(parts, axis=0)


def normal_likelihood(
    joint: Joint, derivatives: Derivatives, inflation: Floats | float = 1.0
) -> Normal:
    """`inflation` multiplies each parameter's variance."""
    layout = joint.layout
    scales = layout.by_slot((layout.order * inflation) ** -0.5)
    values = layout.by_slot(joint.values)
    among_nuisance = _nuisance_curvature(layout, derivatives.curvature)
    precisions = []
    naturals = []
    for (slots, curvature), nuisance_curvature in zip(
        derivatives.curvature, among_nuisance, strict=True
    ):
        shared = layout.shared_slots[slots]
        gradient = derivatives.gradient[slots]
        scale = scales[slots][shared]
        across = curvature[~shared].compress(shared, axis=1)
        count = len(across)
        slopes = np.linalg.solve(nuisance_curvature[:count, :count], across)
        precision = curvature[shared].compress(shared, axis=1)
        precision -= np.dot(across.T, slopes)
        precision *= scale
        precision *= scale[:, None]
        profiled_gradient = gradient[shared] - gradient[~shared] @ slopes
        precisions.append(precision)
        naturals.append(profiled_gradient * scale**2 + precision @ values[slots][shared])
    parameters = layout.slots.parameters[layout.shared_slots]
    return Normal(BlockDiagonal.of(precisions), np.concatenate(naturals), parameters)


def moved_to(
    workers: Workers[Coded], joint: Joint, derivatives: Derivatives, interactions: Floats
) -> Joint:
    """Other values for the interactions, with the intercepts that then fit best.

    Rare levels can make the normal a poor guide. Where a variable's conditional turns out far
    worse than it promised, that variable's parameters go only part of the way.
    """
    layout = joint.layout
    among_nuisance = _nuisance_curvature(layout, derivatives.curvature)
    # Under a design a row counts for less, but a rare level misleads as much as ever.
    shortfall = _SHORTFALL * min(workers.shared.total / workers.shared.people.sum(), 1.0)
    move = np.zeros(layout.parameters)
    move[: layout.interactions] = interactions - joint.interactions
    for attempt in range(6):
        step = move + _nuisance_step(layout, derivatives, among_nuisance, move) * 0.5**attempt
        by_slot = layout.by_slot(step)
        mean_gradient = derivatives.gradient - derivatives.curvature @ by_slot / 2
        expected = layout.total_by_variable(by_slot * mean_gradient)
        promised = derivatives.values + np.minimum(expected, 0) * 2 - shortfall
        moved = joint.moved(step)
        misled = log_conditionals(workers, moved) < promised * (1 + 1e-5)
        if not misled.any():
            return moved
        move[layout.parameters_of(misled)] /= 2 + attempt
    return joint


def _nuisance_curvature(layout: Layout, curvature: BlockDiagonal) -> Floats:
    """(variables, most, most): H_oo, padded.

    Huge counts make these so ill-conditioned that their inverses would not do in place of solving.
    """
    matrices = curvature.among(layout.nuisance_slots)
    return matrices + _NUISANCE_DAMPING * np.eye(matrices.shape[1])


def _nuisance_step(
    layout: Layout, derivatives: Derivatives, among_nuisance: Floats, move: Floats
) -> Floats:
    """(parameters,) the Newton step of the own terms, once the interactions have moved."""
    there = layout.nuisance_slots >= 0
    gradient = derivatives.gradient - derivatives.curvature @ layout.by_slot(move)
    naturals = np.where(there, gradient[layout.nuisance_slots], 0.0)
    steps = np.linalg.solve(among_nuisance, naturals[..., None])[..., 0]
    by_slot = np.zeros(len(gradient))
    by_slot[layout.nuisance_slots[there]] = steps[there]
    return layout.total_by_parameter(by_slot)
