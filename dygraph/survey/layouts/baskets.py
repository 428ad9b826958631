"""Baskets: each row lists the items that one observation has, in no particular column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dygraph.core.limits import MAX_VARIABLES
from dygraph.core.spelling import fold, looks_numeric
from dygraph.core.types import Floats, Integers, Name
from dygraph.errors import DygraphError, caution, notify, option
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.layouts.crosstab import Grid

LEVELS = ["no", "yes"]

_LEAST_ROWS = 20
_LEAST_ITEMS = 4
_LEAST_PAIRS = 30  # baskets of two items, from which the empty ones are estimated
_NEARLY_ALL = 0.95


def first_item_column(grid: Grid) -> int | None:
    """Where the items start, if the rows are baskets. A number or a name may stand before them.

    Baskets differ in length, have no gaps, name no item twice, and draw on one stock of items.
    Rows of answers that end early, as people quit, do give the same answer twice.
    """
    rows = [row for row in grid[1:] if any(row)]
    if len(rows) < _LEAST_ROWS:
        return None
    is_ragged = Counter(map(len, rows)).most_common(1)[0][1] < len(rows) / 2
    widest = max(map(len, rows))
    if sum(len(row) == widest and bool(row[-1]) for row in rows) > len(rows) / 2:
        return None
    return next((first for first in (0, 1) if _are_baskets(rows, first, is_ragged)), None)


def _are_baskets(rows: Grid, first: int, is_ragged: bool) -> bool:
    baskets = [[cell for cell in row[first:] if cell] for row in rows]
    packed = [
        all(row[first : first + len(items)]) for row, items in zip(rows, baskets, strict=True)
    ]
    several = [items for items in baskets if len(items) > 1]
    if np.mean(packed) < _NEARLY_ALL or sum(len(items) > 2 for items in several) < 5:
        return False
    later = {item for items in several for item in items[1:]}
    if len(later) < _LEAST_ITEMS - 1 or (all(map(looks_numeric, later)) and not is_ragged):
        return False
    each_once = np.mean([len(set(items)) == len(items) for items in several])
    one_stock = np.mean([items[0] in later for items in baskets if items])
    return bool(each_once >= _NEARLY_ALL and one_stock > 0.25)


def read_baskets(grid: Grid, first: int, header: bool | None, literal: bool) -> Frame:
    """A yes-or-no variable for each item."""
    baskets = [[cell for cell in row[first:] if cell] for row in grid if any(row)]
    if _is_header(baskets[0], baskets[1:]) if header is None else header:
        baskets = baskets[1:]
    spellings: dict[str, str] = {}
    rows: dict[Name, list[int]] = {}
    for row, items in enumerate(baskets):
        for item in items:
            rows.setdefault(spellings.setdefault(fold(item), item), []).append(row)
    frame = Frame(item_columns({item: np.array(rows[item]) for item in rows}, len(baskets)))
    caution(
        f"each of the {len(baskets):,} rows is read as a basket, and each of the {len(rows):,} "
        f"items in them as a yes-or-no variable; pass {option('counts', False)} if each column is "
        "a variable"
    )
    return frame if literal else with_empty_baskets(frame)


def _is_header(row: Sequence[str], below: Grid) -> bool:
    """Headings such as "Item 1" and "Item 2" are in no basket, and differ only by their numbers."""
    stock = set().union(*below)
    return stock.isdisjoint(row) and len({re.sub(r"\d+", "", cell) for cell in row}) < len(row)


def item_columns(rows_with: dict[Name, Integers], rows: int) -> list[Column]:
    """From the rows that hold each item."""
    if len(rows_with) > MAX_VARIABLES:
        raise DygraphError(
            f"the data are baskets of {len(rows_with):,} different items, over the limit of "
            f"{MAX_VARIABLES:,} variables; remove the rare items, or group them"
        )
    columns = []
    for item in sorted(rows_with, key=str):
        codes = np.zeros(rows, np.int8)
        codes[rows_with[item]] = 1
        columns.append(Column(item, codes, list(LEVELS), declared=True).without_unused())
    return columns


def with_empty_baskets(frame: Frame) -> Frame:
    """With the empty baskets that no such file can list, and without which all items would repel.

    Their number is estimated as in capture and recapture. If f_i baskets hold item i alone, and
    f_ij hold i and j alone, then f_0 = f_i f_j / f_ij for any two items that have no link.
    """
    items = [column for column in frame.columns if column.labels == LEVELS]
    holds = [column.codes == 1 for column in items]
    sizes = np.sum(holds, axis=0)
    small = np.array([rows[sizes <= 2] for rows in holds], np.float32)  # (items, small baskets)
    if len(items) < len(frame.columns) or not (sizes == 2).any():
        return frame
    together = small @ small.T
    alone = small[:, sizes[sizes <= 2] == 1].sum(axis=1)
    pairs = np.triu_indices(len(items), 1)
    empty = _unseen(np.outer(alone, alone)[pairs].astype(float), together[pairs].astype(float))
    if not 0.01 * frame.rows <= empty <= 10 * frame.rows:
        return frame
    notify(
        f"{empty:,} empty baskets are added, as estimated from those of one and two items; a file "
        "lists none, and their absence would put false negative links between the items"
    )
    added = np.zeros(empty, np.int8)
    return Frame([replace(column, codes=np.r_[column.codes, added]) for column in items])


def _unseen(products: Floats, observed: Floats) -> int:
    """Sum f_i f_j over sum f_ij, among the pairs that agree with it. 0 if these are too few."""
    unlinked = np.ones(len(products), np.bool_)
    estimate = 0.0
    for _ in range(10):
        if observed[unlinked].sum() < _LEAST_PAIRS or not products[unlinked].any():
            return 0
        estimate = products[unlinked].sum() / observed[unlinked].sum()
        expected = products / estimate
        unlinked = observed <= expected + 3 * np.sqrt(expected) + 2
    return round(estimate)
