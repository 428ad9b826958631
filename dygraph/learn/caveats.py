"""What the user should know about the data and the run, said as warnings."""

from __future__ import annotations

from typing import Any

import numpy as np

from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING, Observations
from dygraph.data.roles.appearance import SCALE_POINTS
from dygraph.errors import DygraphError, argument, listing, notify, option
from dygraph.learn.structure import Structure


def check_variables(data: Observations) -> None:
    if len(data.names) < 2:
        raise DygraphError(
            f"a graph needs two variables or more; there is only {listing(data.names)}"
        )
    for size, kind in enumerate(("empty", "constant")):
        idle = [name for name, own in zip(data.names, data.levels, strict=True) if len(own) == size]
        if idle:
            notify(f"{kind} columns stay as isolated nodes: {listing(idle)}")
    weights = data.people
    if len(weights) > 1 and abs(weights.sum() - 1) < 0.01:
        notify(
            "the counts add up to 1, which is one observation; multiply shares by the sample size"
        )
    elif len(weights) >= 100 and weights.min() > 20 and (weights % 1).any():
        notify(
            f"the weights count as {weights.sum():,.0f} observations; if they are population "
            f"weights, pass them as {argument('weights')}, which uses the effective sample size"
        )


def report_caveats(structure: Structure) -> None:
    data, plan = structure.data, structure.plan
    _report_gaps(data, structure.settings.refine)
    _report_overruled(structure)
    # If we chose the search and refinement follows, the tables only gave it a start.
    final = structure.settings.search != "auto" or not structure.settings.refine
    if final and (skipped := structure.tally.skipped):
        cause = "no complete row"
        if (
            np.prod(data.sizes[-plan.k :], dtype=float) > plan.max_cells
            and plan.search == "exhaustive"
        ):
            largest = listing(data.names[: -plan.k - 1 : -1])
            cause = f"more than {plan.max_cells:,} cells (the largest is of {largest})"
            cause += " or no complete row" * bool(data.gaps.any())
        notify(
            f"tables with {cause} are skipped: {skipped:,}; a pair left without one is judged on "
            "smaller subsets where possible"
        )
    sources = {} if structure.refinement is None else structure.refinement.sources
    copies = {
        at: own[0] for at, own in sources.items() if data.sizes[own].tolist() == [data.sizes[at]]
    }
    if pairs := [(data.names[at], data.names[first]) for at, first in sorted(copies.items())]:
        notify(
            f"in {listing(pairs)} the first column repeats the second, and is joined to it alone"
        )
    if derived := [
        f"{data.names[at]!r} from {listing(data.names[source] for source in own)}"
        for at, own in sources.items()
        if at not in copies
    ]:
        notify(
            "derived columns are joined to their sources alone, so as not to hide other "
            f"edges: {'; '.join(derived)}"
        )


def _filter_of(data: Coded, at: int) -> int | None:
    """A variable whose levels each have this one nearly always, or nearly never, answered."""
    gap = data.codes[at, :5000] == MISSING
    if not 10 <= gap.sum() <= len(gap) - 10:
        return None
    for other in np.flatnonzero(data.observed > data.observed[at]).tolist():
        table = np.bincount(data.codes[other, :5000] * np.int64(2) + gap, minlength=512).reshape(
            -1, 2
        )
        skipped = table[:MISSING, 1] > 20 * table[:MISSING, 0]
        if table[:MISSING][skipped, 1].sum() > max(0.8 * gap.sum(), 3 * data.sizes[other]):
            return other
    return None


def _report_gaps(data: Coded, refined: bool) -> None:
    lacking = np.flatnonzero(data.observed < 0.95 * data.total).tolist()
    filters = {at: _filter_of(data, at) for at in lacking[:200]}
    sparse = [at for at in lacking if data.observed[at] < data.total / 2]
    by_filter: dict[int, list[Any]] = {}
    for at, own in filters.items():
        if own is not None:
            by_filter.setdefault(own, []).append(data.names[at])
    asked = [f"{listing(names, 20)} by {data.names[own]!r}" for own, names in by_filter.items()]
    parts = [
        f"over half the values are missing in {listing(data.names[at] for at in sparse)}"
    ] * bool(sparse)
    parts += [
        f"some questions were asked of only some people, chosen for {', '.join(asked[:20])}"
    ] * bool(asked)
    if parts:
        effect = "their edges describe those who answered"
        if not refined:
            effect = (
                "tables with them have few rows and can hide other edges, so compare with "
                f"{option('exclude')}"
            )
        notify("; ".join([*parts, effect]))


def _report_overruled(structure: Structure) -> None:
    """A few whole numbers may well be mere codes, so they get no notice."""
    data, weighing = structure.data, structure.weighing
    if weighing is not None and (
        names := [
            name
            for at, name in enumerate(data.names)
            if name in data.orders
            and not (weighing.signed[at] or data.has_fixed_scores(at))
            and (
                data.sizes[at] > SCALE_POINTS
                or any(isinstance(level, str) for level in data.orders[name].levels)
            )
        ]
    ):
        notify(
            f"the links of {listing(names)} do not follow the order of the levels, so they have "
            f"no sign; to keep the order, list the levels in {argument('ordered')}"
        )
