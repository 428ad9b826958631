"""How a trend's parameter translates into a correlation.

A weak link's correlation is proportional to its trend t. With v the variances of the two ends'
trends given the rest of the row,

    r = t  mean(v_a v_b) / sqrt(mean v_a  mean v_b)  =  t  spread_a  spread_b  k

where k exceeds 1 if some people are harder to predict throughout. One k serves all pairs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Floats
from dygraph.model.pseudo_likelihood.score_tests import variance_ratio
from dygraph.structure.scores import Scores
from dygraph.structure.spike_slab.posterior import Posterior


class TrendScaling(NamedTuple):
    """Each is (variables,). A pair's is the product of its two ends'."""

    sds: Floats  # of the trend over the rows
    slopes: Floats  # of a weak link's correlation on its parameter: spread sqrt(k)
    alignments: Floats  # the trend's correlation with the reported scores, mostly 1 or -1


def trend_scaling(data: Coded, posterior: Posterior, scores: Scores) -> TrendScaling:
    """Among the people who answered on the scale."""
    contrasts = posterior.layout.contrasts
    sds = np.empty(len(data.sizes))
    covariances = np.empty(len(sds))
    answered = np.empty(len(sds))
    for variable, table in enumerate(contrasts.tables):
        shares = data.shares[variable] * scores.on_scale[variable]
        answered[variable] = max(shares.sum(), 1e-12)
        shares /= answered[variable]
        centred = table[:, 0] - shares @ table[:, 0]
        sds[variable] = np.sqrt(shares @ centred**2 + 1e-30)
        covariances[variable] = shares @ (centred * scores.values[variable])
    spread = np.minimum(posterior.tests.spread[contrasts.trends] / np.sqrt(answered), 2 * sds)
    slopes = spread * np.sqrt(variance_ratio(data, posterior.layout, posterior.tests))
    return TrendScaling(sds, slopes, covariances / sds)
