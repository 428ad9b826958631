"""What the user should know about the data and the run, said as warnings."""

from __future__ import annotations

import numpy as np

from dygraph.data.observations import Observations
from dygraph.errors import DygraphError, listing, notify, option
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
    weights = data.weights
    if len(weights) > 1 and abs(weights.sum() - 1) < 0.01:
        notify(
            "the counts add up to 1, which is one observation; multiply shares by the sample size"
        )
    elif len(weights) >= 100 and weights.min() > 20 and (weights % 1).any():
        notify(
            f"the weights count as {weights.sum():,.0f} observations; if they are population "
            "weights, scale them to the effective sample size, or every edge will look real"
        )


def report_caveats(structure: Structure) -> None:
    data, plan = structure.data, structure.plan
    if sparse := [data.names[at] for at in np.flatnonzero(data.observed < data.total / 2)]:
        notify(
            f"over half the values are missing in {listing(sparse)}; tables with them have few "
            f"rows and can hide other edges, so compare with {option('exclude')} or "
            f"{option('missing', 'level')}"
        )
    if skipped := structure.tally.skipped:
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
    originals = () if structure.refinement is None else structure.refinement.originals
    copies = [
        (data.names[at], data.names[first]) for at, first in enumerate(originals) if at != first
    ]
    if copies:
        notify(
            f"in {listing(copies)} the first column repeats the second, and is joined to it alone"
        )
