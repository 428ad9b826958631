"""From the groups' own graphs to one model of them all, and the tables of their differences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Name
from dygraph.model.blocks import PRODUCT, TREND, TREND_PRODUCT, Block, table_blocks, trends_among
from dygraph.model.controls import Controls, continuous_controls
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.joint import Joint, Needs, independence
from dygraph.model.response_style import ResponseStyle
from dygraph.results.decisions.posterior import PosteriorDecision
from dygraph.results.groups import Pooled
from dygraph.results.run import Run
from dygraph.results.sizes.pairs import Z_95
from dygraph.structure.groups.differences import Differences, sample_differences

_ALL_PAIRS = 50  # variables; past this, a pair that no group comes near joining cannot differ


class _ByPair(NamedTuple):
    """Over the pairs of the user's variables, as `np.triu_indices` lists them."""

    probability: Floats  # (pairs,)
    differences: Floats  # (comparisons, pairs) in log odds ratios; NaN where there is none
    errors: Floats  # likewise


def compare_runs(
    pooled: Pooled,
    runs: Mapping[Any, Run],
    names: Sequence[Name],
    unasked: Sequence[Name],
    running: tuple[int | None, bool | None],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A comparison's `differences` and `overall`.

    `unasked` variables are missing throughout some group, so that no group may condition on them.
    """
    groups = list(runs.values())
    pairs = len(names) * (len(names) - 1) // 2
    nothing = np.full((len(groups) * (len(groups) - 1) // 2, pairs), np.nan)
    by_pair = _ByPair(np.zeros(pairs), nothing, nothing.copy())
    probabilities = [0.0, 0.0]
    if blocks := _blocks(pooled, groups, _allowed(pooled, groups, unasked)):
        data = [pooled.recoded(group.data) for group in groups]
        starts = _starting_models(pooled, groups, data, blocks)
        with ExitStack() as stack:
            workers = [stack.enter_context(Workers(coded, *running)) for coded in data]
            found = sample_differences(workers, starts, groups[0].settings.negligible)
        _fill(by_pair, found, starts[0].layout, pooled, groups, names)
        probabilities = [found.structure, found.strength]
    overall = pd.DataFrame({"probability": probabilities}, ["structure", "strength"])
    return _difference_table(by_pair, names, list(runs)), overall


def _allowed(pooled: Pooled, groups: list[Run], unasked: Sequence[Name]) -> Flags:
    """(variables, variables). A variable that is derived in any group stays out."""
    position = pooled.data.position
    free = np.ones(len(position), np.bool_)
    free[[position[name] for name in unasked if name in position]] = False
    for group in groups:
        free[group.data.places_in(pooled.data.names)[list(group.decision.sources)]] = False
    return np.outer(free, free) & ~groups[0].settings.constraints(position).forbidden


def _blocks(pooled: Pooled, groups: list[Run], allowed: Flags) -> set[Block]:
    """Trends, and whatever else any group needs."""
    blocks = {block for group in groups for block in _needed_blocks(pooled, group)}
    if len(allowed) <= _ALL_PAIRS:
        blocks.update(trends_among(range(len(allowed))))
    within_products = {
        Block(term.variables, TREND_PRODUCT) for term in blocks if term.part == PRODUCT
    }
    return {
        block
        for block in blocks - within_products
        if all(allowed[pair] for pair in combinations(block.variables, 2))
    }


def _needed_blocks(pooled: Pooled, group: Run) -> Iterator[Block]:
    """Its likely blocks, in the numbering of all. Any curve brings in its pair's whole table."""
    if (
        not isinstance(group.decision, PosteriorDecision)
        or (posterior := group.decision.posterior) is None
    ):
        return
    places = group.data.places_in(pooled.data.names)
    likely = dict(zip(posterior.joint.layout.blocks, posterior.shared.averages.active, strict=True))
    _, found = group.decision.found_terms()
    likely |= {block: 1.0 for block in found if posterior.held.pairs[block.variables[:2]]}
    for block, probability in likely.items():
        if probability <= (0.05 if block.part == TREND else 0.5):
            continue
        members = tuple(sorted(places[list(block.variables)].tolist()))
        yield from trends_among(members)
        if block.part >= PRODUCT:
            yield Block(members, block.part)
        elif block.part != TREND:
            yield from table_blocks(pooled.contrasts, *members)


def _starting_models(
    pooled: Pooled, groups: list[Run], data: list[Coded], blocks: set[Block]
) -> list[Joint]:
    """All hold the same things fixed, so that their parameters mean the same."""
    names = pooled.data.names
    joined = np.zeros((len(names), len(names)), np.bool_)
    for group in groups:
        places = group.data.places_in(names)
        joined[np.ix_(places, places)] |= group.adjacency
    styles = _styles(pooled, groups)
    starts = []
    for group, coded in zip(groups, data, strict=True):
        layout = Layout(
            pooled.contrasts,
            blocks,
            Controls(continuous_controls(coded, pooled.contrasts, joined), styles),
        )
        starts.append(independence(coded, layout, _needs(group, names)))
    return starts


def _styles(pooled: Pooled, groups: list[Run]) -> list[ResponseStyle]:
    """The response styles that any group shows."""
    fits = [group.decision.fitted for group in groups]
    shown = {style.name for fit in fits if fit for style in fit.layout.controls.styles}
    return [style for style in pooled.contrasts.styles if style.name in shown]


def _needs(group: Run, names: Sequence[Name]) -> Needs:
    places = group.data.places_in(names).tolist()
    needs = group.decision.needs
    return {
        places[variable]: [places[other] for other in others] for variable, others in needs.items()
    }


def _fill(
    by_pair: _ByPair,
    found: Differences,
    layout: Layout,
    pooled: Pooled,
    groups: list[Run],
    names: Sequence[Name],
) -> None:
    """A group says nothing of a pair unless both its ends vary there."""
    places = pooled.data.places_in(names).astype(np.int64)
    low, high = np.sort(places[np.array(layout.pairs.ends)], axis=0)
    rows = low * len(names) - low * (low + 1) // 2 + high - low - 1
    varies = np.array(
        [[name in group.data.position for name in pooled.data.names] for group in groups]
    )
    informed = varies[:, layout.pairs.first] & varies[:, layout.pairs.second]
    by_pair.probability[rows] = np.where(informed.sum(axis=0) > 1, found.probability, 0.0)

    trends = layout.trends
    earlier, later = np.triu_indices(len(groups), 1)
    compared = (informed[earlier] & informed[later])[:, trends.pairs]
    scaling = _log_odds_factors(pooled)
    scales = np.where(compared, scaling[trends.first] * scaling[trends.second], np.nan)
    by_pair.differences[:, rows[trends.pairs]] = found.means * scales
    by_pair.errors[:, rows[trends.pairs]] = found.sds * np.abs(scales)


def _log_odds_factors(pooled: Pooled) -> Floats:
    """(variables,) 2, -2 or, without a direction, NaN.

    A trend has unit spread over its levels, so four times its parameter is a log odds ratio.
    """
    contrasts = pooled.contrasts
    tables = zip(pooled.scores.values, contrasts.tables, strict=True)
    directions = np.sign([scores @ table[:, 0] for scores, table in tables])
    follows = pooled.scores.signed & ((pooled.data.sizes == 2) | contrasts.ordered)
    return np.where(follows, 2 * directions, np.nan)


def _difference_table(by_pair: _ByPair, names: Sequence[Name], levels: list[Any]) -> pd.DataFrame:
    """Each pair's clearest difference between two groups, the later less the earlier."""
    clearest = np.nan_to_num(np.abs(by_pair.differences) / by_pair.errors).argmax(axis=0)
    pairs = np.arange(len(clearest))
    difference = by_pair.differences[clearest, pairs]
    margin = Z_95 * by_pair.errors[clearest, pairs]
    variables = pd.Index(list(names), tupleize_cols=False)
    groups = pd.Index(levels, tupleize_cols=False)
    first, second = np.triu_indices(len(names), 1)
    earlier, later = np.triu_indices(len(levels), 1)
    columns = {
        "source": variables[first],
        "target": variables[second],
        "probability": by_pair.probability,
        "difference": difference,
        "difference_low": difference - margin,
        "difference_high": difference + margin,
        "from_group": groups[earlier[clearest]],
        "to_group": groups[later[clearest]],
    }
    table = pd.DataFrame(columns)
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)
