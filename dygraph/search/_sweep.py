"""The hot loop: count, fit and select for each subset of a chunk, with no allocation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import lean_kernel, step
from dygraph._runtime.types import Array
from dygraph.posterior._corner import Corner, fit_corner
from dygraph.selection._lasso import Path, select_corner
from dygraph.tables._counting import Prefix, Source, count_table

SKIPPED = 2  # in place of 0 or 1 for each pair of a table that was not used


class Rule(NamedTuple):
    priors: Array  # by number of cells
    polygammas: Array
    radii: Array  # the region's squared radius, by number of cells
    full_path: bool
    max_spread: float


class Scratch(NamedTuple):
    counts: Array
    kept: Array
    partners: Array  # for each variable, a bit mask of those it shares a kept term with


@step
def _read_shape(sizes: Array, members: Array, shape: Array) -> tuple[int, int]:
    size, cells = 0, 1
    for place in range(len(members)):
        shape[place] = sizes[members[place]] if members[place] >= 0 else 1
        size += members[place] >= 0
        cells *= shape[place]
    return size, cells


@step
def _join_pairs(scratch: Scratch, kept: int, shape: Array, joined: Array) -> None:
    partners, k = scratch.partners, len(shape)
    for axis in range(k):
        partners[axis] = 0
    for at in range(kept):
        term, held = np.uint32(scratch.kept[at]), 0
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
    subsets: Array,
    rule: Rule,
    prefix: Prefix,
    corner: Corner,
    path: Path,
    scratch: Scratch,
    joined: Array,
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
def tally_pairs(subsets: Array, joined: Array, visits: Array, hits: Array) -> int:
    """Add to the upper triangles of `visits` and `hits`. Returns the number of tables used."""
    used, k = 0, subsets.shape[1]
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
def count_cells(sizes: Array, subsets: Array, cells: Array) -> None:
    """Each subset's number of cells, in floating point so that it cannot overflow."""
    for row in range(len(subsets)):
        cells[row] = 1.0
        for member in subsets[row]:
            if member >= 0:
                cells[row] *= sizes[member]
