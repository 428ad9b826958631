"""Move a pseudo-likelihood fit towards the likelihood's maximum, by stochastic approximation.

The pseudo-likelihood fits each conditional well, but where variables are strongly linked, small
errors in those add up to correlations that are too high or too low throughout. Chains start at the
data's rows, so that only their drift away from those is corrected.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Codes, Floats
from dygraph.model.inference.gibbs import filled_in, moved
from dygraph.model.latent_style import normal_style, reweighted
from dygraph.model.network import Network
from dygraph.model.parameters import Parameters
from dygraph.model.pseudo_likelihood.style import FittedStyle

MOST_MATCHED = 10_000  # parameters; with more, this would take longer than learning the graph
_CHAINS = 1000
_SWEEPS = 10  # between steps
_GAINS = (0.5, 0.5, 0.4, 0.3)
_STYLE_GAINS = (0.5, 0.5, 0.5, 0.5, 0.3, 0.3, 0.0, 0.0)  # at the end, only the classes settle
_SWEEPS_PER_WEIGHTING = 2
_DIRECTIONS = 6  # the broadest, where errors add up; the others would only add the chains' noise


def match_moments(
    data: Coded, parameters: Parameters, values: Floats, styles: Sequence[FittedStyle]
) -> tuple[Floats, Network]:
    """The corrected values, and their network, with the response style of `styles`."""
    network = parameters.network(values)
    if len(parameters) > MOST_MATCHED and not styles:
        return values, network
    rng = np.random.default_rng(0)
    marks = (np.arange(_CHAINS) + 0.5) * data.total / _CHAINS
    rows = data.codes[:, np.searchsorted(np.cumsum(data.weights), marks)]
    if styles:
        network = replace(network, style=normal_style(data, styles, rows, rng))
    observed = filled_in(network, rows, _SWEEPS, rng) if data.has_missing.any() else rows

    features = parameters.features(observed, data.shares)
    target = features.mean(axis=1)
    variances, axes = _principal_axes(features - target[:, None], rng)
    state = observed
    for gain in _STYLE_GAINS if styles else _GAINS:
        network, state = _moved_on(network, observed, state, rng)
        drift = parameters.features(state, data.shares).mean(axis=1) - target
        values = values - gain * axes @ (drift @ axes / (variances + 1 / data.total))
        network = replace(parameters.network(values), style=network.style)
    return values, network


def _moved_on(
    network: Network, observed: Codes, state: Codes, rng: np.random.Generator
) -> tuple[Network, Codes]:
    """The chains after some sweeps. Classes of style are reweighted on the way, before they tip."""
    style = network.style
    if style is None:
        return network, moved(network, state, _SWEEPS, rng)
    totals = style.totals(observed)
    for _ in range(_SWEEPS // _SWEEPS_PER_WEIGHTING):
        state = moved(network, state, _SWEEPS_PER_WEIGHTING, rng)
        style = reweighted(style, totals, style.totals(state))
        network = replace(network, style=style)
    return network, state


def _principal_axes(centred: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The largest variances among features, (parameters, rows), and their axes in columns."""
    space = rng.normal(size=(len(centred), 2 * _DIRECTIONS))
    for _ in range(6):  # subspace iteration
        space, _ = np.linalg.qr(centred @ (centred.T @ space))
    projected = space.T @ centred
    variances, rotation = np.linalg.eigh(projected @ projected.T / centred.shape[1])
    return variances[-_DIRECTIONS:], space @ rotation[:, -_DIRECTIONS:]
