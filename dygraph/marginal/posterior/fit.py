"""`fit_posterior`: from a table, a prior and a parametrization to a posterior."""

from __future__ import annotations

from typing import SupportsInt

import numpy as np
from numpy.typing import ArrayLike

from dygraph.core.types import Array, Flags, Floats, Integers
from dygraph.errors import DygraphError, check_choice, check_seed, check_whole, listing, notify
from dygraph.marginal.posterior.base import Model, Posterior, Seed, finite_array
from dygraph.marginal.posterior.monte_carlo import MonteCarloPosterior
from dygraph.marginal.posterior.normal import NormalPosterior
from dygraph.marginal.posterior.parametrization import (
    Cells,
    Corner,
    Identity,
    TermLabels,
    checked_design,
    corner_on,
)
from dygraph.marginal.table import Table

_METHODS = ("optimal", "laplace", "monte_carlo")


def fit_posterior(
    table: Table,
    *,
    prior: ArrayLike = 1.0,
    parametrization: str | ArrayLike = "corner",
    method: str = "optimal",
    structural_zeros: ArrayLike | None = None,
    draws: int = 100_000,
    random_state: Seed = 0,
) -> Posterior:
    """The posterior of a table's saturated log-linear model under a Dirichlet prior.

    Parameters
    ----------
    table
        The counts, from `contingency_table` or `Table.from_counts`.
    prior
        The pseudo-count of every cell, an array shaped like ``table.counts``, or "1/d" for one
        over the number of terms.
    parametrization
        "corner", "identity" (log odds against the baseline cell), or a non-singular matrix X
        with identity terms = X times terms. A data frame's columns label the terms.
    method
        "optimal" is the normal closest to the posterior in KL divergence, "laplace" the normal
        at its mode, and "monte_carlo" the exact posterior through `draws` seeded draws.
    structural_zeros
        A boolean array shaped like ``table.counts``, true for impossible cells.
    draws, random_state
        The number of draws and their seed, which only "monte_carlo" uses.

    Returns
    -------
    Posterior
        The terms' means and standard deviations, with methods for intervals, tests and draws.

    Examples
    --------
    >>> import dygraph
    >>> table = dygraph.contingency_table("rochdale", ["Age", "Child"])
    >>> posterior = dygraph.fit_posterior(table)
    >>> posterior.summary()[["mean", "sd"]].round(2)
                         mean    sd
    term
    Child[yes]          -3.26  0.29
    Age[<38]            -0.60  0.09
    Age[<38]:Child[yes]  3.10  0.31
    >>> posterior.kl_divergence < posterior.kl_bound
    True
    """
    if not isinstance(table, Table):
        raise DygraphError(
            f"expected a Table, from contingency_table or Table.from_counts; "
            f"got {type(table).__name__}"
        )
    check_choice("method", method, _METHODS)
    draws = check_whole("draws", draws, 2)
    seed = check_seed(random_state)
    possible = _possible_cells(table, structural_zeros)
    terms = int(possible.sum()) - 1
    if terms < 1:
        raise DygraphError("the table has one possible cell, so its model has no terms")
    beta = table.counts + _pseudo_counts(table, prior, possible, terms)

    orders = _baseline_first(table, possible)
    levels = [
        tuple(labels[level] for level in order)
        for labels, order in zip(table.levels, orders, strict=True)
    ]
    in_model = _rearranged(possible, orders)
    kept = None if in_model.all() else np.flatnonzero(in_model)
    cells = Cells(table.variables, tuple(levels))
    model = _model(cells, _rearranged(beta, orders)[in_model], kept, parametrization)
    if method == "monte_carlo":
        return MonteCarloPosterior(model, draws, seed)
    return NormalPosterior(model, method)


def _per_cell(table: Table, values: Array, what: str) -> Array:
    if values.shape not in (table.shape, (table.counts.size,)):
        raise DygraphError(f"{what} must have the table's shape, {table.shape}; got {values.shape}")
    return values.reshape(table.shape)


def _cell_name(table: Table, cell: SupportsInt) -> str:
    return Cells(table.variables, table.levels).label(int(cell), corner=False)


def _possible_cells(table: Table, structural_zeros: ArrayLike | None) -> Flags:
    if structural_zeros is None:
        return np.ones(table.shape, dtype=np.bool_)
    marks = finite_array(structural_zeros, "structural_zeros")
    if not np.isin(marks, (0, 1)).all():
        raise DygraphError("structural_zeros must be true or false for each cell")
    impossible = _per_cell(table, marks == 1, "structural_zeros")
    occupied = np.flatnonzero(impossible & (table.counts > 0))
    if len(occupied):
        raise DygraphError(
            f"cell {_cell_name(table, occupied[0])} is a structural zero, "
            f"but has the count {table.counts.flat[occupied[0]]:g}"
        )
    return ~impossible


def _pseudo_counts(table: Table, prior: ArrayLike, possible: Flags, terms: int) -> float | Floats:
    if isinstance(prior, str | bool):
        if prior != "1/d":
            raise DygraphError(f"prior must be a number, an array or '1/d'; got {prior!r}")
        return 1 / terms
    values = finite_array(prior, "prior")
    if values.ndim:
        values = _per_cell(table, values, "prior")
    in_range = (values >= 1e-100) & (values <= 1e15)
    bad = np.flatnonzero(possible & ~in_range)
    if len(bad):
        where = f" in cell {_cell_name(table, bad[0])}" if values.ndim else ""
        value = values.flat[bad[0] if values.ndim else 0]
        raise DygraphError(f"prior must be positive (1e-100 to 1e15); got {value:g}{where}")
    return values


def _baseline_first(table: Table, possible: Flags) -> list[list[int]]:
    corner = tuple(
        labels.index(label) for labels, label in zip(table.levels, table.baseline, strict=True)
    )
    if not possible[corner]:
        fullest = table.counts.argmax()
        corner = tuple(int(level) for level in np.unravel_index(fullest, table.shape))
        notify(f"the baseline cell is impossible, so {_cell_name(table, fullest)} takes its place")
    return [
        [first, *range(first), *range(first + 1, size)]
        for first, size in zip(corner, table.shape, strict=True)
    ]


def _rearranged(values: Array, orders: list[list[int]]) -> Array:
    before = 1
    for order in orders:
        if order[0]:
            values = values.reshape(before, len(order), -1).take(order, axis=1)
        before *= len(order)
    return values.ravel()


def _model(
    cells: Cells, beta: Floats, kept: Integers | None, parametrization: str | ArrayLike
) -> Model:
    if not isinstance(parametrization, str):
        design = checked_design(parametrization, len(beta) - 1)
        labels = getattr(parametrization, "columns", [f"t{term}" for term in range(len(beta) - 1)])
        return Model(beta, design, tuple(map(str, labels)))
    corner = check_choice("parametrization", parametrization, ("corner", "identity")) == "corner"
    terms = TermLabels(cells, corner, kept)
    if not corner or kept is None:
        return Model(beta, Corner(cells.shape) if corner else Identity(), terms)
    design, absorbing = corner_on(cells.shape, kept)
    dropped = np.delete(np.arange(np.prod(cells.shape)), kept)
    unidentified = tuple(cells.label(cell, corner=True) for cell in dropped.tolist())
    aliased = tuple(terms[term] for term in np.flatnonzero(absorbing).tolist())
    absorbed = f"; {listing(aliased)} absorb them" if aliased else ""
    notify(f"structural zeros leave {listing(unidentified)} unidentified{absorbed}")
    return Model(beta, design, terms, unidentified, aliased)
