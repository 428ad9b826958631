"""Bound the influence of a person or two whose answers are extreme in many variables at once.

With x a person's standardized scores, u what the person counts for, and n the sample's size, the
person shifts the z of a pair by u x_a x_b / sqrt(n). Their influence adds up its squares:

    influence = u^2 ((sum x^2)^2 - sum x^4) / 2n

One person who reports every rare symptom lifts all pairs a little, and the learned prior then
takes the graph for dense. So where the influence of the first one or two stands far above that of
the next person, their weight is multiplied by the ratio of the two.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph._runtime.types import Floats
from dygraph.data.coded import FEW, Coded
from dygraph.data.observations import MISSING, look_up
from dygraph.errors import caution

_LEAST_INFLUENCE = 10.0  # less could not lift enough pairs to move the prior
_GAP = 6.0  # times the next person's influence
_LEAST_EXTREMES = 4  # answers beyond two standard deviations; fewer concern only a few pairs


def with_bounded_influence(data: Coded) -> Coded:
    squares = _squared_scores(data)
    units = np.ones(len(data.weights)) if data.units is None else data.units
    largest = sum(own.max() for own in squares.values()) * units.max()
    if len(squares) < _LEAST_EXTREMES or largest**2 < 2 * data.total * _LEAST_INFLUENCE:
        return data
    influence = units**2 * _sum_over_pairs(data, squares) / data.total
    ranked = np.argsort(-influence)
    first_few = np.count_nonzero(np.cumsum(data.people[ranked]) < FEW)
    if first_few == len(ranked):
        return data
    next_influence = influence[ranked[first_few]]
    rows = [
        row
        for row in ranked[:first_few].tolist()
        if influence[row] > max(_GAP * next_influence, _LEAST_INFLUENCE)
        and sum(own[data.codes[at, row]] > 4 for at, own in squares.items()) >= _LEAST_EXTREMES
    ]
    if not rows:
        return data
    people = round(data.people[rows].sum())
    caution(
        f"{'1 row gives' if people == 1 else f'{people} rows give'} so many rare answers that "
        "this alone would join many pairs, and so counts for less; check for a test entry"
    )
    factors = np.ones(len(influence))
    factors[rows] = np.maximum(next_influence / influence[rows], 1e-3)
    return replace(data, weights=data.weights * factors, units=units * factors)


def _squared_scores(data: Coded) -> dict[int, Floats]:
    """x^2 by code, for the variables that have a scale. It is 0 off the scale."""
    squares: dict[int, Floats] = {}
    for at, shares in enumerate(data.shares):
        scale = data.scale(at)
        if scale is None or data.barely_varying[at]:
            continue
        on = ~np.isnan(scale)
        centred = np.where(on, scale - np.average(scale[on], weights=shares[on]), 0.0)
        squares[at] = np.zeros(MISSING + 1)
        squares[at][: len(scale)] = centred**2 / (shares @ centred**2 + 1e-300)
    return squares


def _sum_over_pairs(data: Coded, squares: dict[int, Floats]) -> Floats:
    """(rows,) the sum of x_a^2 x_b^2 over all pairs."""
    earlier = np.zeros(len(data.weights))
    total = np.zeros(len(data.weights))
    for at, by_code in squares.items():
        own = look_up(by_code, data.codes[at])
        total += own * earlier
        earlier += own
    return total
