"""Plots about pairs: their associations, verdicts and support, and a confusion matrix."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dygraph.core.types import Integers
from dygraph.errors import DygraphError, check_whole
from dygraph.plots.style import BLUE, INK, VERMILLION, as_text, axes_for
from dygraph.results.result import Result
from dygraph.scoring.scores import Scores, show_ratio

_UNSIGNED = "#777777"

_MOST_LABELS = 125


def _check_has_probabilities(result: Result) -> None:
    if not isinstance(result, Result) or result.probability is None:
        raise DygraphError("this plot needs a result of learn_graph that was weighed")


def plot_associations(result: Result, *, max_edges: int = 40, ax: Axes | None = None) -> Axes:
    """Draw the largest edges' partial correlations with their 95% intervals.

    An undecided edge is hollow. One without a sign shows its strength, in grey, below the others.

    Parameters
    ----------
    result
        A result of `learn_graph` that has probabilities, as it does by default.
    max_edges
        The largest number of edges to draw.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _check_has_probabilities(result)
    sized = _sizes(result._evidence)
    largest = sized["size"].abs().nlargest(check_whole("max_edges", max_edges, 1)).index
    edges = sized.loc[largest].sort_values(["signed", "size"], ascending=False)
    ends = list(zip(edges["source"], edges["target"], strict=True))
    shorts = result._shorts
    labels = [f"{shorts[a]}  \u2013  {shorts[b]}" for a, b in ends]
    ax = axes_for(ax, 4.5 + 0.065 * max(map(len, labels), default=0), 1.2 + 0.21 * len(edges))

    place = {name: variable for variable, name in enumerate(shorts)}
    present = [result._details.by_pair["verdict"][place[a], place[b]] > 0 for a, b in ends]
    by_sign = np.where(edges["size"] > 0, BLUE, VERMILLION)
    colours = np.where(edges["signed"], by_sign, _UNSIGNED).tolist()
    faces = np.where(present, colours, "white").tolist()
    rows = np.arange(len(edges))
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.hlines(rows, edges["low"], edges["high"], colors=colours)
    ax.scatter(edges["size"], rows, s=24, c=faces, edgecolors=colours, zorder=3)
    ax.set_yticks(rows, labels, **as_text(8.5, labels))
    caption = "partial correlation and 95% interval (hollow: undecided)"
    if not edges["signed"].all():
        caption += "\ngrey: the strength of a link that has no sign"
    ax.set(ylim=(len(edges) - 0.4 if len(edges) else 0.4, -0.6), xlabel=caption)
    if len(edges) < len(sized):
        ax.set_title(f"The {len(edges)} largest of {len(sized):,} edges", fontsize=10)
    ax.grid(axis="y", color="#eeeeee")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _sizes(edges: pd.DataFrame) -> pd.DataFrame:
    """The edges that have an interval, with their `size`, its `low` and `high`, and `signed`."""
    table = edges.assign(
        signed=edges["association"].notna(),
        size=edges["association"].fillna(edges["strength"]),
        low=edges["association_low"].fillna(edges["strength_low"]),
        high=edges["association_high"].fillna(edges["strength_high"]),
    )
    return table.dropna(subset="low")


def plot_verdicts(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw a matrix of whether each pair is present, absent or undecided, ordered by community.

    Parameters
    ----------
    result
        A result of `learn_graph` that has probabilities, as it does by default.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _check_has_probabilities(result)
    verdicts = result._details.by_pair["verdict"]
    community = np.array([result._communities[name] for name in result.graph])
    order = np.argsort(community, kind="stable")
    ax = label_matrix(result, order, ax)
    colours = {"absent": "#ffffff", "undecided": "#EEDD88", "present": "#004488"}
    if verdicts.max() > 1:
        colours["required"] = "#BB5566"
    diagonal = np.eye(len(order), dtype=np.bool_)
    shown = np.ma.masked_where(diagonal, verdicts[np.ix_(order, order)])
    palette = ListedColormap(list(colours.values()))
    ax.imshow(shown, cmap=palette, vmin=-1, vmax=len(colours) - 2, interpolation="none")
    if community.max() < 30:
        for border in np.flatnonzero(np.diff(community[order])) + 0.5:
            ax.axhline(border, color="#999999", linewidth=0.5)
            ax.axvline(border, color="#999999", linewidth=0.5)
    counts = np.bincount(verdicts[np.triu_indices(len(order), 1)] + 1, minlength=len(colours))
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


def plot_support(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw a heat map of the share of each pair's visited tables that joined it.

    Dots mark the graph's edges, and variables are ordered so that neighbours lie close. Past 125
    variables, the names and the dots are left out.

    Parameters
    ----------
    result
        A result of `learn_graph`.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    links = nx.to_scipy_sparse_array(result.graph, weight=None, format="csr")
    order = reverse_cuthill_mckee(links, symmetric_mode=True)[::-1]
    count = len(order)
    ax = label_matrix(result, order, ax)
    support = result.support.to_numpy()[np.ix_(order, order)]
    shown = np.ma.masked_where(np.eye(count, dtype=np.bool_), support)
    image = ax.imshow(shown, cmap="Blues", vmin=0, vmax=1, interpolation="none")
    ax.figure.colorbar(image, ax=ax, shrink=0.6, label="support (dots: edges of the graph)")
    if count <= _MOST_LABELS:
        rows, columns = np.nonzero(links.toarray()[np.ix_(order, order)])
        size = min(30, 20_000 / count**2 + 4)
        ax.scatter(columns, rows, s=size, color="white", edgecolors=INK, linewidths=0.5)
    return ax


def label_matrix(result: Result, order: Integers, ax: Axes | None) -> Axes:
    """Axes for a matrix of the variables in `order`."""
    count = len(order)
    labels = result.variables["short"].iloc[order].tolist()
    side = min(max(0.15 * count, 3.6), 11) + 0.065 * max(map(len, labels))
    ax = axes_for(ax, side + 1.2, side + 0.4)
    ax.set_facecolor("#dddddd")
    ax.set(xticks=[], yticks=[])
    if count <= _MOST_LABELS:
        text = as_text(9 if count <= 25 else 7 if count <= 75 else 5.5, labels)
        ax.set_xticks(range(count), labels, rotation=90, **text)
        ax.set_yticks(range(count), labels, **text)
        ax.tick_params(length=0)
    return ax


def plot_confusion(scores: Scores, *, ax: Axes | None = None) -> Axes:
    """Draw a confusion matrix, with each count shaded by its share of the reference's row.

    Parameters
    ----------
    scores
        A result of `score_graph` or `score_marginals`.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_for(ax, 4.2, 3.4)
    counts = scores.confusion_matrix.to_numpy()
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    for (row, column), name in np.ndenumerate(np.array([["TN", "FP"], ["FN", "TP"]])):
        colour = "white" if shares[row, column] > 0.55 else INK
        text = f"{name}\n{counts[row, column]:,}"
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=12)
    ax.set_xticks([0, 1], ["no edge", "edge"])
    ax.set_yticks([0, 1], ["no edge", "edge"], rotation=90, va="center")
    ax.tick_params(length=0)
    ax.set(xlabel="found", ylabel="reference")
    ratios = {"FDR": scores.fdr, "F1": scores.f1, "MCC": scores.mcc}
    ax.set_title(
        ",  ".join(f"{name} {show_ratio(value)}" for name, value in ratios.items()), fontsize=10
    )
    return ax
