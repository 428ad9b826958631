"""Draw a graph: alone, against a reference, or once for each group.

Under each drawing stands a `Footer`, with the legend and the key to the nodes' codes.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnnotationBbox, TextArea
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, BboxTransformFrom, Transform

from dygraph.core.dataset import as_list
from dygraph.core.names import abbreviated, full_names
from dygraph.core.text import counted
from dygraph.core.text import width as text_width
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, listing
from dygraph.io.graphs import graph_and_reference
from dygraph.plots.layout import crossings, fitted_limits
from dygraph.plots.lines import KINDS, Line, Pen
from dygraph.plots.scene import (
    MOST_LABELS,
    Layout,
    Mark,
    Scene,
    merged_graphs,
    part_of,
    with_edges_of,
)
from dygraph.plots.style import INK, Unsized, as_text, axes_for, blank_axes
from dygraph.results.groups import Comparison
from dygraph.results.nodes.communities import communities
from dygraph.results.result import Result, find_variables
from dygraph.scoring.reference import GraphLike

_MOST_ACROSS = 150  # edges
_MOST_PERCENTS = 40  # edges that show their stability
_TITLE = 0.3  # inches

_FONT_SIZE = 8.5  # points, in the legend
_KEY_FONT_SIZE = 8
_LEGEND_LINE = 0.18  # inches
_KEY_LINE = 0.15
_EDGE_KINDS = 3  # at most, in one figure


def plot_graph(
    graph: nx.Graph | Result,
    *,
    variables: Iterable[Name] | None = None,
    layout: Mapping[Any, Any] | None = None,
    reference: GraphLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a graph, with wider edges for larger associations.

    An edge's colour shows its sign or, given a `reference`, whether it is true or false, with
    missed edges dashed. Less certain edges are paler. A node's colour is its group in the codebook,
    or else its community. Long names go in a key, and past 200 nodes the names are left out.

    Parameters
    ----------
    graph
        A result of `learn_graph`, or a networkx graph.
    variables
        The variables to draw, by default all. Their edges still hold all the others fixed.
    layout
        The nodes' positions as ``{variable: (x, y)}`` on any scale, such as a result's `layout`.
    reference
        A graph to compare with, in any form that `score_graph` takes.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import dygraph
    >>> result = dygraph.learn_graph("rochdale")
    >>> ax = dygraph.plots.plot_graph(result, reference=dygraph.datasets.load_rochdale_reference())
    >>> ax.figure.savefig("graph.png")
    """
    found, known = graph_and_reference(graph, [] if reference is None else reference)
    truth = None if reference is None else known
    scene = Scene.of(graph, with_edges_of(found, truth))
    if variables is not None:
        chosen = find_variables(as_list(variables), scene.shorts)
        if not chosen:
            raise DygraphError("variables must name at least one variable to draw")
        scene = scene.among(chosen)
    places = None if layout is None else _checked_layout(layout, scene)
    return draw_scene(scene, found, truth, ax, places)


def draw_scene(
    scene: Scene,
    found: nx.Graph,
    truth: nx.Graph | None,
    ax: Axes | None,
    layout: Layout | None = None,
) -> Axes:
    """Axes of the user's own size get a layout for that size."""
    if layout is None and (ax is None or isinstance(ax.figure, Unsized)):
        layout = scene.layout
    width, height = scene.inches
    ax = axes_for(ax, width, height + Footer(scene, width).height)
    drawn = list(scene.graph)
    known = None if truth is None else part_of(truth, drawn)
    _draw(scene, {ax: part_of(found, drawn)}, known, Pen.of(found), layout)
    return ax


def plot_groups(comparison: Comparison, figure: Figure | None = None) -> list[Axes]:
    scene, pen = _common_scene(comparison)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(layout="constrained")
    width, height = scene.inches
    rows = math.ceil(len(comparison.results) / 2)
    figure.set_size_inches(2 * width, rows * (height + _TITLE + Footer(scene, width).height))
    panels = {}
    for panel, (title, graph) in enumerate(_titled(comparison), 1):
        ax = figure.add_subplot(rows, 2, panel)
        ax.set_title(title, **as_text(12, [title]))
        panels[ax] = graph
    _draw(scene, panels, None, pen, None)
    return list(panels)


def group_panels(comparison: Comparison) -> list[Axes]:
    """As `plot_groups`, but each in a figure of its own, so that a narrow page can stack them."""
    scene, pen = _common_scene(comparison)
    width, height = scene.inches
    panels = []
    for title, graph in _titled(comparison):
        ax = axes_for(blank_axes(), width, height + _TITLE + Footer(scene, width).height)
        ax.set_title(title, **as_text(12, [title]))
        _draw(scene, {ax: graph}, None, pen, scene.layout)
        panels.append(ax)
    return panels


def _common_scene(comparison: Comparison) -> tuple[Scene, Pen]:
    results = list(comparison.results.values())
    both = merged_graphs([result.graph for result in results])
    return replace(Scene.of(results[0], both), communities=communities(both)), Pen.of(both)


def _titled(comparison: Comparison) -> list[tuple[str, nx.Graph]]:
    names = abbreviated(comparison.results, 50)
    return [
        (f"{name} ({result.info['rows']:,.10g} rows)", result.graph)
        for name, result in zip(names, comparison.results.values(), strict=True)
    ]


def _checked_layout(layout: Mapping[Any, Any], scene: Scene) -> Layout:
    """The places of the scene's variables. One layout may serve results with fewer of them."""
    if not isinstance(layout, Mapping):
        raise DygraphError(f"layout must be {{variable: (x, y)}}; got {listing([layout])}")
    known = {str(name): name for name in scene.shorts}
    places = {}
    for key, place in zip(full_names(layout, scene.shorts), layout.values(), strict=True):
        try:
            x, y = np.asarray(place, float).reshape(2).tolist()
        except (TypeError, ValueError):
            x = y = math.nan
        if not math.isfinite(x + y):
            raise DygraphError(f"layout must give {key!r} two finite numbers; got {place!r}")
        if str(key) in known:
            places[known[str(key)]] = (x, y)
    if lacking := [node for node in scene.graph if node not in places]:
        raise DygraphError(f"layout has no place for {listing(lacking)}")
    return places


def _draw(
    scene: Scene,
    panels: dict[Axes, nx.Graph],
    truth: nx.Graph | None,
    pen: Pen,
    layout: Layout | None,
) -> None:
    """Data coordinates are those of the layout; the footer is placed in inches."""
    for ax in panels:
        ax.set_axis_off()
    first = next(iter(panels))
    width, whole_height = _inches(first)
    footer = Footer(scene, width)
    inches = (width, max(whole_height - footer.height, whole_height / 3))
    places = scene.layout_in(inches) if layout is None else layout
    (left, right), (bottom, top) = _limits(scene, places, inches)
    below = footer.height * (top - bottom) / inches[1]
    frame = BboxTransformFrom(Bbox([[0, -footer.height], inches]))  # from inches to the axes
    for ax, found in panels.items():
        lines = pen.lines(found, truth)
        _draw_edges(ax, lines, found, places)
        _draw_nodes(ax, scene, places, scene.font_size(inches))
        units = np.array([right - left, top - bottom]) / inches  # of the layout, in an inch
        _draw_across_nodes(ax, stretches_behind(scene, lines, places, scene.boxes(inches) * units))
        footer.draw_legend(ax, frame + ax.transAxes, lines, _caption(scene, found, pen))
        ax.set(xlim=(left, right), ylim=(bottom - below, top))
    footer.draw_key(first, frame + first.transAxes)


def _inches(ax: Axes) -> tuple[float, float]:
    figure = ax.get_figure(root=True)
    assert figure is not None
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return ax.bbox.width / figure.dpi, ax.bbox.height / figure.dpi


def _limits(scene: Scene, places: Layout, inches: tuple[float, float]) -> list[tuple[float, float]]:
    """Of x and of y. Variables that are placed but not drawn keep their room."""
    box_of = dict(zip(scene.graph, scene.boxes(inches), strict=True))
    boxes = np.array([box_of.get(name, (0.0, 0.0)) for name in places]).reshape(-1, 2)
    points = np.array(list(places.values())).reshape(-1, 2)
    return [fitted_limits(points[:, axis], boxes[:, axis], inches[axis]) for axis in (0, 1)]


def _caption(scene: Scene, found: nx.Graph, pen: Pen) -> str:
    parts = [pen.caption]
    if nx.get_edge_attributes(found, "stability"):
        parts.append("Paler: less stable in the bootstrap.")
    elif nx.get_edge_attributes(found, "probability"):
        parts.append("Paler: less certain.")
    parts.append(f"Node colour: {scene.colours_mean}.")
    caption = " ".join(parts).strip()
    if hidden := len(scene.shorts) - len(scene.graph):
        caption += f"\nHeld fixed but not drawn: {counted(hidden, 'other variable')}."
    return caption


def _draw_nodes(ax: Axes, scene: Scene, places: Layout, font_size: float) -> None:
    if len(scene.graph) > MOST_LABELS:
        x, y = np.array([places[node] for node in scene.graph]).T
        colours = [scene.marks[node].colour for node in scene.graph]
        ax.scatter(x, y, s=14, c=colours, edgecolors=INK, linewidths=0.3, zorder=3)
        return
    style = as_text(font_size, scene.texts.values())
    style |= {"ha": "center", "va": "center", "color": INK, "zorder": 3, "in_layout": False}
    for node, text in scene.texts.items():
        box = {"boxstyle": "round,pad=0.3", **patch_style(scene.marks[node])}
        ax.text(*places[node], text, bbox=box, **style)


def _draw_edges(ax: Axes, lines: list[Line], found: nx.Graph, places: Layout) -> None:
    if not lines:
        return
    ax.add_collection(
        LineCollection(
            [[places[end] for end in line.ends] for line in lines],
            colors=[to_rgba(KINDS[line.kind], line.opacity) for line in lines],
            linewidths=[line.width for line in lines],
            linestyles=[line_style(line.kind) for line in lines],
        )
    )
    stable = nx.get_edge_attributes(found, "stability")
    if len(stable) <= _MOST_PERCENTS:
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
        for (a, b), share in stable.items():
            x, y = np.array([0.55, 0.45]) @ [places[a], places[b]]
            text = f"{share:.0%}"
            ax.text(x, y, text, ha="center", va="center", fontsize=7, bbox=box, zorder=2.5)


def stretches_behind(
    scene: Scene, lines: list[Line], places: Layout, boxes: Floats
) -> list[tuple[Line, Floats]]:
    """Those that other nodes would hide, so that one edge would read as two.

    There are none in a crowded figure, where they would hide the labels instead.
    """
    if not lines or len(lines) > _MOST_ACROSS or len(scene.graph) > MOST_LABELS:
        return []
    number = {node: place for place, node in enumerate(scene.graph)}
    points = np.array([places[node] for node in scene.graph])
    edges = np.array([[number[end] for end in line.ends] for line in lines])
    return [(lines[edge], ends) for edge, ends in crossings(points, boxes, edges)]


def _draw_across_nodes(ax: Axes, stretches: list[tuple[Line, Floats]]) -> None:
    if stretches:
        across = LineCollection(
            [ends for _, ends in stretches],
            colors=[to_rgba(KINDS[line.kind], 0.7) for line, _ in stretches],
            linewidths=[min(line.width, 1.5) for line, _ in stretches],
            zorder=4,
        )
        ax.add_collection(across)


def line_style(kind: str) -> Any:
    return (0, (3, 3)) if kind == "missed" else "solid"


def patch_style(mark: Mark) -> dict[str, Any]:
    return {
        "facecolor": mark.colour,
        "edgecolor": "#56616b",
        "linewidth": mark.outline,
        "linestyle": (0, mark.dashes) if mark.dashes else "solid",
    }


class Footer:
    """It hangs from y = 0 of a frame that measures in inches, and is `width` wide."""

    def __init__(self, scene: Scene, width: float) -> None:
        self._width = width
        self._groups = dict(zip(abbreviated(scene.legend, 30), scene.legend.values(), strict=True))
        self._key = [f"{scene.codes[node]}  {text}" for node, text in scene.key.items()]
        self._key_columns = _columns(self._key, width, _KEY_FONT_SIZE, 0.1)
        self._key_rows = math.ceil(len(self._key) / self._key_columns)

        self._legend_rows = 1
        if self._groups:  # the kinds of edge take a column, and the groups the others
            group_columns = _columns(list(self._groups), width - 2.4, _FONT_SIZE, 0.6)
            self._legend_rows = max(math.ceil(len(self._groups) / group_columns), _EDGE_KINDS)
        caption_lines = 1 if len(scene.graph) == len(scene.shorts) else 2
        self._legend_height = 0.24 + _LEGEND_LINE * (self._legend_rows + caption_lines)

    @property
    def height(self) -> float:
        return self._legend_height + (self._key_rows * _KEY_LINE + 0.1 if self._key else 0.0)

    def draw_legend(self, ax: Axes, frame: Transform, lines: list[Line], caption: str) -> None:
        entries = _edge_entries(lines)
        if self._groups:
            blank = ("", Patch(visible=False))
            entries += [blank] * (-len(entries) % self._legend_rows)
            entries += [(name, Patch(**patch_style(mark))) for name, mark in self._groups.items()]
            entries += [blank] * (-len(entries) % self._legend_rows)
        if not entries:
            entries = [("no edges", Patch(visible=False))]
        legend = ax.legend(
            [handle for _, handle in entries],
            ["x"] * len(entries),
            loc="upper center",
            bbox_to_anchor=(self._width / 2, -0.05),
            bbox_transform=frame,
            ncols=len(entries) // self._legend_rows,
            frameon=False,
            fontsize=_FONT_SIZE,
            title=caption,
            title_fontsize=_FONT_SIZE,
            borderaxespad=0,
        )
        legend.set_in_layout(False)
        legend.get_title().set_multialignment("center")
        style = as_text(_FONT_SIZE, self._groups)
        for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=label, **style)  # set here, since legends drop names that start with _

    def draw_key(self, ax: Axes, frame: Transform) -> None:
        style = as_text(_KEY_FONT_SIZE, self._key) | {"color": INK}
        for entry, line in enumerate(self._key):
            column, row = divmod(entry, self._key_rows)
            left = column * self._width / self._key_columns
            top = -self._legend_height - 0.05 - row * _KEY_LINE
            box = AnnotationBbox(
                TextArea(line, textprops=style),
                (left, top),
                xycoords=frame,
                box_alignment=(0, 1),
                frameon=False,
                pad=0,
            )
            ax.add_artist(box).set_in_layout(False)


def _columns(texts: list[str], width: float, font_size: float, gap: float) -> int:
    """How many columns of these texts fit in `width` inches."""
    longest = max(map(text_width, texts), default=0)
    return max(int(width / (longest * 0.56 * font_size / 72 + gap)), 1)


def _edge_entries(lines: list[Line]) -> list[tuple[str, Artist]]:
    counts = Counter(line.kind for line in lines)
    none_signed = set(counts) == {"edge without a sign"}
    entries: list[tuple[str, Artist]] = []
    for kind, colour in KINDS.items():
        if kind in counts:
            label = f"{'edge' if none_signed else kind} ({counts[kind]:,})"
            sample = Line2D([], [], color=colour, linestyle=line_style(kind), linewidth=2)
            entries.append((label, sample))
    return entries
