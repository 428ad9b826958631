"""The links in words, as the pages hold them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import Any

from dygraph.core.text import printable
from dygraph.core.types import Pair
from dygraph.plots.link import is_dark, link_bars
from dygraph.report.facts import undecided_edges, with_doubt
from dygraph.results.groups import Comparison
from dygraph.results.links.fitted import across_groups
from dygraph.results.result import Result

_STRONGEST = 5


def findings(result: Result) -> list[dict[str, Any]]:
    """The strongest links, each with its variables' positions. An old file has no sentences."""
    place = {name: position for position, name in enumerate(result.graph)}
    shorts = result._shorts
    undecided = undecided_edges(result)
    links = []
    for a, b in result._strongest(_STRONGEST):
        sentence = (
            result._details.meanings.sentence(a, b) or f"{shorts[a]} and {shorts[b]} are linked."
        )
        text = with_doubt(sentence, undecided.get(frozenset((a, b))))
        links.append({"a": place[a], "b": place[b], "text": text})
    return links


def links_in_words(result: Result, edges: Iterable[Pair]) -> dict[str, Any]:
    """Each edge's sentence, and its bars in whole percents for the page's script to draw.

    Edges share the lists of labels and colours, which are under "axes" and known by position.
    """
    meanings = result._details.meanings
    shorts = result._shorts
    place = {name: position for position, name in enumerate(result.graph)}
    axes: dict[str, int] = {}

    def axis(**values: object) -> int:
        return axes.setdefault(json.dumps(values, ensure_ascii=False), len(axes))

    links = []
    for a, b in edges:
        meaning = meanings.meaning(a, b)
        if meaning is None:
            continue
        link: dict[str, Any] = {"a": place[a], "b": place[b], "text": meaning.sentence, "bars": ""}
        given, answer, _ = meaning
        shares = meanings.shares(given, answer)
        if shares is not None and shares.table.size:
            bars = link_bars(meanings, given, answer, shares.table)
            dark = [is_dark(colour) for colour in bars.colours]
            rows = axis(title=shorts[given], labels=bars.rows, ordered=meanings.steps[given] > 0)
            parts = axis(title=shorts[answer], labels=bars.parts, colours=bars.colours, dark=dark)
            percents = [
                [] if math.isnan(row[0]) else [round(100 * share) for share in row]
                for row in bars.shares.tolist()
            ]
            link["bars"] = json.dumps([rows, parts, percents, bars.strata], separators=(",", ":"))
        links.append(link)
    return {"links": links, "axes": f"[{','.join(axes)}]"}


def differences_in_words(comparison: Comparison) -> list[str]:
    """For the links that are likeliest to differ, one contrast in every group."""
    results = {
        f"\u201c{printable(level)}\u201d": result for level, result in comparison.results.items()
    }
    table = comparison.differences
    differing = table[table["probability"] > 0.5].head(_STRONGEST)
    pairs = zip(differing["source"], differing["target"], strict=True)
    return [sentence for ends in pairs if (sentence := across_groups(results, ends))]
