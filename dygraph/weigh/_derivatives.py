"""The pseudo-likelihood's value, gradient and curvature, on a stretch of rows."""

from __future__ import annotations

from typing import NamedTuple

from dygraph._runtime.jit import lean_kernel, step
from dygraph._runtime.signals import heed_signals
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import dot
from dygraph.weigh._conditional import BATCH, Batch, Model, fill_features, fit_batch
from dygraph.weigh._curvature import Queue, add_curvature, enqueue


class Derivatives(NamedTuple):
    values: Array  # each variable's conditional log likelihood
    gradient: Array  # by slot
    curvature: Array  # each variable's matrix over its slots, flattened and joined
    margins: Array  # (2, levels) observed and fitted weight, of variables with many levels


@step
def _add_gradient(
    model: Model, features: Array, contrast: int, start: int, residuals: Array, gradient: Array
) -> None:
    for slot in range(model.runs[contrast], model.runs[contrast + 1]):
        first = features[model.factors[slot, 0], start:]
        if model.factors[slot, 1] == len(model.tables):
            gradient[slot] += dot(first, residuals, len(residuals))
        else:
            second, total = features[model.factors[slot, 1], start:], 0.0
            for row in range(len(residuals)):
                total += residuals[row] * first[row] * second[row]
            gradient[slot] += total


@step
def _add_margins(
    batch: Batch, codes: Array, weights: Array, observed: Array, fitted: Array
) -> None:
    for row in range(len(codes)):
        if codes[row] < len(observed):
            observed[codes[row]] += weights[row]
    for level in range(len(fitted)):
        fitted[level] += dot(batch.chances[level], weights, len(codes))


@lean_kernel
def add_derivatives(
    model: Model,
    codes: Array,
    counted: Array,
    weights: Array,
    densities: Array,
    features: Array,
    batch: Batch,
    queue: Queue,
    out: Derivatives,
) -> None:
    """See `enqueue` for `densities`. A density of 0 asks for the value alone."""
    fill_features(model, codes, features)
    cell, rows = 0, codes.shape[1]
    for variable in range(len(codes)):
        heed_signals()
        first, last = model.starts[variable], model.starts[variable + 1]
        low, high = model.levels[variable], model.levels[variable + 1]
        size, held = model.runs[last] - model.runs[first], 0
        matrix = out.curvature[cell:]
        for start in range(0, rows, BATCH):
            own = codes[variable, start : start + BATCH]
            fit_batch(model, features, variable, start, own, batch)
            used, residuals = batch.logs[2, : len(own)], batch.logs[1, : len(own)]
            given, counts = weights[start:], counted[variable, start:]
            for row in range(len(own)):
                used[row] = given[row] * counts[row]
            out.values[variable] += dot(batch.logs[0], used, len(own))
            if densities[variable] == 0:
                continue
            for contrast in range(first, last):
                observed, means = features[contrast, start:], batch.means[contrast - first]
                for row in range(len(own)):
                    residuals[row] = (observed[row] - means[row]) * used[row]
                _add_gradient(model, features, contrast, start, residuals, out.gradient)
            if high - low > last - first + 1:
                _add_margins(batch, own, used, out.margins[0, low:high], out.margins[1, low:high])
            held = enqueue(batch, high - low, start, used, densities[variable], queue, held)
            if held >= BATCH or (held and start + BATCH >= rows):
                add_curvature(model, features, variable, queue, held, matrix)
                held = 0
        for row in range(size if densities[variable] else 0):
            for column in range(row):
                matrix[row * size + column] = matrix[column * size + row]
        cell += size * size
