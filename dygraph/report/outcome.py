"""The odds ratios of a run's outcome, as the summary and the page tell them."""

from __future__ import annotations

import math
from typing import NamedTuple

import pandas as pd

from dygraph.core.text import printable
from dygraph.errors import of_kind
from dygraph.results.result import Result, stored_odds_ratios


class OutcomeText(NamedTuple):
    heading: str
    table: pd.DataFrame  # with the variables' short names
    rows: list[list[str]]  # the headings first
    text_columns: int
    notes: list[str]


def outcome_text(result: Result) -> OutcomeText | None:
    """None for a run without an outcome."""
    table = stored_odds_ratios(result)
    if table is None:
        return None
    shorts = result._shorts
    table["variable"] = [shorts.get(name, name) for name in table["variable"]]
    outcome = table.attrs["outcome"] = shorts[table.attrs["outcome"]]
    levels = list(dict.fromkeys(table["outcome"]))
    which = levels[0] if len(levels) == 1 else "each level"
    heading = f"Odds ratios of {outcome}: {which} against {table.attrs['reference']}"

    rows = [[outcome, "variable", "level", "reference", "odds ratio", "95% interval"]]
    for *labels, ratio, low, high in table.itertuples(index=False):
        interval = "" if (low, high) == (0, math.inf) else f"{_ratio(low)} to {_ratio(high)}"
        rows.append([*map(printable, labels), _ratio(ratio), interval])
    if len(levels) == 1:
        rows = [row[1:] for row in rows]
    notes = [f"{note[0].upper()}{note[1:]}." for note in of_kind(result.notes, "odds")]
    return OutcomeText(printable(heading), table, rows, len(rows[0]) - 2, notes)


def _ratio(value: float) -> str:
    """An odds ratio per unit may be so near 1 that it needs more digits."""
    if not math.isfinite(value):
        return "infinite" if value > 0 else "undefined"
    if not 0.01 <= value < 1000:
        return f"{value:.2g}"
    decimals = 1 - math.floor(math.log10(max(abs(value - 1), 1e-6)))
    return f"{value:.{max(decimals, 2) if abs(value - 1) < 0.01 else 2}f}"
