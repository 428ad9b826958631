"""`compare_groups`: does the network differ between groups?"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dygraph._runtime.blas import serial_blas
from dygraph._runtime.types import Name
from dygraph.api.pipeline import Request, learn_graph
from dygraph.api.result import GraphResult
from dygraph.data.coded import canonical_form
from dygraph.data.observations import locate
from dygraph.errors import DygraphError, argument, collect_notes, listing, notify
from dygraph.learn.caveats import check_variables
from dygraph.learn.groups import (
    GroupRecord,
    common_orders,
    difference_table,
    one_group,
    split_groups,
)
from dygraph.learn.record import variable_table
from dygraph.weigh.results.scores import reported_scores
from dygraph.weigh.scores.learning import learn_contrasts
from dygraph.writers.summary import summarize_groups
from dygraph.writers.text import Text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison(GroupRecord):
    """The groups' graphs, and where they differ. `compare_groups` makes these.

    Attributes
    ----------
    group : the column that defines the groups
    results : each group's `GraphResult`, all with the same variables, levels and scores
    differences : for each pair, the probability that its link differs, and by how much
    notes : the warnings that were given
    """

    results: dict[Any, GraphResult]

    def summary(self) -> str:
        """The groups, and the pairs that are likeliest to differ."""
        return Text(summarize_groups(self))

    def plot(self) -> list[Axes]:
        """Draw the groups' graphs side by side, in one layout and on one scale of widths."""
        from dygraph.plots.graph import plot_groups

        return plot_groups(self)

    def __repr__(self) -> str:
        differing = (self.differences["probability"] > 0.5).sum()
        return f"<GroupComparison: {len(self.results)} groups, {differing} links that differ>"


def compare_groups(data: Any, group: Name, **options: Any) -> GroupComparison:
    """Learn a graph for each level of the column `group`, and weigh each link's differences.

    `data` and the options are those of `learn_graph`. Groups that differ only in their margins
    show no difference.
    """
    bound = inspect.signature(learn_graph).bind(data, **options)
    bound.apply_defaults()
    request = Request.checked(bound.arguments)
    if not request.settings.weigh:
        raise DygraphError(
            f"groups are compared by weighing, so leave out {argument('weigh')} and "
            f"{argument('refine')}"
        )
    columns = request.reading.columns
    columns = columns if columns is None or group in columns else (*columns, group)
    request = replace(
        request, reading=replace(request.reading, columns=columns, mentioned=(group,))
    )
    with collect_notes() as notes, serial_blas():
        observed = request.read(data)
        group = observed.names[
            locate([group], observed.names, f"column for {argument('group')}")[0]
        ]
        observed, rows = split_groups(observed, group)
        check_variables(observed)
        pooled = canonical_form(observed, "modal")
        contrasts = learn_contrasts(pooled, np.ones(len(pooled.names), np.bool_))
        scores, signed = reported_scores(pooled, contrasts, np.ones((len(pooled.names),) * 2))
        unasked: list[Name] = []
        orders, results = common_orders(pooled, scores, signed), {}
        for level, own in rows.items():
            part = one_group(observed, own, orders)
            if lacking := [
                name
                for name, a, b in zip(part.names, part.levels, observed.levels, strict=True)
                if a != b
            ]:
                notify(f"group {level!r} lacks some levels of {listing(lacking)}")
            unasked += [
                name for name, labels in zip(part.names, part.levels, strict=True) if not labels
            ]
            settings = request.settings
            if isinstance(
                settings.baseline, Mapping
            ):  # a group that lacks a baseline takes its mode
                levels = {
                    str(name): set(map(str, labels))
                    for name, labels in zip(part.names, part.levels, strict=True)
                }
                kept = {
                    name: label
                    for name, label in settings.baseline.items()
                    if str(label) in levels.get(str(name), ())
                }
                settings = replace(settings, baseline=kept)
            results[level] = replace(request, settings=settings).learn(part, notes)
        if unasked:
            notify(
                f"some groups have no values of {listing(dict.fromkeys(unasked))}, which the "
                "comparison leaves out"
            )
        structures = {level: own._require_data("compare_groups") for level, own in results.items()}
        differences = difference_table(
            pooled, contrasts, scores, signed, structures, observed.names, unasked, request.running
        )

    for level, result in results.items():
        table = result.variables.to_numpy().tolist()
        for row, name, labels in zip(table, observed.names, observed.levels, strict=True):
            row[1], row[4] = labels, observed.kind(name)
            if (at := pooled.position.get(name)) is not None:
                row[4:6] = (
                    row[4] if signed[at] else "unordered",
                    tuple(scores[at][np.argsort(pooled.ranks[at])].round(6).tolist()),
                )
        results[level] = replace(result, variables=variable_table(table))
    return GroupComparison(group, results, differences, tuple(dict.fromkeys(notes)))
