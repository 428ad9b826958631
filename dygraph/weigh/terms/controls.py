"""Controls: features that a variable's conditional holds fixed, though they are no variables.

Each of that variable's contrasts has a slope on the control, and slopes are profiled out as
intercepts are. Controls stand for what bins leave out (amounts.py), and for response style: a
rating item depends on the other items' mean value for each habit (scores/habits.py).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dygraph._runtime.types import Codes, Floats, Integers
from dygraph.data.coded import Fine
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.scores.habits import Habit
from dygraph.weigh.terms.amounts import AmountControl


@dataclass(frozen=True, eq=False)
class Controls:
    """They are numbered: those of amounts, and then for each habit, one for each of its items.

    People may have a habit on one scale and less so on another. So a habit that spans scales has
    a second control for each item, of how far its own scale departs from all.
    """

    amounts: Sequence[AmountControl] = ()
    habits: Sequence[Habit] = ()

    def __len__(self) -> int:
        return len(self.amounts) + sum(len(_users(habit)) for habit in self.habits)

    def numbers_of(self, habit: Habit) -> range:
        """Of its items' first controls."""
        earlier = self.habits[: self.habits.index(habit)]
        first = len(self.amounts) + sum(len(_users(own)) for own in earlier)
        return range(first, first + len(habit.items))

    def slopes(self, contrasts: Contrasts) -> Integers:
        """(slopes, 2) each one's contrast and control."""
        users = [own.users for own in self.amounts]
        users += [[at] for habit in self.habits for at in _users(habit)]
        slopes = [
            (contrasts.trends[at] + place, control)
            for control, variables in enumerate(users)
            for at in variables
            for place in range(contrasts.used[at])
        ]
        return np.array(slopes, np.int64).reshape(-1, 2)

    def fill(self, out: Floats, codes: Codes, fine: Fine | None) -> None:
        """`out` is (controls, rows), and `codes` (variables, rows)."""
        for number, control in enumerate(self.amounts):
            out[number] = control.evaluate(codes, fine)
        for habit in self.habits:
            numbers = self.numbers_of(habit)
            out[numbers] = habit.of_the_others(codes)
            if habit.spans_scales:
                out[np.add(numbers, len(numbers))] = habit.excess_on_own_scale(codes)


def _users(habit: Habit) -> list[int]:
    """The item that each of a habit's controls serves."""
    return [*habit.items, *habit.items] if habit.spans_scales else habit.items
