"""Small tables for notebooks."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping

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


def _figure(value: float) -> str:
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.3f}"
