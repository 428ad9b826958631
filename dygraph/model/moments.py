"""Move a pseudo-likelihood fit towards the likelihood's maximum, by stochastic approximation.

The pseudo-likelihood fits each conditional well, but where variables are strongly linked, small
errors in those add up to correlations that are too high or too low throughout.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.model.gibbs import chains
from dygraph.model.likelihood import scatter
from dygraph.model.network import Network
from dygraph.model.parameters import Parameters

MOST_MATCHED = 1000  # parameters; with more, this would take longer than learning the graph
_CHAINS = 1000
_SWEEPS = 10  # between steps
_GAINS = (0.5, 0.5, 0.4, 0.3)
_DIRECTIONS = 6  # the broadest, where errors add up; the others would only add the chains' noise


def match_moments(data: Coded, parameters: Parameters, values: Array) -> Array:
    """Chains start at the data's rows, so that only their drift away from those is corrected."""
    rng, sizes = np.random.default_rng(0), tuple(data.size_list)
    shares = [own / own.sum() for own in data.margins]
    rows = np.searchsorted(
        np.cumsum(data.weights), (np.arange(_CHAINS) + 0.5) * data.total / _CHAINS
    )
    network = Network(sizes, parameters.tables(values))
    *_, state = chains(network, data.codes[:, rows], np.ones(_SWEEPS * data.gaps.any() or 1), rng)
    start = parameters.features(state, shares).mean(axis=1)
    size = len(parameters)
    curvatures, axes = eigh(
        scatter(data, parameters), subset_by_index=(max(size - _DIRECTIONS, 0), size - 1)
    )
    free = np.full(state.shape, MISSING, np.uint8)
    for gain in _GAINS:
        *_, state = chains(
            Network(sizes, parameters.tables(values)), free, np.ones(_SWEEPS), rng, state
        )
        drift = parameters.features(state, shares).mean(axis=1) - start
        values = values - gain * axes @ (data.total * drift @ axes / (curvatures + 1))
    return values
