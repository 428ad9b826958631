"""Where each variable's search starts: its merged edges, and products that tables proposed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Flags, Integers
from dygraph.refine.model import Term
from dygraph.refine.scope.eligibility import Sources
from dygraph.refine.tuning import INTRODUCTIONS, MAX_PROPOSALS, MOST_SCANNED, SHORTLIST
from dygraph.search.closeness import Ranking
from dygraph.search.merge import Constraints
from dygraph.search.triples import Triple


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
    own_copies = [at for at, own in sources.items() if own == [target]]
    start = merged[[target, *own_copies]].max(axis=0)
    for at, own in sources.items():
        if len(own) == 1:
            start[own] |= start[at]
    products = [tuple(at for at in own if at != target) for own in triples if target in own]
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
