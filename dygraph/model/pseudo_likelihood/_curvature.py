"""One variable's curvature: between two slots, their features times their contrasts' covariance.

It costs the square of the slots for each row. Newton's steps need it only roughly, so it can come
from a weighted sample of the rows, which favours those that are hard to predict.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.jit import step
from dygraph.core.runtime.vectors import add_scaled, aligned, fill
from dygraph.core.types import Floats, Integers
from dygraph.model.pseudo_likelihood._conditional import BATCH, Batch, Model

_GOLDEN = (math.sqrt(5) - 1) / 2  # the fractional parts of its multiples are evenly spread


class Queue(NamedTuple):
    """Sampled rows that wait to be added, and scratch for doing so. The last axis is over them."""

    rows: Integers
    weights: Floats
    probabilities: Floats  # by level
    means: Floats  # by contrast
    covariances: Floats  # (contrasts, contrasts, rows), times the weights
    values: Floats  # by slot
    scaled: Floats  # those times a covariance


def new_queue(batch: Batch, slots: int) -> Queue:
    room = 2 * BATCH + 8  # it is emptied once it holds a batch
    contrasts = len(batch.means)
    return Queue(
        np.empty(room, np.uint64),
        np.empty(room),
        np.empty((len(batch.probabilities), room)),
        np.empty((contrasts, room)),
        aligned(contrasts, contrasts, room),
        aligned(slots, room),
        aligned(slots, room),
    )


@step
def enqueue(
    batch: Batch,
    levels: int,
    start: int,
    weights: Floats,
    density: float,
    queue: Queue,
    held: int,
) -> int:
    """Take each row with a probability in proportion to its weight times its Gini impurity.

    An average row of weight 1 has probability `density`. Returns the new length of the queue.
    """
    impurity = batch.logs[1]
    count = len(weights)
    total = 0.0
    fill(impurity, 1 + 1e-9, count)
    for level in range(levels):
        probabilities = batch.probabilities[level]
        for row in range(count):
            impurity[row] -= probabilities[row] * probabilities[row]
    for row in range(count):
        total += impurity[row]
    bar = total / count / density
    before = held
    for row in range(count):
        draw = (start + row) * _GOLDEN
        queue.rows[np.uint64(held)] = start + row
        held += (draw - np.floor(draw)) * bar < impurity[row] * weights[row]
    for at in range(np.uint64(before), np.uint64(held)):
        row = queue.rows[at] - np.uint64(start)
        queue.weights[at] = max(weights[row], bar / impurity[row])
        for level in range(levels):
            queue.probabilities[level, at] = batch.probabilities[level, row]
    return held


@step
def _fill_covariances(tables: Floats, levels: int, queue: Queue, held: int) -> None:
    for one in range(len(tables)):
        means = queue.means[one]
        fill(means, 0.0, held)
        for level in range(levels):
            add_scaled(means, queue.probabilities[level], tables[one, level], held)
        for other in range(one + 1):
            out = queue.covariances[other, one]
            earlier = queue.means[other]
            for row in range(held):
                out[row] = -means[row] * earlier[row]
            for level in range(levels):
                add_scaled(
                    out, queue.probabilities[level], tables[one, level] * tables[other, level], held
                )
            for row in range(held):
                out[row] *= queue.weights[row]


@step
def _gather(features: Floats, factors: Integers, rows: Integers, values: Floats) -> None:
    """Each slot's feature in the given rows."""
    for slot in range(len(factors)):
        first = features[factors[slot, 0]]
        second = features[factors[slot, 1]]
        out = values[slot]
        if rows[len(rows) - 1] - rows[0] < len(rows):  # none is skipped
            for at in range(np.uint64(len(rows))):
                out[at] = np.float64(first[rows[0] + at]) * second[rows[0] + at]
        else:
            for at in range(len(rows)):
                out[at] = np.float64(first[rows[at]]) * second[rows[at]]


@step
def _add_products(left: Floats, right: Floats, start: int, count: int, matrix: Floats) -> None:
    """Add left @ right.T to the rows from `start` on, and to the right of the diagonal.

    Tiles of three by three sums stay in registers; BLAS is slower on matrices this small. A tile
    that overhangs repeats its last row.
    """
    stop = len(left)
    size = len(right)
    for top in range(start, stop, 3):
        a = left[top]
        b = left[min(top + 1, stop - 1)]
        c = left[min(top + 2, stop - 1)]
        for edge in range(top, size, 3):
            x = right[edge]
            y = right[min(edge + 1, size - 1)]
            z = right[min(edge + 2, size - 1)]
            ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
            for at in range(count):
                ax += a[at] * x[at]
                ay += a[at] * y[at]
                az += a[at] * z[at]
                bx += b[at] * x[at]
                by += b[at] * y[at]
                bz += b[at] * z[at]
                cx += c[at] * x[at]
                cy += c[at] * y[at]
                cz += c[at] * z[at]
            sums = ((ax, ay, az), (bx, by, bz), (cx, cy, cz))
            for down in range(3):
                for across in range(3):
                    if top + down < stop and edge + across < size:
                        matrix[np.uint64((top + down) * size + edge + across)] += sums[down][across]


@step
def add_curvature(
    model: Model, features: Floats, variable: int, queue: Queue, held: int, matrix: Floats
) -> None:
    """Add the queue's rows to the upper triangle of `matrix`, which is flat."""
    first = model.starts[variable]
    last = model.starts[variable + 1]
    levels = model.levels[variable + 1] - model.levels[variable]
    runs = model.runs[first : last + 1]
    values = queue.values
    scaled = queue.scaled[: runs[-1] - runs[0]]
    _fill_covariances(model.tables[first:last], levels, queue, held)
    _gather(features, model.factors[runs[0] : runs[-1]], queue.rows[:held], values)
    padded = (held + 3) // 4 * 4  # whole vectors
    for slot in range(len(scaled)):
        for row in range(held, padded):
            values[slot, row] = scaled[slot, row] = 0.0
    for contrast in range(
        last - first
    ):  # a contrast's run of slots, with itself and the later ones
        for other in range(contrast, last - first):
            covariance = queue.covariances[contrast, other]
            for slot in range(runs[other] - runs[0], runs[other + 1] - runs[0]):
                source = values[slot]
                target = scaled[slot]
                for row in range(held):
                    target[row] = source[row] * covariance[row]
        _add_products(
            values[: runs[contrast + 1] - runs[0]], scaled, runs[contrast] - runs[0], padded, matrix
        )
