"""Accuracy and time of dygraph beside pyAgrum and pgmpy, on a folder of cases.

A case is NAME.csv.gz with its true undirected graph in NAME.edges.csv. The peers' directed graphs
are moralized. Every time covers reading the same plain CSV file and learning from it.
Needs the `peers` extra.
"""

from __future__ import annotations

import argparse
import logging
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
import pandas as pd
from common import fastest, markdown
from threadpoolctl import threadpool_limits

import dygraph
from dygraph.cli.benchmark import find_cases
from dygraph.errors import require


def ours(path: str, threads: int, search: str = "auto") -> nx.Graph:
    return dygraph.learn_graph(path, search=search, n_jobs=threads, progress=False).graph


def pyagrum_miic(path: str, threads: int) -> nx.Graph:
    learner = require("pyagrum", "peers", "this benchmark").BNLearner(path)
    learner.setNumberOfThreads(threads)
    learner.useMIIC()
    dag = learner.learnDAG()
    graph = nx.empty_graph(list(dag.nodes()), nx.DiGraph)
    graph.add_edges_from(dag.arcs())
    return nx.relabel_nodes(graph, learner.nameFromId)


def pgmpy_hill_climb(path: str, threads: int) -> nx.Graph:
    search = require("pgmpy.estimators", "peers", "this benchmark").HillClimbSearch
    frame = pd.read_csv(path, dtype="category")
    dag = search(frame).estimate(scoring_method="bic-d", show_progress=False)
    graph = nx.empty_graph(list(frame), nx.DiGraph)
    graph.add_edges_from(dag.edges())
    return graph


# Each with its number of timed runs; the first of several also absorbs imports and compilation.
METHODS: dict[str, tuple[Callable[[str, int], nx.Graph], int]] = {
    "dygraph": (ours, 3),
    "exhaustive": (partial(ours, search="exhaustive"), 1),
    "miic": (pyagrum_miic, 3),
    "pgmpy": (pgmpy_hill_climb, 1),
}


def run(folder: Path, methods: list[str], threads: int) -> pd.DataFrame:
    records = []
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(threads):
        for case, (data, truth) in find_cases(folder).items():
            plain = str(Path(scratch, f"{case}.csv"))
            pd.read_csv(data).to_csv(plain, index=False)
            for method in methods:
                learn, repeats = METHODS[method]
                seconds, graph = fastest(partial(learn, plain, threads), repeats)
                scores = dygraph.score_graph(graph, truth)
                records.append([case, method, scores.f1, scores.fdr, seconds])
    return pd.DataFrame(records, columns=["case", "method", "f1", "fdr", "seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--out", type=Path, help="also write every figure as CSV")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    table = run(arguments.folder, arguments.methods, arguments.threads)
    if arguments.out:
        table.to_csv(arguments.out, index=False)
    totals = table.groupby("method", sort=False).agg(
        {"f1": "mean", "fdr": "mean", "seconds": "sum"}
    )
    rows = [
        [case, *(f"{own.f1:.3f} / {own.fdr:.3f} / {own.seconds:.2f}" for own in group.itertuples())]
        for case, group in [*table.groupby("case", sort=False), ("mean, and total time", totals)]
    ]
    print(markdown(["F1 / FDR / seconds", *arguments.methods], rows))
    if {"dygraph", "miic"} <= set(arguments.methods):
        ratio = totals.seconds["dygraph"] / totals.seconds["miic"]
        print(f"dygraph takes {ratio:.2f} times as long as MIIC, on {arguments.threads} thread(s).")


if __name__ == "__main__":
    main()
