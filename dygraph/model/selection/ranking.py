"""Rank the models of one table, and give them and their terms probabilities.

With all models equally likely beforehand, a model's probability is about proportional to
exp(-BIC / 2). The same formula with AIC gives Akaike's weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.special import expit, softmax

from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats, Integers
from dygraph.errors import DygraphError
from dygraph.model.potentials import Term, subterms
from dygraph.model.selection.exhaustive import deviances
from dygraph.model.selection.search import Scored, search
from dygraph.model.selection.space import Model, Space
from dygraph.model.selection.table import WholeTable

MOST_CELLS = 2**18
_FEW_VARIABLES = 5
_EXHAUSTIVE_WORK = 2.2e7  # models times cells: all models of five variables of five levels
_EXHAUSTIVE_RANKS = 2e10  # models times cells cubed, where structural zeros call for their ranks
_MOST_AT_START = 600  # parameters


class Ranking(NamedTuple):
    """The best first. The arrays are (models,)."""

    models: list[Model]
    deviances: Floats
    ranks: Integers
    probabilities: Floats
    terms: dict[Term, float]  # each interaction's probability
    exhaustive: bool


def rank_models(
    table: WholeTable,
    space: Space,
    cost: float,
    learned: Callable[[], list[Term]],
    progress: Workers,
) -> Ranking:
    """`cost` is that of a parameter. `learned` gives terms to start from, the surest first."""
    models = space.every_model() if space.variables <= _FEW_VARIABLES else None
    exhaustive = models is not None and _is_affordable(table, len(models))
    if models is not None and exhaustive:
        fitted = zip(models, deviances(table, models).tolist(), strict=True)
        scored = {model: Scored(deviance, table.rank(model), {}) for model, deviance in fitted}
    else:
        starts = [_start(table, space, learned())]
        if (
            space.kind == "decomposable"
        ):  # few moves keep a dense graph chordal, so it can be a trap
            starts.append(_start(table, space, []))
        scored = {}
        with progress.counting("models"):
            for start in filter(space.holds, starts):
                found = search(table, space, start, cost, progress)
                scored |= {
                    model: one for model, one in found.items() if one.flips or model not in scored
                }
    if not scored:
        raise DygraphError(f"no {space.kind} model has all required terms and no forbidden one")

    def criterion(model: Model) -> float:
        return scored[model].deviance + cost * scored[model].rank

    ranked = sorted(scored, key=lambda model: (round(criterion(model), 6), len(model)))
    probabilities = softmax([-criterion(model) / 2 for model in ranked])
    return Ranking(
        models=ranked,
        deviances=np.array([scored[model].deviance for model in ranked]),
        ranks=np.array([scored[model].rank for model in ranked]),
        probabilities=probabilities,
        terms=_term_probabilities(ranked, scored, probabilities),
        exhaustive=exhaustive,
    )


def _is_affordable(table: WholeTable, models: int) -> bool:
    cells = table.counts.size
    ranks_affordable = not table.has_zeros or models * cells**3 <= _EXHAUSTIVE_RANKS
    return models * cells <= _EXHAUSTIVE_WORK and ranks_affordable


def _start(table: WholeTable, space: Space, learned: Iterable[Term]) -> Model:
    """The required terms, and as many of the learned ones as the space and a quick fit allow."""
    model = space.required
    if space.kind != "hierarchical":
        graph = nx.empty_graph(space.variables)
        graph.add_edges_from(term for term in model if len(term) == 2)
        if space.kind == "decomposable":
            graph, _ = nx.complete_to_chordal_graph(graph)
        model = frozenset(subterms(tuple(sorted(clique)) for clique in nx.find_cliques(graph)))
    for term in learned:
        if space.kind == "hierarchical":
            larger = model.union(subterms([term]))
        else:
            larger = model
            for edge in combinations(term, 2):
                larger |= space.toggle(larger, edge).terms
        if table.size(larger) <= _MOST_AT_START and space.holds(larger):
            model = larger
    return model


def _term_probabilities(
    ranked: list[Model], scored: dict[Model, Scored], probabilities: Floats
) -> dict[Term, float]:
    """A search fits few of the many models that differ in their doubtful terms, and would make
    the best one's look sure. So each model gives a term its odds against the neighbour that differs
    in it, which needs no fit. Over all models, that has the same mean.
    """
    totals: dict[Term, float] = {}
    for model, probability in zip(ranked, probabilities.tolist(), strict=True):
        flips = scored[model].flips
        for term in model | flips.keys():
            change = flips.get(term, math.inf)
            given_rest = 1.0 if change == math.inf else expit(change / (2 if term in model else -2))
            totals[term] = totals.get(term, 0.0) + probability * given_rest
    return {term: min(total, 1.0) for term, total in totals.items() if len(term) > 1}
