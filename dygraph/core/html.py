"""Small tables for notebooks."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from functools import partial

import pandas as pd

MOST_ROWS = 64


def frames_html(frames: Mapping[str, pd.DataFrame], notes: Iterable[str] = ()) -> str:
    """Each frame under its heading. The classes keep MathJax from reading dollar signs."""
    parts = []
    for heading, frame in frames.items():
        parts.append(f"<p><b>{html.escape(heading)}</b></p>")
        with pd.option_context("display.max_colwidth", None):
            parts.append(frame.head(MOST_ROWS).to_html(float_format=_figure, border=0))
        if len(frame) > MOST_ROWS:
            parts.append(f"<p>... and {len(frame) - MOST_ROWS:,} more rows</p>")
    parts += [f"<p><small>{html.escape(note)}</small></p>" for note in notes]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def shown_narrowly(frame: pd.DataFrame, hidden: Iterable[str]) -> pd.DataFrame:
    """The same plain frame, which a notebook will show without the `hidden` columns."""
    object.__setattr__(frame, "_repr_html_", partial(_narrow_html, frame, list(hidden)))
    return frame


def _narrow_html(frame: pd.DataFrame, hidden: list[str]) -> str:
    left_out = [name for name in hidden if name in frame]
    notes = [f"Further columns: {', '.join(left_out)}."] if left_out else []
    shown = frame.drop(columns=left_out)
    for name in shown.select_dtypes(float):  # a probability of 1 is no whole number
        shown[name] = shown[name].map("{:.2f}".format)
    return frames_html({f"{len(frame):,} rows": shown}, notes)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.3f}"
