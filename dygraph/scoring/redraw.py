"""Redraw a real table so that its graph is known.

The variables are taken in a random order. Each gets one or two earlier variables as parents, and
two parents must be joined to each other. A new row copies each value from a real row that agrees
with it on the parents. The graph is therefore decomposable, and every pair outside it is
independent given the rest, exactly. No model is assumed, so the real levels, rare cells and shapes
of dependence all stay.
"""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy.special import xlogy

from dygraph.core.dataset import MISSING, Dataset, complete_rows
from dygraph.core.types import Codes, Floats, Integers

ANY_ROW = 0.02  # the share of values that ignore their parents, so that every cell is possible


def redraw_codes(data: Dataset, rows: int, rng: np.random.Generator) -> tuple[Codes, nx.Graph]:
    """(variables, rows) without missing values, and the graph on the variables' numbers.

    Every variable has a level.
    """
    graph = nx.empty_graph(len(data.names))
    codes = np.zeros((len(data.names), rows), np.uint8)
    varying = [variable for variable, labels in enumerate(data.levels) if len(labels) > 1]
    order = rng.permutation(varying).tolist()
    for place, variable in enumerate(order):
        parents = choose_parents(data, variable, order[:place], graph)
        graph.add_edges_from((variable, parent) for parent in parents)
        codes[variable] = copy_values(data, variable, parents, codes, rng)
    return codes, graph


def choose_parents(data: Dataset, variable: int, earlier: list[int], graph: nx.Graph) -> list[int]:
    """The best single parent by Akaike's criterion, and then the best of that one's neighbours."""
    parents: list[int] = []
    candidates = earlier
    while candidates and len(parents) < 2:
        gains = [_akaike_gain(data, variable, parents, candidate) for candidate in candidates]
        if max(gains) <= 0:
            break
        parents.append(candidates[int(np.argmax(gains))])
        candidates = sorted(graph[parents[0]])
    return parents


def copy_values(
    data: Dataset, variable: int, parents: list[int], drawn: Codes, rng: np.random.Generator
) -> Codes:
    """(rows,) A row that no real row agrees with takes its value from any."""
    counts = _table(data, [*parents, variable]).reshape(-1, len(data.levels[variable]))
    margin = _table(data, [variable]) / data.weights[data.codes[variable] != MISSING].sum()
    totals = counts.sum(axis=1, keepdims=True)
    given_parents = np.where(totals > 0, counts / np.maximum(totals, 1e-300), margin)
    cumulative = np.cumsum((1 - ANY_ROW) * given_parents + ANY_ROW * margin, axis=1)
    cells = _cells(data, parents, drawn[parents])
    uniforms = rng.random((len(cells), 1))
    return (uniforms > cumulative[cells, :-1]).sum(axis=1).astype(np.uint8)


def _akaike_gain(data: Dataset, variable: int, given: list[int], candidate: int) -> float:
    """What the candidate adds to the log likelihood of the variable, less its parameters."""
    sizes = [len(data.levels[member]) for member in (candidate, variable)]
    counts = _table(data, [*given, candidate, variable]).reshape(-1, *sizes)
    by_candidate = counts.sum(axis=2)
    by_variable = counts.sum(axis=1)
    gain = _sum_n_log_n(counts) - _sum_n_log_n(by_candidate)
    gain -= _sum_n_log_n(by_variable) - _sum_n_log_n(by_variable.sum(axis=1))
    free_rows = np.maximum(np.count_nonzero(by_candidate, axis=1) - 1, 0)
    free_columns = np.maximum(np.count_nonzero(by_variable, axis=1) - 1, 0)
    return gain - float(free_rows @ free_columns)


def _sum_n_log_n(counts: Floats) -> float:
    return float(xlogy(counts, counts).sum())


def _table(data: Dataset, variables: list[int]) -> Floats:
    """Flat, over the rows that are complete for the variables."""
    complete = complete_rows(data.codes[variables], len(data.weights))
    cells = _cells(data, variables, data.codes[variables][:, complete])
    size = np.prod([len(data.levels[variable]) for variable in variables])
    return np.bincount(cells, data.weights[complete], size).astype(float)


def _cells(data: Dataset, variables: list[int], codes: Codes) -> Integers:
    """(rows,) each one's cell in the table of these variables, whose `codes` are given."""
    cells = np.zeros(codes.shape[1], np.int64)
    for variable, column in zip(variables, codes, strict=True):
        cells = cells * len(data.levels[variable]) + column
    return cells
