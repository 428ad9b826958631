"""Fill a template of this folder. Every value is escaped."""

from __future__ import annotations

import math
from pathlib import Path

import jinja2

from dygraph.core import VERSION
from dygraph.core.text import printable
from dygraph.scoring.scores import show_ratio


def fill(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "ratio": show_ratio,
        "text": printable,
        "number": "{:,.12g}".format,
        "figure": _figure,
    }
    page = environment.get_template(template).render(version=VERSION, **values)
    return page.encode(errors="backslashreplace").decode()  # of half a surrogate pair


def _figure(value: float, style: str = ".2f") -> str:
    return "" if math.isnan(value) else format(value, style)
