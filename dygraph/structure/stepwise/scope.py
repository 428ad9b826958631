"""Which variables a search starts with, and which it must not use.

It starts from the merged edges, and from the products that tables proposed. Variables that would
blind a model to its other neighbours are kept out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.types import Flags, Integers
from dygraph.marginal.search.closeness import Ranking
from dygraph.marginal.search.merge import Constraints
from dygraph.marginal.search.triples import Triple
from dygraph.structure.stepwise.models import Term
from dygraph.structure.stepwise.tuning import (
    INTRODUCTIONS,
    LEAST_OVERLAP,
    MAX_PROPOSALS,
    MOST_SCANNED,
    SHORTLIST,
)

Sources = dict[int, list[int]]  # for each derived variable, those that it comes from


def find_sources(data: Coded, constraints: Constraints) -> Sources:
    """The copies, recodes and totals of other variables. Constrained ones stand alone."""
    free = ~(constraints.required | constraints.forbidden).max(axis=0)
    free &= ~data.barely_varying  # two such columns can agree by one person's chance
    alike: dict[tuple[float, ...], list[int]] = {}
    for variable in np.flatnonzero(free).tolist():
        margin = tuple(sorted(data.margins[variable].round(6).tolist()))
        alike.setdefault(margin, []).append(variable)
    sources = {}
    for group in (group for group in alike.values() if len(group) > 1):
        first: dict[bytes, int] = {}
        for variable in group:
            by_appearance = pd.factorize(data.codes[variable])[0].astype(np.uint8)
            by_appearance[data.codes[variable] == MISSING] = MISSING
            original = first.setdefault(by_appearance.tobytes(), variable)
            if original != variable:
                sources[variable] = [original]
    for name, origins in data.derived.items():
        if {name, *origins} <= data.position.keys() and free[data.position[name]]:
            sources.setdefault(data.position[name], [data.position[source] for source in origins])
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
        for variable in np.flatnonzero(doubtful).tolist():
            sparse[variable] = weights @ (data.codes[variable] != MISSING) < seen * LEAST_OVERLAP
    return sparse


class Scope(NamedTuple):
    """Which variables a target's search starts with, must keep and may use."""

    target: int
    start: Flags  # (variables,)
    required: Flags
    allowed: Flags
    products: list[Term]  # proposed by the tables of three variables


def scope_of(
    target: int, merged: Flags, triples: list[Triple], constraints: Constraints, sources: Sources
) -> Scope:
    """A derived variable has no model and enters none. A copy's source inherits its edges."""
    allowed = ~constraints.forbidden[target] & (target not in sources)
    allowed[[target, *sources]] = False
    copies = [variable for variable, origins in sources.items() if origins == [target]]
    start = merged[[target, *copies]].max(axis=0)
    for variable, origins in sources.items():
        if len(origins) == 1:
            start[origins] |= start[variable]
    products = [
        tuple(variable for variable in triple if variable != target)
        for triple in triples
        if target in triple
    ]
    return Scope(target, start, constraints.required[target], allowed, products[:MAX_PROPOSALS])


def shortlisted(scope: Scope, ranking: Ranking) -> Scope:
    """Allow only the target's closest variables, and the closest of the first few of those."""
    if scope.allowed.sum() <= MOST_SCANNED:
        return scope

    def closest(variable: int, count: int) -> Integers:
        partners = ranking.of(variable)
        return partners[scope.allowed[partners]][:count]

    listed = np.zeros_like(scope.allowed)
    listed[closest(scope.target, SHORTLIST)] = True
    for partner in closest(scope.target, INTRODUCTIONS).tolist():
        listed[closest(partner, INTRODUCTIONS)] = True
    return scope._replace(allowed=listed)
