"""Recognize answers that stand on no scale: "don't know", "other", and codes such as 99."""

from __future__ import annotations

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from dygraph.core.limits import SCALE_POINTS
from dygraph.core.spelling import fold
from dygraph.core.types import Floats, Name
from dygraph.survey.columns import Column
from dygraph.survey.order.lexicon import ASIDE, LANGUAGES, entries, tokens, word_lists

_PLACEHOLDER = re.compile(r"\(*missing\)*|#?n/?a|nan|null|<na>|[-.?*]+")

_USUAL_STRAY = re.compile(r"-\d+|9*[6-9]|(7|8)\1+|9+[05]")
_MOST_STRAYS = 4
_LEAST_BEYOND = 10  # answers past a gap; with fewer, the gap may be chance


def is_off_scale(label: object) -> bool:
    """Whether a label declines to answer, as "Don't know" does, or is "Other"."""
    return isinstance(label, str) and (_is_listed("declined", label) or is_other(label))


def is_other(label: object) -> bool:
    return isinstance(label, str) and _is_listed("other", label)


def may_be_on_scale(label: object, others: Sequence[object]) -> bool:
    """Whether an answer that is usually off the scale is in its words: "unsure" by "very sure"."""
    text = " ".join(tokens(str(label)))
    roots = {word[:4] for other in others for word in tokens(str(other)) if len(word) > 3}
    shared = any(root in text for root in roots)
    return _is_listed("doubtful", str(label)) and (shared or text == "declined")


@functools.lru_cache(maxsize=8192)
def _is_listed(name: str, label: str) -> bool:
    """Whether a label, less its code, is in this list of any language, or joins such labels."""
    text = re.sub(r"^[(\[]?-?\d+[)\]]? ?[-.:=]? (?=\D)| \(-?\d+\)$", "", fold(label))
    if name == "declined" and _PLACEHOLDER.fullmatch(text):
        return True
    whole, starts = _listed(name)
    for wording in (text, ASIDE.sub("", text)):
        line = _line(wording)
        if line in whole or f"{line} ".startswith(starts):
            return True
    parts = re.split(r" ?/ ?|, | or | - ", text)
    return len(parts) > 1 and all(_is_listed(name, part) for part in parts)


@functools.cache
def _listed(name: str) -> tuple[frozenset[str], tuple[str, ...]]:
    """The whole labels, and the beginnings, which the lists mark with a star."""
    listed = [entry for language in LANGUAGES for entry in entries(word_lists(language)[name])]
    starts = tuple(f"{_line(entry)} " for entry in listed if entry.endswith("*"))
    return frozenset(map(_line, listed)), starts


def _line(text: str) -> str:
    return " ".join(token for token in tokens(text) if token[0].isalnum())


def stray_codes(codes: Sequence[float]) -> list[float]:
    """Codes such as -1 or 99 that stand apart from a run of whole numbers."""
    if any(code % 1 for code in codes):
        return []
    ordered = sorted(codes)
    if not ordered or (ordered[0] >= 0 and ordered[-1] - ordered[0] <= len(ordered)):
        return []  # one run, as most scales are
    runs = [[ordered[0]]]
    for low, high in pairwise(ordered):
        # Negative codes belong to a scale that reaches about as far below zero as above.
        lopsided = low < 0 <= high and ordered[-1] > -runs[-1][0] * (2 if high == 0 else 1)
        if lopsided or high - low > max(2, len(ordered) / 5):
            runs.append([])
        runs[-1].append(high)
    scale = max(runs, key=lambda run: (len(run), run[0] >= 0, -run[0]))
    strays = [code for code in ordered if code not in scale]
    if len(scale) < 2 or len(scale) < 0.8 * (scale[-1] - scale[0] + 1):
        return []
    if len(strays) > _MOST_STRAYS or not all(_USUAL_STRAY.fullmatch(f"{c:.0f}") for c in strays):
        return []
    return strays


def shared_strays(columns: Sequence[Column]) -> dict[Name, frozenset[float]]:
    """Codes beyond a gap at the top of a scale, such as 7 and 9 beside 1 to 5.

    One unused code could be chance. It is not, if the items that share the scale all leave it out,
    and many people between them give a code beyond it.
    """
    items: dict[tuple[float, float], list[Column]] = defaultdict(list)
    for column in columns:
        is_coded = column.numeric and column.ranks is None and not column.declared
        if is_coded and 2 < len(column.labels) <= SCALE_POINTS + _MOST_STRAYS:
            items[_first_run(column.numbers)].append(column)
    found: dict[Name, frozenset[float]] = {}
    for (low, high), sharing in items.items():
        people: Counter[float] = Counter()
        for column in sharing:
            people.update(dict(zip(column.numbers.tolist(), column.level_counts(), strict=True)))
        strays = frozenset(code for code in people if code > high)
        beyond = sum(people[code] for code in strays)
        are_usual = all(_USUAL_STRAY.fullmatch(f"{code:g}") for code in strays)
        is_scale = low in (0, 1) and high - low >= (2 if are_usual else 3)
        is_apart = len(strays) <= _MOST_STRAYS and _LEAST_BEYOND <= beyond < people.total() / 5
        if is_scale and is_apart and (are_usual or len(sharing) > 2):
            found |= {column.name: strays for column in sharing}
    return found


def _first_run(numbers: Floats) -> tuple[float, float]:
    """The ends of the lowest run of consecutive codes that are not negative."""
    codes = set(numbers[numbers >= 0].tolist())
    low = high = min(codes, default=-1.0)
    while high + 1 in codes:
        high += 1
    return low, high
