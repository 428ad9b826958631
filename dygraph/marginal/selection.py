"""`select_terms`: the sparsest model within a credible region."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from dygraph.core.formula import write
from dygraph.core.html import frames_html
from dygraph.core.limits import check_dense
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, check_between, check_choice, check_flag, notify
from dygraph.marginal.lasso_path import Gaussian, Knot, as_gaussian, lasso_knots, squared_radius
from dygraph.marginal.posterior.base import Posterior
from dygraph.marginal.posterior.parametrization import TermLabels, term_positions

_NOT_HIERARCHICAL = (
    "the selection is not hierarchical: it keeps an interaction without all its parts, which its "
    "formula adds"
)


@dataclass(frozen=True, eq=False)
class SelectionPath:
    """The models that `select_terms` considered, one for each knot, from sparse to full.

    Attributes
    ----------
    terms : sequence
        The labels of all terms.
    penalties : numpy.ndarray of shape (knots,)
        The lasso's lambda or, under the marginal rule, the z that a term must exceed.
    coefficients : numpy.ndarray of shape (knots, terms)
        Each model's coefficients.
    distances : numpy.ndarray of shape (knots,)
        Their squared Mahalanobis distances from the posterior mean.
    chosen : int
        The position of the selected knot.
    """

    terms: Sequence[Name]
    penalties: Floats
    coefficients: Floats
    distances: Floats
    chosen: int

    def __len__(self) -> int:
        return len(self.penalties)


class Selection:
    """The model that `select_terms` chose.

    Attributes
    ----------
    terms : tuple
        The labels of the kept terms.
    coefficients : numpy.ndarray
        The coefficients of all terms, with zero for those left out. They are not refitted: the
        joint rule leaves them shrunk, and the marginal rule at their posterior means.
    distance : float
        The coefficients' squared Mahalanobis distance from the posterior mean.
    threshold : float
        The largest distance within the region or, under the marginal rule, the critical z.
    """

    def __init__(
        self,
        gaussian: Gaussian,
        coefficients: Floats,
        forced: list[int],
        threshold: float,
        path: Callable[[], SelectionPath],
    ):
        self._labels = gaussian.terms
        self._path = path
        self._kept = sorted({*np.flatnonzero(coefficients).tolist(), *forced})
        self.terms = tuple(gaussian.terms[term] for term in self._kept)
        self.coefficients = coefficients
        self.threshold = threshold
        self.distance = float(gaussian.distance(coefficients))

    @cached_property
    def path(self) -> SelectionPath:
        """The knots up to the chosen one, or all of them with `full_path` or the marginal rule."""
        return self._path()

    @cached_property
    def graph(self) -> nx.Graph:
        """The graph that joins two variables when a kept term holds both. It needs corner terms."""
        variables, interactions = self._interactions()
        graph = nx.empty_graph(variables)
        for members in interactions:
            graph.add_edges_from(combinations(members, 2))
        return graph

    @property
    def hierarchical(self) -> bool:
        """Whether every part of each kept interaction is kept too, apart from main effects."""
        _, interactions = self._interactions()
        kept = set(interactions)
        parts = (combinations(members, len(members) - 1) for members in kept if len(members) > 2)
        return all(map(kept.issuperset, parts))

    @property
    def formula(self) -> str:
        """The generating class of the smallest hierarchical model that holds the kept terms."""
        if not self.hierarchical:
            notify(_NOT_HIERARCHICAL)
        variables, interactions = self._interactions()
        return write(interactions, variables)

    def _interactions(self) -> tuple[Sequence[Name], list[tuple[Name, ...]]]:
        """All variables, and those of each kept term."""
        labels = self._labels
        if not isinstance(labels, TermLabels) or not labels.corner:
            raise DygraphError(
                "only corner terms are interactions, so only they give a graph or a formula"
            )
        held = [tuple(labels.cells.held(labels.numbers[term])) for term in self._kept]
        return labels.cells.variables, held

    def _repr_html_(self) -> str:
        notes = []
        if isinstance(self._labels, TermLabels) and self._labels.corner:
            variables, interactions = self._interactions()
            notes = [f"Formula: {write(interactions, variables)}"]
            notes += [] if self.hierarchical else [f"Note: {_NOT_HIERARCHICAL}."]
        frame = pd.DataFrame({"coefficient": self.coefficients[self._kept]}, list(self.terms))
        return frames_html({repr(self)[1:-1]: frame}, notes)

    def __repr__(self) -> str:
        kept = f"{len(self.terms):,} of {len(self._labels):,} terms"
        return f"<Selection of {kept} at distance {self.distance:.4g}>"


def select_terms(
    posterior: Posterior | ArrayLike,
    cov: ArrayLike | None = None,
    *,
    alpha: float = 0.1,
    full_path: bool = False,
    forced: str | int | Iterable[Name] = (),
    rule: str = "joint",
) -> Selection:
    """Select terms by the penalized credible region.

    Parameters
    ----------
    posterior, cov
        A posterior alone, or the mean and covariance of any Gaussian. A Series labels the terms.
    alpha
        The region holds 1 - alpha of the posterior; larger values keep more terms.
    full_path
        Take the sparsest knot of the whole path, not the first inside the region.
    forced
        Terms, by label or position, that are unpenalized and always kept.
    rule
        "joint" follows the lasso path of (t - m)' P (t - m) + lambda sum |t_j| / m_j^2.
        "marginal" orders terms by |mean| / sd, and keeps those whose own interval excludes zero.

    Returns
    -------
    Selection
        The kept terms with their coefficients, the path, and the graph that the terms imply.

    Examples
    --------
    >>> import dygraph
    >>> table = dygraph.contingency_table("rochdale", ["Age", "Child"])
    >>> selection = dygraph.select_terms(dygraph.fit_posterior(table))
    >>> list(selection.graph.edges)
    [('Age', 'Child')]
    >>> dygraph.select_terms([5.0, 0.1], [[1.0, 0.0], [0.0, 1.0]]).terms
    (0,)
    """
    alpha = check_between("alpha", alpha, 0, 1)
    full_path = check_flag("full_path", full_path)
    check_choice("rule", rule, ("joint", "marginal"))
    gaussian = as_gaussian(posterior, cov)
    positions = term_positions(forced, gaussian.terms)
    if rule == "marginal":
        return _by_intervals(gaussian, alpha, positions)
    radius = float(squared_radius(len(gaussian.mean), alpha))
    knots = []
    for knot in lasso_knots(gaussian, positions):
        knots.append(knot)
        if knot.distance <= radius and not full_path:
            break
    inside = [row for row, knot in enumerate(knots) if knot.distance <= radius]
    chosen = min(inside, key=lambda row: len(knots[row].terms))
    coefficients = _dense(gaussian, [knots[chosen]])[0]
    return Selection(
        gaussian, coefficients, positions, radius, lambda: _lasso_path(gaussian, knots, chosen)
    )


def _dense(gaussian: Gaussian, knots: list[Knot]) -> Floats:
    coefficients = np.zeros((len(knots), len(gaussian.mean)))
    for row, knot in zip(coefficients, knots, strict=True):
        row[knot.terms] = knot.values
    return coefficients


def _lasso_path(gaussian: Gaussian, knots: list[Knot], chosen: int) -> SelectionPath:
    coefficients = _dense(gaussian, knots)
    penalties = np.array([knot.penalty for knot in knots])
    return SelectionPath(
        gaussian.terms, penalties, coefficients, gaussian.distance(coefficients), chosen
    )


def _by_intervals(gaussian: Gaussian, alpha: float, forced: list[int]) -> Selection:
    critical = float(-ndtri(alpha / 2))
    scores = np.abs(gaussian.mean) / gaussian.sd
    scores[forced] = np.inf

    def path() -> SelectionPath:
        check_dense("the path", len(scores) + 1, len(scores), "use the selection's terms")
        bars = np.unique(np.r_[0.0, scores[np.isfinite(scores)]])[::-1]
        coefficients = np.where(scores > bars[:, None], gaussian.mean, 0.0)
        chosen = int((bars > critical).sum())
        return SelectionPath(
            gaussian.terms, bars, coefficients, gaussian.distance(coefficients), chosen
        )

    return Selection(
        gaussian, np.where(scores > critical, gaussian.mean, 0.0), forced, critical, path
    )
