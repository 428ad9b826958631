"""Write more cases with known graphs, for `dygraph benchmark` and benchmark_peers.py.

Markov random fields come from `dygraph.simulate`. The Bayesian networks are those that pgmpy
ships (the `peers` extra), and their true graph is the moral graph.
"""

from __future__ import annotations

import argparse
import gzip
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

import dygraph
from dygraph.errors import require

NETWORKS = {
    "alarm": (500, 5000),
    "asia": (500,),
    "child": (500,),
    "hailfinder": (2000,),
    "insurance": (500, 5000),
    "sachs": (500,),
    "water": (5000,),
    "win95pts": (5000,),
}

Case = tuple[str, pd.DataFrame, nx.Graph]


def fields(seed: int) -> Iterator[Case]:
    def named(graph: nx.Graph) -> nx.Graph:
        return nx.relabel_nodes(nx.convert_node_labels_to_integers(graph), "x{}".format)

    recipes: dict[str, tuple[Any, int, dict[str, Any]]] = {
        "grid": (named(nx.grid_2d_graph(6, 6)), 500, {}),
        "weak": (named(nx.grid_2d_graph(6, 6)), 2000, {"strength": 0.5}),
        "hubs": (named(nx.barabasi_albert_graph(40, 2, seed)), 500, {}),
        "dense": (20, 2000, {"degree": 7, "strength": 0.8}),
        "rare": (30, 1000, {"imbalance": 1.0, "strength": 1.5}),
        "threeway": (24, 500, {"higher_order": 1.0}),
        "multilevel": (20, 500, {"levels": 3}),
        "likert": (30, 2000, {"levels": {f"x{at}": 5 + at % 3 for at in range(30)}}),
    }
    for at, (name, (graph, rows, options)) in enumerate(recipes.items()):
        simulation = dygraph.simulate(graph, rows, random_state=100 * seed + at, **options)
        yield f"{name}_n{rows}", simulation.data, simulation.graph


def networks(seed: int) -> Iterator[Case]:
    reader = require("pgmpy.readwrite", "peers", "sampling Bayesian networks").BIFReader
    for name, sizes in NETWORKS.items():
        packed = (files("pgmpy.utils") / "example_models" / f"{name}.bif.gz").read_bytes()
        network = reader(string=gzip.decompress(packed).decode()).get_model()
        for rows in sizes:
            frame = network.simulate(rows, seed=seed + rows, show_progress=False)
            codes = frame[sorted(frame)].apply(lambda column: column.astype("category").cat.codes)
            yield f"{name}_n{rows}", codes, nx.moral_graph(nx.DiGraph(network.edges()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=7)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, frame, graph in (*fields(arguments.seed), *networks(arguments.seed)):
        frame.to_csv(arguments.folder / f"{name}.csv.gz", index=False)
        nx.to_pandas_edgelist(graph).to_csv(arguments.folder / f"{name}.edges.csv", index=False)


if __name__ == "__main__":
    main()
