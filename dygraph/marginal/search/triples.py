"""Find the three-variable tables whose interaction outweighs all their pairs' associations.

The merge loses such a term, as in an exclusive-or: any table without the third variable separates
the pair. Stepwise search does not reach it either, since no single neighbour gains anything.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.special import chdtri

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats, Integers

Triple = tuple[int, int, int]

_MOST_LEVELS = 8  # the stepwise search has no room for a product of three larger variables
_MOST_ROWS = 20_000  # distinct ones, which stand in random order; enough to propose a term
_LEVEL = 0.01  # of the test, over all triples


def hidden_triples(workers: Workers[Coded]) -> list[Triple]:
    """The clearest first."""
    count = int((workers.shared.sizes <= _MOST_LEVELS).sum())  # variables are sorted by size
    if count < 3:
        return []
    scan = functools.partial(_scan, *_contrasts(workers.shared, count))
    tasks = ((first, 1) for first in range(count - 2))
    parts = workers.map(scan, tasks, total=count - 2, unit="triples", small=count < 30)
    return [triple for _, triple in sorted(scored for part in parts for scored in part)]


def _contrasts(data: Coded, count: int) -> tuple[Integers, Floats]:
    """Each contrast's variable, and its value by code: orthonormal, and zero if missing."""
    owners = np.repeat(np.arange(count), data.sizes[:count] - 1)
    values = np.zeros((len(owners), MISSING + 1), np.float32)
    for variable in range(count):
        values[owners == variable, : data.sizes[variable]] = data.basis(variable).T
    return owners, values


def _scan(
    all_owners: Integers, values: Floats, data: Coded, first: int
) -> list[tuple[float, Triple]]:
    """Lancaster's partition of chi-square, for the triples that start with `first`.

    Each product of contrasts adds its squared sum over its variance to its variables' part.
    """
    later = all_owners >= first
    owners = all_owners[later]
    features = np.take_along_axis(values[later], data.codes[owners, :_MOST_ROWS], axis=1)
    weights = data.weights[:_MOST_ROWS].astype(np.float32)
    squares = features**2
    starts = np.flatnonzero(np.diff(owners, prepend=-1))

    def chi_square(third: Floats | float) -> Floats:
        # Rare levels make the expected variance too small in some tables, the observed in others.
        observed = (squares * (weights * third**2)) @ squares.T
        parts = ((features * (weights * third)) @ features.T) ** 2
        parts /= np.maximum(observed, weights.sum())
        return np.add.reduceat(np.add.reduceat(parts, starts), starts, axis=1)

    n_contrasts = np.bincount(owners)[first:]
    pairs = chi_square(1.0) - np.outer(n_contrasts, n_contrasts)
    whole = np.sum([chi_square(contrast) for contrast in features[: n_contrasts[0]]], axis=0)
    degrees_of_freedom = n_contrasts[0] * np.outer(n_contrasts, n_contrasts)
    excess = whole - degrees_of_freedom - pairs - pairs[0] - pairs[0, :, None]
    b, c = np.nonzero(np.triu((excess > 0) & (whole > degrees_of_freedom), 1))
    level = _LEVEL / math.comb(owners[-1] + 1, 3)
    clear = (b > 0) & (whole[b, c] > chdtri(degrees_of_freedom[b, c], level))
    return [
        (-float(excess[one, other]), (first, first + one, first + other))
        for one, other in zip(b[clear].tolist(), c[clear].tolist(), strict=True)
    ]
