"""Write cases with known graphs, for `dygraph benchmark` and benchmark_peers.py.

Markov random fields come from `dygraph.simulate`, and questionnaires from made-up answers. The
Bayesian networks are those that pgmpy ships (the `peers` extra), with the moral graph as the truth.
The spoiled samples in respondents/ need options, which benchmark_respondents.py passes.
"""

from __future__ import annotations

import argparse
import gzip
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from make_respondents import write_respondents
from make_surveys import Case, cases_like, write_cases

import dygraph
from dygraph.errors import require

SEED = 7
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


def fields(seed: int) -> Iterator[Case]:
    def named(graph: nx.Graph) -> nx.Graph:
        return nx.relabel_nodes(nx.convert_node_labels_to_integers(graph), "x{}".format)

    recipes: dict[str, tuple[nx.Graph | int, int, dict[str, Any]]] = {
        "grid": (named(nx.grid_2d_graph(6, 6)), 500, {}),
        "weak": (named(nx.grid_2d_graph(6, 6)), 2000, {"strength": 0.5}),
        "hubs": (named(nx.barabasi_albert_graph(40, 2, seed)), 500, {}),
        "dense": (20, 2000, {"degree": 7, "strength": 0.8}),
        "rare": (30, 1000, {"imbalance": 1.0, "strength": 1.5}),
        "threeway": (24, 500, {"higher_order": 1.0}),
        "multilevel": (20, 500, {"levels": 3}),
        "likert": (
            30,
            2000,
            {"levels": {f"x{variable}": 5 + variable % 3 for variable in range(30)}},
        ),
    }
    for number, (name, (graph, rows, options)) in enumerate(recipes.items()):
        simulation = dygraph.simulate(graph, rows, random_state=100 * seed + number, **options)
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


def questionnaires(seed: int) -> Iterator[Case]:
    """Five correlated scales of five items, with reversed, skewed and cross-loading ones."""
    rng = np.random.default_rng(seed)
    for points in (2, 4, 6):
        loadings = np.repeat(np.eye(5), 5, axis=0) * rng.uniform(0.6, 1.3, (25, 1))
        loadings += rng.normal(0, 0.3, loadings.shape) * (rng.random(loadings.shape) < 0.3)
        loadings *= rng.choice([-1, 1, 1], (25, 1))
        traits = rng.normal(size=(3000, 5)) + 0.5 * rng.normal(size=(3000, 1))
        values = traits @ loadings.T + rng.normal(size=(3000, 25)) + rng.normal(0, 0.6, 25)
        answers = np.digitize(values, np.linspace(-2.7, 2.7, points + 1)[1:-1])
        yield from cases_like(f"points{points}", pd.DataFrame(answers).add_prefix("q"), rng)


def write_suite(folder: Path, seed: int = SEED) -> list[Path]:
    """One folder for each kind of case that is learned at the defaults."""
    kinds = (fields, networks, questionnaires)
    for kind in kinds:
        write_cases(folder / kind.__name__, kind(seed))
    return [folder / kind.__name__ for kind in kinds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=SEED)
    arguments = parser.parse_args()
    write_suite(arguments.folder, arguments.seed)
    write_respondents(arguments.folder / "respondents", arguments.seed)


if __name__ == "__main__":
    main()
