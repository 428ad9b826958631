"""Times beside other tools and an earlier release, as ratios from one run. Use an idle machine.

DATA holds real/, redrawn/ and populations/, each with files NAME.csv.gz; docs/performance.md says
what they are. Times run from the file to the graph, on one thread unless stated. The peers need the
`peers` extra, and pyAgrum gets missing values as a level.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import fastest, print_as_measured
from threadpoolctl import threadpool_limits

import dygraph
from dygraph.errors import require
from dygraph.scoring import peers

HERE = Path(__file__).resolve().parent
HEAD = ["work", "seconds", "beside", "its seconds", "ratio", "the release's ratio"]
REAL_SETS = ("nltcs", "dna", "plants", "jester", "nonvoters")

Row = list[str]


class Cost(NamedTuple):
    each: list[float]  # seconds, by file
    mebibytes: float

    @property
    def seconds(self) -> float:
        return sum(self.each)


@dataclass(frozen=True)
class Checkout:
    folder: Path
    repeats: int

    def python(self, *arguments: str, **environment: str) -> str:
        """What a fresh process prints that imports dygraph from this checkout."""
        settings = os.environ | {"PYTHONPATH": str(self.folder)} | environment
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=self.folder, env=settings, text=True)

    def learn(self, paths: Iterable[Path], n_jobs: int = 1, **options: object) -> Cost:
        given = json.dumps({"n_jobs": n_jobs, **options})
        script = str(HERE / "timed_run.py")
        printed = self.python(script, given, str(self.repeats), *map(str, paths))
        *each, mebibytes = map(float, printed.split())
        return Cost(each, mebibytes)


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    ours: Checkout
    release: Checkout

    def written(self, name: str, frame: pd.DataFrame) -> Path:
        path = self.scratch / f"{name.split('.')[0]}.csv"
        frame.to_csv(path, index=False)
        return path

    def beside_hill_climbing(self, work: str, sources: list[Path]) -> Row:
        frames = {path.name: pd.read_csv(path, dtype=str) for path in sources}
        paths = [self.written(name, frame) for name, frame in frames.items()]
        filled = [
            self.written(f"filled_{name}", frame.fillna("missing"))
            for name, frame in frames.items()
        ]
        theirs = sum(fastest(partial(hill_climbing, path), self.ours.repeats)[0] for path in filled)
        return self.beside_peer(work, paths, "pyAgrum's hill climbing", theirs)

    def beside_peer(self, work: str, paths: list[Path], peer: str, theirs: float) -> Row:
        ours = self.ours.learn(paths).seconds
        return row(work, ours, peer, theirs, self.release.learn(paths).seconds / theirs)

    def beside_release(self, work: str, path: Path) -> Row:
        ours = self.ours.learn([path], n_jobs=2)
        release = self.release.learn([path], n_jobs=2)
        work += f", on two threads, in {ours.mebibytes:,.0f} MiB"
        beside = f"the release, in {release.mebibytes:,.0f} MiB"
        return row(work, ours.seconds, beside, release.seconds)


def row(work: str, ours: float, beside: str, theirs: float, of_release: float | None = None) -> Row:
    earlier = "" if of_release is None else f"{of_release:.2f}"
    return [work, f"{ours:.1f}", beside, f"{theirs:.1f}", f"{ours / theirs:.2f}", earlier]


def hill_climbing(path: Path) -> None:
    gum = require("pyagrum", "peers", "this benchmark")
    gum.setNumberOfThreads(1)
    learner = gum.BNLearner(str(path))
    learner.setNumberOfThreads(1)
    learner.useGreedyHillClimbing()
    learner.learnDAG()


def redrawn(bench: Bench) -> Iterator[Row]:
    sources = sorted((bench.data / "redrawn").glob("*.csv.gz"))
    yield bench.beside_hill_climbing(f"{len(sources)} redrawn tables", sources)


def real(bench: Bench) -> Iterator[Row]:
    sources = [bench.data / "real" / f"{name}.csv.gz" for name in REAL_SETS]
    yield bench.beside_hill_climbing(", ".join(REAL_SETS), sources)


def populations(bench: Bench) -> Iterator[Row]:
    paths = [
        bench.written(path.name, pd.read_csv(path).sample(1000, random_state=0))
        for path in sorted((bench.data / "populations").glob("*.csv.gz"))
    ]
    lassos = (partial(peers.graphical_lasso, pd.read_csv(path)) for path in paths)
    theirs = sum(fastest(lasso, bench.ours.repeats)[0] for lasso in lassos)
    yield bench.beside_peer("1,000 rows of each population", paths, "`GraphicalLassoCV`", theirs)


def raw(bench: Bench) -> Iterator[Row]:
    paths = [bench.data / "real" / "rse_raw.csv.gz"]
    (whole, fewer), (of_release, fewer_of_release) = (
        (checkout.learn(paths).seconds, checkout.learn(paths, exclude=["age", "country"]).seconds)
        for checkout in (bench.ours, bench.release)
    )
    beside = "itself without age and country"
    yield row("rse_raw", whole, beside, fewer, of_release / fewer_of_release)


def gss(bench: Bench) -> Iterator[Row]:
    yield bench.beside_release("gss2008", bench.data / "real" / "gss2008.dta.gz")


def wide(bench: Bench) -> Iterator[Row]:
    path = bench.written("wide", dygraph.simulate(5000, 5000, sweeps=20, random_state=0).data)
    yield bench.beside_release("5,000 binary variables by 5,000 rows", path)


def threads(bench: Bench) -> Iterator[Row]:
    names = REAL_SETS[1:]
    paths = [bench.data / "real" / f"{name}.csv.gz" for name in names]
    on_one = bench.ours.learn(paths).each
    on_two = bench.ours.learn(paths, n_jobs=2).each
    for name, one, two in zip(names, on_one, on_two, strict=True):
        yield row(name, one, "itself on two threads", two)
    one, two = (fastest(partial(_arithmetic, count), 2)[0] for count in (1, 2))
    yield row("matrix products", one, "itself on two threads", two)


def _arithmetic(threads: int) -> None:
    """Work with no serial part, which shows the most that this machine's second core can give."""
    matrix = np.ones((300, 300))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: (matrix @ matrix).sum(), range(1000)))


def first_run(bench: Bench) -> Iterator[Row]:
    def seconds(checkout: Checkout, *flags: str) -> float:
        empty = tempfile.mkdtemp(dir=bench.scratch)
        command = ["-m", "dygraph", "learn", "rochdale", *flags]
        return fastest(partial(checkout.python, *command, NUMBA_CACHE_DIR=empty), 1)[0]

    release = seconds(bench.release)
    yield row("the first run after installing", seconds(bench.ours), "the release", release)
    paper = seconds(bench.ours, "--no-refine")
    yield row("the same with `--no-refine`", paper, "the release", release)


def main() -> None:
    works = (redrawn, real, populations, raw, gss, wide, threads, first_run)
    parts = {part.__name__: part for part in works}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("release", type=Path, metavar="RELEASE", help="a checkout of a release")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--repeats", type=int, default=1, help="of which the fastest counts")
    arguments = parser.parse_args()
    if not (arguments.release / "dygraph" / "__init__.py").exists():
        parser.error(f"{arguments.release} is no checkout of dygraph")
    ours = Checkout(HERE.parent, arguments.repeats)
    release = Checkout(arguments.release.resolve(), arguments.repeats)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        bench = Bench(arguments.data.resolve(), Path(scratch), ours, release)
        rows = (cells for name in arguments.only for cells in parts[name](bench))
        print_as_measured(HEAD, rows)


if __name__ == "__main__":
    main()
