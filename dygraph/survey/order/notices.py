"""What the user should be told about order."""

from __future__ import annotations

from collections.abc import Mapping

from dygraph.core.dataset import Order
from dygraph.core.types import Name
from dygraph.errors import listing

_NAMED = 3


def high_levels_line(orders: Mapping[Name, Order]) -> str:
    """Which level counts as high, where the labels do not say; or "" if they all do."""
    highs = [
        f"{listing([order.levels[-1]])} in {listing([name])}"
        for name, order in orders.items()
        if order.arbitrary
    ]
    if not highs:
        return ""
    line = f"signs count as high: {', '.join(highs[:_NAMED])}"
    if len(highs) > _NAMED:
        line += f"; the codebook has {len(highs) - _NAMED:,} more"
    return line
