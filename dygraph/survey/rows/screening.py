"""Count the straight-lined and the copied rows, and drop them on request."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph.core.dataset import Dataset
from dygraph.core.design import effective_weights
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Floats, Integers, Name
from dygraph.errors import argument, caution, listing, notify, option
from dygraph.survey.rows.copies import count_originals
from dygraph.survey.rows.lines import Line, find_lines
from dygraph.survey.rows.patterns import Patterns


def screen_rows(observed: Dataset, drop: bool) -> Dataset:
    """Lines come first, as they are equal rows too. A frequency table's counts are no copies."""
    people = observed.people.round(9)
    is_table = bool((people != 1).any())
    patterns = Patterns.of(observed, people if is_table else None)
    with serial_blas():  # or its threads would spin on, into the search
        lines = list(find_lines(observed, patterns))
        attentive = _without_lines(observed, patterns, people, lines)
        kept = attentive if is_table else _without_copies(observed, patterns, attentive)
    straight = float((people - attentive).sum())
    copies = float((attentive - kept).sum())
    grids = [set(line.items) for line in lines]
    longest = max(grids, key=len) if grids else set()
    grid = [name for name in observed.names if name in longest]
    _announce(float(people.sum()), straight, copies, grid, drop)
    if not drop or not (straight or copies):
        return observed
    return _with_people(observed, kept).noting(copies=copies, straight=straight)


def _without_lines(data: Dataset, patterns: Patterns, people: Floats, lines: list[Line]) -> Floats:
    """(rows,) the people who are left. Of each line, as many stay as may be genuine."""
    left = people.copy()
    for line in lines:
        rows = _in_fixed_order(data, patterns, line.rows)
        before = np.cumsum(left[rows]) - left[rows]
        left[rows] = np.clip(line.genuine - before, 0, left[rows])
    return left


def _without_copies(data: Dataset, patterns: Patterns, people: Floats) -> Floats:
    """`people` is 1 for each row that is still there, and 0 for the others."""
    if not people.all():
        patterns = Patterns.counted(patterns.keys, patterns.multipliers, people).occupied()
    originals = count_originals(data, patterns)
    copied = np.flatnonzero(originals < patterns.counts)
    if not len(copied):
        return people
    place = patterns.place_among(copied)
    rows = _in_fixed_order(data, patterns, np.flatnonzero((place >= 0) & (people > 0)))
    rank = np.arange(len(rows)) - np.searchsorted(place[rows], place[rows])
    left = people.copy()
    left[rows] = rank < originals[copied][place[rows]]
    return left


def _in_fixed_order(data: Dataset, patterns: Patterns, rows: Integers) -> Integers:
    """By pattern, and then by all else that is known, so that the file's order does not matter."""
    known = (
        *data.adjusted.values(),
        data.sampling_weights,
        data.strata,
        data.clusters,
        patterns.keys,
    )
    return rows[np.lexsort([key[rows] for key in known if key is not None])]


def _with_people(data: Dataset, people: Floats) -> Dataset:
    if data.sampling_weights is None:
        return data.reweighted(people)
    sampling_weights = effective_weights(data.sampling_weights, people)
    return replace(data, sampling_weights=sampling_weights).reweighted(people * sampling_weights)


def _announce(total: float, straight: float, copies: float, grid: list[Name], drop: bool) -> None:
    findings = []
    if straight:
        findings.append(
            f"{straight:,.10g} of {total:,.10g} rows are straight-lined, with one answer to all "
            f"of a grid such as {listing(grid, 3)}"
        )
    if copies:
        findings.append(f"{copies:,.10g} of {total:,.10g} rows are copies of other rows")
    for finding in findings:
        if drop:
            notify(f"{finding}; they are dropped, as {argument('screen')} asks")
        else:
            caution(
                f"{finding}; that is far more than the other rows make plausible, and can "
                f"give false edges. To drop them, pass {option('screen', True)}"
            )
