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
    """They are numbered: those of amounts, and then for each habit, one for each of its items."""

    amounts: Sequence[AmountControl] = ()
    habits: Sequence[Habit] = ()

    def __len__(self) -> int:
        return len(self.amounts) + sum(len(habit.items) for habit in self.habits)

    def numbers_of(self, habit: Habit) -> range:
        earlier = self.habits[: self.habits.index(habit)]
        first = len(self.amounts) + sum(len(own.items) for own in earlier)
        return range(first, first + len(habit.items))

    def slopes(self, contrasts: Contrasts) -> Integers:
        """(slopes, 2) each one's contrast and control."""
        users = [own.users for own in self.amounts]
        users += [[at] for habit in self.habits for at in habit.items]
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
            out[self.numbers_of(habit)] = habit.of_the_others(codes)
