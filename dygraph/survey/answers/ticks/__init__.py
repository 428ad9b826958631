"""Tick boxes become binary variables, which are missing for those who never saw the question."""

from dygraph.survey.answers.ticks.split import split_ticks
from dygraph.survey.answers.ticks.tick import Tick

__all__ = ["Tick", "split_ticks"]
