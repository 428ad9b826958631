"""Numeric codes: those that number labels, and those that stand for no answer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

_CODE = r"(?P<code>[-+]?\d{1,3})"
_USUAL_STRAY = re.compile(r"-\d+|9*[6-9]|(7|8)\1+|9+[05]")
_FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"[(\[]?{_CODE}[)\]]?(?P<text>)",  # 2
        rf"[(\[]?{_CODE}(?P<mark> ?[.:)\]] | ?= ?| ?[-.:)\]_] ?(?=[^\W\d]))(?P<text>.+)",  # 1. No
        rf"{_CODE} (?P<text>\D.*)",  # 1 Never
        rf"{_CODE} - (?P<text>.*\d\D+\d.*)",  # 1 - 18 to 24
        rf"(?P<text>.+?) ?(?P<mark>[(\[]|= ?){_CODE}[)\]]?",  # Never (1)
        rf"(?P<text>\D+?)(?: -)? {_CODE}",  # Never 1
    )
]


@dataclass(frozen=True)
class Numbered:
    """Labels that each have a code of their own, and what is left of them without it."""

    codes: list[int]
    texts: list[str]
    marked: bool  # whether punctuation sets the codes apart, so that they are no amounts

    @property
    def is_run(self) -> bool:
        """Whether the codes could be the points of one scale, of which some are unused."""
        return max(self.codes) - min(self.codes) < max(2 * len(self.codes), 11)


def split_codes(labels: Sequence[str]) -> Numbered | None:
    """Take apart "1 - Never", "2" and "Often (3)"; None unless all labels are like these."""
    parts = []
    for label in labels:
        found = next(filter(None, (form.fullmatch(label) for form in _FORMS)), None)
        if found is None:
            return None
        parts.append(found.groupdict())
    codes = [int(part["code"]) for part in parts]
    if not codes or len(set(codes)) < len(codes):
        return None
    marks = [part.get("mark") for part in parts if part["text"]]
    return Numbered(codes, [part["text"] for part in parts], bool(marks) and all(marks))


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
    if len(strays) > 4 or not all(_USUAL_STRAY.fullmatch(f"{c:.0f}") for c in strays):
        return []
    return strays
