"""Where a label may stand on a scale, and the order that follows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

Ranking = tuple[int, ...]  # positions of labels, from low to high


class Span(NamedTuple):
    """The places that a label may mean. A vague word has a wide span."""

    low: float
    high: float

    def mirrored(self) -> Span:
        return Span(-self.high, -self.low)

    def plus(self, other: Span) -> Span:
        return Span(self.low + other.low, self.high + other.high)

    def overlaps(self, other: Span) -> bool:
        return self.low <= other.high and other.low <= self.high


def point(value: float) -> Span:
    return Span(value, value)


def hull(spans: Iterable[Span]) -> Span:
    """The narrowest span that holds them all."""
    lows, highs = zip(*spans, strict=True)
    return Span(min(lows), max(highs))


def ranking(spans: Sequence[Span]) -> Ranking | None:
    """The order of the spans, or None if any two overlap."""
    order = sorted(range(len(spans)), key=spans.__getitem__)
    if any(spans[low].overlaps(spans[high]) for low, high in pairwise(order)):
        return None
    return tuple(order)


def agreed(rankings: Iterable[Ranking | None]) -> Ranking | None:
    """The order that all readings give, of those that give any."""
    found = set(rankings) - {None}
    return found.pop() if len(found) == 1 else None
