"""False edges and recovery on samples that were spoiled by how the answers were gathered.

The samples are fresh draws from make_respondents.py, or the files of a folder in its layout.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from common import markdown
from make_respondents import Sample, add_shape_arguments, draw, options_for, shape_of

import dygraph

FDR = 0.05
HEAD = ["kind", "false edges on null data", "F1", "F1 of a sound sample", f"false at fdr={FDR}"]


class Figures(NamedTuple):
    false_on_null: float
    f1: float
    control_f1: float
    false_at_fdr: float  # a share of the edges found


def stored(folder: Path, kind: str, null: bool) -> Sample:
    """A kind with no control of its own gets an empty one."""
    name = f"{kind}_null" if null else kind
    control = folder / f"{kind}.control.csv.gz"
    return Sample(
        pd.read_csv(folder / f"{name}.csv.gz"),
        pd.read_csv(control) if control.exists() else pd.DataFrame(),
        nx.from_pandas_edgelist(pd.read_csv(folder / f"{name}.edges.csv")),
        options_for(kind.split("+")),
    )


def samples(kind: str, arguments: argparse.Namespace) -> Iterator[tuple[Sample, Sample]]:
    """Each sample with its null version."""
    if arguments.folder is not None:
        yield stored(arguments.folder, kind, False), stored(arguments.folder, kind, True)
        return
    shape = shape_of(arguments)
    for seed in range(arguments.seed, arguments.seed + arguments.draws):
        yield draw(kind, seed, null=False, **shape), draw(kind, seed, null=True, **shape)


def edge_counts(frame: pd.DataFrame, truth: nx.Graph, **options: Any) -> tuple[int, int]:
    """The true and the false edges that are found."""
    found = dygraph.learn_graph(frame, **options).graph.edges
    true = sum(truth.has_edge(*edge) for edge in found)
    return true, len(found) - true


def f1(frame: pd.DataFrame, truth: nx.Graph, **options: Any) -> float:
    if frame.empty:
        return np.nan
    true, false = edge_counts(frame, truth, **options)
    return 2 * true / max(true + false + truth.number_of_edges(), 1)


def measure(sample: Sample, null: Sample, unaided: bool, n_jobs: int) -> Figures:
    frame = sample.data
    null_frame = null.data
    options = sample.options
    if unaided:
        design = [name for name in options.values() if isinstance(name, str)]
        frame = frame.drop(columns=design)
        null_frame = null_frame.drop(columns=design)
        options = {}
    true, false = edge_counts(frame, sample.graph, fdr=FDR, n_jobs=n_jobs, **options)
    return Figures(
        false_on_null=edge_counts(null_frame, null.graph, n_jobs=n_jobs, **options)[1],
        f1=f1(frame, sample.graph, n_jobs=n_jobs, **options),
        control_f1=f1(sample.control, sample.graph, n_jobs=n_jobs),
        false_at_fdr=false / max(true + false, 1),
    )


def line(name: str, figures: Figures) -> list[str]:
    shares = ["" if np.isnan(share) else f"{share:.3f}" for share in figures[1:]]
    return [name, f"{figures.false_on_null:.1f}", *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, fresh draws")
    parser.add_argument("--draws", type=int, default=3, help="of each kind")
    parser.add_argument("--unaided", action="store_true", help="pass no clusters, nor screen")
    parser.add_argument("--jobs", type=int, default=1)
    add_shape_arguments(parser)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    means = {}
    for kind in arguments.kinds:
        measured = [
            measure(sample, null, arguments.unaided, arguments.jobs)
            for sample, null in samples(kind, arguments)
        ]
        means[kind] = Figures(*np.mean(measured, axis=0))
    means["mean"] = Figures(*pd.DataFrame(means.values()).mean())
    print(markdown(HEAD, (line(kind, figures) for kind, figures in means.items())))


if __name__ == "__main__":
    main()
