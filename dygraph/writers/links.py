"""The edges' sentences and tables of shares, as a saved result holds them."""

from __future__ import annotations

import math
from typing import Any

from dygraph.learn.links.meanings import Shares
from dygraph.learn.record import Record


def stored_links(result: Record) -> dict[str, Any]:
    """Variables are known by their position, and levels by theirs in `result.variables`."""
    meanings = result._meanings
    place = {name: at for at, name in enumerate(result.graph)}
    levels = [
        [labels.index(label) for label in meanings.levels.get(name, ())]
        for name, labels in zip(result.graph, result.variables["levels"], strict=True)
    ]
    edges = []
    for ends in result.graph.edges:
        if meaning := meanings.meaning(*ends):
            edges.append(
                {
                    "given": place[meaning.given],
                    "answer": place[meaning.answer],
                    "meaning": meaning.sentence,
                    "forward": _stored_shares(meanings.shares(meaning.given, meaning.answer)),
                    "backward": _stored_shares(meanings.shares(meaning.answer, meaning.given)),
                }
            )
    steps = [meanings.steps.get(name, 0) for name in result.graph]
    return {"levels": levels, "steps": steps, "edges": edges}


def _stored_shares(shares: Shares | None) -> dict[str, Any] | None:
    if shares is None:
        return None
    values = shares.table.ravel().tolist()
    rounded = [None if math.isnan(own) else float(f"{own:.7g}") for own in values]
    return {"basis": shares.basis, "shares": rounded}
