"""What a run found, as plain graphs and frames: all that files and figures are made from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import pandas as pd

from dygraph._runtime.types import Array, Name


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """It holds no observations. `GraphResult` describes the fields."""

    graph: nx.Graph
    merged_graph: nx.Graph
    support: pd.DataFrame
    stability: pd.DataFrame | None
    variables: pd.DataFrame
    unused_columns: tuple[Name, ...]
    settings: dict[str, Any]
    info: dict[str, Any]
    notes: tuple[str, ...]

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each edge, the best supported first."""
        refined = ["log_bayes_factor", "strength", "log_odds_ratio"] * self.settings["refine"]
        measures = ["support", *refined] + ["stability"] * (self.stability is not None)
        rows = [{"source": a, "target": b} | values for a, b, values in self.graph.edges(data=True)]
        table = pd.DataFrame(rows, columns=["source", "target", *measures])
        table = table.astype(dict.fromkeys(measures, float))
        key = "log_bayes_factor" if refined else "support"
        return table.sort_values(key, ascending=False, kind="stable", ignore_index=True)

    @property
    def adjacency(self) -> pd.DataFrame:
        """The graph as a labelled matrix of 0 and 1."""
        return pair_table(self.graph, nx.to_numpy_array(self.graph, weight=None).astype(int))


def variable_table(rows: list[Any]) -> pd.DataFrame:
    columns = ["variable", "levels", "baseline", "missing"]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype({"missing": float})


def pair_table(names: Iterable[Name], matrix: Array) -> pd.DataFrame:
    labels = pd.Index(list(names), tupleize_cols=False)
    return pd.DataFrame(matrix, index=labels, columns=labels)
