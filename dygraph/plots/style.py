"""Colours, fonts and figure handling shared by the plots."""

from __future__ import annotations

import functools
import io
import re
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dygraph.errors import notify
from dygraph.writers.text import printable

# From Okabe and Ito's palette, which is safe for the common kinds of colour blindness.
BLUE, VERMILLION, GREEN, ORANGE, SKY, PURPLE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#56B4E9",
    "#CC79A7",
)
GREY, INK = "#777777", "#1a1a1a"

_WIDE_FONTS = ("Noto Sans CJK", "Source Han Sans", "Microsoft YaHei", "PingFang", "Arial Unicode")


@functools.cache
def _fallback_fonts() -> list[str]:
    names = sorted({font.name for font in font_manager.fontManager.ttflist})
    return [name for name in names if name.startswith(_WIDE_FONTS)][:1]


def as_text(size: float) -> dict[str, Any]:
    """Text properties under which `$` and `_` in users' names are just characters."""
    family = [*mpl.rcParams["font.family"], *_fallback_fonts()]
    return {"parse_math": False, "usetex": False, "fontsize": size, "fontfamily": family}


def shortened(names: Sequence[Any], most: int) -> list[str]:
    """Cut the middle out of long names, and number any that this makes alike."""
    texts = [printable(name) for name in names]
    cut = [t if len(t) <= most else f"{t[: most * 2 // 3]}…{t[-(most // 3) :]}" for t in texts]
    return [f"{text} ({at + 1})" if cut.count(text) > 1 else text for at, text in enumerate(cut)]


def wrapped(text: str, width: int) -> str:
    """Break at spaces, underscores and capitals where possible."""
    lines = [""]
    for word in re.split(r"(?<=[ _\-./])|(?<=[a-z])(?=[A-Z])", text):
        for piece in textwrap.wrap(word, width + 6, drop_whitespace=False):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


class Unsized(Figure):
    """A figure outside pyplot, which the plot drawn on it may give its own size."""


def blank_axes() -> Axes:
    return Unsized(layout="constrained").add_subplot()


def axes_for(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(width, height), layout="constrained")[1]
    if isinstance(ax.figure, Unsized):
        ax.figure.set_size_inches(width, height)
    return ax


def image_bytes(ax: Axes, kind: str) -> bytes:
    """SVG keeps text as text, so that a browser supplies any missing glyphs."""
    buffer, figure = io.BytesIO(), ax.get_figure(root=True)
    assert figure is not None
    metadata = {"Date": None, "Creator": None} if kind == "svg" else None
    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dygraph"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        figure.savefig(buffer, format=kind, dpi=150, metadata=metadata, facecolor="white")
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        notify("no installed font has all the characters of the names; save the plot as .svg")
    return buffer.getvalue()
