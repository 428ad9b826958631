"""Time per subset of the compiled sweep, against a plain loop of NumPy and scikit-learn.

Both run on one thread. dygraph's time is the whole `learn_graph` call over all subsets; the loop
is timed on a seeded sample of them, and its edges are compared with dygraph's.
"""

from __future__ import annotations

import argparse
import math
import warnings
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd
from common import Integers, fastest, markdown
from scipy.special import digamma, polygamma
from scipy.stats import chi2
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path
from threadpoolctl import threadpool_limits

import dygraph

K = 4


def plain_edges(columns: list[Integers], sizes: list[int]) -> set[tuple[int, int]]:
    """The method for one subset, the way one would first write it."""
    beta = np.bincount(np.ravel_multi_index(columns, sizes), minlength=math.prod(sizes)) + 1.0
    axes = [np.column_stack([np.ones(size), np.eye(size)[:, 1:]]) for size in sizes]
    inverse = np.linalg.inv(reduce(np.kron, axes)[1:, 1:])
    mean = inverse @ (digamma(beta[1:]) - digamma(beta[0]))
    cov = inverse @ (np.diag(polygamma(1, beta[1:])) + polygamma(1, beta[0])) @ inverse.T
    root = np.linalg.cholesky(np.linalg.inv(cov)).T
    free = np.flatnonzero(np.abs(mean) > 1e-12)
    design = root[:, free] * mean[free] ** 2
    design /= np.linalg.norm(design, axis=0).min()  # lars_path's tolerances are absolute
    path = lars_path(design, root @ mean, method="lasso", max_iter=10 * len(mean))[2]
    distances = (((root @ mean)[:, None] - design @ path) ** 2).sum(axis=0)
    chosen = path[:, np.argmax(distances <= chi2.ppf(0.9, max(len(mean) - 1, 1)))]
    cells = free[np.abs(chosen) > 1e-12 * np.abs(chosen).max(initial=0)] + 1
    held = (np.flatnonzero(np.unravel_index(cell, sizes)).tolist() for cell in cells)
    return {pair for variables in held for pair in combinations(variables, 2)}


def measure(name: str, frame: pd.DataFrame, sample: int) -> list[str]:
    seconds, result = fastest(
        lambda: dygraph.learn_graph(frame, k=K, refine=False, search="exhaustive", n_jobs=1), 5
    )
    ranks = [
        frame[column].value_counts().sort_index().rank(method="first", ascending=False)
        for column in frame
    ]
    codes = [
        frame[column].map(rank - 1).to_numpy(int) for column, rank in zip(frame, ranks, strict=True)
    ]
    rng = np.random.default_rng(0)
    subsets = [sorted(rng.choice(len(codes), K, replace=False)) for _ in range(sample)]
    plain_seconds, plain = fastest(
        lambda: [plain_edges([codes[v] for v in s], [len(ranks[v]) for v in s]) for s in subsets], 3
    )
    same = 0
    for subset, edges in zip(subsets, plain, strict=True):
        names = frame.columns[subset].tolist()
        graph = result.marginal(names)
        pairs = combinations(range(K), 2)
        compiled = {(a, b) for a, b in pairs if graph.has_edge(names[a], names[b])}
        same += edges == compiled
    ours = seconds / result.info["visited"]
    theirs = plain_seconds / sample
    times = [f"{ours * 1e6:,.2f}", f"{theirs * 1e6:,.0f}", f"{theirs / ours:,.0f}"]
    return [name, f"{result.info['visited']:,}", *times, f"{same} of {sample}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="CSV files of complete observations")
    parser.add_argument("--sample", type=int, default=300, help="subsets for the plain loop")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    frames = {path.rsplit("/", 1)[-1]: pd.read_csv(path) for path in arguments.files}
    for levels in (2, 3, 4):
        variables = 36 if levels == 2 else 24
        simulation = dygraph.simulate(variables, 5000, levels=levels, random_state=0)
        frames[f"simulated, {levels} levels"] = simulation.data
    with threadpool_limits(1):
        rows = [measure(name, frame, arguments.sample) for name, frame in frames.items()]
    print(
        markdown(["data", "subsets", "dygraph, µs", "plain loop, µs", "ratio", "same edges"], rows)
    )


if __name__ == "__main__":
    main()
