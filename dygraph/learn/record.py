"""What a run found, as plain graphs and frames: all that files and figures are made from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph.learn.nodes import node_table

VERDICTS = ("absent", "undecided", "present")
VARIABLE_COLUMNS = ("variable", "levels", "baseline", "missing", "kind", "scores", "label")
_WEIGHED = ["probability", "association", "association_low", "association_high"]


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
    probability: pd.DataFrame | None = None
    _association: Array | None = None
    _roles: dict[Name, tuple[str, str]] = field(default_factory=dict)  # of the other columns
    _by_node: Array | None = None  # (3, variables) the strength's limits, and the predictability
    _verdicts: Array | None = None  # positions in VERDICTS, less one

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each edge, the best supported first."""
        refined = ["log_bayes_factor", "strength", "log_odds_ratio"] * self.settings["refine"]
        measures = ["support", *refined] + ["stability"] * (self.stability is not None)
        measures += _WEIGHED * self.settings["weigh"]
        rows = [{"source": a, "target": b} | values for a, b, values in self.graph.edges(data=True)]
        table = pd.DataFrame(
            rows, columns=["source", "target", *measures, *["form"] * self.settings["weigh"]]
        )
        table = table.astype(dict.fromkeys(measures, float))
        key = "log_bayes_factor" if refined else "support"
        return table.sort_values(key, ascending=False, kind="stable", ignore_index=True)

    @property
    def pairs(self) -> pd.DataFrame | None:
        """One row for each pair, the likeliest first; None without weighing."""
        if self.probability is None or self._association is None or self._verdicts is None:
            return None
        ends, names = np.triu_indices(len(self.probability), 1), self.probability.index
        columns = {
            "source": names[ends[0]],
            "target": names[ends[1]],
            "probability": self.probability.to_numpy()[ends],
            "association": self._association[ends],
            "verdict": np.array(VERDICTS, dtype=object)[self._verdicts[ends] + 1],
        }
        return pd.DataFrame(columns).sort_values(
            "probability", ascending=False, kind="stable", ignore_index=True
        )

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Each variable's degree, strength, expected influence, predictability and community."""
        return node_table(self.graph, self._by_node)

    @property
    def adjacency(self) -> pd.DataFrame:
        """The graph as a labelled matrix of 0 and 1."""
        return pair_table(self.graph, nx.to_numpy_array(self.graph, weight=None).astype(int))


def variable_table(rows: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(VARIABLE_COLUMNS), dtype=object)
    table["missing"] = table["missing"].astype(float)
    return table


def pair_table(names: Iterable[Name], matrix: Array) -> pd.DataFrame:
    labels = pd.Index(list(names), tupleize_cols=False)
    return pd.DataFrame(matrix, index=labels, columns=labels)
