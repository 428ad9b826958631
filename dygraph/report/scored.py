"""Everything that a report says about a result against a reference."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import pandas as pd
from matplotlib.axes import Axes

from dygraph.plots.style import BLUE, GREEN, GREY, INK, VERMILLION, axes_for, blank_axes
from dygraph.scoring.scores import Scores

ALPHAS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.9)


@dataclass(frozen=True, eq=False)
class Scored:
    reference: nx.Graph
    whole: Scores
    merged: Scores
    marginal: Scores | None  # None without the data, or without two variables that vary
    by_alpha: pd.DataFrame | None


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    errors = table["fp"] + table["fn"]
    return table.loc[errors.sort_values(ascending=False, kind="stable").index]


def with_errors(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["fp"] + table["fn"] > 0]


def most_errors(table: pd.DataFrame) -> pd.DataFrame:
    return worst_first(with_errors(table)).head(10)


def plot_by_alpha(rows: pd.DataFrame, chosen: float) -> Axes:
    ax = axes_for(blank_axes(), 4.6, 3.6)
    lines = {
        "f1": ("F1", BLUE, "o-"),
        "mcc": ("MCC", GREEN, "s-"),
        "fdr": ("FDR", VERMILLION, "^-"),
        "complete_f1": ("complete graph's F1", GREY, "--"),
    }
    for name, (label, colour, style) in lines.items():
        ax.plot(
            rows["alpha"], rows[name].astype(float), style, color=colour, label=label, markersize=4
        )
    ax.axvline(chosen, color=INK, linestyle=":", linewidth=1)
    ax.set(
        xscale="log", xlabel="alpha (dotted: this run)", ylim=(min(ax.get_ylim()[0], -0.03), 1.03)
    )
    ax.set_xticks(ALPHAS, [f"{alpha:g}" for alpha in ALPHAS])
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
