"""TODO"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, even_sample
from dygraph.core.types import Floats
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.response_style import Habit


class FittedHabit(NamedTuple):
    """In the network, it adds coefficient x sum_(i < j) e_i(x_i) e_j(x_j) to the log potential."""

    habit: Habit
    coefficient: float
    size: float  # about the correlation of an item's e with the others' mean, all else held fixed


def response_style(data: Coded, joint: Joint) -> list[FittedHabit]:
    """The habits that the joint model holds."""
    return [_fitted(data, joint, habit) for habit in joint.layout.controls.habits]


def _fitted(data: Coded, joint: Joint, habit: Habit) -> FittedHabit:
    shares = _shares_of_e(data, joint, habit)
    slopes = joint.layout.total_by_variable(shares * joint.layout.by_slot(joint.values))
    slope = max(float(np.median(slopes[habit.items])), 0.0)
    rows, weights = even_sample(data.weights, 2000)
    others = habit.of_the_others(data.codes[:, rows])
    effect = slope * np.sqrt(np.average(others**2, axis=1, weights=weights).mean())
    return FittedHabit(habit, slope / (len(habit.items) - 1), float(effect / np.hypot(1, effect)))


def _shares_of_e(data: Coded, joint: Joint, habit: Habit) -> Floats:
    """(slots,) for the slopes on a habit, E(f e) of their contrast f and their item's e; else 0."""
    contrasts = joint.contrasts
    by_contrast = np.zeros(contrasts.width)
    for at, table in zip(habit.items, habit.tables, strict=True):
        by_contrast[contrasts.of(at)] = (data.shares[at] * table) @ contrasts.tables[at]
    on_habit = joint.layout.slopes_on(joint.layout.controls.numbers_of(habit))
    return np.where(on_habit, by_contrast[joint.layout.slots.contrasts], 0.0)
