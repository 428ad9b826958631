"""Which habits of response style the fit needs, and how large they are.

Items that are merely related also have values e that go together, so the evidence comes from the
joint fit, where their links are held fixed. There each item's e has a slope on the mean e of the
others. A habit is kept if the median item's slope is clearly positive.
"""

from __future__ import annotations

from itertools import takewhile
from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Flags, Floats
from dygraph.data.coded import Coded, even_sample
from dygraph.weigh.fit.derivatives import Derivatives
from dygraph.weigh.fit.joint import Joint
from dygraph.weigh.fit.newton import ridge
from dygraph.weigh.scores.habits import Habit
from dygraph.weigh.tuning import STYLE_NEEDED


class FittedHabit(NamedTuple):
    """In the network, it adds coefficient x sum_(i < j) e_i(x_i) e_j(x_j) to the log potential."""

    habit: Habit
    coefficient: float
    size: float  # about the correlation of an item's e with the others' mean, all else held fixed


def response_style(data: Coded, joint: Joint) -> list[FittedHabit]:
    """The habits that the joint model holds."""
    return [_fitted(data, joint, habit) for habit in joint.layout.controls.habits]


def needed_habits(
    data: Coded, joint: Joint, derivatives: Derivatives, active: Flags
) -> list[Habit]:
    """At a posterior mean, whose `active` blocks count. The middle needs the ends beside it."""

    def is_needed(habit: Habit) -> bool:
        return _evidence(data, joint, derivatives, active, habit) > STYLE_NEEDED

    return list(takewhile(is_needed, joint.layout.controls.habits))


def _fitted(data: Coded, joint: Joint, habit: Habit) -> FittedHabit:
    shares = _shares_of_e(data, joint, habit)
    slopes = joint.layout.total_by_variable(shares * joint.layout.by_slot(joint.values))
    slope = max(float(np.median(slopes[habit.items])), 0.0)
    rows, weights = even_sample(data.weights, 2000)
    others = habit.of_the_others(data.codes[:, rows])
    effect = slope * np.sqrt(np.average(others**2, axis=1, weights=weights).mean())
    return FittedHabit(habit, slope / (len(habit.items) - 1), float(effect / np.hypot(1, effect)))


def _evidence(
    data: Coded, joint: Joint, derivatives: Derivatives, active: Flags, habit: Habit
) -> float:
    """The median item's z, in its standard errors. Each pair of items counts in two of them."""
    layout = joint.layout
    shares = _shares_of_e(data, joint, habit)
    values = layout.by_slot(joint.values)
    penalty = layout.by_slot(ridge(layout))
    free = layout.slots_of_blocks(active) | ~layout.shared_slots
    curvatures = list(derivatives.curvature)
    z = []
    for at in habit.items:
        slots, curvature = curvatures[at]
        kept = free[slots]
        precision = (curvature + np.diag(penalty[slots]))[np.ix_(kept, kept)]
        own = shares[slots][kept]
        variance = own @ np.linalg.solve(precision, own)
        z.append(own @ values[slots][kept] / np.sqrt(variance + 1e-300))
    return float(np.median(z) * np.sqrt(len(z) / np.pi))


def _shares_of_e(data: Coded, joint: Joint, habit: Habit) -> Floats:
    """(slots,) for the slopes on a habit, E(f e) of their contrast f and their item's e; else 0."""
    contrasts = joint.contrasts
    by_contrast = np.zeros(contrasts.width)
    for at, table in zip(habit.items, habit.tables, strict=True):
        by_contrast[contrasts.of(at)] = (data.shares[at] * table) @ contrasts.tables[at]
    on_habit = joint.layout.slopes_on(joint.layout.controls.numbers_of(habit))
    return np.where(on_habit, by_contrast[joint.layout.slots.contrasts], 0.0)
