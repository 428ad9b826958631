"""Tick boxes become binary variables, which are missing for those who never saw the question."""

from dygraph.data.answers.ticks.split import split_ticks
from dygraph.data.answers.ticks.tick import LEVELS, Tick

__all__ = ["LEVELS", "Tick", "split_ticks"]
