"""The likelihood on a junction tree, with gaps summed out, and its derivatives.

With f the parameters' functions, a row's score and its part in the information are

    E[f | its known values] - E f        Cov f - Cov(f | its known values)
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import complete_rows
from dygraph.core.types import Flags, Floats, Integers
from dygraph.errors import notify
from dygraph.model.inference.junction import Tree, junction_tree
from dygraph.model.likelihood.placement import Placement
from dygraph.model.parameters import Parameters
from dygraph.model.potentials import Tables, Term

_MOST_WORK_ON_MISSING = 2e9  # rows with a gap, times the tree's cells, times the parameters


def affordable_tree(data: Coded, terms: Iterable[Term], most_cells: int) -> Tree | None:
    """None unless one evaluation stays within `most_cells`. Each row with a gap costs a pass."""
    passes = 1 + int((~complete_rows(data.codes, len(data.weights))).sum())
    tree = junction_tree(tuple(data.size_list), terms)
    return tree if tree is not None and tree.cells * passes <= most_cells else None


def count(data: Coded, term: Term, rows: Flags | slice = slice(None)) -> Floats:
    """A term's table, from the rows that are complete for it."""
    codes = data.codes[list(term)][:, rows]
    shape = data.sizes[list(term)].tolist()
    known = complete_rows(codes, codes.shape[1])
    cells = np.ravel_multi_index(tuple(codes[:, known]), shape)
    counts = np.bincount(cells, data.weights[rows][known], np.prod(shape))
    return counts.astype(float, copy=False).reshape(shape)


class Evaluation(NamedTuple):
    value: float  # the log likelihood
    completed: list[Floats]  # each clique's counts, with gaps filled in by their distribution
    expected: list[Floats]  # and under the model


class Likelihood:
    def __init__(self, data: Coded, tree: Tree):
        self.data = data
        self.tree = tree
        self.complete = complete_rows(data.codes, len(data.weights))
        self._counts = [count(data, clique, self.complete) for clique in tree.cliques]
        self.partial_codes = data.codes[:, ~self.complete]
        self.partial_weights = data.weights[~self.complete]

    def __call__(self, logs: list[Floats]) -> Evaluation:
        """`logs` are the cliques' log potentials."""
        tree = self.tree
        conditionals, (log_sum,) = tree.collect(logs)
        value = -self.data.total * log_sum
        for potentials, counts in zip(logs, self._counts, strict=True):
            value += potentials[counts > 0] @ counts[counts > 0]
        completed = list(self._counts)
        for rows in tree.batches(len(self.partial_weights)):
            weights = self.partial_weights[rows]
            given, log_sums = tree.collect(logs, self.partial_codes[:, rows])
            value += weights @ log_sums
            for node, table in enumerate(tree.distribute(given)):
                completed[node] = completed[node] + np.tensordot(weights, table, 1)
        expected = [table[0] * self.data.total for table in tree.distribute(conditionals)]
        return Evaluation(float(value), completed, expected)


class LikelihoodAt:
    """The derivatives at fitted log potentials."""

    def __init__(self, likelihood: Likelihood, parameters: Parameters, terms: Tables):
        self._likelihood = likelihood
        self._parameters = parameters
        self._placement = Placement(parameters, likelihood.tree)
        self._logs = likelihood.tree.potentials(terms)
        self._means = self._placement.moments(likelihood.tree.marginals(self._logs))
        self.multiplicity: Floats = np.ones(len(parameters))

    def scores(self, rows: Integers) -> Floats:
        """(rows, parameters)"""
        data = self._likelihood.data
        tree = self._likelihood.tree
        codes = data.codes[:, rows]
        features = self._parameters.features(codes, data.shares)
        partial = np.flatnonzero(~self._likelihood.complete[rows])
        for batch in tree.batches(len(partial)):
            incomplete = partial[batch]
            marginals = tree.marginals(self._logs, codes[:, incomplete])
            features[:, incomplete] = self._placement.moments(marginals, (len(incomplete),))
        return features.T - self._means

    def curvature(self) -> Floats:
        """(parameters, parameters) the observed information."""
        likelihood = self._likelihood
        tree = likelihood.tree
        covariance = self._placement.covariance
        total = likelihood.data.total * covariance(tree.collect(self._logs).conditionals)
        if len(likelihood.partial_weights) * tree.cells * len(total) > _MOST_WORK_ON_MISSING:
            notify("standard errors treat the gaps as filled in, and so are a little small")
            return total
        for row, weight in enumerate(likelihood.partial_weights):
            given = tree.collect(self._logs, likelihood.partial_codes[:, [row]])
            total -= weight * covariance(given.conditionals)
        return total
