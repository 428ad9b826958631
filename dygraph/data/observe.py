"""From a frame to observations. Each step reads only what the earlier ones decided."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.types import Array, Name
from dygraph.data.columns import Column
from dygraph.data.frames import Frame
from dygraph.data.levels import quantile_bins, question_labels
from dygraph.data.missing import settle_missing
from dygraph.data.observations import Observations, Origin, Role, level_counts
from dygraph.data.options import FrameOptions
from dygraph.data.order import declare_order, declared_orders, detect_order
from dygraph.data.roles import decide_roles
from dygraph.data.weights import read_weights, refuse_margins, without_total_row


def observe(frame: Frame, options: FrameOptions) -> Observations:
    roles = decide_roles(frame, options)
    columns, weights = _weighted_rows(frame, roles, options)
    observed = _encoded(columns, weights, roles, options)
    return settle_missing(observed, options.missing)


def _weighted_rows(
    frame: Frame, roles: dict[Name, Role], options: FrameOptions
) -> tuple[list[Column], Array]:
    """The variables on the rows that count. This precedes levels, as quantiles need weights."""
    by_name, na = (
        dict(zip(frame.names, frame.columns, strict=True)),
        options.na_by_column(frame.names),
    )
    columns = [by_name[name] for name, role in roles.items() if role.role == "variable"]
    weights = np.ones(frame.rows) if frame.counts is None else frame.counts
    if (counts := Origin(roles=roles).counts) is not None:
        weights = without_total_row(columns, read_weights(by_name[counts], f"column {counts!r}"))
    if not weights.all():
        columns, weights = [own.on_rows(weights > 0) for own in columns], weights[weights > 0]
    return [own.without(na[own.name]) for own in columns], weights


def _encoded(
    columns: list[Column], weights: Array, roles: dict[Name, Role], options: FrameOptions
) -> Observations:
    codes, levels = np.empty((len(columns), len(weights)), dtype=np.uint8), []
    origin, orders = Origin(roles=roles), {}
    declared = declared_orders(options.ordered, [own.name for own in columns], list(roles))
    for at, column in enumerate(columns):
        bins = roles[column.name].bins
        if bins is not None and len(column.labels) > bins:
            column, cuts = quantile_bins(column, weights, bins)
            origin.cuts[column.name] = (cuts, column.labels)
        question_labels(column)
        if column.name in declared:
            orders[column.name] = declare_order(column, declared[column.name])
        elif _detects_order(options, column) and (order := detect_order(column)):
            orders[column.name] = order
        codes[at] = column.codes.astype(np.uint8)  # -1 becomes MISSING
        levels.append(tuple(column.labels))
        if origin.counts is not None:
            refuse_margins(
                column.name, levels[-1], level_counts(codes[at], weights, len(levels[-1]))
            )
    return Observations(
        tuple(own.name for own in columns), tuple(levels), codes, weights, origin, orders
    )


def _detects_order(options: FrameOptions, column: Column) -> bool:
    """A list names all ordered variables, and a mapping corrects some. Two levels give a sign."""
    return options.ordered == "auto" or isinstance(options.ordered, dict) or len(column.labels) == 2
