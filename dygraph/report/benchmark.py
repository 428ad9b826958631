"""A benchmark's table as text and as a page."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from dygraph.core.names import abbreviated
from dygraph.core.text import align, printable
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
    blank_axes,
    data_uri,
)
from dygraph.report.templates import fill

_HEADINGS = {
    "f1": "F1",
    "fdr": "FDR",
    "recall": "recall",
    "mcc": "MCC",
    "subset_f1": "subsets' F1",
    "auc": "AUC",
    "average_precision": "avg. precision",
    "brier": "Brier",
    "calibration_gap": "calibration",
    "seconds": "seconds",
}
_COLOURS = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, INK)
_MARKERS = "osD^v<>PX"


def mean_rows(table: pd.DataFrame, figures: list[str]) -> list[list[str]]:
    """A row for each method, over the cases that it answered. The headings come first."""
    rows = [["method", "cases", *(_HEADINGS[name] for name in figures)]]
    for method, runs in table.groupby("method", sort=False):
        answered = f"{runs['error'].isna().sum()} of {len(runs)}"
        rows.append(
            [printable(method), answered, *(_figure(runs[name].mean()) for name in figures)]
        )
    return rows


def case_rows(table: pd.DataFrame, figures: list[str]) -> list[list[str]]:
    rows = [["case", "method", "rows", "false", "missed", *(_HEADINGS[name] for name in figures)]]
    for run in table.to_dict("records"):
        counts = [
            "" if math.isnan(run[name]) else f"{run[name]:,.0f}" for name in ("rows", "fp", "fn")
        ]
        labels = [printable(run["case"]), printable(run["method"])]
        rows.append([*labels, *counts, *(_figure(run[name]) for name in figures)])
    return rows


def failures(table: pd.DataFrame) -> list[str]:
    failed = table[table["error"].notna()]
    return [printable(f"{run.method} on {run.case}: {run.error}") for run in failed.itertuples()]


def benchmark_text(table: pd.DataFrame) -> str:
    by_case = align(case_rows(table, ["f1", "fdr", "seconds"]), 2)
    means = align(mean_rows(table, ["f1", "fdr", "recall", "subset_f1", "auc", "seconds"]), 1)
    return "\n\n".join([by_case, means, *failures(table)])


def render_benchmark(table: pd.DataFrame, calibrations: Mapping[str, list[pd.DataFrame]]) -> bytes:
    """`calibrations` has each case's bins, for the methods that give probabilities."""
    figures = [name for name in _HEADINGS if table[name].notna().any()]
    methods = list(dict.fromkeys(table["method"]))
    plots = {
        "F1 by the number of rows. A line joins the means of a method.": _by_rows(table, methods),
        "F1 by time. A large mark is the mean of a method.": _by_time(table, methods),
    }
    if calibrations:
        plots["How often pairs of each probability are edges."] = _calibration(
            calibrations, methods
        )
    page = fill(
        "benchmark.html",
        title="Graphs against the truth",
        means=mean_rows(table, figures),
        runs=case_rows(table, figures),
        failures=failures(table),
        plots={caption: data_uri(ax) for caption, ax in plots.items()},
    )
    return page.encode()


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.3f}"


def _styles(methods: list[str]) -> dict[str, dict[str, Any]]:
    marks = zip(methods, cycle(_COLOURS), cycle(_MARKERS))
    return {method: {"color": colour, "marker": marker} for method, colour, marker in marks}


def _by_rows(table: pd.DataFrame, methods: list[str]) -> Axes:
    ax = _axes("rows", "F1")
    for method, style in _styles(methods).items():
        runs = table[table["method"] == method].dropna(subset="f1")
        means = runs.groupby("rows")["f1"].mean()
        ax.plot(runs["rows"], runs["f1"], linestyle="", markersize=3, alpha=0.4, **style)
        ax.plot(means.index, means, markersize=5, linewidth=1.3, **style)
    return _finished(ax, methods, methods, logarithmic=True)


def _by_time(table: pd.DataFrame, methods: list[str]) -> Axes:
    ax = _axes("seconds", "F1")
    for method, style in _styles(methods).items():
        runs = table[table["method"] == method].dropna(subset="f1")
        ax.plot(runs["seconds"], runs["f1"], linestyle="", markersize=3, alpha=0.4, **style)
        ax.plot(runs["seconds"].mean(), runs["f1"].mean(), linestyle="", markersize=9, **style)
    return _finished(ax, methods, methods, logarithmic=True)


def _calibration(calibrations: Mapping[str, list[pd.DataFrame]], methods: list[str]) -> Axes:
    ax = _axes("probability", "share that are edges")
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    for method, by_case in calibrations.items():
        bins = pd.concat(by_case)
        totals = (
            bins[["probability", "frequency"]].mul(bins["pairs"], axis=0).groupby(level=0).sum()
        )
        means = totals.div(bins["pairs"].groupby(level=0).sum(), axis=0)
        style = _styles(methods)[method]
        ax.plot(means["probability"], means["frequency"], markersize=4, linewidth=1.3, **style)
    return _finished(ax, methods, list(calibrations), logarithmic=False)


def _axes(across: str, up: str) -> Axes:
    ax = axes_for(blank_axes(), 5.2, 4.2)
    ax.set(xlabel=across, ylabel=up, ylim=(-0.03, 1.03))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _finished(ax: Axes, methods: list[str], drawn: list[str], *, logarithmic: bool) -> Axes:
    if logarithmic and np.isfinite(ax.dataLim.x0) and ax.dataLim.x0 > 0:
        ax.set_xscale("log")
        wide = ax.dataLim.x1 > 300 * ax.dataLim.x0
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 2, 5)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    handles = [ax.plot([], [], linestyle="", **_styles(methods)[method])[0] for method in drawn]
    labels = abbreviated(drawn, 22)
    legend = ax.legend(
        handles,
        ["x"] * len(drawn),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **as_text(8, labels))  # here, as legends drop names that start with _
    return ax
