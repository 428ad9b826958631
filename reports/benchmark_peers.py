"""Edge recovery beside other tools, on folders of cases or on the suite of make_cases.py.

A case is NAME.csv.gz with its true undirected graph in NAME.edges.csv. The peers' directed graphs
are moralized. Needs the `peers` extra.
"""

from __future__ import annotations

import argparse
import logging
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import Flags, markdown
from make_cases import write_suite
from sklearn.covariance import GraphicalLassoCV
from threadpoolctl import threadpool_limits

import dygraph
from dygraph.cli.benchmark import find_cases
from dygraph.errors import require


def ours(path: str) -> nx.Graph:
    return dygraph.learn_graph(path, progress=False).graph


def pyagrum_miic(path: str) -> nx.Graph:
    learner = require("pyagrum", "peers", "this benchmark").BNLearner(path)
    learner.setNumberOfThreads(1)
    learner.useMIIC()
    dag = learner.learnDAG()
    graph = nx.empty_graph(list(dag.nodes()), nx.DiGraph)
    graph.add_edges_from(dag.arcs())
    return nx.relabel_nodes(graph, learner.nameFromId)


def pgmpy_hill_climb(path: str) -> nx.Graph:
    search = require("pgmpy.estimators", "peers", "this benchmark").HillClimbSearch
    frame = pd.read_csv(path, dtype="category")
    dag = search(frame).estimate(scoring_method="bic-d", show_progress=False)
    graph = nx.empty_graph(list(frame), nx.DiGraph)
    graph.add_edges_from(dag.edges())
    return graph


def standard_ranks(path: str | Path) -> pd.DataFrame:
    ranks = pd.read_csv(path).apply(lambda column: column.astype("category").cat.codes).rank()
    return ((ranks - ranks.mean()) / ranks.std()).dropna(axis=1)


def _graph(joined: Flags, ranks: pd.DataFrame) -> nx.Graph:
    return nx.from_numpy_array(np.triu(joined, 1), nodelist=list(ranks))


def graphical_lasso(path: str | Path) -> nx.Graph:
    ranks = standard_ranks(path)
    return _graph(GraphicalLassoCV().fit(ranks).precision_ != 0, ranks)


def partial_correlations(path: str) -> nx.Graph:
    """Fisher's test of each, at 5%."""
    ranks = standard_ranks(path)
    precision = np.linalg.inv(ranks.corr() + 1e-9 * np.eye(ranks.shape[1]))
    sizes = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    return _graph(sizes > np.tanh(1.96 / np.sqrt(len(ranks) - ranks.shape[1] - 1)), ranks)


METHODS: dict[str, Callable[[str], nx.Graph]] = {
    "dygraph": ours,
    "pcor": partial_correlations,
    "glasso": graphical_lasso,
    "miic": pyagrum_miic,
    "pgmpy": pgmpy_hill_climb,
}


def run(folder: Path, methods: list[str], plain: Path) -> list[list[str]]:
    """F1 and FDR for each case, and their means. A method that breaks down scores nothing."""
    figures = {}
    for case, (data, truth) in find_cases(folder).items():
        frame = pd.read_csv(data)
        frame.to_csv(plain, index=False)
        figures[case] = np.full((len(methods), 2), np.nan)
        for place, method in enumerate(methods):
            with suppress(FloatingPointError):
                graph = METHODS[method](str(plain))
                graph.add_nodes_from(frame)
                scores = dygraph.score_graph(graph, truth)
                figures[case][place] = [scores.f1, scores.fdr]
    figures[f"**{folder.name}, mean**"] = np.nanmean(list(figures.values()), axis=0)
    return [
        [case, *(f"{f1:.3f} / {fdr:.3f}" for f1, fdr in by_method)]
        for case, by_method in figures.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folders = arguments.folders or write_suite(Path(scratch))
        plain = Path(scratch, "plain.csv")
        rows = [row for folder in folders for row in run(folder, arguments.methods, plain)]
    print(markdown(["F1 / FDR", *arguments.methods], rows))


if __name__ == "__main__":
    main()
