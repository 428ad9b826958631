"""Draw a graph, alone or against a reference."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from dygraph._runtime.types import Array
from dygraph.plots.layout import place_nodes
from dygraph.plots.style import BLUE, GREY, INK, VERMILLION, as_text, axes_for, wrapped
from dygraph.readers.references import graph_and_reference
from dygraph.writers.names import display_names

_MOST_LABELS = 200
_FOOTER = 0.55  # inches for the legend
_WIDTHS = {
    "log_bayes_factor": "Width: log Bayes factor.",
    "strength": "Width: size of the association.",
    "support": "Width: support.",
}
_KINDS: dict[str, tuple[str, Any]] = {
    "in the reference": (BLUE, "solid"),
    "not in the reference": (VERMILLION, "solid"),
    "missed": (GREY, (0, (3, 3))),
    "positive association": (BLUE, "solid"),
    "negative association": (VERMILLION, "solid"),
    "positive log odds ratio": (BLUE, "solid"),
    "negative log odds ratio": (VERMILLION, "solid"),
    "edge without a sign": ("#555555", "solid"),
}


def plot_graph(graph: Any, *, reference: Any = None, ax: Axes | None = None) -> Axes:
    """Draw a result or a networkx graph, with wider edges for stronger evidence.

    Colour shows the sign of binary pairs or, given a `reference`, hits and false edges, with
    missed ones dashed. Less stable edges are paler. Past 200 nodes the names are left out.
    """
    found, truth = graph_and_reference(graph, [] if reference is None else reference)
    both = nx.compose(truth, found)
    labelled = len(both) <= _MOST_LABELS
    labels = [wrapped(text, 14) for text in display_names(graph, 48).values()] if labelled else []
    lines = [label.split("\n") for label in labels]
    # Sizes in units of the font size; a wide (East Asian) character takes two places.
    spans = [
        (max(sum(1 + (ord(c) > 0x2E7F) for c in line) for line in own), len(own)) for own in lines
    ]
    ems = np.array(spans).reshape(-1, 2) * np.array([0.6, 1.2]) + 0.8
    area = float(((ems * 9 / 72).prod(axis=1) * 7 + 0.5).sum()) if labelled else 90.0
    side = min(max(math.sqrt(area * 1.3), 7.0), 15.0)
    ax = axes_for(ax, side, side / 1.3 + _FOOTER)
    ax.set_axis_off()
    width, height = _inches(ax)
    height = max(height - _FOOTER, height / 2)
    size = min(10.0, 72 * math.sqrt(width * height / 6.5 / max(ems.prod(axis=1).sum(), 1)))
    boxes = ems * size / 72 if labelled else np.full((len(both), 2), 0.05)
    centres = place_nodes(both, boxes, width, height)
    _draw_edges(
        ax, found, None if reference is None else truth, dict(zip(both, centres, strict=True))
    )
    box = {
        "boxstyle": "round,pad=0.3",
        "facecolor": "#f4f6f8",
        "edgecolor": "#8795a1",
        "linewidth": 0.7,
    }
    text = as_text(size, labels)
    for label, (x, y) in zip(labels, centres, strict=False):
        ax.text(
            x,
            y,
            label,
            ha="center",
            va="center",
            color=INK,
            bbox=box,
            zorder=3,
            in_layout=False,
            **text,
        )
    if not labelled:
        ax.scatter(centres[:, 0], centres[:, 1], s=6, color=INK, zorder=3)
    ax.set(xlim=(0, width), ylim=(-_FOOTER, height))
    return ax


def _inches(ax: Axes) -> tuple[float, float]:
    figure = ax.get_figure(root=True)
    assert figure is not None
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return ax.bbox.width / figure.dpi, ax.bbox.height / figure.dpi


def _kind(values: dict[str, Any], in_reference: bool | None) -> str:
    if in_reference is not None:
        return "in the reference" if in_reference else "not in the reference"
    if "association" in values:
        if values["form"] != "trend" and values["association_low"] < 0 < values["association_high"]:
            return "edge without a sign"
        return f"{'positive' if values['association'] > 0 else 'negative'} association"
    if "log_odds_ratio" not in values:
        return "edge without a sign"
    return f"{'positive' if values['log_odds_ratio'] > 0 else 'negative'} log odds ratio"


def _draw_edges(ax: Axes, found: nx.Graph, truth: nx.Graph | None, at: dict[Any, Array]) -> None:
    edges = list(found.edges(data=True))
    measure = next((key for key in _WIDTHS if any(key in values for *_, values in edges)), "")
    if measure == "log_bayes_factor" and any("form" in values for *_, values in edges):
        measure = "strength"
    weights = [values.get(measure, 1) for *_, values in edges]
    if measure == "log_bayes_factor":
        weights = [math.log1p(max(weight, 0)) for weight in weights]
    widest = 4.5 if len(at) <= 40 else 2.8 if len(at) <= _MOST_LABELS else 1.0
    heaviest, drawn = max(weights, default=0) or 1, []
    for (a, b, values), weight in zip(edges, weights, strict=True):
        kind = _kind(values, None if truth is None else truth.has_edge(a, b))
        line_width = 0.5 + (widest - 0.5) * (weight / heaviest) ** 1.5
        drawn.append((kind, (at[a], at[b]), line_width, 0.25 + 0.75 * values.get("stability", 1)))
        if "stability" in values and len(edges) <= 40:
            box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
            x, y = at[a] * 0.55 + at[b] * 0.45
            ax.text(
                x,
                y,
                f"{values['stability']:.0%}",
                ha="center",
                va="center",
                fontsize=7,
                bbox=box,
                zorder=2.5,
            )
    missed = [] if truth is None else [edge for edge in truth.edges if not found.has_edge(*edge)]
    drawn = [("missed", (at[a], at[b]), 0.9, 1.0) for a, b in missed] + drawn
    if drawn:
        collection = LineCollection(
            [np.array(ends) for _, ends, _, _ in drawn],
            colors=[to_rgba(_KINDS[kind][0], opacity) for kind, _, _, opacity in drawn],
            linewidths=[line_width for _, _, line_width, _ in drawn],
            linestyles=[_KINDS[kind][1] for kind, *_ in drawn],
        )
        ax.add_collection(collection)
        caption = _WIDTHS.get(measure, "")
        if any("stability" in values for *_, values in edges):
            caption += " Paler edges return in fewer bootstrap resamples."
        _add_legend(ax, [kind for kind, *_ in drawn], caption)


def _add_legend(ax: Axes, kinds: list[str], caption: str) -> None:
    handles = []
    for kind, (colour, dashes) in _KINDS.items():
        if kind in kinds:
            name = "edge" if set(kinds) == {"edge without a sign"} else kind
            handles.append(
                Line2D(
                    [],
                    [],
                    color=colour,
                    linestyle=dashes,
                    linewidth=2,
                    label=f"{name} ({kinds.count(kind):,})",
                )
            )
    legend = ax.legend(
        handles=handles,
        loc="lower center",
        ncols=3,
        frameon=False,
        fontsize=8.5,
        title=caption,
        title_fontsize=8.5,
        borderaxespad=0,
    )
    legend.set_in_layout(False)
