"""How a figure marks the variables of each group or community."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from dygraph.core.types import Name

# All light enough for black text. The first five follow Paul Tol's light scheme. Each of the others
# is the farthest in CIELAB from white and from those before it, the first ten also as a deuteranope
# sees them.
TINTS = (
    *("#8FD8FF", "#EEDD88", "#FFAABB", "#44BB99", "#EE8866", "#9988FF", "#DD66BB", "#DD9911"),
    *("#44FFAA", "#77AA22", "#999988", "#0099EE", "#FF5577", "#AA99CC", "#00FFFF", "#11AA55"),
    *("#88AA66", "#AAEE88", "#FFCCAA", "#00AABB", "#BBEECC", "#EEAAFF", "#AA9933", "#DDEE66"),
)
_PER_OUTLINE = 10
_OUTLINES = ((0.7, ()), (1.8, ()), (1.3, (3.0, 2.0)), (1.6, (1.0, 1.5)), (2.0, (6.0, 1.5)))


class Mark(NamedTuple):
    colour: str
    outline: float = 0.7  # its width in points
    dashes: tuple[float, ...] = ()  # lengths on and off, in units of that width


PLAIN = Mark("#FFFFFF")


def nth_mark(number: int) -> Mark:
    """From 0. The outline changes after every ten, as colours alone cannot tell more apart."""
    outline, dashes = _OUTLINES[number // _PER_OUTLINE % len(_OUTLINES)]
    return Mark(TINTS[number % len(TINTS)], outline, dashes)


def group_marks(groups: Mapping[Name, str | None]) -> dict[str, Mark]:
    """For each of the user's groups, in alphabetical order."""
    named = sorted({group for group in groups.values() if group is not None})
    return {group: nth_mark(number) for number, group in enumerate(named)}


def community_marks(communities: Mapping[Name, int]) -> dict[Name, Mark]:
    """For each variable. One that is alone stays plain."""
    members = Counter(communities.values())
    return {
        name: nth_mark(number - 1) if members[number] > 1 else PLAIN
        for name, number in communities.items()
    }
