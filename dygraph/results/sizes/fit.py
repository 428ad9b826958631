"""The one fit that all sizes, shares and sentences come from.

It is the selected model, with every trend at its posterior mean under a prior without a spike
(trends.py). Nonlinear terms and products keep their spike-and-slab means, and tables their modes.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags
from dygraph.model.blocks import TREND, Block
from dygraph.model.pseudo_likelihood.derivatives import differentiate
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.normal import moved_to, normal_likelihood
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.spike_slab.trends import TrendPosterior, sample_trends
from dygraph.structure.spike_slab.tuning import MOST_EXPANSIONS


class SizeFit(NamedTuple):
    joint: Joint
    trends: TrendPosterior


def fit_sizes(
    workers: Workers[Coded], posterior: GraphPosterior, required: Flags, measured: Flags
) -> SizeFit:
    """A `measured` pair that the model lacks gains a trend. Both are over all pairs."""
    shared = posterior.shared
    in_layout = shared.layout.trends
    joint = shared.expansion
    derivatives = shared.derivatives
    normal = shared.normal
    values = shared.joint.interactions.copy()
    for _ in range(MOST_EXPANSIONS):
        trends = sample_trends(workers, shared, normal, values, posterior.allowed, required)
        values[in_layout.parameters] = trends.means[in_layout.first, in_layout.second]
        joint = moved_to(workers, joint, derivatives, values)
        if np.allclose(joint.interactions, values):
            break
        values = joint.interactions.copy()
        derivatives = differentiate(workers, joint)
        normal = normal_likelihood(joint, derivatives, shared.inflation)

    lacking = np.triu(measured & posterior.allowed)
    lacking[in_layout.first, in_layout.second] = False
    for holder, model in posterior.held.models.items():
        others = [term[0] for term in model if len(term) == 1]
        lacking[holder, others] = lacking[others, holder] = False
    return SizeFit(_with_trends(joint, lacking, trends), trends)


def _with_trends(joint: Joint, pairs: Flags, trends: TrendPosterior) -> Joint:
    joint = joint.extended(Block((a, b), TREND) for a, b in np.argwhere(pairs).tolist())
    every = joint.layout.trends
    new = pairs[every.first, every.second]
    values = joint.values.copy()
    values[every.parameters[new]] = trends.means[every.first[new], every.second[new]]
    return replace(joint, values=values)
