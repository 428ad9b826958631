"""Find columns that were computed from others: recodes, totals, means and scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from scipy.linalg import lapack, solve_triangular

from dygraph.core.dataset import MISSING, Dataset, level_counts
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Codes, Flags, Floats, Integers, Name
from dygraph.survey.columns import Column
from dygraph.survey.roles.scores import find_scores
from dygraph.survey.rows.patterns import rows_of_sample

_LEAST_MINORITY = 10  # people outside a recode's commonest level; fewer could agree by chance
_TOGETHER = 0.9  # a recode is known wherever its source is, unlike a follow-up question
_ROUNDING = 1e-3  # the share of a mean's variance that rounding it may leave unexplained
_MOST_PEOPLE = 20_000
_FIRST_ROWS = 400  # these only spare work: what passes is then tested on all rows
_FIRST_PAIRS = 24

Sources = dict[int, list[int]]  # of each derived variable, by position


def find_derived(
    data: Dataset, numbers: Mapping[int, Floats], columns: Sequence[Column]
) -> dict[Name, tuple[Name, ...]]:
    """Each derived column's sources. `numbers` hold the rows' values for binned variables."""
    none_boxes = {
        column.name: column.computed_from
        for column in columns
        if column.computed_from and set(column.computed_from) <= set(data.names)
    }
    sizes = np.array([len(labels) for labels in data.levels])
    if sizes.max() < 3:
        return none_boxes
    found = _recodes(data, sizes)
    with serial_blas():  # or its threads would spin on, into the search
        found |= _totals(data, sizes, numbers, set(found))
        found |= find_scores(data, set(found))
    return none_boxes | {
        data.names[variable]: tuple(data.names[source] for source in sources)
        for variable, sources in found.items()
    }


def _recodes(data: Dataset, sizes: Integers) -> Sources:
    """Variables that merge the levels of another."""
    people = data.people

    @cache
    def margin(variable: int) -> tuple[float, float]:
        """The people who answered, and those of them outside the commonest level."""
        counts = level_counts(data.codes[variable], people, sizes[variable])
        return counts.sum(), counts.sum() - counts.max()

    head = np.ascontiguousarray(data.codes[:, :_FIRST_ROWS].T)
    found: Sources = {}
    finest_first = sorted(
        range(len(sizes)), key=lambda variable: (-sizes[variable], str(data.names[variable]))
    )
    for source in finest_first:
        coarser = (sizes > 1) & (sizes < sizes[source])
        if source in found or not coarser.any():
            continue
        for variable in _follow_in_first_rows(head, source, coarser):
            answered, minority = margin(variable)
            fewer, more = sorted((answered, margin(source)[0]))
            possible = minority >= _LEAST_MINORITY and fewer >= _TOGETHER * more
            if variable not in found and possible and _is_function(data, variable, source, more):
                found[variable] = [source]
    return found


def _follow_in_first_rows(head: Codes, source: int, among: Flags) -> list[int]:
    """The variables that never differ between neighbouring rows with one value of the source.

    `head` is (rows, variables). Most variables are ruled out by the first few pairs of rows.
    """
    followers = np.flatnonzero(among)
    order = np.argsort(head[:, source], kind="stable")
    source_codes = head[order, source]
    pairs = np.flatnonzero((source_codes[1:] == source_codes[:-1]) & (source_codes[1:] != MISSING))
    for some in (pairs[:_FIRST_PAIRS], pairs[_FIRST_PAIRS:]):
        upper = head[order[some]].take(followers, axis=1)
        lower = head[order[some + 1]].take(followers, axis=1)
        differs = (upper != lower) & (np.maximum(upper, lower) != MISSING)
        followers = followers[~differs.any(axis=0)]
    return followers.tolist()


def _is_function(data: Dataset, variable: int, source: int, answered: float) -> bool:
    """`answered` is the larger of the two variables' numbers of answers."""
    known = np.maximum(data.codes[source], data.codes[variable]) != MISSING
    table = np.zeros((len(data.levels[source]), len(data.levels[variable])))
    np.add.at(table, (data.codes[source, known], data.codes[variable, known]), data.people[known])
    total = table.sum()
    return bool(
        total >= max(_TOGETHER * answered, 4 * len(table))
        and (table > 0).sum(axis=1).max() == 1
        and total - table.sum(axis=0).max() >= _LEAST_MINORITY
    )


def _totals(
    data: Dataset, sizes: Integers, numbers: Mapping[int, Floats], recodes: set[int]
) -> Sources:
    """Variables that are linear in two or more with fewer values."""
    fineness = np.where(np.isin(np.arange(len(sizes)), list(numbers)), MISSING, sizes)
    usable = [
        variable
        for variable in range(len(sizes))
        if sizes[variable] > 1 and data.names[variable] in data.orders and variable not in recodes
    ]
    if len(usable) < 3 or fineness[usable].max() == fineness[usable].min():
        return {}
    sampled = rows_of_sample(data, _MOST_PEOPLE)
    rows = slice(None) if sampled is None else sampled
    values = {
        variable: numbers[variable][rows]
        if variable in numbers
        else _scale_values(data, variable)[data.codes[variable, rows]]
        for variable in usable
    }
    complete = _on_complete_rows(data, values)
    kept = sorted(complete, key=lambda variable: (fineness[variable], str(data.names[variable])))
    if len(kept) < 3:
        return {}
    found = {}
    for place, earlier in _dependencies(
        np.corrcoef([complete[variable] for variable in kept])
    ).items():
        sources = [kept[index] for index in earlier]
        if len(sources) > 1 and fineness[sources].max() < fineness[kept[place]]:
            found[kept[place]] = sources
    return found


def _on_complete_rows(data: Dataset, values: dict[int, Floats]) -> dict[int, Floats]:
    """As many variables as leave 30 rows more than their number, on the rows complete for them."""
    complete = np.ones(len(next(iter(values.values()))), np.bool_)
    kept: list[int] = []
    for variable in sorted(
        values, key=lambda variable: (np.isnan(values[variable]).sum(), str(data.names[variable]))
    ):
        left = complete & ~np.isnan(values[variable])
        if left.sum() >= len(kept) + 30:
            complete = left
            kept.append(variable)
    return {
        variable: values[variable][complete]
        for variable in kept
        if np.ptp(values[variable][complete])
    }


def _dependencies(correlation: Floats) -> Sources:
    """Each variable that is linear in earlier ones, and those of them that matter.

    The square of a Cholesky factor's diagonal is the variance that the earlier variables leave.
    LAPACK's factor holds up to the first variable with none left. From there it is continued row
    by row, without the dependent variables.
    """
    factor, failed_at = lapack.dpotrf(correlation, lower=True)
    left = np.diag(factor)[: failed_at - 1 if failed_at else None] ** 2
    first = int(np.argmax(np.r_[left, 0] <= _ROUNDING))
    basis = list(range(first))
    found = {}
    for place in range(first, len(correlation)):
        size = len(basis)
        lower = factor[:size, :size]
        row = solve_triangular(lower, correlation[basis, place], lower=True, check_finite=False)
        unexplained = 1 - row @ row
        if unexplained > _ROUNDING:
            factor[size, : size + 1] = np.r_[row, np.sqrt(unexplained)]
            basis.append(place)
        else:
            slopes = np.abs(solve_triangular(lower, row, lower=True, trans="T", check_finite=False))
            found[place] = [basis[index] for index in np.flatnonzero(slopes > 0.1 * slopes.max())]
    return found


def _scale_values(data: Dataset, variable: int) -> Floats:
    """(256,) each code's number, or its label's rank."""
    scale = data.orders[data.names[variable]].levels
    numeric = all(isinstance(label, int | float) for label in scale)
    values = np.full(MISSING + 1, np.nan)
    for rank, label in enumerate(scale):
        if label in data.levels[variable]:
            values[data.levels[variable].index(label)] = label if numeric else rank
    return values
