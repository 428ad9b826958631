"""One side of a table of counts: the labels down its left, or those across its top.

Both sides follow the same conventions. A label is left blank where it would repeat, and margins
stand among the cells. Margins are known by their sums, so their wording may be in any language.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from dygraph.core.spelling import fold, is_total
from dygraph.core.types import Flags, Floats

Labels = tuple[str, ...]  # of one row or column, from the outermost variable inwards

_DEEPEST_NESTING = 6
_LEAST_PROOF = 4  # cells that must add up, before a level with any other name is a margin


@dataclass(frozen=True)
class Axis:
    names: Labels  # of its variables; "" if the table gives none
    entries: list[Labels]

    @property
    def sizes(self) -> list[int]:
        """The number of levels of each variable."""
        return [len(set(labels)) for labels in zip(*self.entries, strict=True)]

    @property
    def is_distinct(self) -> bool:
        return len(set(self.entries)) == len(self.entries)

    @property
    def share_filled(self) -> float:
        """The share of all combinations of levels that have an entry."""
        return len(self.entries) / math.prod(self.sizes)

    def keeping(self, kept: Flags) -> Axis:
        return replace(self, entries=[self.entries[entry] for entry in np.flatnonzero(kept)])


def with_repeats_filled(axis: Axis) -> Axis:
    """Leading blanks take the labels of the entry before.

    If that would make two entries alike, the blanks are missing values, and they stay.
    """
    entries: list[Labels] = []
    for labels in axis.entries:
        first = next((place for place, label in enumerate(labels) if label), 0)
        entries.append(entries[-1][:first] + labels[first:] if entries else labels)
    filled = replace(axis, entries=entries)
    labelled = [labels for labels in entries if labels[-1]]
    return filled if len(set(labelled)) == len(labelled) else axis


def without_captions(axis: Axis) -> Axis:
    """A variable of one level is the name of the next, as SPSS writes it. Blank ones go too."""
    names = list(axis.names)
    kept = []
    for place, size in enumerate(axis.sizes):
        is_last = place + 1 == len(names)
        label = axis.entries[0][place]
        if size > 1 or (label and (is_last or names[place])):
            kept.append(place)
        elif not is_last:
            names[place + 1] = names[place + 1] or label
    entries = [tuple(labels[place] for place in kept) for labels in axis.entries]
    return Axis(tuple(names[place] for place in kept), entries)


def says_total(label: str) -> bool:
    return bool(re.search(r"(^| )totals?$", fold(label)))


def margins(axis: Axis, counts: Floats) -> Flags:
    """(entries,) which are totals of others. `counts` is (entries, cells of the other side)."""
    is_short = np.array([not labels[-1] for labels in axis.entries])
    found = np.zeros(len(counts), np.bool_)
    for entry in np.flatnonzero(is_short).tolist():
        found[entry] = _is_subtotal(axis.entries[entry], counts, entry, ~is_short)
    for variable in range(len(axis.names)):
        found |= _margin_of(variable, axis, counts, ~found)
    return found


def _is_subtotal(labels: Labels, counts: Floats, entry: int, is_cell: Flags) -> bool:
    """Whether an entry that lacks its inner labels sums the cells just before or after it."""
    if not counts[entry].any():  # a heading within the table
        return True
    before = counts[:entry][is_cell[:entry]][::-1]
    after = counts[entry:][is_cell[entry:]]
    is_named = any(map(says_total, labels))
    return any(
        _add_up(run.cumsum(axis=0), counts[entry], len(run) * is_named).all(axis=1).any()
        for run in (before, after)
    )


def _margin_of(variable: int, axis: Axis, counts: Floats, among: Flags) -> Flags:
    """(entries,) those at the variable's last or first level, if it is the sum of the others."""
    labels = [entry[variable] for entry in axis.entries]
    levels = list(dict.fromkeys(labels[entry] for entry in np.flatnonzero(among)))
    for level in (levels[-1], levels[0]) if len(levels) > 2 else ():
        is_margin = among & np.array([label == level for label in labels])
        sums: dict[Labels, Floats] = defaultdict(lambda: np.zeros(counts.shape[1]))
        others = [entry[:variable] + entry[variable + 1 :] for entry in axis.entries]
        for entry in np.flatnonzero(among & ~is_margin):
            sums[others[entry]] += counts[entry]
        expected = np.array([sums[others[entry]] for entry in np.flatnonzero(is_margin)])
        rounded = len(levels) * says_total(level)
        is_named = is_total(level) or says_total(level)
        is_proof = is_named or np.count_nonzero(expected) >= _LEAST_PROOF or expected.min() > 20
        if is_proof and _add_up(expected, counts[is_margin], rounded).all():
            return is_margin
    return np.zeros_like(among)


def _add_up(sums: Floats, totals: Floats, rounded: int) -> Flags:
    """Weighted counts are rounded one by one, so a total of `rounded` terms may be a little off."""
    slack = np.minimum(rounded / 2, 0.02 * totals)
    return np.asarray(np.abs(sums - totals) <= slack + 1e-9 * totals)


def unfolded(axis: Axis, counts: Floats) -> tuple[Axis, Flags] | None:
    """The variables of a single column in which each heading stands above its parts.

    This is a spreadsheet's compact form. A heading holds the total of its parts, or no counts.
    Also gives (entries,) which are cells.
    """
    labels = [entry[0] for entry in axis.entries]
    for depth in range(_DEEPEST_NESTING, 1, -1):
        depths = _depths_by_sums(counts, depth) or _depths_by_blanks(counts, depth)
        if depths is None:
            continue
        path = [""] * depth
        entries = []
        for label, place in zip(labels, depths, strict=True):
            path[place] = label
            if place == depth - 1:
                entries.append(tuple(path))
        return Axis(("",) * depth, entries), np.array(depths) == depth - 1
    return None


def _depths_by_sums(counts: Floats, depth: int) -> list[int] | None:
    """How deep each entry stands, if every heading is followed by parts that add up to it."""
    depths = []
    lacking: list[Floats] = []  # what each open heading still needs from its parts
    for row in counts:
        depths.append(len(lacking))
        if len(lacking) < depth - 1:
            lacking.append(row.copy())
            continue
        lacking = [rest - row for rest in lacking]
        if min(rest.min() for rest in lacking) < -1e-6:
            return None
        while lacking and np.allclose(lacking[-1], 0, atol=1e-6):
            lacking.pop()
    return None if lacking else depths


def _depths_by_blanks(counts: Floats, depth: int) -> list[int] | None:
    """Likewise if headings have no counts: the last of a run of them is the innermost."""
    depths = []
    place = depth - 1
    for row in counts[::-1]:
        place = depth - 1 if row.any() else place - 1
        depths.append(place)
    return depths[::-1] if min(depths) == depths[-1] == 0 else None
