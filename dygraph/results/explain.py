"""Say why a pair of variables is, or is not, joined."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dygraph.core.types import Integers, Name, Pair
from dygraph.errors import listing
from dygraph.marginal.search.visit import visit
from dygraph.marginal.subsets import pair_columns, subset_range
from dygraph.results.run import Run

_CHUNK = 2048


@dataclass(frozen=True, repr=False)
class Explanation:
    """The case for or against an edge, from `GraphResult.explain`. It prints as a few sentences.

    The figures are all None if one of the variables is constant or empty.

    Attributes
    ----------
    joined : bool
        Whether the graph has the edge.
    text : str
        The sentences.
    support : float or None
        The share of the visited tables with both variables that joined them.
    separating_subset : tuple or None
        The variables, the pair included, of a table that did not join them, if there is one.
    log_bayes_factor, threshold : float or None
        The evidence for the edge, and what it had to exceed. None if `refine` was False.
    probability : float or None
        The posterior probability of the edge. None if `weigh` or `refine` was False.
    """

    joined: bool
    text: str
    support: float | None = None
    separating_subset: tuple[Name, ...] | None = None
    log_bayes_factor: float | None = None
    threshold: float | None = None
    probability: float | None = None

    def __repr__(self) -> str:
        return self.text


def verdict_line(
    first: Name, second: Name, joined: bool, required: Sequence[Pair], forbidden: Sequence[Pair]
) -> str:
    text = f"{first} and {second} are {'joined' if joined else 'not joined'}"
    for rule, pairs in (("required", required), ("forbidden", forbidden)):
        if any({first, second} == set(pair) for pair in pairs):
            return f"{text}, because the edge is {rule}."
    return f"{text}."


def explain_pair(run: Run, first: Name, second: Name, joined: bool) -> Explanation:
    data = run.data
    lines = [verdict_line(first, second, joined, run.settings.required, run.settings.forbidden)]
    if idle := [name for name in (first, second) if name not in data.position]:
        lines.append(f"No table holds {listing(idle)}: a constant or empty column shows nothing.")
        return Explanation(joined, "\n".join(lines))
    a, b = sorted((data.position[first], data.position[second]))
    visits = int(run.tally.visits[a, b])
    hits = int(run.tally.hits[a, b])
    lines.append(f"Selection joined them in {hits:,} of the {visits:,} visited tables with both.")
    if not visits:
        lines[-1] = "No row has both, so no table could test them."
    subset = None
    if hits < visits and (others := _separator(run, a, b)) is not None:
        subset = (first, second, *(data.names[variable] for variable in others))
        given = f"with {', '.join(map(str, subset[2:]))}" if others else "of the pair alone"
        lines.append(f"The table {given} separates them.")
    grounds = run.decision.grounds(a, b)
    support = hits / max(visits, 1)
    return Explanation(
        joined=joined,
        text="\n".join(lines + grounds.sentences),
        support=support,
        separating_subset=subset,
        log_bayes_factor=grounds.log_bayes_factor,
        threshold=grounds.threshold,
        probability=grounds.probability,
    )


def _separator(run: Run, a: int, b: int) -> list[int] | None:
    """The other members of a separating table, preferring the pair's own neighbours."""
    nearness = run.adjacency[[a, b]].sum(axis=0)
    method = replace(run.method, max_cells=run.plan.max_cells, grouped=run.plan.grouped)
    for subsets in _visited_with(run, a, b, nearness):
        first, second = pair_columns(subsets)
        apart = visit(method, run.data, subsets)[(first == a) & (second == b)] == 0
        if apart.any():
            found = subsets[apart]
            best = found[(nearness[found] * (found >= 0)).sum(axis=1).argmax()]
            return [variable for variable in best.tolist() if variable not in (a, b, -1)]
    return None


def _visited_with(run: Run, a: int, b: int, nearness: Integers) -> Iterator[Integers]:
    chosen = run.tally.subsets
    if chosen is not None:
        yield chosen[(chosen == a).any(axis=1) & (chosen == b).any(axis=1)]
    others = np.array(
        [variable for variable in np.argsort(-nearness, kind="stable") if variable not in (a, b)]
    )
    for extra in range(run.plan.k - 2 if chosen is None else 0, 0, -1):
        total = math.comb(len(others), extra)
        for start in range(0, total, _CHUNK):
            rest = others[subset_range(len(others), extra, start, min(start + _CHUNK, total))]
            yield np.sort(np.c_[np.tile([a, b], (len(rest), 1)), rest]).astype(np.int32)
    yield np.array([[a, b]], dtype=np.int32)
