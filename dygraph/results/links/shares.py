"""One answer's shares at each level of another, with all else held fixed.

This is direct standardization. For a given variable a and an answer b, over the rows r in which
both have a value,

    share(k, l) = sum_r w_r P(b = l | a = k, the rest of row r) / sum_r w_r

With u(l, r) the odds of b's levels less a's terms, and t(k, l) the exponential of those terms,

    P(b = l | a = k, the rest of row r) = t(k, l) u(l, r) / sum_m t(k, m) u(m, r)

so that a whole table takes two matrix products. Under a product, t depends on the third
variables too, and the rows are taken in strata of those.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dygraph.core.dataset import MISSING, complete_rows
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.results.links.conditionals import (
    Conditional,
    Sample,
    conditional_of,
    draw_sample,
    fit_conditionals,
    through_style,
)
from dygraph.results.links.meanings import ALIKE, APART, OBSERVED
from dygraph.results.run import Run
from dygraph.structure.stepwise.scope import find_sources

_LEAST_ROWS = 200  # of the common sample; a pair with fewer gets a sample of its own
_MATCHING_STEPS = 3
_RULED_OUT = (10.0, 0.01)  # a cell with so many expected people, and at most this share of them
_BY_CHANCE = 3.0  # expected people, under which to see none is no surprise
_COMMON = 0.05  # a rarer level, such as one year of age, is not taken for a filtered one
_FILTERED = 0.45  # of the rows: a filter closes some level to about half of them, or more


class Table(NamedTuple):
    """Its axes run over codes."""

    shares: Floats  # (given, answer)
    counts: Floats  # (given, answer) the people, or the effective number if that is smaller


def pooled(tables: list[Table]) -> Table:
    """The table of several sets of people together."""
    counts = np.array([table.counts for table in tables])
    shares = np.average([table.shares for table in tables], axis=0, weights=counts.sum(axis=(1, 2)))
    return Table(shares, counts.sum(axis=0))


class Estimate(NamedTuple):
    whole: Table
    basis: str
    comparable: Flags | None = None  # (given, given) averaged over the same people; None if all
    by_third: dict[int, dict[int, Table]] | None = None  # of products, and by the third's code


class _Sums(NamedTuple):
    """Weighted sums over the rows that agree in the third variables."""

    thirds: Codes  # (third variables,)
    probabilities: Floats  # (given, answer)
    counts: Floats  # (given, answer)


class Standardizer:
    """The tables of one run. Variables are numbered as in its coded data."""

    def __init__(self, run: Run):
        self._run = run
        self._data = run.data
        self._adjacency = run.adjacency
        self._crossed: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        self._closed: dict[tuple[int, int], Flags | None] = {}
        self.sources = find_sources(run.data, run.constraints)

    def estimate(self, given: int, answer: int) -> Estimate:
        weights, counts = self._cross_table(given, answer)
        present = self._asked(given, weights)[:, None]
        if not self._adjacency[given, answer] or not weights.any():
            margin = _by_row(weights.sum(axis=0, keepdims=True))
            return Estimate(Table(np.where(present, margin, np.nan), counts), ALIKE)
        if given in self.sources or answer in self.sources:
            return Estimate(Table(_by_row(weights), counts), OBSERVED)

        conditional = conditional_of(self._joint, answer)
        sample, rows = self._rows_for(given, answer)
        odds = conditional.odds(sample.features)[:, rows]
        matched = _matched(odds, sample.weights[rows], weights.sum(axis=0))
        is_open = self._open_levels(given, answer, sample, rows)
        thirds, strata = self._sums(conditional, given, answer, sample, rows, matched, is_open)

        occurs = present
        if is_open is not None or counts.size == 4:
            # Such answers can exclude each other, though a prior keeps each one possible.
            occurs = present & ((counts > 0) | (_expected(counts) < _RULED_OUT[0]))
        strata = [
            stratum._replace(probabilities=stratum.probabilities * occurs) for stratum in strata
        ]
        whole = Table(
            _by_row(np.sum([stratum.probabilities for stratum in strata], axis=0)), counts
        )
        by_third = _by_third(thirds, strata, counts.sum()) if thirds else None
        if is_open is None:
            return Estimate(whole, ALIKE, None, by_third)
        return Estimate(whole, APART, _overlapping(is_open, sample.weights[rows]), by_third)

    @cached_property
    def _joint(self) -> Joint:
        return fit_conditionals(self._run, self.sources)

    @cached_property
    def _sample(self) -> Sample:
        return draw_sample(self._data, self._joint, np.arange(len(self._data.weights)))

    def _cross_table(self, first: int, second: int) -> tuple[Floats, Floats]:
        """Of all the rows: their weights, and the counts of `Table`."""
        if first > second:
            weights, counts = self._cross_table(second, first)
            return weights.T, counts.T
        if (first, second) not in self._crossed:
            data = self._data
            shape = (data.size_list[first], data.size_list[second])
            weights = _tabulate(data.codes[first], data.codes[second], data.weights, shape)
            counts = weights
            if data.sampling_weights is not None:
                people = _tabulate(data.codes[first], data.codes[second], data.people, shape)
                counts = np.minimum(weights, people)
            self._crossed[first, second] = (weights, counts)
        return self._crossed[first, second]

    def _asked(self, given: int, weights: Floats) -> Flags:
        """(given,) the levels whose people gave the answer, or may all lack it by chance."""
        expected = self._data.people_by_level[given] * weights.sum() / self._data.observed[given]
        return (weights.sum(axis=1) > 0) | (expected < _BY_CHANCE)

    def _rows_for(self, given: int, answer: int) -> tuple[Sample, Integers | slice]:
        """Those with both values, and if most of them have these, the answer's close neighbours."""
        data = self._data
        sample = self._sample
        needed = self._joint.needs.get(answer, [])
        if not (needed or data.has_missing[given] or data.has_missing[answer]):
            return sample, slice(None)
        both = complete_rows(sample.codes[[given, answer]], len(sample.weights))
        if both.sum() < _LEAST_ROWS and len(sample.weights) < len(data.weights):
            among = complete_rows(data.codes[[given, answer]], len(data.weights))
            sample = draw_sample(data, self._joint, np.flatnonzero(among))
            both = np.ones(len(sample.weights), np.bool_)
        complete = both & complete_rows(sample.codes[needed], len(both))
        are_most = sample.weights @ complete >= sample.weights @ both / 2
        return sample, np.flatnonzero(complete if are_most else both)

    def _open_levels(
        self, given: int, answer: int, sample: Sample, rows: Integers | slice
    ) -> Flags | None:
        """(given, rows) where each level can occur, if a neighbour of both filters them.

        That is so where "does not apply" is an answer. To set the level in the other rows would
        describe people who cannot exist.
        """
        weights = sample.weights[rows]
        is_open = None
        for other in np.flatnonzero(self._adjacency[given] & self._adjacency[answer]).tolist():
            closed = None if other in self.sources else self._ruled_out(given, other)
            if closed is not None:
                possible = ~closed[:, sample.codes[other, rows]]
                if (possible @ weights).min() < (1 - _FILTERED) * weights.sum():
                    is_open = possible if is_open is None else is_open & possible
        if is_open is not None:
            is_open[~is_open.any(axis=1)] = True  # so rare a level that the sample has no place
        return is_open

    def _ruled_out(self, given: int, other: int) -> Flags | None:
        """(given, all codes of the other) the cells that do not occur; None if all do."""
        if (given, other) not in self._closed:
            _, counts = self._cross_table(given, other)
            expected = _expected(counts)
            least, share = _RULED_OUT
            cells = (expected >= least) & (counts <= share * expected)
            cells[counts.sum(axis=1) < _COMMON * counts.sum()] = False
            padding = ((0, 0), (0, MISSING + 1 - cells.shape[1]))
            self._closed[given, other] = np.pad(cells, padding) if cells.any() else None
        return self._closed[given, other]

    def _sums(
        self,
        conditional: Conditional,
        given: int,
        answer: int,
        sample: Sample,
        rows: Integers | slice,
        odds: Floats,
        is_open: Flags | None,
    ) -> tuple[list[int], list[_Sums]]:
        """The third variables of the pair's products, and the sums in each of their strata."""
        slots, place = np.nonzero(conditional.owners == given)
        size = self._data.size_list[given]
        by_level = self._joint.contrasts.by_code[conditional.factors[slots, place], :size]
        partners = conditional.factors[slots, 1 - place]
        thirds = sorted(set(conditional.owners[slots, 1 - place].tolist()) - {-1})
        of_style = through_style(self._joint, conditional, given, answer)

        numbers = np.arange(len(sample.weights))[rows]
        strata = []
        for members in _strata(sample.codes[thirds][:, rows]):
            in_stratum = numbers[members]
            partner_values = sample.features[partners, in_stratum[0]]
            terms = (by_level.T * partner_values) @ conditional.loadings[:, slots].T
            tilt = np.exp(terms + of_style)
            levels = sample.codes[given, in_stratum]
            rest = odds[:, members] / tilt.T.take(levels, axis=1)
            weights = sample.weights[in_stratum]
            counted = weights if is_open is None else weights * is_open[:, members]
            probabilities = tilt * ((counted / (tilt @ rest)) @ rest.T)
            counts = _tabulate(levels, sample.codes[answer, in_stratum], weights, tilt.shape)
            strata.append(_Sums(sample.codes[thirds, in_stratum[0]], probabilities, counts))
        return thirds, strata


def _tabulate(first: Codes, second: Codes, weights: Floats, shape: tuple[int, ...]) -> Floats:
    """Rows with a gap are left out."""
    down, across = shape
    cells = np.minimum(first, down).astype(np.intp) * (across + 1) + np.minimum(second, across)
    table = np.bincount(cells, weights, (down + 1) * (across + 1)).astype(float, copy=False)
    return table.reshape(down + 1, across + 1)[:down, :across]


def _expected(counts: Floats) -> Floats:
    """Under independence."""
    return counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / max(counts.sum(), 1e-300)


def _by_row(table: Floats) -> Floats:
    """Each row's shares; NaN for an empty one."""
    totals = table.sum(axis=1, keepdims=True)
    return table / np.where(totals > 0, totals, np.nan)


def _matched(odds: Floats, weights: Floats, margin: Floats) -> Floats:
    """The odds, scaled so that these rows give the margin of all the rows with both values.

    That takes out most of a sample's error, and allows for gaps that are not at random.
    """
    scale = np.ones(len(odds))
    for _ in range(_MATCHING_STEPS):
        fitted = scale * (odds @ (weights / (scale @ odds)))
        scale *= np.maximum(margin / margin.sum(), 1e-12) * fitted.sum() / (fitted + 1e-300)
    return odds * scale[:, None]


def _strata(codes: Codes) -> list[Integers | slice]:
    """The rows that share each pattern of `codes`, which is (variables, rows)."""
    if not len(codes):
        return [slice(None)]
    order = np.lexsort(codes)
    changes = np.diff(codes[:, order], axis=1).any(axis=0)
    return [*np.split(order, np.flatnonzero(changes) + 1)]


def _by_third(thirds: list[int], strata: list[_Sums], people: float) -> dict[int, dict[int, Table]]:
    codes = np.array([stratum.thirds for stratum in strata])
    probabilities = np.array([stratum.probabilities for stratum in strata])
    counts = np.array([stratum.counts for stratum in strata])
    counts *= min(people / counts.sum(), 1.0)
    tables: dict[int, dict[int, Table]] = {third: {} for third in thirds}
    for third, column in zip(thirds, codes.T, strict=True):
        for code in np.unique(column[column != MISSING]).tolist():
            within = column == code
            shares = _by_row(probabilities[within].sum(axis=0))
            tables[third][code] = Table(shares, counts[within].sum(axis=0))
    return tables


def _overlapping(is_open: Flags, weights: Floats) -> Flags:
    """(given, given) whether two levels are open to nearly the same people."""
    common = (is_open * weights) @ is_open.T
    each = np.diag(common)
    return common >= 0.9 * np.maximum.outer(each, each)
