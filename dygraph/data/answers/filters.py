"""Find the questions that were asked of only some people, and what chose those people."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.types import Flags, Name
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING

_MOST_ROWS = 5_000  # they stand in a random order
_MOST_PATTERNS = 200  # of gaps; the questions behind one filter mostly share theirs
_LEAST_EXPLAINED = 0.8  # of the gaps
_BITS = np.array([own.bit_count() for own in range(256)], np.uint8)


def find_filters(data: Coded) -> dict[Name, Name]:
    """For each such question, a variable whose levels nearly all decide whether it is answered."""
    by_pattern: dict[bytes, int | None] = {}
    filters = {}
    for at in np.flatnonzero(data.observed < 0.95 * data.total).tolist():
        gaps = data.codes[at, :_MOST_ROWS] == MISSING
        pattern = gaps.tobytes()
        if pattern not in by_pattern and len(by_pattern) < _MOST_PATTERNS:
            by_pattern[pattern] = _filter_of(data, at, gaps)
        if (found := by_pattern.get(pattern)) is not None:
            filters[data.names[at]] = data.names[found]
    return filters


def _filter_of(data: Coded, at: int, gaps: Flags) -> int | None:
    lacking = int(gaps.sum())
    if not 10 <= lacking <= len(gaps) - 10:
        return None
    for other in _with_answers_in(data, at, gaps):
        cells = data.codes[other, :_MOST_ROWS] * np.int64(2) + gaps
        answered, blank = np.bincount(cells, minlength=512).reshape(-1, 2)[:MISSING].T
        routed_past = blank[blank > 20 * answered].sum()
        if routed_past > max(_LEAST_EXPLAINED * lacking, 3 * data.sizes[other]):
            return other
    return None


def _with_answers_in(data: Coded, at: int, gaps: Flags) -> list[int]:
    """The variables that more people answered, among them most of those in the gaps."""
    fuller = np.flatnonzero(data.observed > data.observed[at])
    answered = np.packbits(data.codes[fuller, :_MOST_ROWS] != MISSING, axis=1)
    in_gaps = _BITS[answered & np.packbits(gaps)].sum(axis=1)
    return fuller[in_gaps > _LEAST_EXPLAINED * gaps.sum()].tolist()
