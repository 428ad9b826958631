"""A variable's own tables, as the joint model holds them.

The joint model does not refit them at each step. Instead, each feature x of the variable's
conditional is replaced by what the tables cannot express of it:

    x - sum over terms of centre[cell of the row]

The centres are a weighted regression of x on the tables' cells. So the features' parameters are
nearly orthogonal to the effects, and their curvature is what is left once those are profiled out.
With one table of persons, this is the centring of each answer on its person's mean.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dygraph.core.runtime.jit import kernel, lean_kernel
from dygraph.core.types import Floats, Integers
from dygraph.model.random_effects import _arrow
from dygraph.model.random_effects._evidence import MOST_SD
from dygraph.model.random_effects._newton import add_by_cell, add_effects
from dygraph.model.random_effects.fit import Fit, Table, stacked_cells
from dygraph.model.random_effects.patterns import Target, Term, neighbours_in

Factors = tuple[int, int]  # a product of two features, as in layout.py
Columns = Mapping[int, Integers] | Sequence[Integers]  # by number, each over the rows
UNSEEN_LEVEL = -12.0  # the logit of a level that none of the conditional's rows has
_CODES = 256


@dataclass(frozen=True, eq=False)
class OwnTables:
    """Cells are numbered through all terms. One more, of zeros, serves rows in an unseen cell."""

    terms: list[Term]  # the intercept first
    keys: list[Integers]  # each term's cells, ascending
    sds: list[float]
    effective: float  # parameters
    effects: Floats  # (levels, cells + 1)
    factors: list[Factors]  # the features that are centred
    centres: Floats  # (those features, cells + 1)

    def cells(self, columns: Columns, rows: int, holding: int | None = None) -> Integers:
        """(terms, rows), of all terms or only of those `holding` a column."""
        starts = np.cumsum([0, *map(len, self.keys)]).tolist()
        places = [at for at, term in enumerate(self.terms) if holding is None or holding in term]
        cells = np.empty((len(places), rows), np.int32)
        for out, at in zip(cells, places, strict=True):
            _find(self.keys[at], _keys(columns, self.terms[at], rows), starts[at], starts[-1], out)
        return cells

    def within(self, features: int) -> OwnTables:
        """Without the centres of features from that number on."""
        kept = [at for at, factors in enumerate(self.factors) if max(factors) < features]
        return replace(self, factors=[self.factors[at] for at in kept], centres=self.centres[kept])


def own_tables(
    target: Target, fit: Fit, levels: int, features: Mapping[Factors, Floats]
) -> OwnTables:
    """The tables of `fit`, for a variable of so many `levels`. Each feature is (rows,)."""
    terms = list(fit.tables)
    patterns = fit.patterns
    cells, starts = stacked_cells(target, patterns, terms)

    effects = np.zeros((levels, starts[-1] + 1))
    effects[:, 0] = UNSEEN_LEVEL
    effects[target.levels, :-1] = np.hstack([table.effects for table in fit.tables.values()])

    # A row counts by how uncertain its level is, as it does in the curvature.
    impurity = 1 - (fit.shares**2).sum(axis=0) + 1e-9
    sums = np.zeros((len(features), patterns.cells.count))
    for at, values in enumerate(features.values()):
        sums[at] = np.bincount(patterns.cells.of_rows, target.weights * values) * impurity
    centres = _regress(cells, int(starts[-2]), int(starts[-1]), patterns.totals * impurity, sums)

    examples = {column: target.column(column)[patterns.examples] for column in neighbours_in(terms)}
    keys = [np.unique(_keys(examples, term, patterns.cells.count)) for term in terms]
    sds = [table.sd for table in fit.tables.values()]
    return OwnTables(terms, keys, sds, fit.effective, effects, list(features), centres)


def starting_tables(own: OwnTables, target: Target) -> dict[Term, Table]:
    """As a start for another fit on the same rows."""
    ends = np.cumsum([len(keys) for keys in own.keys])
    parts = np.split(own.effects[target.levels], ends, axis=1)
    return {
        term: Table(part, sd) for term, part, sd in zip(own.terms, parts, own.sds, strict=False)
    }


def _keys(columns: Columns, term: Term, rows: int) -> Integers:
    """(rows,) the term's codes as the digits of one number. Only its first may be a large code."""
    keys = np.zeros(rows, np.int64)
    for column in term:
        keys = keys * _CODES + columns[column]
    return keys


@lean_kernel
def _find(keys: Integers, wanted: Integers, start: int, unseen: int, out: Integers) -> None:
    for row in range(len(wanted)):
        low = 0
        left = len(keys)
        while left > 1:
            half = left // 2
            low += half * (keys[low + half] <= wanted[row])
            left -= half
        out[row] = start + low if keys[low] == wanted[row] else unseen


@kernel
def _regress(cells: Integers, small: int, count: int, weights: Floats, sums: Floats) -> Floats:
    """(features, count + 1) slopes on the cells, from the patterns' weights and weighted sums."""
    precisions = np.full(count, MOST_SD**-2)
    corner = np.zeros((small, small))
    side = np.zeros((count - small, small))
    diagonal = np.zeros(count - small)
    _arrow.factor(cells, weights, precisions, corner, side, diagonal)
    slopes = np.zeros((len(sums), count + 1))
    add_by_cell(cells, sums, slopes)
    for feature in range(len(sums)):
        _arrow.solve(corner, side, diagonal, slopes[feature])
    return slopes


@lean_kernel
def add_by_row(cells: Integers, effects: Floats, sums: Floats) -> None:
    """Add each row's effects to `sums`, which is (any, rows)."""
    add_effects(cells, effects, sums)
