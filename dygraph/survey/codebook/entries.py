"""A codebook's rows: written from what was decided, and read back as entries.

An entry is checked here as far as it can be without the data; match.py does the rest.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dygraph.core.dataset import Dataset, Order
from dygraph.core.names import column_shorts
from dygraph.core.origin import DESIGN_ROLES, ROLES
from dygraph.core.spelling import fold
from dygraph.core.types import Name
from dygraph.errors import DygraphError, listing
from dygraph.survey.codebook.cells import Known, joined, split, tidied, unguarded

HEADINGS = ("column", "short", "role", "ordered", "levels", "missing", "group")
ALWAYS = "always"  # under "ordered": as "yes", and the data cannot overrule it

_ROLES = {role: role for role in ROLES} | {
    "weight": "weights",
    "count": "counts",
    "cluster": "clusters",
    "stratum": "strata",
}
_YES = (
    ALWAYS,
    "yes",
    "y",
    "true",
    "1",
    "ja",
    "oui",
    "s\u00ed",
    "si",
    "sim",
    "wahr",
    "vrai",
    "verdadero",
)
_NO = ("no", "n", "false", "0", "nein", "nee", "non", "n\u00e3o", "falsch", "faux", "falso")
_SYNONYMS = {  # offered, but not taken on trust
    "set aside": ("exclude", "excluded", "ignore", "drop", "omit", "skip", "unused", "remove"),
    "variable": ("include", "keep", "use", "item"),
    "clusters": ("psu",),
    "yes": ("ordered", "ordinal"),
    ALWAYS: ("force", "forced", "fixed", "keep", "insist", "yes!"),
    "no": ("unordered", "nominal"),
}
# What a spreadsheet shows for a broken formula, and the reader's mark for one never calculated.
_FORMULA = re.compile(r"#(NAME\?|VALUE!|REF!|DIV/0!|ERROR!|WERT!|NOM ?\?)|Err:5\d\d|\x00.*")

_LONGEST_CELL = 32_000  # Excel cuts a cell at 32,767 characters


@dataclass(frozen=True)
class Entry:
    """One row. A blank cell leaves its matter to be decided as if there were no codebook."""

    row: int  # as a spreadsheet numbers it
    column: str
    short: str = ""
    role: str | None = None
    ordered: bool | None = None
    insists: bool = False  # on the order, whatever the data say
    levels: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    group: str = ""

    def refusal(self, fault: str, intended: str | None = None) -> DygraphError:
        guess = "" if intended is None else f"; did you mean {intended!r}?"
        return DygraphError(f"codebook row {self.row} ({listing([self.column])}): {fault}{guess}")


@dataclass(frozen=True)
class Codebook:
    entries: tuple[Entry, ...]
    source: str | dict[str, tuple[str, ...]]  # a path, or a data frame's cells by heading


def header_row(cells: Sequence[Sequence[str]]) -> int | None:
    return next(
        (number for number, row in enumerate(cells) if "column" in map(_heading, row)), None
    )


def parse_entries(cells: Sequence[Sequence[str]]) -> tuple[Entry, ...]:
    """From the rows of a sheet, which may have a title, blank rows and columns of the user's."""
    top = header_row(cells)
    if top is None:
        raise DygraphError(
            f"the codebook has no heading 'column'; its first row holds "
            f"{listing(next(iter(cells), ()), 4) or 'nothing'}. dygraph inspect writes a codebook"
        )
    header = list(map(_heading, cells[top]))
    places = _places(header)
    entries = []
    for number, row in enumerate(cells[top + 1 :], top + 2):
        texts = {
            heading: row[position] for heading, position in places.items() if position < len(row)
        }
        if not any(map(str.strip, texts.values())) or list(map(_heading, row)) == header:
            continue
        entries.append(_entry(number, texts))
        if excess := [cell for cell in row[len(header) :] if cell.strip()]:
            raise entries[-1].refusal(
                f"{listing(excess, 3)} is under no heading; put a cell with a comma in quotes"
            )
    _refuse_shared_roles(entries)
    return tuple(entries)


def _heading(cell: str) -> str:
    return fold(cell).lstrip("'").rstrip(".:")


def _places(header: list[str]) -> dict[str, int]:
    lacking = Known(heading for heading in HEADINGS if heading not in header)
    for heading in header:
        if heading in HEADINGS and header.count(heading) > 1:
            raise DygraphError(f"the codebook has the heading {heading!r} twice")
        if heading not in HEADINGS and (intended := lacking.nearest(heading, 0.75)):
            raise DygraphError(
                f"the codebook has an unknown heading, {heading!r}; did you mean {intended!r}?"
            )
    return {heading: header.index(heading) for heading in HEADINGS if heading in header}


def _entry(number: int, cells: dict[str, str]) -> Entry:
    texts = {heading: unguarded(cells.get(heading, "").lstrip()) for heading in HEADINGS}
    place = Entry(number, texts["column"])
    for heading, text in texts.items():
        if _FORMULA.fullmatch(text.strip()):
            raise place.refusal(
                f"the spreadsheet took {heading} for a formula; type it again after an apostrophe"
            )
    return Entry(
        row=number,
        column=texts["column"],
        short=tidied(texts["short"]),
        role=_role(place, texts["role"]),
        ordered=_ordered(place, texts["ordered"]),
        insists=_heading(texts["ordered"]) == ALWAYS,
        levels=split(texts["levels"]),
        missing=split(texts["missing"]),
        group=tidied(texts["group"]),
    )


def _role(place: Entry, cell: str) -> str | None:
    word = re.sub(r"[-_]", " ", _heading(cell))
    if word and word not in _ROLES:
        fault = f"role must be one of {listing(ROLES)}, not {cell!r}"
        raise place.refusal(fault, _intended(word, ROLES))
    return _ROLES.get(word)


def _ordered(place: Entry, cell: str) -> bool | None:
    word = _heading(cell)
    if word and word not in _YES + _NO:
        fault = f"ordered must be yes, no or {ALWAYS}, not {cell!r}"
        raise place.refusal(fault, _intended(word, ("yes", "no", ALWAYS)))
    return word in _YES if word else None


def _intended(word: str, choices: Sequence[str]) -> str | None:
    meant = (choice for choice in choices if word in _SYNONYMS.get(choice, ()))
    return next(meant, None) or Known(choices).nearest(word)


def _refuse_shared_roles(entries: Sequence[Entry]) -> None:
    for role in DESIGN_ROLES:
        holders = [entry for entry in entries if entry.role == role]
        if len(holders) > 1 and role != "counts":  # a table may have several columns of them
            raise holders[1].refusal(
                f"only one column can be the {role}, and row {holders[0].row} is already"
            )


def codebook_table(data: Dataset) -> pd.DataFrame:
    """A row for each column, under `HEADINGS`. Every cell is text."""
    origin = data.origin
    shorts = column_shorts(origin, data.names)
    levels = dict(zip(data.names, data.levels, strict=True))
    rows = []
    for name in origin.columns:
        row = dict.fromkeys(HEADINGS, "")
        row["column"] = str(name)
        row["short"] = shorts[name]
        row["role"] = origin.roles[name].role
        row["missing"] = joined(origin.missing.get(name, ()))
        row["group"] = origin.topics.get(name, "")
        if name in levels:
            row["ordered"] = _ordered_cell(data.orders.get(name))
            row["levels"] = _levels_cell(data, name, levels[name])
        rows.append(row)
    return pd.DataFrame(rows, columns=list(HEADINGS), dtype=object)


def _ordered_cell(order: Order | None) -> str:
    if order is None:
        return "no"
    return ALWAYS if order.insisted else "yes"


def _levels_cell(data: Dataset, name: Name, labels: tuple[Name, ...]) -> str:
    """A scale leaves out the levels that are off it.

    Labels that were merged are listed only if the user gave their order.
    """
    order = data.orders.get(name)
    if merged := data.origin.merged.get(name):
        bins = order.levels if order and order.declared else ()
        labels = tuple(old for old, new in merged.items() if new in bins)
    elif order is not None:
        labels = order.levels
    elif name in data.origin.cuts:
        cuts, ranges = data.origin.cuts[name]
        labels = tuple(ranges[: len(cuts) + 1])
    elif name in data.origin.missing_as_level:
        labels = labels[:-1]
    cell = joined(labels)
    return cell if len(cell) <= _LONGEST_CELL else ""
