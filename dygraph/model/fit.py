"""Fit a network: by likelihood where its junction tree is small, else by pseudo-likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import networkx as nx
import numpy as np
from scipy.linalg import null_space

from dygraph._runtime.limits import MAX_CLIQUE_CELLS
from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.data.observations import complete_rows
from dygraph.errors import DygraphError, listing, notify, option
from dygraph.model.junction import Tree, junction_tree
from dygraph.model.likelihood import (
    MOST_PARAMETERS,
    Likelihood,
    empty_cells,
    information,
    penalized_fit,
    proportional_fit,
)
from dygraph.model.moments import MOST_MATCHED, match_moments
from dygraph.model.network import Network, Term
from dygraph.model.parameters import Parameters, corner_parameters
from dygraph.weigh.fit.derivatives import differentiate
from dygraph.weigh.fit.joint import Joint, independence
from dygraph.weigh.fit.newton import maximize, ridge
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import (
    PRODUCT,
    Block,
    contrast_spans,
    table_blocks,
)
from dygraph.weigh.terms.layout import Layout
from dygraph.weigh.tuning import MAX_PRODUCT

_QUICK_CELLS = 2**18  # in one step of a likelihood fit that is as quick as learning the graph
_MOST_SLOTS = 1500
_LEAST_RIDGE = 0.01  # a log odds ratio's standard deviation of 10


@dataclass(frozen=True, eq=False)
class Fit:
    data: Coded
    network: Network
    parameters: Parameters
    penalty: Array
    tree: Tree | None
    joint: Joint | None  # of a fit by pseudo-likelihood

    @cached_property
    def estimates(self) -> tuple[Array, Array]:
        """With their standard errors. Both are NaN for what an empty margin leaves undefined."""
        terms, size = self.network.terms, len(self.parameters)
        values = self.parameters.solve(
            {term: np.nan_to_num(own, neginf=0.0) for term, own in terms.items()}
        )
        errors, limiting = np.full(size, np.nan), any(np.isinf(own).any() for own in terms.values())
        if size > MOST_PARAMETERS:
            notify(f"standard errors are not computed for more than {MOST_PARAMETERS:,} parameters")
            return errors.copy() if limiting else values, errors
        curvatures, axes = np.linalg.eigh(self._information() + np.diag(self.penalty))
        flat = curvatures < max(1e-5, 1e-13 * curvatures[-1])
        errors = np.sqrt(axes[:, ~flat] ** 2 @ (1 / curvatures[~flat]))
        undefined = (axes[:, flat] ** 2).sum(axis=1) > 1e-6
        values[undefined] = errors[undefined] = np.nan
        return values, errors

    def _information(self) -> Array:
        if self.joint is None and self.tree is not None:
            likelihood = Likelihood(self.data, self.tree)
            if len(likelihood.weights) * self.tree.cells * len(self.parameters) > 2e9:
                notify("standard errors treat the gaps as filled in, and so are a little small")
                likelihood.weights = likelihood.weights[:0]
            return information(likelihood, self.parameters, self.network.terms)
        assert self.joint is not None
        layout, total = self.joint.layout, np.diag(np.full(len(self.parameters), 1e-3))
        places = _places(layout, self.parameters)[layout.slots.parameters]
        scale = layout.order[layout.slots.parameters] ** -0.5
        for slots, matrix in differentiate(Workers(self.data, 1, False), self.joint).curvature:
            total[np.ix_(places[slots], places[slots])] += matrix * np.outer(
                scale[slots], scale[slots]
            )
        for at, table in enumerate(layout.contrasts.tables):  # levels that have no contrast
            own = np.arange(len(total))[self.parameters.spans[at,]][table.shape[1] :]
            total[own, own] += (
                self.data.margins[at] @ self.parameters.bases[at][:, table.shape[1] + 1 :] ** 2
            )
        return total


def _usable_tree(data: Coded, terms: list[Term], most_work: int) -> tuple[Tree | None, bool]:
    """Also whether the likelihood is affordable: each row with a gap costs a pass over the tree."""
    tree = junction_tree(tuple(data.size_list), terms)
    gaps = int((~complete_rows(data.codes, len(data.weights))).sum())
    return tree, tree is not None and tree.cells * (1 + gaps) <= most_work


def fit_graph(workers: Workers, graph: nx.Graph, pairwise: bool, strength: float) -> Fit:
    """The hierarchical model on a graph of numbered variables. `strength` is the ridge."""
    data, sizes = workers.shared, tuple(workers.shared.size_list)
    edges = sorted(tuple(sorted(edge)) for edge in graph.edges)
    tree, exact = _usable_tree(data, edges, 4 * MAX_CLIQUE_CELLS)
    if tree is None or not exact:
        return _fit_graph_approximately(workers, graph, pairwise, strength)
    alone = [(at,) for at in nx.isolates(graph)]
    generators = (
        edges + alone if pairwise else sorted(tuple(sorted(own)) for own in nx.find_cliques(graph))
    )
    if sum(2 ** len(own) for own in generators) > 2**18:
        raise DygraphError(
            f"the graph's cliques have too many terms; pass {option('terms', 'pairwise')}"
        )
    parameters, likelihood = corner_parameters(sizes, generators), Likelihood(data, tree)
    penalty = np.concatenate(
        [
            np.full(len(own), strength * (len(term) > 1))
            for term, own in parameters.functions.items()
        ]
    )
    empty = {} if strength else empty_cells(data, generators)
    impossible = {term: np.where(cells, -np.inf, 0.0) for term, cells in empty.items()}
    closed_form = set(tree.cliques) == set(generators) and not data.gaps.any()
    if not strength and (closed_form or len(parameters) > MOST_PARAMETERS):
        terms = {(at,): np.zeros(size) for at, size in enumerate(sizes)} | proportional_fit(
            likelihood, generators
        )
    else:
        terms = parameters.tables(penalized_fit(likelihood, parameters, penalty, impossible, 1e-7))
        terms |= {term: terms[term] + own for term, own in impossible.items()}
    if not strength:
        _report_limit(likelihood, terms, empty)
    return Fit(data, Network(sizes, terms), parameters, penalty, tree, None)


def _report_limit(
    likelihood: Likelihood, terms: dict[Term, Array], empty: dict[Term, Array]
) -> None:
    data, tree = likelihood.data, likelihood.tree

    def named(term: Term) -> str:
        return ":".join(str(data.names[at]) for at in term)

    remedy = (
        f"this is the limiting fit, in which some cells are impossible; {option('ridge', 1)} "
        "gives a finite one"
    )
    if empty:
        notify(
            f"the margins of {listing(map(named, empty), 20)} have empty cells, so those "
            f"terms have no finite estimate; {remedy}"
        )
        return
    logs = tree.potentials(terms)
    expected = likelihood(logs)[2]
    # A fit runs to the boundary if cells vanish while its terms grow.
    large = [term for term, own in terms.items() if len(term) > 1 and np.ptp(own) > 12]
    if large and min(own.min() for own in expected) < 1e-5:
        notify(
            "the pattern of empty cells leaves no finite estimate for "
            f"{listing(map(named, large), 20)}; {remedy}"
        )


def _fit_graph_approximately(
    workers: Workers, graph: nx.Graph, pairwise: bool, strength: float
) -> Fit:
    """Indicators are centred here, so that a missing neighbour can stand at its mean."""
    data = workers.shared
    tables = [np.eye(len(own))[:, 1:] - own[1:] / own.sum() for own in data.margins]
    contrasts = Contrasts(tables, data.sizes - 1, np.zeros(len(tables), np.bool_))
    blocks = [block for edge in graph.edges for block in table_blocks(contrasts, *sorted(edge))]
    triangles = (
        []
        if pairwise
        else [
            (a, b, c)
            for a, b in map(sorted, graph.edges)
            for c in nx.common_neighbors(graph, a, b)
            if c > b
        ]
    )
    small = [own for own in triangles if math.prod(contrasts.used[list(own)]) <= MAX_PRODUCT]
    blocks += [Block(own, PRODUCT) for own in small]
    spans = contrast_spans(contrasts, blocks)
    load = np.bincount(spans.members.ravel() + 1, np.repeat(spans.sizes, 3), len(tables) + 1)[1:]
    if load.max() > _MOST_SLOTS:
        raise DygraphError(
            f"the model is too large: {data.names[load.argmax()]!r} alone has "
            f"{load.max():,.0f} parameters; "
            f"pass {option('terms', 'pairwise')}, or fit a learned graph's own terms"
        )
    message = (
        "the model is too large for its likelihood, so it is fitted by pseudo-likelihood "
        f"with a ridge of {max(strength, _LEAST_RIDGE):g}"
    )
    if len(small) < len(triangles) or (
        triangles and any(len(own) > 3 for own in nx.find_cliques(graph))
    ):
        message += (
            f", and without terms of four variables, or of three with over {MAX_PRODUCT} parameters"
        )
    notify(message)
    return _by_pseudo_likelihood(
        workers, contrasts, dict.fromkeys(blocks, 1 / max(strength, _LEAST_RIDGE))
    )


def fit_blocks(workers: Workers, contrasts: Contrasts, variances: dict[Block, float]) -> Fit:
    """The terms that a run found, each under its own prior variance."""
    data = workers.shared
    tree, quick = _usable_tree(data, [block.variables for block in variances], _QUICK_CELLS)
    parameters, penalty = _block_parameters(contrasts, variances, data)
    if tree is None or not quick or len(parameters) > MOST_PARAMETERS:
        return _by_pseudo_likelihood(workers, contrasts, variances)
    values = penalized_fit(Likelihood(data, tree), parameters, penalty, {}, 0.02)
    return Fit(
        data, Network(tree.sizes, parameters.tables(values)), parameters, penalty, tree, None
    )


def fit_joint(
    workers: Workers, contrasts: Contrasts, variances: dict[Block, float], tolerance: float
) -> Joint:
    layout = Layout(contrasts, variances)
    penalty = ridge(layout)
    each = layout.by_interaction(np.array([variances[block] for block in layout.blocks]))
    penalty[: layout.interactions] = layout.order[: layout.interactions] / each
    return maximize(workers, independence(workers.shared, layout, {}), tolerance, penalty).reached()


def _by_pseudo_likelihood(
    workers: Workers, contrasts: Contrasts, variances: dict[Block, float]
) -> Fit:
    data, joint = workers.shared, fit_joint(workers, contrasts, variances, 0.05)
    parameters, penalty = _block_parameters(contrasts, variances, data)
    values = parameters.solve({(at,): own for at, own in enumerate(joint.offsets)})
    values[_places(joint.layout, parameters)] += joint.values
    if len(parameters) <= MOST_MATCHED:
        values = match_moments(data, parameters, values)
    network = Network(tuple(data.size_list), parameters.tables(values))
    return Fit(
        data, network, parameters, penalty, junction_tree(network.sizes, network.terms), joint
    )


def _block_parameters(
    contrasts: Contrasts, variances: dict[Block, float], data: Coded
) -> tuple[Parameters, Array]:
    bases = [np.c_[np.ones(len(own)), own] for own in contrasts.tables]
    bases = [
        own if len(own) == own.shape[1] else np.c_[own, null_space(own.T * margin)]
        for own, margin in zip(bases, data.margins, strict=True)
    ]
    terms: dict[Term, dict[Term, float]] = {
        (at,): {(column,): 0.0 for column in range(1, len(own))} for at, own in enumerate(bases)
    }
    blocks = sorted(variances, key=lambda own: (len(own.variables), own))
    _, firsts, counts = contrast_spans(contrasts, blocks)
    for block, starts, stops in zip(
        blocks, (firsts + 1).tolist(), (firsts + counts + 1).tolist(), strict=True
    ):
        spans = list(map(range, starts, stops))[: len(block.variables)]
        terms.setdefault(block.variables, {}).update(
            dict.fromkeys(product(*spans), 1 / variances[block])
        )
    penalty = np.array([value for own in terms.values() for value in own.values()])
    return Parameters(bases, {term: np.array(list(own)) for term, own in terms.items()}), penalty


def _places(layout: Layout, parameters: Parameters) -> Array:
    """Where each of a layout's parameters stands among `parameters`."""
    starts, place = layout.contrasts.starts, {}
    for term, functions in parameters.functions.items():
        for at, columns in enumerate(
            (starts[list(term)] + functions - 1).tolist(), parameters.spans[term].start
        ):
            if columns[0] < starts[term[0] + 1]:  # or it is a level's own, beyond the contrasts
                place[tuple(columns)] = at
    return np.array(
        [place[tuple(own for own in row if own >= 0)] for row in layout.columns.tolist()]
    )
