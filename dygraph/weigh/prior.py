"""The spike-and-slab prior, whose shares are learned from the graph as it is sampled.

A pair is joined with a probability that depends on its number of common neighbours. A joined pair
has each of its blocks with a probability that depends on the block's kind. An active block is
drawn from a mixture of slabs. A trend tends to have the sign of the two-step paths between its
ends, by as much as the other edges show.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import logit

from dygraph._runtime.types import Array
from dygraph.weigh._gibbs import Prior
from dygraph.weigh.sampler import Averages
from dygraph.weigh.terms import PRODUCT, TREND, Design
from dygraph.weigh.tuning import BALANCE_WEIGHT, MOST_DENSE, SLAB_COUNTS, SLAB_SIZES, SLAB_SPREAD

# Kinds of block: a trend; one end bent, on a scale or not; both bent, on scales or not; a product.
_TREND, _SCALE_BENT, _LEVELS, _SCALES_BENT, _TABLE, _PRODUCT = range(6)
_USUAL_SHARES = np.array([0.8, 0.1, 0.5, 0.1, 0.3, 0.1])
_SHARE_WEIGHT = 4  # edges' worth of belief in those
_CLASSES = 4  # 0, 1, 2, and 3 or more common neighbours
_UNTESTED = 0.7  # a pair that was screened out counts as this much of an absent one


def slabs(kinds: int) -> tuple[Array, Array, Array]:
    """Means, precisions and pseudo-counts, each (kinds, slabs). Kind 0 is a trend."""
    sizes, counts = np.array(SLAB_SIZES), np.array(SLAB_COUNTS)
    means, sds = np.zeros((kinds, 2 * len(sizes))), np.tile(np.r_[sizes, sizes * 0.7], (kinds, 1))
    means[0], sds[0] = np.r_[sizes, -sizes], np.r_[sizes, sizes] * SLAB_SPREAD
    return means, sds**-2, np.tile(np.r_[counts, counts] / 2, (kinds, 1))


def log_slab_shares(counts: Array) -> Array:
    """A size has one share, whatever the sign."""
    both = counts + np.roll(counts, counts.shape[1] // 2, axis=1)
    return np.log(both / both.sum(axis=1, keepdims=True))


class GraphPrior:
    def __init__(self, design: Design, allowed: Array, required: Array, start: Array):
        """`start` is a first guess at the graph; all three are symmetric boolean matrices."""
        contrasts, self.allowed = design.contrasts, allowed
        self.ends, self.pairs = design.pairs
        self.required = required[self.ends]

        ordered, bends = contrasts.ordered, contrasts.used > 1
        a, b = self.ends
        one_end = np.where(ordered, _SCALE_BENT, _LEVELS)
        both_ends = np.where(ordered[a] & ordered[b], _SCALES_BENT, _TABLE)
        self._parts = np.column_stack([np.full(len(a), _TREND), one_end[a], one_end[b], both_ends])
        self._exist = np.column_stack([a >= 0, bends[a], bends[b], bends[a] & bends[b]])
        part = design.parts
        self.kinds = np.where(
            part >= PRODUCT, _PRODUCT, self._parts[self.pairs[:, 0], part % PRODUCT]
        )

        self._means, self._precisions, self._counts = slabs(len(_USUAL_SHARES))
        self.log_slabs, self.shares = log_slab_shares(self._counts), _USUAL_SHARES
        self.signs = np.zeros((len(part), 2))
        self._trends, self._firsts = (
            np.flatnonzero(part == TREND),
            design.bounds[:-1][part == TREND],
        )
        self._learn_density(start[self.ends].astype(float))

    def current(self) -> Prior:
        none = (np.log1p(-self.shares)[self._parts] * self._exist).sum(axis=1)
        joining = logit(self.density[self._classes]) + none - np.log(-np.expm1(none))
        log_shares = self.log_slabs + logit(self.shares)[:, None]
        return Prior(
            self._means,
            self._precisions,
            log_shares,
            self.signs,
            np.where(self.required, 1e3, joining),
        )

    def learn(self, seen: Averages) -> None:
        """One step of stochastic EM."""
        self.log_slabs = log_slab_shares(self._counts + seen.slabs)
        triangles = self._learn_density(seen.joined)
        self._learn_balance(seen)
        choosing: Any = self._exist[:, 1:].any(axis=1)  # a binary pair has only its trend
        weights = self._exist * (seen.joined * choosing)[:, None]
        chances = np.bincount(self._parts.ravel(), weights.ravel(), len(self.shares))
        chances[_PRODUCT] = triangles
        counted = choosing[self.pairs[:, 0]] | (self.kinds == _PRODUCT)
        taken = np.minimum(np.bincount(self.kinds, seen.active * counted, len(chances)), chances)
        self.shares = (taken + _SHARE_WEIGHT * _USUAL_SHARES) / (chances + _SHARE_WEIGHT)

    def _learn_density(self, joined: Array) -> float:
        """Returns the number of triangles."""
        edges = joined > 0.5
        paths = self._two_step_paths(edges.astype(float))
        self._common = paths if isinstance(paths, np.ndarray) else paths.astype(np.int16).toarray()
        common = self._common[self.ends]
        self._classes = np.minimum(common, _CLASSES - 1).astype(int)
        close = self._common[self.allowed & (self._common > 0)]
        pairs = np.bincount(np.minimum(close, _CLASSES - 1).astype(int), minlength=_CLASSES) / 2
        pairs[0] = np.count_nonzero(self.allowed) / 2 - pairs.sum()
        tested = np.bincount(self._classes, minlength=_CLASSES)
        pairs = tested + _UNTESTED * (pairs - tested)
        found = np.bincount(self._classes, joined, _CLASSES)
        overall = (found.sum() + 1) / (pairs.sum() + 2)
        self.density = np.minimum((found + 1) / (pairs + 1 / overall), MOST_DENSE)
        return float(common[edges].sum() / 3)

    def _learn_balance(self, seen: Averages) -> None:
        pairs, means = self.pairs[self._trends, 0], seen.means[self._firsts]
        paths = self._two_step_paths(np.bincount(pairs, means, len(self.required)))[self.ends][
            pairs
        ]
        active, classes = seen.active[self._trends], self._classes[pairs]
        agreeing = np.bincount(classes, active * (paths * means > 0), _CLASSES) + BALANCE_WEIGHT
        share = agreeing / (
            np.bincount(classes, active * (paths != 0), _CLASSES) + 2 * BALANCE_WEIGHT
        )
        positive = 0.5 + np.sign(paths) * (share[classes] - 0.5)
        self.signs[self._trends] = np.log(2 * np.column_stack([positive, 1 - positive]))

    def _two_step_paths(self, values: Array) -> Any:
        """The square of the symmetric matrix with these values at the tested pairs."""
        size, held = len(self.allowed), np.abs(values) > 1e-3
        a, b = (end[held] for end in self.ends)
        if size > 256:
            upper: Any = sparse.csr_array((values[held], (a, b)), (size, size))
        else:
            upper = np.zeros((size, size))
            upper[a, b] = values[held]
        links = upper + upper.T
        return links @ links

    def log_odds(self) -> Array:
        """Of every pair's being joined."""
        return logit(self.density)[np.minimum(self._common, _CLASSES - 1).astype(np.uint8)]

    def trend_log_bf(self, z: Array, information: Array) -> Array:
        """Of trends whose estimates have these z and these precisions."""
        means, precisions = self._means[_TREND, :, None], self._precisions[_TREND, :, None]
        pull, total = z * np.sqrt(information) + means * precisions, information + precisions
        each = (pull**2 / total - means**2 * precisions) / 2 + self.log_slabs[_TREND, :, None]
        top = each.max(axis=0)
        return top + np.log((np.exp(each - top) * np.sqrt(precisions / total)).sum(axis=0))
