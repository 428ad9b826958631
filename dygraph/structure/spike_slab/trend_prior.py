"""The prior for the sizes of trends. It has no spike, as real networks have no smallest link.

    trend ~ sum_s share[kind, s] N(size_s, (SPREAD size_s)^2)

The sizes come with both signs, and rise geometrically from a fraction of a standard error. A pair's
kind is the sum of the two-step paths between its ends: none, weak or strong, and of which sign.
That says much about a link, and unlike the pair's own correlation it does not share its noise.
Opposite kinds have mirrored shares, so reversing a scale changes nothing but signs.
A required edge was not picked for its luck, so it has only the widest slabs.

The tuning constants of sizes, each with its reason.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr, softmax

from dygraph.core.types import Floats, Integers
from dygraph.model.layout import Trends
from dygraph.structure.spike_slab._gibbs import Prior
from dygraph.structure.spike_slab.tuning import Rounds

# Kinds of pair: strong and weak negative paths, none, weak and strong positive ones; and required.
KINDS = 6
_NO_PATH = 2
REQUIRED = 5
_CERTAIN = 1e3  # log odds

SMALLEST = 0.25  # standard errors; no sample could tell smaller trends from these
LARGEST = 1.5  # a binary log odds ratio of 6, so that the strongest links are left as they are
SIZES = 6  # from the smallest to the largest
COUNT = 0.25  # trends' worth of belief in each size and sign, which keeps the tails heavy
SPREAD = 1.0  # of a slab about its size, so that neighbours blend into a smooth density
ROUNDS = Rounds((1,) * 8, (2,) * 5)  # 100 draws are kept; more rounds change errors by under 1%


class Update(NamedTuple):
    """The posterior of trends that were estimated each by itself."""

    slabs: Floats  # (trends, slabs) probabilities
    means: Floats  # (trends,)
    sds: Floats


class SizePrior:
    def __init__(self, error: float):
        """`error` is a typical trend's standard error."""
        sizes = np.geomspace(min(SMALLEST * error, LARGEST / 32), LARGEST, SIZES)
        self.means = np.r_[-sizes[::-1], sizes]  # (slabs,)
        self.precisions = (self.means * SPREAD) ** -2
        self.shares = np.full((KINDS, 2 * SIZES), 1 / (2 * SIZES))
        self.shares[REQUIRED] = softmax(np.where(np.abs(self.means) > sizes[-3], 0.0, -50.0))

    def current(self, trends: int) -> Prior:
        """In the sampler's terms, where every block is sure to be active."""
        return Prior(
            means=np.tile(self.means, (KINDS, 1)),
            precisions=np.tile(self.precisions, (KINDS, 1)),
            log_shares=np.log(self.shares) + _CERTAIN,
            signs=np.zeros((trends, 2)),
            joining=np.zeros(1),
        )

    def learn(self, counts: Floats) -> None:
        """One step of EM, from the expected number of trends by kind and slab."""
        mirrored = counts[:REQUIRED] + np.flip(counts[:REQUIRED]) + COUNT
        self.shares[:REQUIRED] = mirrored / mirrored.sum(axis=1, keepdims=True)

    def update(self, kinds: Integers, estimates: Floats, errors: Floats) -> Update:
        """Each argument is (trends,)."""
        information = errors[:, None] ** -2
        variances = 1 / (information + self.precisions)
        means = variances * (estimates[:, None] * information + self.means * self.precisions)
        log_factors = (np.log(variances * self.precisions) + means**2 / variances) / 2
        slabs = softmax(np.log(self.shares)[kinds] + log_factors, axis=1)
        mean = (slabs * means).sum(axis=1)
        variance = (slabs * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)
        return Update(slabs, mean, np.sqrt(variance))

    def beyond(self, size: float) -> Floats:
        """(kinds,) the probability of a trend larger than this, of either sign."""
        roots = np.sqrt(self.precisions)
        above = ndtr((self.means - size) * roots)
        below = ndtr((-self.means - size) * roots)
        return self.shares @ (above + below)


def path_kinds(trends: Trends, weights: Floats, variables: int) -> Integers:
    """(variables, variables), from a first estimate of each fitted trend's association, or 0."""
    held = weights != 0
    ends = (trends.first[held], trends.second[held])
    upper = sparse.csr_array((weights[held], ends), (variables, variables))
    links = upper + upper.T
    paths = (links @ links).tocoo()
    apart = paths.row != paths.col
    kinds = np.full((variables, variables), _NO_PATH, np.int8)
    kinds[paths.row[apart], paths.col[apart]] = signed_kinds(paths.data[apart])
    return kinds


def signed_kinds(values: Floats) -> Integers:
    """By each value's sign, and by whether it is in the larger half of those that are not zero."""
    sizes = np.abs(values)
    strong = sizes > np.median(sizes[sizes > 0]) if sizes.any() else False
    return _NO_PATH + np.sign(values).astype(np.int64) * (1 + strong)
