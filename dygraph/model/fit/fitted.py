"""A fitted network together with its data, in the data's codes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph._runtime.types import Codes, Floats
from dygraph.data.coded import Coded
from dygraph.errors import notify
from dygraph.model.fit.conditionals import PseudoLikelihoodAt
from dygraph.model.fit.likelihood import Likelihood, LikelihoodAt
from dygraph.model.fit.parameters import MOST_PARAMETERS, Parameters
from dygraph.model.fit.sandwich import Derivatives, standard_errors
from dygraph.model.fit.zeros import Support
from dygraph.model.network import Network
from dygraph.weigh.fit.style import FittedHabit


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
    habits: tuple[FittedHabit, ...] = ()  # behind the network's response style

    @property
    def method(self) -> str:
        return "pseudo-likelihood" if self.likelihood is None else "likelihood"

    def conditional(self, at: int, codes: Codes | None = None) -> Floats:
        """(rows, levels) a variable's distribution given the rest of each row, by code.

        The rows are by default the data's. A missing neighbour's potentials stand at their mean,
        so nothing is simulated. That needs finite potentials, as a result's own terms have.
        """
        rows = self.data.codes if codes is None else codes
        return self.network.conditional(at, rows, self.data.shares)

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """Of the parameters and then the habits, with their standard errors.

        Both are NaN for what empty cells leave undefined.
        """
        values = np.r_[self.values, [own.coefficient for own in self.habits]]
        if len(self.parameters) > MOST_PARAMETERS:
            notify(f"standard errors are not computed for more than {MOST_PARAMETERS:,} parameters")
            nothing = np.full(len(values), np.nan)
            return (nothing if self.limiting else values), nothing
        penalty = np.pad(self.penalty, (0, len(self.habits)))
        errors = standard_errors(self.data, self._derivatives(), penalty)
        return np.where(np.isnan(errors), np.nan, values), errors

    def _derivatives(self) -> Derivatives:
        if self.likelihood is None:
            habits = [own.habit for own in self.habits]
            return PseudoLikelihoodAt(self.data, self.parameters, self.network, habits)
        return LikelihoodAt(self.likelihood, self.parameters, self.network.terms)
