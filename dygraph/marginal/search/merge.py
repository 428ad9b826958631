"""Tally the graphs of the marginal tables, and merge them into one.

The tally counts, for each pair, the tables that held it and the tables that joined it. A marginal
table shows every dependence that runs through the variables left out, so the union of the marginal
graphs is nearly complete. The default rule therefore keeps an edge only if no table separates the
pair.
"""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace

import numpy as np

from dygraph.core.types import Flags, Floats, Integers
from dygraph.errors import DygraphError
from dygraph.marginal.search._sweep import tally_pairs
from dygraph.marginal.search.closeness import Ranking

_RULES = ("all", "majority", "any")


@dataclass(frozen=True, eq=False)
class Constraints:
    """Symmetric boolean matrices of the edges that the user has settled."""

    required: Flags
    forbidden: Flags

    def apply(self, adjacency: Flags) -> Flags:
        return (adjacency | self.required) & ~self.forbidden


def check_merge(rule: object) -> str | float:
    if isinstance(rule, str) and rule in _RULES:
        return rule
    if isinstance(rule, numbers.Real) and not isinstance(rule, bool) and 0 <= float(rule) <= 1:
        return float(rule)
    raise DygraphError(
        f"merge must be 'all', 'majority', 'any' or a share between 0 and 1; got {rule!r}"
    )


def merge_edges(
    visits: Integers, hits: Integers, rule: str | float, constraints: Constraints
) -> Flags:
    """The adjacency matrix of the pairs that enough of their subsets joined."""
    joined = hits > 0
    if rule == "all":
        joined &= hits == visits
    elif rule == "majority":
        joined &= hits > visits - hits
    elif not isinstance(rule, str):
        joined &= hits >= visits * (rule * (1 - 1e-12))
    return constraints.apply(joined | joined.T)


@dataclass(eq=False)
class Tally:
    visits: Integers  # (variables, variables), upper triangle
    hits: Integers
    visited: int = 0
    skipped: int = 0
    subsets: Integers | None = None  # those visited beyond the pairs, if the search chose them
    ranking: Ranking | None = None  # of the pairs that passed the screen, if there was one

    @classmethod
    def empty(cls, variables: int) -> Tally:
        return cls(*np.zeros((2, variables, variables), dtype=np.int32))

    def record(self, subsets: Integers, joined: Integers) -> None:
        used = tally_pairs(subsets, joined, self.visits, self.hits)
        self.visited += used
        self.skipped += len(subsets) - used

    def absorb(self, other: Tally, pairs: Flags | bool = True) -> None:
        """Add another tally's counts for the pairs marked in `pairs`."""
        np.add(self.visits, other.visits, out=self.visits, where=pairs)
        np.add(self.hits, other.hits, out=self.hits, where=pairs)
        self.visited += other.visited
        self.skipped += other.skipped

    def support(self, first: Integers | int, second: Integers) -> Floats:
        """For pairs with first < second, the share of their visited tables that joined them."""
        return self.hits[first, second] / np.maximum(self.visits[first, second], 1)

    def finished(self) -> Tally:
        """In the narrowest type that holds the counts. Nothing more can be recorded."""
        narrowest = np.min_scalar_type(self.visits.max(initial=0))
        return replace(self, visits=self.visits.astype(narrowest), hits=self.hits.astype(narrowest))
