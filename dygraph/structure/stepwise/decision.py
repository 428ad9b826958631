"""Bring together each pair's evidence from its two ends.

A pair's log Bayes factor is the mean of its ends', weighted by their rows. `tested[a][b]` is the
evidence for b in the model of a.

An edge must overcome the log prior odds against it, which are learned from the graph.
Estimating the share of pairs that are edges corrects for multiplicity: among independent
variables the share is tiny and the bar high. Pairs with a common neighbour get a share of their
own, since they are often joined in a moral graph and never in a lattice. For either group:

    share     = (its edges + 1) / (its pairs + 1 / the overall share)
    threshold = max(log((1 - share) / share), LEAST_THRESHOLD)

Edges and thresholds are found from each other in turn, until they agree.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dygraph.core.coded import Coded
from dygraph.core.types import Flags, Floats
from dygraph.structure.stepwise.models import (
    Evidence,
    EvidenceByNeighbour,
    Model,
    Term,
    mean_evidence,
    neighbours_in,
    shared_products,
)
from dygraph.structure.stepwise.select import edge_evidence
from dygraph.structure.stepwise.tuning import LEAST_THRESHOLD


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
    return [Additions(target, models[target], products) for target, products in edges.items()]


def evaluate_additions(data: Coded, task: Additions) -> EvidenceByNeighbour:
    return edge_evidence(data, task.target, task.model, task.products)


def log_bayes_factors(tested: list[EvidenceByNeighbour]) -> Floats:
    """(variables, variables), symmetric, and -inf where nothing was tested."""
    log_bf = np.full((len(tested), len(tested)), -np.inf)
    for first, neighbours in enumerate(tested):
        for second, one_end in neighbours.items():
            evidence = mean_evidence([one_end, tested[second][first]])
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
            neighbours = {
                neighbour: (tested[neighbour][target], float(thresholds[target, neighbour]))
                for neighbour in cut
            }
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


def edge_thresholds(log_bf: Floats, start: float) -> Floats:
    """A threshold for every pair. `log_bf` is symmetric, and -inf where nothing was tested."""
    variables = len(log_bf)
    pairs = math.comb(variables, 2)
    first, second = np.nonzero(log_bf > -np.inf)  # the tested pairs, each from both ends
    evidence = log_bf[first, second]
    edges = evidence > start
    for _ in range(10):
        ends = (first[edges], second[edges])
        links = sparse.csr_array((np.ones(edges.sum(), np.float32), ends), shape=log_bf.shape)
        close = ((links @ links) > 0).toarray()
        close_pairs = (np.count_nonzero(close) - close.trace()) / 2
        close_edges = close[ends].sum() / 2
        all_edges = edges.sum() / 2
        overall = (all_edges + 1) / (pairs + 2)
        near = _log_odds_against(close_edges, close_pairs, overall)
        far = _log_odds_against(all_edges - close_edges, pairs - close_pairs, overall)
        passing = evidence > np.where(close[first, second], near, far)
        if (passing == edges).all():
            break
        edges = passing
    return np.where(close, np.float32(near), np.float32(far))


def _log_odds_against(edges: float, pairs: float, overall: float) -> float:
    """From a group's share of edges, drawn towards the overall share by one edge's worth."""
    share = (edges + 1) / (pairs + 1 / overall)
    return max(math.log((1 - share) / share), LEAST_THRESHOLD)
