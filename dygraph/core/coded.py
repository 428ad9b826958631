"""Distinct weighted rows in the canonical form of canonical.py, and what follows from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dygraph.core.dataset import MISSING, Dataset, Order, blocks, level_counts, renumber
from dygraph.core.design import SamplingDesign
from dygraph.core.types import Codes, Flags, Floats, Integers, Name

LANES = 32  # codes in a vector register
FEW = 2.5  # a level or a cell with fewer is held by a person or two, and can show nothing
LEAST_OFF_SCALE = 10  # people; an answer off the scale that fewer give makes no link of its own


class Fine(NamedTuple):
    """What conditionals hold fixed of a row, besides the variables' codes.

    That is the continuous variables again, in so many bins that next to nothing is lost, and the
    columns that are adjusted for.
    """

    variables: list[int]
    codes: Codes  # (those variables, rows)
    values: list[Floats]  # each one's mean amount in each bin, ascending
    adjusted: Integers  # (columns, rows) their levels

    def on_rows(self, rows: Integers | slice) -> Fine:
        return self._replace(codes=self.codes[:, rows], adjusted=self.adjusted[:, rows])


@dataclass(frozen=True, eq=False)
class Coded:
    """Distinct weighted rows of the variables that have two levels or more.

    Under sampling weights or clusters, the weights add up to the effective sample size.
    """

    names: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]  # labels in the user's order
    ranks: tuple[Integers, ...]  # for each code, its label's position in `levels`
    sizes: Integers  # (variables,) ascending
    codes: Codes  # (variables, rows)
    weights: Floats  # (rows,)
    sampling_weights: (
        Floats | None
    )  # (rows,) what each of a row's people counts for, unless that is 1
    sampling: SamplingDesign | None  # None without clusters and strata
    fine: Fine
    orders: Mapping[Name, Order]
    derived: Mapping[Name, tuple[Name, ...]]

    @property
    def people(self) -> Floats:
        """(rows,) how many gave each."""
        return (
            self.weights if self.sampling_weights is None else self.weights / self.sampling_weights
        )

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def usual_weight(self) -> float:
        return float(np.median(self.weights[:1001]))  # rows stand in a random order

    @cached_property
    def size_list(self) -> list[int]:
        return self.sizes.tolist()

    @cached_property
    def has_missing(self) -> Flags:
        """Whether each variable has missing values."""
        return np.array([column.max() == MISSING for column in self.codes], dtype=np.bool_)

    @cached_property
    def rows(self) -> Codes:
        """The codes as (rows, variables), padded for kernels that read a row in whole vectors."""
        rows = np.zeros((len(self.weights), whole_lanes(len(self.codes))), dtype=np.uint8)
        for block in blocks(len(rows)):
            rows[block, : len(self.codes)] = self.codes[:, block].T
        return rows

    @cached_property
    def margins(self) -> list[Floats]:
        """The weight of each level of each variable."""
        columns = zip(self.codes, self.size_list, strict=True)
        return [level_counts(codes, self.weights, size) for codes, size in columns]

    @cached_property
    def observed(self) -> Floats:
        """The weight of the rows in which each variable has a value."""
        return np.array([margin.sum() for margin in self.margins])

    @cached_property
    def shares(self) -> list[Floats]:
        """Each level's share of the rows in which its variable has a value."""
        return [margin / max(margin.sum(), 1e-300) for margin in self.margins]

    @cached_property
    def people_by_level(self) -> list[Floats]:
        """How many people hold each level of each variable."""
        if self.sampling_weights is None:
            return self.margins
        people = self.people
        columns = zip(self.codes, self.size_list, strict=True)
        return [level_counts(codes, people, size) for codes, size in columns]

    @cached_property
    def seldom_off_scale(self) -> Flags:
        """(variables, all codes) the answers off the scale that only a few people give."""
        seldom = np.zeros((len(self.sizes), MISSING + 1), np.bool_)
        for variable, people in enumerate(self.people_by_level):
            if people.min() < LEAST_OFF_SCALE and (scale := self.scale(variable)) is not None:
                seldom[variable, : len(people)] = np.isnan(scale) & (people < LEAST_OFF_SCALE)
        return seldom

    @cached_property
    def fixed_by_adjusting(self) -> Flags:
        """The variables that do not vary within the levels of some column that is adjusted for."""
        fixed = np.zeros(len(self.sizes), np.bool_)
        for levels in self.fine.adjusted:
            for variable, codes in enumerate(self.codes):
                seen = codes != MISSING
                one_answer = np.zeros(levels.max() + 1, np.uint8)
                one_answer[levels[seen]] = codes[seen]
                fixed[variable] |= (one_answer[levels] == codes)[seen].all()
        return fixed

    @cached_property
    def barely_varying(self) -> Flags:
        """The variables in which all but a person or two agree, or all but a small cluster or two.

        Clusters that hold a fiftieth of the rows are a part of the sample, and no accident.
        """
        others = np.array([counts.sum() - counts.max() for counts in self.people_by_level])
        barely = (others < FEW) | self.fixed_by_adjusting
        if self.sampling is not None and self.sampling.clustered:
            for variable in np.flatnonzero(others < self.people.sum() / 50).tolist():
                codes = self.codes[variable]
                differing = (codes != self.people_by_level[variable].argmax()) & (codes != MISSING)
                clusters = np.unique(self.sampling.units[differing])
                barely[variable] |= self.sampling.copies[clusters].sum() < FEW
        return barely

    def on_rows(self, rows: Integers, weights: Floats) -> Coded:
        """Some of the rows, in the same coding, as a simple sample with these weights."""
        return replace(
            self,
            codes=self.codes.take(rows, axis=1),
            weights=weights,
            sampling_weights=None,
            sampling=None,
            fine=self.fine.on_rows(rows),
        )

    def order(self, variable: int) -> Order:
        return self.orders[self.names[variable]]

    @cached_property
    def position(self) -> dict[Name, int]:
        return {name: variable for variable, name in enumerate(self.names)}

    def labels(self, variable: int) -> list[Name]:
        """Each code's label."""
        return [self.levels[variable][rank] for rank in self.ranks[variable]]

    def basis(self, variable: int) -> Floats:
        """(codes, codes - 1): contrasts that are centred and orthonormal under the margin."""
        root = np.sqrt(self.margins[variable] / self.margins[variable].sum())[:, None]
        return np.linalg.qr(root, mode="complete")[0][:, 1:] / root

    def scale(self, variable: int) -> Floats | None:
        """Each code's rank on the variable's scale, NaN if it is off it; None without an order."""
        order = self.orders.get(self.names[variable])
        labels = self.labels(variable)
        present = [label for label in order.levels if label in labels] if order else []
        if len(present) < 2:
            return self.ranks[variable].astype(float) if len(labels) == 2 else None
        if order is not None and order.scores is not None:
            by_label = dict(zip(order.levels, order.scores, strict=True))
            scores = np.array([by_label.get(label, np.nan) for label in labels])
            scores -= np.nanmin(scores)
            return scores if np.nanmax(scores) else self.ranks[variable].astype(float)
        return np.array(
            [present.index(label) if label in present else np.nan for label in labels], float
        )

    def low_to_high(self, variable: int) -> Integers:
        """Its codes along its scale, and then any others in the user's order."""
        scale = self.scale(variable)
        if scale is None or (self.has_fixed_scores(variable) and not self.order(variable).signed):
            return np.argsort(self.ranks[variable])
        return np.lexsort((self.ranks[variable], scale))

    def may_be_mere_codes(self, variable: int) -> bool:
        """Whether its order rests on numbers that no two other variables have as their scale.

        One of its levels may have gone unused.
        """
        order = self.orders.get(self.names[variable])
        if order is None or order.declared or not order.by_codes:
            return False
        levels = set(order.levels)
        scales = [set(other.levels) for other in self.orders.values()]
        return sum(levels <= scale and len(scale - levels) <= 1 for scale in scales) < 3

    def cross_table(self, first: int, second: int, weights: Floats | None = None) -> Floats:
        """By codes, with the rows' own weights by default. Rows with a gap are left out."""
        down, across = self.size_list[first], self.size_list[second]
        cells = np.minimum(self.codes[first], down).astype(np.intp) * (across + 1)
        cells += np.minimum(self.codes[second], across)
        weights = self.weights if weights is None else weights
        table = np.bincount(cells, weights, (down + 1) * (across + 1)).astype(float, copy=False)
        return table.reshape(down + 1, across + 1)[:down, :across]

    def has_fixed_scores(self, variable: int) -> bool:
        return (
            self.names[variable] in self.orders
            and self.orders[self.names[variable]].scores is not None
        )

    def places_in(self, names: Iterable[Name]) -> Integers:
        """Where each variable stands in `names`, such as the user's order of columns."""
        place = {name: place for place, name in enumerate(names)}
        return np.array([place[name] for name in self.names], dtype=np.int32)

    def dataset(self) -> Dataset:
        """The same distinct rows, with levels back in the user's order, as a simple sample."""
        codes = np.empty_like(self.codes)
        for variable, ranks in enumerate(self.ranks):
            codes[variable] = renumber(self.codes[variable], np.argsort(ranks))
        return Dataset(
            self.names,
            self.levels,
            codes,
            self.weights,
            orders=self.orders,
            derived=self.derived,
            sampling_weights=self.sampling_weights,
        )


def rising_codes(scale: Floats) -> Integers:
    """The codes that are on a scale, from low to high. `scale` is as `Coded.scale` gives it."""
    return np.argsort(scale)[: np.isfinite(scale).sum()]


def row_chunks(rows: int, width: int) -> list[slice]:
    """Equal stretches of rows, for work that costs or holds `width` numbers for each."""
    most = min(max(2**21 // width, 3072), 8192)
    most = min(most, max(2**23 // width, 256))  # or thousands of variables would fill the memory
    count = -(-rows // most)
    if count > 1 or rows * width > 2**18:
        count += count % 2  # so that two threads share them
    return [slice(rows * at // count, rows * (at + 1) // count) for at in range(count)]


def even_sample(weights: Floats, count: int) -> tuple[Integers, Floats]:
    """About `count` rows and their weights. Rows stand in the order of a hash, so at random."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    gap = weights.sum() / count
    marks = (np.arange(count) + 0.5) * gap
    rows, hits = np.unique(np.searchsorted(np.cumsum(weights), marks), return_counts=True)
    return rows, hits * gap


def whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES
