"""The odds that a link is larger than a negligible size.

A link is larger if its association is, or if the rest of it, its bends and products, is. A link
without a sign is judged by its strength. With m and d a size's posterior mean and error,

    P(smaller) = Phi((size - m) / d) - Phi((-size - m) / d)

A link cannot be large without being there, so `decide_graph` takes the lesser of these odds and
those that the pair is joined. The prior odds are treated alike.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, logit, ndtr

from dygraph._runtime.types import Flags, Floats
from dygraph.weigh.sizes.pairs import Sizes

_UNRESOLVED = 1e-12  # the least probability, as for the sampler
_MOST_CELLS = 2**20  # that are worked on at once


def log_odds_of_larger(sizes: Sizes, signed: Flags, negligible: float) -> Floats:
    """(variables, variables)."""
    log_odds = np.empty(sizes.error.shape)
    for rows in np.array_split(np.arange(len(signed)), log_odds.size // _MOST_CELLS + 1):
        smaller = log_chance_within(sizes.correlation[rows], sizes.error[rows], negligible)
        log_odds[rows] = _against(smaller)

    links = sizes.links
    smaller = log_chance_within(links.size(signed), links.error, negligible)
    rest_smaller = ndtr((negligible - links.beyond_trend) / np.maximum(links.error, 1e-12))
    separate = links.bent * links.have_sign(signed)
    smaller += np.log(1 - separate + separate * rest_smaller + 1e-300)
    first, second = links.ends.T
    log_odds[first, second] = _against(smaller)
    log_odds[second, first] = log_odds[first, second]
    return log_odds


def prior_log_odds_of_larger(sizes: Sizes, negligible: float) -> Floats | float:
    """(variables, variables), for variables of the usual spread."""
    if sizes.trends is None or sizes.units is None:
        return 0.0
    usual_slope = max(float(np.median(sizes.units.slopes)) ** 2, 1e-12)
    chances = sizes.trends.prior.beyond(negligible / usual_slope)
    return logit(np.clip(chances, 1e-6, 1 - 1e-6))[sizes.trends.kinds]


def log_chance_within(means: Floats, errors: Floats, bound: float) -> Floats:
    """That a normal variable lies between -bound and bound."""
    sds = np.maximum(errors, 1e-12, dtype=float)
    distances = np.abs(means, dtype=float)
    below_upper = log_ndtr((bound - distances) / sds)
    below_lower = log_ndtr((-bound - distances) / sds)
    return below_upper + np.log(-np.expm1(np.minimum(below_lower - below_upper, -1e-300)))


def _against(log_chance: Floats) -> Floats:
    """The log odds against an event."""
    return np.log(np.maximum(-np.expm1(log_chance), _UNRESOLVED)) - log_chance
