"""Parameters on a junction tree: their potentials, and their functions' means and covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dygraph.core.limits import MAX_CLIQUE_CELLS
from dygraph.core.types import Floats
from dygraph.model.inference.junction import Tree
from dygraph.model.parameters import Parameters
from dygraph.model.potentials import along_axes, spread, summed


class _Clique(NamedTuple):
    shape: tuple[int, ...]
    bases: list[Floats]
    members: list[int]  # the parameters that it is home to
    cells: list[int]  # where each stands among the products of its bases


class Placement:
    """Parameters as coefficients in the cliques' tables, on the products of the bases."""

    def __init__(self, parameters: Parameters, tree: Tree):
        self.tree = tree
        self.size = len(parameters)
        self._cliques = [
            _Clique(
                tree.shape(members),
                paired([parameters.bases[variable] for variable in members]),
                [],
                [],
            )
            for members in tree.cliques
        ]
        for term, functions in parameters.functions.items():
            home = tree.home(term)
            clique = self._cliques[home]
            strides = np.cumprod([1, *clique.shape[:0:-1]])[::-1]
            axes = [tree.cliques[home].index(variable) for variable in term]
            clique.members.extend(range(self.size)[parameters.spans[term]])
            clique.cells.extend((functions @ strides[axes]).tolist())

    def logs(self, values: Floats) -> list[Floats]:
        """Each clique's log potentials. `values` may have a second axis, which comes out first."""
        front = values.shape[1:]
        tables = []
        for clique in self._cliques:
            coefficients = np.zeros((*front, *map(len, clique.bases)))
            coefficients.reshape(*front, -1)[..., clique.cells] = values[clique.members].T
            table = along_axes(coefficients, clique.bases).reshape(-1, *front).T
            tables.append(table.reshape(*front, *clique.shape))
        return tables

    def moments(self, tables: Sequence[Floats], front: tuple[int, ...] = ()) -> Floats:
        """(parameters, *front) each one's function, summed over the cliques' tables."""
        moments = np.empty((self.size, *front))
        for table, clique in zip(tables, self._cliques, strict=True):
            shaped = table.reshape(*front, *map(len, clique.bases))
            sums = along_axes(shaped, [basis.T for basis in clique.bases])
            moments[clique.members] = sums.reshape(-1, *front)[clique.cells]
        return moments

    def covariance(self, conditionals: list[Floats]) -> Floats:
        """(parameters, parameters) of the functions, from E[f g] = E[f E[g | f's clique]]."""
        marginals = self.tree.distribute(conditionals)
        batch = max(MAX_CLIQUE_CELLS // 4 // self.tree.cells, 1)
        products = []
        for start in range(0, self.size, batch):
            count = min(batch, self.size - start)
            functions = self.logs(np.eye(self.size, count, -start))
            expected = self._given_each_clique(functions, conditionals, marginals)
            weighted = [
                marginal * other for marginal, other in zip(marginals, expected, strict=True)
            ]
            products.append(self.moments(weighted, (count,)))
        means = self.moments(marginals)
        return np.hstack(products) - np.outer(means, means)

    def _given_each_clique(
        self, parts: list[Floats], conditionals: list[Floats], marginals: list[Floats]
    ) -> list[Floats]:
        """The expectation of a sum of the cliques' `parts`, by a pass up the tree and one down."""
        tree = self.tree
        given = list(parts)
        upward = {}
        for node in reversed(range(1, len(given))):
            separator = tree.separators[node]
            parent = tree.parents[node]
            upward[node] = summed(conditionals[node] * given[node], tree.cliques[node], separator)
            given[parent] = given[parent] + spread(upward[node], separator, tree.cliques[parent])
        for node in range(1, len(given)):
            separator = tree.separators[node]
            parent = tree.parents[node]
            total = summed(marginals[parent] * given[parent], tree.cliques[parent], separator)
            mass = summed(marginals[node], tree.cliques[node], separator)
            from_above = total / np.maximum(mass, 1e-300) - upward[node]
            given[node] = given[node] + spread(from_above, separator, tree.cliques[node])
        return given


def paired(bases: list[Floats]) -> list[Floats]:
    """Short axes are joined, since a few larger products are faster than many of size 2."""
    joined = bases[:1]
    for basis in bases[1:]:
        if len(joined[-1]) * len(basis) <= 16:
            joined[-1] = np.kron(joined[-1], basis)
        else:
            joined.append(basis)
    return joined
