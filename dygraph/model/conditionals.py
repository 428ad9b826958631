"""The derivatives of the pseudo-likelihood, row by row, for standard errors.

In variable a's conditional, a parameter multiplies a function f of a and a factor g of the rest of
the row. With E and Cov given that rest, and summed over the variables that the row has:

    score_s = g_s (f_s - E f_s)        curvature_st = g_s g_t Cov(f_s, f_t)
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, row_chunks
from dygraph.core.dataset import MISSING
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.network import Network
from dygraph.model.parameters import Parameters
from dygraph.model.response_style import Habit


class _Conditional(NamedTuple):
    """One variable's, on some rows. A slot is a parameter that appears in it."""

    functions: Floats  # (levels, functions)
    parameters: Integers  # (slots,)
    columns: Integers  # (slots,) each one's f, among the functions
    factors: Floats  # (slots, rows) g, and 0 where the variable is missing
    chances: Floats  # (levels, rows)
    codes: Codes  # (rows,)


class PseudoLikelihoodAt:
    """After the parameters comes each habit's coefficient, of sum_(i<j) e_i e_j."""

    def __init__(self, data: Coded, parameters: Parameters, network: Network, habits: list[Habit]):
        self._data = data
        self._parameters = parameters
        self._network = network
        self._habits = habits
        self.multiplicity: Floats = np.r_[parameters.orders, np.full(len(habits), 2.0)]

    def scores(self, rows: Integers) -> Floats:
        """(rows, parameters)"""
        scores = np.zeros((len(self.multiplicity), len(rows)))
        for own in self._conditionals(self._data.codes[:, rows]):
            observed = own.functions.T.take(own.codes, axis=1, mode="clip")
            residuals = observed - own.functions.T @ own.chances
            scores[own.parameters] += own.factors * residuals[own.columns]
        return scores.T

    def curvature(self) -> Floats:
        """(parameters, parameters)"""
        data = self._data
        total = np.zeros((len(self.multiplicity),) * 2)
        for rows in row_chunks(len(data.weights), len(total)):
            for own in self._conditionals(data.codes[:, rows]):
                among = np.ix_(own.parameters, own.parameters)
                total[among] += _curvature(own, data.weights[rows])
        return total

    def _conditionals(self, codes: Codes) -> Iterator[_Conditional]:
        parameters = self._parameters
        shares = self._data.shares
        values = parameters.evaluate_bases(codes, shares)
        others = [own.of_the_others(codes) * (len(own.items) - 1) for own in self._habits]
        for at, functions in enumerate(parameters.bases):
            places: list[int] = []
            columns: list[int] = []
            factors = []
            for term in self._network.around[at]:
                by_member = dict(zip(term, parameters.functions[term].T, strict=True))
                places.extend(range(len(parameters))[parameters.spans[term]])
                columns.extend(by_member[at])
                factor = np.ones((len(by_member.pop(at)), codes.shape[1]))
                for other, own in by_member.items():
                    factor *= values[other][own]
                factors.append(factor)
            for number, habit in enumerate(self._habits):
                if at in habit.items:
                    item = habit.items.index(at)
                    places.append(len(parameters) + number)
                    columns.append(functions.shape[1])
                    factors.append(others[number][item])
                    functions = np.column_stack([functions, habit.tables[item]])
            yield _Conditional(
                functions=functions,
                parameters=np.array(places),
                columns=np.array(columns),
                factors=np.vstack(factors) * (codes[at] != MISSING),
                chances=self._network.conditional(at, codes, shares).T,
                codes=codes[at],
            )


def _curvature(own: _Conditional, weights: Floats) -> Floats:
    """(slots, slots), filled for one function's slots at a time."""
    curvature = np.empty((len(own.columns),) * 2)
    for column in np.unique(own.columns):
        function = own.functions[:, column]
        centred = function[:, None] - function @ own.chances
        covariances = own.functions.T @ (own.chances * centred * weights)  # (functions, rows)
        slots = own.columns == column
        curvature[slots] = own.factors[slots] @ (own.factors * covariances[own.columns]).T
    return curvature
