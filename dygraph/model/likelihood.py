"""Maximum likelihood on a junction tree, with gaps summed out."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from dygraph._runtime.limits import MAX_CLIQUE_CELLS
from dygraph._runtime.types import Array
from dygraph.data.coded import Coded, stretches
from dygraph.data.observations import MISSING, complete_rows
from dygraph.errors import notify
from dygraph.model.junction import Tree
from dygraph.model.network import Term, spread, summed
from dygraph.model.parameters import Parameters, along_axes

MOST_PARAMETERS = 3000  # for a dense matrix over them
_MOST_CYCLES = 2000


def count(data: Coded, term: Term, rows: Array | slice = slice(None)) -> Array:
    """A term's table, from the rows that are complete for it."""
    codes, shape = data.codes[list(term)][:, rows], data.sizes[list(term)].tolist()
    known = complete_rows(codes, codes.shape[1])
    cells = np.ravel_multi_index(tuple(codes[:, known]), shape)
    return np.bincount(cells, data.weights[rows][known], np.prod(shape)).reshape(shape)


def empty_cells(data: Coded, generators: list[Term]) -> dict[Term, Array]:
    """The cells of each margin that no row could be in, where the limiting fit is zero."""
    empty = {}
    for term in generators:
        possible, codes = count(data, term) > 0, data.codes[list(term)]
        for row in np.unique(codes[:, (codes == MISSING).any(axis=0)].T, axis=0):
            possible[tuple(slice(None) if code == MISSING else code for code in row)] = True
        if not possible.all():
            empty[term] = ~possible
    return empty


class Likelihood:
    def __init__(self, data: Coded, tree: Tree):
        self.data, self.tree = data, tree
        complete = complete_rows(data.codes, len(data.weights))
        self.counts = [count(data, clique, complete) for clique in tree.cliques]
        self.partial, self.weights = data.codes[:, ~complete], data.weights[~complete]

    def __call__(self, logs: list[Array]) -> tuple[float, list[Array], list[Array]]:
        """The log likelihood, and each clique's counts: completed, and expected."""
        tree, completed = self.tree, list(self.counts)
        conditionals, log_sum = tree.collect(logs)
        value = sum(
            own[counts > 0] @ counts[counts > 0]
            for own, counts in zip(logs, self.counts, strict=True)
        )
        for rows in tree.batches(len(self.weights)):
            given, sums = tree.collect(logs, self.partial[:, rows])
            value += self.weights[rows] @ sums
            for at, table in enumerate(tree.distribute(given)):
                completed[at] = completed[at] + np.tensordot(self.weights[rows], table, 1)
        expected = [table[0] * self.data.total for table in tree.distribute(conditionals)]
        return float(value - self.data.total * log_sum[0]), completed, expected


def proportional_fit(likelihood: Likelihood, generators: list[Term]) -> dict[Term, Array]:
    """Iterative proportional fitting, which needs no matrix. With gaps, a cycle is an EM step."""
    tree, total = likelihood.tree, likelihood.data.total
    terms = {term: np.zeros(tree.shape(term)) for term in sorted(generators, key=tree.home)}
    logs = tree.potentials(terms)
    for _ in range(_MOST_CYCLES):
        completed, worst = likelihood(logs)[1], 0.0
        for term, table in terms.items():
            clique = tree.cliques[home := tree.home(term)]
            observed = summed(completed[home], clique, term)
            fitted = (
                summed(tree.distribute(tree.collect(logs)[0][: home + 1])[home][0], clique, term)
                * total
            )
            with np.errstate(divide="ignore"):
                change = np.log(observed / np.where(fitted > 0, fitted, 1))
            table += change
            logs[home] += spread(change, term, clique)
            worst = max(worst, np.abs(observed - fitted).max())
        if worst < 1e-10 * total:
            break
    else:
        notify(f"the fit has not converged: a margin is still off by {worst:.2g}")
    return terms


class Placement:
    """Parameters as coefficients in the cliques' tables, on the products of the bases."""

    def __init__(self, parameters: Parameters, tree: Tree):
        self.tree, self.size = tree, len(parameters)
        self.bases = [_paired([parameters.bases[at] for at in own]) for own in tree.cliques]
        self.members: list[list[int]] = [[] for _ in tree.cliques]
        self.cells: list[list[int]] = [[] for _ in tree.cliques]
        for term, functions in parameters.functions.items():
            clique = tree.cliques[home := tree.home(term)]
            strides = np.cumprod([1, *tree.shape(clique)[:0:-1]])[::-1]
            self.members[home] += range(self.size)[parameters.spans[term]]
            self.cells[home] += (functions @ strides[[clique.index(at) for at in term]]).tolist()

    def logs(self, values: Array) -> list[Array]:
        """`values` may have a second axis, which comes out first."""
        tables = []
        for clique, bases, members, cells in zip(
            self.tree.cliques, self.bases, self.members, self.cells, strict=True
        ):
            coefficients = np.zeros((*values.shape[1:], *map(len, bases)))
            coefficients.reshape(*values.shape[1:], -1)[..., cells] = values[members].T
            table = along_axes(coefficients, bases).reshape(-1, *values.shape[1:]).T
            tables.append(table.reshape(*values.shape[1:], *self.tree.shape(clique)))
        return tables

    def moments(self, tables: list[Array], front: tuple[int, ...] = ()) -> Array:
        """Each parameter's function summed over the tables."""
        moments = np.empty((self.size, *front))
        for table, bases, members, cells in zip(
            tables, self.bases, self.members, self.cells, strict=True
        ):
            sums = along_axes(table.reshape(*front, *map(len, bases)), [own.T for own in bases])
            moments[members] = sums.reshape(-1, *front)[cells]
        return moments


def _paired(bases: list[Array]) -> list[Array]:
    """Short axes are joined, since a few larger products are faster than many of size 2."""
    joined = bases[:1]
    for basis in bases[1:]:
        joined += [np.kron(joined.pop(), basis)] if len(joined[-1]) * len(basis) <= 16 else [basis]
    return joined


def penalized_fit(
    likelihood: Likelihood,
    parameters: Parameters,
    penalty: Array,
    impossible: dict[Term, Array],
    tolerance: float,
) -> Array:
    """L-BFGS, in coordinates that the functions' covariance in the data makes round."""
    data, placement = likelihood.data, Placement(parameters, likelihood.tree)
    fixed = likelihood.tree.potentials(impossible)
    start = parameters.solve({(at,): np.log(own) for at, own in enumerate(data.margins)})
    root = np.sqrt(data.total / 4 + penalty)
    if len(parameters) <= MOST_PARAMETERS:
        root = np.linalg.cholesky(
            scatter(data, parameters) + np.diag(penalty + 0.1 + 1e-9 * data.total)
        )

    def whiten(vector: Array, transposed: bool) -> Array:
        return (
            vector / root
            if root.ndim == 1
            else solve_triangular(
                root, vector, trans=int(transposed), lower=True, check_finite=False
            )
        )

    def loss(point: Array) -> tuple[float, Array]:
        values = start + whiten(point, True)
        value, completed, expected = likelihood(
            [own + offset for own, offset in zip(placement.logs(values), fixed, strict=True)]
        )
        gradient = placement.moments(
            [own - other for own, other in zip(completed, expected, strict=True)]
        )
        return (penalty @ values**2 / 2 - value if np.isfinite(value) else 1e300), whiten(
            penalty * values - gradient, False
        )

    options = {"gtol": tolerance, "ftol": 0, "maxiter": _MOST_CYCLES, "maxcor": 30}
    found = minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    if np.abs(found.jac).max() > max(0.01, tolerance):
        notify(
            f"the fit has not converged: it may be {np.abs(found.jac).max():.2g} standard "
            "errors off"
        )
    return start + whiten(found.x, True)


def scatter(data: Coded, parameters: Parameters) -> Array:
    shares = [own / own.sum() for own in data.margins]
    sums, squares = np.zeros(len(parameters)), np.zeros((len(parameters),) * 2)
    for rows in stretches(len(data.weights), len(parameters)):
        features, weights = parameters.features(data.codes[:, rows], shares), data.weights[rows]
        sums += features @ weights
        features *= np.sqrt(weights)
        squares += features @ features.T
    return squares - np.outer(sums, sums) / data.total


def information(likelihood: Likelihood, parameters: Parameters, terms: dict[Term, Array]) -> Array:
    """The negative Hessian: the functions' covariance, less what gaps leave open."""
    tree, placement = likelihood.tree, Placement(parameters, likelihood.tree)
    logs = tree.potentials(terms)
    total = likelihood.data.total * _covariance(placement, tree.collect(logs)[0])
    for row, weight in enumerate(likelihood.weights):
        total -= weight * _covariance(
            placement, tree.collect(logs, likelihood.partial[:, [row]])[0]
        )
    return total


def _covariance(placement: Placement, conditionals: list[Array]) -> Array:
    """By each function's expectation given each clique, passed up the tree and down again."""
    tree, size = placement.tree, placement.size
    marginals = tree.distribute(conditionals)
    means, columns, batch = (
        placement.moments(marginals),
        [],
        max(MAX_CLIQUE_CELLS // 4 // tree.cells, 1),
    )
    links = list(
        zip(range(len(marginals)), tree.cliques, tree.separators, tree.parents, strict=True)
    )[1:]
    for start in range(0, size, batch):
        given, upward = placement.logs(np.eye(size, min(batch, size - start), -start)), {}
        for at, clique, separator, parent in reversed(links):
            upward[at] = summed(conditionals[at] * given[at], clique, separator)
            given[parent] = given[parent] + spread(upward[at], separator, tree.cliques[parent])
        for at, clique, separator, parent in links:
            above = summed(marginals[parent] * given[parent], tree.cliques[parent], separator)
            above /= np.maximum(summed(marginals[at], clique, separator), 1e-300)
            given[at] = given[at] + spread(above - upward[at], separator, clique)
        columns.append(
            placement.moments(
                [own * other for own, other in zip(marginals, given, strict=True)],
                given[0].shape[:1],
            )
        )
    return np.hstack(columns) - np.outer(means, means)
