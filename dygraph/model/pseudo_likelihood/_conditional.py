"""One variable's conditional distribution under the joint model, on a batch of rows.

joint.py has the formula.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.runtime.vectors import add_scaled, aligned, copy, exp, fill, log
from dygraph.core.types import Codes, Floats, Integers

BATCH = 256  # rows; one variable's work on them fits in the cache
_MOST_LOGIT = 300.0  # either way, so that no sum overflows
_LEAST_PROBABILITY = 1e-25  # smaller ones would be denormal in single precision


class Model(NamedTuple):
    """`Joint` as plain arrays; layout.py explains the slots."""

    levels: Integers  # (variables + 1,) each variable's first level among all
    starts: Integers  # (variables + 1,) its first contrast
    runs: Integers  # (contrasts + 1,) each contrast's first slot
    tables: Floats  # (contrasts, codes)
    offsets: Floats  # by level
    factors: Integers  # (slots, 2)
    coefficients: Floats  # by slot
    own: Integers  # (variables,) the first feature of its own tables' logits, by level; or -1


class Batch(NamedTuple):
    """One variable's values. The last axis is over the rows."""

    predictors: Floats  # by contrast
    probabilities: Floats  # by level
    means: Floats  # by contrast
    logs: Floats  # (3, rows): the observed level's log probability, and scratch


def new_batch(model: Model) -> Batch:
    contrasts = int(np.diff(model.starts).max())
    levels = int(np.diff(model.levels).max())
    return Batch(
        predictors=aligned(contrasts, BATCH),
        probabilities=aligned(levels, BATCH),
        means=aligned(contrasts, BATCH),
        logs=aligned(3, BATCH),
    )


@step
def fill_features(model: Model, codes: Codes, features: Floats) -> None:
    """Each contrast's value in each row, and then the constant."""
    for variable in range(len(codes)):
        column = codes[variable]
        for contrast in range(model.starts[variable], model.starts[variable + 1]):
            table = model.tables[contrast]
            values = features[contrast]
            for row in range(len(column)):
                values[row] = table[column[row]]
    fill(features[len(model.tables)], 1.0, codes.shape[1])


@step
def _predict(
    model: Model, features: Floats, contrast: int, start: int, count: int, out: Floats
) -> None:
    fill(out, 0.0, count)
    for slot in range(model.runs[contrast], model.runs[contrast + 1]):
        first = features[model.factors[slot, 0], start:]
        coefficient = model.coefficients[slot]
        if model.factors[slot, 1] == len(model.tables):
            add_scaled(out, first, coefficient, count)
        else:
            second = features[model.factors[slot, 1], start:]
            for row in range(count):
                out[row] += coefficient * first[row] * second[row]


@step
def softmax(batch: Batch, levels: int, codes: Codes) -> None:
    """Turn the logits in `probabilities`, which are against level 0, into probabilities."""
    logs = batch.logs[0]
    norms = batch.logs[1]
    baseline = batch.probabilities[0]
    count = len(codes)
    for row in range(count):
        logs[row] = 0.0
        norms[row] = 1.0
        baseline[row] = 1.0
    for level in range(1, levels):
        logits = batch.probabilities[level]
        for row in range(count):
            logit = logits[row] if logits[row] < _MOST_LOGIT else _MOST_LOGIT
            logit = logit if logit > -_MOST_LOGIT else -_MOST_LOGIT
            logs[row] += logit if codes[row] == level else 0.0
            logits[row] = odds = exp(logit)
            norms[row] += odds
    for row in range(count):
        logs[row] -= log(norms[row])
        norms[row] = 1 / norms[row]
    for level in range(levels):
        probabilities = batch.probabilities[level]
        for row in range(count):
            probability = probabilities[row] * norms[row]
            probabilities[row] = (
                probability if probability > _LEAST_PROBABILITY else _LEAST_PROBABILITY
            )


@step
def fit_batch(
    model: Model, features: Floats, variable: int, start: int, codes: Codes, batch: Batch
) -> None:
    """`codes` are the variable's own, in the rows from `start` on."""
    first = model.starts[variable]
    count = len(codes)
    contrasts = model.starts[variable + 1] - first
    levels = model.levels[variable + 1] - model.levels[variable]
    offsets = model.offsets[model.levels[variable] :]
    for level in range(1, levels):
        fill(batch.probabilities[level], offsets[level] - offsets[0], count)
    if model.own[variable] >= 0:
        logits = features[model.own[variable] :]
        for level in range(1, levels):
            add_scaled(batch.probabilities[level], logits[level, start:], 1.0, count)
            add_scaled(batch.probabilities[level], logits[0, start:], -1.0, count)
    for contrast in range(contrasts):
        predictor = batch.predictors[contrast]
        table = model.tables[first + contrast]
        _predict(model, features, first + contrast, start, count, predictor)
        for level in range(1, levels):
            add_scaled(batch.probabilities[level], predictor, table[level] - table[0], count)
    softmax(batch, levels, codes)
    for contrast in range(contrasts):
        fill(batch.means[contrast], 0.0, count)
        for level in range(levels):
            add_scaled(
                batch.means[contrast],
                batch.probabilities[level],
                model.tables[first + contrast, level],
                count,
            )


@lean_kernel
def fit_conditionals(
    model: Model, codes: Codes, features: Floats, batch: Batch, out: Batch
) -> None:
    """Fill in `features`, and in `out` the values of all variables in all rows."""
    fill_features(model, codes, features)
    for variable in range(len(codes)):
        first = model.starts[variable]
        lowest = model.levels[variable]
        for start in range(0, codes.shape[1], BATCH):
            outcomes = codes[variable, start : start + BATCH]
            fit_batch(model, features, variable, start, outcomes, batch)
            copy(out.logs[variable, start:], batch.logs[0], len(outcomes))
            for at in range(model.starts[variable + 1] - first):
                copy(out.predictors[first + at, start:], batch.predictors[at], len(outcomes))
                copy(out.means[first + at, start:], batch.means[at], len(outcomes))
            for at in range(model.levels[variable + 1] - lowest):
                copy(out.probabilities[lowest + at, start:], batch.probabilities[at], len(outcomes))
