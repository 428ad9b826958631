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
from dygraph.errors import DygraphError, listing, notify, of_kind
from dygraph.io.formats import save_result
from dygraph.io.stored import read_result
from dygraph.report.summary import summarize
from dygraph.results.explain import Explanation, explain_pair
from dygraph.results.marginals import marginal_graph, marginal_graphs
from dygraph.results.odds_ratios import odds_ratio_table
from dygraph.results.reasons import explain_stored
from dygraph.results.result import (
    Result,
    find_variables,
    link_frame,
    share_table,
    stored_odds_ratios,
)
from dygraph.results.run import Run
from dygraph.scoring.reference import GraphLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GraphResult(Result):
    """A learned graph with its evidence. `learn_graph` and `load_result` make these.

    Every method that takes a variable also takes its short name.

    Attributes
    ----------
    graph : networkx.Graph
        Every variable is a node. The edges carry the columns of `edges`, except `meaning`.
    merged_graph : networkx.Graph
        The merge of the marginal tables' graphs, from which the stepwise search starts.
    support : pandas.DataFrame
        For each pair, the share of the visited tables with both variables that joined them.
    stability : pandas.DataFrame or None
        For each pair, the share of bootstrap resamples that joined it. None without `bootstrap`.
    probability : pandas.DataFrame or None
        For each pair, the posterior probability of an edge. None if `weigh` or `refine` was False.
    variables : pandas.DataFrame
        One row for each variable, with its levels, baseline, number of missing values, kind,
        levels' scores, label, short name and group.
    unused_columns : tuple
        The columns of the data that were not variables.
    settings : dict
        The options of the run.
    info : dict
        The numbers of rows and of subsets, and the search that ran.
    notes : tuple of str
        The notices about the data, led by those that could change the findings.

    Examples
    --------
    >>> import dygraph
    >>> result = dygraph.learn_graph("rochdale")
    >>> len(result.nodes), len(result.pairs)
    (8, 28)
    >>> print(result.probability.loc["Age", "Child"] > 0.9)
    True
    """

    def marginal(self, variables: Iterable[Name]) -> nx.Graph:
        """Select a graph on one marginal table, by the paper's method with this run's options.

        Parameters
        ----------
        variables
            The table's variables. There may be more or fewer than `k`.

        Returns
        -------
        networkx.Graph
            The graph on those variables, with all the others summed out.

        Examples
        --------
        >>> import dygraph
        >>> result = dygraph.learn_graph("rochdale")
        >>> list(result.marginal(["Age", "Child"]).edges)
        [('Age', 'Child')]
        """
        return marginal_graph(self._require_data("marginal"), self._named(as_list(variables)))

    def marginals(self) -> Iterator[nx.Graph]:
        """Select a graph on the marginal table of every subset of `k` variables.

        Returns
        -------
        iterator of networkx.Graph
            The graphs, computed as they are needed. Each one's nodes are its subset. Constant
            variables are left out, and so are tables that are too large or empty.
        """
        return marginal_graphs(self._require_data("marginals"), list(self.graph))

    def explain(self, first: Name, second: Name) -> Explanation:
        """Say why two variables are or are not joined.

        Parameters
        ----------
        first, second
            The two variables.

        Returns
        -------
        Explanation
            The evidence for the edge, which prints as a few sentences.

        Examples
        --------
        >>> import dygraph
        >>> result = dygraph.learn_graph("rochdale")
        >>> result.explain("Age", "Child").text.splitlines()[0]
        'Age and Child are joined.'
        """
        first, second = self._named([first, second])
        joined = self.graph.has_edge(first, second)
        if (run := self._details.run) is None:
            explanation = explain_stored(self, first, second)
        else:
            explanation = explain_pair(run, first, second, joined)
        sentence = self._details.meanings.sentence(first, second) if joined else None
        if sentence is None:
            return explanation
        return replace(explanation, text=f"{explanation.text}\n{sentence}")

    def link(self, first: Name, second: Name) -> pd.DataFrame:
        """Give the distribution of one variable at each level of another, with the rest held fixed.

        `first` is set to the level in every row that has both values, and the fitted distributions
        of `second` are averaged. Without an edge, all levels get the same distribution.

        Parameters
        ----------
        first
            The variable whose level is set.
        second
            The variable whose distribution is wanted.

        Returns
        -------
        pandas.DataFrame
            A row for each level of `first` and a column for each level of `second`. A row adds up
            to 1, or is NaN if the people at that level were not asked `second`.

        Examples
        --------
        >>> import dygraph
        >>> result = dygraph.learn_graph("rochdale")
        >>> shares = result.link("Age", "Child")
        >>> print(shares.loc["<38", "yes"] > shares.loc[">38", "yes"])
        True
        """
        return link_frame(self, first, second)

    def shares(self, first: Name, second: Name) -> pd.DataFrame:
        """Give the shares of `link` in long form, with their 95% intervals.

        Parameters
        ----------
        first
            The variable whose level is set.
        second
            The variable whose distribution is wanted.

        Returns
        -------
        pandas.DataFrame
            The columns `given` and `answer`, which hold a level of each, and `share`, `low` and
            `high`. A level whose people were not asked `second` is left out.

        Examples
        --------
        >>> import dygraph
        >>> shares = dygraph.learn_graph("rochdale").shares("Age", "Child")
        >>> print(shares["share"].between(shares["low"], shares["high"]).all())
        True
        """
        return share_table(self, first, second)

    def odds_ratios(
        self,
        outcome: Name,
        *,
        adjust: Iterable[Name] = (),
        reference: Mapping[Any, Any] | None = None,
    ) -> pd.DataFrame:
        """Regress an outcome on its neighbours, and give the odds ratios with 95% intervals.

        This is an ordinary logistic or multinomial fit, on the rows that have every value. It
        allows for weights, clusters and strata. Notices say what a reader should be told with it.

        Parameters
        ----------
        outcome
            The variable whose odds are modelled.
        adjust
            Further variables to hold fixed, though they are no neighbours. The columns that the
            run adjusted for are always held fixed.
        reference
            ``{variable: level}``, for the outcome too. By default that is the low end of a scale,
            and otherwise the commonest level.

        Returns
        -------
        pandas.DataFrame
            A row for each other level of the `outcome` and each `variable`'s `level`, with its
            `reference`, `odds_ratio`, `low` and `high`. A continuous variable is "per unit".

        Examples
        --------
        >>> import dygraph
        >>> result = dygraph.learn_graph("rochdale")
        >>> table = result.odds_ratios("Child", reference={"Age": ">38"}).set_index("variable")
        >>> print(table.at["Age", "level"], table.at["Age", "low"] > 1)
        <38 True
        """
        (outcome,) = self._named([outcome])
        adjust = as_list(adjust)
        if not isinstance(reference, Mapping | None):
            raise DygraphError(f"reference must be {{variable: level}}; got {reference!r}")
        is_the_runs = outcome == self.settings["outcome"] and not adjust and not reference
        if is_the_runs and (stored := stored_odds_ratios(self)) is not None:
            for note in of_kind(self.notes, "odds"):
                notify(note, "odds")
            return stored

        run = self._require_data("odds_ratios")
        data = self._details.observed
        assert data is not None
        shorts = self._shorts | {name: str(name) for name in data.adjusted}
        if unread := [
            name for name in adjust if name in self.unused_columns and name not in shorts
        ]:
            raise DygraphError(
                f"the run did not keep {listing(unread)}; pass it to learn_graph as adjust"
            )
        further = [name for name in find_variables(adjust, shorts) if name != outcome]
        reference = reference or {}
        levels = dict(zip(find_variables(reference, shorts), reference.values(), strict=True))
        return odds_ratio_table(data, run, outcome, further, levels)

    def fit_model(self) -> MarkovNetwork:
        """Fit a Markov network of the terms that were found, each shrunk by its evidence.

        Returns
        -------
        MarkovNetwork
            The fitted model. It is fitted once, and later calls return the same object.
        """
        return self._model

    @cached_property
    def _model(self) -> MarkovNetwork:
        return fit_found_terms(self, self._require_data("fit_model"), self._details.origin)

    def summary(self, *, max_edges: int | None = 60) -> str:
        """Describe the findings, the edges, and then how they were found.

        Parameters
        ----------
        max_edges
            The largest number of edges to list. None lists them all.

        Returns
        -------
        str
            The text that ``dygraph learn`` prints.
        """
        return Text(summarize(self, max_edges))

    def plot(
        self,
        variables: Iterable[Name] | None = None,
        layout: Mapping[Any, Any] | None = None,
        *,
        reference: GraphLike | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the graph. `dygraph.plots.plot_graph` says what the colours and widths mean.

        Parameters
        ----------
        variables
            The variables to draw, by default all. Their edges still hold all the others fixed.
        layout
            The positions as ``{variable: (x, y)}`` on any scale, such as a result's `layout`.
        reference
            A graph to compare with, in any form that `score_graph` takes.
        ax
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from dygraph.plots import plot_graph

        return plot_graph(self, variables=variables, layout=layout, reference=reference, ax=ax)

    @property
    def layout(self) -> dict[Name, tuple[float, float]]:
        """Where `plot` puts each variable, as ``{variable: (x, y)}``, to edit and pass to it."""
        from dygraph.plots.scene import Scene

        return Scene.of(self, self.graph).layout

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file.

        Parameters
        ----------
        path
            The file, whose ending gives the format: .json for `load_result`, .csv for the table of
            edges, .adjacency.csv for the matrix, or .graphml, .gml, .dot or .gv for the graph.
        """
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

    Parameters
    ----------
    path
        A .json file that `GraphResult.save` or `write_report` wrote.

    Returns
    -------
    GraphResult
        The file holds no observations, so `marginal`, `marginals`, `fit_model` and
        `score_marginals` refuse this result, and `link` answers only for edges.

    Examples
    --------
    >>> import dygraph
    >>> result = dygraph.learn_graph("rochdale")
    >>> result.save("result.json")
    >>> dygraph.load_result("result.json").adjacency.equals(result.adjacency)
    True
    """
    return GraphResult(**vars(read_result(path)))
