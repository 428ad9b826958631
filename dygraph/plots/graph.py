"""Draw a graph: alone, against a reference, or once for each group."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnnotationBbox, TextArea

from dygraph._runtime.types import Array
from dygraph.learn.groups import GroupRecord
from dygraph.plots.scene import KINDS, MOST_LABELS, Labels, Line, Widths, lines_of, merged_graphs
from dygraph.plots.style import INK, as_text, axes_for
from dygraph.readers.references import graph_and_reference
from dygraph.writers.names import short_names
from dygraph.writers.text import width as text_width

_FOOTER = 0.6  # inches for the legend
_KEY_SIZE, _KEY_LINE = 8, 0.15  # points; inches


def plot_graph(graph: Any, *, reference: Any = None, ax: Axes | None = None) -> Axes:
    """Draw a result or a networkx graph, with wider edges for larger associations.

    An edge's colour shows its sign or, given a `reference`, hits and false edges, with missed ones
    dashed. Less certain edges are paler, and a node's colour is its community. Long names go in a
    key, and past 200 nodes the names are left out.
    """
    found, truth = graph_and_reference(graph, [] if reference is None else reference)
    both = (
        nx.compose(found, nx.empty_graph(truth)) if reference is None else nx.compose(truth, found)
    )
    labels, widths = Labels.of(graph, both), Widths.of(found)
    width, height = labels.inches
    ax = axes_for(ax, width, height + _FOOTER + _key_layout(labels, width)[1])
    _draw([ax], [(found, None if reference is None else truth)], both, labels, widths)
    return ax


def plot_groups(comparison: GroupRecord, figure: Any = None) -> list[Axes]:
    results = list(comparison.results.values())
    both = merged_graphs([own.graph for own in results])
    labels = Labels.of(results[0], both)
    (width, height), rows = labels.inches, math.ceil(len(results) / 2)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(layout="constrained")
    figure.set_size_inches(
        2 * width, rows * (height + _FOOTER + 0.3 + _key_layout(labels, width)[1])
    )
    axes = [figure.add_subplot(rows, 2, at + 1) for at in range(len(results))]
    for ax, title, own in zip(
        axes, short_names(list(comparison.results), 50), results, strict=True
    ):
        ax.set_title(f"{title} ({own.info['rows']:,.10g} rows)", **as_text(12, [title]))
    _draw(axes, [(own.graph, None) for own in results], both, labels, Widths.of(both))
    return axes


def _key_layout(labels: Labels, width: float) -> tuple[int, float]:
    """The key's number of columns, and its height in inches."""
    if not labels.key:
        return 1, 0.0
    longest = max(text_width(f"{labels.texts[node]}  {text}") for node, text in labels.key.items())
    columns = max(int(width / (longest * 0.56 * _KEY_SIZE / 72 + 0.1)), 1)
    return columns, math.ceil(len(labels.key) / columns) * _KEY_LINE + 0.1


def _draw(
    axes: list[Axes],
    graphs: list[tuple[nx.Graph, nx.Graph | None]],
    both: nx.Graph,
    labels: Labels,
    widths: Widths,
) -> None:
    for ax in axes:
        ax.set_axis_off()
    width, whole = _inches(axes[0])
    columns, key_height = _key_layout(labels, width)
    height = max(whole - _FOOTER - key_height, whole / 3)
    size, _, centres = labels.place(both, width, height)
    style = as_text(size, [*labels.texts.values(), *labels.key.values()])
    for ax, (found, truth) in zip(axes, graphs, strict=True):
        _draw_edges(ax, lines_of(found, truth, widths), found, centres, widths.caption)
        if len(both) > MOST_LABELS:
            points = np.array(list(centres.values()))
            ax.scatter(points[:, 0], points[:, 1], s=6, color=INK, zorder=3)
        for node, (x, y) in centres.items() if len(both) <= MOST_LABELS else ():
            box = {
                "boxstyle": "round,pad=0.3",
                "facecolor": labels.colours[node],
                "edgecolor": "#56616b",
                "linewidth": 0.7,
            }
            ax.text(
                x,
                y,
                labels.texts[node],
                ha="center",
                va="center",
                color=INK,
                bbox=box,
                zorder=3,
                in_layout=False,
                **style,
            )
        ax.set(xlim=(0, width), ylim=(-_FOOTER - key_height, height))
    lines = [f"{labels.texts[node]}  {text}" for node, text in labels.key.items()]
    rows = math.ceil(len(lines) / columns)
    for at, line in enumerate(lines):
        corner = (at // rows * width / columns, -_FOOTER - 0.05 - at % rows * _KEY_LINE)
        text = TextArea(line, textprops=style | {"fontsize": _KEY_SIZE, "color": INK})
        axes[0].add_artist(
            AnnotationBbox(text, corner, box_alignment=(0, 1), frameon=False, pad=0)
        ).set_in_layout(False)


def _inches(ax: Axes) -> tuple[float, float]:
    figure = ax.get_figure(root=True)
    assert figure is not None
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return ax.bbox.width / figure.dpi, ax.bbox.height / figure.dpi


def _dashes(kind: str) -> Any:
    return (0, (3, 3)) if kind == "missed" else "solid"


def _draw_edges(
    ax: Axes, lines: list[Line], found: nx.Graph, at: dict[Any, Array], caption: str
) -> None:
    if not lines:
        return
    ax.add_collection(
        LineCollection(
            [np.array([at[end] for end in own.ends]) for own in lines],
            colors=[to_rgba(KINDS[own.kind], own.opacity) for own in lines],
            linewidths=[own.width for own in lines],
            linestyles=[_dashes(own.kind) for own in lines],
        )
    )
    stable = nx.get_edge_attributes(found, "stability")
    for (a, b), share in stable.items() if len(stable) <= 40 else ():
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
        x, y = at[a] * 0.55 + at[b] * 0.45
        ax.text(x, y, f"{share:.0%}", ha="center", va="center", fontsize=7, bbox=box, zorder=2.5)
    if stable or nx.get_edge_attributes(found, "probability"):
        caption += f" Paler: less {'stable in the bootstrap' if stable else 'certain'}."
    kinds = [own.kind for own in lines]
    plain = set(kinds) == {"edge without a sign"}
    handles = [
        Line2D(
            [],
            [],
            color=colour,
            linestyle=_dashes(kind),
            linewidth=2,
            label=f"{'edge' if plain else kind} ({kinds.count(kind):,})",
        )
        for kind, colour in KINDS.items()
        if kind in kinds
    ]
    middle = np.mean([min(own[0] for own in at.values()), max(own[0] for own in at.values())])
    legend = ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(float(middle), -0.05),
        bbox_transform=ax.transData,
        ncols=3,
        frameon=False,
        fontsize=8.5,
        title=f"{caption} Node colour: community.".strip(),
        title_fontsize=8.5,
        borderaxespad=0,
    )
    legend.set_in_layout(False)
