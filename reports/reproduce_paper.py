"""Recompute the tables and figures of Johndrow and Bhattacharya, beside the printed values.

Writes paper.md and two figures. The default takes about two minutes; --full takes the paper's
million Monte Carlo draws, about four hours and 2.5 GiB.
"""

from __future__ import annotations

import argparse
from itertools import product
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pandas as pd
from common import Floats, markdown
from matplotlib.figure import Figure
from paper.simulations import (
    PARAMETRIZATIONS,
    SAMPLE_SIZES,
    exact_draws,
    ks_statistics,
    simulate,
    timings,
)

import dygraph
from dygraph.scoring.scores import Scores

HERE = Path(__file__).parent
ROWS = list(product(SAMPLE_SIZES, PARAMETRIZATIONS))
DRAWS = (10**3, 10**4, 10**5, 10**6)

# The paper's Tables 1 to 5. Rows follow ROWS; columns are Laplace, any number of draws, and oN.
PRINTED = {
    "error": [
        (1.08, 0.98, 0.98),
        (0.85, 0.81, 0.81),
        (0.84, 0.77, 0.77),
        (0.67, 0.61, 0.61),
        (0.40, 0.35, 0.35),
        (0.31, 0.27, 0.27),
    ],
    "coverage": [
        (0.95, 0.97, 0.96),
        (1.00, 0.96, 0.96),
        (0.98, 0.96, 0.96),
        (1.00, 0.94, 0.94),
        (1.00, 0.95, 0.95),
        (1.00, 0.95, 0.95),
    ],
}
PRINTED_LOSS = [
    (0.0982, 0.0328, 0.0093, 0.0032),
    (0.0923, 0.0290, 0.0086, 0.0029),
    (0.1045, 0.0330, 0.0103, 0.0035),
    (0.0882, 0.0277, 0.0087, 0.0029),
    (0.1231, 0.0397, 0.0118, 0.0040),
    (0.0861, 0.0280, 0.0084, 0.0027),
]
PRINTED_SECONDS = [(0.037, 32.652, 0.003), (0.031, 31.980, 0.003), (0.035, 32.338, 0.003)]
PRINTED_ROCHDALE = ["paper", 335, 7, 74, 4, "0.02", "0.89", "", "", ""]


def accuracy_table(means: pd.DataFrame, measure: str, sizes: tuple[int, ...]) -> str:
    methods = ["Laplace", *sizes, "oN"]
    lines = []
    for (rows, parametrization), (laplace, draws, optimal) in zip(
        ROWS, PRINTED[measure], strict=True
    ):
        ours = means.loc[("1", rows, parametrization), measure]
        sparse = means.loc[("1/d", rows, parametrization), measure]
        printed = [laplace, *[draws] * len(sizes), optimal]
        cells = [f"{ours.loc[m]:.2f} ({p:.2f})" for m, p in zip(methods, printed, strict=True)]
        lines.append(
            [
                f"{parametrization}, N = {rows:,}",
                *cells,
                f"{sparse['Laplace']:.2f}",
                f"{sparse['oN']:.2f}",
            ]
        )
    head = [
        "",
        "Laplace",
        *(f"{size:,} draws" for size in sizes),
        "oN",
        "Laplace, a = 1/d",
        "oN, a = 1/d",
    ]
    return markdown(head, lines)


def loss_table(means: pd.DataFrame, sizes: tuple[int, ...]) -> str:
    lines = []
    for (rows, parametrization), printed in zip(ROWS, PRINTED_LOSS, strict=True):
        losses = means.loc[("1", rows, parametrization), "loss"]
        ours = [f"{losses.loc[size]:.4f}" if size in sizes else "not run" for size in DRAWS]
        lines.append(
            [
                f"{parametrization}, N = {rows:,}",
                *(f"{o} ({p:.4f})" for o, p in zip(ours, printed, strict=True)),
            ]
        )
    return markdown(["", *(f"{size:,} draws" for size in DRAWS)], lines)


def time_table(draws: int, seed: int) -> str:
    lines = [
        [
            f"N = {rows:,}",
            *(f"{o:.4f} ({p})" for o, p in zip(timings(rows, draws, seed), printed, strict=True)),
        ]
        for rows, printed in zip(SAMPLE_SIZES, PRINTED_SECONDS, strict=True)
    ]
    return markdown(["", "Laplace", f"{draws:,} draws (1,000,000)", "oN"], lines)


def rochdale_scores(**options: Any) -> Scores:
    result = dygraph.learn_graph("rochdale", refine=False, **options)
    return dygraph.score_marginals(result, dygraph.datasets.load_rochdale_reference())


def rochdale_tables() -> dict[str, str]:
    runs: dict[str, dict[str, Any]] = {
        "defaults (prior 1)": {},
        "prior 1/2": {"prior": 0.5},
        "prior 1, whole path": {"full_path": True},
        "prior 1, first level as baseline": {"baseline": "first"},
    }
    lines = [PRINTED_ROCHDALE]
    for name, options in runs.items():
        score = rochdale_scores(**options)
        counts = (score.tp, score.fp, score.fn, score.tn)
        ratios = (score.fdr, score.f1, score.specificity, score.mcc, score.complete_f1)
        lines.append([name, *counts, *(f"{ratio:.3f}" for ratio in ratios)])
    alphas = (0.01, 0.05, 0.1, 0.25, 0.5)
    grid = []
    for prior in ("1/d", 0.25, 0.5, 1, 2):
        scores = [rochdale_scores(prior=prior, alpha=alpha) for alpha in alphas]
        grid.append([prior, *(f"{s.f1:.3f} / {s.fdr:.3f} / {s.mcc:.2f}" for s in scores)])
    head = ["", "TP", "FP", "FN", "TN", "FDR", "F1", "specificity", "MCC", "complete graph's F1"]
    return {
        "rochdale": markdown(head, lines),
        "grid": markdown(["prior", *(f"alpha = {alpha}" for alpha in alphas)], grid),
        "reference_edges": str(score.tp + score.fn),
    }


def histograms(statistics: dict[str, Floats], path: Path) -> str:
    """Draw them, and return them in words."""
    figure = Figure(figsize=(4.2 * len(statistics), 2.8), layout="constrained")
    bins = np.linspace(0, max(0.08, *(values.max() for values in statistics.values())), 41)
    for panel, (name, values) in enumerate(statistics.items(), 1):
        ax = figure.add_subplot(1, len(statistics), panel)
        ax.hist(values, bins=bins.tolist(), color="#0072B2")
        ax.axvline(0.07, color="#D55E00", linestyle="--", label="paper's largest\nin simulations")
        ax.set(title=name, xlabel="Kolmogorov-Smirnov statistic", ylabel="terms")
        ax.legend(frameon=False, fontsize=8, loc="upper center")
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
    rows = [
        [name, f"{np.median(v):.3f}", f"{np.mean(v < 0.02):.0%}", f"{v.max():.3f}"]
        for name, v in statistics.items()
    ]
    return markdown(["", "median", "below 0.02", "largest"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the paper's numbers of draws")
    parser.add_argument("--draws", type=int, default=10**5, help="for the timings and Rochdale")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--out", type=Path, default=HERE.parent / "docs", help="the folder to write in"
    )
    arguments = parser.parse_args()
    sizes = DRAWS if arguments.full else DRAWS[:2]
    single = 10**6 if arguments.full else arguments.draws
    flags = ["--full"] if arguments.full else []
    figures = arguments.out / "figures"
    figures.mkdir(parents=True, exist_ok=True)

    records = simulate(arguments.replicates, sizes, arguments.seed)
    groups = records.drop(columns="ks").groupby(
        ["a", "rows", "parametrization", "method"], sort=False
    )
    means = groups.mean().sort_index(level=[0, 1, 2], sort_remaining=False)
    errors = groups.sem()
    by_kind = {
        name: runs["ks"].dropna() for name, runs in records.groupby("parametrization", sort=False)
    }
    table = dygraph.contingency_table("rochdale")
    normal = dygraph.fit_posterior(table)
    rochdale = ks_statistics(
        exact_draws(table, "corner", single, arguments.seed), normal.mean, normal.sd
    )
    page = Template((HERE / "paper" / "template.md").read_text("utf-8")).substitute(
        rochdale_tables(),
        command=" ".join(["python reports/reproduce_paper.py", *flags]),
        seed=arguments.seed,
        replicates=arguments.replicates,
        standard_error=f"{errors.loc['1', 'error'].max():.2f}",
        error=accuracy_table(means, "error", sizes),
        coverage=accuracy_table(means, "coverage", sizes),
        loss=loss_table(means, sizes),
        time=time_table(single, arguments.seed),
        draws=f"{max(sizes):,}",
        noise=f"{0.83 / max(sizes) ** 0.5:.3f}",  # the median of Kolmogorov's distribution
        ks=histograms(by_kind, figures / "ks_simulations.png"),
        rochdale_draws=f"{single:,}",
        ks_rochdale=histograms({"Rochdale, corner": rochdale}, figures / "ks_rochdale.png"),
    )
    (arguments.out / "paper.md").write_text(page, "utf-8")
    print(page)


if __name__ == "__main__":
    main()
