"""What a search found: for each pair, how many tables held it and how many joined it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dygraph._runtime.types import Flags, Floats, Integers
from dygraph.search._sweep import tally_pairs
from dygraph.search.closeness import Ranking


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
