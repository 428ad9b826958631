"""The variance of a weighted total under the sampling design.

A unit is a cluster or, without clusters, a person. With T_c a unit's total, and n_h the number of
units in its stratum h, the variance is that of R's survey package for sampling with replacement:

    sum_h  n_h / (n_h - 1)  sum_(c in h)  (T_c - mean_h T)^2

A unit that is alone in its stratum is centred on the mean of all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dygraph.core.types import Floats, Integers

_CHUNK = 2**22  # numbers among the rows' scores that are held at once


@dataclass(frozen=True, eq=False)
class SamplingDesign:
    """How rows fall into units, and units into strata."""

    units: Integers  # (rows,) each one's unit
    strata: Integers  # (units,)
    copies: Floats  # (units,) how many alike units each stands for; 0 if it has no rows
    clustered: bool  # if not, each row is a unit, with a copy for each of its people

    @classmethod
    def of_clusters(cls, clusters: Integers, strata: Integers | None) -> SamplingDesign:
        """Both are by row. Clusters keep their numbers, so that groups can share them."""
        present = np.bincount(clusters) > 0
        by_cluster = np.zeros(len(present), np.int64)
        if strata is not None:
            by_cluster[clusters] = strata
        return cls(clusters, by_cluster, present.astype(float), True)

    @classmethod
    def of_people(cls, people: Floats, strata: Integers) -> SamplingDesign:
        return cls(np.arange(len(people)), strata, people, False)

    @cached_property
    def stratum_sizes(self) -> Floats:
        """(strata,) n_h."""
        return np.bincount(self.strata, self.copies).astype(float)

    @property
    def degrees_of_freedom(self) -> float:
        """The design's degrees of freedom: units less strata, as in R, but at least one."""
        return max(float(self.copies.sum() - np.count_nonzero(self.stratum_sizes)), 1.0)

    def effective_degrees_of_freedom(self, weights: Floats) -> float:
        """The same, or Kish's effective number of units if their weights make that smaller."""
        sizes = self.unit_weights(weights)
        effective_units = np.dot(self.copies, sizes) ** 2 / np.dot(self.copies, sizes**2)
        return min(self.degrees_of_freedom, float(effective_units))

    def unit_weights(self, weights: Floats) -> Floats:
        """(units,) the weight of one copy of each."""
        return self.totals(np.ones((len(weights), 1)), weights)[:, 0]

    def totals(self, values: Floats, weights: Floats) -> Floats:
        """(units, quantities): T, of one copy. `values` is (rows, quantities)."""
        cells = (self.units, np.arange(len(weights)))
        shape = (len(self.copies), len(weights))
        return sparse.csr_array((weights / self.copies[self.units], cells), shape) @ values

    def deviations(self, totals: Floats) -> Floats:
        """(units, quantities) D, such that D' D is the covariance matrix of the grand totals."""
        sizes = self.stratum_sizes
        members = sparse.csr_array((self.copies, (self.strata, np.arange(len(self.strata)))))
        sums = members @ totals
        lonely = sizes <= 1
        means = sums / np.where(lonely, 1, sizes)[:, None]
        means[lonely] = sums.sum(axis=0) / sizes.sum()
        correction = np.where(lonely, 1.0, sizes / np.where(lonely, 1, sizes - 1))
        factors = np.sqrt(self.copies * correction[self.strata])
        return (totals - means[self.strata]) * factors[:, None]

    def variances(self, values: Floats, weights: Floats) -> Floats:
        """(quantities,) of the weighted totals of `values`, which is (rows, quantities)."""
        return (self.deviations(self.totals(values, weights)) ** 2).sum(axis=0)

    def resampled_copies(self, rng: np.random.Generator) -> Floats:
        """(units,) Rao and Wu's bootstrap: n_h - 1 draws in each stratum, scaled up to n_h.

        Singleton units are drawn from among themselves.
        """
        sizes = self.stratum_sizes
        pools = np.where(sizes[self.strata] <= 1, -1, self.strata)
        drawn = np.zeros(len(self.copies))
        by_pool = np.argsort(pools, kind="stable")
        for members in np.split(by_pool, np.flatnonzero(np.diff(pools[by_pool])) + 1):
            if size := self.copies[members].sum():
                draws = max(round(size) - 1, 1)
                drawn[members] = rng.multinomial(draws, self.copies[members] / size) * size / draws
        return drawn


def pooled_design_effect(sampling: SamplingDesign, scores: Floats, weights: Floats) -> float:
    """Of the covariances among `scores`, which is (rows, variables): their mean, and at least 1.

    Each is the design's variance over sum w s^2, where s is a centred product of two scores. It is
    rounded, so that neither the order of sums nor a trace of clustering changes the weights.
    """
    effects = []
    for shift in range(1, min(scores.shape[1] // 2, 4) + 1):
        products = scores * np.roll(scores, shift, axis=1)
        centred = products - weights @ products / weights.sum()
        independent = weights @ centred**2
        varies = independent > 1e-9 * weights.sum()
        effects += list(sampling.variances(centred[:, varies], weights) / independent[varies])
    return max(round(float(np.mean(effects)), 2), 1.0) if effects else 1.0


RowValues = Callable[[Integers], Floats | sparse.csr_array]  # (rows, quantities) of those rows


def covariance_of_totals(
    design: SamplingDesign, weights: Floats, values: RowValues, size: int
) -> Floats:
    """(size, size) D'D for `SamplingDesign.deviations` D, without holding all the units' totals T.

    A stratum of n units, with S the sum of their totals and m the centre that they are compared
    with, gives  sum T T' - S m' - m S' + n m m'  times its correction.
    """
    counts = design.stratum_sizes
    lonely = counts <= 1
    corrections = np.where(lonely, 1.0, counts / np.where(lonely, 1, counts - 1))
    squares = np.zeros((size, size))
    sums = np.zeros((len(counts), size))
    for units, totals in _unit_totals(design, weights, values, max(_CHUNK // size, 1)):
        strata = design.strata[units]
        copies = design.copies[units]
        scaled = sparse.diags_array(np.sqrt(copies * corrections[strata])) @ totals
        squares = squares + scaled.T @ scaled
        members = (copies, (strata, np.arange(len(units))))
        sums = sums + sparse.csr_array(members, (len(counts), len(units))) @ totals
    centres = sums / np.where(lonely, 1, counts)[:, None]
    centres[lonely] = sums.sum(axis=0) / counts.sum()
    crossed = (sums.T * corrections) @ centres
    return squares - crossed - crossed.T + (centres.T * corrections * counts) @ centres


def _unit_totals(
    design: SamplingDesign, weights: Floats, values: RowValues, most: int
) -> Iterator[tuple[Integers, Floats | sparse.csr_array]]:
    """Batches of whole units with the totals of one copy, from `most` rows at a time."""
    order = np.argsort(design.units, kind="stable")
    sorted_units = design.units[order]
    starts = np.unique(np.searchsorted(sorted_units, sorted_units[::most]))
    for batch in np.split(order, starts[1:]):
        units, places = np.unique(design.units[batch], return_inverse=True)
        shares = weights[batch] / design.copies[units][places]
        members = sparse.csc_array((shares, (places, np.arange(len(batch)))))
        parts = [slice(start, start + most) for start in range(0, len(batch), most)]
        yield units, sum(members[:, part] @ values(batch[part]) for part in parts)


def effective_weights(weights: Floats, people: Floats) -> Floats:
    """Sampling weights scaled so that all people's add up to Kish's effective sample size."""
    # Single precision, so that weights on another scale round to the same numbers.
    relative = (weights / weights.max()).astype(np.float32).astype(float)
    return relative * np.float32((people @ relative) / (people @ relative**2))
