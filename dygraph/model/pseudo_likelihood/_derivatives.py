"""The pseudo-likelihood's value, gradient and curvature, on a stretch of rows.

derivatives.py has the formulas.
"""

from __future__ import annotations

from typing import NamedTuple

from dygraph.core.runtime.intrinsics import heed_signals
from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.runtime.vectors import dot
from dygraph.core.types import Codes, Flags, Floats
from dygraph.model.pseudo_likelihood._conditional import (
    BATCH,
    Batch,
    Model,
    fill_features,
    fit_batch,
)
from dygraph.model.pseudo_likelihood._curvature import Queue, add_curvature, enqueue


class Totals(NamedTuple):
    values: Floats  # each variable's conditional log likelihood
    gradient: Floats  # by slot
    curvature: Floats  # each variable's matrix over its slots, flattened and joined
    margins: Floats  # (2, levels) observed and fitted weight, of variables with many levels


@step
def _add_gradient(
    model: Model, features: Floats, contrast: int, start: int, residuals: Floats, gradient: Floats
) -> None:
    for slot in range(model.runs[contrast], model.runs[contrast + 1]):
        first = features[model.factors[slot, 0], start:]
        if model.factors[slot, 1] == len(model.tables):
            gradient[slot] += dot(first, residuals, len(residuals))
        else:
            second = features[model.factors[slot, 1], start:]
            total = 0.0
            for row in range(len(residuals)):
                total += residuals[row] * first[row] * second[row]
            gradient[slot] += total


@step
def _add_margins(
    batch: Batch, codes: Codes, weights: Floats, observed: Floats, fitted: Floats
) -> None:
    for row in range(len(codes)):
        if codes[row] < len(observed):
            observed[codes[row]] += weights[row]
    for level in range(len(fitted)):
        fitted[level] += dot(batch.probabilities[level], weights, len(codes))


@step
def _any(flags: Flags) -> bool:
    row = 0
    while row < len(flags) and not flags[row]:
        row += 1
    return row < len(flags)


@lean_kernel
def add_derivatives(
    model: Model,
    codes: Codes,
    counted: Flags,
    weights: Floats,
    densities: Floats,
    features: Floats,
    batch: Batch,
    queue: Queue,
    out: Totals,
) -> None:
    """See `enqueue` for `densities`. A density of 0 asks for the value alone."""
    fill_features(model, codes, features)
    cell = 0
    rows = codes.shape[1]
    for variable in range(len(codes)):
        heed_signals()
        first = model.starts[variable]
        last = model.starts[variable + 1]
        low = model.levels[variable]
        high = model.levels[variable + 1]
        size = model.runs[last] - model.runs[first]
        held = 0
        matrix = out.curvature[cell:]
        for start in range(0, rows if _any(counted[variable]) else 0, BATCH):
            outcomes = codes[variable, start : start + BATCH]
            fit_batch(model, features, variable, start, outcomes, batch)
            used = batch.logs[2, : len(outcomes)]
            residuals = batch.logs[1, : len(outcomes)]
            given = weights[start:]
            counts = counted[variable, start:]
            for row in range(len(outcomes)):
                used[row] = given[row] * counts[row]
            out.values[variable] += dot(batch.logs[0], used, len(outcomes))
            if densities[variable] == 0:
                continue
            for contrast in range(first, last):
                observed = features[contrast, start:]
                means = batch.means[contrast - first]
                for row in range(len(outcomes)):
                    residuals[row] = (observed[row] - means[row]) * used[row]
                _add_gradient(model, features, contrast, start, residuals, out.gradient)
            if high - low > last - first + 1:
                _add_margins(
                    batch, outcomes, used, out.margins[0, low:high], out.margins[1, low:high]
                )
            held = enqueue(batch, high - low, start, used, densities[variable], queue, held)
            if held >= BATCH or (held and start + BATCH >= rows):
                add_curvature(model, features, variable, queue, held, matrix)
                held = 0
        for row in range(size if densities[variable] else 0):
            for column in range(row):
                matrix[row * size + column] = matrix[column * size + row]
        cell += size * size
