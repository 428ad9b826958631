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
from dygraph.weigh.candidates.score_tests import ScoreTests
from dygraph.weigh.posterior.sample import Posterior
from dygraph.weigh.terms.layout import Layout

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
    slopes = spread * np.sqrt(variance_ratio(data, posterior.layout, posterior.tests))
    return Units(sds, slopes, covariances / sds, steps)


def design_effects(tests: ScoreTests, contrasts: Integers) -> Floats:
    """(pairs,) beyond what the rows' weights already allow for. `contrasts` is (pairs, 2)."""
    if tests.design_effects is None:
        return np.ones(len(contrasts))
    return tests.design_effects[*contrasts.T]


def variance_ratio(data: Coded, layout: Layout, tests: ScoreTests) -> float:
    """k: the fitted pairs' median, from their score tests' information."""
    ends = np.column_stack(layout.pairs.ends)
    trends = layout.contrasts.trends[ends]
    rows = data.observed[ends].prod(axis=1) / data.total
    products = tests.information[*trends.T] * design_effects(tests, trends)
    ratios = products / np.maximum(rows * tests.spread[trends].prod(axis=1) ** 2, 1e-300)
    return float(np.clip(np.median(ratios), 1, _MOST_K))
