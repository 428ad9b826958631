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
from dygraph.structure.sparse import without_coincidences
from dygraph.structure.stepwise.decision import edge_thresholds
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.tables.search import Evidence, Model, Search, exchanged, work
from dygraph.structure.tables.tuning import DECISIVE

Pair = tuple[int, int]  # ascending
CROWDED = 1.0
ONE_END = 2.0
UNDECIDED = 1.0  # the most log odds of a pair that no complete conditional has weighed


class End(NamedTuple):
    """One variable's conditional, and the evidence in it for other variables."""

    tables: dict[Term, Table]
    complete: bool
    evidence: dict[int, Evidence | None]  # None if the variable was too large to try
    alone: bool  # whether it was searched without shared terms

    @property
    def model(self) -> Model:
        return frozenset(self.tables) - {()}


class Weighed(NamedTuple):
    log_odds: float
    prior_log_odds: float
    decisive: bool  # whether the model surely needs its table, or one that could stand in for it


@dataclass(frozen=True, eq=False)
class TableLinks:
    variables: int
    ends: Mapping[int, End] = field(default_factory=dict)
    pairs: Mapping[Pair, Weighed] = field(default_factory=dict)
    on_top: bool = False

    @cached_property
    def decisive(self) -> Flags:
        """(variables, variables) the pairs that surely have a table."""
        decisive = np.zeros((self.variables, self.variables), np.bool_)
        for (a, b), weighed in self.pairs.items():
            decisive[a, b] = decisive[b, a] = weighed.decisive
        return decisive


class _Task(NamedTuple):
    conditional: Conditional
    design_effect: float
    allowed: Integers
    chosen_by: list[int]  # the variables whose stepwise models hold this one
    earlier: End | None
    trials: dict[int, list[Term]]  # further variables to try, each also in some products


@dataclass(frozen=True, eq=False)
class Searcher:
    workers: Workers[Coded]
    allowed: Flags  # (variables, variables)
    design_effects: Floats  # (variables,)
    stepwise: StepwiseGraph

    @cached_property
    def _chosen_by(self) -> list[list[int]]:
        chosen_by: list[list[int]] = [[] for _ in self.allowed]
        for variable, model in enumerate(self.stepwise.models):
            for other in neighbours_in(model):
                chosen_by[other].append(variable)
        return chosen_by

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
                    self._chosen_by[variable],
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
        return TableLinks(
            len(searched), ends, _weighed(self.workers.shared, ends, joined), joined is not None
        )

    def _trials(self, ends: Mapping[int, End]) -> dict[int, dict[int, list[Term]]]:
        """For each variable, the others that it has yet to try, each with some products.

        A term joins all its variables to each other. An incomplete variable may be joined to any,
        and its own end is asked only where the other is incomplete too.
        """
        trials: dict[int, dict[int, list[Term]]] = {}
        incomplete = {variable for variable, end in ends.items() if not end.complete}

        def propose(variable: int, other: int, term: Term) -> None:
            known = variable in ends and other in ends[variable].evidence
            ignored = variable in incomplete and other not in incomplete
            if self.allowed[variable, other] and not known and not ignored:
                trials.setdefault(variable, {}).setdefault(other, []).append(term)

        for owner, end in ends.items():
            for term in sorted(end.model | {(other,) for other in end.evidence}):
                for variable in term:
                    propose(owner, variable, term)
                    mirrored = exchanged(term, variable, owner)
                    for other in mirrored:
                        propose(variable, other, mirrored)
        for other in sorted(incomplete):
            for variable in range(len(self.allowed)):
                propose(variable, other, (other,))
        return trials


def _start(data: Coded, task: _Task) -> Search:
    target = task.conditional.target(data, task.design_effect)
    cost = math.log(len(data.sizes)) / 2
    return Search(
        target,
        data.sizes,
        task.allowed,
        cost,
        task.earlier.tables if task.earlier else {},
    )


def _search(data: Coded, task: _Task) -> End:
    alone = task.conditional.offsets is None
    earlier = task.earlier
    if earlier and (earlier.alone and alone or not (earlier.alone or earlier.complete)):
        return earlier
    if earlier and not earlier.complete:  # tables alone were too many, but shared terms may do
        task = task._replace(earlier=None)
    search = _start(data, task)
    if work(search.target, frozenset((other,) for other in task.chosen_by)) > CROWDED:
        return End(search.current.tables, False, {}, alone)
    search.run()
    evidence = search.neighbours_evidence() if search.complete else {}
    return End(search.current.tables, search.complete, dict(evidence), alone)


def _try(data: Coded, task: _Task) -> End:
    search = _start(data, task)
    end = task.earlier or End(search.current.tables, True, {}, False)
    tried = {other: search.evidence_for(other, terms) for other, terms in task.trials.items()}
    return end._replace(evidence=end.evidence | tried)


def _weighed(data: Coded, ends: Mapping[int, End], joined: Flags | None) -> dict[Pair, Weighed]:
    variables = len(data.sizes)
    sound: dict[Pair, list[Evidence]] = {}
    doubtful: dict[Pair, list[Evidence]] = {}
    for variable, end in ends.items():
        for other, evidence in end.evidence.items():
            if evidence is not None:
                pair = (min(variable, other), max(variable, other))
                (sound if end.complete else doubtful).setdefault(pair, []).append(evidence)
    by_pair = {
        pair: without_coincidences(data, pair, np.array(both))
        for pair, both in sorted((doubtful | sound).items())
    }

    log_bf = np.full((variables, variables), -np.inf)
    for (a, b), both in by_pair.items():
        log_bf[a, b] = log_bf[b, a] = min(both[:, 0].mean(), both[:, 0].min() + math.log(variables))
    if joined is not None:
        log_bf[joined] = np.inf
    priors = -edge_thresholds(log_bf, math.log(variables) / 2)

    weighed = {}
    for pair, both in by_pair.items():
        prior = float(priors[pair])
        log_odds, needed = np.minimum(
            prior + both.mean(axis=0), both.min(axis=0) + ONE_END
        ).tolist()
        if pair not in sound:
            log_odds = min(log_odds, UNDECIDED)
        weighed[pair] = Weighed(log_odds, prior, needed > DECISIVE)
    return weighed


def held_models(
    data: Coded, shared: SharedTerms, links: TableLinks, held: Flags
) -> tuple[dict[int, Model], Flags]:
    """The terms with which each variable holds the `held` pairs, and the variables that cannot.

    Such a crowded variable keeps the terms that it found itself.
    """
    models = {}
    crowded = np.zeros(links.variables, np.bool_)
    for variable in sorted({*np.flatnonzero(held.max(axis=0)).tolist(), *links.ends}):
        end = links.ends.get(variable)
        own = frozenset(term for term in (end.model if end else ()) if held[variable, term].all())
        model = own | {(other,) for other in np.flatnonzero(held[variable]).tolist()}
        target = Conditional(variable, shared.counted[variable], None).target(data)
        crowded[variable] = work(target, model) > 2 or (
            end is not None and not end.complete and links.on_top
        )
        models[variable] = own if crowded[variable] else model
    return {variable: model for variable, model in models.items() if model}, crowded
