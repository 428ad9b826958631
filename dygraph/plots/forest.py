"""Odds ratios as a forest plot."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from dygraph.errors import DygraphError
from dygraph.plots.style import BLUE, GREY, INK, as_text, axes_for, shortened
from dygraph.results.odds_ratios import COLUMNS, PER_UNIT

_MOST_ROWS = 80
_WIDEST = 1000.0  # an odds ratio, or its inverse, beyond which an interval runs off the axis


def plot_odds_ratios(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw odds ratios with their 95% intervals, on a logarithmic axis.

    Parameters
    ----------
    table
        What `GraphResult.odds_ratios` returns, or some of its rows. The first 80 are drawn.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(table, pd.DataFrame) or not set(COLUMNS) <= set(table.columns):
        raise DygraphError("this plot needs the table of result.odds_ratios(outcome)")
    shown = table.head(_MOST_ROWS)
    several = table["outcome"].nunique() > 1
    labels = shortened([_label(row, several) for row in shown.to_dict("records")], 64)
    caption = _caption(table, several)
    text = as_text(9, [*labels, caption])
    ax = axes_for(ax, 8.0, 1.2 + 0.26 * max(len(shown), 1))

    ratios, lows, highs = shown[["odds_ratio", "low", "high"]].to_numpy(float).T
    rows = np.arange(len(shown))
    finite = (ratios > 0) & np.isfinite(ratios)
    limits = np.clip([lows[finite], highs[finite]], 1 / _WIDEST, _WIDEST)
    ax.hlines(rows[finite], *limits, color=BLUE, linewidth=1.6)
    ax.plot(np.clip(ratios[finite], 1 / _WIDEST, _WIDEST), rows[finite], "s", color=BLUE, ms=4.5)
    for row in rows[~finite].tolist():
        word = "undefined" if np.isnan(ratios[row]) else "infinite" if ratios[row] else "zero"
        ax.text(1.0, row, f" {word}", va="center", color=INK, fontsize=8)
    ax.axvline(1.0, color=GREY, linewidth=1, zorder=0)

    ax.set_xscale("log")
    ax.set_xlim(limits.min(initial=0.9) / 1.15, limits.max(initial=1.1) * 1.15)
    span = np.log10(np.divide(*ax.get_xlim()[::-1]))
    steps = (1,) if span > 3 else (1, 2, 5) if span > 0.8 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
    ax.xaxis.set_major_locator(LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(rows, labels, **text)
    ax.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", labelsize=8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.set_xlabel(caption, **text)
    return ax


def _label(row: dict[object, object], with_outcome: bool) -> str:
    contrast = f"{row['level']} against {row['reference']}"
    label = f"{row['variable']}: {PER_UNIT if row['level'] == PER_UNIT else contrast}"
    return f"{row['outcome']} | {label}" if with_outcome else label


def _caption(table: pd.DataFrame, several: bool) -> str:
    caption = "Odds ratio"
    if "outcome" in table.attrs and len(table):
        level = "each level" if several else table["outcome"].iloc[0]
        caption += f" of {table.attrs['outcome']}: {level} against {table.attrs['reference']}"
    (caption,) = shortened([caption], 70)
    more = f" (the first {_MOST_ROWS} of {len(table):,})" if len(table) > _MOST_ROWS else ""
    return f"{caption}, with 95% interval{more}"
