"""Plots of one table's terms: the selection path and credible intervals."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dygraph.marginal.posterior.base import Posterior
from dygraph.marginal.posterior.parametrization import term_positions
from dygraph.marginal.selection import Selection
from dygraph.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILLION,
    as_text,
    axes_for,
    shortened,
)

_MOST_NAMED = 12
_MOST_INTERVALS = 40


def plot_path(selection: Selection, *, ax: Axes | None = None) -> Axes:
    """Draw the coefficients at each knot, with the chosen knot marked and its largest terms named.

    Parameters
    ----------
    selection
        A result of `select_terms`. With ``full_path=True``, its path goes past the chosen knot.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    path = selection.path
    ax = axes_for(ax, 9, 4.6)
    sizes = np.abs(path.coefficients[path.chosen])
    named = [term for term in np.argsort(-sizes, kind="stable")[:_MOST_NAMED] if sizes[term]]
    others = np.delete(path.coefficients, named, axis=1)
    ax.plot(others[:, others.any(axis=0)], color="#c4c4c4", linewidth=0.8)
    styles = cycle(product(("-", "--"), (BLUE, VERMILLION, GREEN, ORANGE, SKY, PURPLE)))
    lines = [
        ax.plot(path.coefficients[:, term], color=colour, linestyle=dashes, linewidth=1.7)[0]
        for term, (dashes, colour) in zip(named, styles, strict=False)
    ]
    lines.append(ax.axvline(path.chosen, color=INK, linestyle=":"))
    labels = [
        *shortened([path.terms[term] for term in named], 48),
        f"chosen: {len(selection.terms):,} terms",
    ]
    legend = ax.legend(
        lines, ["x"] * len(lines), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
    )
    style = as_text(8, labels)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **style)  # set here, since legends drop names that start with _
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="knot (the penalty falls to the right)", ylabel="coefficient")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_intervals(
    posterior: Posterior,
    *,
    level: float = 0.95,
    terms: Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the terms' posterior means with their credible intervals.

    Parameters
    ----------
    posterior
        A result of `fit_posterior`.
    level
        The posterior probability of each interval.
    terms
        The terms to draw, by label or position. The default is all of them, or the 40 that are
        the most standard deviations from zero.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    lower, upper = posterior.interval(level)
    if terms is None:
        shown = np.sort(np.argsort(-np.abs(posterior.mean) / posterior.sd)[:_MOST_INTERVALS])
    else:
        shown = np.array(term_positions(terms, posterior.terms), dtype=int)
    labels = shortened([posterior.terms[term] for term in shown], 64)
    ax = axes_for(ax, 4.5 + 0.065 * max(map(len, labels), default=0), 1.1 + 0.22 * len(shown))
    rows = np.arange(len(shown))
    clear = (lower[shown] > 0) | (upper[shown] < 0)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.hlines(rows, lower[shown], upper[shown], colors=np.where(clear, BLUE, GREY).tolist())
    faces = np.where(clear, BLUE, "white")
    rims = np.where(clear, BLUE, GREY)
    ax.scatter(posterior.mean[shown], rows, s=24, c=faces, edgecolors=rims.tolist(), zorder=3)
    ax.set_yticks(rows, labels, **as_text(8.5, labels))
    ax.set(
        ylim=(len(shown) - 0.4, -0.6),
        xlabel=f"mean and {level * 100:g}% interval (filled: excludes 0)",
    )
    if terms is None and len(shown) < len(posterior.terms):
        ax.set_title(
            f"The {len(shown)} of {len(posterior.terms):,} terms farthest from zero", fontsize=10
        )
    ax.spines[["top", "right"]].set_visible(False)
    return ax
