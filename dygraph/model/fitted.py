"""A fitted network together with its data, and its parameters as a table in the user's names."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from dygraph.core.coded import Coded
from dygraph.core.types import Codes, Floats, Name
from dygraph.errors import notify
from dygraph.model.conditionals import PseudoLikelihoodAt
from dygraph.model.likelihood.likelihood import Likelihood, LikelihoodAt
from dygraph.model.likelihood.zeros import Support
from dygraph.model.network import Network
from dygraph.model.parameters import MOST_PARAMETERS, Parameters
from dygraph.model.pseudo_likelihood.style import FittedStyle
from dygraph.model.standard_errors import Derivatives, standard_errors

TERM_COLUMNS = ["term", "estimate", "standard_error"]


@dataclass(frozen=True, eq=False)
class Fit:
    data: Coded
    network: Network
    parameters: Parameters
    values: Floats  # (parameters,)
    penalty: Floats  # (parameters,) each one's prior precision
    likelihood: Likelihood | None  # None for a fit by pseudo-likelihood
    support: Support
    limiting: bool = False  # whether empty margins rule out further cells
    styles: tuple[FittedStyle, ...] = ()  # behind the network's response style

    @property
    def method(self) -> str:
        return "pseudo-likelihood" if self.likelihood is None else "likelihood"

    def conditional(self, variable: int, codes: Codes | None = None) -> Floats:
        """(rows, levels) a variable's distribution given the rest of each row, by code.

        The rows are by default the data's. A missing neighbour's potentials stand at their mean,
        so nothing is simulated. That needs finite potentials, as a result's own terms have.
        """
        rows = self.data.codes if codes is None else codes
        return self.network.conditional(variable, rows, self.data.shares)

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """Of the parameters and then the styles, with their standard errors.

        Both are NaN for what empty cells leave undefined.
        """
        values = np.r_[self.values, [fitted.coefficient for fitted in self.styles]]
        if len(self.parameters) > MOST_PARAMETERS:
            notify(f"standard errors are not computed for more than {MOST_PARAMETERS:,} parameters")
            nothing = np.full(len(values), np.nan)
            return (nothing if self.limiting else values), nothing
        penalty = np.pad(self.penalty, (0, len(self.styles)))
        errors = standard_errors(self.data, self._derivatives(), penalty)
        return np.where(np.isnan(errors), np.nan, values), errors

    def _derivatives(self) -> Derivatives:
        if self.likelihood is None:
            styles = [fitted.style for fitted in self.styles]
            return PseudoLikelihoodAt(self.data, self.parameters, self.network, styles)
        return LikelihoodAt(self.likelihood, self.parameters, self.network.terms)


class _Function(NamedTuple):
    label: str
    scale: float  # what its parameters are multiplied by for the table


def term_table(fit: Fit, order: tuple[Name, ...]) -> pd.DataFrame:
    """The shortest terms come first, in the `order` of their variables, and response style last."""
    parameters = fit.parameters
    places = fit.data.places_in(order).tolist()
    values, errors = fit.estimates
    functions = [
        _functions(fit.data, variable, basis) for variable, basis in enumerate(parameters.bases)
    ]
    by_place = {term: sorted(term, key=places.__getitem__) for term in parameters.functions}
    rows = []
    for term in sorted(
        by_place,
        key=lambda members: (len(members), [places[variable] for variable in by_place[members]]),
    ):
        numbered = enumerate(parameters.functions[term].tolist(), parameters.spans[term].start)
        for parameter, columns in numbered:
            factors = [
                functions[variable][columns[term.index(variable)]] for variable in by_place[term]
            ]
            label = ":".join(factor.label for factor in factors)
            scale = math.prod(factor.scale for factor in factors)
            rows.append((label, values[parameter] * scale, errors[parameter] * abs(scale)))
    for parameter, (style, *_) in enumerate(fit.styles, len(parameters)):
        label = f"response style[{style.name}]"
        # The log odds ratio of two typical items, between their greatest and their least e.
        scale = float(np.mean([np.ptp(table) for table in style.tables])) ** 2
        rows.append((label, values[parameter] * scale, errors[parameter] * scale))
    return pd.DataFrame(rows, columns=TERM_COLUMNS)


def _functions(data: Coded, variable: int, basis: Floats) -> list[_Function]:
    """A function that singles out one level is named after it, and scaled to be 1 higher there."""
    name = data.names[variable]
    functions = []
    for column, rises in enumerate((basis - basis[0]).T):
        if np.count_nonzero(rises) == 1:
            (code,) = np.flatnonzero(rises)
            functions.append(_Function(f"{name}[{data.labels(variable)[code]}]", rises[code]))
        else:
            kind = "trend" if column == 1 else f"contrast {column}"
            functions.append(_Function(f"{name}[{kind}]", 1.0))
    return functions
