"""Search the conditionals of many variables, and have each try what the others found."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.model.pseudo_likelihood.holding import Conditional, SharedTerms
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.random_effects.patterns import Term, neighbours_in
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.tables.holdings import find_giant
from dygraph.structure.tables.links import End, TableLinks, weigh_pairs
from dygraph.structure.tables.refutation import refuted_pairs
from dygraph.structure.tables.search import Evidence, Scope, Search, exchanged, neighbour_cost, work
from dygraph.structure.tables.tuning import MANY_NEIGHBOURS, MOST_ALONE, MOST_SCANNED, PILOTS

Outcome = TypeVar("Outcome")
Trials = dict[int, list[Term]]  # further variables to try, each also in some products


class _Task(NamedTuple):
    conditional: Conditional
    design_effect: float
    scope: Scope
    chosen_by: list[int]  # the variables whose stepwise models hold this one
    earlier: End | None
    trials: Trials
    incomplete: frozenset[int]  # the variables whose own conditionals lack terms


@dataclass(frozen=True, eq=False)
class Searcher:
    workers: Workers[Coded]
    allowed: Flags  # (variables, variables)
    required: Flags
    design_effects: Floats  # (variables,)
    stepwise: StepwiseGraph

    def is_sparse(self, joint: Joint, among: Flags) -> bool:
        """Whether a few tables serve most of the marked variables, by a pilot search of some."""
        variables = np.flatnonzero(among)
        places = np.linspace(0, len(variables) - 1, PILOTS).round().astype(int)
        trials: dict[int, Trials] = {variable: {} for variable in variables[places].tolist()}
        few = self._run(_has_few, self._smooth_part(joint), None, trials, {})
        return sum(few.values()) > len(few) / 2

    def from_nothing(self, joint: Joint, searched: Flags) -> TableLinks:
        """The marked variables' tables, beside nothing but the smooth part of `joint`."""
        shared = self._smooth_part(joint)
        ends = self._run(_search, shared, None, _untried(searched), {})
        trials = self._trials(ends)
        trials = {
            variable: trials[variable]
            for variable in trials
            if variable in ends and ends[variable].complete
        }
        ends |= self._run(_try, shared, None, trials, ends)
        pairs = weigh_pairs(self.workers.shared, ends, None)
        refuted = refuted_pairs(self.workers, joint, ends, self.required)
        return TableLinks(len(searched), ends, pairs, refuted=refuted)

    def beside(
        self,
        shared: SharedTerms,
        joined: Flags,
        searched: Flags,
        pruned: Flags,
        earlier: TableLinks,
    ) -> TableLinks:
        """Go on from the `earlier` tables, beside the shared terms of the `joined` pairs.

        The `searched` variables may gain tables. Those that are only `pruned` may not, unless an
        earlier search left them unfinished.
        """
        finished = np.isin(
            np.arange(len(searched)),
            [variable for variable, end in earlier.ends.items() if end.complete],
        )
        only_pruned = pruned & finished & ~searched
        ends = self._run(_prune, shared, joined, _untried(only_pruned), earlier.ends)
        ends |= self._run(
            _search, shared, joined, _untried((searched | pruned) & ~only_pruned), earlier.ends
        )
        ends |= self._run(_try, shared, joined, self._trials(ends), ends)
        incomplete = [variable for variable, end in ends.items() if not end.complete]
        pairs = weigh_pairs(self.workers.shared, ends, joined)
        return TableLinks(len(searched), ends, pairs, incomplete, earlier.refuted)

    def again(self, shared: SharedTerms, joined: Flags, other_rows: TableLinks) -> TableLinks:
        """Weigh the same terms as on `other_rows`, with no search."""
        varying = self.allowed.max(axis=0)
        starts = {}
        trials: dict[int, Trials] = {}
        for variable, end in other_rows.ends.items():
            if varying[variable]:
                starts[variable] = end._replace(tables=dict.fromkeys(end.tables), evidence={})
                trials[variable] = {other: [] for other in end.evidence if varying[other]}
        ends = self._run(_try, shared, joined, trials, starts)
        pairs = weigh_pairs(self.workers.shared, ends, joined)
        return replace(other_rows, ends=ends, pairs=pairs)

    def _smooth_part(self, joint: Joint) -> SharedTerms:
        """Its controls, and the blocks that no table would displace."""
        return SharedTerms(self.workers.shared, joint, joint.layout.on_long_scales)

    def _run(
        self,
        function: Callable[[Coded, _Task], Outcome],
        shared: SharedTerms,
        joined: Flags | None,
        trials: Mapping[int, Trials],
        starts: Mapping[int, End],
    ) -> dict[int, Outcome]:
        data = self.workers.shared
        incomplete = frozenset(variable for variable, end in starts.items() if not end.complete)

        def task(variable: int) -> tuple[_Task, int]:
            conditional = shared.conditional(variable)
            seldom = data.seldom_off_scale[variable, data.codes[variable]]
            fields = _Task(
                conditional=conditional._replace(rows=conditional.rows & ~seldom),
                design_effect=float(self.design_effects[variable]),
                scope=self._scope(variable, joined),
                chosen_by=self._chosen_by[variable],
                earlier=starts.get(variable),
                trials=trials[variable],
                incomplete=incomplete,
            )
            return fields, 1

        found = self.workers.map(function, map(task, trials), total=len(trials), unit="tables")
        return dict(zip(trials, found, strict=True))

    def _scope(self, variable: int, joined: Flags | None) -> Scope:
        """Among very many variables, only those within three steps in the stepwise models."""
        allowed = self.allowed[variable]
        if allowed.sum() > MOST_SCANNED:
            near = {variable}
            for _ in range(3):
                if len(near) < MOST_SCANNED:
                    near |= {other for one in near for other in self.stepwise.tested[one]}
            allowed = allowed & np.isin(np.arange(len(allowed)), list(near))
        return Scope(
            sizes=self.workers.shared.sizes,
            allowed=np.flatnonzero(allowed).tolist(),
            required=np.flatnonzero(self.required[variable]).tolist(),
            proposals=[
                term
                for term in self.stepwise.models[variable]
                if len(term) > 1 and allowed[list(term)].all()
            ],
            sharing=[] if joined is None else np.flatnonzero(joined[variable]).tolist(),
            most=MOST_ALONE if joined is None else math.inf,
            cost=neighbour_cost(len(allowed)),
        )

    @cached_property
    def _chosen_by(self) -> list[list[int]]:
        chosen_by: list[list[int]] = [[] for _ in self.allowed]
        for variable, model in enumerate(self.stepwise.models):
            for other in neighbours_in(model):
                chosen_by[other].append(variable)
        return chosen_by

    def _trials(self, ends: Mapping[int, End]) -> dict[int, Trials]:
        """For each variable, the others that it has yet to try.

        A term joins all its variables to each other. An incomplete variable may be joined to any,
        and its own end is asked only where the other is incomplete too.
        """
        trials: dict[int, Trials] = {}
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


def _untried(variables: Flags) -> dict[int, Trials]:
    return {variable: {} for variable in np.flatnonzero(variables).tolist()}


def _start(data: Coded, task: _Task) -> Search:
    target = task.conditional.target(data, task.design_effect)
    return Search(target, task.scope, task.earlier.tables if task.earlier else {})


def _has_few(data: Coded, task: _Task) -> bool:
    is_giant = task.conditional.variable == find_giant(data)
    return not is_giant and _start(data, task).stays_below(MANY_NEIGHBOURS)


def _search(data: Coded, task: _Task) -> End:
    alone = task.conditional.offsets is None
    earlier = task.earlier
    if task.conditional.variable == find_giant(data):
        return End({}, {}, False, alone)
    if earlier and earlier.alone and alone and earlier.complete:
        return earlier
    if earlier and earlier.alone and not alone and not earlier.complete:
        # Its tables grew too many, and shared terms may now serve for most of them.
        task = task._replace(earlier=None)

    search = _start(data, task)
    if work(search.target, frozenset((other,) for other in task.chosen_by)) > 1:
        return End(search.tables, {}, False, alone)
    search.run()
    evidence = search.neighbours_evidence() if search.complete else {}
    return End(search.tables, dict(evidence), search.complete, alone)


def _prune(data: Coded, task: _Task) -> End:
    alone = task.conditional.offsets is None
    if task.earlier and task.earlier.alone and alone:
        return task.earlier
    search = _start(data, task)
    search.prune()
    return End(search.tables, dict(search.neighbours_evidence()), True, alone)


def _try(data: Coded, task: _Task) -> End:
    search = _start(data, task)
    end = task.earlier or End({}, {}, True, False)
    # An incomplete variable is put to every other, and most of those show nothing.
    plain = [other for other, terms in task.trials.items() if terms == [(other,)]]
    tried: dict[int, Evidence | None] = dict(
        search.evidence_by_scan(other for other in plain if other in task.incomplete)
    )
    for other in sorted(task.trials.keys() - tried.keys()):
        tried[other] = search.evidence_for(other, task.trials[other])
    return end._replace(tables=search.tables, evidence=end.evidence | tried)
