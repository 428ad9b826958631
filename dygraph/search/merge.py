"""Stage 6: merge the marginal graphs into one.

A marginal table shows every dependence that runs through the variables left out, so the union
of the marginal graphs is nearly complete. An edge belongs when no subset separates the pair.
"""

from __future__ import annotations

import numbers
from dataclasses import dataclass

from dygraph._runtime.types import Flags, Integers
from dygraph.errors import DygraphError

_RULES = ("all", "majority", "any")


@dataclass(frozen=True, eq=False)
class Constraints:
    """Symmetric boolean matrices of the edges that the user has settled."""

    required: Flags
    forbidden: Flags

    def apply(self, adjacency: Flags) -> Flags:
        return (adjacency | self.required) & ~self.forbidden


def check_merge(rule: object) -> str | float:
    if isinstance(rule, str) and rule in _RULES:
        return rule
    if isinstance(rule, numbers.Real) and not isinstance(rule, bool) and 0 <= float(rule) <= 1:
        return float(rule)
    raise DygraphError(
        f"merge must be 'all', 'majority', 'any' or a share between 0 and 1; got {rule!r}"
    )


def merge_edges(
    visits: Integers, hits: Integers, rule: str | float, constraints: Constraints
) -> Flags:
    """The adjacency matrix of the pairs that enough of their subsets joined."""
    joined = hits > 0
    if rule == "all":
        joined &= hits == visits
    elif rule == "majority":
        joined &= hits > visits - hits
    elif not isinstance(rule, str):
        joined &= hits >= visits * (rule * (1 - 1e-12))
    return constraints.apply(joined | joined.T)
