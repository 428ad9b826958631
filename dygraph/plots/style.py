"""Colours, fonts and figure handling shared by the plots."""

from __future__ import annotations

import base64
import functools
import io
import re
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font

from dygraph.core.text import printable
from dygraph.errors import notify

# From Okabe and Ito's palette, which is safe for the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILLION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"

GREY = "#777777"
INK = "#1a1a1a"

NO_FONT = "no installed font has all the characters of the names"


def _missing_from(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return characters
    if not font.scalable or "Last Resort" in font.family_name:
        return characters
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))


@functools.lru_cache(maxsize=32)
def _fallback_fonts(lacking: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Installed fonts that have these characters, and the characters that none has."""
    families = []
    # matplotlib's own list is cached, and lacks fonts that were installed later.
    paths = font_manager.findSystemFonts() if lacking else []
    for path in sorted(paths, key=lambda file: ("Sans" not in file, "Regular" not in file, file)):
        if lacking and (left := _missing_from(path, lacking)) != lacking:
            font_manager.fontManager.addfont(path)
            families.append(FT2Font(path).family_name)
            lacking = left
    return families, lacking


def as_text(size: float, names: Iterable[str]) -> dict[str, Any]:
    """Properties under which `names` can be drawn, with `$` and `_` as plain characters."""
    lacking = frozenset(c for name in names for c in name if not c.isascii())
    for family in mpl.rcParams["font.family"] if lacking else ():
        lacking = _missing_from(font_manager.findfont(FontProperties(family=[family])), lacking)
    fallbacks, lacking = _fallback_fonts(lacking)
    if lacking:
        notify(f"{NO_FONT}; install one such as Noto Sans CJK, or view the plot as .svg")
        glyphs = "|".join(str(ord(c)) for c in sorted(lacking))
        warnings.filterwarnings(
            "ignore", rf"Glyph ({glyphs}) |Matplotlib currently does not support"
        )
    family = [*mpl.rcParams["font.family"], *fallbacks]
    return {"parse_math": False, "usetex": False, "fontsize": size, "fontfamily": family}


def shortened(terms: Sequence[object], most: int) -> list[str]:
    """Cut the middle out of long terms, and number any that this makes alike."""
    texts = [printable(name) for name in terms]
    cut = [t if len(t) <= most else f"{t[: most * 2 // 3]}…{t[-(most // 3) :]}" for t in texts]
    return [
        f"{text} ({position + 1})" if cut.count(text) > 1 else text
        for position, text in enumerate(cut)
    ]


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


def data_uri(ax: Axes) -> str:
    """The figure as the source of an image in a page, where no text in it can run."""
    return "data:image/svg+xml;base64," + base64.b64encode(image_bytes(ax, "svg")).decode()


def image_bytes(ax: Axes, kind: str) -> bytes:
    """SVG keeps text as text, so that a browser supplies any missing glyphs."""
    buffer = io.BytesIO()
    figure = ax.get_figure(root=True)
    assert figure is not None
    metadata = {"Date": None, "Creator": None} if kind == "svg" else None
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dygraph"}):
        figure.savefig(buffer, format=kind, dpi=150, metadata=metadata, facecolor="white")
    return buffer.getvalue()
