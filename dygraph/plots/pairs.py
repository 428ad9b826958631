"""Plots of what weighing found: the edges' associations, and every pair's verdict."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from dygraph.errors import DygraphError, check_whole
from dygraph.learn.record import Record
from dygraph.plots.matrices import label_matrix
from dygraph.plots.style import BLUE, INK, VERMILLION, as_text, axes_for
from dygraph.writers.names import display_names


def _check_weighed(result: Record) -> None:
    if not isinstance(result, Record) or result.probability is None:
        raise DygraphError("this plot needs a result of learn_graph that was weighed")


def plot_associations(result: Record, *, max_edges: int = 40, ax: Axes | None = None) -> Axes:
    """The largest signed associations with their 95% intervals; hollow where undecided."""
    _check_weighed(result)
    signed = result.edges.dropna(subset="association")
    largest = signed["association"].abs().nlargest(check_whole("max_edges", max_edges, 1)).index
    edges, names = (
        signed.loc[largest].sort_values("association", ascending=False),
        display_names(result, 36),
    )
    ends = list(zip(edges["source"], edges["target"], strict=True))
    labels, place = (
        [f"{names[a]}  \u2013  {names[b]}" for a, b in ends],
        {name: at for at, name in enumerate(names)},
    )
    ax = axes_for(ax, 4.5 + 0.065 * max(map(len, labels), default=0), 1.2 + 0.21 * len(edges))
    assert result._verdicts is not None
    rows, colours = (
        np.arange(len(edges)),
        np.where(edges["association"] > 0, BLUE, VERMILLION).tolist(),
    )
    faces = [
        colour if result._verdicts[place[a], place[b]] > 0 else "white"
        for colour, (a, b) in zip(colours, ends, strict=True)
    ]
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.hlines(rows, edges["association_low"], edges["association_high"], colors=colours)
    ax.scatter(edges["association"], rows, s=24, c=faces, edgecolors=colours, zorder=3)
    ax.set_yticks(rows, labels, **as_text(8.5, labels))
    ax.set(
        ylim=(len(edges) - 0.4 if len(edges) else 0.4, -0.6),
        xlabel="partial correlation and 95% interval (hollow: undecided)",
    )
    if len(edges) < len(signed):
        ax.set_title(f"The {len(edges)} largest of {len(signed):,} signed edges", fontsize=10)
    ax.grid(axis="y", color="#eeeeee")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_verdicts(result: Record, *, ax: Axes | None = None) -> Axes:
    """Whether each pair is present, absent or undecided, with the variables by community."""
    _check_weighed(result)
    assert result._verdicts is not None
    community = result.nodes["community"].to_numpy()
    order = np.argsort(community, kind="stable")
    ax = label_matrix(result, order, ax)
    colours = {"absent": "#ffffff", "undecided": "#EEDD88", "present": "#004488"}
    shown = np.ma.masked_where(
        np.eye(len(order), dtype=np.bool_), result._verdicts[np.ix_(order, order)]
    )
    ax.imshow(
        shown, cmap=ListedColormap(list(colours.values())), vmin=-1, vmax=1, interpolation="none"
    )
    for edge in np.flatnonzero(np.diff(community[order])) + 0.5 if len(set(community)) < 30 else ():
        ax.axhline(edge, color="#999999", linewidth=0.5)
        ax.axvline(edge, color="#999999", linewidth=0.5)
    counts = np.bincount(result._verdicts[np.triu_indices(len(order), 1)] + 1, minlength=3)
    handles = [
        Patch(facecolor=colour, edgecolor="#777777", label=f"{name} ({count:,})")
        for (name, colour), count in zip(colours.items(), counts, strict=True)
    ]
    ax.legend(
        handles=handles[::-1],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
        fontsize=9,
    )
    return ax
