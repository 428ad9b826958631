"""What `learn_graph` returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import pandas as pd

from dygraph.api.fitting import fit_found_terms
from dygraph.api.model import MarkovNetwork
from dygraph.core.dataset import as_list
from dygraph.core.text import Text
from dygraph.core.types import Name
from dygraph.errors import DygraphError
from dygraph.io.formats import save_result
from dygraph.io.stored import read_result
from dygraph.report.summary import summarize
from dygraph.results.explain import Explanation, explain_pair
from dygraph.results.marginals import marginal_graph, marginal_graphs
from dygraph.results.result import Result, find_variables, link_frame
from dygraph.results.run import Run
from dygraph.scoring.reference import GraphLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GraphResult(Result):
    """A learned graph with its evidence. `learn_graph` and `load_result` make these.

    Attributes
    ----------
    graph : every variable is a node, and edges carry the columns of `edges` but for `meaning`
    merged_graph : the graph before refinement
    support : for each pair, the share of the visited tables with both that joined them
    stability : for each pair, the share of bootstrap resamples that joined them; or None
    probability : for each pair, the probability of an edge; None without weighing
    variables : each variable's levels, baseline, missing values, kind, levels' scores, label,
        short name and group
    unused_columns : columns of the data that were not variables
    settings : the options of the run
    info : counts of rows and subsets, and the search that ran
    notes : the warnings that were given, first those that could change the findings

    Whatever takes a variable takes its short name too.
    """

    def marginal(self, variables: Iterable[Name]) -> nx.Graph:
        """The graph selected on the marginal table of `variables`, however many they are."""
        return marginal_graph(self._require_data("marginal"), self._named(as_list(variables)))

    def marginals(self) -> Iterator[nx.Graph]:
        """Lazily, the graph of every size-k subset; its nodes are the subset."""
        return marginal_graphs(self._require_data("marginals"), list(self.graph))

    def explain(self, first: Name, second: Name) -> Explanation:
        """Why two variables are or are not joined."""
        first, second = self._named([first, second])
        joined = self.graph.has_edge(first, second)
        explanation = explain_pair(self._require_data("explain"), first, second, joined)
        if not joined:
            return explanation
        sentence = self._details.meanings.sentence(first, second)
        return replace(explanation, text=f"{explanation.text}\n{sentence}")

    def link(self, first: Name, second: Name) -> pd.DataFrame:
        """For each level of `first` (rows), the shares of the levels of `second` (columns).

        All other variables are held fixed: `first` is set to the level in every row that has both
        values, and the fitted distributions of `second` are averaged. Without an edge, the rows
        are equal. A level whose people were not asked `second` gets NaN.
        """
        return link_frame(self, first, second)

    def fit_model(self) -> MarkovNetwork:
        """The Markov network of the terms that were found, each shrunk as its evidence suggests."""
        return self._model

    @cached_property
    def _model(self) -> MarkovNetwork:
        return fit_found_terms(self, self._require_data("fit_model"), self._details.origin)

    def summary(self, *, max_edges: int | None = 60) -> str:
        """The data, the search and the edge table as text."""
        return Text(summarize(self, max_edges))

    def plot(
        self,
        variables: Iterable[Name] | None = None,
        layout: Mapping[Any, Any] | None = None,
        *,
        reference: GraphLike | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the graph, or its part among `variables`; see `dygraph.plots.plot_graph`."""
        from dygraph.plots import plot_graph

        return plot_graph(self, variables=variables, layout=layout, reference=reference, ax=ax)

    @property
    def layout(self) -> dict[Name, tuple[float, float]]:
        """Where `plot` puts each variable, as {variable: (x, y)}: to keep, edit and pass to it."""
        from dygraph.plots.scene import Scene

        return Scene.of(self, self.graph).layout

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json (which `load_result` reads), .csv, .adjacency.csv, .graphml, .gml or .dot."""
        save_result(self, path, self._details.origin.files)

    def _named(self, variables: Iterable[object]) -> list[Name]:
        return find_variables(variables, self._shorts)

    def _require_data(self, what: str) -> Run:
        if self._details.run is None:
            raise DygraphError(
                f"{what} needs the data, which a saved result does not hold; run learn_graph again"
            )
        return self._details.run

    def __repr__(self) -> str:
        return f"<GraphResult: {len(self.graph)} variables, {self.graph.number_of_edges()} edges>"

    def _repr_html_(self) -> str:
        from dygraph.report.notebook import result_html

        return result_html(self)


def load_result(path: str | os.PathLike[str]) -> GraphResult:
    """Read a result that was saved as JSON.

    The file holds no observations, so `marginal`, `marginals`, `explain` and `score_marginals`
    are refused on what this returns, and `link` answers only for edges.
    """
    return GraphResult(**vars(read_result(path)))
