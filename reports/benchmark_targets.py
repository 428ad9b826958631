"""The speed targets, each as a ratio of two times from this one run. Run it on an idle machine.

DATA holds real/ and populations/. Each of dygraph's times is that of a fresh process, from the
file to the graph, on one thread unless stated. With --release, another checkout is timed in turn.
The peers need the `peers` extra.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from benchmark_speed import OLDER_SETS, as_plain_files, data_sets, graphical_lasso, pyagrum
from common import fastest, print_as_measured
from threadpoolctl import threadpool_limits

import dygraph
from dygraph.scoring.suites.respondents import draw

HERE = Path(__file__).resolve().parent
HEAD = ["work", "seconds", "MiB", "beside", "seconds", "ratio", "target", "the release's ratio"]
RESAMPLES = 8
REFUSED_BY_RELEASE = "hivtest1"  # of the General Social Survey: a pair's table was too large
TOY_ROWS = 150
TOY_COLUMNS = 14


class Cost(NamedTuple):
    seconds: float
    mebibytes: float = 0.0


def total(costs: Iterable[Cost]) -> Cost:
    seconds, mebibytes = zip(*costs, strict=True)
    return Cost(sum(seconds), max(mebibytes))


@dataclass(frozen=True)
class Checkout:
    folder: Path
    repeats: int

    def python(self, *arguments: str, **environment: str) -> str:
        """What a process prints that imports dygraph from this checkout."""
        child_environment = os.environ | {"PYTHONPATH": str(self.folder)} | environment
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=self.folder, env=child_environment, text=True)

    def learn(self, path: Path, *, once: bool = False, n_jobs: int = 1, **options: object) -> Cost:
        given = json.dumps({"n_jobs": n_jobs, **options})
        repeats = 1 if once else self.repeats
        printed = self.python(str(HERE / "timed_run.py"), str(path), given, str(repeats))
        return Cost(*map(float, printed.split()))


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    ours: Checkout
    release: Checkout | None
    toy: bool

    def real(self, name: str) -> Path:
        """A real data set, or a corner of it."""
        path = self.data / "real" / name
        if not self.toy:
            return path
        if ".dta" in name:
            frame = pd.read_stata(path, convert_categoricals=False)
        else:
            frame = pd.read_csv(path)
        return self.written(name.split(".")[0], frame.iloc[:TOY_ROWS, :TOY_COLUMNS])

    def populations(self) -> list[Path]:
        """A thousand rows of each."""
        paths = data_sets(self.data / "populations")
        rows = TOY_ROWS if self.toy else 1000
        return [
            self.written(path.name.split(".")[0], pd.read_csv(path).sample(rows, random_state=0))
            for path in (paths[-1:] if self.toy else paths)
        ]

    def written(self, name: str, frame: pd.DataFrame) -> Path:
        path = self.scratch / f"{name}.csv"
        frame.to_csv(path, index=False)
        return path

    def on_each(
        self, work: str, beside: str, target: str, measure: Callable[[Checkout], tuple[Cost, Cost]]
    ) -> list[str]:
        """A row whose ratio every checkout has for itself."""
        row = line(work, beside, target, *measure(self.ours))
        if self.release is not None:
            cost, other = measure(self.release)
            row[-1] = f"{cost.seconds / other.seconds:.2f}"
        return row

    def against_release(
        self, work: str, target: str, measure: Callable[[Checkout], Cost]
    ) -> list[str]:
        cost = measure(self.ours)
        other = None if self.release is None else measure(self.release)
        beside = "the release"
        if other is not None and other.mebibytes:
            beside += f", in {other.mebibytes:,.0f} MiB"
        return line(work, beside, target, cost, other)


def line(work: str, beside: str, target: str, cost: Cost, other: Cost | None) -> list[str]:
    memory = f"{cost.mebibytes:,.0f}" if cost.mebibytes else ""
    compared = ["not run", ""]
    if other is not None:
        compared = [f"{other.seconds:.2f}", f"{cost.seconds / other.seconds:.2f}"]
    return [work, f"{cost.seconds:.2f}", memory, beside, *compared, target, ""]


def raw(bench: Bench) -> Iterator[list[str]]:
    path = bench.real("rse_raw.csv.gz")

    def measure(checkout: Checkout) -> tuple[Cost, Cost]:
        return checkout.learn(path), checkout.learn(path, exclude=["age", "country"])

    yield bench.on_each("rse_raw", "without age and country", "2", measure)


def gss(bench: Bench) -> Iterator[list[str]]:
    path = bench.real("gss2008.dta.gz")

    def measure(checkout: Checkout) -> Cost:
        whole = checkout is bench.ours or bench.toy
        exclude = [] if whole else [REFUSED_BY_RELEASE]
        return checkout.learn(path, once=True, n_jobs=2, exclude=exclude)

    yield bench.against_release("gss2008, two threads", "0.33, and 1,024 MiB", measure)


def populations(bench: Bench) -> Iterator[list[str]]:
    paths = bench.populations()

    def measure(checkout: Checkout) -> tuple[Cost, Cost]:
        lassos = (fastest(partial(graphical_lasso, path), checkout.repeats) for path in paths)
        return total(map(checkout.learn, paths)), Cost(sum(seconds for seconds, _ in lassos))

    yield bench.on_each("1,000 rows of each population", "`GraphicalLassoCV`", "0.25", measure)


def older(bench: Bench) -> Iterator[list[str]]:
    def measure(checkout: Checkout) -> tuple[Cost, Cost]:
        ours = []
        theirs = []
        for name in OLDER_SETS[:1] if bench.toy else OLDER_SETS:
            plain, filled = as_plain_files(bench.real(f"{name}.csv.gz"), bench.scratch)
            climb = partial(pyagrum, filled, "useGreedyHillClimbing")
            ours.append(checkout.learn(plain))
            theirs.append(Cost(fastest(climb, checkout.repeats)[0]))
        return total(ours), total(theirs)

    yield bench.on_each(", ".join(OLDER_SETS), "pyAgrum's hill climbing", "0.5", measure)


def bootstrap(bench: Bench) -> Iterator[list[str]]:
    paths = bench.populations()

    def measure(checkout: Checkout) -> tuple[Cost, Cost]:
        plain = total(map(checkout.learn, paths))
        resampled = total(checkout.learn(path, once=True, bootstrap=RESAMPLES) for path in paths)
        return Cost((resampled.seconds - plain.seconds) / RESAMPLES, resampled.mebibytes), plain

    yield bench.on_each("a resample of 1,000 rows of each population", "a run", "0.5", measure)


def threads(bench: Bench) -> Iterator[list[str]]:
    path = bench.real("plants.csv.gz")

    def measure(checkout: Checkout) -> tuple[Cost, Cost]:
        return checkout.learn(path), checkout.learn(path, n_jobs=2)

    yield bench.on_each("plants, one thread", "two threads", "at least 1.6", measure)


def wide(bench: Bench) -> Iterator[list[str]]:
    size = 40 if bench.toy else 5000
    path = bench.written("wide", dygraph.simulate(size, size, sweeps=50, random_state=0).data)
    yield bench.against_release(
        f"{size:,} binary variables by {size:,} rows, two threads",
        "0.5, and 2,048 MiB",
        lambda checkout: checkout.learn(path, once=True, n_jobs=2),
    )


def clusters(bench: Bench) -> Iterator[list[str]]:
    """Ignored clusters give false edges, which take time; so a sound sample is timed as well."""
    rows = 2 * TOY_ROWS if bench.toy else 3000
    sound = draw("gaps", rows=rows).control
    frames = {
        "in schools of 50": draw("schools", rows=rows).data.rename(columns={"school": "unit"}),
        "in diaries of 14": draw("diary", rows=rows).data.rename(columns={"person": "unit"}),
        "in arbitrary threes": sound.assign(unit=sound.index // 3),
    }
    for name, frame in frames.items():
        path = bench.written("clustered", frame)
        clustered = bench.ours.learn(path, clusters="unit")
        plain = bench.ours.learn(path, exclude=["unit"])
        yield line(f"{rows:,} rows {name}", "without `clusters`", "1.5", clustered, plain)


def first_run(bench: Bench) -> Iterator[list[str]]:
    def measure(checkout: Checkout) -> Cost:
        arguments = ["--help"] if bench.toy else ["learn", "rochdale"]
        empty = tempfile.mkdtemp(dir=bench.scratch)
        work = partial(checkout.python, "-m", "dygraph", *arguments, NUMBA_CACHE_DIR=empty)
        return Cost(fastest(work, 1)[0])

    yield bench.against_release("the first run after installing", "1", measure)


def main() -> None:
    works = (raw, gss, populations, older, bootstrap, threads, wide, clusters, first_run)
    parts = {part.__name__: part for part in works}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="another checkout")
    parser.add_argument("--repeats", type=int, default=3, help="of the short runs")
    parser.add_argument("--toy", action="store_true", help="tiny data, to try the script itself")
    arguments = parser.parse_args()
    release = None
    if arguments.release is not None:
        if not (arguments.release / "dygraph" / "__init__.py").exists():
            parser.error(f"{arguments.release} is no checkout of dygraph")
        release = Checkout(arguments.release.resolve(), arguments.repeats)
    ours = Checkout(HERE.parent, arguments.repeats)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        bench = Bench(arguments.data.resolve(), Path(scratch), ours, release, arguments.toy)
        print_as_measured(HEAD, (row for name in arguments.only for row in parts[name](bench)))


if __name__ == "__main__":
    main()
