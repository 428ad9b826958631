"""Every pair, for the page's look-up, and the undecided ones as a table."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from dygraph.report.summary import TextTable
from dygraph.results.decisions.posterior import VERDICTS
from dygraph.results.reasons import FORBIDDEN, REASONS
from dygraph.results.result import Result
from dygraph.results.sizes.pairs import interval

_MOST_PAIRS = 20_000  # all those of 200 variables; past that, the likeliest
_MOST_UNDECIDED = 300


def pairs_for_page(result: Result) -> dict[str, Any] | None:
    """None without probabilities. A pair is [probability, verdict, size], under "a b"."""
    if result.probability is None:
        return None
    by_pair = result._details.by_pair
    probabilities = result.probability.to_numpy()
    first, second = _likeliest(probabilities)
    associations = by_pair["association"][first, second]
    errors = (
        by_pair["association_error"][first, second] if "association_error" in by_pair else np.nan
    )
    verdicts = [VERDICTS[code + 1] for code in by_pair["verdict"][first, second]]
    names = list(result.graph)
    shorts = result._shorts
    forbidden = {frozenset(pair) for pair in result.settings["forbidden"]}

    pairs = {}
    undecided: TextTable = [["source", "target", "prob.", "joined", "size (95% interval)"]]
    by_column = (
        first.tolist(),
        second.tolist(),
        verdicts,
        associations,
        *interval(associations, errors),
    )
    for a, b, verdict, association, low, high in zip(*by_column, strict=True):
        ends = names[a], names[b]
        edge = result.graph.get_edge_data(*ends)
        size = _size(association, low, high, edge or {})
        probability = f"{probabilities[a, b]:.2f}"
        pairs[f"{a} {b}"] = [
            probability,
            "forbidden" if frozenset(ends) in forbidden else verdict,
            size,
        ]
        if verdict == "undecided" and len(undecided) <= _MOST_UNDECIDED:
            joined = "no" if edge is None else "yes"
            undecided.append([*(shorts[end] for end in ends), probability, joined, size])
    least = probabilities[first[-1], second[-1]]
    content = {
        "pairs": pairs,
        "reasons": REASONS | {"forbidden": FORBIDDEN},
        "rest": f"Its probability is at most {least:.2g}; result.json holds its figures.",
    }
    return {"json": json.dumps(content, separators=(",", ":")), "undecided": undecided}


def _likeliest(probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the likeliest pairs, in that order, without a list of all."""
    above = np.concatenate([row[place + 1 :] for place, row in enumerate(probabilities)])
    kept = np.argsort(-above, kind="stable")[:_MOST_PAIRS]
    starts = np.cumsum([0, *range(len(probabilities) - 1, 0, -1)])
    first = np.searchsorted(starts, kept, side="right") - 1
    return first, kept - starts[first] + first + 1


def _size(association: float, low: float, high: float, edge: dict[str, Any]) -> str:
    """Empty for a pair that has neither a sign nor an edge."""
    if not math.isnan(association):
        limits = "" if math.isnan(low) else f" ({low:+.2f} to {high:+.2f})"
        return f"{association:+.2f}{limits}"
    if "strength_low" in edge:
        return f"{edge['strength']:.2f} ({edge['strength_low']:.2f} to {edge['strength_high']:.2f})"
    return f"{edge['strength']:.2f}" if edge else ""
