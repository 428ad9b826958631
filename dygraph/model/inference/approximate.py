"""A network's answers by seeded simulation, each with its Monte Carlo standard error.

The network is in tables alone; see `Network.unfolded`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
from scipy.special import logsumexp, softmax

from dygraph.core.dataset import MISSING
from dygraph.core.types import Codes, Floats
from dygraph.model.inference.gibbs import SWEEPS, chains, unknown
from dygraph.model.network import Network
from dygraph.model.potentials import Term

_CHAINS = 1000
_KEPT_SWEEPS = 100
SWEEPS_FOR_MISSING = 50  # as most of the row is known
_TEMPERATURES = 500
_ANNEALED_CHAINS = 400


def _settled(network: Network, codes: Codes, burn: int) -> Iterator[Codes]:
    states = chains(network, codes, np.ones(burn + _KEPT_SWEEPS), np.random.default_rng(0))
    return islice(states, burn, None)


def joint(network: Network, wanted: Term, given: Mapping[int, int]) -> tuple[Floats, float]:
    """P(wanted | given). The error is the largest among the ten likeliest cells."""
    codes = unknown(len(network.sizes), _CHAINS)
    for variable, code in given.items():
        codes[variable] = code
    shape = [network.sizes[variable] for variable in wanted]
    states = _settled(network, codes, SWEEPS)
    cells = np.array([np.ravel_multi_index(tuple(state[list(wanted)]), shape) for state in states])
    shares = np.bincount(cells.ravel(), minlength=math.prod(shape)) / cells.size
    spreads = [(cells == cell).mean(axis=0).std() for cell in np.argsort(-shares)[:10]]
    return shares.reshape(shape), float(max(spreads)) / math.sqrt(_CHAINS)


def predict(network: Network, target: int, codes: Codes) -> tuple[Floats, float]:
    """(rows, levels). The error is from two chains for each row, and typical of a probability."""
    states = _settled(network, np.tile(codes, 2), SWEEPS_FOR_MISSING)
    total = sum(network.conditional(target, state) for state in states)
    first, second = np.split(np.asarray(total) / _KEPT_SWEEPS, 2)
    return (first + second) / 2, float(np.sqrt(np.mean((first - second) ** 2)) / 2)


def log_sums(network: Network, codes: Codes) -> tuple[Floats, float]:
    """(rows,) over the cells that agree with each, by annealed importance sampling.

    The chains start from the main effects alone, whose sum is known, and the interactions are
    brought in by equal steps. The error is that of the rows' mean.
    """
    copies = max(_ANNEALED_CHAINS // codes.shape[1], 4)
    repeated = np.repeat(codes, copies, axis=1)
    logs = _log_sums_of_main_effects(network, repeated)
    interactions = {term: table for term, table in network.terms.items() if len(term) > 1}
    rest = Network(network.sizes, interactions)
    steps = _TEMPERATURES if (codes == MISSING).mean() > 0.5 else _TEMPERATURES // 10
    for state in chains(network, repeated, np.arange(steps) / steps, np.random.default_rng(0)):
        logs += rest.energy(state) / steps
    by_row = logs.reshape(-1, copies)
    variances = (softmax(by_row, axis=1) ** 2).sum(axis=1) - 1 / copies
    error = math.sqrt(max(variances.sum(), 0)) / len(by_row)
    return logsumexp(by_row, axis=1) - math.log(copies), error


def _log_sums_of_main_effects(network: Network, codes: Codes) -> Floats:
    logs = np.zeros(codes.shape[1])
    for variable, column in enumerate(codes):
        main = network.terms[variable,]
        by_code = np.pad(main, (0, MISSING + 1 - len(main)), constant_values=logsumexp(main))
        logs += by_code[column]
    return logs
