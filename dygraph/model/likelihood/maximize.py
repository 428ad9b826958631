"""Two ways to the likelihood's maximum."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from dygraph.core.coded import Coded, row_chunks
from dygraph.core.types import Floats
from dygraph.errors import notify
from dygraph.model.likelihood.likelihood import Likelihood
from dygraph.model.likelihood.placement import Placement
from dygraph.model.parameters import MOST_PARAMETERS, Parameters
from dygraph.model.potentials import Tables, Term, spread

_MOST_CYCLES = 2000
_ROWS_EACH = 8  # for each parameter; the scatter of fewer misleads, and costs many steps
_FEW_PARAMETERS = 200


def proportional_fit(likelihood: Likelihood, generators: list[Term]) -> Tables:
    """Iterative proportional fitting, which needs no matrix. With gaps, a cycle is an EM step."""
    tree = likelihood.tree
    total = likelihood.data.total
    terms: Tables = {term: np.zeros(tree.shape(term)) for term in sorted(generators, key=tree.home)}
    logs = tree.potentials(terms)
    for _ in range(_MOST_CYCLES):
        completed = likelihood(logs).completed
        worst = 0.0
        for term, table in terms.items():
            home = tree.home(term)
            marginals = tree.distribute(tree.collect(logs).conditionals[: home + 1])
            fitted = tree.margin(marginals, term)[0] * total
            observed = tree.margin(completed, term)
            with np.errstate(divide="ignore"):
                change = np.log(observed / np.where(fitted > 0, fitted, 1))
            table += change
            logs[home] += spread(change, term, tree.cliques[home])
            worst = max(worst, np.abs(observed - fitted).max())
        if worst < 1e-10 * total:
            return terms
    notify(f"the fit has not converged: a margin is still off by {worst:.2g}")
    return terms


def penalized_fit(
    likelihood: Likelihood,
    parameters: Parameters,
    penalty: Floats,
    impossible: Tables,
    tolerance: float,
) -> Floats:
    """Maximize the log likelihood less sum_j penalty_j t_j^2 / 2, by L-BFGS.

    It moves in whitened coordinates, so `tolerance` is in standard errors. The log potentials of
    `impossible` are added throughout.
    """
    data = likelihood.data
    placement = Placement(parameters, likelihood.tree)
    fixed = likelihood.tree.potentials(impossible)
    start = parameters.solve(
        {(variable,): np.log(margin) for variable, margin in enumerate(data.margins)}
    )
    whitening = _Whitening(data, parameters, penalty)

    def loss(point: Floats) -> tuple[float, Floats]:
        values = start + whitening.step(point)
        logs = list(map(np.add, placement.logs(values), fixed))
        value, completed, expected = likelihood(logs)
        residuals = [counts - other for counts, other in zip(completed, expected, strict=True)]
        gradient = whitening.gradient(penalty * values - placement.moments(residuals))
        objective = float(penalty @ values**2) / 2 - value
        return (objective if np.isfinite(objective) else 1e300), gradient

    options = {"gtol": tolerance, "ftol": 0, "maxiter": _MOST_CYCLES, "maxcor": 30}
    found = minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    distance = np.abs(found.jac).max()
    if distance > max(0.01, tolerance):
        notify(f"the fit has not converged: it may be {distance:.2g} standard errors off")
    return start + whitening.step(found.x)


class _Whitening:
    """Coordinates in which the functions' scatter is round, or only its diagonal is.

    The diagonal serves where the whole matrix is too large, or the rows too few to estimate it.
    """

    def __init__(self, data: Coded, parameters: Parameters, penalty: Floats):
        floor = penalty + 0.1 + 1e-9 * data.total
        shrunk = penalty.any() and len(parameters) > max(data.total / _ROWS_EACH, _FEW_PARAMETERS)
        if shrunk or len(parameters) > MOST_PARAMETERS:
            self._root = np.sqrt(data.total * _variances(data, parameters) + floor)
        else:
            self._root = np.linalg.cholesky(scatter(data, parameters) + np.diag(floor))

    def step(self, whitened: Floats) -> Floats:
        return self._solve(whitened, "T")

    def gradient(self, by_parameter: Floats) -> Floats:
        return self._solve(by_parameter, "N")

    def _solve(self, vector: Floats, transposed: str) -> Floats:
        if self._root.ndim == 1:
            return vector / self._root
        return solve_triangular(self._root, vector, transposed, lower=True, check_finite=False)


def scatter(data: Coded, parameters: Parameters) -> Floats:
    """(parameters, parameters) the weighted sum of squares of the centred functions."""
    size = len(parameters)
    sums = np.zeros(size)
    squares = np.zeros((size, size))
    for rows in row_chunks(len(data.weights), size):
        features = parameters.features(data.codes[:, rows], data.shares)
        weights = data.weights[rows]
        sums += features @ weights
        features *= np.sqrt(weights)
        squares += features @ features.T
    return squares - np.outer(sums, sums) / data.total


def _variances(data: Coded, parameters: Parameters) -> Floats:
    """(parameters,) each function's mean square, were the variables independent."""
    squares = [
        shares @ basis**2 for shares, basis in zip(data.shares, parameters.bases, strict=True)
    ]
    by_term = [
        np.prod(
            [
                squares[variable][columns]
                for variable, columns in zip(term, functions.T, strict=True)
            ],
            axis=0,
        )
        for term, functions in parameters.functions.items()
    ]
    return np.concatenate(by_term)
