"""Slow, obvious versions of what the kernels compute. They share no code with the package."""

from functools import cache, reduce
from itertools import combinations, product
from xml.etree import ElementTree

import networkx as nx
import numba
import numpy as np
import pandas as pd
from scipy.linalg import helmert
from scipy.optimize import minimize
from scipy.special import digamma, logsumexp, polygamma
from scipy.stats import chi2
from sklearn.linear_model import lars_path

compiled = numba.njit(error_model="numpy")  # for calling what only kernels can call


def edge_set(graph):
    return {frozenset(edge) for edge in graph.edges}


def count_table(codes, weights, sizes):
    table = np.zeros(sizes)
    for row, weight in zip(codes.T, weights, strict=True):
        if 255 not in row:
            table[tuple(row)] += weight
    return table


def corner_design(shape):
    """A term is on in a cell if they agree wherever the term is off its baseline."""
    cells = list(product(*map(range, shape)))[1:]
    return np.array(
        [
            [all(t in (0, c) for t, c in zip(term, cell, strict=True)) for term in cells]
            for cell in cells
        ],
        dtype=float,
    )


def moments(beta, design):
    beta, inverse = np.ravel(beta), np.linalg.inv(design)
    cov = np.diag(polygamma(1, beta[1:])) + polygamma(1, beta[0])
    return inverse @ (digamma(beta[1:]) - digamma(beta[0])), inverse @ cov @ inverse.T


def select(mean, cov, alpha=0.1, full_path=False):
    """The kept terms and their distance, by scikit-learn's LARS."""
    root = np.linalg.cholesky(np.linalg.inv(cov)).T
    free = np.flatnonzero(np.abs(mean) > 1e-12)
    if not len(free):
        return [], 0.0
    design = root[:, free] * mean[free] ** 2
    design /= np.linalg.norm(design, axis=0).min()  # lars_path's tolerances are absolute
    path = lars_path(design, root @ mean, method="lasso", max_iter=5000)[2]
    distances = (((root @ mean)[:, None] - design @ path) ** 2).sum(axis=0)
    kept = np.abs(path) > 1e-12 * np.abs(path).max(axis=0)
    inside = np.flatnonzero(distances <= chi2.ppf(1 - alpha, max(len(mean) - 1, 1)))
    chosen = inside[kept[:, inside].sum(axis=0).argmin()] if full_path else inside[0]
    return free[kept[:, chosen]].tolist(), distances[chosen]


def marginal_edges(frame, subset, prior=1.0, **options):
    """The whole method for one subset of a frame's columns, with modal baselines."""
    orders = [frame[name].value_counts().index.tolist() for name in subset]
    complete = frame[list(subset)].dropna()
    codes = np.array(
        [complete[name].map(order.index) for name, order in zip(subset, orders, strict=True)]
    )
    table = count_table(codes, np.ones(len(complete)), tuple(map(len, orders)))
    prior = 1 / (table.size - 1) if prior == "1/d" else prior
    kept, _ = select(*moments(table + prior, corner_design(table.shape)), **options)
    held = [np.flatnonzero(np.unravel_index(term + 1, table.shape)) for term in kept]
    return {frozenset((subset[a], subset[b])) for own in held for a, b in combinations(own, 2)}


def moral_edges(graph, subset):
    def linked(a, b):
        return any(not set(path[1:-1]) & set(subset) for path in nx.all_simple_paths(graph, a, b))

    return {frozenset(pair) for pair in combinations(subset, 2) if linked(*pair)}


def logit_evidence(codes, sizes, target, model):
    """Laplace evidence and fitted probabilities of a logit on dense orthonormal contrasts."""
    blocks, sds = [], []
    for term, sd in model.items():
        rows = np.ones((codes.shape[1], 1))
        for at in term:  # each row's Kronecker product
            contrasts = helmert(sizes[at]).T[codes[at]]
            rows = np.einsum("ni,nj->nij", rows, contrasts).reshape(len(rows), -1)
        blocks.append(rows)
        sds += [sd] * (blocks[-1].shape[1] * (sizes[target] - 1))
    features = np.einsum("nf,kc->nkfc", np.hstack(blocks), helmert(sizes[target]).T)
    features, sds = features.reshape(codes.shape[1], sizes[target], -1), np.array(sds)
    observed = features[np.arange(len(features)), codes[target]].sum(axis=0)

    def parts(theta):
        logits = features @ theta
        norms = logsumexp(logits, axis=1)
        probabilities = np.exp(logits - norms[:, None])
        means = np.einsum("nk,nkf->nf", probabilities, features)
        value = norms.sum() - observed @ theta + (theta**2 / sds**2).sum() / 2
        hessian = (
            np.tensordot(probabilities[..., None] * features, features, [(0, 1)] * 2)
            - means.T @ means
        )
        return (
            value,
            means.sum(axis=0) - observed + theta / sds**2,
            hessian + np.diag(sds**-2),
            probabilities,
        )

    mode = minimize(
        lambda t: parts(t)[:2],
        np.zeros(len(sds)),
        jac=True,
        hess=lambda t: parts(t)[2],
        method="trust-exact",
    ).x
    value, _, hessian, probabilities = parts(mode)
    return -value - np.log(sds).sum() - np.linalg.slogdet(hessian)[1] / 2, probabilities


def hierarchy(terms):
    closed = {part for term in terms for size in (1, 2, 3) for part in combinations(term, size)}
    return sorted(closed | {()}, key=lambda term: (len(term), term))


def model_score(codes, sizes, target, model):
    """The evidence, at prior odds of a half for each product and each unusual scale."""
    halves = sum((len(term) > 1) + (sd != 1) for term, sd in model.items() if term)
    return logit_evidence(codes, sizes, target, model)[0] - halves * np.log(2)


def greedy_model(codes, sizes, target, cost):
    """Take the best of all models that add, remove or rescale a term, until none is better."""
    others = [at for at in range(len(sizes)) if at != target]

    def nearby(model):
        for term, sd in product(
            [*combinations(others, 1), *combinations(others, 2)], (1.0, 1 / 3, 3.0)
        ):
            if all(part in model for part in hierarchy([term])[:-1]):
                yield {own: sd if own == term else model[own] for own in hierarchy([*model, term])}
        for term in list(model)[1:]:
            yield {own: sd for own, sd in model.items() if not set(term) <= set(own)}

    @cache
    def score(items):
        return model_score(codes, sizes, target, dict(items))

    def merit(model):
        return score(tuple(model.items())) - cost * sum(len(own) == 1 for own in model)

    model = {(): 5.0}
    while (best := max([model, *nearby(model)], key=merit)) != model:
        model = best
    return model


def score_gain(features, prior, probabilities, outcome, candidate, spread):
    """The score approximation to the log Bayes factor of a binary variable in a binary logit."""
    weights = probabilities * (1 - probabilities)
    centred = candidate - np.average(candidate, weights=weights)
    cross = features.T @ (weights * candidate)
    information = features.T @ (features * weights[:, None]) + prior
    variance = weights @ candidate - cross @ np.linalg.solve(information, cross)
    variance = min(variance, weights @ centred**2)
    score = centred @ (outcome - probabilities)
    return (score**2 * spread / (1 + variance * spread) - np.log1p(variance * spread)) / 2


def svg_texts(svg):
    return ["".join(node.itertext()) for node in ElementTree.fromstring(svg).findall(".//{*}text")]


def potentials(tables, columns, values):
    """Tables of log potentials, from parameters that each multiply a few of all the contrasts."""
    contrasts = [(at, column) for at, table in enumerate(tables) for column in table.T]
    terms = {}
    for own, value in zip(columns, values, strict=True):
        members, vectors = zip(*(contrasts[at] for at in own if at >= 0), strict=True)
        terms[members] = terms.get(members, 0) + value * reduce(np.multiply.outer, vectors)
    return terms


def partial_sizes(codes, weights, sizes, terms, scores, a, b):
    """A pair's correlation and mutual information, from its table given the rest of each row."""
    moments = np.zeros(4)
    for row, weight in zip(codes.T, weights / weights.sum(), strict=True):
        logs = np.zeros((sizes[a], sizes[b]))
        for cell in np.ndindex(logs.shape):
            levels = dict(enumerate(row)) | {a: cell[0], b: cell[1]}
            logs[cell] = sum(table[tuple(map(levels.get, own))] for own, table in terms.items())
        table = np.exp(logs - logsumexp(logs))
        down, across = table.sum(axis=1), table.sum(axis=0)
        x, y = scores[a] - down @ scores[a], scores[b] - across @ scores[b]
        information = (table * np.log(table / np.outer(down, across))).sum()
        moments += weight * np.array([x @ table @ y, down @ x**2, across @ y**2, information])
    return moments[0] / np.sqrt(moments[1] * moments[2]), moments[3]


def pseudo_likelihood(codes, weights, sizes, terms):
    """The sum of log conditionals, where `terms` maps variables to tables of log potentials."""
    total = 0.0
    for row, weight in zip(codes.T, weights, strict=True):
        for target, size in enumerate(sizes):
            logits = np.zeros(size)
            for members, table in terms.items():
                if target in members and all(row[at] != 255 for at in members):
                    logits += table[
                        tuple(slice(None) if at == target else row[at] for at in members)
                    ]
            if row[target] != 255:
                total += weight * (logits[row[target]] - logsumexp(logits))
    return total


def inclusion_probabilities(precision, pull, blocks, slab_sd, odds):
    """By enumeration, for a normal likelihood and blocks that are zero or have a normal prior."""
    states = np.array(list(product((0, 1), repeat=len(blocks))))
    logs = []
    for state in states:
        on = [at for block, active in zip(blocks, state, strict=True) if active for at in block]
        total = precision[np.ix_(on, on)] + np.eye(len(on)) / slab_sd**2
        fit = pull[on] @ np.linalg.solve(total, pull[on]) - np.linalg.slogdet(total * slab_sd**2)[1]
        logs.append(fit / 2 + odds * state.sum())
    return np.exp(logs - logsumexp(logs)) @ states


def chain(rows, variables, levels=2, stay=0.7, seed=0):
    """Each column repeats the one before it, or else is drawn afresh."""
    rng = np.random.default_rng(seed)
    columns = [rng.integers(levels, size=rows)]
    for _ in range(variables - 1):
        columns.append(
            np.where(rng.random(rows) < stay, columns[-1], rng.integers(levels, size=rows))
        )
    return pd.DataFrame(dict(zip("abcdefghijklmnopqrst", columns, strict=False)))


def irregular_tables(rows, seed):
    """A strip of triangles, in which each variable has a sparse random table on the two before."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(3, 7, 9)
    codes = [rng.integers(size, size=rows) for size in sizes[:2]]
    for place, size in enumerate(sizes[2:], 2):
        shares = rng.dirichlet(np.full(size, 0.3), (sizes[place - 2], sizes[place - 1]))
        below = shares[codes[-2], codes[-1]].cumsum(axis=1)
        codes.append((rng.random((rows, 1)) > below[:, :-1]).sum(axis=1))
    frame = pd.DataFrame(np.array(list("pqrstu"))[np.transpose(codes)]).add_prefix("x")
    return frame, nx.power(nx.path_graph(frame.columns), 2)
