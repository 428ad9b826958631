"""Edge recovery and calibration on folders of cases, false edges on noise, and coverage."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import markdown

import dygraph
from dygraph.cli.benchmark import find_cases


def shuffled(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    levels = {name: frame[name].unique() for name in frame}
    return frame.apply(
        lambda own: own.map(
            dict(zip(levels[own.name], rng.permutation(levels[own.name]), strict=True))
        )
    )


def calibration_gap(probability: Any, truth: Any) -> float:
    """The mean gap between probability and frequency over ten bins, weighted by their pairs."""
    bins = np.minimum(probability * 10, 9).astype(int)
    return float(np.abs(np.bincount(bins, probability - truth)).sum() / len(truth))


def recovery(folder: Path) -> list[str]:
    rng, records, pooled = np.random.default_rng(0), [], []
    for data, path in find_cases(folder).values():
        frame, edges = pd.read_csv(data), set(map(frozenset, pd.read_csv(path).to_numpy()))
        result = dygraph.learn_graph(frame)
        pairs, scores = result.pairs, dygraph.score_graph(result, path)
        assert pairs is not None
        truth = np.array(
            [frozenset(ends) in edges for ends in pairs[["source", "target"]].to_numpy()]
        )
        probability = pairs["probability"].to_numpy()
        pooled.append([probability, truth])
        records.append(
            [
                scores.f1,
                scores.fdr,
                dygraph.score_graph(dygraph.learn_graph(frame, weigh=False), path).f1,
                dygraph.score_graph(dygraph.learn_graph(shuffled(frame, rng)), path).f1,
                dygraph.score_graph(
                    dygraph.learn_graph(frame.mask(rng.random(frame.shape) < 0.05)), path
                ).f1,
                dygraph.score_graph(dygraph.learn_graph(frame, fdr=0.05), path).fdr,
                np.mean((probability - truth) ** 2),
                calibration_gap(probability, truth),
            ]
        )
    figures = [*np.nanmean(records, axis=0), calibration_gap(*np.hstack(pooled))]
    return [folder.name, *(f"{figure:.3f}" for figure in figures)]


def coverage(levels: int, rows: int, strength: float) -> list[str]:
    """The truth is the association in 100 times as many rows of the same model."""
    hits = []
    for seed in range(3):
        options: Any = {"levels": levels, "ordered": True, "strength": strength, "sweeps": 40}
        frame = dygraph.simulate(12, 100 * rows, random_state=seed, **options).data
        truth = dygraph.learn_graph(frame).graph
        for start in range(0, 30 * rows, rows):
            for a, b, own in dygraph.learn_graph(frame[start : start + rows]).graph.edges(
                data=True
            ):
                if own["probability"] > 0.95 and "association" in own:
                    value = truth.get_edge_data(a, b, {}).get("association", 0.0)
                    hits.append(own["association_low"] <= value <= own["association_high"])
    return [str(levels), f"{rows:,}", str(strength), f"{len(hits):,}", f"{np.mean(hits):.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    head = (
        "cases|F1|FDR|F1, not weighed|F1, shuffled|F1, 5% missing|FDR at 0.05|Brier|gap|pooled gap"
    )
    print(markdown(head.split("|"), map(recovery, parser.parse_args().folders)))
    rng, rows = np.random.default_rng(0), []
    for levels, size in ((2, 200), (2, 2000), (6, 200), (6, 2000)):
        found = [
            len(dygraph.learn_graph(rng.integers(levels, size=(size, 30))).edges) for _ in range(50)
        ]
        rows.append([levels, f"{size:,}", f"{np.mean(found):.2f}", max(found)])
    print(markdown(["levels", "rows", "false edges, mean of 50", "most"], rows))
    designs = (
        (2, 500, 1.2),
        (2, 2000, 0.6),
        (2, 1000, 2.5),
        (5, 500, 1.2),
        (5, 2000, 0.6),
        (5, 1000, 2.5),
    )
    print(
        markdown(
            ["levels", "rows", "strength", "intervals", "coverage"],
            (coverage(*own) for own in designs),
        )
    )


if __name__ == "__main__":
    main()
