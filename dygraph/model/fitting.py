"""Fit the hierarchical model of a given graph, or blocks of contrasts under their own priors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.limits import MAX_CLIQUE_CELLS
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats
from dygraph.errors import DygraphError, argument, notify, option
from dygraph.model.blocks import MAX_PRODUCT, PRODUCT, Block, table_blocks
from dygraph.model.contrasts import Contrasts
from dygraph.model.controls import Controls
from dygraph.model.fitted import Fit
from dygraph.model.inference.junction import Tree
from dygraph.model.layout import Layout
from dygraph.model.likelihood.likelihood import Likelihood, affordable_tree
from dygraph.model.likelihood.maximize import penalized_fit, proportional_fit
from dygraph.model.likelihood.zeros import (
    Cell,
    Support,
    empty_margins,
    report_limit,
    support_of,
    zero_terms,
)
from dygraph.model.moments import match_moments
from dygraph.model.network import Network, triangles
from dygraph.model.parameters import (
    MOST_PARAMETERS,
    block_parameters,
    corner_parameters,
    joint_tables,
)
from dygraph.model.potentials import Tables, Term, added, subterms
from dygraph.model.pseudo_likelihood.joint import Joint, Needs, independence
from dygraph.model.pseudo_likelihood.newton import maximize, ridge
from dygraph.model.pseudo_likelihood.style import response_style

_MOST_CELLS = 4 * MAX_CLIQUE_CELLS  # in one evaluation of the likelihood
_MOST_TERMS = 2**18
_MOST_SLOTS = 1500  # parameters in one variable's conditional
_LEAST_RIDGE = 0.01  # a log odds ratio's standard deviation of 10

_FEW_IN_A_CLIQUE = 32  # parameters; a network of such cliques takes few steps, however wide
_QUICK_CELLS = 2**18  # in one step of a likelihood fit that is as quick as learning the graph


def fit_graph(
    workers: Workers[Coded], graph: nx.Graph, pairwise: bool, ridge: float, zeros: list[Cell]
) -> Fit:
    """The graph's nodes are the numbers of the variables."""
    edges: list[Term] = sorted(tuple(sorted(edge)) for edge in graph.edges)
    if (tree := _tree(workers.shared, edges, zeros)) is not None:
        generators = _generators(graph, edges, pairwise)
        return _by_likelihood(Likelihood(workers.shared, tree), generators, ridge, zeros)

    threes = [] if pairwise else triangles(graph)
    small = [term for term in threes if _parameter_count(workers.shared, term) <= MAX_PRODUCT]
    cut = len(small) < len(threes) or any(len(clique) > 3 for clique in _cliques(graph, threes))
    remark = (
        f", and without terms of four variables, or of three with over {MAX_PRODUCT} parameters"
    )
    return _approximately(workers, edges, small, ridge, remark if cut else "")


def _cliques(graph: nx.Graph, triples: list[Term]) -> Iterable[list[int]]:
    """Those of a graph that is fitted with these triples; none without any."""
    return nx.find_cliques(graph) if triples else ()


def fit_generators(
    workers: Workers[Coded], generators: list[Term], ridge: float, zeros: list[Cell]
) -> Fit:
    """Exactly this hierarchical model, whose generators hold every variable."""
    data = workers.shared
    if sum(2 ** len(generator) for generator in generators) > _MOST_TERMS:
        raise DygraphError(f"the model has over {_MOST_TERMS:,} terms; fit a smaller one")
    if (tree := _tree(data, generators, zeros)) is not None:
        return _by_likelihood(Likelihood(data, tree), generators, ridge, zeros)

    triples = [term for term in generators if len(term) > 2]
    if any(len(term) > 3 or _parameter_count(data, term) > MAX_PRODUCT for term in triples):
        raise DygraphError(
            "the model is too large for its likelihood, and the pseudo-likelihood takes no terms "
            f"of four variables, or of three with over {MAX_PRODUCT} parameters; fit a smaller one"
        )
    edges = [term for term in subterms(generators) if len(term) == 2]
    return _approximately(workers, edges, triples, ridge, "")


def _tree(data: Coded, terms: list[Term], zeros: list[Cell]) -> Tree | None:
    """None if the likelihood would cost too much."""
    tree = affordable_tree(data, [*terms, *zero_terms(zeros)], _MOST_CELLS)
    if tree is None and zeros:
        remedy = f", or pass {option('missing', 'drop')}" if data.has_missing.any() else ""
        raise DygraphError(
            f"{argument('structural_zeros')} need the likelihood, and this model is too large "
            f"for it; fit fewer variables or edges{remedy}"
        )
    return tree


def _generators(graph: nx.Graph, edges: list[Term], pairwise: bool) -> list[Term]:
    if pairwise:
        generators = edges + [(variable,) for variable in nx.isolates(graph)]
    else:
        generators = sorted(tuple(sorted(clique)) for clique in nx.find_cliques(graph))
    if sum(2 ** len(generator) for generator in generators) > _MOST_TERMS:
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

    closed_form = set(tree.cliques) == set(generators) and not data.has_missing.any() and not cells
    if not ridge and (closed_form or len(parameters) > MOST_PARAMETERS):
        flat: Tables = {(variable,): np.zeros(size) for variable, size in enumerate(tree.sizes)}
        terms = flat | proportional_fit(likelihood, generators)
        finite = {term: np.nan_to_num(table, neginf=0.0) for term, table in terms.items()}
        values = parameters.solve(finite)
    else:
        impossible = added(support.zeros, empty)
        values = penalized_fit(likelihood, parameters, penalty, impossible, 1e-7)
        terms = added(parameters.tables(values), impossible)

    if not ridge:
        report_limit(likelihood, terms, empty)
    network = Network(tree.sizes, terms)
    return Fit(data, network, parameters, values, penalty, likelihood, support, bool(empty))


def _approximately(
    workers: Workers[Coded], edges: Sequence[Term], triples: list[Term], ridge: float, remark: str
) -> Fit:
    """Indicators are centred here, so that a missing neighbour can stand at its mean."""
    data = workers.shared
    tables: list[Floats] = [np.eye(len(shares))[:, 1:] - shares[1:] for shares in data.shares]
    contrasts = Contrasts(tables, data.sizes - 1, np.zeros(len(tables), np.bool_))
    _check_load(data, [*edges, *triples])
    ridge = max(ridge, _LEAST_RIDGE)
    notify(
        "the model is too large for its likelihood, so it is fitted by pseudo-likelihood "
        f"with a ridge of {ridge:g}{remark}"
    )

    blocks = [block for edge in edges for block in table_blocks(contrasts, *edge)]
    blocks += [Block(triple, PRODUCT) for triple in triples]
    return fit_by_pseudo_likelihood(workers, contrasts, dict.fromkeys(blocks, 1 / ridge))


def _parameter_count(data: Coded, term: Term) -> int:
    return math.prod(data.size_list[variable] - 1 for variable in term)


def _check_load(data: Coded, terms: list[Term]) -> None:
    loads = np.zeros(len(data.names), np.int64)
    for term in terms:
        loads[list(term)] += _parameter_count(data, term)
    if loads.max() > _MOST_SLOTS:
        raise DygraphError(
            f"the model is too large: {data.names[loads.argmax()]!r} alone has {loads.max():,} "
            f"parameters; pass {option('terms', 'pairwise')}, or fit a learned graph's own terms"
        )


def fit_blocks(workers: Workers[Coded], contrasts: Contrasts, variances: dict[Block, float]) -> Fit:
    """By likelihood where that is quick, and the contrasts have no response styles."""
    data = workers.shared
    terms = [block.variables for block in variances]
    tree = None if contrasts.styles else affordable_tree(data, terms, _QUICK_CELLS)
    if tree is not None:
        parameters, penalty = block_parameters(data, contrasts, variances)
        if len(parameters) <= max(MOST_PARAMETERS, _FEW_IN_A_CLIQUE * len(tree.cliques)):
            likelihood = Likelihood(data, tree)
            values = penalized_fit(likelihood, parameters, penalty, {}, 0.02)
            network = parameters.network(values)
            support = Support.whole(parameters)
            return Fit(data, network, parameters, values, penalty, likelihood, support)
    return fit_by_pseudo_likelihood(workers, contrasts, variances)


def fit_by_pseudo_likelihood(
    workers: Workers[Coded], contrasts: Contrasts, variances: dict[Block, float]
) -> Fit:
    data = workers.shared
    joint = fit_joint(workers, contrasts, variances, 0.05)
    parameters, penalty = block_parameters(data, contrasts, variances)
    styles = tuple(response_style(data, joint))
    values, network = match_moments(data, parameters, parameters.solve(joint_tables(joint)), styles)
    support = Support.whole(parameters)
    if style := network.style:  # its classes have shares
        support = support._replace(rank=min(support.rank + len(style.locations), support.cells) - 1)
    return Fit(data, network, parameters, values, penalty, None, support, styles=styles)


def fit_joint(
    workers: Workers[Coded],
    contrasts: Contrasts,
    variances: dict[Block, float],
    tolerance: float,
    needs: Needs | None = None,
    earlier: Joint | None = None,
) -> Joint:
    """The mode of the pseudo-likelihood. A prior counts once for each variable of its block.

    The search starts from an `earlier` fit with the same contrasts, or else from independence.
    """
    layout = Layout(contrasts, variances, Controls((), contrasts.styles))
    precisions = np.array([len(block.variables) / variances[block] for block in layout.blocks])
    penalty = ridge(layout)
    penalty[: layout.interactions] = layout.by_interaction(precisions)
    start = independence(workers.shared, layout, needs or {})
    if earlier is not None:
        values = layout.carried(earlier.layout, earlier.values)
        values[layout.interactions + contrasts.width :] = 0.0  # the controls are numbered anew
        start = replace(start, values=values, offsets=earlier.offsets)
    return maximize(workers, start, tolerance, penalty).reached()
