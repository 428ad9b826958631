"""What stands under a drawing of a graph: the legend, and the key to the nodes' codes."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnnotationBbox, TextArea
from matplotlib.patches import Patch
from matplotlib.transforms import Transform

from dygraph.core.names import abbreviated
from dygraph.core.text import width as text_width
from dygraph.plots.lines import KINDS, Line
from dygraph.plots.marks import Mark
from dygraph.plots.scene import Scene
from dygraph.plots.style import INK, as_text

_FONT_SIZE = 8.5  # points, in the legend
_KEY_FONT_SIZE = 8
_LEGEND_LINE = 0.18  # inches
_KEY_LINE = 0.15
_EDGE_KINDS = 3  # at most, in one figure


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
