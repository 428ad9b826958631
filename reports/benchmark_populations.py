"""Sizes and intervals on real answers: learn from a few people, and compare with all the others.

Each CSV file in the folder is a large data set of complete rows of numeric codes. The truth is the
partial correlations of the codes in the rows that were not drawn. An optional peers.csv lists the
samples, as `population`, `rows` and `random_state`, with another tool's `ebicglasso_error`.
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown

import dygraph

NEGLIGIBLE = 0.05


def partial_correlations(frame: pd.DataFrame) -> pd.DataFrame:
    precision = np.linalg.inv(np.corrcoef(frame.to_numpy(float).T))
    roots = np.sqrt(np.diag(precision))
    return pd.DataFrame(-precision / np.outer(roots, roots), frame.columns, frame.columns)


def pairs_with_truth(result: dygraph.GraphResult, population: pd.DataFrame) -> pd.DataFrame:
    truth = partial_correlations(population)
    pairs = result.pairs
    assert pairs is not None
    ends = list(zip(pairs["source"], pairs["target"], strict=True))
    return pairs.assign(
        truth=[truth.at[pair] for pair in ends],
        joined=[result.graph.has_edge(*pair) for pair in ends],
    )


def on_a_sample(frame: pd.DataFrame, rows: int, seed: int, style: bool) -> dict[str, float]:
    """A pair without a sign counts as an estimate of 0, and as an interval that misses."""
    sample = frame.sample(rows, random_state=seed)
    result = dygraph.learn_graph(sample, style=style, n_jobs=1)
    pairs = pairs_with_truth(result, frame.drop(sample.index))
    true_size = pairs["truth"].abs()
    covered = pairs["truth"].between(pairs["association_low"], pairs["association_high"])
    absent = pairs["verdict"] == "absent"
    near_detectable = (true_size / result.info["detectable_size"]).between(0.85, 1.15)
    return {
        "error": np.sqrt(((pairs["association"].fillna(0) - pairs["truth"]) ** 2).mean()),
        "edges covered": covered[pairs["joined"]].mean(),
        "pairs covered": covered.mean(),
        "excess": (pairs["association"].abs() - true_size)[pairs["joined"]].mean(),
        "absent within bound": (true_size[absent] < result.info.get("absent_size", 0)).mean(),
        "detectable found": pairs["joined"][near_detectable].mean(),
        "not trends": (result.edges["form"] != "trend").mean(),
    }


def on_the_whole(frame: pd.DataFrame, style: bool) -> dict[str, float]:
    """Here the error is no sampling error, but the gap between the two definitions of a size."""
    result = dygraph.learn_graph(frame, negligible=NEGLIGIBLE, style=style, n_jobs=1)
    pairs = pairs_with_truth(result, frame)
    larger = pairs["truth"].abs() > NEGLIGIBLE
    joined = pairs["joined"]
    return {
        "edges": joined.sum(),
        "larger": larger.sum(),
        "F1": 2 * (joined & larger).sum() / (joined.sum() + larger.sum()),
        "gap": np.sqrt(((pairs["association"] - pairs["truth"]) ** 2).mean()),
    }


def planned_samples(folder: Path, names: list[str], rows: list[int], repeats: int) -> pd.DataFrame:
    """Seeds count up from the number of rows. The peers' errors join the samples that they had."""
    plan = [
        (name, size, size + repeat) for name in names for size in rows for repeat in range(repeats)
    ]
    samples = pd.DataFrame(plan, columns=["population", "rows", "random_state"])
    if not (folder / "peers.csv").exists():
        return samples
    peers = pd.read_csv(folder / "peers.csv").rename(columns={"ebicglasso_error": "EBICglasso"})
    return samples.merge(peers, how="left")


def show(table: pd.DataFrame) -> None:
    flat = table.reset_index()
    rows = [
        [f"{cell:.3f}".replace("nan", "") if isinstance(cell, float) else cell for cell in row]
        for row in flat.itertuples(index=False)
    ]
    print(markdown(list(flat.columns), rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, nargs="+", default=[300, 1000])
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--no-style", dest="style", action="store_false")
    parser.add_argument("--no-whole", dest="whole", action="store_false")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    paths = [path for path in sorted(arguments.folder.glob("*.csv*")) if path.name != "peers.csv"]
    if not paths:
        parser.error(f"{arguments.folder} holds no CSV files")
    frames = {path.name.split(".csv")[0]: pd.read_csv(path).dropna() for path in paths}

    samples = planned_samples(arguments.folder, list(frames), arguments.rows, arguments.repeats)
    figures = [
        on_a_sample(frames[sample.population], sample.rows, sample.random_state, arguments.style)
        for sample in samples.itertuples()
    ]
    table = samples.drop(columns="random_state").join(pd.DataFrame(figures))
    show(table.groupby(["population", "rows"]).mean())
    show(table.drop(columns="population").groupby("rows").mean())
    if arguments.whole:
        whole = {name: on_the_whole(frame, arguments.style) for name, frame in frames.items()}
        show(pd.DataFrame.from_dict(whole, orient="index").rename_axis("population"))


if __name__ == "__main__":
    main()
