"""Operations on tables that have an axis for each of some variables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, groupby

import numpy as np

from dygraph.core.types import Array, Floats

Term = tuple[int, ...]  # ascending variables
Tables = dict[Term, Floats]

_SMALL = 256  # cells; past this, NumPy is slow to sum many short axes


def subterms(terms: Iterable[Term]) -> list[Term]:
    """All non-empty parts of the terms, the shortest first."""
    parts = {
        part
        for term in terms
        for order in range(len(term))
        for part in combinations(term, order + 1)
    }
    return sorted(parts, key=lambda part: (len(part), part))


def added(first: Tables, second: Tables) -> Tables:
    """The log potentials of the product of two networks."""
    return first | {term: first.get(term, 0.0) + table for term, table in second.items()}


def spread(table: Array, term: Sequence[int], clique: Sequence[int]) -> Array:
    """A view that broadcasts over a clique. Axes before the term's own stay in front."""
    front = table.ndim - len(term)
    sizes = dict(zip(term, table.shape[front:], strict=True))
    return table.reshape((*table.shape[:front], *(sizes.get(variable, 1) for variable in clique)))


def summed(table: Floats, clique: Sequence[int], term: Sequence[int]) -> Floats:
    """The margin of a clique's table on `term`. Axes before the clique's own stay in front."""
    kept = [True] * (table.ndim - len(clique)) + [variable in term for variable in clique]
    if table.size <= _SMALL:
        return np.asarray(table.sum(tuple(axis for axis, keep in enumerate(kept) if not keep)))
    axes = list(zip(kept, table.shape, strict=True))
    before = 1
    for keep, run in groupby(axes, key=lambda axis: axis[0]):
        cells = math.prod(size for _, size in run)
        if keep:
            before *= cells
        else:
            table = np.ones(cells) @ table.reshape(before, cells, -1)
    return table.reshape([size for keep, size in axes if keep])


def along_axes(table: Floats, matrices: Sequence[Floats]) -> Floats:
    """Multiply each of the last axes by its matrix. Earlier axes come out last."""
    front = table.shape[: table.ndim - len(matrices)]
    for matrix in reversed(matrices):
        table = matrix @ table.reshape(-1, matrix.shape[1]).T
    return table.reshape((*map(len, matrices), *front))
