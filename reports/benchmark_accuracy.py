"""The tables of docs/accuracy.md, from the seeded suites."""

from __future__ import annotations

import argparse

import pandas as pd
from common import markdown

import dygraph
from dygraph.scoring.peers import installed_peers

COMPARED = ["questionnaires", "fields", "networks", "hubs"]
OF_PROBABILITIES = ["auc", "average_precision", "brier", "calibration_gap"]
OURS = {"dygraph": {}, "fdr=0.05": {"fdr": 0.05}, "stepwise": "stepwise", "paper": "paper"}


def recovery(runs: pd.DataFrame) -> str:
    """F1 / FDR of each method on each suite."""
    rows = []
    for method, of_method in runs.groupby("method", sort=False):
        means = of_method.groupby("suite")[["f1", "fdr"]].mean().loc[COMPARED]
        rows.append([method, *(f"{f1:.3f} / {fdr:.3f}" for f1, fdr in means.to_numpy())])
    return markdown(["method", *COMPARED], rows)


def losses(runs: pd.DataFrame) -> str:
    """The cases on which another tool has the higher F1."""
    rows = []
    for case, of_case in runs.groupby("case", sort=False):
        f1 = of_case.set_index("method")["f1"]
        peers = f1.drop(list(OURS)).dropna()
        if peers.max() > f1["dygraph"]:
            rows.append([case, f"{f1['dygraph']:.3f}", peers.idxmax(), f"{peers.max():.3f}"])
    return markdown(["case", "dygraph", "best peer", "its F1"], rows)


def probabilities(runs: pd.DataFrame) -> str:
    means = runs[runs["method"] == "dygraph"].groupby("suite")[OF_PROBABILITIES].mean()
    rows = [[suite, *(f"{value:.3f}" for value in means.loc[suite])] for suite in COMPARED]
    return markdown(["suite", *OF_PROBABILITIES], rows)


def flawed_samples(seeds: range, n_jobs: int) -> str:
    draws = [
        dygraph.run_benchmark("respondents", ["dygraph"], random_state=seed, n_jobs=n_jobs)
        for seed in seeds
    ]
    means = pd.concat(draws).groupby("case", sort=False)[["fp", "f1"]].mean()
    rows = []
    for kind in (case for case in means.index if "_" not in case):
        false_edges = means.at[f"{kind}_null", "fp"]
        f1 = means.loc[[kind, f"{kind}_control"], "f1"]
        rows.append([kind, f"{false_edges:.1f}", *(f"{value:.3f}" for value in f1)])
    return markdown(["case", "false edges on null data", "F1", "F1 of a sound sample"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    methods = OURS | {peer: peer for peer in installed_peers()}
    options = {"random_state": arguments.seed, "n_jobs": arguments.jobs}
    by_suite = [
        dygraph.run_benchmark(suite, methods, **options).assign(suite=suite) for suite in COMPARED
    ]
    runs = pd.concat(by_suite)
    print(recovery(runs), losses(runs), probabilities(runs), sep="\n", flush=True)
    print(flawed_samples(range(arguments.seed, arguments.seed + 3), arguments.jobs))


if __name__ == "__main__":
    main()
