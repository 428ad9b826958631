"""How time and memory grow with variables, rows and threads. Run it on an idle Unix machine.

Each measurement is a fresh process that compiles or loads the kernels on a small problem, then
times `learn_graph` from the CSV file. Memory is that process's peak resident size.
"""

from __future__ import annotations

import argparse
import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from common import fastest, peak_mebibytes, print_as_measured

import dygraph


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    subsets: int
    graph: nx.Graph


def _learn(path: Path, repeats: int, options: dict[str, Any]) -> Run:
    for search in ("exhaustive", "neighbours"):
        dygraph.learn_graph("rochdale", search=search)
    work = partial(dygraph.learn_graph, path, progress=False, **options)
    seconds, result = fastest(work, repeats)
    return Run(seconds, peak_mebibytes(), result.info["visited"], result.graph)


def measure(path: Path, repeats: int = 1, **options: Any) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_learn, path, repeats, options).result()


def row(name: str, run: Run, truth: nx.Graph | None, remark: str = "") -> list[str]:
    f1 = "" if truth is None else f"{dygraph.score_graph(run.graph, truth).f1:.3f}"
    return [name, f"{run.subsets:,}", f"{run.seconds:.2f}", f"{run.mebibytes:,.0f}", f1, remark]


def simulated(path: Path, graph: nx.Graph | int, rows: int, levels: int = 2) -> nx.Graph:
    simulation = dygraph.simulate(graph, rows, random_state=0, sweeps=50, levels=levels)
    simulation.data.to_csv(path, index=False)
    return simulation.graph


def lattices(path: Path) -> Iterator[list[str]]:
    runs = []
    for shape in ((10, 10), (25, 40)):
        lattice = nx.relabel_nodes(nx.grid_2d_graph(*shape), "x{0[0]}_{0[1]}".format)
        truth = simulated(path, lattice, 10_000)
        runs.append(measure(path, 2))
        remark = f"{runs[-1].seconds / runs[0].seconds:.1f} times the 10 x 10" if runs[1:] else ""
        yield row(f"{shape[0]} x {shape[1]} lattice, 10,000 rows", runs[-1], truth, remark)


def many_rows(path: Path) -> Iterator[list[str]]:
    """A chain in which each variable also depends on its second predecessor; rows rarely repeat."""
    names = [f"x{variable}" for variable in range(30)]
    truth = nx.Graph(
        (names[variable], names[variable - lag]) for lag in (1, 2) for variable in range(lag, 30)
    )
    rng = np.random.default_rng(0)
    runs = []
    for rows in (500_000, 5_000_000):
        columns = [np.zeros(rows, dtype=np.int8)] * 2
        for _ in names:
            logits = 0.8 * columns[-1] - 0.6 * columns[-2] - 0.1
            columns.append((rng.logistic(size=rows) < logits).astype(np.int8))
        pd.DataFrame(dict(zip(names, columns[2:], strict=True))).to_csv(path, index=False)
        runs.append(measure(path, 2))
        remark = f"{runs[-1].seconds / runs[0].seconds:.1f} times 500,000 rows" if runs[1:] else ""
        yield row(f"{rows:,} rows, 30 variables", runs[-1], truth, remark)


def threads(path: Path) -> Iterator[list[str]]:
    exhaustive = partial(measure, path, 2, search="exhaustive", refine=False)
    simulated(path, 50, 2000)
    small = exhaustive(n_jobs=2)
    yield row("exhaustive, 50 variables, 2 threads", small, None)
    simulated(path, 100, 2000)
    turns = [(exhaustive(n_jobs=1), exhaustive(n_jobs=2)) for _ in range(3)]  # machines drift
    one, two = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
    yield row("exhaustive, 100 variables, 1 thread", one, None)
    remark = f"{one.seconds / two.seconds:.2f} times faster; "
    remark += f"{two.mebibytes / small.mebibytes:.2f} times the memory of 50"
    yield row("exhaustive, 100 variables, 2 threads", two, None, remark)


def levels_and_k(path: Path) -> Iterator[list[str]]:
    for levels in (2, 3, 5, 7):
        truth = simulated(path, 30, 5000, levels=levels)
        yield row(f"30 variables of {levels} levels, 5,000 rows", measure(path, 2), truth)
    for k, variables in ((3, 200), (4, 70), (5, 36), (6, 24)):
        simulated(path, variables, 2000)
        run = measure(path, 2, k=k, search="exhaustive", refine=False, n_jobs=1)
        remark = f"{run.seconds / run.subsets * 1e6:.1f} µs a subset"
        yield row(f"exhaustive, {variables} variables, k = {k}, 1 thread", run, None, remark)


def main() -> None:
    parts = {part.__name__: part for part in (lattices, many_rows, threads, levels_and_k)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "data.csv")
        rows = (cells for name in arguments.only for cells in parts[name](path))
        print_as_measured(["data", "subsets", "seconds", "MiB", "F1", "ratio"], rows)


if __name__ == "__main__":
    main()
