"""Find columns that were computed from others: recodes, totals and means."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigvalsh, solve_triangular

from dygraph._runtime.blas import serial_blas
from dygraph._runtime.types import Array, Name
from dygraph.data.observations import MISSING, Observations

_LEAST_MINORITY = 10  # people outside a recode's commonest level; fewer could agree by chance
_ROUNDING = 1e-3  # the share of a mean's variance that rounding it may leave unexplained
_MOST_ROWS = 20_000


def find_derived(data: Observations, numbers: dict[int, Array]) -> dict[Name, tuple[Name, ...]]:
    """Each derived column's sources. `numbers` hold the rows' values for binned variables."""
    sizes = np.array([len(own) for own in data.levels])
    if sizes.max() < 3:
        return {}
    found = _recodes(data, sizes)
    with serial_blas():  # or its threads would spin on, into the search
        found |= _totals(data, sizes, numbers, set(found))
    return {
        data.names[at]: tuple(data.names[own] for own in sources) for at, sources in found.items()
    }


def _recodes(data: Observations, sizes: Array) -> dict[int, list[int]]:
    """Variables that merge the levels of another."""
    found: dict[int, list[int]] = {}
    head = data.codes[:, :400]
    for source in sorted(
        np.flatnonzero(sizes > 2).tolist(), key=lambda at: (-sizes[at], str(data.names[at]))
    ):
        order = np.argsort(head[source], kind="stable")
        own, others = head[source, order], head[:, order]
        alike = (own[1:] == own[:-1]) & (own[1:] != MISSING)
        differs = (others[:, 1:] != others[:, :-1]) & (
            np.maximum(others[:, 1:], others[:, :-1]) != MISSING
        )
        for at in np.flatnonzero(
            (sizes > 1) & (sizes < sizes[source]) & ~(differs & alike).any(axis=1)
        ).tolist():
            if at not in found and source not in found and _is_function(data, at, source):
                found[at] = [source]
    return found


def _is_function(data: Observations, at: int, source: int) -> bool:
    table = np.zeros((MISSING + 1, MISSING + 1))
    np.add.at(table, (data.codes[source], data.codes[at]), data.people)
    both, size = table[:MISSING, :MISSING], len(data.levels[source])
    minority = both.sum() - both.sum(axis=0).max()
    # It must be known wherever the source is, unlike a follow-up question or its filter.
    together = both.sum() >= 0.9 * max(table[:MISSING].sum(), table[:, :MISSING].sum())
    return bool(
        together
        and (both > 0).sum(axis=1).max() == 1
        and minority >= _LEAST_MINORITY
        and both.sum() >= 4 * size
    )


def _totals(
    data: Observations, sizes: Array, numbers: dict[int, Array], recodes: set[int]
) -> dict[int, list[int]]:
    """Variables that are linear in two or more with fewer values."""
    fineness = np.where(np.isin(np.arange(len(sizes)), list(numbers)), MISSING, sizes)
    usable = [
        at
        for at in range(len(sizes))
        if sizes[at] > 1 and data.names[at] in data.orders and at not in recodes
    ]
    if len(usable) < 3 or fineness[usable].max() == fineness[usable].min():
        return {}
    values = {
        at: numbers[at][:_MOST_ROWS] if at in numbers else _scale_values(data, at) for at in usable
    }
    complete = np.ones(len(values[usable[0]]), np.bool_)
    kept: list[int] = []
    for at in sorted(usable, key=lambda at: (np.isnan(values[at]).sum(), str(data.names[at]))):
        left = complete & ~np.isnan(values[at])
        if left.sum() >= len(kept) + 30:
            complete = left
            kept.append(at)
    kept = sorted(
        (at for at in kept if np.ptp(values[at][complete])),
        key=lambda at: (fineness[at], str(data.names[at])),
    )
    if len(kept) < 3:
        return {}
    correlation = np.corrcoef([values[at][complete] for at in kept])
    if eigvalsh(correlation)[0] > _ROUNDING:  # no column comes that close to the others
        return {}
    found, factor = {}, np.zeros_like(correlation)
    basis: list[int] = []
    for place, at in enumerate(kept):  # a Cholesky factor, which skips the dependent columns
        lower = factor[: len(basis), : len(basis)]
        row = (
            solve_triangular(lower, correlation[basis, place], lower=True, check_finite=False)
            if basis
            else np.empty(0)
        )
        if (left_over := 1 - row @ row) > _ROUNDING:
            factor[len(basis), : len(basis) + 1] = np.r_[row, np.sqrt(left_over)]
            basis.append(place)
            continue
        slopes = np.abs(solve_triangular(lower, row, lower=True, trans="T"))
        sources = [kept[basis[own]] for own in np.flatnonzero(slopes > 0.1 * slopes.max())]
        if len(sources) > 1 and fineness[sources].max() < fineness[at]:
            found[at] = sources
    return found


def _scale_values(data: Observations, at: int) -> Array:
    """Numbers as they are, and labels by their rank."""
    scale, values = data.orders[data.names[at]].levels, np.full(MISSING + 1, np.nan)
    numeric = all(isinstance(label, int | float) for label in scale)
    for rank, label in enumerate(scale):
        if label in data.levels[at]:
            values[data.levels[at].index(label)] = label if numeric else rank
    return values[data.codes[at, :_MOST_ROWS]]
