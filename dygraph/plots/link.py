"""One link as stacked bars: an answer's shares at each level of the other variable."""

from __future__ import annotations

from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from dygraph.core.names import abbreviated
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError
from dygraph.plots.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILLION,
    as_text,
    axes_for,
    wrapped,
)
from dygraph.results.links.meanings import OBSERVED, Meanings
from dygraph.results.result import Result, find_variables, link_frame

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILLION, "#F0E442", "#5B4A8A")
_OFF_SCALE = ("#C9C9C9", "#8F8F8F", "#5C5C5C")
_MOST_STEPS = 11  # a longer scale is drawn in ranges
_RANGES = 6
_WIDEST_LABEL = 44
_MOST_LABELS = 24  # of bars; where they are more, a scale's are thinner
_LEAST_NUMBERED = 0.07  # a narrower part has no room for its number


class Bars(NamedTuple):
    rows: list[str]
    parts: list[str]
    colours: list[str]  # of the parts
    shares: Floats  # (rows, parts); NaN in a row that nobody holds
    strata: list[str]  # if any, the rows are repeated for each in turn


def link_bars(meanings: Meanings, given: Name, answer: Name, table: Floats) -> Bars:
    """A link that varies with a third variable has bars for the groups that its sentence names.

    An answer of too many levels to tell apart by colour has them pooled.
    """
    strata = meanings.strata(given, answer)
    labels = abbreviated(meanings.levels[answer], _WIDEST_LABEL)
    steps = meanings.steps[answer] if len(labels) > 2 else 0
    usual = np.nansum(table, axis=0)
    scale = _ranges(usual[:steps])
    parts = [labels[span[0]] if len(span) == 1 else _span(labels, span) for span in scale]
    colours = [
        to_hex(shade) for shade in mpl.colormaps["Blues"](np.linspace(0.15, 0.95, len(scale)))
    ]

    palette = _OFF_SCALE if steps else (*_COLOURS, _OFF_SCALE[0])
    alone = list(range(steps, len(labels)))
    rest = []
    if len(alone) > len(palette):
        by_share = sorted(alone, key=lambda level: -usual[level])
        alone = sorted(by_share[: len(palette) - 1])
        rest = [by_share[len(palette) - 1 :]]
    parts += [labels[level] for level in alone] + [f"{len(pooled)} others" for pooled in rest]
    colours += palette[: len(alone) + len(rest)]

    members = [*scale, *([level] for level in alone), *rest]
    stacked = np.vstack(list(strata.values()) or [table])
    shares = np.column_stack([stacked[:, levels].sum(axis=1) for levels in members])
    rows = abbreviated(meanings.levels[given], _WIDEST_LABEL)
    return Bars(rows, parts, colours, shares, list(strata))


def _ranges(masses: Floats) -> list[list[int]]:
    """A scale's steps, one by one or in ranges of about equal mass."""
    if len(masses) <= _MOST_STEPS:
        return [[step] for step in range(len(masses))]
    middles = (np.cumsum(masses) - masses / 2) / max(masses.sum(), 1e-300)
    numbers = np.minimum(np.floor(middles * _RANGES), _RANGES - 1)
    return [np.flatnonzero(numbers == number).tolist() for number in np.unique(numbers)]


def _span(labels: list[str], steps: list[int]) -> str:
    """The steps may be bins, whose labels are ranges themselves."""
    return f"{labels[steps[0]].split(' to ')[0]} to {labels[steps[-1]].split(' to ')[-1]}"


def is_dark(colour: str) -> bool:
    return bool(np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) < 0.5)


def plot_link(result: Result, first: Name, second: Name, *, ax: Axes | None = None) -> Axes:
    """Draw ``result.link(first, second)`` as stacked bars.

    A link that varies with a third variable is drawn for the two groups that its sentence names.

    Parameters
    ----------
    result
        A result of `learn_graph`.
    first
        The variable that has a bar for each level.
    second
        The variable whose distribution divides each bar.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(result, Result):
        raise DygraphError(f"this plot needs a result of learn_graph; got {type(result).__name__}")
    shorts = result._shorts
    given, answer = find_variables([first, second], shorts)
    table = link_frame(result, given, answer).to_numpy()
    bars = link_bars(result._details.meanings, given, answer, table)
    text = as_text(9, [*bars.rows, *bars.parts, *bars.strata, shorts[given], shorts[answer]])
    labels = bars.rows * max(len(bars.strata), 1)
    places = np.arange(len(labels))
    if bars.strata:  # each has a line for its heading
        places += 1 + places // len(bars.rows)
    count = places[-1] + 1
    is_thin = count > _MOST_LABELS and result._details.meanings.steps[given] > 0
    bars_height = 5.0 if is_thin else count * (0.42 if count <= 12 else 0.24)
    legend = [wrapped(part, 22) for part in bars.parts]
    legend_height = 0.6 + sum(0.08 + 0.15 * len(label.splitlines()) for label in legend)
    ax = axes_for(ax, 8.0, 1.1 + max(bars_height, legend_height))

    shares = np.nan_to_num(bars.shares)
    lefts = np.cumsum(shares, axis=1) - shares
    for widths, left, colour in zip(shares.T, lefts.T, bars.colours, strict=True):
        ax.barh(places, widths, 1.0 if is_thin else 0.75, left, color=colour, linewidth=0)
        for row in () if is_thin else np.flatnonzero(widths >= _LEAST_NUMBERED).tolist():
            ink = "white" if is_dark(colour) else INK
            place = (left[row] + widths[row] / 2, places[row])
            ax.text(*place, f"{widths[row]:.0%}", ha="center", va="center", color=ink, fontsize=8)
    for row in np.flatnonzero(np.isnan(bars.shares[:, 0])).tolist():
        ax.text(0.01, places[row], "no answers", va="center", color=INK, fontsize=8)
    for heading, first_place in zip(bars.strata, places[:: len(bars.rows)], strict=False):
        ax.text(0, first_place - 0.6, heading, va="bottom", color=INK, weight="bold", **text)

    labelled = range(0, len(labels), -(-count // _MOST_LABELS) if is_thin else 1)
    width = 24 if count <= 12 else _WIDEST_LABEL
    ax.set_yticks(places[labelled], [wrapped(labels[row], width) for row in labelled], **text)
    ax.set_ylim(count - 0.5, -0.5)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", labelsize=8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.set_xlabel(_caption(result, given, answer), fontsize=9)
    ax.set_title(shorts[given], loc="left", **text)
    _add_legend(ax, bars.colours, legend, shorts[answer], text["fontfamily"])
    return ax


def _caption(result: Result, given: Name, answer: Name) -> str:
    shares = result._details.meanings.shares(given, answer)
    if shares is not None and shares.basis == OBSERVED:
        return "Share, with nothing held fixed"
    if result.graph.has_edge(given, answer):
        return "Share, with all other variables held fixed"
    return "Share; the bars are equal, as no link was found"


def _add_legend(
    ax: Axes, colours: list[str], labels: list[str], title: str, family: list[str]
) -> None:
    font = FontProperties(family=family, size=9)
    legend = ax.legend(
        [Patch(color=colour) for colour in colours],
        labels,
        title=wrapped(title, 26),
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        alignment="left",
        frameon=False,
        prop=font,
        title_fontproperties=font,
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
        text.set_usetex(False)
