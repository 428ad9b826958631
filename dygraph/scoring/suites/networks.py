"""Rows from Bayesian networks in BIF files, which pgmpy reads. The truth is the moral graph."""

from __future__ import annotations

import gzip
from importlib.resources import files
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.errors import DygraphError, require
from dygraph.scoring.suites.case import Case, Cases

# Those that pgmpy ships, and the rows that are drawn from each.
_ROWS = {
    "alarm": (500, 5000),
    "asia": (500,),
    "child": (500,),
    "hailfinder": (2000,),
    "insurance": (500, 5000),
    "sachs": (500,),
    "water": (5000,),
    "win95pts": (5000,),
}


def networks(seed: int) -> Cases:
    require("pgmpy", "pgmpy", "the suite of Bayesian networks")
    cases = {}
    for name, sizes in _ROWS.items():
        packed = (files("pgmpy.utils") / "example_models" / f"{name}.bif.gz").read_bytes()
        network = parse_bif(gzip.decompress(packed).decode())
        for rows in sizes:
            cases[f"{name}_n{rows}"] = draw_from(network, rows, np.random.default_rng(seed + rows))
    return cases


def parse_bif(text: str) -> Any:
    """A pgmpy network."""
    reader = require("pgmpy.readwrite", "pgmpy", "reading a BIF file").BIFReader
    # Its parser ends a block only at a brace that a bare line feed follows.
    lines = [line.rstrip() for line in text.splitlines()]
    tidy = "\n".join(lines) + "\n"
    try:
        network = reader(string=tidy).get_model()
        network.check_model()
    except Exception as error:  # its parser has no error of its own
        raise DygraphError(f"it is not a readable BIF file: {error}") from None
    if not len(network):
        raise DygraphError("it is not a BIF file, as it declares no variable")
    return network


def moral_graph(network: Any) -> nx.Graph:
    directed = nx.empty_graph(list(network), nx.DiGraph)
    directed.add_edges_from(network.edges())
    return nx.moral_graph(directed)


def draw_from(network: Any, rows: int, rng: np.random.Generator) -> Case:
    """Each variable in turn, given its parents."""
    codes: dict[str, np.ndarray] = {}
    labels = {}
    for name in nx.lexicographical_topological_sort(network):
        table = network.get_cpds(name)
        parents = [codes[parent] for parent in table.variables[1:]]
        index: tuple[Any, ...] = (slice(None), *parents)
        below = np.cumsum(np.asarray(table.values)[index], axis=0)[:-1]
        codes[name] = (rng.random(rows) > (below if parents else below[:, None])).sum(axis=0)
        labels[name] = np.array(table.state_names[name], object)[codes[name]]
    frame = pd.DataFrame({name: labels[name] for name in network})
    return Case(frame, moral_graph(network), {"columns": list(frame)})
