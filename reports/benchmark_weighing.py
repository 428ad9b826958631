"""Edge recovery and calibration on folders of cases, false edges on noise, and coverage."""

from __future__ import annotations

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import Floats, markdown

import dygraph
from dygraph.cli.benchmark import find_cases


def shuffled(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each column's labels change places, so that their order says nothing."""

    def relabelled(column: pd.Series) -> pd.Series:
        levels = column.unique()
        return column.map(dict(zip(levels, rng.permutation(levels), strict=True)))

    return frame.apply(relabelled)


def calibration_error(probability: Floats, truth: Floats) -> float:
    """The mean gap between probability and frequency over ten bins, weighted by their pairs."""
    bins = np.minimum(probability * 10, 9).astype(int)
    return float(np.abs(np.bincount(bins, probability - truth)).sum() / len(truth))


def recovery(folder: Path) -> list[str]:
    rng = np.random.default_rng(0)
    records = []
    pooled = []
    for data, path in find_cases(folder).values():
        frame = pd.read_csv(data)
        edges = set(map(frozenset, pd.read_csv(path).to_numpy()))
        result = dygraph.learn_graph(frame)
        assert result.pairs is not None
        ends = result.pairs[["source", "target"]].to_numpy()
        truth = np.array([frozenset(pair) in edges for pair in ends], float)
        probability = result.pairs["probability"].to_numpy()
        pooled.append([probability, truth])

        scores = dygraph.score_graph(result, path)
        stepwise = dygraph.learn_graph(frame, weigh=False)
        unordered = dygraph.learn_graph(shuffled(frame, rng))
        incomplete = dygraph.learn_graph(frame.mask(rng.random(frame.shape) < 0.05))
        controlled = dygraph.learn_graph(frame, fdr=0.05)
        records.append(
            [
                scores.f1,
                scores.fdr,
                *(
                    dygraph.score_graph(variant, path).f1
                    for variant in (stepwise, unordered, incomplete)
                ),
                dygraph.score_graph(controlled, path).fdr,
                np.mean((probability - truth) ** 2),
                calibration_error(probability, truth),
            ]
        )
    figures = [*np.nanmean(records, axis=0), calibration_error(*np.hstack(pooled))]
    return [folder.name, *(f"{figure:.3f}" for figure in figures)]


def false_edges(levels: int, rows: int, rng: np.random.Generator) -> list[str]:
    """Among 30 independent variables."""
    noise = (rng.integers(levels, size=(rows, 30)) for _ in range(50))
    found = [len(dygraph.learn_graph(codes).edges) for codes in noise]
    return [str(levels), f"{rows:,}", f"{np.mean(found):.2f}", str(max(found))]


def coverage(levels: int, rows: int, strength: float, ordered: bool = True) -> list[str]:
    """The truth is the size in 100 times as many rows of the same model.

    Edges count if their probability is over 0.95. Without an order, the size is their strength.
    """
    size = "association" if ordered else "strength"
    learn = partial(dygraph.learn_graph, ordered="auto" if ordered else False)
    tables = []
    for seed in range(3):
        frame = dygraph.simulate(
            12,
            100 * rows,
            levels=levels,
            ordered=ordered,
            strength=strength,
            sweeps=40,
            random_state=seed,
        ).data
        truth = learn(frame).graph
        for start in range(0, 30 * rows, rows):
            result = learn(frame[start : start + rows])
            table = result.pairs if ordered else result._evidence
            assert table is not None
            pairs = zip(table["source"], table["target"], strict=True)
            values = [truth.get_edge_data(*pair, {}).get(size, 0.0) for pair in pairs]
            tables.append(table.assign(truth=values).dropna(subset=size))
    pooled = pd.concat(tables)
    covered = pooled["truth"].between(pooled[f"{size}_low"], pooled[f"{size}_high"])
    sure = pooled["probability"] > 0.95
    design = [f"{levels}" if ordered else f"{levels}, unordered", f"{rows:,}", str(strength)]
    of_pairs = f"{covered.mean():.3f}" if ordered else ""
    return [*design, f"{sure.sum():,}", f"{covered[sure].mean():.3f}", of_pairs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    variants = ["F1, not weighed", "F1, shuffled", "F1, 5% missing", "FDR at 0.05"]
    head = ["cases", "F1", "FDR", *variants, "Brier", "gap", "pooled gap"]
    print(markdown(head, map(recovery, arguments.folders)))

    rng = np.random.default_rng(0)
    noise = [false_edges(levels, rows, rng) for levels in (2, 6) for rows in (200, 2000)]
    print(markdown(["levels", "rows", "false edges, mean of 50", "most"], noise))

    designs = ((500, 1.2), (2000, 0.6), (1000, 2.5))  # rows and strength
    covered = [coverage(levels, *design) for levels in (2, 5) for design in designs]
    covered += [coverage(4, *design, ordered=False) for design in designs]
    print(markdown(["levels", "rows", "strength", "edges", "covered", "pairs covered"], covered))


if __name__ == "__main__":
    main()
