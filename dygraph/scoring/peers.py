"""Other tools as functions from a data frame to a graph. Directed graphs are scored moralized."""

from __future__ import annotations

import logging
from collections.abc import Callable
from importlib.util import find_spec

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.types import Flags
from dygraph.errors import require


def partial_correlations(frame: pd.DataFrame) -> nx.Graph:
    """Fisher's test of each, at 5%, on ranks."""
    ranks = _standard_ranks(frame)
    precision = np.linalg.inv(ranks.corr() + 1e-9 * np.eye(ranks.shape[1]))
    sizes = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    least = np.tanh(1.96 / np.sqrt(max(len(ranks) - ranks.shape[1] - 1, 1)))
    return _graph(sizes > least, ranks)


def graphical_lasso(frame: pd.DataFrame) -> nx.Graph:
    """scikit-learn's, with its penalty by cross-validation, on ranks."""
    from sklearn.covariance import GraphicalLassoCV

    ranks = _standard_ranks(frame)
    return _graph(GraphicalLassoCV().fit(ranks.to_numpy()).precision_ != 0, ranks)


def pyagrum_miic(frame: pd.DataFrame) -> nx.Graph:
    return _by_pyagrum(frame, "useMIIC")


def pyagrum_hill_climbing(frame: pd.DataFrame) -> nx.Graph:
    return _by_pyagrum(frame, "useGreedyHillClimbing")


def pgmpy_hill_climbing(frame: pd.DataFrame) -> nx.Graph:
    search = require("pgmpy.estimators", "peers", "this method").HillClimbSearch
    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    codes = _codes(frame).astype("category")
    found = search(codes).estimate(scoring_method="bic-d", show_progress=False)
    return nx.DiGraph((frame.columns[int(a)], frame.columns[int(b)]) for a, b in found.edges())


# Each one's function, and the module that it needs.
PEERS: dict[str, tuple[Callable[[pd.DataFrame], nx.Graph], str]] = {
    "partial-correlations": (partial_correlations, "numpy"),
    "graphical-lasso": (graphical_lasso, "sklearn"),
    "pyagrum-miic": (pyagrum_miic, "pyagrum"),
    "pyagrum-hill-climbing": (pyagrum_hill_climbing, "pyagrum"),
    "pgmpy-hill-climbing": (pgmpy_hill_climbing, "pgmpy"),
}


def installed_peers() -> list[str]:
    return [name for name, (_, module) in PEERS.items() if find_spec(module)]


def _by_pyagrum(frame: pd.DataFrame, algorithm: str) -> nx.Graph:
    learner = require("pyagrum", "peers", "this method").BNLearner(_codes(frame))
    learner.setNumberOfThreads(1)
    getattr(learner, algorithm)()
    arcs = [[int(learner.nameFromId(end)) for end in arc] for arc in learner.learnDAG().arcs()]
    return nx.DiGraph((frame.columns[a], frame.columns[b]) for a, b in arcs)


def _codes(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns that vary, named by their positions. A gap is one more level."""
    by_place = enumerate(pd.factorize(column)[0] + 1 for _, column in frame.items())
    return pd.DataFrame({str(place): codes for place, codes in by_place if np.ptp(codes)})


def _standard_ranks(frame: pd.DataFrame) -> pd.DataFrame:
    """Labels rank in their sorted order, and a gap stands at the mean."""
    codes = frame.apply(lambda column: column.astype("category").cat.codes)
    ranks = codes.where(codes >= 0).rank()
    return ((ranks - ranks.mean()) / ranks.std()).dropna(axis=1, how="all").fillna(0)


def _graph(joined: Flags, ranks: pd.DataFrame) -> nx.Graph:
    return nx.from_numpy_array(np.triu(joined, 1), edge_attr=None, nodelist=list(ranks))
