"""Variables that would blind a model to its other neighbours, and so are kept out of it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from dygraph._runtime.types import Flags
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.refine.tuning import LEAST_OVERLAP
from dygraph.search.merge import Constraints

Sources = dict[int, list[int]]  # for each derived variable, those that it comes from


def find_sources(data: Coded, constraints: Constraints) -> Sources:
    """The copies, recodes and totals of other variables. Constrained ones stand alone."""
    free = ~(constraints.required | constraints.forbidden).max(axis=0)
    free &= ~data.barely_varying  # two such columns can agree by one person's chance
    alike: dict[tuple[float, ...], list[int]] = {}
    for at in np.flatnonzero(free).tolist():
        margin = tuple(sorted(data.margins[at].round(6).tolist()))
        alike.setdefault(margin, []).append(at)
    sources = {}
    for group in (group for group in alike.values() if len(group) > 1):
        first: dict[bytes, int] = {}
        for at in group:
            by_appearance = pd.factorize(data.codes[at])[0].astype(np.uint8)
            by_appearance[data.codes[at] == MISSING] = MISSING
            original = first.setdefault(by_appearance.tobytes(), at)
            if original != at:
                sources[at] = [original]
    for name, own in data.derived.items():
        if {name, *own} <= data.position.keys() and free[data.position[name]]:
            sources.setdefault(data.position[name], [data.position[source] for source in own])
    return sources


def too_sparse(data: Coded, target: int, allowed: Flags) -> Flags:
    """Those `allowed` that are seen in so few of the target's rows that its edges would starve.

    Their own models can still take the target, so their edges are not lost.
    """
    sparse = np.zeros_like(allowed)
    seen = data.observed[target]
    doubtful = allowed & (data.total - data.observed > seen * (1 - LEAST_OVERLAP))
    if doubtful.any():
        weights = data.weights * (data.codes[target] != MISSING)
        for at in np.flatnonzero(doubtful).tolist():
            sparse[at] = weights @ (data.codes[at] != MISSING) < seen * LEAST_OVERLAP
    return sparse
