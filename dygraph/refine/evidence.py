"""An edge's Bayes factor and size, from one end's conditional distribution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dygraph.data.coded import Coded
from dygraph.refine.model import Fit, Model, Term, without
from dygraph.refine.stepwise import Stepwise


@dataclass(frozen=True)
class Evidence:
    log_bf: float
    information: float  # log likelihood gained for each observation
    log_odds_ratio: float | None  # binary pairs only
    rows: float

    @property
    def strength(self) -> float:
        """Linfoot's informational correlation, which is |r| for normal variables."""
        return math.sqrt(-math.expm1(-2 * self.information))


def mean_evidence(ends: Sequence[Evidence | None]) -> Evidence:
    """The mean over an edge's two ends, weighted by their rows. A sum would count those twice."""
    known = [end for end in ends if end is not None]
    rows = sum(end.rows for end in known)
    binary = bool(known) and known[0].log_odds_ratio is not None
    return Evidence(
        sum([end.log_bf * (end.rows / rows) for end in known], 0.0),
        sum([end.information * (end.rows / rows) for end in known], 0.0),
        sum((end.log_odds_ratio or 0.0) * (end.rows / rows) for end in known) if binary else None,
        rows,
    )


def shared_products(model: Model, owner: int, target: int) -> list[Term]:
    """The products in `owner`'s model that hold `target`, as terms of `target`'s model."""
    products = (term for term in model if len(term) > 1 and target in term)
    return [tuple(sorted(owner if v == target else v for v in term)) for term in products]


def edge_evidence(
    search: Stepwise, variable: int, products: Iterable[Term] = ()
) -> Evidence | None:
    """Compare the model with and without `variable`; None if it is too large or has no rows.

    A variable that is no neighbour is tried alone, and in each of `products`.
    """
    if variable in search.neighbours:
        move = search.compare(without(search.fit.terms, (variable,)))
        large, small = move.current, move.fit
    else:
        known = {variable, *search.neighbours}
        options = [search.adding(term) for term in [(variable,), *products] if known >= set(term)]
        moves = [search.compare(option) for option in options if search.within_limit(option)]
        if not moves:
            return None
        move = max(moves, key=lambda move: move.log_bf)
        large, small = move.fit, move.current
    rows = float(large.counts.sum())
    if not rows:
        return None
    return Evidence(
        float(move.log_bf if large is move.fit else -move.log_bf),
        max(_log_likelihood(large) - _log_likelihood(small), 0.0) / rows,
        _log_odds_ratio(search.data, search.target, large, variable),
        rows,
    )


def _log_likelihood(fit: Fit) -> float:
    return float((fit.counts * np.log(np.maximum(fit.chances, 1e-300))).sum())


def _log_odds_ratio(data: Coded, target: int, fit: Fit, variable: int) -> float | None:
    """Second level against first for both variables, averaged over the other neighbours."""
    if data.size_list[target] != 2 or data.size_list[variable] != 2:
        return None
    ratio = float(fit.coefficients[(variable,)][0, 0])
    products = [term for term in fit.terms if len(term) > 1 and variable in term]
    if products:
        design, weights = fit.design, fit.counts.sum(axis=1)
        on = np.arange(len(fit.terms)) < design.lengths[:, None]
        shares = np.bincount(
            design.features[on], np.repeat(weights, design.lengths), len(design.prior)
        )
        for term in products:
            rest = fit.terms.index(tuple(other for other in term if other != variable))
            share = shares[design.starts[rest] : design.starts[rest + 1]] / weights.sum()
            ratio += float((share * fit.coefficients[term][:, 0]).sum())
    return ratio if data.ranks[target][0] == data.ranks[variable][0] else -ratio
