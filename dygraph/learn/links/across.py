"""One link's clearest contrast, told in each of several groups."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dygraph._runtime.types import Name, Pair
from dygraph.learn.links.contrast import COMMON, clearest_contrast
from dygraph.learn.links.fitted import FittedMeanings
from dygraph.learn.links.meanings import ALIKE
from dygraph.learn.links.sentences import comparison, same_comparison
from dygraph.learn.links.shares import Table
from dygraph.learn.record import Record
from dygraph.weigh.results.variables import edge_size


def across_groups(results: Mapping[str, Record], ends: Pair) -> str | None:
    """The group with the largest link chooses the contrast. None if no group can show one."""
    linked = {
        name: own._meanings
        for name, own in results.items()
        if ends in own.graph.edges and isinstance(own._meanings, FittedMeanings)
    }
    if not linked:
        return None
    first = max(linked, key=lambda name: edge_size(results[name].graph.edges[ends]))
    leading = linked.pop(first)
    given, answer, _ = leading.meaning(*ends)
    questions = (leading.questions[given], leading.questions[answer])
    estimate = leading.estimate(given, answer)
    contrast = clearest_contrast(estimate.whole, *questions, COMMON)
    if contrast is None or estimate.basis != ALIKE:
        return None

    parts = [f"{leading.among_alike} in {first}, {comparison(contrast, *questions, ends=False)}"]
    for name in results:
        if name in linked:
            table = _on_levels_of(leading, linked[name], given, answer)
            parts.append(f"in {name}, {same_comparison(contrast, table, *questions)}")
        elif name != first:
            parts.append(f"in {name}, no link was found")
    return "; ".join(parts) + "."


def _on_levels_of(leading: FittedMeanings, own: FittedMeanings, given: Name, answer: Name) -> Table:
    """A group may lack levels that another has."""
    down, across = (
        np.array([[a == b for b in own.levels[end]] for a in leading.levels[end]], float)
        for end in (given, answer)
    )
    table = own.estimate(given, answer).whole
    return Table(down @ np.nan_to_num(table.shares) @ across.T, down @ table.counts @ across.T)
