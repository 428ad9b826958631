"""Everything that a report says about a result against a reference."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import pandas as pd
from matplotlib.axes import Axes

from dygraph._parallel import Workers
from dygraph.assemble import named_graph
from dygraph.evaluation import graph_and_reference, score_graph, score_marginals
from dygraph.plots.style import BLUE, GREEN, GREY, INK, VERMILLION, axes_for, blank_axes
from dygraph.result import GraphResult
from dygraph.scoring.scores import Scores
from dygraph.structure import learn_structure

_ALPHAS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.9)


@dataclass(frozen=True, eq=False)
class Comparison:
    reference: nx.Graph
    whole: Scores
    merged: Scores
    marginal: Scores | None  # None without the data, or without two variables that vary
    by_alpha: pd.DataFrame | None


def compare(
    result: GraphResult, reference: Any, n_jobs: int | None, progress: bool | None
) -> Comparison:
    _, truth = graph_and_reference(result, reference)
    whole, merged = score_graph(result, truth), score_graph(result.merged_graph, truth)
    structure = result._structure
    if structure is None or structure.plan.k < 2:
        return Comparison(truth, whole, merged, None, None)
    rows = []
    for alpha in sorted({*_ALPHAS, structure.settings.alpha}):
        marginal = score_marginals(result, truth, alpha=alpha, n_jobs=n_jobs, progress=progress)
        if alpha == structure.settings.alpha:
            own, at_alpha = marginal, merged
        else:
            at_alpha = score_graph(_merged_at(alpha, result, n_jobs, progress), truth)
        for name, scores in (("marginal", marginal), ("merged", at_alpha)):
            rows.append({"graph": name, "alpha": alpha} | scores.to_dict())
    by_alpha = pd.DataFrame(rows).drop(columns=["n_subsets", "sampled", "scope"])
    return Comparison(truth, whole, merged, own, by_alpha.sort_values(["graph", "alpha"]))


def _merged_at(
    alpha: float, result: GraphResult, n_jobs: int | None, progress: bool | None
) -> nx.Graph:
    """The merged graph that the same search gives at another alpha."""
    first = result._require_data("a report")
    settings = replace(first.settings, alpha=alpha, refine=False, search=first.plan.search)
    with Workers(first.data, n_jobs, progress) as workers:
        again = learn_structure(workers, settings)
    return named_graph(again, list(result.graph), again.merged)


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    errors = table["fp"] + table["fn"]
    return table.loc[errors.sort_values(ascending=False, kind="stable").index]


def most_errors(table: pd.DataFrame) -> pd.DataFrame:
    return worst_first(table[table["fp"] + table["fn"] > 0]).head(10)


def plot_by_alpha(rows: pd.DataFrame, own: float) -> Axes:
    ax = axes_for(blank_axes(), 4.6, 3.6)
    lines = {
        "f1": ("F1", BLUE, "o-"),
        "mcc": ("MCC", GREEN, "s-"),
        "fdr": ("FDR", VERMILLION, "^-"),
    }
    for name, (label, colour, style) in (
        lines | {"complete_f1": ("complete graph's F1", GREY, "--")}
    ).items():
        ax.plot(
            rows["alpha"], rows[name].astype(float), style, color=colour, label=label, markersize=4
        )
    ax.axvline(own, color=INK, linestyle=":", linewidth=1)
    ax.set(
        xscale="log", xlabel="alpha (dotted: this run)", ylim=(min(ax.get_ylim()[0], -0.03), 1.03)
    )
    ax.set_xticks(_ALPHAS, [f"{alpha:g}" for alpha in _ALPHAS])
    ax.minorticks_off()
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        frameon=False,
        fontsize=8,
        columnspacing=1,
    )
    ax.spines[["top", "right"]].set_visible(False)
    return ax
