"""Dense graphs of weak links among rating items, from made-up answers to five related scales.

Their network joins the pairs whose partial correlation is significant at 1% and at least 0.05.
Rows are then drawn in two ways: `latent` cuts a Gaussian on that graph at their margins, and
`field` samples an ordinal Markov random field whose conditionals were fitted by least squares.
"""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from dygraph.core.types import Flags, Floats, Integers
from dygraph.scoring.suites.case import Case, Cases


def network(answers: Integers) -> tuple[Flags, Floats]:
    """The graph, and the correlation matrix of the Gaussian on it that fits best."""
    sample = np.atleast_2d(np.corrcoef(answers.T))
    precision = np.linalg.inv(sample)
    partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    graph = partial > max(0.05, 2.58 / np.sqrt(len(answers)))
    np.fill_diagonal(graph, False)
    fitted = sample.copy()
    for variable in np.tile(np.arange(len(sample)), 100):
        near = graph[variable]
        row = fitted[:, near] @ np.linalg.solve(fitted[np.ix_(near, near)], sample[near, variable])
        row[variable] = 1
        fitted[variable] = row
        fitted[:, variable] = row
    return graph, fitted


def latent(answers: Integers, fitted: Floats, rows: int, rng: np.random.Generator) -> Integers:
    draws = rng.multivariate_normal(np.zeros(len(fitted)), fitted, rows)
    cuts = (ndtri(np.cumsum(np.bincount(codes))[:-1] / len(codes)) for codes in answers.T)
    return np.column_stack(
        [
            np.searchsorted(thresholds, draws[:, variable])
            for variable, thresholds in enumerate(cuts)
        ]
    )


def field(
    answers: Integers, graph: Flags, fitted: Floats, rows: int, rng: np.random.Generator
) -> Integers:
    spread = answers.std(axis=0)
    links = -np.linalg.inv(fitted) * graph / np.outer(spread, spread)
    mains = []
    for variable, codes in enumerate(answers.T):
        counts = np.bincount(codes)
        from_neighbours = np.outer(answers @ links[variable], np.arange(len(counts)))
        main = np.zeros(len(counts))
        for _ in range(300):
            main += np.log(counts / softmax(from_neighbours + main, axis=1).sum(axis=0))
        mains.append(main)
    state = answers[rng.integers(len(answers), size=rows)]
    for variable in np.tile(np.arange(len(mains)), 150):
        logits = (
            np.outer(state @ links[variable], np.arange(len(mains[variable]))) + mains[variable]
        )
        state[:, variable] = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    return state


def questionnaires(seed: int) -> Cases:
    """Five scales of five items, with reversed, skewed and cross-loading ones."""
    rng = np.random.default_rng(seed)
    names = [f"q{item}" for item in range(25)]
    cases = {}
    for points in (2, 4, 6):
        answers = _answers(points, rng)
        graph, fitted = network(answers)
        truth = nx.from_numpy_array(graph, edge_attr=None, nodelist=names)
        for rows in (400, 1500):
            draws = {
                "latent": latent(answers, fitted, rows, rng),
                "field": field(answers, graph, fitted, rows, rng),
            }
            for kind, codes in draws.items():
                frame = pd.DataFrame(codes + 1, columns=names)
                cases[f"points{points}_{kind}_n{rows}"] = Case(frame, truth)
    return cases


def _answers(points: int, rng: np.random.Generator) -> Integers:
    """(people, items) from 0, with no level left out."""
    loadings = np.repeat(np.eye(5), 5, axis=0) * rng.uniform(0.6, 1.3, (25, 1))
    loadings += rng.normal(0, 0.3, loadings.shape) * (rng.random(loadings.shape) < 0.3)
    loadings *= rng.choice([-1, 1, 1], (25, 1))
    traits = rng.normal(size=(3000, 5)) + 0.5 * rng.normal(size=(3000, 1))
    values = traits @ loadings.T + rng.normal(size=(3000, 25)) + rng.normal(0, 0.6, 25)
    answers = np.digitize(values, np.linspace(-2.7, 2.7, points + 1)[1:-1])
    return pd.DataFrame(answers).rank(method="dense").to_numpy(int) - 1
