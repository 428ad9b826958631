"""Bring together each pair's evidence from its two ends.

A pair's log Bayes factor is the mean of its ends', weighted by their rows. `tested[a][b]` is the
evidence for b in the model of a.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Flags, Floats
from dygraph.data.coded import Coded
from dygraph.refine.evidence import Evidence, EvidenceByNeighbour, mean_evidence
from dygraph.refine.model import Model, Term, neighbours_in, shared_products
from dygraph.refine.stepwise.select import edge_evidence


class Additions(NamedTuple):
    """The variables that selected `target` without its selecting them, with their products."""

    target: int
    model: Model
    products: dict[int, list[Term]]


class Rejections(NamedTuple):
    """The neighbours that `target` would lose, with their own end's evidence and the threshold."""

    target: int
    model: Model
    neighbours: dict[int, tuple[Evidence | None, float]]


def one_sided_edges(models: list[Model], tested: list[EvidenceByNeighbour]) -> list[Additions]:
    edges: dict[int, dict[int, list[Term]]] = {}
    for owner, neighbours in enumerate(tested):
        for target in neighbours:
            if owner not in tested[target]:
                edges.setdefault(target, {})[owner] = shared_products(models[owner], owner, target)
    return [Additions(target, models[target], own) for target, own in edges.items()]


def weigh_additions(data: Coded, task: Additions) -> EvidenceByNeighbour:
    return edge_evidence(data, task.target, task.model, task.products)


def log_bayes_factors(tested: list[EvidenceByNeighbour]) -> Floats:
    """(variables, variables), symmetric, and -inf where nothing was tested."""
    log_bf = np.full((len(tested), len(tested)), -np.inf)
    for first, neighbours in enumerate(tested):
        for second, own in neighbours.items():
            evidence = mean_evidence([own, tested[second][first]])
            if evidence.rows:
                log_bf[first, second] = evidence.log_bf
    return log_bf


def rejected_neighbours(
    models: list[Model], tested: list[EvidenceByNeighbour], thresholds: Floats, adjacency: Flags
) -> list[Rejections]:
    """Of the models that would lose several."""
    rejections = []
    for target, model in enumerate(models):
        cut = [other for other in neighbours_in(model) if not adjacency[target, other]]
        if len(cut) > 1:
            neighbours = {at: (tested[at][target], float(thresholds[target, at])) for at in cut}
            rejections.append(Rejections(target, model, neighbours))
    return rejections


def eliminate_backward(data: Coded, task: Rejections) -> EvidenceByNeighbour:
    """Cut neighbours one at a time, since each may look useless only because of another."""
    model = task.model
    left = dict(task.neighbours)
    while left:
        evidence = edge_evidence(data, task.target, model, {variable: [] for variable in left})
        margins = {
            variable: mean_evidence([evidence[variable], other_end]).log_bf - threshold
            for variable, (other_end, threshold) in left.items()
        }
        weakest = min(margins, key=margins.__getitem__)
        if margins[weakest] > 0:
            return evidence
        del left[weakest]
        model = {term: sd for term, sd in model.items() if weakest not in term}
    return {}
