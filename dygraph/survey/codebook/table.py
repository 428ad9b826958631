"""What was decided about each column, as a codebook."""

from __future__ import annotations

import pandas as pd

from dygraph.core.dataset import Dataset, Order
from dygraph.core.names import column_shorts
from dygraph.core.types import Name
from dygraph.survey.codebook.cells import joined
from dygraph.survey.codebook.entries import ALWAYS, HEADINGS

_LONGEST_CELL = 32_000  # Excel cuts a cell at 32,767 characters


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
