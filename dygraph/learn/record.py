"""What a run found, as plain graphs and frames: all that files and figures are made from.

To keep something new, give it a value in api/assemble.py, and it is saved and read back:

    of an edge       an attribute of `graph`, with a line in EDGE_COLUMNS
    of every pair    a symmetric matrix in `_by_pair`, with a line in PAIR_COLUMNS
    of a variable    a vector in `_by_node`, which becomes a column of `nodes`
    of the run       a number in `info`, with a line in readers/stored/result.py
    anything else    a data frame of numbers and labels in `_tables`, as the codebook is
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Floats, Name
from dygraph.data.names.short import full_names
from dygraph.data.observations import check_distinct, locate
from dygraph.learn.nodes.communities import communities
from dygraph.learn.nodes.table import node_table


class EdgeColumn(NamedTuple):
    kind: type
    setting: str | None  # without which the table lacks the column


EDGE_COLUMNS = {
    "support": EdgeColumn(float, None),
    "log_bayes_factor": EdgeColumn(float, "refine"),
    "strength": EdgeColumn(float, "refine"),
    "log_odds_ratio": EdgeColumn(float, "refine"),
    "stability": EdgeColumn(float, "bootstrap"),
    "probability": EdgeColumn(float, "weigh"),
    "association": EdgeColumn(float, "weigh"),
    "association_low": EdgeColumn(float, "weigh"),
    "association_high": EdgeColumn(float, "weigh"),
    "form": EdgeColumn(str, "weigh"),
}
PAIR_COLUMNS = ("association", "verdict")  # after the probability; NaN where a result lacks one
VARIABLE_COLUMNS = (
    "variable",
    "levels",
    "baseline",
    "missing",
    "kind",
    "scores",
    "label",
    "short",
    "group",
)
VERDICTS = ("absent", "undecided", "present")  # held as -1, 0 and 1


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
    _roles: dict[Name, tuple[str, str]] = field(default_factory=dict)  # of the other columns
    _by_pair: dict[str, Array] = field(default_factory=dict)  # each (variables, variables)
    _by_node: dict[str, Floats] = field(default_factory=dict)  # each (variables,)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each edge, the best supported first."""
        kinds = {
            name: column.kind
            for name, column in EDGE_COLUMNS.items()
            if column.setting is None or self.settings[column.setting]
        }
        rows = [{"source": a, "target": b} | values for a, b, values in self.graph.edges(data=True)]
        table = pd.DataFrame(rows, columns=["source", "target", *kinds])
        typed = table.astype({name: float for name, kind in kinds.items() if kind is float})
        key = "log_bayes_factor" if self.settings["refine"] else "support"
        return typed.sort_values(key, ascending=False, kind="stable", ignore_index=True)

    @property
    def pairs(self) -> pd.DataFrame | None:
        """One row for each pair, the likeliest first; None without weighing."""
        if self.probability is None:
            return None
        names = self.probability.index
        first, second = np.triu_indices(len(names), 1)
        columns = {
            "source": names[first],
            "target": names[second],
            "probability": self.probability.to_numpy()[first, second],
        }
        for name in PAIR_COLUMNS:
            columns[name] = self._by_pair[name][first, second] if name in self._by_pair else np.nan
        columns["verdict"] = np.array(VERDICTS, dtype=object)[columns["verdict"] + 1]
        table = pd.DataFrame(columns)
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """One row for each variable: its centralities, predictability, community and group."""
        groups = self.variables["group"].tolist()
        table = node_table(self.graph, self._communities, groups, self._by_node)
        if self.probability is None:  # only weighing gives signs
            return table.assign(expected_influence=np.nan, bridge_influence=np.nan)
        return table

    @property
    def adjacency(self) -> pd.DataFrame:
        """The graph as a labelled matrix of 0 and 1."""
        return pair_table(self.graph, nx.to_numpy_array(self.graph, weight=None).astype(int))

    @cached_property
    def _communities(self) -> dict[Name, int]:
        return communities(self.graph)

    @property
    def _shorts(self) -> dict[Name, str]:
        return dict(zip(self.graph, self.variables["short"], strict=True))

    @property
    def _cautions(self) -> tuple[str, ...]:
        """The notes that could change the findings."""
        return self.notes[: self.info.get("cautions", 0)]


def find_variables(wanted: Iterable[object], shorts: dict[Name, str]) -> list[Name]:
    """Distinct variables, each given by its name or its short name."""
    known = list(shorts)
    names = [known[at] for at in locate(full_names(wanted, shorts), known, "variable")]
    check_distinct(names, "variables")
    return names


def variable_table(rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(VARIABLE_COLUMNS), dtype=object)
    table["missing"] = table["missing"].astype(float)
    return table


def pair_table(names: Iterable[Name], matrix: Array) -> pd.DataFrame:
    labels = pd.Index(list(names), tupleize_cols=False)
    return pd.DataFrame(matrix, index=labels, columns=labels)
