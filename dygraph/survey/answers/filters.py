"""Find the questions that were asked of only some people, and what chose those people."""

from __future__ import annotations

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Codes, Flags, Floats, Name

_MOST_ROWS = 5_000  # they stand in a random order
_MOST_PATTERNS = 200  # of missing values; the questions behind one filter mostly share theirs
_FEWEST = 10  # people with an answer, and without one
_LEAST_EXPLAINED = 0.8  # of the missing values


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
