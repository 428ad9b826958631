"""Search forward and backward over the terms of one variable's conditional distribution."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.refine._patterns import Patterns, group_rows, split_patterns
from dygraph.refine.candidates import estimate_gains
from dygraph.refine.model import (
    Fit,
    Model,
    Term,
    Terms,
    fit_model,
    hierarchy,
    log_bf_at_scale,
    neighbours_in,
    widths,
    with_scales,
    within_limit,
    without,
)
from dygraph.refine.tuning import (
    HOPELESS,
    LEAST_RESCALING_GAIN,
    PRODUCT_COST,
    SCALES,
    THOROUGH,
    Effort,
)


@dataclass(frozen=True)
class Move:
    """A nearby model, and how it compares with the current one on the same rows."""

    fit: Fit
    log_bf: float
    current: Fit  # on the move's rows
    gain: float  # the log Bayes factor less the cost of neighbours


class Stepwise:
    """The current model of one target, and the moves from it."""

    def __init__(
        self, data: Coded, target: int, model: Model, cost: float | None, effort: Effort = THOROUGH
    ):
        """`cost` is the log prior odds against each neighbour.

        None is for Bayes factors alone: then even additions that clearly lose are fitted in full.
        """
        self.data, self.target, self.cost, self.exact = data, target, cost or 0.0, cost is None
        self.effort = effort
        self.patterns = group_rows(data, target, neighbours_in(tuple(model)))
        self._has_gaps = bool(data.gaps.any())
        self._seen: set[Terms] = set()
        self._seen_scales: set[tuple[tuple[Term, float], ...]] = set()
        self._set_current(fit_model(data, self.patterns, model))

    def _set_current(self, fit: Fit) -> None:
        self.fit = fit
        self.neighbours = neighbours_in(fit.terms)
        self._seen.add(fit.terms)
        self._seen_scales.add(tuple(fit.model.items()))
        self._moves: dict[Terms, Move] = {}
        self._on_fewer_rows: dict[frozenset[int], Fit] = {}

    def adding(self, *terms: Term) -> Terms:
        new = [term for term in hierarchy(terms) if term not in self.fit.model]
        return tuple(sorted(sorted([*self.fit.terms, *new]), key=len))

    def within_limit(self, terms: Terms) -> bool:
        return within_limit(self.data, self.target, terms, self.effort)

    def compare(self, terms: Terms) -> Move:
        """Fit other terms, and set them against the current ones on the rows complete for both."""
        if terms not in self._moves:
            neighbours = neighbours_in(terms)
            patterns, current = self._patterns_with(neighbours)
            cost = self.cost * (len(neighbours) - len(self.neighbours))
            growing = len(terms) > len(current.terms)
            floor = current.score + cost + HOPELESS if growing and not self.exact else -math.inf
            fit = fit_model(self.data, patterns, with_scales(terms, current.model), current, floor)
            if growing:
                fit = self._rescaled(patterns, fit, current, floor)
            log_bf = fit.score - current.score
            if self._constant_on(patterns, set(neighbours) ^ set(self.neighbours)):
                log_bf = 0.0
            self._moves[terms] = Move(fit, log_bf, current, log_bf - cost)
        return self._moves[terms]

    def _constant_on(self, patterns: Patterns, changed: set[int]) -> bool:
        """Whether missing values leave the target, or a changed neighbour, constant on these rows.

        Its terms would only widen the prior of the others, which is no evidence for an edge.
        """
        if not changed or not self._has_gaps:
            return False
        columns = (patterns.levels[:, patterns.variables.index(variable)] for variable in changed)
        if np.count_nonzero(patterns.counts.sum(axis=0)) < 2:
            return True
        return any(column.min() == column.max() for column in columns)

    def _patterns_with(self, variables: Iterable[int]) -> tuple[Patterns, Fit]:
        """Patterns that cover `variables` too, and the current model fitted on their rows."""
        patterns = self.patterns
        new = [variable for variable in variables if variable not in patterns.variables]
        for variable in new:
            patterns = split_patterns(self.data, patterns, variable)
        gaps = frozenset(variable for variable in new if self.data.gaps[variable])
        if gaps and gaps not in self._on_fewer_rows:
            self._on_fewer_rows[gaps] = fit_model(self.data, patterns, self.fit.model, self.fit)
        return patterns, self._on_fewer_rows[gaps] if gaps else self.fit

    def _rescaled(self, patterns: Patterns, large: Fit, small: Fit, floor: float) -> Fit:
        """Refit the terms that `large` adds to `small` at another prior scale, if that gains."""
        extra = tuple(term for term in large.model if term not in small.model)
        sd, occam = large.model[extra[0]], large.occam - small.occam
        count = sum(widths(self.data, extra)) * (self.data.size_list[self.target] - 1)
        if not 1e-9 < occam < 100 * count or any(large.model[term] != sd for term in extra):
            return large
        gain = large.evidence - small.evidence
        changes = {
            scale: log_bf_at_scale(gain, occam, count, scale / sd)
            - gain
            + len(extra) * (odds - SCALES[sd])
            for scale, odds in SCALES.items()
            if scale != sd
        }
        best = max(changes, key=changes.__getitem__)
        if changes[best] <= 0 or large.score + changes[best] < floor:
            return large
        other = fit_model(self.data, patterns, large.model | dict.fromkeys(extra, best), large)
        return other if other.score > large.score else large

    def accept(self, move: Move) -> bool:
        """Take a move that gains. With missing values gains can go in circles, so never return."""
        if move.gain <= 0 or move.fit.terms in self._seen:
            return False
        after = neighbours_in(move.fit.terms)
        if set(self.neighbours).issubset(after):
            self.patterns, _ = self._patterns_with(after)
            self._set_current(move.fit)
        else:
            self.patterns = group_rows(self.data, self.target, after)
            self._set_current(fit_model(self.data, self.patterns, move.fit.model, move.fit))
        return True

    def candidates(self, allowed: Array) -> dict[Term, float]:
        """The new terms, on `allowed` variables, that are worth a refit, with estimated gains."""
        if not self.within_limit((*self.fit.terms, ())):  # not even one more feature fits
            return {}
        gains = estimate_gains(self.data, self.patterns, self.fit) - self.cost
        gains[:, list(self.neighbours)] += self.cost
        gains[1:] -= PRODUCT_COST
        gains[:, ~allowed] = -np.inf
        if len(self.neighbours) >= self.effort.neighbours:
            gains[:, np.delete(np.arange(len(allowed)), self.neighbours)] = -np.inf
        promising = np.flatnonzero(gains > HOPELESS)
        terms: dict[Term, float] = {}
        newcomers = set()
        for at in promising[np.argsort(-gains.ravel()[promising], kind="stable")].tolist():
            row, variable = divmod(at, len(allowed))
            term = tuple(sorted({variable, self.neighbours[row - 1]})) if row else (variable,)
            if variable in newcomers or term in self.fit.model or term in terms:
                continue
            if self.within_limit(self.adding(term)):
                terms[term] = gains[row, variable]
                if variable not in self.neighbours:  # alone, and in its best product if better
                    newcomers.add(variable)
                    terms[(variable,)] = gains[row, variable]
                if len(terms) >= self.effort.refits:
                    break
        return terms | dict.fromkeys(self._triples(), 0.0)

    def _triples(self) -> list[Term]:
        """Products of three neighbours, two of whose pairs are in the model."""
        pairs = [term for term in self.fit.terms if len(term) == 2]
        unions = {tuple(sorted({*one, *other})) for one, other in combinations(pairs, 2)}
        return sorted(t for t in unions if len(t) == 3 and self.within_limit(self.adding(t)))

    def forward(self, gains: dict[Term, float]) -> bool:
        """Refit the addition that promises most, and take it if it is still the best and gains."""
        moved = False
        while gains:
            term = max(gains, key=gains.__getitem__)
            del gains[term]
            terms = self.adding(term)
            if terms != self.fit.terms and self.within_limit(terms):
                move = self.compare(terms)
                if move.gain >= max(gains.values(), default=0.0):
                    moved |= self.accept(move)
                elif move.gain > 0:
                    gains[term] = move.gain
        return moved

    def backward(self, required: Iterable[int]) -> bool:
        """Remove useless neighbours and products, the worst first, then revise the scales."""
        moved, kept = False, {(), *((variable,) for variable in required)}
        while True:
            parts = [term for term in self.fit.terms if term not in kept]
            gains = {part: self.compare(without(self.fit.terms, part)).gain for part in parts}
            useless = sorted((part for part in parts if gains[part] > 0), key=gains.__getitem__)
            removed = False
            for part in reversed(useless):
                if part in self.fit.model:
                    removed |= self.accept(self.compare(without(self.fit.terms, part)))
            if not removed and not self._revise_scales(parts):
                return moved
            moved = True

    def _revise_scales(self, parts: list[Term]) -> bool:
        start = best = self.fit
        for part in parts:
            small = self.compare(without(start.terms, part)).fit
            fit = self._rescaled(self.patterns, start, small, start.score + LEAST_RESCALING_GAIN)
            if fit is not start and best is not start:
                changes = {t: sd for t, sd in fit.model.items() if sd != start.model[t]}
                fit = fit_model(self.data, self.patterns, best.model | changes, best)
            best = fit if fit.score > best.score else best
        if tuple(best.model.items()) in self._seen_scales:  # scores are not exact, so could cycle
            return False
        self._set_current(best)
        return True

    def search_both_ways(self, allowed: Array, required: Iterable[int]) -> None:
        """Alternate the two directions until neither gains.

        Forward goes first: neighbours that matter only as a product would not survive alone.
        """
        changed = self.forward(self.candidates(allowed)) | self.backward(required)
        for _ in range(self.effort.rounds - 1 if changed else 0):
            if not self.forward(self.candidates(allowed)):
                break
            self.backward(required)
