"""Extend one variable's conditional by tables, until nothing is left over.

    score = log evidence - the cost of its products - `cost` for each neighbour

The search adds the terms whose score tests stand out, drops those that no longer pay, and tries
other variables in each neighbour's place. It moves whenever the score rises.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from dygraph.core.types import Floats, Integers
from dygraph.model.random_effects.fit import Fit, Table, fit_tables
from dygraph.model.random_effects.patterns import Target, Term, gaps_of, neighbours_in
from dygraph.structure.tables._scan import scan
from dygraph.structure.tables.tuning import (
    BASES,
    CLEARLY,
    DECISIVE,
    FULLY_SERVED,
    HOPELESS,
    LEFT_OVER,
    MOST_ORDER,
    MOST_STEPS,
    MOST_WORK,
    MOST_WORK_PER_ROW,
    NOTHING_SHOWN,
    REFITS,
    STAND_INS,
    TOLERATED,
)

Model = frozenset[Term]  # without the intercept; each neighbour has a table by itself too


class Scope(NamedTuple):
    sizes: Integers  # (columns,) their numbers of levels
    allowed: list[int]  # the columns that a scan may propose
    required: list[int]  # those that are neighbours at no cost
    proposals: list[Term]  # products whose columns may show nothing by themselves
    sharing: list[int]  # those that are joined already, by shared terms
    most: float  # neighbours
    cost: float  # the log prior odds against any other


class Evidence(NamedTuple):
    """Log Bayes factors for a neighbour."""

    log_bf: float  # against all that could explain the same
    needed: float  # against the same model without it
    contested: bool = False  # whether this column or a stand-in is surely needed, but not both


def neighbour_cost(variables: int) -> float:
    """The log prior odds against a neighbour, during the search."""
    return math.log(variables) / 2


def with_term(model: Model, term: Term) -> Model:
    return model | {term, *((column,) for column in term)}


def without(model: Model, column: int) -> Model:
    """A product loses the column, and keeps the rest."""
    return frozenset(tuple(other for other in term if other != column) for term in model) - {()}


def exchanged(term: Term, column: int, other: int) -> Term:
    return tuple(sorted(other if member == column else member for member in term))


def work(target: Target, model: Model) -> float:
    """The operations in one pass of a fit, roughly, as a share of those that are allowed."""
    *smaller, largest = sorted(
        [1, *(target.cells(term).count for term in [*model, *target.adjusted])]
    )
    small = sum(smaller)
    terms = len(smaller) + 1
    patterns = target.patterns(neighbours_in(model)).cells.count
    for_each_level = patterns * terms * (terms + 20) + small**3 / 8 + 10 * largest * small
    share = min(FULLY_SERVED / len(target.columns), 1.0)
    allowed = max(MOST_WORK * share, MOST_WORK_PER_ROW * len(target.weights) * math.sqrt(share))
    return len(target.levels) * for_each_level / allowed


class Search:
    def __init__(self, target: Target, scope: Scope, start: Mapping[Term, Table | None]) -> None:
        """It starts with the terms of `start`, and from their tables where those are given."""
        self.target = target
        self.model: Model = frozenset(start) - {(), *target.adjusted}
        self.complete = True  # whether it could afford every term that was clearly wanted
        self._scope = scope
        self._cost = scope.cost
        self._log_evidence: dict[Model, float] = {}
        self._recent: dict[Model, Fit] = {}
        self._stand_ins_of: dict[tuple[Model, int], dict[int, Model]] = {}
        self._scanned: tuple[Fit, Floats] | None = None
        tables = {term: table for term, table in start.items() if table is not None}
        self._to_beat = -math.inf
        self._tolerance = 0.0
        self.current = self._fit(self.model, tables)
        self._to_beat = self.current.log_evidence - CLEARLY
        if scope.sharing:
            self._tolerance = TOLERATED * self._explained_by_offsets()

    @property
    def tables(self) -> dict[Term, Table]:
        """Those of the model's terms, and of the intercept."""
        return {term: self.current.tables[term] for term in [(), *self.model]}

    def run(self) -> None:
        for _ in range(MOST_STEPS):
            self.complete = True
            if self._grow(self._near_additions()):
                continue
            if not self.complete:
                return
            if not (self.prune() or self._grow(self._far_additions()) or self._swap()):
                return
        self.complete = False

    def stays_below(self, neighbours: int) -> bool:
        """Whether forward steps alone end with fewer than so many."""
        while self._grow(self._near_additions()):
            if len(neighbours_in(self.model)) >= neighbours:
                return False
        return self.complete

    def neighbours_evidence(self) -> dict[int, Evidence]:
        """Each neighbour is weighed against its absence, and against each of its stand-ins.

        Those are weighed too: where two variables would do equally well, each has even odds.
        """
        found = {}
        present = self._evidence(self.model)
        for column in sorted(neighbours_in(self.model)):
            absent = present - self._gain(self.model, column)
            rivals = {
                other: self._evidence(model) for other, model in self._stand_ins(column).items()
            }
            others = np.logaddexp.reduce(
                [absent, *(value - self._cost for value in rivals.values())]
            )
            contested = others - absent > DECISIVE
            found[column] = Evidence(present - float(others), present - absent, contested)
            for other, value in rivals.items():
                log_bf = value - float(np.logaddexp(absent, present - self._cost))
                least = -DECISIVE if contested else 0.0
                if log_bf > (found[other].log_bf if other in found else least):
                    found[other] = Evidence(log_bf, 0.0, contested)
        return found

    def evidence_for(self, column: int, proposals: Iterable[Term]) -> Evidence | None:
        """Against its absence alone. A further neighbour is tried in the `proposals` too.

        It is None if that is too large to try.
        """
        inside = neighbours_in(self.model)
        if column in inside:
            log_bf = self._gain(self.model, column)
            return Evidence(log_bf, log_bf)
        terms = [term for term in [(column,), *proposals] if inside >= set(term) - {column}]
        larger = [with_term(self.model, term) for term in terms]
        affordable = [model for model in larger if work(self.target, model) <= 2]
        if not affordable:
            return None
        best = max(affordable, key=self._evidence)
        log_bf = self._gain(best, column, self.model)
        return Evidence(log_bf, log_bf)

    def evidence_by_scan(self, columns: Iterable[int]) -> dict[int, Evidence]:
        """For those of these columns that show so little that they are not worth a refit."""
        outside = [column for column in columns if column not in neighbours_in(self.model)]
        return {
            column: Evidence(gain, gain)
            for gain, (column,) in self._scan((), outside)
            if gain < NOTHING_SHOWN
        }

    # Scores

    def _fit(self, model: Model, start: Mapping[Term, Table] | None = None) -> Fit:
        if model not in self._recent:
            patterns = self.target.patterns(neighbours_in(model))
            tables = self.current.tables if start is None else start
            self._recent[model] = fit_tables(self.target, patterns, model, tables, self._to_beat)
            self._log_evidence.setdefault(model, self._recent[model].log_evidence)
        return self._recent[model]

    def _evidence(self, model: Model) -> float:
        """A product pays for the number of others that its neighbours could have formed."""
        if model not in self._log_evidence:
            self._fit(model)
        neighbours = len(neighbours_in(model))
        ways = [math.comb(neighbours, len(term)) for term in model if len(term) > 1]
        return self._log_evidence[model] - sum(map(math.log, ways)) / 2

    def _gain(self, model: Model, column: int, smaller: Model | None = None) -> float:
        """The log Bayes factor for a column of `model`.

        Whether the column was answered may count without it, for that is no link to its answers.
        """
        rivals = [without(model, column) if smaller is None else smaller]
        if self.target.has_gaps(column):
            rivals.append(frozenset(exchanged(term, column, gaps_of(column)) for term in model))
        return self._evidence(model) - max(map(self._evidence, rivals))

    def _score(self, model: Model) -> float:
        optional = neighbours_in(model).difference(self._scope.required)
        return self._evidence(model) - self._cost * len(optional) - sum(map(self._tolerated, model))

    def _tolerated(self, term: Term) -> float:
        """What a term must gain if it only refines a link that shared terms hold."""
        return self._tolerance if any(column in self._scope.sharing for column in term) else 0.0

    def _explained_by_offsets(self) -> float:
        """The log likelihood that the shared terms add beside the present tables, roughly."""
        patterns = self.current.patterns
        logits = np.log(self.current.shares) - patterns.offsets
        logits += np.average(patterns.offsets, axis=1, weights=patterns.totals)[:, None]
        ratios = np.log(self.current.shares) - log_softmax(logits, axis=0)
        return max(float((patterns.counts * ratios).sum()), 0.0)

    # Moves. Each says whether it changed the model.

    def _move_to(self, model: Model) -> bool:
        if self._score(model) <= self._score(self.model):
            return False
        self.current = self._fit(model)
        self._to_beat = self.current.log_evidence - CLEARLY
        self.model = model
        self._recent = {model: self.current}
        return True

    def _grow(self, ranked: list[tuple[float, Term]]) -> bool:
        """A large model takes several terms from one scan."""
        failures = 0
        added = 0
        for gain, term in ranked:
            larger = with_term(self.model, term)
            if work(self.target, larger) > 1 or len(neighbours_in(larger)) > self._scope.most:
                self.complete &= gain < LEFT_OVER
            elif self._move_to(larger):
                added += 1
                if added > len(self.model) // 4:
                    break
                continue
            failures += 1
            if failures == REFITS:
                break
        return added > 0

    def prune(self) -> bool:
        before = self.model
        while self.model:
            smaller = [without(self.model, column) for column in sorted(neighbours_in(self.model))]
            smaller += [self.model - {term} for term in sorted(self.model) if len(term) > 1]
            if not self._move_to(max(smaller, key=self._score)):
                break
        return self.model != before

    def _swap(self) -> bool:
        for column in sorted(neighbours_in(self.model)):
            if any(self._move_to(model) for model in self._stand_ins(column).values()):
                return True
        return False

    # Candidates, with the gains that a scan expects of them

    def _near_additions(self) -> list[tuple[float, Term]]:
        """New neighbours, and products of the present ones."""
        found = [(gain - self._cost, term) for gain, term in self._scan((), self._outside())]
        inside = sorted(neighbours_in(self.model))
        for base in sorted(self.model):
            if len(base) == 1:
                found += self._scan(base, [column for column in inside if column > base[0]])
            elif len(base) < MOST_ORDER:
                found += self._scan(base, [column for column in inside if column not in base])
        return self._ranked(found)

    def _far_additions(self) -> list[tuple[float, Term]]:
        """New neighbours that matter only in a product."""
        inside = sorted(neighbours_in(self.model))
        strongest = sorted(inside, key=lambda column: -self.current.tables[column,].sd)[:BASES]
        cost = self._cost + 1
        found = [found for column in strongest for found in self._scan((column,), self._outside())]
        for proposal in self._scope.proposals:
            found += self._scan(proposal[:-1], [proposal[-1]])
        return self._ranked([(gain - cost, term) for gain, term in found])

    def _ranked(self, found: list[tuple[float, Term]]) -> list[tuple[float, Term]]:
        best = {
            term: gain - self._tolerated(term)
            for gain, term in sorted(found)
            if term not in self.model
        }
        return sorted(
            ((gain, term) for term, gain in best.items() if gain > HOPELESS), reverse=True
        )

    def _stand_ins(self, column: int) -> dict[int, Model]:
        """The models in which another column takes this one's place, and may do about as well."""
        if (self.model, column) not in self._stand_ins_of:
            self._stand_ins_of[self.model, column] = self._scan_for_stand_ins(column)
        return self._stand_ins_of[self.model, column]

    def _scan_for_stand_ins(self, column: int) -> dict[int, Model]:
        reduced = without(self.model, column)
        lost = self._evidence(self.model) - self._evidence(reduced)
        ranked = sorted(self._scan((), self._outside(), self._fit(reduced)), reverse=True)
        models = {
            other: frozenset(exchanged(term, column, other) for term in self.model)
            for gain, (other,) in ranked[:STAND_INS]
            if gain > lost / 2 - 3
        }
        return {other: model for other, model in models.items() if work(self.target, model) <= 1}

    def _outside(self) -> list[int]:
        inside = neighbours_in(self.model)
        return [column for column in self._scope.allowed if column not in inside]

    def _scan(
        self, base: Term, columns: list[int], fit: Fit | None = None
    ) -> list[tuple[float, Term]]:
        fit = fit or self.current
        target = self.target
        cells = target.cells(base)
        gains = scan(
            cells.of_rows,
            cells.count,
            target.columns,
            self._scope.sizes,
            np.array(columns, np.int64),
            self._moments(fit),
        )
        terms = [tuple(sorted((*base, column))) for column in columns]
        return list(zip(gains.tolist(), terms, strict=True))

    def _moments(self, fit: Fit) -> Floats:
        """(rows, 2 x levels) each row's weighted residuals, and then their variances."""
        if self._scanned is None or self._scanned[0] is not fit:
            target = self.target
            by_pattern = np.vstack([-fit.shares, fit.shares * (1 - fit.shares)]).T
            moments = np.ascontiguousarray(by_pattern).take(fit.patterns.cells.of_rows, axis=0)
            moments[np.arange(len(moments)), target.outcomes] += 1
            moments *= target.weights[:, None]
            self._scanned = fit, moments
        return self._scanned[1]
