"""The default run's time on real and survey-like data, as ratios to other tools.

Each pair of tools takes turns on the same plain CSV file, on one thread, and the least time counts.
pyAgrum gets missing values as a level. Needs the `peers` extra.
"""

from __future__ import annotations

import argparse
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from common import Floats, fastest, markdown, print_as_measured
from threadpoolctl import threadpool_limits

import dygraph
from dygraph.errors import require
from dygraph.io.files import read_file
from dygraph.scoring import peers

Work = Callable[[], object]
OLDER_SETS = ("nltcs", "dna", "plants", "jester", "nonvoters")


def in_turns(ours: Work, theirs: Work, turns: int = 3) -> Floats:
    return np.min([[fastest(work, 1)[0] for work in (ours, theirs)] for _ in range(turns)], axis=0)


def row(name: str, other: str, seconds: Floats) -> list[str]:
    return [name, f"{seconds[0]:.2f}", other, f"{seconds[1]:.2f}", f"{seconds[0] / seconds[1]:.2f}"]


def learn(data: Path | pd.DataFrame, n_jobs: int = 1, counts: str | None = None) -> Work:
    return partial(dygraph.learn_graph, data, n_jobs=n_jobs, progress=False, counts=counts)


def graphical_lasso(path: Path) -> None:
    peers.graphical_lasso(pd.read_csv(path))


def pyagrum(path: Path, method: str) -> None:
    gum = require("pyagrum", "peers", "this benchmark")
    gum.setNumberOfThreads(1)
    learner = gum.BNLearner(str(path))
    learner.setNumberOfThreads(1)
    getattr(learner, method)()
    learner.learnDAG()


def as_plain_files(path: Path, scratch: Path) -> tuple[Path, Path]:
    """The data as they are, and with missing values as a level."""
    frame = pd.read_csv(path, dtype=str)
    frame.to_csv(scratch / "ours.csv", index=False)
    frame.fillna("missing").to_csv(scratch / "theirs.csv", index=False)
    return scratch / "ours.csv", scratch / "theirs.csv"


def beside(path: Path, peer: Callable[[Path], object], scratch: Path) -> Floats:
    plain, filled = as_plain_files(path, scratch)
    return in_turns(learn(plain), partial(peer, filled))


def arithmetic(threads: int) -> None:
    """Work with no serial part, which shows the most that this machine's second core can give."""
    matrix = np.ones((300, 300))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: (matrix @ matrix).sum(), range(1000)))


def data_sets(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.csv.gz") if ".test." not in path.name)


def older_sets(folder: Path) -> list[Path]:
    """The real data that every peer can take."""
    return [folder / f"{name}.csv.gz" for name in OLDER_SETS]


def beside_peers(folders: argparse.Namespace, scratch: Path) -> Iterator[list[str]]:
    climb = partial(pyagrum, method="useGreedyHillClimbing")
    total = np.zeros(2)
    for path in older_sets(folders.real):
        seconds = beside(path, climb, scratch)
        total += seconds
        yield row(path.name.split(".")[0], "pyAgrum, greedy hill climbing", seconds)
    yield row("all real sets", "pyAgrum, greedy hill climbing", total)
    for folder, name, peer in (
        (folders.surveys, "`GraphicalLassoCV` on ranks", graphical_lasso),
        (folders.cases, "pyAgrum, MIIC", partial(pyagrum, method="useMIIC")),
    ):
        each = [beside(path, peer, scratch) for path in data_sets(folder)]
        yield row(folder.name, name, np.sum(each, axis=0))


def on_two_threads(real: Path) -> Iterator[list[str]]:
    for path in older_sets(real):
        frame = pd.read_csv(path)
        seconds = in_turns(learn(frame), learn(frame, n_jobs=2), turns=5)
        yield row(f"{path.name.split('.')[0]}, one thread", "two threads", seconds)
    seconds = in_turns(partial(arithmetic, 1), partial(arithmetic, 2), turns=5)
    yield row("matrix products, one thread", "two threads", seconds)


def on_many_rows(scratch: Path) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    few = pd.DataFrame(rng.integers(8, size=(200, 12))).add_prefix("x")
    heavy = learn(few.assign(n=100), counts="n")
    plain = learn(pd.DataFrame(rng.integers(8, size=(20_000, 12))))
    yield row("200 rows of 8 levels, each counted 100 times", "20,000 rows", in_turns(heavy, plain))
    codes = rng.integers(5, size=(2_000_000, 20))
    path = scratch / "long.csv"
    words = np.array(["Never", "Rarely", "Sometimes", "Often", "Always"], dtype=object)
    for name, values in (("codes", codes), ("words", words[codes])):
        pd.DataFrame(values).add_prefix("x").to_csv(path, index=False)
        seconds = in_turns(partial(read_file, dygraph.DataFile(path)), partial(pd.read_csv, path))
        yield row(f"reading 2,000,000 rows of 20 {name}", "`pandas.read_csv`", seconds)


def held_out(path: Path) -> list[str]:
    """The mean log pseudo-likelihood of a fifth of the rows, after learning from the rest."""
    frame = pd.read_csv(path)
    train = np.random.default_rng(0).random(len(frame)) < 0.8
    fits = (dygraph.GraphSelector(weigh=weigh).fit(frame[train]) for weigh in (True, False))
    return [path.name.split(".")[0], *(f"{fit.score(frame[~train]):.3f}" for fit in fits)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("real", "surveys", "cases"):
        parser.add_argument(name, type=Path, help="a folder of NAME.csv.gz")
    parser.add_argument("--held-out", action="store_true", help="prediction instead of time")
    folders = parser.parse_args()
    warnings.simplefilter("ignore")
    if folders.held_out:
        scores = map(held_out, older_sets(folders.real))
        print(markdown(["data", "default", "not weighed"], scores))
        return
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        rows = chain(
            beside_peers(folders, Path(scratch)),
            on_two_threads(folders.real),
            on_many_rows(Path(scratch)),
        )
        print_as_measured(["work", "seconds", "beside", "seconds", "ratio"], rows)


if __name__ == "__main__":
    main()
