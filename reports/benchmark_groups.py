"""How often `compare_groups` finds a real difference, and how many false ones it reports."""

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
from dygraph.model.gibbs import draw_rows
from dygraph.model.network import Network


def two_groups(seed: int, levels: int, sizes: tuple[int, int], change: float, shift: float) -> Any:
    """Twenty variables. The second group's first edge differs by `change` in the log odds ratio."""
    simulation = dygraph.simulate(
        20, 1, levels=levels, ordered=True, strength=0.8, random_state=seed
    )
    rng, names = np.random.default_rng(seed), list(simulation.graph)
    first = {tuple(map(names.index, term)): table for term, table in simulation.terms.items()}
    second = {
        term: own + rng.normal(0, shift, own.shape) * (len(term) == 1)
        for term, own in first.items()
    }
    edge, trend = (
        next(term for term in first if len(term) == 2),
        np.arange(levels) - (levels - 1) / 2,
    )
    second[edge] = second[edge] + np.outer(trend, trend) / trend.var() * change / 4
    parts = [
        pd.DataFrame(
            draw_rows(Network((levels,) * 20, terms), rows, 60, rng).T, columns=names
        ).assign(group=at)
        for at, (terms, rows) in enumerate(zip((first, second), sizes, strict=True))
    ]
    return pd.concat(parts), {names[at] for at in edge}


def simulated(name: str, repeats: int, *design: Any) -> list[str]:
    found, false, covered = [], [], []
    for seed in range(repeats):
        frame, edge = two_groups(seed, *design)
        table = dygraph.compare_groups(frame, "group").differences
        changed = table["source"].isin(edge) & table["target"].isin(edge)
        row = table[changed].iloc[0]
        found.append(row["probability"] > 0.5)
        covered.append(row["difference_low"] <= design[2] <= row["difference_high"])
        false.append((table["probability"] > 0.5).sum() - (found[-1] and design[2] > 0))
    return [
        name,
        f"{np.mean(found):.2f}" if design[2] else "",
        f"{np.mean(false):.2f}",
        f"{np.mean(covered):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", type=Path)
    parser.add_argument("--repeats", type=int, default=40)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    designs = {
        "binary, one log odds ratio 0.9 higher": (2, (2000, 2000), 0.9, 0),
        "binary, other margins": (2, (2000, 2000), 0, 0.5),
        "five-point, other margins": (5, (1000, 1000), 0, 0.5),
        "five-point, 3,000 against 150 rows": (5, (3000, 150), 0, 0),
    }
    rows = [simulated(name, arguments.repeats, *design) for name, design in designs.items()]
    rng, false = np.random.default_rng(0), []
    for path, _ in find_cases(arguments.surveys).values():
        frame = pd.read_csv(path)
        for _repeat in range(2):
            halves = frame.assign(half=rng.permutation(len(frame)) % 2)
            false.append(
                (dygraph.compare_groups(halves, "half").differences["probability"] > 0.5).sum()
            )
    rows.append(["random halves of the survey cases", "", f"{np.mean(false):.2f}", ""])
    print(markdown(["groups", "found", "false differences", "interval covers"], rows))


if __name__ == "__main__":
    main()
