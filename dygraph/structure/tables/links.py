"""Search some variables' conditionals for tables, and weigh each pair from both of its ends.

A pair's log Bayes factor is the mean of its ends'. An end whose conditional is incomplete may be
making up for what it lacks, so it does not count. If neither end is complete, the lesser speaks,
and only so far as to leave the pair undecided.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.pseudo_likelihood.holding import Conditional, SharedTerms
from dygraph.model.random_effects.fit import Table
from dygraph.model.random_effects.patterns import Term, neighbours_in
from dygraph.structure.stepwise.decision import edge_thresholds
from dygraph.structure.tables.search import Model, Search, exchanged, work
from dygraph.structure.tables.tuning import DECISIVE

Pair = tuple[int, int]  # ascending
UNDECIDED = 1.0  # the most log odds of a pair that no complete conditional has weighed


class End(NamedTuple):
    """One variable's conditional, and the evidence in it for other variables."""

    tables: dict[Term, Table]
    complete: bool
    log_bf: dict[int, float | None]  # None if the variable was too large to try
    alone: bool  # whether it was searched without shared terms

    @property
    def model(self) -> Model:
        return frozenset(self.tables) - {()}


class Weighed(NamedTuple):
    log_bf: float
    prior_log_odds: float

    @property
    def log_odds(self) -> float:
        return self.log_bf + self.prior_log_odds


@dataclass(frozen=True, eq=False)
class TableLinks:
    variables: int
    ends: Mapping[int, End] = field(default_factory=dict)
    pairs: Mapping[Pair, Weighed] = field(default_factory=dict)

    @cached_property
    def decisive(self) -> Flags:
        """(variables, variables) the pairs that surely have a table."""
        decisive = np.zeros((self.variables, self.variables), np.bool_)
        for (a, b), weighed in self.pairs.items():
            decisive[a, b] = decisive[b, a] = weighed.log_odds > DECISIVE
        return decisive


class _Task(NamedTuple):
    conditional: Conditional
    design_effect: float
    allowed: Integers
    earlier: End | None
    trials: dict[int, list[Term]]  # further variables to try, each also in some products


@dataclass(frozen=True, eq=False)
class Searcher:
    workers: Workers[Coded]
    allowed: Flags  # (variables, variables)
    design_effects: Floats  # (variables,)

    def links(
        self, shared: SharedTerms, searched: Flags, earlier: TableLinks, joined: Flags | None
    ) -> TableLinks:
        """Search the marked variables, each beside its `shared` terms and from its `earlier` tables.

        `joined` are the pairs that those terms join. Without them, unmarked variables are no ends.
        """

        def run(
            function: Callable[[Coded, _Task], End],
            trials: dict[int, dict[int, list[Term]]],
            starts: Mapping[int, End],
        ) -> dict[int, End]:
            tasks = (
                _Task(
                    shared.conditional(variable),
                    float(self.design_effects[variable]),
                    np.flatnonzero(self.allowed[variable]),
                    starts.get(variable),
                    tried,
                )
                for variable, tried in trials.items()
            )
            sized = ((task, 1) for task in tasks)
            found = self.workers.map(function, sized, total=len(trials), unit="tables")
            return dict(zip(trials, found, strict=True))

        ends = run(
            _search, {variable: {} for variable in np.flatnonzero(searched).tolist()}, earlier.ends
        )
        trials = self._trials(ends)
        if joined is None:
            trials = {variable: tried for variable, tried in trials.items() if variable in ends}
        ends |= run(_try, trials, ends)
        return TableLinks(len(searched), ends, _weighed(ends, joined, len(searched)))

    def _trials(self, ends: Mapping[int, End]) -> dict[int, dict[int, list[Term]]]:
        """A term joins all its variables to each other, so each of them tries each of the others."""
        trials: dict[int, dict[int, list[Term]]] = {}
        for owner, end in ends.items():
            for term in sorted(end.model):
                for variable in term:
                    mirrored = exchanged(term, variable, owner)
                    known = ends[variable].log_bf if variable in ends else {}
                    for other in mirrored:
                        if other not in known and self.allowed[variable, other]:
                            trials.setdefault(variable, {}).setdefault(other, []).append(mirrored)
        return trials


def _start(data: Coded, task: _Task) -> Search:
    target = task.conditional.target(data, task.design_effect)
    cost = math.log(len(data.sizes)) / 2
    return Search(
        target, data.sizes, task.allowed, cost, task.earlier.tables if task.earlier else {}
    )


def _search(data: Coded, task: _Task) -> End:
    alone = task.conditional.offsets is None
    if task.earlier and task.earlier.alone and alone:
        return task.earlier
    search = _start(data, task)
    search.run()
    log_bf = {
        other: search.log_bayes_factor(other) for other in sorted(neighbours_in(search.model))
    }
    return End(search.current.tables, search.complete, log_bf, alone)


def _try(data: Coded, task: _Task) -> End:
    search = _start(data, task)
    end = task.earlier or End(search.current.tables, True, {}, False)
    log_bf = {other: search.log_bayes_factor(other, terms) for other, terms in task.trials.items()}
    return end._replace(log_bf=end.log_bf | log_bf)


def _weighed(ends: Mapping[int, End], joined: Flags | None, variables: int) -> dict[Pair, Weighed]:
    sound: dict[Pair, list[float]] = {}
    doubtful: dict[Pair, list[float]] = {}
    for variable, end in ends.items():
        for other, value in end.log_bf.items():
            if value is not None:
                pair = (min(variable, other), max(variable, other))
                (sound if end.complete else doubtful).setdefault(pair, []).append(value)
    by_pair = {pair: min(values) for pair, values in doubtful.items()}
    by_pair |= {pair: sum(values) / len(values) for pair, values in sound.items()}

    log_bf = np.full((variables, variables), -np.inf)
    for (a, b), value in by_pair.items():
        log_bf[a, b] = log_bf[b, a] = value
    if joined is not None:
        log_bf[joined] = np.inf
    thresholds = edge_thresholds(log_bf, math.log(variables) / 2)

    weighed = {}
    for pair, value in sorted(by_pair.items()):
        threshold = float(thresholds[pair])
        weighed[pair] = Weighed(
            value if pair in sound else min(value, threshold + UNDECIDED), -threshold
        )
    return weighed


def held_models(
    data: Coded, shared: SharedTerms, links: TableLinks, held: Flags
) -> tuple[dict[int, Model], Flags]:
    """The terms with which each variable holds the `held` pairs, and the variables that cannot.

    Such a crowded variable keeps the terms that it found itself.
    """
    models = {}
    crowded = np.zeros(links.variables, np.bool_)
    for variable in np.flatnonzero(held.max(axis=0)).tolist():
        end = links.ends.get(variable)
        own = frozenset(term for term in (end.model if end else ()) if held[variable, term].all())
        model = own | {(other,) for other in np.flatnonzero(held[variable]).tolist()}
        target = Conditional(variable, shared.counted[variable], None).target(data)
        crowded[variable] = work(target, model) > 2 or (end is not None and not end.complete)
        models[variable] = own if crowded[variable] else model
    return models, crowded
