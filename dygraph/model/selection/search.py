"""Search the models of a large table, best first.

    criterion = deviance + cost x parameters

Each model that is fitted proposes its neighbours, with a guess at their criteria: exact for a
decomposable search, and otherwise from a score test of the terms gained or a Wald test of those
lost. The best guess is fitted next. So the search first descends as a stepwise one would, and
then explores the models around the best, which also gets it out of shallow local minima.
"""

from __future__ import annotations

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats
from dygraph.model.parameters import MOST_PARAMETERS
from dygraph.model.potentials import Term
from dygraph.model.selection.space import Model, Move, Space
from dygraph.model.selection.table import TableFit, WholeTable

WINDOW = 20.0  # of the criterion, above the best; such a model is 22,000 times less probable
_PATIENCE = (150, 3000)  # fits without a new best, for the largest tables and for the smallest
_PATIENCE_CELLS = 2**23  # fits times cells, between those limits


class Scored(NamedTuple):
    deviance: float
    rank: int
    flips: dict[Term, float]  # the least change of the criterion by a move that holds the term


def search(
    table: WholeTable, space: Space, start: Model, cost: float, progress: Workers
) -> dict[Model, Scored]:
    """The models that were fitted."""
    patience = np.clip(_PATIENCE_CELLS // table.counts.size, *_PATIENCE)
    scored: dict[Model, Scored] = {}
    order = count()
    queue: list[tuple[float, int, Model, Model, TableFit | None]] = []
    queue.append((-math.inf, next(order), start, frozenset(), None))
    best = math.inf
    idle = 0
    while queue and idle < patience and queue[0][0] < best + WINDOW:
        *_, parent, changed, near = heapq.heappop(queue)
        model = parent ^ changed
        if model in scored:
            continue
        progress.tick()
        deviance = table.closed_form(model) if space.kind == "decomposable" else None
        fit = None
        if deviance is None:
            fit = table.fit(model, near)
            deviance = max(fit.deviance, 0.0)
        scored[model] = Scored(deviance, table.rank(model), {})
        criterion = deviance + cost * scored[model].rank
        idle = 0 if criterion < best else idle + 1
        best = min(best, criterion)
        if criterion > best + WINDOW:
            continue

        moves = [
            move for move in space.moves(model) if _may_pay(table, model, move, deviance, cost)
        ]
        changes = _changes(table, model, fit, moves, cost)
        values_only = fit and fit._replace(moments=np.zeros(0))
        for move, change in zip(moves, changes, strict=True):
            flips = scored[model].flips
            flips |= {term: min(change, flips.get(term, math.inf)) for term in move.terms}
            if criterion + change < best + WINDOW:
                heapq.heappush(
                    queue, (criterion + change, next(order), model, move.terms, values_only)
                )
    return scored


def _may_pay(table: WholeTable, model: Model, move: Move, deviance: float, cost: float) -> bool:
    """New terms can gain no more than the whole deviance."""
    if not move.adds:
        return True
    added = table.size(move.terms)
    too_many = added > 1 and table.size(model) + added > MOST_PARAMETERS
    return not too_many and (table.has_zeros or cost * added < deviance + WINDOW)


def _changes(
    table: WholeTable, model: Model, fit: TableFit | None, moves: list[Move], cost: float
) -> list[float]:
    """Of the criterion, by each move."""
    if fit is None:
        here = table.closed_form(model)
        there = np.array([table.closed_form(model ^ move.terms) for move in moves], float)
        sizes = [table.size(move.terms) * (1 if move.adds else -1) for move in moves]
        return (there - here + cost * np.array(sizes)).tolist()

    root = cholesky(table.information(fit), lower=True, check_finite=False)
    inverse_root = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
    changes = []
    for move in moves:
        cells = table.cells(move.terms)
        if move.adds:
            explained = inverse_root @ table.covariance(fit.moments, fit.cells, cells)
            variance = table.covariance(fit.moments, cells, cells) - explained.T @ explained
            statistic, freedom = _chi_square(table.observed[cells] - fit.moments[cells], variance)
            freedom = freedom if table.has_zeros else len(cells)
            changes.append(cost * freedom - table.total * statistic)
        else:
            places = np.searchsorted(fit.cells, cells)
            variance = inverse_root[:, places].T @ inverse_root[:, places]
            statistic, _ = _chi_square(fit.values[places], variance)
            changes.append(table.total * statistic - cost * len(cells))
    return changes


def _chi_square(values: Floats, variance: Floats) -> tuple[float, int]:
    """values' variance^-1 values, and its degrees of freedom. Idle directions are left out."""
    variances, axes = np.linalg.eigh(variance)
    varying = variances > 1e-9
    return float(((values @ axes)[varying] ** 2 / variances[varying]).sum()), int(varying.sum())
