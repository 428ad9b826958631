"""A log-linear model's parameters, each the product of one function of each of its variables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING
from dygraph.model.network import Term


@dataclass(frozen=True, eq=False)
class Parameters:
    bases: list[Array]  # for each variable (levels, levels): the constant, then its functions
    functions: dict[Term, Array]  # for each term (parameters, variables): columns of the bases

    @cached_property
    def spans(self) -> dict[Term, slice]:
        ends = np.cumsum([len(own) for own in self.functions.values()]).tolist()
        return {
            term: slice(end - len(own), end)
            for (term, own), end in zip(self.functions.items(), ends, strict=True)
        }

    def __len__(self) -> int:
        return sum(map(len, self.functions.values()))

    def tables(self, values: Array) -> dict[Term, Array]:
        """Each term's log potentials."""
        tables = {}
        for term, own in self.functions.items():
            coefficients = np.zeros([len(self.bases[at]) for at in term])
            coefficients[tuple(own.T)] = values[self.spans[term]]
            tables[term] = along_axes(coefficients, [self.bases[at] for at in term])
        return tables

    def solve(self, tables: dict[Term, Array]) -> Array:
        """The values that give the same distribution as these finite log potentials."""
        values = np.zeros(len(self))
        for term, table in tables.items():
            coefficients = along_axes(table, [np.linalg.inv(self.bases[at]) for at in term])
            for part in subterms([term]):
                if part in self.functions:
                    own = coefficients[tuple(slice(None) if at in part else 0 for at in term)]
                    values[self.spans[part]] += own[tuple(self.functions[part].T)]
        return values

    def features(self, codes: Array, shares: list[Array]) -> Array:
        """(parameters, rows). A missing value takes its functions' means."""
        values = []
        for basis, own, row in zip(self.bases, shares, codes, strict=True):
            values.append(
                np.vstack([basis, own @ basis]).T.take(
                    np.where(row == MISSING, len(own), row), axis=1
                )
            )
        return np.vstack(
            [
                math.prod(values[at][column] for at, column in zip(term, own.T, strict=True))
                for term, own in self.functions.items()
            ]
        )


def along_axes(table: Array, matrices: list[Array]) -> Array:
    """Multiply each of the last axes by its matrix. Earlier axes come out last."""
    shape, front = [len(own) for own in matrices], table.shape[: table.ndim - len(matrices)]
    for matrix in reversed(matrices):
        table = matrix @ table.reshape(-1, matrix.shape[1]).T
    return table.reshape((*shape, *front))


def subterms(terms: list[Term]) -> list[Term]:
    """All non-empty parts of the terms, the shortest first."""
    parts = {
        part
        for term in terms
        for order in range(len(term))
        for part in combinations(term, order + 1)
    }
    return sorted(parts, key=lambda part: (len(part), part))


def corner_parameters(sizes: tuple[int, ...], generators: list[Term]) -> Parameters:
    """Indicators of all levels but the first, in every part of the generators."""
    bases = [np.c_[np.ones(size), np.eye(size)[:, 1:]] for size in sizes]
    return Parameters(
        bases,
        {
            term: np.array(list(product(*(range(1, sizes[at]) for at in term))))
            for term in subterms(generators)
        },
    )
