"""Draws of the graph's weights, from which centralities and communities get their uncertainty.

A link's size varies with the draws of its trend, so links that compete for one dependence offset
each other. It counts in a share of the draws equal to its probability: those where it is largest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.types import Flags, Floats, Integers
from dygraph.results.sizes.links import NEARLY_ONE
from dygraph.results.sizes.pairs import Sizes
from dygraph.structure.spike_slab.posterior import Posterior
from dygraph.structure.spike_slab.trend_prior import ROUNDS
from dygraph.structure.spike_slab.tuning import CYCLE

_DRAWS = sum(ROUNDS.kept) * CYCLE * ROUNDS.chains


class Draws(NamedTuple):
    ends: Integers  # (links, 2); other pairs weigh 0
    weights: Floats  # (draws, links) associations or, where those have no sign, strengths


def weight_draws(
    posterior: Posterior | None, sizes: Sizes, signed: Flags, probability: Floats
) -> Draws:
    """`probability` is by link."""
    links = sizes.links
    has_sign = links.have_sign(signed)
    centre = np.clip(links.size(signed), -NEARLY_ONE, NEARLY_ONE)
    deviations = _deviations(posterior, sizes, has_sign)
    drawn = np.tanh(np.arctanh(centre) + deviations * links.error / (1 - centre**2))
    weights = np.where(has_sign, drawn, np.abs(drawn))
    larger = (-np.abs(weights)).argsort(axis=0).argsort(axis=0)  # the number of larger draws
    counted = (larger + 0.5) / _DRAWS < probability
    return Draws(links.ends, weights * counted)


def _deviations(posterior: Posterior | None, sizes: Sizes, has_sign: Flags) -> Floats:
    """(draws, links) of mean 0 and variance 1: a plain trend's own, and for the rest, noise."""
    links = sizes.links
    values = np.random.default_rng(0).standard_normal((_DRAWS, len(links.ends)))
    if posterior is not None and sizes.trends is not None and sizes.scaling is not None:
        layout = posterior.layout
        by_pair = np.full(len(layout.pairs.first) + 1, -1)  # the last is for pairs not fitted
        by_pair[layout.trends.pairs] = np.arange(len(layout.trends.pairs))
        places = by_pair[layout.pair_numbers(links.ends)]
        plain = (places >= 0) & (links.nonlinear <= 0.5)
        alignment = sizes.scaling.alignments[links.ends].prod(axis=1)
        draws = sizes.trends.draws[:, places[plain]]
        direction = np.where(has_sign[plain], alignment[plain], draws.mean(axis=0))
        values[:, plain] = np.where(direction < 0, -draws, draws)
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-300)
