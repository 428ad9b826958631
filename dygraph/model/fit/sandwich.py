"""Standard errors, for independent rows and under a sampling design.

H is the curvature of the objective, P the prior precision, and J the design's covariance of the
total of the rows' scores. A parameter's multiplicity M is 1 in the likelihood, and in the
pseudo-likelihood the number of conditionals that it stands in. The estimates' covariance is

    independent rows    (M^-1/2 H M^-1/2 + P)^-1
    a design            (H + M P)^-1 (J + M P M) (H + M P)^-1

Without a prior, the second is the sandwich of R's survey package (Binder 1983). With one, it
becomes the first when the design costs nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from scipy import sparse

from dygraph._runtime.types import Flags, Floats, Integers
from dygraph.data.coded import Coded
from dygraph.data.rows.variance import Sampling

_STRETCH = 2**22  # numbers among the rows' scores that are held at once

RowValues = Callable[[Integers], Floats | sparse.csr_array]  # (rows, quantities) of those rows


class Derivatives(Protocol):
    multiplicity: Floats  # (parameters,)

    def scores(self, rows: Integers) -> Floats: ...

    def curvature(self) -> Floats: ...


def design_of(data: Coded) -> Sampling | None:
    """None for a simple sample. Under weights alone, people are the units of one stratum."""
    if data.sampling is None and data.units is not None:
        return Sampling.of_people(data.people, np.zeros(len(data.weights), np.int64))
    return data.sampling


def standard_errors(data: Coded, derivatives: Derivatives, penalty: Floats) -> Floats:
    """(parameters,) NaN for those that the data leave undefined."""
    multiplicity = derivatives.multiplicity
    root = np.sqrt(multiplicity)
    information = derivatives.curvature() / np.outer(root, root) + np.diag(penalty)
    inverse, undefined = _generalized_inverse(information)
    variances = np.diag(inverse)
    if design := design_of(data):
        bread = inverse / np.outer(root, root)
        meat = covariance_of_totals(design, data.weights, derivatives.scores, len(penalty))
        meat += np.diag(multiplicity**2 * penalty)
        variances = ((bread @ meat) * bread).sum(axis=1)
    return np.where(undefined, np.nan, np.sqrt(np.maximum(variances, 0)))


def _generalized_inverse(information: Floats) -> tuple[Floats, Flags]:
    """Also which parameters have a part in a direction without curvature."""
    curvatures, axes = np.linalg.eigh(information)
    flat = curvatures < max(1e-5, 1e-13 * curvatures[-1])
    scaled = axes[:, ~flat] / np.sqrt(curvatures[~flat])
    return scaled @ scaled.T, (axes[:, flat] ** 2).sum(axis=1) > 1e-6


def covariance_of_totals(design: Sampling, weights: Floats, values: RowValues, size: int) -> Floats:
    """(size, size) D'D for `Sampling.deviations` D, without holding all the units' totals T.

    A stratum of n units, with S the sum of their totals and m the centre that they are compared
    with, gives  sum T T' - S m' - m S' + n m m'  times its correction.
    """
    counts = design.stratum_sizes
    lone = counts <= 1
    corrections = np.where(lone, 1.0, counts / np.where(lone, 1, counts - 1))
    squares = np.zeros((size, size))
    sums = np.zeros((len(counts), size))
    for units, totals in _unit_totals(design, weights, values, max(_STRETCH // size, 1)):
        strata = design.strata[units]
        copies = design.copies[units]
        scaled = sparse.diags_array(np.sqrt(copies * corrections[strata])) @ totals
        squares = squares + scaled.T @ scaled
        members = (copies, (strata, np.arange(len(units))))
        sums = sums + sparse.csr_array(members, (len(counts), len(units))) @ totals
    centres = sums / np.where(lone, 1, counts)[:, None]
    centres[lone] = sums.sum(axis=0) / counts.sum()
    crossed = (sums.T * corrections) @ centres
    return squares - crossed - crossed.T + (centres.T * corrections * counts) @ centres


def _unit_totals(
    design: Sampling, weights: Floats, values: RowValues, most: int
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
