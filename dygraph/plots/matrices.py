"""Heat maps: the support of each pair, and a confusion matrix."""

from __future__ import annotations

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dygraph.core.types import Integers
from dygraph.plots.style import INK, as_text, axes_for
from dygraph.results.result import Result
from dygraph.scoring.scores import Scores, show_ratio

_MOST_LABELS = 125


def plot_support(result: Result, *, ax: Axes | None = None) -> Axes:
    """The share of each pair's visited tables that joined it; dots mark the graph's edges.

    Variables are ordered so that neighbours lie close. Past 125 the names are left out.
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
    """The four counts, each shaded by its share of the reference's row."""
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
