"""Kernels that count one subset's table, from bit sets or from distinct weighted rows.

Both split a subset into a prefix and its last variable. Work on the prefix is kept, and
neighbouring subsets in lexicographic order share it. Cells are in C order.
"""

from __future__ import annotations

import weakref
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.runtime.intrinsics import count_ones
from dygraph.core.runtime.jit import step
from dygraph.core.types import Codes, Flags, Floats, Integers

_MAX_BIT_BYTES = 2**29


class Source(NamedTuple):
    """A data set as the counting kernels read it."""

    sizes: Integers  # (variables,)
    has_missing: Flags  # (variables,)
    codes: Codes  # (variables, rows)
    weights: Floats  # (rows,)
    bits: Integers  # (levels of all variables, words): which observations have each level
    first_bits: Integers  # each variable's first row in `bits`
    bit_cells: int  # tables of up to this many cells are cheaper from `bits`


class Prefix(NamedTuple):
    """What is kept about the current prefix."""

    bit_members: Integers  # the prefix that `masks` and `totals` describe
    masks: Integers  # (prefix cells, words)
    totals: Floats  # (prefix cells,)
    row_members: Integers  # the prefix that `row_cells` describes
    row_cells: Integers  # (rows,) each row's prefix cell, or -1 if a value is missing


_sources: weakref.WeakKeyDictionary[Coded, Source] = weakref.WeakKeyDictionary()


def source_of(data: Coded) -> Source:
    """Built once for each data set, in the process that needs it."""
    if data not in _sources:
        _sources[data] = _build_source(data)
    return _sources[data]


def _build_source(data: Coded) -> Source:
    first_bits = np.cumsum(data.sizes) - data.sizes
    words = -(-int(data.total) // 512) * 8
    # A word of one cell costs about a quarter of a row, and each cell 16 words of overhead.
    bit_cells = 4 * len(data.weights) // (words + 16)
    whole = bool((data.weights % 1 == 0).all())
    if not whole or bit_cells < 4 or 8 * words * int(data.sizes.sum()) > _MAX_BIT_BYTES:
        bit_cells = words = 0
    bits = np.zeros((int(data.sizes.sum()), words), dtype=np.uint64)
    if bit_cells:
        observations = np.repeat(np.arange(len(data.weights)), data.weights.astype(np.int64))
        for column, first, size in zip(data.codes, first_bits, data.sizes, strict=True):
            expanded = column.take(observations)
            for level in range(size):
                packed = np.packbits(expanded == level)
                bits[first + level].view(np.uint8)[: len(packed)] = packed
    return Source(
        data.sizes, data.has_missing, data.codes, data.weights, bits, first_bits, bit_cells
    )


def new_prefix(source: Source, k: int, cells: int) -> Prefix:
    prefix_cells = min(cells, source.bit_cells) // 2
    return Prefix(
        np.full(k, -1, dtype=np.int32),
        np.empty((prefix_cells, source.bits.shape[1]), dtype=np.uint64),
        np.empty(prefix_cells),
        np.full(k, -1, dtype=np.int32),
        np.empty(len(source.weights), dtype=np.int32),
    )


@step
def _shared_bits(first: Integers, second: Integers) -> float:
    count = np.uint64(0)
    for word in range(len(first)):
        count += count_ones(first[word] & second[word])
    return float(count)


@step
def _adopt_prefix(kept: Integers, members: Integers, size: int) -> bool:
    """Note the subset's prefix in `kept`, and tell whether it is a new one."""
    changed = False
    for place in range(len(kept)):
        member = members[place] if place < size - 1 else -1
        changed |= kept[place] != member
        kept[place] = member
    return changed


@step
def _intersect_prefix(source: Source, prefix: Prefix, members: Integers, size: int) -> None:
    masks = prefix.masks
    bits = source.bits
    cells = source.sizes[members[0]]
    for level in range(cells):
        mask = masks[level]
        row = bits[source.first_bits[members[0]] + level]
        for word in range(len(mask)):
            mask[word] = row[word]
    for place in range(1, size - 1):
        levels = source.sizes[members[place]]
        first = source.first_bits[members[place]]
        for cell in range(cells - 1, -1, -1):  # backwards, so that it can be done in place
            for level in range(levels - 1, -1, -1):
                mask = masks[cell * levels + level]
                parent = masks[cell]
                row = bits[first + level]
                for word in range(len(mask)):
                    mask[word] = parent[word] & row[word]
        cells *= levels
    for cell in range(cells):
        prefix.totals[cell] = _shared_bits(masks[cell], masks[cell])


@step
def _count_bits(source: Source, prefix: Prefix, last: int, counts: Floats) -> None:
    levels = source.sizes[last]
    first = source.first_bits[last]
    for cell in range(len(counts) // levels):
        rest = prefix.totals[cell]
        for level in range(1, levels):
            count = _shared_bits(prefix.masks[cell], source.bits[first + level])
            counts[cell * levels + level] = count
            rest -= count
        if source.has_missing[last]:
            rest = _shared_bits(prefix.masks[cell], source.bits[first])
        counts[cell * levels] = rest


@step
def _index_prefix(source: Source, prefix: Prefix, members: Integers, size: int) -> None:
    cells = prefix.row_cells
    for row in range(len(cells)):
        cells[row] = 0
    for place in range(size - 1):
        levels = source.sizes[members[place]]
        codes = source.codes[members[place]]
        for row in range(len(cells)):
            absent = (cells[row] < 0) | (codes[row] == MISSING)
            cells[row] = -1 if absent else cells[row] * levels + codes[row]


@step
def _count_rows(source: Source, prefix: Prefix, last: int, counts: Floats) -> None:
    levels = source.sizes[last]
    codes = source.codes[last]
    cells = prefix.row_cells
    for cell in range(len(counts)):
        counts[cell] = 0.0
    for row in range(len(cells)):
        if cells[row] >= 0 and codes[row] != MISSING:
            counts[np.uint64(cells[row] * levels + codes[row])] += source.weights[row]


@step
def count_table(
    source: Source, prefix: Prefix, members: Integers, size: int, counts: Floats
) -> None:
    """Fill `counts`, which has one place for each cell, from the rows complete for the subset."""
    if len(counts) <= source.bit_cells:
        if _adopt_prefix(prefix.bit_members, members, size):
            _intersect_prefix(source, prefix, members, size)
        _count_bits(source, prefix, members[size - 1], counts)
    else:
        if _adopt_prefix(prefix.row_members, members, size):
            _index_prefix(source, prefix, members, size)
        _count_rows(source, prefix, members[size - 1], counts)
