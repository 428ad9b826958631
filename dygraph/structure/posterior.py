"""Every pair's odds of being joined, by shared blocks or by a table of its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph.core.types import Flags, Floats
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.structure.spike_slab.posterior import Posterior
from dygraph.structure.tables.holdings import Holdings
from dygraph.structure.tables.links import Pair, TableLinks


@dataclass(frozen=True, eq=False)
class GraphPosterior:
    """Matrices are (variables, variables). The form that has the better odds speaks for a pair.

    A pair that neither form could weigh, for its size, keeps its prior odds.
    """

    shared: Posterior
    tables: TableLinks
    held: Holdings
    allowed: Flags

    @property
    def joint(self) -> Joint:
        return self.shared.joint

    @cached_property
    def by_table(self) -> list[Pair]:
        """The pairs for which a table speaks."""
        return [
            pair
            for pair, weighed in self.tables.pairs.items()
            if weighed.log_odds > self.shared.log_odds[pair]
        ]

    @cached_property
    def log_odds(self) -> Floats:
        unshared = self.allowed & ~self.shared.prior.allowed
        if not (unshared.any() or self.by_table):
            return self.shared.log_odds
        log_odds = self.shared.log_odds.copy()
        log_odds[unshared] = self.shared.prior.log_odds()[unshared]
        for a, b in self.by_table:
            log_odds[a, b] = log_odds[b, a] = self.tables.pairs[a, b].log_odds
        return log_odds

    def prior_log_odds(self) -> Floats:
        log_odds = self.shared.prior.log_odds()
        for a, b in self.by_table:
            log_odds[a, b] = log_odds[b, a] = self.tables.pairs[a, b].prior_log_odds
        return log_odds

    @cached_property
    def unsteady(self) -> set[Pair]:
        """The pairs whose probabilities the sampler could not pin down."""
        first, second = self.shared.layout.pairs.ends
        ends = np.column_stack([first, second])[self.shared.unsteady]
        return {(a, b) for a, b in ends.tolist()}.difference(self.by_table)
