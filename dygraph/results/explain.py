"""Say why a pair of variables is, or is not, joined."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dygraph.core.types import Integers, Name
from dygraph.errors import listing
from dygraph.marginal.search.visit import visit
from dygraph.marginal.subsets import pair_columns, subset_range
from dygraph.results.decision import Weighing
from dygraph.results.result import VERDICTS
from dygraph.results.run import Structure
from dygraph.results.sizes.pairs import interval
from dygraph.structure.settings import Settings
from dygraph.structure.stepwise.models import neighbours_in

_CHUNK = 2048


@dataclass(frozen=True, repr=False)
class Explanation:
    """The case for or against an edge. It prints as a few sentences.

    Attributes
    ----------
    joined : whether the graph has the edge
    support : the share of the visited tables with the pair that joined it
    separating_subset : the variables, the pair included, of a table that did not; or None
    log_bayes_factor, threshold : the evidence for the edge, and what it had to exceed; or None
    probability : of the edge; None without weighing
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


def _verdict(first: Name, second: Name, joined: bool, settings: Settings) -> str:
    text = f"{first} and {second} are {'joined' if joined else 'not joined'}"
    for rule, pairs in (("required", settings.required), ("forbidden", settings.forbidden)):
        if any({first, second} == set(pair) for pair in pairs):
            return f"{text}, because the edge is {rule}."
    return f"{text}."


def explain_pair(structure: Structure, first: Name, second: Name, joined: bool) -> Explanation:
    data = structure.data
    lines = [_verdict(first, second, joined, structure.settings)]
    if idle := [name for name in (first, second) if name not in data.position]:
        lines.append(f"No table holds {listing(idle)}: a constant or empty column shows nothing.")
        return Explanation(joined, "\n".join(lines))
    a, b = sorted((data.position[first], data.position[second]))
    visits = int(structure.tally.visits[a, b])
    hits = int(structure.tally.hits[a, b])
    lines.append(f"Selection joined them in {hits:,} of the {visits:,} visited tables with both.")
    if not visits:
        lines[-1] = "No row has both, so no table could test them."
    subset = None
    if hits < visits and (others := _separator(structure, a, b)) is not None:
        subset = (first, second, *(data.names[variable] for variable in others))
        given = f"with {', '.join(map(str, subset[2:]))}" if others else "of the pair alone"
        lines.append(f"The table {given} separates them.")
    log_bf = threshold = probability = None
    if (weighing := structure.weighing) is not None:
        log_bf = float(weighing.log_bf[a, b])
        threshold = float(weighing.thresholds[a, b])
        probability = round(float(weighing.probabilities_of(a)[b]), 6)
        lines += _weighed(weighing, a, b, structure.settings)
    elif (stepwise := structure.stepwise) is not None:
        assert stepwise.thresholds is not None
        log_bf = stepwise.evidence(data, a, b).log_bf
        threshold = float(stepwise.thresholds[a, b])
        around = {variable for end in (a, b) for variable in neighbours_in(stepwise.models[end])}
        given = (
            ", ".join(sorted(str(data.names[variable]) for variable in around - {a, b})) or "none"
        )
        lines.append(
            f"Given their other neighbours ({given}), the log Bayes factor for the edge is "
            f"{log_bf:.2f}; it must exceed {threshold:.2f}."
        )
        if log_bf > threshold and b not in stepwise.tested[a]:
            lines.append("Neither variable's own search took the other up, so it was not decided.")
    else:
        lines.append(f"Without refinement, the merge rule {structure.settings.merge!r} decides.")
    support = hits / max(visits, 1)
    return Explanation(joined, "\n".join(lines), support, subset, log_bf, threshold, probability)


def _weighed(weighing: Weighing, a: int, b: int, settings: Settings) -> list[str]:
    if np.isinf(weighing.log_bf[a, b]):
        return ["The pair was not weighed: it is forbidden, or one is derived from other columns."]
    rule = f"it must exceed {weighing.thresholds[a, b]:.2f}"
    if settings.fdr is not None:
        rule = f"edges are kept up to a false discovery rate of {settings.fdr:g}"
    claim = f"a link larger than {settings.negligible:g}" if settings.negligible else "the edge"
    return [
        f"Given all the other variables, the log Bayes factor for {claim} is "
        f"{weighing.log_bf[a, b]:.2f}; {rule}.",
        f"Its probability is {weighing.probabilities_of(a)[b]:.2f}, and the verdict is "
        f"{VERDICTS[weighing.verdicts[a, b] + 1]}.",
        *_size(weighing, a, b),
    ]


def _size(weighing: Weighing, a: int, b: int) -> list[str]:
    """A sentence, unless the pair has neither a sign nor an edge."""
    assert weighing.sizes is not None
    edge = weighing.edges.get((a, b))
    association = weighing.sizes.association[a, b]
    if not np.isnan(association):
        low, high = interval(association, float(weighing.sizes.error[a, b]))
        size = f"an association of {association:+.2f} (95% interval {low:+.2f} to {high:+.2f})"
    elif edge:
        limits = f"{edge['strength_low']:.2f} to {edge['strength_high']:.2f}"
        size = f"a strength of {edge['strength']:.2f} (95% interval {limits})"
    else:
        return []
    return [f"The edge is a {edge['form']}, with {size}." if edge else f"The pair has {size}."]


def _separator(structure: Structure, a: int, b: int) -> list[int] | None:
    """The other members of a separating table, preferring the pair's own neighbours."""
    nearness = structure.adjacency[[a, b]].sum(axis=0)
    method = replace(
        structure.method, max_cells=structure.plan.max_cells, grouped=structure.plan.grouped
    )
    for subsets in _visited_with(structure, a, b, nearness):
        first, second = pair_columns(subsets)
        apart = visit(method, structure.data, subsets)[(first == a) & (second == b)] == 0
        if apart.any():
            found = subsets[apart]
            best = found[(nearness[found] * (found >= 0)).sum(axis=1).argmax()]
            return [variable for variable in best.tolist() if variable not in (a, b, -1)]
    return None


def _visited_with(structure: Structure, a: int, b: int, nearness: Integers) -> Iterator[Integers]:
    chosen = structure.tally.subsets
    if chosen is not None:
        yield chosen[(chosen == a).any(axis=1) & (chosen == b).any(axis=1)]
    others = np.array(
        [variable for variable in np.argsort(-nearness, kind="stable") if variable not in (a, b)]
    )
    for extra in range(structure.plan.k - 2 if chosen is None else 0, 0, -1):
        total = math.comb(len(others), extra)
        for start in range(0, total, _CHUNK):
            rest = others[subset_range(len(others), extra, start, min(start + _CHUNK, total))]
            yield np.sort(np.c_[np.tile([a, b], (len(rest), 1)), rest]).astype(np.int32)
    yield np.array([[a, b]], dtype=np.int32)
