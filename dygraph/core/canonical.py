"""Bring observations into their canonical form, which every kernel works on.

Levels are numbered by frequency with the baseline first, variables are ordered by their level
counts, and rows are distinct and ordered by a hash. So the kernels see the same arrays whatever
the order, the labels or the grouping of the input, and even their rounding errors agree.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from dygraph.core.coded import Coded, Fine
from dygraph.core.dataset import (
    MISSING,
    Baseline,
    Dataset,
    blocks,
    choose_baselines,
    level_counts,
    look_up,
    renumber,
)
from dygraph.core.design import SamplingDesign, pooled_design_effect
from dygraph.core.limits import MAX_LEVELS
from dygraph.core.types import Codes, Floats, Integers

_LEAST_LEFT = 1e-3  # of a row that is alone in its level; weights must be positive


def canonical_form(data: Dataset, baseline: Baseline) -> Coded:
    counts = [
        level_counts(codes, data.weights, len(levels))
        for codes, levels in zip(data.codes, data.levels, strict=True)
    ]
    baselines = choose_baselines(data.names, data.levels, counts, baseline)
    varying = _variable_order(data, counts)
    by_frequency = [_by_frequency(data, variable, counts[variable]) for variable in varying]
    continuous = [
        place for place, variable in enumerate(varying) if data.names[variable] in data.amounts
    ]

    # Fine codes stand under the others, so that rows stay apart where they differ in them.
    codes = np.empty((len(varying) + len(continuous), len(data.weights)), dtype=np.uint8)
    for place, variable in enumerate(varying):
        codes[place] = renumber(data.codes[variable], by_frequency[place])
    fine_values = []
    for row, place in enumerate(continuous, len(varying)):
        codes[row], values = _fine_bins(data.amounts[data.names[varying[place]]], data.weights)
        fine_values.append(values)
    distinct, weights, firsts = _collapse(codes, data)

    # The baseline comes first only now, so that the order of the rows does not depend on it.
    ranks = []
    for place, variable in enumerate(varying):
        is_other = by_frequency[place] != baselines[variable]
        baseline_first = np.argsort(is_other, kind="stable")
        ranks.append(by_frequency[place][baseline_first])
        if is_other[0]:
            distinct[place] = renumber(distinct[place], baseline_first)

    adjusted = np.array([levels[firsts] for levels in data.adjusted.values()], np.int32)
    adjusted = adjusted.reshape(-1, len(firsts))
    coded = Coded(
        names=tuple(data.names[variable] for variable in varying),
        levels=tuple(data.levels[variable] for variable in varying),
        ranks=tuple(ranks),
        sizes=np.array([len(positions) for positions in ranks], dtype=np.int64),
        codes=distinct[: len(varying)],
        weights=weights,
        sampling_weights=None if data.sampling_weights is None else data.sampling_weights[firsts],
        sampling=None,
        fine=Fine(continuous, distinct[len(varying) :], fine_values, adjusted),
        orders=data.orders,
        derived=data.derived,
    )
    if data.adjusted:
        coded = _less_adjusted(coded)
    strata = None if data.strata is None else data.strata[firsts]
    if data.clusters is not None:
        return _at_effective_size(coded, SamplingDesign.of_clusters(data.clusters[firsts], strata))
    if strata is not None:
        return replace(coded, sampling=SamplingDesign.of_people(coded.people, strata))
    return coded


def _less_adjusted(data: Coded) -> Coded:
    """Each level that is held fixed uses up one row, as a mean uses up a degree of freedom."""
    left = np.ones(len(data.weights))
    for levels in data.fine.adjusted:
        left -= 1 / np.bincount(levels, data.people)[levels]
    return replace(data, weights=data.weights * np.maximum(left, _LEAST_LEFT))


def _at_effective_size(data: Coded, sampling: SamplingDesign) -> Coded:
    """Divide the weights by a typical link's design effect, so that every stage allows for it."""
    some = np.unique(np.linspace(0, len(data.sizes) - 1, min(len(data.sizes), 32)).astype(int))
    scores = np.zeros((len(data.weights), len(some)), np.float32)
    for column, variable in enumerate(some.tolist()):
        scale = data.scale(variable)
        values = np.arange(data.sizes[variable]) == 0 if scale is None else np.nan_to_num(scale)
        centred = values - data.shares[variable] @ values
        scores[:, column] = np.r_[centred, np.zeros(256)][data.codes[variable]]
        for levels in data.fine.adjusted:
            sums = np.bincount(levels, data.weights * scores[:, column])
            scores[:, column] -= sums[levels] / np.bincount(levels, data.weights)[levels]
    effect = pooled_design_effect(sampling, scores, data.weights)
    sampling_weights = (
        np.ones(len(data.weights)) if data.sampling_weights is None else data.sampling_weights
    )
    return replace(
        data,
        weights=data.weights / effect,
        sampling_weights=sampling_weights / effect,
        sampling=sampling,
    )


def _variable_order(data: Dataset, counts: list[Floats]) -> list[int]:
    """The variables that vary, by their numbers of levels and then by their margins."""
    margins = {
        variable: tuple(sorted(margin.round(6).tolist())) for variable, margin in enumerate(counts)
    }
    varying = [variable for variable, margin in margins.items() if len(margin) > 1]
    uses = Counter(margins.values())
    tied = [variable for variable in varying if uses[margins[variable]] > 1]
    prints = _fingerprints(data, counts, varying, tied)

    def key(variable: int) -> tuple[int, tuple[float, ...], float, str]:
        return (
            len(margins[variable]),
            margins[variable],
            prints.get(variable, 0.0),
            str(data.names[variable]),
        )

    return sorted(varying, key=key)


def _fingerprints(
    data: Dataset, counts: list[Floats], varying: list[int], tied: list[int]
) -> dict[int, float]:
    """For variables with equal margins, a number that depends on neither names nor labels."""
    if not tied:
        return {}

    def marks(variable: int) -> Integers:
        by_level = np.round(1024 * np.sin(counts[variable].round(6)))
        return look_up(np.r_[by_level, np.zeros(256)].astype(np.int32), data.codes[variable])

    by_row = sum(marks(variable) for variable in varying) % np.int32(1009) * data.weights
    return {variable: round(float(np.dot(by_row, marks(variable))), 2) for variable in tied}


def _by_frequency(data: Dataset, variable: int, counts: Floats) -> Integers:
    """A variable's levels, the commonest first. Ties follow the scale."""
    order = data.orders.get(data.names[variable])
    scale = order.levels if order else ()
    places = np.array(
        [scale.index(label) if label in scale else -1 for label in data.levels[variable]]
    )
    return np.lexsort((places, -counts.round(6)))


def _fine_bins(amounts: Floats, weights: Floats) -> tuple[Codes, Floats]:
    """Each row's bin, of about equal weight, and each bin's mean."""
    known = ~np.isnan(amounts)
    values, of_rows = np.unique(amounts[known], return_inverse=True)
    masses = np.bincount(of_rows, weights[known])
    middles = (np.cumsum(masses) - masses / 2) / masses.sum()
    _, bins = np.unique(np.floor(middles * MAX_LEVELS * (1 - 1e-9)), return_inverse=True)
    codes = np.full(len(amounts), MISSING, np.uint8)
    codes[known] = bins[of_rows]
    return codes, np.bincount(bins, masses * values) / np.bincount(bins, masses)


def _collapse(codes: Codes, data: Dataset) -> tuple[Codes, Floats, Integers]:
    """The distinct rows, their weights, and for each a row of `data` that it came from.

    Rows are sorted by a hash and equal neighbours added up, so a collision only leaves some
    unmerged. Rows that differ in their sampling weight, cluster, stratum or adjusted levels stay
    apart.
    """
    rows = len(data.weights)
    multipliers = np.random.PCG64(0).random_raw(len(codes)) | np.uint64(1)
    hashes = np.zeros(rows, dtype=np.uint64)
    for block in blocks(rows):
        for column, multiplier in zip(codes[:, block], multipliers, strict=True):
            hashes[block] += column.astype(np.uint64) * multiplier
    design = [
        by_row
        for by_row in (data.strata, data.clusters, data.sampling_weights, *data.adjusted.values())
        if by_row is not None
    ]
    order = np.lexsort((*design, hashes)) if design else np.argsort(hashes)
    fresh = np.zeros(rows, dtype=np.bool_)
    fresh[0] = True
    for column in codes:
        column[:] = column.take(order)
        fresh[1:] |= column[1:] != column[:-1]
    for by_row in design:
        fresh[1:] |= np.diff(by_row[order]) != 0
    starts = np.flatnonzero(fresh)
    return codes.take(starts, axis=1), np.add.reduceat(data.weights[order], starts), order[starts]
