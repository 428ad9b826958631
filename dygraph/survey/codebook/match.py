"""Find a codebook's names and labels in the data, and tell its edits from what we wrote.

An entry that says what we would have decided anyway is no instruction. So an unedited codebook
changes nothing: the data can still overrule an order that was only detected.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from dygraph.core.dataset import Order
from dygraph.core.origin import DESIGN_ROLES
from dygraph.core.spelling import fold, looks_numeric
from dygraph.core.types import Name
from dygraph.errors import caution, listing
from dygraph.survey.codebook.cells import Known, is_mangled, joined, split, tidied
from dygraph.survey.codebook.entries import Entry
from dygraph.survey.columns import MANY_VALUES, Column
from dygraph.survey.order.off_scale import is_off_scale

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+|inf)(?:e[-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER})(?:(?: to | ?- ?)({_NUMBER})| ?\+)")


def entries_by_column(
    entries: Sequence[Entry], names: Sequence[Name], groups: Mapping[Name, Sequence[Name]]
) -> dict[Name, Entry]:
    """A row that names a question holds for those of its parts that have no row."""
    every = [*names, *groups]
    known = Known(every)
    claims: dict[tuple[int, ...], list[Entry]] = defaultdict(list)
    for entry in entries:
        if not (places := known.find(entry.column)):
            fault = "the data have no such column" if entry.column else "it names no column"
            raise entry.refusal(fault, known.nearest(entry.column))
        claims[tuple(places)].append(entry)
    found = {every[position]: entry for position, entry in _settle_claims(claims, known).items()}
    by_part: dict[Name, Entry] = {}
    for name in found.keys() & groups.keys():
        entry = found.pop(name)
        if entry.role in DESIGN_ROLES:
            raise entry.refusal(f"a question of several columns cannot be the {entry.role}")
        by_part |= dict.fromkeys(groups[name], replace(entry, short=""))
    return by_part | found


def _settle_claims(claims: dict[tuple[int, ...], list[Entry]], known: Known) -> dict[int, Entry]:
    """A spreadsheet saves both 1.1 and 1.10 as 1.1. Such rows stand in the data's order."""
    settled: dict[int, Entry] = {}
    for places, rivals in sorted(claims.items(), key=lambda claim: len(claim[0])):
        if len(rivals) > 1 and len(places) == 1:
            places = tuple(sorted(known.resembling(rivals[0].column)))
        free = [position for position in places if position not in settled]
        if len(free) < len(rivals):
            first = settled.get(places[0], rivals[0])
            raise rivals[-1].refusal(f"row {first.row} is for the same column")
        if len(free) > len(rivals):
            choices = [known.texts[position] for position in free]
            raise rivals[0].refusal(f"it could be {listing(choices)}; type it after an apostrophe")
        if len(free) > 1:
            caution(
                f"codebook rows {listing(rival.row for rival in rivals)} name their columns "
                "alike, and are taken for "
                f"{listing(known.texts[position] for position in free)}, in that order"
            )
        settled |= zip(free, rivals, strict=True)
    return settled


def chosen_shorts(entries: Mapping[Name, Entry], ours: Mapping[Name, str]) -> dict[Name, str]:
    """The short names that differ from `ours`."""
    chosen = {
        name: entry.short
        for name, entry in entries.items()
        if entry.short and not _is_same_text(entry.short, ours[name])
    }
    owners = {str(name): name for name in ours}
    for name, short in chosen.items():
        owner = owners.setdefault(short, name)
        if owner != name:
            raise entries[name].refusal(f"the short name {short!r} already stands for {owner!r}")
    return chosen


def _is_same_text(cell: str, text: str) -> bool:
    """Case counts, as a user may want Age for age."""
    return cell.lstrip("'") == tidied(text).lstrip("'") or is_mangled(cell, text)


def _levels_named(cell: str, column: Column, known: Known) -> list[int]:
    """By its label, or by the code of a labelled value."""
    return known.find(cell) or column.matching([cell])


def missing_labels(entry: Entry, column: Column) -> tuple[Any, ...]:
    """A code that does not occur is no fault, since one list may be filled down many rows."""
    if not entry.missing or column.tick is not None or len(column.labels) > MANY_VALUES:
        return entry.missing
    known = Known(column.labels)
    places = {cell: _levels_named(cell, column, known) for cell in entry.missing}
    found = [column.labels[level] for levels in places.values() for level in levels]
    others = Known(label for label in column.labels if label not in found)
    for cell in (cell for cell, levels in places.items() if not levels):
        intended = _as_list(cell, column, known)
        if intended is None and not looks_numeric(cell):
            intended = others.nearest(cell, 0.8)
        if intended is not None:
            raise entry.refusal(f"the missing value {cell!r} is not in the data", intended)
    return tuple(found)


def _as_list(cell: str, column: Column, known: Known) -> str | None:
    """The cell with bars, if it joins levels with commas or semicolons."""
    items = [item.strip() for item in re.split("[,;]", cell)]
    if len(items) > 1 and any(_levels_named(item, column, known) for item in items):
        return joined(items)
    return None


def listed_bins(entry: Entry, column: Column) -> tuple[tuple[float, float], ...]:
    """The ends of each range, if the entry lists ranges such as "18 to 29" in place of labels."""
    spans = [_span(cell) for cell in entry.levels]
    if sum(span is not None for span in spans) < 2 or any(map(_span, column.non_numbers())):
        return ()
    known = Known(column.non_numbers())
    ranges = []
    for cell, span in zip(entry.levels, spans, strict=True):
        if span is None and re.fullmatch(_NUMBER, cell):
            ranges.append((float(cell), float(cell)))
        elif span is not None and span[0] <= span[1]:
            ranges.append(span)
        elif not known.find(cell):
            raise entry.refusal(f"{cell!r} is no range such as '18 to 29' or '60+'")
    for before, after in pairwise(sorted(ranges)):
        if after[0] < before[1]:
            raise entry.refusal(f"the bins that start at {before[0]:g} and {after[0]:g} overlap")
    cuts = sorted(high for _, high in ranges)[:-1]
    least = np.nanmin(column.numbers)
    most = np.nanmax(column.numbers)
    if not any(least <= cut < most for cut in cuts):
        raise entry.refusal(f"all its numbers, from {least:g} to {most:g}, are in one range")
    return tuple(ranges)


def _span(label: object) -> tuple[float, float] | None:
    found = _RANGE.fullmatch(fold(str(label)))
    return found and (float(found[1]), float(found[2] or "inf"))


def edited_order(entry: Entry, column: Column, detected: Order | None) -> Order | None:
    """The order that the entry asks for, which is `detected` unless the user changed it."""
    ours = list(detected.levels) if detected else column.labels
    unedited = list(map(tidied, entry.levels)) == list(map(tidied, split(joined(ours))))
    listed = ours if unedited or not entry.levels else _listed_labels(entry, column, ours)
    rearranged = listed != [label for label in ours if label in listed]
    if entry.ordered is False and len(column.labels) > 2:
        if rearranged and detected is None:
            caution(
                f"codebook row {entry.row} rearranges the levels of {listing([column.name])}, "
                "which stays unordered; to use that order, set ordered to yes"
            )
        return None
    wanted = bool(entry.ordered and detected is None)
    if len(listed) < 2 or not (wanted or rearranged or (detected and listed != ours)):
        return detected
    if not entry.levels and not column.listed:
        raise entry.refusal(f"list the levels from low to high, such as {joined(ours[:3])!r}")
    _question_scale(entry, column, listed, ours)
    return Order(tuple(listed), declared=True)


def _listed_labels(entry: Entry, column: Column, ours: Sequence[Any]) -> list[Any]:
    """A level that nobody chose may be listed, so long as no answer then lacks a place."""
    known = Known(column.labels)
    places = [_levels_named(cell, column, known) for cell in entry.levels]
    for cell, levels in zip(entry.levels, places, strict=True):
        if levels and places.count(levels) > len(levels):
            raise entry.refusal(f"the level {cell!r} is listed twice")
    listed = [
        column.labels[level]
        for level in dict.fromkeys(level for levels in places for level in levels)
    ]
    unlisted = [label for label in ours if label not in listed and not is_off_scale(label)]
    declined = Known(entry.missing)
    absent = [
        cell
        for cell, levels in zip(entry.levels, places, strict=True)
        if not levels and not declined.find(cell)
    ]
    if absent and (unlisted or not listed):
        intended = _as_list(absent[0], column, known) or _nearest_label(absent[0], unlisted)
        fault = f"the level {absent[0]!r} is not in the data, which have {listing(unlisted, 4)}"
        raise entry.refusal(fault, intended)
    return listed


def _nearest_label(cell: str, labels: Sequence[Any]) -> str | None:
    nearest = labels[0] if len(labels) == 1 else Known(labels).nearest(cell, 0.3)
    return None if nearest is None else joined([nearest])


def _question_scale(entry: Entry, column: Column, listed: list[Any], ours: Sequence[Any]) -> None:
    where = f"codebook row {entry.row} ({listing([column.name])})"
    if left := [label for label in ours if label not in listed and not is_off_scale(label)]:
        caution(
            f"{where} does not list {listing(left, 3)}: each stays a level, off the scale, unless "
            "it is listed under missing"
        )
    if ends := [label for label in (listed[0], listed[-1]) if is_off_scale(label)]:
        caution(
            f"{where} makes {listing(ends)} an end of the scale; take it out of levels to keep it "
            "off the scale"
        )
