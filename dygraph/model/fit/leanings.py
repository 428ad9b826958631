"""How people's leanings to a response style are distributed.

Normal leanings make a term for every pair of items, which fits each conditional well. But as a
joint distribution it tips over: with dozens of items, nearly all its mass lies on rows of nothing
but extreme answers. So the leanings start as normal, on a grid, and their weights are then fitted.
At the likelihood's maximum, each class is as probable given the data's rows as under the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from dygraph._runtime.types import Codes, Floats
from dygraph.data.coded import Coded
from dygraph.model.style import Style
from dygraph.weigh.fit.style import FittedHabit

_SPACING = 1.5  # of the grid; given a row, z has a standard deviation of 1, so little is lost
_MOST_CLASSES = 100
_GAIN = 0.5
_NEGLIGIBLE = 1e-4  # a share of the rows


def normal_style(
    data: Coded, fitted: Sequence[FittedHabit], rows: Codes, rng: np.random.Generator
) -> Style:
    """Given a row, z is normal about T. The classes are the grid's cells where draws of it fall."""
    items = sorted({at for own in fitted for at in own.habit.items})
    extremities: dict[int, Floats] = {at: np.zeros((data.sizes[at], len(fitted))) for at in items}
    for column, own in enumerate(fitted):
        for at, table in zip(own.habit.items, own.habit.tables, strict=True):
            extremities[at][:, column] = np.sqrt(own.coefficient) * table
    names = tuple(own.habit.name for own in fitted)
    neutral = Style(names, extremities, np.zeros((1, len(names))), np.zeros(1))
    drawn = rng.normal(neutral.totals(rows))
    spacing = _SPACING
    while len(cells := np.unique(np.round(drawn / spacing), axis=0)) > _MOST_CLASSES:
        spacing *= 1.2
    leanings = spacing * cells
    return replace(neutral, leanings=leanings, log_weights=-(leanings**2).sum(axis=1) / 2)


def reweighted(style: Style, observed: Floats, drawn: Floats) -> Style:
    """A step of proportional fitting, from T in the data's rows and in the model's."""

    def log_shares(totals: Floats) -> Floats:
        return np.log(softmax(style.class_logits(totals), axis=1).mean(axis=0) + _NEGLIGIBLE)

    log_weights = style.log_weights + _GAIN * (log_shares(observed) - log_shares(drawn))
    return replace(style, log_weights=log_weights - logsumexp(log_weights))
