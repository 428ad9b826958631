"""The part of each pair's correlation that runs through response style.

A habit adds coefficient x e_a e_b to the log potential of every two rating items. That is no link,
and decides no edge. But among people on one side of the scale, e rises or falls with the answer, so
the term is part of the items' correlation given all other variables. To first order, it adds

    coefficient x mean(c_a c_b)        c_a = Cov(score_a, e_a) / sqrt(mean Var(score_a))

where the moments are given the rest of the row, and the means are over the rows.
"""

from __future__ import annotations

import numpy as np

from dygraph._runtime.types import Floats
from dygraph.data.coded import Coded, even_sample
from dygraph.weigh.fit.joint import Joint, fit_rows
from dygraph.weigh.fit.style import response_style

_ROWS = 512


def style_correlations(data: Coded, joint: Joint, scores: list[Floats]) -> Floats | None:
    """(variables, variables) in single precision; None without a response style."""
    habits = response_style(data, joint)
    if not habits:
        return None
    rows, weights = even_sample(data.weights, _ROWS)
    shares = weights / weights.sum()
    chances = fit_rows(joint, data.codes.take(rows, axis=1), data.fine.on_rows(rows)).chances
    factors = np.zeros((len(scores), len(habits), len(rows)), np.float32)
    for place, fitted in enumerate(habits):
        for at, e in zip(fitted.habit.items, fitted.habit.tables, strict=True):
            own = chances[joint.contrasts.levels_of(at)]
            means = scores[at] @ own
            covariances = (scores[at] * e) @ own - means * (e @ own)
            variance = (scores[at] ** 2 @ own - means**2) @ shares
            scales = np.sqrt(fitted.coefficient * shares / max(variance, 1e-6))
            factors[at, place] = covariances * scales
    flat = factors.reshape(len(scores), -1)
    correlations = flat @ flat.T
    np.fill_diagonal(correlations, 0.0)
    return correlations
