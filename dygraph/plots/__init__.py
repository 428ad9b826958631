"""Plots. Each takes optional matplotlib axes and returns the axes it drew on."""

from dygraph.plots.centrality import plot_centrality
from dygraph.plots.forest import plot_odds_ratios
from dygraph.plots.graph import plot_graph
from dygraph.plots.link import plot_link
from dygraph.plots.pairs import plot_associations, plot_confusion, plot_support, plot_verdicts
from dygraph.plots.residuals import plot_residuals
from dygraph.plots.terms import plot_intervals, plot_path

__all__ = [
    "plot_associations",
    "plot_centrality",
    "plot_confusion",
    "plot_graph",
    "plot_intervals",
    "plot_link",
    "plot_odds_ratios",
    "plot_path",
    "plot_residuals",
    "plot_support",
    "plot_verdicts",
]
