"""Missing values: what becomes of them, and which filter questions explain them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, Dataset, complete_rows
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Codes, Flags, Floats, Name
from dygraph.errors import DygraphError, argument, listing, notify, option
from dygraph.survey.answers.encode import unused_label

_MOST_ROWS = 5_000  # they stand in a random order
_MOST_PATTERNS = 200  # of missing values; the questions behind one filter mostly share theirs
_FEWEST = 10  # people with an answer, and without one
_LEAST_EXPLAINED = 0.8  # of the missing values


def settle_missing(data: Dataset, rule: str) -> Dataset:
    # An empty column is set aside by the pipeline; it must not cost the others their rows.
    partial = [
        variable
        for variable, labels in enumerate(data.levels)
        if labels and MISSING in data.codes[variable]
    ]
    if rule == "error":
        incomplete = [
            name for name, row in zip(data.names, data.codes, strict=True) if MISSING in row
        ]
        if incomplete:
            raise DygraphError(
                f"values are missing in {listing(incomplete)}; "
                f"fill them in, or set {argument('missing')} to available, drop or level"
            )
    if rule == "level":
        levels = list(data.levels)
        for variable in partial:
            data.codes[variable][data.codes[variable] == MISSING] = len(levels[variable])
            levels[variable] += (unused_label("missing", levels[variable]),)
        names = tuple(data.names[variable] for variable in partial)
        return replace(data, levels=tuple(levels)).noting(missing_as_level=names)
    partial = [variable for variable in partial if len(data.levels[variable]) > 1]
    if rule == "drop" and partial:
        complete = complete_rows((data.codes[variable] for variable in partial), len(data.weights))
        if not complete.any():
            raise DygraphError(
                f"no row is complete, so {option('missing', 'drop')} leaves nothing; "
                f"use {option('missing', 'available')}"
            )
        dropped = float(data.people[~complete].sum())
        notify(f"{dropped:,.10g} of {data.people.sum():,.10g} rows are incomplete and dropped")
        return data.reweighted(data.weights * complete).noting(dropped=dropped)
    return data


def find_filters(data: Coded) -> dict[Name, Name]:
    """For each such question, a variable whose levels nearly all decide whether it is answered."""
    codes = data.codes[:, :_MOST_ROWS]
    people = data.people[:_MOST_ROWS].astype(np.float32)
    by_pattern: dict[bytes, list[int]] = {}
    for variable in np.flatnonzero(data.observed < 0.95 * data.total).tolist():
        blank = codes[variable] == MISSING
        if min(people @ blank, people @ ~blank) >= _FEWEST:
            by_pattern.setdefault(blank.tobytes(), []).append(variable)
    questions = list(by_pattern.values())[:_MOST_PATTERNS]
    if not questions:
        return {}
    firsts = [places[0] for places in questions]
    missing = (codes[firsts] == MISSING) * people  # (patterns, rows)
    unexplained = np.ones(len(questions), np.bool_)
    filters: dict[int, Name] = {}
    with serial_blas():
        for other, name in enumerate(data.names):
            fuller = unexplained & (data.observed[other] > data.observed[firsts])
            if fuller.any():
                found = fuller & _routes(codes[other], int(data.sizes[other]), missing, people)
                filters |= {
                    variable: name
                    for pattern in np.flatnonzero(found)
                    for variable in questions[pattern]
                }
                unexplained &= ~found
    return {data.names[variable]: filters[variable] for variable in sorted(filters)}


def _routes(codes: Codes, size: int, missing: Floats, people: Floats) -> Flags:
    """(patterns,) whether some levels hold most missing values, and the others most answers."""
    at_level = (codes == np.arange(size, dtype=np.uint8)[:, None]).astype(np.float32)
    blank = missing @ at_level.T  # (patterns, levels)
    answered = at_level @ people - blank
    lacking = missing.sum(axis=1)
    closed = blank > 20 * answered
    routed_past = (blank * closed).sum(axis=1)
    admitted = (answered * ~closed).sum(axis=1)
    explains_missing = routed_past > np.maximum(_LEAST_EXPLAINED * lacking, 3 * size)
    opens = 2 * admitted > (blank * ~closed).sum(axis=1)  # a third of those at open levels answer
    explains_answers = 2 * admitted > people.sum() - lacking
    return np.asarray(explains_missing & explains_answers & opens)
