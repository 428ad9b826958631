"""The odds that a link is larger than a negligible size.

A link is larger if its association is, or if the rest of it, its curves and products, is. A link
without a sign is judged by its strength. With m and d a size's posterior mean and error,

    P(smaller) = Phi((size - m) / d) - Phi((-size - m) / d)

A link cannot be large without being there, so the decision takes the lesser of these odds and
those that the pair is joined. The prior odds are treated alike.

What the sample could have detected, as two sizes of an association.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit, ndtr, ndtri

from dygraph.core.types import Flags, Floats, Integers
from dygraph.results.sizes.pairs import Sizes
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.spike_slab.trends import log_probability_within

_UNRESOLVED = 1e-12  # the least probability, as for the sampler
_MOST_CELLS = 2**20  # that are worked on at once

_POWER = 0.8
_MOST_PAIRS = 4096
_Z_GRID = np.arange(0, 12, 0.05)


def log_odds_of_larger(sizes: Sizes, signed: Flags, negligible: float) -> Floats:
    """(variables, variables)."""
    log_odds = np.empty(sizes.error.shape)
    for rows in np.array_split(np.arange(len(signed)), log_odds.size // _MOST_CELLS + 1):
        smaller = log_probability_within(sizes.correlation[rows], sizes.error[rows], negligible)
        log_odds[rows] = _against(smaller)

    links = sizes.links
    smaller = log_probability_within(links.size(signed), links.error, negligible)
    rest_smaller = ndtr((negligible - links.beyond_trend) / np.maximum(links.error, 1e-12))
    separate = links.nonlinear * links.have_sign(signed)
    smaller += np.log(1 - separate + separate * rest_smaller + 1e-300)
    first, second = links.ends.T
    log_odds[first, second] = _against(smaller)
    log_odds[second, first] = log_odds[first, second]
    return log_odds


def prior_log_odds_of_larger(sizes: Sizes, negligible: float) -> Floats | float:
    """(variables, variables), for variables of the usual spread."""
    if sizes.trends is None or sizes.scaling is None:
        return 0.0
    usual_slope = max(float(np.median(sizes.scaling.slopes)) ** 2, 1e-12)
    probabilities = sizes.trends.prior.beyond(negligible / usual_slope)
    return logit(np.clip(probabilities, 1e-6, 1 - 1e-6))[sizes.trends.kinds]


def _against(log_probability: Floats) -> Floats:
    """The log odds against an event."""
    return np.log(np.maximum(-np.expm1(log_probability), _UNRESOLVED)) - log_probability


def absent_size(sizes: Sizes, absent: Flags) -> float:
    """The size that one in twenty of the `absent` pairs is expected to exceed; NaN without any."""
    pairs = _some_pairs(absent)
    if not len(pairs):
        return np.nan
    means = sizes.correlation[*pairs.T]
    errors = sizes.error[*pairs.T]

    def surplus(bound: float) -> float:
        return float(np.exp(log_probability_within(means, errors, bound)).mean()) - 0.95

    if surplus(1e-9) >= 0 or surplus(1.0) <= 0:
        return 0.0 if surplus(1.0) > 0 else 1.0
    return brentq(surplus, 1e-9, 1.0, xtol=1e-6)


def detectable_size(
    posterior: GraphPosterior, among: Flags, sizes: Sizes, bar: float, negligible: float
) -> float:
    """The size of a trend that a typical pair `among` these would show four times in five.

    That is 0.84 standard errors beyond the estimate at which its log odds reach `bar`.
    """
    assert sizes.scaling is not None
    pairs = _some_pairs(among)
    trends = posterior.joint.layout.contrasts.trends[pairs]
    information = max(float(np.median(posterior.shared.tests.information[*trends.T])), 1e-6)
    error = np.median(sizes.scaling.slopes[pairs].prod(axis=1)) / np.sqrt(information)
    log_bf = posterior.shared.prior.trend_log_bf(_Z_GRID, np.full(len(_Z_GRID), information))
    needed = np.interp(bar - np.median(posterior.prior_log_odds()[*pairs.T]), log_bf, _Z_GRID)
    return float(min(max(needed * error, negligible) + ndtri(_POWER) * error, 1.0))


def _some_pairs(marked: Flags) -> Integers:
    """(pairs, 2): all that are marked, or an even sample of them."""
    step = int(np.sqrt(np.count_nonzero(marked) / 2 / _MOST_PAIRS)) + 1
    pairs = np.argwhere(np.triu(marked[::step, ::step], 1)) * step
    return pairs if len(pairs) else np.argwhere(np.triu(marked, 1))[:_MOST_PAIRS]
