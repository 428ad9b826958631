"""How a trend's parameter translates into a correlation.

A weak link's correlation is proportional to its trend t. With v the variances of the two ends'
trends given the rest of the row,

    r = t  mean(v_a v_b) / sqrt(mean v_a  mean v_b)  =  t  spread_a  spread_b  k

where k exceeds 1 if some people are harder to predict throughout. One k serves all pairs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Floats, Integers
from dygraph.data.coded import Coded
from dygraph.weigh.posterior.sample import Posterior

_MOST_K = 2.0  # more is the mark of a few near-deterministic links, and not of all pairs


class Units(NamedTuple):
    """Each is (variables,). A pair's is the product of its two ends'."""

    sds: Floats  # of the trend over the rows
    slopes: Floats  # of a weak link's correlation on its parameter: spread sqrt(k)
    alignments: Floats  # the trend's correlation with the reported scores, mostly 1 or -1
    steps: Floats  # the trend's rise from the first code to the second


def trend_units(data: Coded, posterior: Posterior, scores: list[Floats]) -> Units:
    contrasts = posterior.layout.contrasts
    sds = np.empty(len(scores))
    covariances = np.empty(len(scores))
    steps = np.empty(len(scores))
    for at, table in enumerate(contrasts.tables):
        centred = table[:, 0] - data.shares[at] @ table[:, 0]
        sds[at] = np.sqrt(data.shares[at] @ centred**2 + 1e-30)
        covariances[at] = data.shares[at] @ (centred * scores[at])
        steps[at] = centred[1] - centred[0]
    spread = posterior.tests.spread[contrasts.trends]
    slopes = spread * np.sqrt(_variance_ratio(data, posterior, spread))
    return Units(sds, slopes, covariances / sds, steps)


def design_effects(posterior: Posterior, ends: Integers) -> Floats:
    """(pairs,) of their trends, beyond what the rows' weights already allow for."""
    effects = posterior.tests.design_effects
    if effects is None:
        return np.ones(len(ends))
    return effects[*posterior.layout.contrasts.trends[ends].T]


def _variance_ratio(data: Coded, posterior: Posterior, spread: Floats) -> float:
    """k: the fitted pairs' median, from their score tests' information."""
    layout = posterior.layout
    ends = np.column_stack(layout.pairs.ends)
    information = posterior.tests.information[*layout.contrasts.trends[ends].T]
    rows = data.observed[ends].prod(axis=1) / data.total
    products = information * design_effects(posterior, ends) / rows
    ratios = products / np.maximum(spread[ends].prod(axis=1) ** 2, 1e-300)
    return float(np.clip(np.median(ratios), 1, _MOST_K))
