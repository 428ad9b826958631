"""The hot loop: count, fit and select for each subset of a chunk, with no allocation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.types import Floats, Integers
from dygraph.marginal._lasso import Path, select_corner
from dygraph.marginal.posterior._corner import Corner, fit_corner
from dygraph.marginal.search._counting import Prefix, Source, count_table

SKIPPED = 2  # in place of 0 or 1 for each pair of a table that was not used


class Rule(NamedTuple):
    priors: Floats  # by number of cells
    polygammas: Floats  # from `polygamma_table`, or empty
    radii: Floats  # the region's squared radius, by number of cells
    full_path: bool
    max_spread: float  # the largest ratio between two cells' precisions


class Scratch(NamedTuple):
    counts: Floats  # (cells,)
    kept: Integers  # (cells,) the terms that selection kept
    partners: Integers  # for each variable, a bit mask of those it shares a kept term with


@step
def _read_shape(sizes: Integers, members: Integers, shape: Integers) -> tuple[int, int]:
    """Fill in `shape`, padded with 1. Returns the numbers of members and of cells."""
    size = 0
    cells = 1
    for place in range(len(members)):
        shape[place] = sizes[members[place]] if members[place] >= 0 else 1
        size += members[place] >= 0
        cells *= shape[place]
    return size, cells


@step
def _join_pairs(scratch: Scratch, kept: int, shape: Integers, joined: Integers) -> None:
    partners = scratch.partners
    k = len(shape)
    for axis in range(k):
        partners[axis] = 0
    for place in range(kept):
        term = np.uint32(scratch.kept[place])
        held = 0
        for axis in range(k - 1, -1, -1):
            levels = np.uint32(shape[axis])
            rest = np.uint32(term >> 1 if levels == 2 else term // levels)
            held |= (term != rest * levels) << axis
            term = rest
        for axis in range(k):
            partners[axis] |= held * ((held >> axis) & 1)
    pair = 0
    for first in range(k):
        for second in range(first + 1, k):
            joined[pair] = (partners[first] >> second) & 1
            pair += 1


@lean_kernel
def sweep(
    source: Source,
    subsets: Integers,
    rule: Rule,
    prefix: Prefix,
    corner: Corner,
    path: Path,
    scratch: Scratch,
    joined: Integers,
) -> int:
    """Mark in each row of `joined` which pairs of that subset share a kept term.

    `joined` comes filled with SKIPPED, which stays where a table has no complete row.
    Returns -1, or the first subset whose cells are too uneven.
    """
    for row in range(len(subsets)):
        size, cells = _read_shape(source.sizes, subsets[row], corner.shape)
        counts = scratch.counts[:cells]
        count_table(source, prefix, subsets[row], size, counts)
        total = 0.0
        for cell in range(cells):
            total += counts[cell]
        if total > 0:
            distance, spread = fit_corner(corner, counts, rule.priors[cells], rule.polygammas)
            if spread > rule.max_spread:
                return row
            radius = rule.radii[cells]
            kept = select_corner(
                path, corner, cells, distance, radius, rule.full_path, scratch.kept
            )
            _join_pairs(scratch, kept, corner.shape, joined[row])
    return -1


@lean_kernel
def tally_pairs(subsets: Integers, joined: Integers, visits: Integers, hits: Integers) -> int:
    """Add to the upper triangles of `visits` and `hits`. Returns the number of tables used."""
    used = 0
    k = subsets.shape[1]
    for row in range(len(subsets)):
        if joined[row, 0] == SKIPPED:
            continue
        used += 1
        pair = 0
        for first in range(k):
            for second in range(first + 1, k):
                if subsets[row, second] >= 0:
                    visits[subsets[row, first], subsets[row, second]] += 1
                    hits[subsets[row, first], subsets[row, second]] += joined[row, pair]
                pair += 1
    return used


@lean_kernel
def count_cells(sizes: Integers, subsets: Integers, cells: Floats) -> None:
    """Each subset's number of cells, in floating point so that it cannot overflow."""
    for row in range(len(subsets)):
        cells[row] = 1.0
        for member in subsets[row]:
            if member >= 0:
                cells[row] *= sizes[member]
