"""Fit all the models of a small table: by closed forms, or together by proportional fitting."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from dygraph.core.types import Floats
from dygraph.model.potentials import Term, spread
from dygraph.model.selection.space import Model, generators_of
from dygraph.model.selection.table import WholeTable

_CONVERGED = 1e-8  # the fall of the deviance in one cycle
_MOST_CYCLES = 200
_BATCH_CELLS = 2**18


def deviances(table: WholeTable, models: list[Model]) -> Floats:
    """(models,)"""
    found = np.array([table.closed_form(model) for model in models], float)
    others = np.flatnonzero(np.isnan(found))
    for batch in np.array_split(others, len(others) * table.counts.size // _BATCH_CELLS + 1):
        found[batch] = _proportional_fits(table, [models[place] for place in batch])
    return np.maximum(found, 0)


def _proportional_fits(table: WholeTable, models: list[Model]) -> Floats:
    """The models run along the last axis, so that each step is a few long operations."""
    counts = table.counts
    axes = range(counts.ndim)
    users: dict[Term, np.ndarray] = {}
    for place, model in enumerate(models):
        for term in generators_of(model):
            if term not in users:
                users[term] = np.zeros(len(models), np.bool_)
            users[term][place] = True
    margins = {term: spread(table.margin(term), term, axes)[..., None] for term in users}

    found = np.full(len(models), np.inf)
    unfinished = np.arange(len(models))
    fitted = np.repeat(table.possible[..., None].astype(float), len(models), axis=-1)
    occupied = counts > 0
    constant = xlogy(counts, counts).sum()
    for _ in range(_MOST_CYCLES):
        for term, margin in margins.items():
            using = np.flatnonzero(users[term][unfinished])
            some = fitted.take(using, axis=-1)
            sums = some.sum(tuple(axis for axis in axes if axis not in term), keepdims=True)
            fitted[..., using] = some * (margin / np.where(sums > 0, sums, 1))
        latest = 2 * (constant - counts[occupied] @ np.log(fitted[occupied]))
        falling = found[unfinished] - latest > _CONVERGED * max(1, table.total * 1e-5)
        found[unfinished] = latest
        unfinished = unfinished[falling]
        fitted = fitted[..., falling]
        if not len(unfinished):
            break
    # Where the maximum lies at infinity, proportional fitting only creeps toward it.
    for place in unfinished.tolist():
        found[place] = table.fit(models[place]).deviance
    return found
