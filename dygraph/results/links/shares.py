"""One answer's shares at each level of another, with all else held fixed.

This is direct standardization. For a given variable a and an answer b, over the rows r in which
both have a value,

    share(k, l) = sum_r w_r P(b = l | a = k, the rest of row r) / sum_r w_r

The probabilities are those of the pair's tables in sizes/tables.py, which give its size too.

A level's shares are as certain as those of a simple sample of n people:

    n = its effective number of people  x  mean p (1 - p) / (mean p  (1 - mean p))

where p is the level's probability in a row, given all variables but the answer. The fraction is
small if those nearly decide the level, since few people can then be compared.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, complete_rows
from dygraph.core.types import Flags, Floats
from dygraph.model.layout import total_by
from dygraph.results.links.meanings import ALIKE, APART, OBSERVED
from dygraph.results.run import Run
from dygraph.results.sizes.tables import PairTables, Sample

_SAMPLE_ROWS = (1024, 2048)  # the fewest and the most that are averaged over
_SAMPLE_VALUES = 2**24  # features times rows, between those limits
_MOST_CELLS = 2**21  # of one pair, over its rows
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
    people: Floats  # (given,) n
    comparable: Flags | None = None  # (given, given) averaged over the same people; None if all
    by_third: dict[int, dict[int, Table]] | None = None  # of products, and by the third's code


class Standardizer:
    """The tables of one run. Variables are numbered as in its coded data."""

    def __init__(self, run: Run):
        self._run = run
        self._data = run.data
        self._adjacency = run.adjacency
        self._crossed: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        self._closed: dict[tuple[int, int], Flags | None] = {}
        self.sources = run.decision.derived_variables

    def estimate(self, given: int, answer: int) -> Estimate:
        weights, counts = self._cross_table(given, answer)
        present = self._asked(given, weights)[:, None]
        people = _effective_people(self._data, given, answer, weights)
        if not self._adjacency[given, answer] or not weights.any():
            margin = _by_row(weights.sum(axis=0, keepdims=True))
            return Estimate(Table(np.where(present, margin, np.nan), counts), ALIKE, people)
        if given in self.sources or answer in self.sources:
            return Estimate(Table(_by_row(weights), counts), OBSERVED, people)

        sample = self._sample_for(given, answer)
        of_answer, of_given = self._probabilities(sample, given, answer, weights.sum(axis=0))
        people *= _overlap(of_given, sample.weights)
        is_open = self._open_levels(given, answer, sample)
        by_row = of_answer * sample.weights  # (given, answer, rows)
        if is_open is not None:
            by_row *= is_open[:, None]

        occurs = present
        if is_open is not None or counts.size == 4:
            # Such answers can exclude each other, though a prior keeps each one possible.
            occurs = present & ((counts > 0) | (_expected(counts) < _RULED_OUT[0]))
        by_row *= occurs[:, :, None]
        whole = Table(_by_row(by_row.sum(axis=2)), counts)
        by_third = {
            third: _by_third(sample, by_row, (given, answer, third), counts.sum())
            for third in self._run.decision.thirds(given, answer)
        }
        if is_open is None:
            return Estimate(whole, ALIKE, people, None, by_third)
        return Estimate(whole, APART, people, _overlapping(is_open, sample.weights), by_third)

    @cached_property
    def _tables(self) -> PairTables:
        return PairTables(self._data, self._run.decision.link_model())

    @cached_property
    def _rows(self) -> int:
        return int(np.clip(_SAMPLE_VALUES // self._tables.joint.features, *_SAMPLE_ROWS))

    @cached_property
    def _sample(self) -> Sample:
        return self._tables.sample(self._rows)

    def _probabilities(
        self, sample: Sample, given: int, answer: int, margin: Floats
    ) -> tuple[Floats, Floats]:
        """(given, answer, rows) P(answer | given, rest), and (given, rows) P(given | rest).

        They are scaled so that these rows give the `margin` of all rows with both values. That
        takes out most of a sample's error, and allows for gaps that are not at random.
        """
        link, of_given, of_answer = self._tables.logits(sample, given, answer)
        levels = sample.codes[given]
        of_style = self._tables.through_style(given, answer)
        logits = link + (of_answer - of_style[levels].T)
        largest = logits.max(axis=1, keepdims=True)
        odds = np.exp(logits - largest).clip(1e-30)
        given_rest = softmax(of_given + largest[:, 0] + np.log(odds.sum(axis=1)), axis=0)

        odds *= np.exp(of_style)[:, :, None]
        as_observed = odds[levels, :, np.arange(len(levels))].T
        odds = odds * _matching_factors(as_observed, sample.weights, margin)[:, None]
        return odds / odds.sum(axis=1, keepdims=True), given_rest

    def _cross_table(self, first: int, second: int) -> tuple[Floats, Floats]:
        """Of all the rows: their weights, and the counts of `Table`."""
        if first > second:
            weights, counts = self._cross_table(second, first)
            return weights.T, counts.T
        if (first, second) not in self._crossed:
            data = self._data
            weights = counts = data.cross_table(first, second)
            if data.sampling_weights is not None:
                counts = np.minimum(weights, data.cross_table(first, second, data.people))
            self._crossed[first, second] = (weights, counts)
        return self._crossed[first, second]

    def _asked(self, given: int, weights: Floats) -> Flags:
        """(given,) the levels whose people gave the answer, or may all lack it by chance."""
        expected = self._data.people_by_level[given] * weights.sum() / self._data.observed[given]
        return (weights.sum(axis=1) > 0) | (expected < _BY_CHANCE)

    def _sample_for(self, given: int, answer: int) -> Sample:
        """Rows with both values, and if most of them have these, the answer's close neighbours."""
        data = self._data
        sample = self._sample
        needed = self._tables.joint.needs.get(answer, [])
        most = max(_MOST_CELLS // (data.size_list[given] * data.size_list[answer]), 64)
        if not (needed or data.has_missing[[given, answer]].any() or most < self._rows):
            return sample
        both = complete_rows(sample.codes[[given, answer]], len(sample.weights))
        too_few = both.sum() < _LEAST_ROWS and len(sample.weights) < len(data.weights)
        if too_few or both.sum() > most:
            among = complete_rows(data.codes[[given, answer]], len(data.weights))
            sample = self._tables.sample(min(self._rows, most), np.flatnonzero(among))
            both = np.ones(len(sample.weights), np.bool_)
        complete = both & complete_rows(sample.codes[needed], len(both))
        are_most = sample.weights @ complete >= sample.weights @ both / 2
        return sample.on_rows(np.flatnonzero(complete if are_most else both))

    def _open_levels(self, given: int, answer: int, sample: Sample) -> Flags | None:
        """(given, rows) where each level can occur, if a neighbour of both filters them.

        That is so where "does not apply" is an answer. To set the level in the other rows would
        describe people who cannot exist.
        """
        weights = sample.weights
        is_open = None
        for other in np.flatnonzero(self._adjacency[given] & self._adjacency[answer]).tolist():
            closed = None if other in self.sources else self._ruled_out(given, other)
            if closed is not None:
                possible = ~closed[:, sample.codes[other]]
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


def _effective_people(data: Coded, given: int, answer: int, weights: Floats) -> Floats:
    """(given,) the simple samples whose shares would vary as much as the cross table's rows do."""
    totals = weights.sum(axis=1)
    if data.sampling_weights is None:
        people = totals.copy()
    else:
        squares = data.cross_table(given, answer, data.weights * data.sampling_weights).sum(axis=1)
        people = totals**2 / np.maximum(squares, 1e-300)
    design = data.sampling
    if design is None or not design.clustered:
        return people

    both = complete_rows(data.codes[[given, answer]], len(data.weights))
    shape = (len(design.copies), *weights.shape)
    cells = np.ravel_multi_index((design.units[both], *data.codes[[given, answer]][:, both]), shape)
    by_unit = total_by(cells, data.weights[both], int(np.prod(shape))).reshape(shape)
    of_level = by_unit.sum(axis=2)
    shares = np.nan_to_num(_by_row(weights))
    residuals = (by_unit - of_level[:, :, None] * shares).reshape(len(by_unit), -1)
    variances = (design.deviations(residuals) ** 2).sum(axis=0).reshape(weights.shape).sum(axis=1)
    by_design = totals**2 * (shares * (1 - shares)).sum(axis=1) / np.maximum(variances, 1e-300)
    # Few clusters understate their own variance, and one shows none.
    clusters = np.maximum(totals**2 / np.maximum((of_level**2).sum(axis=0), 1e-300), 1)
    return np.minimum(np.maximum(by_design * (1 - 1 / clusters), clusters), people)


def _overlap(probabilities: Floats, weights: Floats) -> Floats:
    """(levels,) the fraction in the module's formula, from (levels, rows) probabilities."""
    means = probabilities @ weights / weights.sum()
    variances = (probabilities * (1 - probabilities)) @ weights / weights.sum()
    return np.minimum(variances / np.maximum(means * (1 - means), 1e-30), 1)


def _expected(counts: Floats) -> Floats:
    """Under independence."""
    return counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / max(counts.sum(), 1e-300)


def _by_row(table: Floats) -> Floats:
    """Each row's shares; NaN for an empty one."""
    totals = table.sum(axis=1, keepdims=True)
    return table / np.where(totals > 0, totals, np.nan)


def _matching_factors(odds: Floats, weights: Floats, margin: Floats) -> Floats:
    """(levels,) that scale the (levels, rows) `odds` to this margin."""
    factors = np.ones(len(odds))
    for _ in range(_MATCHING_STEPS):
        fitted = factors * (odds @ (weights / (factors @ odds)))
        factors *= np.maximum(margin / margin.sum(), 1e-12) * fitted.sum() / (fitted + 1e-300)
    return factors


def _by_third(
    sample: Sample, by_row: Floats, variables: tuple[int, int, int], people: float
) -> dict[int, Table]:
    """By the code of the last of `variables`, which are the given, the answer and a third."""
    given, answer, third = sample.codes[list(variables)].astype(np.intp)
    down, across, _ = by_row.shape
    weights = sample.weights * min(people / sample.weights.sum(), 1.0)
    tables = {}
    for code in np.unique(third[third != MISSING]).tolist():
        rows = np.flatnonzero(third == code)
        counts = total_by(given[rows] * across + answer[rows], weights[rows], down * across)
        tables[code] = Table(_by_row(by_row[:, :, rows].sum(axis=2)), counts.reshape(down, across))
    return tables


def _overlapping(is_open: Flags, weights: Floats) -> Flags:
    """(given, given) whether two levels are open to nearly the same people."""
    common = (is_open * weights) @ is_open.T
    each = np.diag(common)
    return common >= 0.9 * np.maximum.outer(each, each)
