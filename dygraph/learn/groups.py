"""Split observations into groups that share their scores, and compare the groups' links."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING, Observations, Order, Role
from dygraph.data.rows.weights import effective_units
from dygraph.errors import DygraphError, listing, notify, option
from dygraph.learn.record import Record
from dygraph.learn.structure import Structure
from dygraph.weigh.candidates.gaps import needed_neighbours
from dygraph.weigh.differences import weigh_differences
from dygraph.weigh.fit.joint import Needs
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import (
    BOTH_BENT,
    PRODUCT,
    TREND,
    Block,
    table_blocks,
)
from dygraph.weigh.terms.layout import Layout

_LEAST_ROWS = 30
_MOST_GROUPS = 12
_ALL_PAIRS = 40  # variables; past this, a pair that no group comes near joining cannot differ


@dataclass(frozen=True, eq=False, repr=False)
class GroupRecord:
    group: Name
    results: Mapping[Any, Record]
    differences: pd.DataFrame
    notes: tuple[str, ...]


def split_groups(data: Observations, group: Name) -> tuple[Observations, dict[Any, Array]]:
    """The other variables on the rows that have a group, and each group's rows."""
    at = data.names.index(group)
    if not 2 <= len(data.levels[at]) <= _MOST_GROUPS:
        raise DygraphError(
            f"{group!r} must have 2 to {_MOST_GROUPS} groups; it has {listing(data.levels[at])}"
        )
    if lost := data.people[data.codes[at] == MISSING].sum():
        notify(f"rows with no value of {group!r} are left out: {lost:,.10g}")
        data = data.reweighted(data.weights * (data.codes[at] != MISSING))
    rows = {level: data.codes[at] == code for code, level in enumerate(data.levels[at])}
    least = max(_LEAST_ROWS, len(data.names) - 1)
    if small := {
        level: size for level, own in rows.items() if (size := data.people[own].sum()) < least
    }:
        sizes = ", ".join(f"{level!r} has {size:,.10g}" for level, size in small.items())
        raise DygraphError(
            f"each group of {group!r} needs {least} rows, but {sizes}; merge groups, or leave them "
            f"out with {option('na', {group: list(small)})}"
        )
    others = [place for place in range(len(data.names)) if place != at]
    rest = replace(
        data,
        names=tuple(data.names[own] for own in others),
        levels=tuple(data.levels[own] for own in others),
        codes=data.codes[others],
    )
    return rest.noting(
        roles=data.origin.roles | {group: Role("set aside", "defines the groups")}
    ), rows


def one_group(data: Observations, rows: Array, orders: Mapping[Name, Order]) -> Observations:
    """Sampling weights are scaled again, to the group's own effective size."""
    own = replace(data.reweighted(data.weights * rows), orders=orders)
    if own.units is None:
        return own
    units = effective_units(own.units, own.people)
    return replace(own, weights=own.people * units, units=units)


def common_orders(pooled: Coded, scores: list[Array], signed: Array) -> dict[Name, Order]:
    orders = dict(pooled.orders)
    for at in np.flatnonzero(pooled.sizes > 2).tolist():
        levels = tuple(pooled.labels(at))
        orders[pooled.names[at]] = Order(levels, True, tuple(scores[at].tolist()), bool(signed[at]))
    return orders


def _recoded(own: Coded, pooled: Coded) -> Coded:
    """A group in the coding of all. A constant conditions as well when it counts as missing."""
    codes = np.full((len(pooled.names), len(own.weights)), MISSING, np.uint8)
    for at, name in enumerate(own.names):
        place = pooled.position[name]
        labels = pooled.labels(place)
        new = np.full(MISSING + 1, MISSING, np.uint8)
        new[: own.sizes[at]] = [labels.index(label) for label in own.labels(at)]
        codes[place] = new[own.codes[at]]
    fine = own.fine._replace(variables=own.places_in(pooled.names)[own.fine.variables].tolist())
    return replace(
        pooled, codes=codes, weights=own.weights, units=own.units, sampling=own.sampling, fine=fine
    )


def _blocks(
    pooled: Coded, contrasts: Contrasts, structures: list[Structure], unasked: list[Name]
) -> set[Block]:
    """Trends, and whatever else any group needs."""
    allowed = ~structures[0].settings.constraints(pooled.position).forbidden
    absent = [pooled.position[name] for name in unasked if name in pooled.position]
    allowed[absent] = allowed[:, absent] = False
    blocks = {
        Block(pair, TREND)
        for pair in combinations(range(len(allowed)), 2)
        if len(allowed) <= _ALL_PAIRS
    }
    for own in structures:
        if own.weighing is None or own.weighing.posterior is None or own.refinement is None:
            continue
        places, posterior = own.data.places_in(pooled.names), own.weighing.posterior
        derived = places[list(own.refinement.sources)]
        allowed[derived] = allowed[:, derived] = False
        for block, chance in zip(
            posterior.joint.layout.blocks, posterior.averages.active, strict=True
        ):
            members = tuple(sorted(places[list(block.variables)].tolist()))
            if chance > (0.05 if block.part == TREND else 0.5):
                blocks.update(Block(pair, TREND) for pair in combinations(members, 2))
                blocks.update(
                    [Block(members, block.part)]
                    if block.part >= PRODUCT
                    else table_blocks(contrasts, *members)[
                        : 1 if block.part == TREND else BOTH_BENT + 1
                    ]
                )
    whole = {block.variables for block in blocks if block.part == PRODUCT}
    return {
        block
        for block in blocks
        if all(allowed[pair] for pair in combinations(block.variables, 2))
        and not (block.part > PRODUCT and block.variables in whole)
    }


def difference_table(
    pooled: Coded,
    contrasts: Contrasts,
    scores: list[Array],
    signed: Array,
    structures: dict[Any, Structure],
    names: tuple[Name, ...],
    unasked: list[Name],
    running: tuple[Any, Any],
) -> pd.DataFrame:
    """Each pair's clearest difference between two groups, the later less the earlier.

    `unasked` variables are missing throughout some group, so that no group may condition on them.
    """
    size, levels = len(names), pd.Index(list(structures), tupleize_cols=False)
    probability, (estimates, variances) = (
        np.zeros((size, size)),
        np.full((2, len(levels), size, size), np.nan),
    )
    if blocks := _blocks(pooled, contrasts, list(structures.values()), unasked):
        needs: list[Needs] = []
        for own in structures.values():
            moved = own.data.places_in(pooled.names).tolist()
            wanted = needed_neighbours(own.data, own.refinement) if own.refinement else {}
            needs.append(
                {moved[at]: [moved[other] for other in others] for at, others in wanted.items()}
            )
        with ExitStack() as stack:
            groups = [
                stack.enter_context(Workers(_recoded(own.data, pooled), *running))
                for own in structures.values()
            ]
            found = weigh_differences(groups, Layout(contrasts, blocks), needs)
        # A trend has unit spread over its levels, so four times its parameter is a log odds ratio.
        units = np.where(
            signed,
            [
                2 * np.sign(own @ table[:, 0])
                for own, table in zip(scores, contrasts.tables, strict=True)
            ],
            np.nan,
        )
        units[(pooled.sizes > 2) & ~contrasts.ordered] = np.nan
        a, b = np.triu_indices(len(units), 1)
        first, second = np.sort(pooled.places_in(names)[[a, b]], axis=0)
        varies = np.array(
            [[name in own.data.position for name in pooled.names] for own in structures.values()]
        )
        informed = varies[:, a] & varies[:, b]
        probability[first, second] = found.probability[a, b] * (informed.sum(axis=0) > 1)
        estimates[:, first, second] = np.where(
            informed, found.estimates[:, a, b] * units[a] * units[b], np.nan
        )
        variances[:, first, second] = found.variances[:, a, b] * 16
    a, b = np.triu_indices(size, 1)
    earlier, later = np.triu_indices(len(levels), 1)
    gaps, errors = (
        estimates[later][:, a, b] - estimates[earlier][:, a, b],
        np.sqrt(variances[later][:, a, b] + variances[earlier][:, a, b]),
    )
    widest, pair = np.nan_to_num(np.abs(gaps) / errors).argmax(axis=0), np.arange(len(a))
    gap, margin, labels = (
        gaps[widest, pair],
        1.959964 * errors[widest, pair],
        pd.Index(list(names), tupleize_cols=False),
    )
    columns = {
        "source": labels[a],
        "target": labels[b],
        "probability": probability[a, b],
        "difference": gap,
        "difference_low": gap - margin,
        "difference_high": gap + margin,
        "from_group": levels[earlier[widest]],
        "to_group": levels[later[widest]],
    }
    return pd.DataFrame(columns).sort_values(
        "probability", ascending=False, kind="stable", ignore_index=True
    )
