"""A small table's counts, coloured by how far a model misses them."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap

from dygraph.core.names import abbreviated
from dygraph.errors import DygraphError
from dygraph.plots.style import BLUE, INK, VERMILLION, as_text, axes_for

_MOST_CELLS = 512
_BOUNDS = (-4, -2, 2, 4)  # as in Friendly's mosaic plots
_COLOURS = (VERMILLION, "#F3C9AD", "#F4F4F4", "#B3D4EA", BLUE)


def plot_residuals(model: Any, *, ax: Axes | None = None) -> Axes:
    """Draw a model's table flat, with each count over its fitted one, coloured by its residual.

    Parameters
    ----------
    model
        A result of `fit_model`, whose table has at most 512 cells.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    levels = getattr(model, "levels", None)
    if not isinstance(levels, dict):
        raise DygraphError(f"this plot needs a result of fit_model; got {type(model).__name__}")
    sizes = [len(labels) for labels in levels.values()]
    if math.prod(sizes) > _MOST_CELLS:
        raise DygraphError(
            f"a table of over {_MOST_CELLS} cells is too large to draw; see model.cells, or the "
            "worst_pairs of its goodness_of_fit"
        )
    cells: pd.DataFrame = model.cells
    # The first variables run down, until there are at least as many rows as columns.
    split = next(at for at in range(1, len(sizes) + 1) if math.prod(sizes[:at]) ** 2 >= len(cells))
    split = min(split, max(len(sizes) - 1, 1))
    shape = math.prod(sizes[:split]), math.prod(sizes[split:])
    observed, fitted, residuals = (cells[name].to_numpy().reshape(shape) for name in cells)
    names = [model._model.shorts[name] for name in levels]
    labels = [abbreviated(of_variable, 12) for of_variable in levels.values()]
    rows = [", ".join(cell) for cell in product(*labels[:split])]
    columns = ["\n".join(cell) for cell in product(*labels[split:])]

    text = as_text(8, [*names, *rows, *columns])
    widest = max(len(label) for of_variable in labels[split:] or [[""]] for label in of_variable)
    width = 2.2 + 0.07 * max(map(len, rows)) + shape[1] * max(0.55, 0.07 * widest)
    ax = axes_for(ax, max(width, 5.0), max(1.2 + 0.4 * shape[0] + 0.14 * len(sizes[split:]), 3.0))
    colours = ListedColormap(_COLOURS)
    norm = BoundaryNorm(_BOUNDS, len(_COLOURS), extend="both")
    mesh = ax.pcolormesh(residuals, cmap=colours, norm=norm, edgecolors="white", linewidth=1.5)
    for row, column in np.ndindex(shape):
        ink = "white" if abs(residuals[row, column]) >= _BOUNDS[-1] else INK
        counts = f"{_count(observed[row, column], 0)}\n({_count(fitted[row, column], 1)})"
        ax.text(column + 0.5, row + 0.5, counts, ha="center", va="center", color=ink, fontsize=7)

    ax.set_yticks(np.arange(shape[0]) + 0.5, rows, **text)
    ax.set_xticks(np.arange(shape[1]) + 0.5, columns, **text)
    ax.set_ylim(shape[0], 0)
    ax.set_ylabel(", ".join(names[:split]), **text)
    ax.set_xlabel(", ".join(names[split:]), **text)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_title("Observed and (fitted) counts", loc="left", fontsize=9)
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=0.7)
    bar.set_label("standardized residual", fontsize=8)
    bar.ax.tick_params(labelsize=8)
    return ax


def _count(value: float, decimals: int) -> str:
    if value >= 1e5:
        return f"{value:.2g}"
    return f"{value:.{decimals if value < 100 else 0}f}"
