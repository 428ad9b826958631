"""Each variable's centralities, side by side."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dygraph.core.dataset import as_list
from dygraph.errors import DygraphError, check_choice, check_whole
from dygraph.plots.style import BLUE, INK, as_text, axes_for
from dygraph.results.result import Result

MEASURES = (
    "strength",
    "expected_influence",
    "bridge_strength",
    "bridge_influence",
    "closeness",
    "betweenness",
)
_USUAL = ("strength", "expected_influence", "bridge_strength", "closeness", "betweenness")
_PANEL = 1.6  # inches
_BETWEEN = 0.12  # of a panel's width


def plot_centrality(
    result: Result,
    *,
    measures: str | Iterable[str] | None = None,
    max_variables: int = 60,
    ax: Axes | None = None,
) -> Axes:
    """Draw each variable's centralities, with the 95% intervals that `result.nodes` has.

    Where intervals overlap, or there are none, the ranking may be due to sampling error.

    Parameters
    ----------
    result
        A result of `learn_graph`.
    measures
        Each gets a panel, and the first orders the variables. They may be "strength",
        "expected_influence", "bridge_strength", "bridge_influence", "closeness" and "betweenness".
        The default leaves out "bridge_influence", and any that no variable has.
    max_variables
        The largest number of variables to draw. Those highest on the first measure are kept.
    ax
        The axes whose space the panels share. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the first panel.
    """
    if not isinstance(result, Result):
        raise DygraphError(f"this plot needs a result of learn_graph; got {type(result).__name__}")
    most = check_whole("max_variables", max_variables, 1)
    wanted = [check_choice("measures", measure, MEASURES) for measure in as_list(measures)]
    nodes = result.nodes
    panels = wanted or [measure for measure in _USUAL if nodes[measure].notna().any()]
    shown = nodes.sort_values(panels[0], ascending=False, kind="stable").head(most)
    shorts = result._shorts
    labels = [shorts[name] for name in shown.index]

    label_room = 0.4 + 0.065 * max(map(len, labels))
    ax = axes_for(ax, label_room + max(_PANEL * len(panels), 3), 1.2 + 0.19 * len(shown))
    axes = _divided(ax, len(panels))
    for panel_ax, measure in zip(axes, panels, strict=True):
        _draw_panel(panel_ax, shown, measure)
    ax.set_yticks(np.arange(len(shown)), labels, **as_text(8.5, labels))
    if len(shown) < len(nodes):
        ax.set_title(f"The {len(shown)} highest of {len(nodes):,}", fontsize=10, loc="left")
    return ax


def _divided(ax: Axes, count: int) -> list[Axes]:
    """Shrink `ax` to the first of `count` panels in its place, and add the others."""
    cell = ax.get_subplotspec()
    if count == 1:
        return [ax]
    if cell is not None:
        grid = cell.subgridspec(1, count)
        ax.set_subplotspec(grid[0])
        return [ax, *(ax.figure.add_subplot(grid[panel]) for panel in range(1, count))]
    left, bottom, width, height = ax.get_position().bounds
    step = width / count
    boxes = [(left + panel * step, bottom, step * (1 - _BETWEEN), height) for panel in range(count)]
    ax.set_position(boxes[0])
    return [ax, *map(ax.figure.add_axes, boxes[1:])]


def _draw_panel(ax: Axes, nodes: pd.DataFrame, measure: str) -> None:
    rows = np.arange(len(nodes))
    low = nodes.get(f"{measure}_low")
    caption = "no interval"
    if low is not None and low.notna().any():
        ax.hlines(rows, low, nodes[f"{measure}_high"], color=BLUE, linewidth=1.2)
        caption = "95% interval"
    ax.axvline(0, color=INK, linewidth=0.8)  # in view, so that small differences look small
    ax.scatter(nodes[measure], rows, s=18, color=BLUE, zorder=3)
    if nodes[measure].isna().any():
        caption += "\nblank: undefined"
    ax.set_xlabel(f"{measure.replace('_', ' ')}\n{caption}", fontsize=9)
    ax.set_yticks(rows, [""] * len(rows))
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.tick_params(axis="x", labelsize=8)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", color="#eeeeee")
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
