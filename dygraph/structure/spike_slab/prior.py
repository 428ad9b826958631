"""The spike-and-slab prior, whose shares are learned from the graph as it is sampled.

    P(pair is joined)              = density[its number of common neighbours]
    P(block is active | joined)    = share[the block's kind], given that at least one is
    an active block's parameters   ~ sum_s weight[kind, s] N(mean[kind, s], 1 / precision[kind, s])

A trend tends to have the sign of the two-step paths between its ends, by as much as the other
edges show. Each share is updated to its expected frequency, with a few pseudo-counts.

A doubtful edge counts as part of a neighbour, and a weak path says little about a sign. The prior
is thus continuous in the graph. With a threshold there, the sampler's noise would tip it, and
edges that prop each other up would stand or fall together by chance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logit

from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.blocks import PRODUCT
from dygraph.model.layout import Layout, total_by
from dygraph.structure.spike_slab._gibbs import Prior
from dygraph.structure.spike_slab.sampler import Averages
from dygraph.structure.spike_slab.tuning import (
    BALANCE_WEIGHT,
    DOUBTFUL,
    MOST_DENSE,
    NONLINEAR_COUNTS,
    SLAB_SIZES,
    SLAB_SPREAD,
    TREND_COUNTS,
    WEAK_PATH,
)

# Kinds of block: a trend; one end nonlinear, on a scale or not; both ends, likewise; a product.
_TREND, _ORDINAL_BY_TREND, _LEVELS, _ORDINAL_BY_ORDINAL, _TABLE, _PRODUCT = range(6)
_USUAL_SHARES = np.array([0.8, 0.1, 0.5, 0.1, 0.3, 0.1])
_KINDS = len(_USUAL_SHARES)
_SHARE_WEIGHT = 4  # edges' worth of belief in those
_CLASSES = 4  # 0, 1, 2, and 3 or more common neighbours
_UNTESTED = 0.7  # a pair that was screened out counts as this much of an absent one
_CERTAIN = 1e3  # log odds


class _Slabs(NamedTuple):
    """Each is (kinds, slabs). A trend's first half is positive, and its second negative."""

    means: Floats
    precisions: Floats
    counts: Floats  # pseudo-counts


def _slabs() -> _Slabs:
    sizes = np.array(SLAB_SIZES)
    means = np.zeros((_KINDS, 2 * len(sizes)))
    means[_TREND] = np.r_[sizes, -sizes]
    sds = np.tile(np.r_[sizes, sizes * 0.7], (_KINDS, 1))
    sds[_TREND] = np.r_[sizes, sizes] * SLAB_SPREAD
    counts = np.tile(np.array(NONLINEAR_COUNTS) / 2, (_KINDS, 2))
    counts[_TREND] = np.tile(np.array(TREND_COUNTS) / 2, 2)
    return _Slabs(means, sds**-2, counts)


def _log_weights(counts: Floats) -> Floats:
    """(kinds, slabs). A size has one weight, whatever the sign."""
    both_signs = counts + np.roll(counts, counts.shape[1] // 2, axis=1)
    return np.log(both_signs / both_signs.sum(axis=1, keepdims=True))


class GraphPrior:
    def __init__(self, layout: Layout, allowed: Flags, required: Flags, start: Flags, held: Flags):
        """All four are (variables, variables), and `start` is a first guess at the graph.

        The `held` pairs are joined by tables of their own, and count only as paths. A product
        that spans one pays nothing for it.
        """
        self._held = np.nonzero(np.triu(held))
        self.layout = layout
        self.allowed = allowed
        self._allowed_pairs = np.count_nonzero(allowed) / 2
        self._ends = layout.pairs.ends
        self.required = (required & allowed)[self._ends]  # (pairs,)
        self.free = allowed[self._ends]  # (pairs,)
        self._part_kinds, self._part_exists = _parts_of_pairs(layout)
        first_pairs = layout.pairs.of_blocks[:, 0]
        of_pairs = self._part_kinds[first_pairs, layout.parts % PRODUCT]
        self.kinds = np.where(layout.parts >= PRODUCT, _PRODUCT, of_pairs)  # (blocks,)

        self._slabs = _slabs()
        self._log_weights = _log_weights(self._slabs.counts)
        self._shares = _USUAL_SHARES
        self._signs = np.zeros((len(layout.blocks), 2))
        self._learn_density(start[self._ends].astype(float))

    def current(self, *, requiring: bool = True) -> Prior:
        """In the sampler's terms: each block has its own odds, and a pair's first pays more."""
        log_absent = np.log1p(-self._shares)[self._part_kinds] * self._part_exists
        log_none = log_absent.sum(axis=1)
        log_some = np.log(-np.expm1(log_none))
        joining = self._log_odds_at(self._common) + log_none - log_some
        joining[~self.free] = 0.0
        return Prior(
            means=self._slabs.means,
            precisions=self._slabs.precisions,
            log_shares=self._log_weights + logit(self._shares)[:, None],
            signs=self._signs,
            joining=np.where(self.required & requiring, _CERTAIN, joining),
        )

    def learn(self, seen: Averages) -> None:
        """One step of stochastic EM."""
        self._log_weights = _log_weights(self._slabs.counts + seen.slabs)
        seen = seen._replace(joined=seen.joined * self.free)
        self._learn_density(seen.joined)
        self._learn_balance(seen)
        self._learn_shares(seen)

    def log_odds(self) -> Floats:
        """(variables, variables) of every pair's being joined, in single precision."""
        log_odds = np.full(self.allowed.shape, logit(self._density[0]), np.float32)
        log_odds[self._near] = self._log_odds_at(self._common_of_near)
        return log_odds

    def trend_log_bf(self, z: Floats, information: Floats) -> Floats:
        """Of trends whose estimates have these z and these precisions, in their precision."""
        means = self._slabs.means[_TREND, :, None].astype(z.dtype)
        precisions = self._slabs.precisions[_TREND, :, None].astype(z.dtype)
        natural = z * np.sqrt(information) + means * precisions
        total = information + precisions
        exponents = (natural**2 / total - means**2 * precisions) / 2
        exponents += self._log_weights[_TREND, :, None].astype(z.dtype)
        top = exponents.max(axis=0)
        return top + np.log((np.exp(exponents - top) * np.sqrt(precisions / total)).sum(axis=0))

    def _log_odds_at(self, common_neighbours: Floats) -> Floats:
        return _between_classes(common_neighbours, logit(self._density))

    def _learn_density(self, joined: Floats) -> None:
        """`joined` is each fitted pair's probability."""
        paths = self._two_step_paths(np.interp(joined, DOUBTFUL, [0, 1]), 1.0)
        self._common = paths[self._ends]
        self._near = paths.nonzero()
        self._common_of_near = paths[self._near] if len(self._near[0]) else np.zeros(0)
        pairs = _total_by_class(self._common_of_near, self.allowed[self._near]) / 2
        pairs[0] += self._allowed_pairs - pairs.sum()
        tested = _total_by_class(self._common, self.free)
        counted = tested + _UNTESTED * (pairs - tested)
        found = _total_by_class(self._common, joined)
        overall = (found.sum() + 1) / (counted.sum() + 2)
        self._density = np.minimum((found + 1) / (counted + 1 / overall), MOST_DENSE)

    def _learn_balance(self, seen: Averages) -> None:
        trends = self.layout.trends
        means = seen.means[trends.parameters]
        by_pair = total_by(trends.pairs, means, len(self.required))
        paths = self._two_step_paths(by_pair, 0.0)[self._ends][trends.pairs]
        leaning = np.clip(paths / WEAK_PATH, -1, 1)
        weights = seen.active[trends.blocks] * np.abs(leaning)
        common = self._common[trends.pairs]
        agreeing = _total_by_class(common, weights * (paths * means > 0))
        with_paths = _total_by_class(common, weights)
        agreement = (agreeing + BALANCE_WEIGHT) / (with_paths + 2 * BALANCE_WEIGHT)
        positive = 0.5 + leaning * (_between_classes(common, agreement) - 0.5)
        self._signs[trends.blocks] = np.log(2 * np.column_stack([positive, 1 - positive]))

    def _learn_shares(self, seen: Averages) -> None:
        """Each kind's active blocks, among those that joined pairs and triangles could have."""
        has_nonlinear = np.any(self._part_exists[:, 1:], axis=1)  # a binary pair has only its trend
        weights = self._part_exists * (seen.joined * has_nonlinear)[:, None]
        possible = np.bincount(self._part_kinds.ravel(), weights.ravel(), _KINDS)
        possible[_PRODUCT] = self._common @ np.interp(seen.joined, DOUBTFUL, [0, 1]) / 3
        counted = has_nonlinear[self.layout.pairs.of_blocks[:, 0]] | (self.kinds == _PRODUCT)
        taken = np.minimum(np.bincount(self.kinds, seen.active * counted, _KINDS), possible)
        self._shares = (taken + _SHARE_WEIGHT * _USUAL_SHARES) / (possible + _SHARE_WEIGHT)

    def _two_step_paths(self, by_pair: Floats, if_held: float) -> Floats | sparse.csr_array:
        """The square of the symmetric matrix that has these values at the fitted pairs."""
        shape = self.allowed.shape
        values = np.r_[by_pair, np.full(len(self._held[0]), if_held)]
        kept = np.abs(values) > 1e-3
        ends = tuple(np.hstack([self._ends, self._held])[:, kept])
        if len(self.allowed) > 256:
            upper = sparse.csr_array((values[kept], ends), shape)
        else:
            upper = np.zeros(shape)
            upper[ends] = values[kept]
        links = upper + upper.T
        return links @ links


def _between_classes(common_neighbours: Floats, by_class: Floats) -> Floats:
    return np.interp(common_neighbours, np.arange(_CLASSES), by_class)


def _total_by_class(common_neighbours: Floats, values: Floats | Flags) -> Floats:
    """(classes,). A pair between two classes is shared among them."""
    return np.array([_between_classes(common_neighbours, one) @ values for one in np.eye(_CLASSES)])


def _parts_of_pairs(layout: Layout) -> tuple[Integers, Flags]:
    """Each (pairs, 4), for the parts of a pair's table: its kind, and whether it has that part."""
    a, b = layout.pairs.ends
    ordered = layout.contrasts.ordered
    nonlinear = layout.contrasts.used > 1
    one_end = np.where(ordered, _ORDINAL_BY_TREND, _LEVELS)
    both_ends = np.where(ordered[a] & ordered[b], _ORDINAL_BY_ORDINAL, _TABLE)
    kinds = np.column_stack([np.full(len(a), _TREND), one_end[a], one_end[b], both_ends])
    exists = np.column_stack(
        [np.full(len(a), True), nonlinear[a], nonlinear[b], nonlinear[a] & nonlinear[b]]
    )
    return kinds, exists
