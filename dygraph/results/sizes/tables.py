"""A pair's table in each row, given all the other variables. Every number about a link is its.

    log P(a, b | rest of row r) = link(a, b, r) + first(a, r) + second(b, r) - constant

`link` adds up the fitted terms that hold both variables. `first` is the log of a's fitted
conditional less those terms at the row's own b, and `second` likewise. Where each end has a table
of its own for the pair, the link is their mean.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from dygraph.core.coded import Coded, even_sample
from dygraph.core.dataset import MISSING
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.layout import EdgeTerms
from dygraph.model.pseudo_likelihood.holding import raw_effects
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows
from dygraph.model.random_effects.own import add_by_row
from dygraph.model.random_effects.patterns import neighbours_in


class Sample(NamedTuple):
    """Rows to average over. Their weights add up to those of all the rows that they stand for."""

    codes: Codes  # (variables, rows)
    weights: Floats  # (rows,)
    features: Floats  # (features, rows)
    probabilities: Floats  # (levels, rows) of every variable, given the rest of the row

    def on_rows(self, rows: Integers) -> Sample:
        return Sample._make(field[..., rows] for field in self)


class PairLogits(NamedTuple):
    """In single precision."""

    link: Floats  # (a's levels, b's levels, rows), or with one row if all are alike
    first: Floats  # (a's levels, rows)
    second: Floats  # (b's levels, rows)


class PairTables:
    """Those of one fitted model."""

    def __init__(self, data: Coded, joint: Joint):
        self.data = data
        self.joint = joint
        self._effects: dict[int, Floats] = {}

    def sample(self, count: int, among: Integers | None = None) -> Sample:
        """About so many rows, evenly from `among` or from all."""
        data = self.data
        among = np.arange(len(data.weights)) if among is None else among
        chosen, weights = even_sample(data.weights[among], count)
        rows = among[chosen]
        codes = data.codes.take(rows, axis=1)
        fitted = fit_rows(self.joint, codes, data.fine.on_rows(rows))
        return Sample(codes, weights, fitted.features, fitted.probabilities)

    def conditional(self, sample: Sample, variable: int) -> Floats:
        """(levels, rows)"""
        return sample.probabilities[self.joint.contrasts.levels_of(variable)]

    def logits(self, sample: Sample, a: int, b: int) -> PairLogits:
        """Those of a row that lacks either value mean nothing."""
        shared = self._shared_terms(sample, a, b)
        own_a = self._own_terms(sample, a, b)
        own_b = self._own_terms(sample, b, a)
        in_a = shared if own_a is None else shared + own_a
        in_b = shared if own_b is None else shared + own_b.transpose(1, 0, 2)
        first = self._without(sample, a, b, in_a)
        second = self._without(sample, b, a, in_b.transpose(1, 0, 2))
        if own_a is not None and own_b is not None:
            return PairLogits((in_a + in_b) / 2, first, second)

        # An end that has no room for the table is fitted with the other end summed out.
        if own_a is not None:
            return PairLogits(in_a, first, second - logsumexp(in_a + first[:, None], axis=0))
        if own_b is not None:
            return PairLogits(in_b, first - logsumexp(in_b + second, axis=1), second)
        return PairLogits(shared, first, second)

    def through_style(self, given: int, answer: int) -> Floats:
        """(given levels, answer's levels) the logits that one item adds by hinting at a style."""
        layout = self.joint.layout
        table = layout.contrasts.tables[answer]
        logits = np.zeros((self.data.size_list[given], len(table)), np.float32)
        slots = np.array(layout.slots_of(answer))
        for style in layout.controls.styles:
            if given in style.items and answer in style.items:
                control = layout.controls.numbers_of(style)[style.items.index(answer)]
                slopes = slots[layout.slots.factors[slots, 0] == layout.constant + 1 + control]
                columns = layout.slots.contrasts[slopes] - layout.contrasts.starts[answer]
                loadings = table[:, columns] @ self.joint.values[layout.slots.parameters[slopes]]
                values = style.tables[style.items.index(given)] / (len(style.items) - 1)
                logits += np.outer(values, loadings)
        return logits

    @cached_property
    def _terms(self) -> EdgeTerms:
        return self.joint.layout.links(np.column_stack(self.joint.layout.pairs.ends))

    @cached_property
    def _pair_numbers(self) -> dict[tuple[int, int], int]:
        first, second = self.joint.layout.pairs.ends
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        return {pair: number for number, pair in enumerate(pairs)}

    def _terms_of(self, a: int, b: int) -> slice:
        number = self._pair_numbers.get((min(a, b), max(a, b)))
        return slice(0, 0) if number is None else slice(*self._terms.starts[number : number + 2])

    def _shared_terms(self, sample: Sample, a: int, b: int) -> Floats:
        """(a's levels, b's levels, rows or 1)"""
        span = self._terms_of(a, b)
        of_lower, of_higher, thirds = self._terms.features[span].T
        by_code = self.joint.contrasts.by_code
        down = by_code[of_lower if a < b else of_higher, : self.data.size_list[a]]
        across = by_code[of_higher if a < b else of_lower, : self.data.size_list[b]]
        values = self.joint.values[self._terms.parameters[span]]
        if (thirds == self.joint.layout.constant).all():
            return ((down.T * values) @ across).astype(np.float32)[:, :, None]
        by_term = down.T[:, None] * across.T * values
        return by_term.astype(np.float32) @ sample.features[thirds]

    def _own_terms(self, sample: Sample, holder: int, other: int) -> Floats | None:
        """(holder's levels, other's levels, rows or 1), centred along both; None without any."""
        own = self.joint.own.get(holder)
        if own is None or (other,) not in own.terms:
            return None
        if holder not in self._effects:
            self._effects[holder] = raw_effects(self.joint, holder)
        levels = self.data.size_list[other]
        partners = neighbours_in(term for term in own.terms if other in term) - {other}
        rows = len(sample.weights) if partners else 1
        columns = {column: np.tile(sample.codes[column], levels) for column in partners}
        columns[other] = np.repeat(np.arange(levels, dtype=np.uint8), rows)
        terms = np.zeros((self.data.size_list[holder], levels, rows), np.float32)
        cells = own.cells(columns, levels * rows, holding=other)
        add_by_row(cells, self._effects[holder], terms.reshape(len(terms), -1))
        terms -= np.average(terms, axis=0, weights=self.data.shares[holder])
        terms -= np.average(terms, axis=1, weights=self.data.shares[other])[:, None]
        return terms

    def _without(self, sample: Sample, variable: int, other: int, terms: Floats) -> Floats:
        """(levels, rows) the log of its conditional, less the terms at the other's own level."""
        levels = np.where(sample.codes[other] == MISSING, 0, sample.codes[other])
        rows = np.arange(len(levels)) if terms.shape[2] > 1 else 0
        return np.log(self.conditional(sample, variable)) - terms[:, levels, rows]
