"""What a run found, as plain graphs and frames: all that files and figures are made from.

To keep something new, give it a value in assemble.py, and it is saved and read back:

    of an edge       an attribute of `graph`, with a line in EDGE_COLUMNS
    of every pair    a symmetric matrix from matrices.py, named in PAIR_MATRICES
    of a variable    a vector in `Details.by_node`, which becomes a column of `nodes`
    of the run       a number in `info`, with a line in io/stored/read_result.py
    anything else    a data frame of numbers and labels in `Details.tables`, as the codebook is
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeVar

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.dataset import Dataset, check_distinct, locate
from dygraph.core.formula import write
from dygraph.core.html import shown_narrowly
from dygraph.core.names import full_names
from dygraph.core.origin import Origin
from dygraph.core.types import Array, Floats, Name, Pair
from dygraph.errors import DygraphError, listing, notify
from dygraph.results.decisions.posterior import VERDICTS
from dygraph.results.links.meanings import APART, OBSERVED, Meanings, strongest_edges
from dygraph.results.nodes.communities import communities
from dygraph.results.nodes.table import DrawnWeights, drawn_columns, node_table
from dygraph.results.run import Run
from dygraph.results.sizes.pairs import interval

T = TypeVar("T")
PAIR_MATRICES = ("association", "verdict", "association_error")  # older results lack the last
NODE_ROWS = ("strength_low", "strength_high", "predictability")  # had with any probabilities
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
_AT_A_GLANCE = ("source", "target", "probability", "association", "form", "stability", "meaning")


class Deferred(Generic[T]):
    """An attribute that takes its value, or a function that makes it when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: T | Callable[[], T]) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:  # which tells the dataclass that there is no default
            raise AttributeError(self._name)
        held = vars(instance)
        if callable(make := held[self._name]):
            held[self._name] = make()
        return held[self._name]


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
    "strength_low": EdgeColumn(float, "weigh"),
    "strength_high": EdgeColumn(float, "weigh"),
    "log_bayes_factor_is": EdgeColumn(str, "weigh"),
}
AFTER_MEANING = ["log_bayes_factor_is"]


class Details:
    """What a result holds besides its public fields. A saved one has no data and no `draws`."""

    by_pair: Deferred[dict[str, Array]] = Deferred()  # each (variables, variables)
    meanings: Deferred[Meanings] = Deferred()
    products: Deferred[list[list[Name]]] = Deferred()  # the terms of three variables

    def __init__(
        self,
        roles: dict[Name, tuple[str, str]],
        tables: dict[str, pd.DataFrame],
        meanings: Meanings | Callable[[], Meanings],
        run: Run | None = None,
        observed: Dataset | None = None,
    ):
        self.roles = roles  # of the columns that are no variables, with the reason
        self.tables = tables
        self.meanings = meanings
        self.run = run
        self.observed = observed
        self.origin = observed.origin if observed else Origin()
        self.by_pair = {}
        self.products = []
        self.by_node: dict[str, Floats] = {}  # each (variables,)
        self.draws: DrawnWeights | None = None


def public_signature(cls: type[T]) -> type[T]:
    """Keep a dataclass's private fields out of `help`."""
    signature = inspect.signature(cls.__init__)
    public = [field for field in signature.parameters.values() if not field.name.startswith("_")]
    cls.__init__.__signature__ = signature.replace(parameters=public)  # type: ignore[attr-defined]
    # `help` also prints the start of this mapping. A dict it would sort, private names first.
    cls.__dataclass_fields__ = MappingProxyType(vars(cls)["__dataclass_fields__"])  # type: ignore[attr-defined]
    return cls


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """`GraphResult` describes the fields, and adds the methods that draw and write."""

    graph: nx.Graph
    merged_graph: nx.Graph
    support: Deferred[pd.DataFrame] = Deferred()
    stability: pd.DataFrame | None
    variables: pd.DataFrame
    unused_columns: tuple[Name, ...]
    settings: dict[str, Any]
    info: dict[str, Any]
    notes: tuple[str, ...]
    probability: pd.DataFrame | None = None
    _details: Details = field(default_factory=lambda: Details({}, {}, Meanings()))

    @property
    def edges(self) -> pd.DataFrame:
        """A table with one row for each edge, by falling log Bayes factor or else by support."""
        table = self._evidence
        sentences = map(self._details.meanings.sentence, table["source"], table["target"])
        meanings = pd.Series(sentences, dtype=object)
        if self.probability is None and meanings.isna().all():  # as in the first release's files
            return table
        # Columns keep their places from one release to the next, so later ones follow it.
        later = table.columns.intersection(AFTER_MEANING)
        table.insert(len(table.columns) - len(later), "meaning", meanings)
        if self.probability is None:
            return shown_narrowly(table, ())
        return shown_narrowly(table, [name for name in table if name not in _AT_A_GLANCE])

    @property
    def _evidence(self) -> pd.DataFrame:
        """`edges` without the sentences, which take time to make."""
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
        """A table of all pairs, the likeliest first, or None if `weigh` or `refine` was False."""
        if self.probability is None:
            return None
        names = self.probability.index
        first, second = np.triu_indices(len(names), 1)
        columns = {
            "source": names[first],
            "target": names[second],
            "probability": self.probability.to_numpy()[first, second],
        }
        by_pair = {name: matrix[first, second] for name, matrix in self._details.by_pair.items()}
        columns["association"] = by_pair["association"]
        columns["verdict"] = np.array(VERDICTS, dtype=object)[by_pair["verdict"] + 1]
        limits = interval(by_pair["association"], by_pair.get("association_error", np.nan))
        columns["association_low"], columns["association_high"] = limits
        table = pd.DataFrame(columns)
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """A table of each variable's centralities, predictability, community and group."""
        groups = self.variables["group"].tolist()
        table = node_table(self.graph, self._communities, groups, self._node_columns)
        if self.probability is None:  # only the spike-and-slab selection gives signs
            return table.assign(expected_influence=np.nan, bridge_influence=np.nan)
        return table

    @cached_property
    def formula(self) -> str:
        """The generating class of the terms that were found, which `fit_model` takes."""
        answered = self.variables["variable"][self.variables["levels"].map(len) > 0].tolist()
        known = set(answered)
        terms = [*self.graph.edges, *self._details.products]
        return write([known.intersection(term) for term in terms], answered)

    @property
    def adjacency(self) -> pd.DataFrame:
        """The graph as a labelled matrix of 0 and 1."""
        return pair_table(self.graph, nx.to_numpy_array(self.graph, weight=None).astype(int))

    @cached_property
    def _node_columns(self) -> dict[str, Floats]:
        """Those that the edges alone cannot give."""
        if self._details.draws is None:
            return self._details.by_node
        groups = self.variables["group"].tolist()
        unsigned = np.isnan(self._details.by_pair["association"])
        drawn = drawn_columns(self._details.draws, self.graph, unsigned, self._communities, groups)
        return drawn | self._details.by_node

    @cached_property
    def _communities(self) -> dict[Name, int]:
        return communities(self.graph)

    def _strongest(self, most: int) -> list[Pair]:
        """The links to tell: those of the outcome, if there is one and it has any."""
        graph = self.graph
        outcome = self.settings.get("outcome")
        if outcome is not None and graph.degree(outcome):
            graph = graph.edge_subgraph(graph.edges(outcome))
        return strongest_edges(graph, self._details.meanings, most)

    @property
    def _shorts(self) -> dict[Name, str]:
        return dict(zip(self.graph, self.variables["short"], strict=True))


def find_variables(wanted: Iterable[object], shorts: dict[Name, str]) -> list[Name]:
    """Distinct variables, each given by its name or its short name."""
    known = list(shorts)
    names = [known[place] for place in locate(full_names(wanted, shorts), known, "variable")]
    check_distinct(names, "variables")
    return names


def variable_table(rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(VARIABLE_COLUMNS), dtype=object)
    table["missing"] = table["missing"].astype(float)
    return table


def pair_table(names: Iterable[Name], matrix: Array) -> pd.DataFrame:
    """It takes `matrix` as its own."""
    labels = pd.Index(list(names), tupleize_cols=False)
    return pd.DataFrame(matrix, index=labels, columns=labels, copy=False)


def link_frame(result: Result, first: Name, second: Name) -> pd.DataFrame:
    """A notice says so if the rows are not all averaged over the same people."""
    given, answer = find_variables([first, second], result._shorts)
    meanings = result._details.meanings
    shares = meanings.shares(given, answer)
    both = f"{given!r} and {answer!r}"
    if not any(meanings.levels.values()):
        raise DygraphError("this result was saved without its links' shares; run learn_graph again")
    if idle := [name for name in (given, answer) if not meanings.levels[name]]:
        raise DygraphError(f"a constant or empty column has no shares to compare: {listing(idle)}")
    if shares is None:
        raise DygraphError(
            f"a saved result holds the shares of its edges alone, and {both} are not joined"
        )
    frame = meanings.frame(given, answer, shares)
    if frame.isna().all(axis=None):
        raise DygraphError(f"no row has values of both {both}")
    if shares.basis == OBSERVED:
        notify(f"one of {both} is derived from other columns, so nothing is held fixed")
    elif shares.basis == APART:
        notify(
            f"other answers rule out some levels of {given!r}, so each level is averaged over "
            "the people to whom it is open"
        )
    return frame


def share_table(result: Result, first: Name, second: Name) -> pd.DataFrame:
    """`link_frame` in long form, with intervals, and without the levels that have no shares."""
    frame = link_frame(result, first, second)
    shares = result._details.meanings.shares(frame.index.name, frame.columns.name)
    assert shares is not None
    if shares.people is None:
        notify("this result was saved without its shares' intervals; run learn_graph again")
    cells = pd.DataFrame(product(frame.index, frame.columns), None, ["given", "answer"], object)
    low, high = shares.limits
    table = cells.assign(share=shares.table.ravel(), low=low.ravel(), high=high.ravel())
    return table[table["share"].notna()].reset_index(drop=True)


def stored_odds_ratios(result: Result) -> pd.DataFrame | None:
    """Those of the run's outcome, if it had one."""
    stored = result._details.tables.get("odds_ratios")
    if stored is None:
        return None
    table = stored.astype(dict.fromkeys(("odds_ratio", "low", "high"), float))
    table.attrs = {
        "outcome": result.settings["outcome"],
        "reference": result.settings["outcome_reference"],
    }
    return table
