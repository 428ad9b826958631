"""Write survey-like cases with known graphs, from CSV files of real answers on numeric scales.

A file's network joins the pairs whose partial correlation is significant at 1% and at least 0.05.
Rows are then drawn in two ways: `latent` cuts a Gaussian on that graph at the real margins, and
`field` samples an ordinal Markov random field whose conditionals were fitted by least squares.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import Flags, Floats, Integers
from scipy.special import ndtri, softmax

Case = tuple[str, pd.DataFrame, nx.Graph]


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


def cases_like(name: str, frame: pd.DataFrame, rng: np.random.Generator) -> Iterator[Case]:
    answers = frame.rank(method="dense").to_numpy(int) - 1
    graph, fitted = network(answers)
    truth = nx.from_numpy_array(graph, edge_attr=None, nodelist=list(frame))
    for rows in (400, 1500):
        draws = {
            "latent": latent(answers, fitted, rows, rng),
            "field": field(answers, graph, fitted, rows, rng),
        }
        for kind, codes in draws.items():
            yield f"{name}_{kind}_n{rows}", pd.DataFrame(codes + 1, columns=frame.columns), truth


def write_cases(folder: Path, cases: Iterable[Case]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame, graph in cases:
        frame.to_csv(folder / f"{name}.csv.gz", index=False)
        nx.to_pandas_edgelist(graph).to_csv(folder / f"{name}.edges.csv", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("answers", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    for path in arguments.answers:
        write_cases(arguments.folder, cases_like(path.stem, pd.read_csv(path).dropna(), rng))


if __name__ == "__main__":
    main()
