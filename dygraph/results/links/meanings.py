"""The tables and sentences that a result holds, and which of them a summary tells."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.types import Floats, Name, Pair
from dygraph.results.sizes.pairs import Z_95

# How a table's rows were averaged.
ALIKE = "alike"  # all over the same people, with the other variables held fixed
APART = "apart"  # likewise, but each over the people to whom its level is open
OBSERVED = "observed"  # not at all, as one variable is computed from the other
BASES = (ALIKE, APART, OBSERVED)


class Shares(NamedTuple):
    """For each level of the given variable, the shares of the answer's levels."""

    table: Floats  # (given levels, answer's levels); NaN for a level that nobody with both has
    basis: str  # one of BASES

    people: Floats | None = None  # (given levels,) behind each row, in effect; older files lack it

    @property
    def cramers_v(self) -> float:
        known = ~np.isnan(self.table).any(axis=1)
        people = np.ones(len(self.table)) if self.people is None else self.people
        table = self.table[known]
        weights = people[known] / people[known].sum()
        margin = weights @ table
        phi_squared = weights @ ((table - margin) ** 2 / np.maximum(margin, 1e-12)).sum(axis=1)
        return float(np.sqrt(phi_squared / max(min(table.shape) - 1, 1)))

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """Wilson's 95% interval for each share."""
        people = np.nan if self.people is None else np.maximum(self.people, 1e-6)[:, None]
        weight = Z_95**2 / people
        centre = (self.table + weight / 2) / (1 + weight)
        variance = np.maximum(self.table * (1 - self.table), 0) * weight + weight**2 / 4
        margin = np.sqrt(variance) / (1 + weight)
        return np.clip(centre - margin, 0, self.table), np.clip(centre + margin, self.table, 1)


Strata = dict[str, Floats]  # tables like `Shares.table`, by the words for whom each describes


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
    by_stratum: dict[Pair, Strata] = field(default_factory=dict)  # by (given, answer)

    def shares(self, given: Name, answer: Name) -> Shares | None:
        return self.tables.get((given, answer))

    def strata(self, given: Name, answer: Name) -> Strata:
        """The two groups that an edge's sentence compares, if it varies with a third variable."""
        return self.by_stratum.get((given, answer), {})

    def meaning(self, first: Name, second: Name) -> Meaning | None:
        """Of an edge."""
        return self.sentences.get(frozenset((first, second)))

    def sentence(self, first: Name, second: Name) -> str | None:
        meaning = self.meaning(first, second)
        return None if meaning is None else meaning.sentence

    def size(self, first: Name, second: Name, values: Mapping[str, Any]) -> float:
        """Of an edge with these `values`. The paper's method gives no size, so its shares do."""
        meaning = None if "strength" in values else self.meaning(first, second)
        shares = None if meaning is None else self.shares(meaning.given, meaning.answer)
        return edge_size(values) if shares is None else shares.cramers_v

    def frame(self, given: Name, answer: Name, shares: Shares) -> pd.DataFrame:
        rows = pd.Index(list(self.levels[given]), name=given, tupleize_cols=False)
        columns = pd.Index(list(self.levels[answer]), name=answer, tupleize_cols=False)
        return pd.DataFrame(np.array(shares.table), rows, columns)


def strongest_edges(graph: nx.Graph, meanings: Meanings, most: int) -> list[Pair]:
    """The largest first, less those that the questionnaire makes, as by a recode or a filter."""
    queue = [
        (
            -meanings.size(first, second, values),
            sorted(map(str, (first, second))),
            at,
            (first, second),
        )
        for at, (first, second, values) in enumerate(graph.edges(data=True))
        if not _is_perfect(values)
    ]
    heapq.heapify(queue)
    edges: list[Pair] = []
    while queue and len(edges) < most:
        *_, ends = heapq.heappop(queue)
        meaning = meanings.meaning(*ends)
        shares = None if meaning is None else meanings.shares(meaning.given, meaning.answer)
        if shares is None or shares.basis == ALIKE:
            edges.append(ends)
    return edges


def _is_perfect(values: Mapping[str, Any]) -> bool:
    return "form" in values and edge_size(values) >= 0.999


def edge_size(values: Mapping[str, Any]) -> float:
    """The size of a trend's association, and otherwise the strength."""
    if values.get("form") == "trend" and "association" in values:
        return abs(values["association"])
    return values.get("strength", values.get("support", 1.0))
