"""The tables and sentences that a result holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from dygraph._runtime.types import Floats, Name, Pair

# How a table's rows were averaged.
ALIKE = "alike"  # all over the same people, with the other variables held fixed
APART = "apart"  # likewise, but each over the people to whom its level is open
OBSERVED = "observed"  # not at all, as one variable is computed from the other
BASES = (ALIKE, APART, OBSERVED)


class Shares(NamedTuple):
    """For each level of the given variable, the shares of the answer's levels."""

    table: Floats  # (given levels, answer's levels); NaN for a level that nobody with both has
    basis: str  # one of BASES


class Meaning(NamedTuple):
    """An edge as a sentence, which says how `answer` differs by the levels of `given`."""

    given: Name
    answer: Name
    sentence: str


@dataclass(eq=False)
class Meanings:
    """What a file held, which is nothing if an earlier release wrote it."""

    levels: dict[Name, tuple[Name, ...]] = field(default_factory=dict)  # along the tables' axes
    steps: dict[Name, int] = field(default_factory=dict)  # how many of those form a scale
    tables: dict[Pair, Shares] = field(default_factory=dict)  # by (given, answer)
    sentences: dict[frozenset[Name], Meaning] = field(default_factory=dict)

    def shares(self, given: Name, answer: Name) -> Shares | None:
        return self.tables.get((given, answer))

    def meaning(self, first: Name, second: Name) -> Meaning | None:
        """Of an edge."""
        return self.sentences.get(frozenset((first, second)))

    def sentence(self, first: Name, second: Name) -> str | None:
        meaning = self.meaning(first, second)
        return None if meaning is None else meaning.sentence

    def frame(self, given: Name, answer: Name, shares: Shares) -> pd.DataFrame:
        rows = pd.Index(list(self.levels[given]), name=given, tupleize_cols=False)
        columns = pd.Index(list(self.levels[answer]), name=answer, tupleize_cols=False)
        return pd.DataFrame(np.array(shares.table), rows, columns)
