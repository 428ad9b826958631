"""`compare_groups`: does the network differ between groups?"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from dygraph.api.caveats import check_variables
from dygraph.api.pipeline import Request, learn_graph
from dygraph.api.result import GraphResult
from dygraph.api.types import Data
from dygraph.core.dataset import Dataset, locate
from dygraph.core.names import full_names
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.text import Text
from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, collect_notes, listing, notify
from dygraph.report.summary import summarize_groups
from dygraph.results.differences import compare_runs
from dygraph.results.groups import Comparison, Pooled, one_group, split_groups
from dygraph.results.links.fitted import FittedMeanings
from dygraph.results.result import variable_table
from dygraph.structure.settings import Settings
from dygraph.survey.codebook.entries import codebook_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison(Comparison):
    """The groups' graphs, and where they differ. `compare_groups` makes these.

    Attributes
    ----------
    group : hashable
        The name of the column that defines the groups.
    results : dict
        Each group's `GraphResult`, by its level. All have the same variables, levels and scores.
    differences : pandas.DataFrame
        One row for each pair, the likeliest to differ first: the `probability` that its link
        differs, and the `difference` in log odds ratios, `to_group` less `from_group`, with its
        95% interval.
    notes : tuple of str
        The notices about the data.
    overall : pandas.DataFrame
        The probability that the networks differ at all, in the row "structure", and that the sums
        of their links' sizes do, in the row "strength".
    """

    results: dict[Any, GraphResult]

    def summary(self) -> str:
        """Describe the groups, and list the pairs that are likeliest to differ.

        Returns
        -------
        str
            The text that ``dygraph compare`` prints.
        """
        return Text(summarize_groups(self))

    def plot(self) -> list[Axes]:
        """Draw the groups' graphs side by side, in one layout and on one scale of widths.

        Returns
        -------
        list of matplotlib.axes.Axes
            The axes of each group, in the order of `results`.
        """
        from dygraph.plots.graph import plot_groups

        return plot_groups(self)

    def __repr__(self) -> str:
        differing = (self.differences["probability"] > 0.5).sum()
        return f"<GroupComparison: {len(self.results)} groups, {differing} links that differ>"

    def _repr_html_(self) -> str:
        from dygraph.report.notebook import comparison_html

        return comparison_html(self)


def compare_groups(data: Data, group: Name, **options: Any) -> GroupComparison:
    """Learn a graph for each group, and find the probability that each link differs between them.

    Groups that differ only in their margins show no difference. Clusters may span groups, which
    makes a before-and-after comparison paired.

    Parameters
    ----------
    data
        The observations of all groups, in any form that `learn_graph` takes.
    group
        The column whose levels are the groups. There may be 2 to 12, each with at least 30 rows
        and at least as many rows as variables.
    **options
        Any options of `learn_graph`, except that `weigh` and `refine` must stay True.

    Returns
    -------
    GroupComparison
        Each group's result, and the differences between them.

    Examples
    --------
    >>> import dygraph
    >>> comparison = dygraph.compare_groups("rochdale", group="Age")
    >>> list(comparison.results)
    ['<38', '>38']
    >>> len(comparison.differences)  # the pairs of the other seven variables
    21
    """
    request = _request(data, group, options)
    with collect_notes() as notes, serial_blas():
        whole = request.read(data)
        codebook = codebook_table(whole)
        shorts = dict(zip(whole.origin.columns, codebook["short"], strict=True))
        wanted = full_names([group], shorts)
        (position,) = locate(wanted, whole.names, f"column for {argument('group')}")
        column = whole.names[position]
        observed, rows = split_groups(whole, column)
        check_variables(observed)
        settings = request.settings.for_variables(observed.names, observed.origin)
        pooled = Pooled.of(observed, settings.style)
        orders = pooled.orders()
        parts = {level: one_group(observed, members, orders) for level, members in rows.items()}
        unasked = _check_levels(observed, parts)
        results = {
            level: replace(request, settings=_with_present_baselines(settings, part)).learn(
                part, notes
            )
            for level, part in parts.items()
        }
        runs = {level: result._require_data("compare_groups") for level, result in results.items()}
        differences, overall = compare_runs(pooled, runs, observed.names, unasked, request.running)
    aligned = {
        level: _aligned(result, observed, pooled, codebook) for level, result in results.items()
    }
    return GroupComparison(column, aligned, differences, tuple(dict.fromkeys(notes)), overall)


def _request(data: Data, group: Name, options: Mapping[str, Any]) -> Request:
    """That of `learn_graph`, which also reads the column of groups."""
    bound = inspect.signature(learn_graph).bind(data, **options)
    bound.apply_defaults()
    request = Request.checked(bound.arguments)
    if not request.settings.weigh:
        raise DygraphError(
            f"groups are compared by weighing, so leave out {argument('weigh')} and "
            f"{argument('refine')}"
        )
    if request.outcome is not None:
        raise DygraphError(
            f"a comparison takes no {argument('outcome')}; ask each group's result for its "
            "odds_ratios"
        )
    columns = request.reading.columns
    if columns is not None and group not in columns:
        columns = (*columns, group)
    return replace(request, reading=replace(request.reading, columns=columns, mentioned=(group,)))


def _check_levels(observed: Dataset, parts: Mapping[Any, Dataset]) -> list[Name]:
    """Give notice of the levels that groups lack. Return the variables that one lacks wholly."""
    unasked: dict[Name, None] = {}
    for level, part in parts.items():
        present = dict(zip(part.names, part.levels, strict=True))
        all_levels = zip(observed.names, observed.levels, strict=True)
        if lacking := [name for name, labels in all_levels if present[name] != labels]:
            notify(f"group {level!r} lacks some levels of {listing(lacking)}")
        unasked |= dict.fromkeys(name for name, labels in present.items() if not labels)
    if unasked:
        notify(f"some groups have no values of {listing(unasked)}, which the comparison leaves out")
    return list(unasked)


def _with_present_baselines(settings: Settings, part: Dataset) -> Settings:
    """A group that lacks a baseline takes its mode."""
    if not isinstance(settings.baseline, Mapping):
        return settings
    levels = dict(zip(part.names, part.levels, strict=True))
    kept = {
        name: label
        for name, label in settings.baseline.items()
        if str(label) in map(str, levels.get(name, ()))
    }
    return replace(settings, baseline=kept)


def _common_variables(table: pd.DataFrame, observed: Dataset, pooled: Pooled) -> pd.DataFrame:
    """A group's table of variables, with the levels, kinds and scores of all groups together."""
    rows = table.to_dict("records")
    for row, name, labels in zip(rows, observed.names, observed.levels, strict=True):
        row["levels"] = labels
        row["kind"] = observed.kind(name)
        if (variable := pooled.data.position.get(name)) is not None:
            rising = pooled.data.low_to_high(variable)
            row["levels"] = tuple(labels[rank] for rank in pooled.data.ranks[variable][rising])
            row["scores"] = tuple(pooled.scores.values[variable][rising].round(6).tolist())
            if not pooled.scores.signed[variable]:
                row["kind"] = "unordered"
    return variable_table([list(row.values()) for row in rows])


def _aligned(
    result: GraphResult, observed: Dataset, pooled: Pooled, codebook: pd.DataFrame
) -> GraphResult:
    """A group's result, described in the levels, scores and codebook of all groups together."""
    variables = _common_variables(result.variables, observed, pooled)
    run = result._require_data("compare_groups")
    details = result._details
    details.tables["codebook"] = codebook
    orders = observed.orders or run.data.orders
    details.meanings = partial(FittedMeanings, run, variables, orders, details.origin)
    return replace(result, variables=variables)
