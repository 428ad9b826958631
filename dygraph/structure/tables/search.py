"""Extend one variable's conditional by tables until nothing is left over."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from dygraph.core.types import Integers
from dygraph.model.random_effects.fit import Fit, fit_tables
from dygraph.model.random_effects.patterns import Cells, Patterns, Target, Term
from dygraph.structure.tables._scan import scan

Model = frozenset[Term]
PRODUCT_COST = math.log(2)
REFITS = 4
HOPELESS = -1.0
MOST_WORK = 3e7
MOST_ORDER = 3
BASES = 4
ROUNDS = 30


def neighbours_in(model: Iterable[Term]) -> frozenset[int]:
    return frozenset(column for term in model for column in term)


def with_term(model: Model, term: Term) -> Model:
    return model | {term, *((column,) for column in term)}


def without(model: Model, column: int) -> Model:
    """Products lose the column, and keep the rest."""
    return frozenset(tuple(other for other in term if other != column) for term in model) - {()}


class Search:
    def __init__(self, target: Target, base: Cells, sizes: Integers, allowed: Integers, cost: float) -> None:
        self.target = target
        self.base = base
        self.sizes = sizes
        self.allowed = allowed
        self.cost = cost
        self.model: Model = frozenset()
        self.cut_short = False
        self._patterns: dict[frozenset[int], Patterns] = {}
        self._fits: dict[Model, Fit] = {}
        self.current = fit_tables(target, self.patterns(frozenset()), [], {})
        self._fits[self.model] = self.current

    def patterns(self, columns: frozenset[int]) -> Patterns:
        if columns not in self._patterns:
            known = [other for other in self._patterns if other < columns]
            nearest = max(known, key=len, default=frozenset())
            cells = self._patterns[nearest].cells if known else self.base
            for column in sorted(columns - nearest):
                cells = cells.crossed(self.target.cells((column,)))
            self._patterns[columns] = self.target.patterns(cells)
        return self._patterns[columns]

    def work(self, model: Model) -> float:
        counts = sorted(self.target.cells(term).count for term in model)
        small = 1 + sum(counts[:-1])
        patterns = self.patterns(neighbours_in(model)).cells.count
        terms = len(model) + 1
        return len(self.target.levels) * (patterns * terms * (terms + 20) + small**3 / 8 + max(counts, default=0) * small * 10)

    def fit(self, model: Model) -> Fit:
        if model not in self._fits:
            patterns = self.patterns(neighbours_in(model))
            self._fits[model] = fit_tables(self.target, patterns, model, self.current.tables)
        return self._fits[model]

    def evidence(self, model: Model) -> float:
        neighbours = len(neighbours_in(model))
        ways = sum(PRODUCT_COST + math.log(math.comb(neighbours, len(term))) / 2 for term in model if len(term) > 1)
        return self.fit(model).log_evidence - ways

    def score(self, model: Model) -> float:
        return self.evidence(model) - self.cost * len(neighbours_in(model))

    def try_model(self, model: Model) -> bool:
        if self.work(model) > MOST_WORK:
            self.cut_short = True
            return False
        if self.score(model) <= self.score(self.model):
            return False
        self.model = model
        self.current = self.fit(model)
        return True

    def scanned(self, base: Term, columns: Integers, fit: Fit) -> list[tuple[float, Term]]:
        cells = self.target.cells(base)
        gains = scan(
            cells.of_rows, cells.count, self.target.columns, self.sizes, columns, self.target.outcomes,
            self.target.weights, fit.patterns.cells.of_rows, np.ascontiguousarray(fit.shares.T),
        )
        return [(gain, tuple(sorted((*base, column)))) for gain, column in zip(gains.tolist(), columns.tolist(), strict=True)]

    def additions(self, wide: bool) -> list[Term]:
        inside = neighbours_in(self.model)
        outside = np.array([column for column in self.allowed.tolist() if column not in inside], np.int64)
        found = [(gain - self.cost, term) for gain, term in self.scanned((), outside, self.current)]
        for base in sorted(self.model):
            if len(base) < MOST_ORDER:
                others = [c for c in sorted(inside) if c not in base and (len(base) > 1 or c > base[0])]
                found += self.scanned(base, np.array(others, np.int64), self.current)
        if wide:
            strongest = sorted(inside, key=lambda column: -self.current.tables[column,].sd)
            for column in strongest[:BASES]:
                found += [(gain - self.cost - 1, term) for gain, term in self.scanned((column,), outside, self.current)]
        ranked = [term for gain, term in sorted(found, reverse=True) if gain > HOPELESS and term not in self.model]
        return list(dict.fromkeys(ranked))

    def grow(self, wide: bool) -> bool:
        failures = 0
        grown = 0
        for term in self.additions(wide):
            if self.try_model(with_term(self.model, term)):
                grown += 1
                if grown > len(self.model) // 4:
                    break
            else:
                failures += 1
                if failures == REFITS:
                    break
        return grown > 0

    def prune(self) -> bool:
        before = self.model
        while self.model:
            smaller = [without(self.model, column) for column in sorted(neighbours_in(self.model))]
            smaller += [self.model - {term} for term in sorted(self.model) if len(term) > 1]
            if not self.try_model(max(smaller, key=self.score)):
                break
        return self.model != before

    def swaps(self, column: int) -> list[Model]:
        """The models in which the best stand-ins take the place of `column`."""
        inside = neighbours_in(self.model)
        outside = np.array([other for other in self.allowed.tolist() if other not in inside], np.int64)
        reduced = without(self.model, column)
        lost = self.evidence(self.model) - self.evidence(reduced)
        ranked = sorted(self.scanned((), outside, self.fit(reduced)), reverse=True)[:2]
        models = [
            frozenset(tuple(sorted(other if c == column else c for c in term)) for term in self.model)
            for gain, (other,) in ranked
            if gain > lost / 2 - 3
        ]
        return [model for model in models if self.work(model) <= MOST_WORK]

    def swap(self) -> bool:
        return any(
            self.try_model(model) for column in sorted(neighbours_in(self.model)) for model in self.swaps(column)
        )

    def run(self) -> None:
        for _ in range(ROUNDS):
            self.cut_short = False
            if self.grow(False):
                continue
            if not (self.prune() or self.grow(True) or self.swap()):
                return
        self.cut_short = True

    def log_bayes_factor(self, column: int, proposals: Iterable[Term] = ()) -> float | None:
        inside = neighbours_in(self.model)
        if column in inside:
            rivals = [self.evidence(without(self.model, column))]
            rivals += [self.evidence(model) - self.cost for model in self.swaps(column)]
            return self.evidence(self.model) - float(np.logaddexp.reduce(rivals))
        larger = [with_term(self.model, term) for term in [(column,), *proposals] if inside >= set(term) - {column}]
        larger = [model for model in larger if self.work(model) <= 2 * MOST_WORK]
        if not larger:
            return None
        return max(map(self.evidence, larger)) - self.evidence(self.model)
