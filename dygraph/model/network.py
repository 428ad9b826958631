"""A Markov network on numbered variables: the product of its terms' tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING

Term = tuple[int, ...]  # ascending variables


@dataclass(frozen=True, eq=False)
class Network:
    sizes: tuple[int, ...]
    terms: dict[Term, Array]  # log potentials, which may be -inf; every variable has its own

    @cached_property
    def around(self) -> list[list[Term]]:
        """The terms that hold each variable."""
        around: list[list[Term]] = [[] for _ in self.sizes]
        for term in self.terms:
            for at in term:
                around[at].append(term)
        return around

    def neighbours(self, at: int) -> list[int]:
        return sorted({other for term in self.around[at] for other in term} - {at})

    def energy(self, codes: Array) -> Array:
        """The log of the unnormalized probability of complete rows, given as (variables, rows)."""
        return sum(
            (table[tuple(codes[at] for at in term)] for term, table in self.terms.items()),
            np.zeros(codes.shape[1]),
        )

    def logits(self, at: int, codes: Array) -> Array:
        """(rows, levels) of one variable, given neighbours that are all known."""
        logits = np.zeros((codes.shape[1], self.sizes[at]))
        for term in self.around[at]:
            table = np.moveaxis(self.terms[term], term.index(at), -1)
            logits += table[tuple(codes[other] for other in term if other != at)]
        return logits


def spread(table: Array, term: Sequence[int], clique: Sequence[int]) -> Array:
    """A view that broadcasts over a clique. Axes before the term's own stay in front."""
    front, own = (
        table.shape[: table.ndim - len(term)],
        dict(zip(term, table.shape[table.ndim - len(term) :], strict=True)),
    )
    return table.reshape((*front, *(own.get(at, 1) for at in clique)))


def summed(table: Array, clique: Sequence[int], term: Sequence[int]) -> Array:
    """The margin of a clique's table on `term`. Axes before the clique's own stay in front."""
    front = table.ndim - len(clique)
    if table.size <= 256:
        return np.asarray(
            table.sum(tuple(axis for axis, at in enumerate(clique, front) if at not in term))
        )
    shape, merged, kept = list(table.shape[:front]), [math.prod(table.shape[:front])], [True]
    for at, size in zip(
        clique, table.shape[front:], strict=True
    ):  # NumPy is slow on many short axes
        shape += [size] * (at in term)
        if (at in term) == kept[-1]:
            merged[-1] *= size
        else:
            merged.append(size)
            kept.append(at in term)
    for axis, keep in enumerate(kept):
        if not keep:
            table = np.ones(merged[axis]) @ table.reshape(
                math.prod(merged[:axis]), merged[axis], -1
            )
            merged[axis] = 1
    return table.reshape(shape)


def indicators(codes: Array, size: int) -> Array:
    """(rows, levels): which levels agree with each code. All agree with a missing one."""
    return (codes[:, None] == np.arange(size)) | (codes[:, None] == MISSING)
