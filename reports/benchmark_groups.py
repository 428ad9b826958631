"""How often `compare_groups` finds a real difference, and how many false ones it reports."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import markdown

import dygraph
from dygraph.cli.benchmark import find_cases
from dygraph.model.gibbs import draw_rows
from dygraph.model.network import Network


class Design(NamedTuple):
    levels: int
    sizes: tuple[int, int]  # of the groups
    change: float  # in the log odds ratio of the second group's first edge
    shift: float  # the standard deviation of the changes in its main effects


def two_groups(seed: int, design: Design) -> tuple[pd.DataFrame, set[str]]:
    """Twenty variables, and the ends of the edge that may differ."""
    levels = design.levels
    simulation = dygraph.simulate(
        20, 1, levels=levels, ordered=True, strength=0.8, random_state=seed
    )
    rng = np.random.default_rng(seed)
    names = list(simulation.graph)
    first = {tuple(map(names.index, term)): table for term, table in simulation.terms.items()}
    second = {}
    for term, table in first.items():
        noise = rng.normal(0, design.shift, table.shape)
        second[term] = table + noise if len(term) == 1 else table
    edge = next(term for term in first if len(term) == 2)
    trend = np.arange(levels) - (levels - 1) / 2
    second[edge] = second[edge] + np.outer(trend, trend) / trend.var() * design.change / 4
    parts = []
    for group, terms in enumerate((first, second)):
        codes = draw_rows(Network((levels,) * 20, terms), design.sizes[group], 60, rng)
        parts.append(pd.DataFrame(codes.T, columns=names).assign(group=group))
    return pd.concat(parts), {names[at] for at in edge}


def simulated(name: str, repeats: int, design: Design) -> list[str]:
    found = []
    false = []
    covered = []
    for seed in range(repeats):
        frame, edge = two_groups(seed, design)
        table = dygraph.compare_groups(frame, "group").differences
        changed = table["source"].isin(edge) & table["target"].isin(edge)
        row = table[changed].iloc[0]
        unchanged = table[~changed] if design.change else table
        found.append(row["probability"] > 0.5)
        false.append((unchanged["probability"] > 0.5).sum())
        covered.append(row["difference_low"] <= design.change <= row["difference_high"])
    power = f"{np.mean(found):.2f}" if design.change else ""
    return [name, power, f"{np.mean(false):.2f}", f"{np.mean(covered):.2f}"]


def random_halves(surveys: Path) -> list[str]:
    rng = np.random.default_rng(0)
    false = []
    for path, _ in find_cases(surveys).values():
        frame = pd.read_csv(path)
        for _repeat in range(2):
            halves = frame.assign(half=rng.permutation(len(frame)) % 2)
            table = dygraph.compare_groups(halves, "half").differences
            false.append((table["probability"] > 0.5).sum())
    return ["random halves of the survey cases", "", f"{np.mean(false):.2f}", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", type=Path)
    parser.add_argument("--repeats", type=int, default=40)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    designs = {
        "binary, one log odds ratio 0.9 higher": Design(2, (2000, 2000), 0.9, 0),
        "binary, other margins": Design(2, (2000, 2000), 0, 0.5),
        "five-point, other margins": Design(5, (1000, 1000), 0, 0.5),
        "five-point, 3,000 against 150 rows": Design(5, (3000, 150), 0, 0),
    }
    rows = [simulated(name, arguments.repeats, design) for name, design in designs.items()]
    rows.append(random_halves(arguments.surveys))
    print(markdown(["groups", "found", "false differences", "interval covers"], rows))


if __name__ == "__main__":
    main()
