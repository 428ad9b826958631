"""Weigh each pair's table from its two ends.

Both ends estimate one Bayes factor, so their logs are averaged. But an end that lacks some term
can make up for it with a false neighbour, and the other end then sees nothing. So

    log odds = min(prior log odds + the mean of the ends' log BF,  the lesser log BF + ONE_END).

Where one end needs either the other or a stand-in, only that end can compare the two. The other
holds the stand-in fixed, and so sees little. It then only has to find nothing against the link.

An incomplete conditional is known to lack terms, and counts only if the other is incomplete too.
The pair is then no more than undecided.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Flags, Floats
from dygraph.model.random_effects.fit import Table
from dygraph.model.random_effects.patterns import Term
from dygraph.structure.sparse import without_coincidences
from dygraph.structure.stepwise.decision import edge_thresholds
from dygraph.structure.tables.search import Evidence, Model, neighbour_cost
from dygraph.structure.tables.tuning import AGAINST, DECISIVE, ONE_END, UNDECIDED

Pair = tuple[int, int]  # ascending


class End(NamedTuple):
    """One variable's conditional, and the evidence in it for other variables."""

    tables: Mapping[Term, Table | None]  # None where only the term is known
    evidence: dict[int, Evidence | None]  # None if the variable was too large to try
    complete: bool
    alone: bool  # whether it had no shared terms beside its tables

    @property
    def model(self) -> Model:
        return frozenset(self.tables) - {()}


class Weighed(NamedTuple):
    log_odds: float
    prior_log_odds: float
    decisive: bool  # whether the model surely needs its table, or one that could stand in for it
    sound: bool  # whether a complete conditional has weighed it


class Refuted(NamedTuple):
    """(variables, variables) the pairs that show nothing beside an end's tables."""

    by_either: Flags | np.bool_ = np.False_  # they get no block of their own
    by_both: Flags | np.bool_ = np.False_  # nor a part in a product, which both ends have sought


@dataclass(frozen=True, eq=False)
class TableLinks:
    variables: int
    ends: Mapping[int, End] = field(default_factory=dict)
    pairs: Mapping[Pair, Weighed] = field(default_factory=dict)
    incomplete: list[int] = field(default_factory=list)  # even beside their shared terms
    refuted: Refuted = field(default_factory=Refuted)

    @cached_property
    def decisive(self) -> Flags:
        """(variables, variables)"""
        return self._marked([pair for pair, weighed in self.pairs.items() if weighed.decisive])

    @property
    def with_tables(self) -> Flags:
        """(variables,) those whose conditionals are complete, and have some."""
        some = [variable for variable, end in self.ends.items() if end.complete and end.model]
        return np.isin(np.arange(self.variables), some)

    def log_odds(self, a: int, b: int) -> float:
        return self.pairs[min(a, b), max(a, b)].log_odds

    def likelier_than(self, log_odds: Floats) -> Flags:
        """(variables, variables) the probable tables whose odds exceed these."""
        better = [pair for pair, one in self.pairs.items() if one.log_odds > max(log_odds[pair], 0)]
        return self._marked(better)

    def _marked(self, pairs: list[Pair]) -> Flags:
        marked = np.zeros((self.variables, self.variables), np.bool_)
        for a, b in pairs:
            marked[a, b] = marked[b, a] = True
        return marked


def weigh_pairs(data: Coded, ends: Mapping[int, End], joined: Flags | None) -> dict[Pair, Weighed]:
    """The prior odds are learned from these pairs, and from those `joined` by shared blocks."""
    sound: dict[Pair, list[Evidence]] = {}
    doubtful: dict[Pair, list[Evidence]] = {}
    for variable, end in ends.items():
        for other, evidence in end.evidence.items():
            if evidence is not None:
                pair = (min(variable, other), max(variable, other))
                (sound if end.complete else doubtful).setdefault(pair, []).append(evidence)
    evidence_of = dict(sorted((doubtful | sound).items()))
    by_pair = {  # each (ends, 2): `log_bf` and `needed`
        pair: without_coincidences(data, pair, np.array(both)[:, :2])
        for pair, both in evidence_of.items()
    }
    priors = _prior_log_odds(len(data.sizes), by_pair, joined)
    cost = neighbour_cost(len(data.sizes))

    weighed = {}
    for pair, both in by_pair.items():
        prior = float(priors[pair])
        log_odds, needed = np.minimum(
            prior + both.mean(axis=0), both.min(axis=0) + ONE_END
        ).tolist()
        contested = [end.contested for end in evidence_of[pair]]
        if sum(contested) == 1 and both[:, 0].min() > -AGAINST:
            of_contest, needed_there = both[contested.index(True)].tolist()
            log_odds = min(of_contest - cost, both[:, 0].min() + AGAINST)
            needed = prior + needed_there
            prior = 0.0 if log_odds < DECISIVE else prior  # the two rivals start even
        if pair not in sound:
            # A pair that would be joined has even odds, so that its verdict is undecided.
            prior = 0.0 if log_odds > 0 else prior
            log_odds = min(log_odds, UNDECIDED)
        weighed[pair] = Weighed(log_odds, prior, needed > DECISIVE, pair in sound)
    return weighed


def _prior_log_odds(variables: int, by_pair: dict[Pair, Floats], joined: Flags | None) -> Floats:
    log_bf = np.full((variables, variables), -np.inf)
    for (a, b), both in by_pair.items():
        ends = both[:, 0]
        log_bf[a, b] = log_bf[b, a] = min(ends.mean(), ends.min() + math.log(variables))
    if joined is not None:
        log_bf[joined] = np.inf
    return -edge_thresholds(log_bf, neighbour_cost(variables))
