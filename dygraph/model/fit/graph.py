"""Fit the hierarchical log-linear model of a given graph."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np

from dygraph._runtime.limits import MAX_CLIQUE_CELLS
from dygraph._runtime.types import Floats
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.errors import DygraphError, argument, notify, option
from dygraph.model.fit.fitted import Fit
from dygraph.model.fit.found import fit_by_pseudo_likelihood
from dygraph.model.fit.likelihood import Likelihood, affordable_tree
from dygraph.model.fit.maximize import penalized_fit, proportional_fit
from dygraph.model.fit.parameters import MOST_PARAMETERS, corner_parameters
from dygraph.model.fit.zeros import Cell, empty_margins, report_limit, support_of, zero_terms
from dygraph.model.graphs import triangles
from dygraph.model.network import Network
from dygraph.model.tables import Tables, Term, added
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import PRODUCT, Block, table_blocks
from dygraph.weigh.tuning import MAX_PRODUCT

_MOST_CELLS = 4 * MAX_CLIQUE_CELLS  # in one evaluation of the likelihood
_MOST_TERMS = 2**18
_MOST_SLOTS = 1500  # parameters in one variable's conditional
_LEAST_RIDGE = 0.01  # a log odds ratio's standard deviation of 10


def fit_graph(
    workers: Workers[Coded], graph: nx.Graph, pairwise: bool, ridge: float, zeros: list[Cell]
) -> Fit:
    """The graph's nodes are the numbers of the variables."""
    data = workers.shared
    edges = sorted(tuple(sorted(edge)) for edge in graph.edges)
    tree = affordable_tree(data, [*edges, *zero_terms(zeros)], _MOST_CELLS)
    if tree is not None:
        generators = _generators(graph, edges, pairwise)
        return _by_likelihood(Likelihood(data, tree), generators, ridge, zeros)
    if zeros:
        remedy = f", or pass {option('missing', 'drop')}" if data.gaps.any() else ""
        raise DygraphError(
            f"{argument('structural_zeros')} need the likelihood, and this model is too large "
            f"for it; fit fewer variables or edges{remedy}"
        )
    return _approximately(workers, graph, pairwise, max(ridge, _LEAST_RIDGE))


def _generators(graph: nx.Graph, edges: list[Term], pairwise: bool) -> list[Term]:
    if pairwise:
        generators = edges + [(at,) for at in nx.isolates(graph)]
    else:
        generators = sorted(tuple(sorted(own)) for own in nx.find_cliques(graph))
    if sum(2 ** len(own) for own in generators) > _MOST_TERMS:
        raise DygraphError(
            f"the graph's cliques have too many terms; pass {option('terms', 'pairwise')}"
        )
    return generators


def _by_likelihood(
    likelihood: Likelihood, generators: list[Term], ridge: float, cells: list[Cell]
) -> Fit:
    data = likelihood.data
    tree = likelihood.tree
    parameters = corner_parameters(tree.sizes, generators)
    support = support_of(likelihood, parameters, cells)
    penalty = np.where(parameters.orders > 1, ridge, 0.0)
    empty = {} if ridge else empty_margins(data, tree, generators, support.zeros)

    closed_form = set(tree.cliques) == set(generators) and not data.gaps.any() and not cells
    if not ridge and (closed_form or len(parameters) > MOST_PARAMETERS):
        flat: Tables = {(at,): np.zeros(size) for at, size in enumerate(tree.sizes)}
        terms = flat | proportional_fit(likelihood, generators)
        finite = {term: np.nan_to_num(own, neginf=0.0) for term, own in terms.items()}
        values = parameters.solve(finite)
    else:
        impossible = added(support.zeros, empty)
        values = penalized_fit(likelihood, parameters, penalty, impossible, 1e-7)
        terms = added(parameters.tables(values), impossible)

    if not ridge:
        report_limit(likelihood, terms, empty)
    network = Network(tree.sizes, terms)
    return Fit(data, network, parameters, values, penalty, likelihood, support, bool(empty))


def _approximately(workers: Workers[Coded], graph: nx.Graph, pairwise: bool, ridge: float) -> Fit:
    """Indicators are centred here, so that a missing neighbour can stand at its mean."""
    data = workers.shared
    tables: list[Floats] = [np.eye(len(own))[:, 1:] - own[1:] for own in data.shares]
    contrasts = Contrasts(tables, data.sizes - 1, np.zeros(len(tables), np.bool_))
    threes = [] if pairwise else triangles(graph)
    small = [own for own in threes if _parameter_count(data, own) <= MAX_PRODUCT]
    edges = [tuple(sorted(edge)) for edge in graph.edges]
    _check_load(data, edges + small)

    message = (
        "the model is too large for its likelihood, so it is fitted by pseudo-likelihood "
        f"with a ridge of {ridge:g}"
    )
    if threes and (len(small) < len(threes) or any(len(own) > 3 for own in nx.find_cliques(graph))):
        message += (
            f", and without terms of four variables, or of three with over {MAX_PRODUCT} parameters"
        )
    notify(message)

    blocks = [block for edge in edges for block in table_blocks(contrasts, *edge)]
    blocks += [Block(own, PRODUCT) for own in small]
    return fit_by_pseudo_likelihood(workers, contrasts, dict.fromkeys(blocks, 1 / ridge))


def _parameter_count(data: Coded, term: Term) -> int:
    return math.prod(data.size_list[at] - 1 for at in term)


def _check_load(data: Coded, terms: list[Term]) -> None:
    loads = np.zeros(len(data.names), np.int64)
    for term in terms:
        loads[list(term)] += _parameter_count(data, term)
    if loads.max() > _MOST_SLOTS:
        raise DygraphError(
            f"the model is too large: {data.names[loads.argmax()]!r} alone has {loads.max():,} "
            f"parameters; pass {option('terms', 'pairwise')}, or fit a learned graph's own terms"
        )
