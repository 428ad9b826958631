"""The scores that a result reports for each variable's levels."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.types import Flags, Floats
from dygraph.data.coded import Coded
from dygraph.weigh.scores.contrasts import Contrasts


def reported_scores(
    data: Coded, contrasts: Contrasts, probability: Floats
) -> tuple[list[Floats], Flags]:
    """Each trend at mean 0 and variance 1 over the rows, and whether it runs from low to high.

    One neighbour cannot overrule an order: a U shape is then the edge's, not the variable's.
    """
    scores: list[Floats] = []
    signed = contrasts.ordered.copy()
    for at, shares in enumerate(data.shares):
        trend = contrasts.tables[at][:, 0]
        scale = data.scale(at)
        overruled = not signed[at] and not data.has_fixed_scores(at)
        by_one_neighbour = overruled and np.count_nonzero(probability[at] > 0.5) < 2
        if scale is not None and (len(trend) == 2 or by_one_neighbour):
            trend = np.nan_to_num(scale - np.nanmean(scale))
            signed[at] = True
        centred = trend - shares @ trend
        scores.append(centred / np.sqrt(shares @ centred**2 + 1e-300))
    return scores, signed
