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
from dygraph.model.response_style import ResponseStyle


class _Conditional(NamedTuple):
    """One variable's, on some rows. A slot is a parameter that appears in it."""

    functions: Floats  # (levels, functions)
    parameters: Integers  # (slots,)
    columns: Integers  # (slots,) each one's f, among the functions
    factors: Floats  # (slots, rows) g, and 0 where the variable is missing
    probabilities: Floats  # (levels, rows)
    codes: Codes  # (rows,)


class PseudoLikelihoodAt:
    """After the parameters comes each style's coefficient, of sum_(i<j) e_i e_j."""

    def __init__(
        self, data: Coded, parameters: Parameters, network: Network, styles: list[ResponseStyle]
    ):
        self._data = data
        self._parameters = parameters
        self._network = network
        self._styles = styles
        self.multiplicity: Floats = np.r_[parameters.orders, np.full(len(styles), 2.0)]

    def scores(self, rows: Integers) -> Floats:
        """(rows, parameters)"""
        scores = np.zeros((len(self.multiplicity), len(rows)))
        for conditional in self._conditionals(self._data.codes[:, rows]):
            observed = conditional.functions.T.take(conditional.codes, axis=1, mode="clip")
            residuals = observed - conditional.functions.T @ conditional.probabilities
            scores[conditional.parameters] += conditional.factors * residuals[conditional.columns]
        return scores.T

    def curvature(self) -> Floats:
        """(parameters, parameters)"""
        data = self._data
        total = np.zeros((len(self.multiplicity),) * 2)
        for rows in row_chunks(len(data.weights), len(total)):
            for conditional in self._conditionals(data.codes[:, rows]):
                among = np.ix_(conditional.parameters, conditional.parameters)
                total[among] += _curvature(conditional, data.weights[rows])
        return total

    def _conditionals(self, codes: Codes) -> Iterator[_Conditional]:
        parameters = self._parameters
        shares = self._data.shares
        values = parameters.evaluate_bases(codes, shares)
        others = [style.of_the_others(codes) * (len(style.items) - 1) for style in self._styles]
        for variable, functions in enumerate(parameters.bases):
            places: list[int] = []
            columns: list[int] = []
            factors = []
            for term in self._network.around[variable]:
                by_member = dict(zip(term, parameters.functions[term].T, strict=True))
                places.extend(range(len(parameters))[parameters.spans[term]])
                columns.extend(by_member[variable])
                factor = np.ones((len(by_member.pop(variable)), codes.shape[1]))
                for other, member_columns in by_member.items():
                    factor *= values[other][member_columns]
                factors.append(factor)
            for number, style in enumerate(self._styles):
                if variable in style.items:
                    item = style.items.index(variable)
                    places.append(len(parameters) + number)
                    columns.append(functions.shape[1])
                    factors.append(others[number][item])
                    functions = np.column_stack([functions, style.tables[item]])
            yield _Conditional(
                functions=functions,
                parameters=np.array(places),
                columns=np.array(columns),
                factors=np.vstack(factors) * (codes[variable] != MISSING),
                probabilities=self._network.conditional(variable, codes, shares).T,
                codes=codes[variable],
            )


def _curvature(conditional: _Conditional, weights: Floats) -> Floats:
    """(slots, slots), filled for one function's slots variable a time."""
    curvature = np.empty((len(conditional.columns),) * 2)
    for column in np.unique(conditional.columns):
        function = conditional.functions[:, column]
        centred = function[:, None] - function @ conditional.probabilities
        covariances = conditional.functions.T @ (
            conditional.probabilities * centred * weights
        )  # (functions, rows)
        slots = conditional.columns == column
        curvature[slots] = (
            conditional.factors[slots] @ (conditional.factors * covariances[conditional.columns]).T
        )
    return curvature
