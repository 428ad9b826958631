"""How often `compare_groups` finds a real difference, and how many false ones it reports."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from common import markdown

import dygraph
from dygraph.core.types import Floats
from dygraph.model.inference.gibbs import draw_rows
from dygraph.model.network import Network
from dygraph.scoring.suites.questionnaires import questionnaires

ITEMS = 20
NAMES = [f"x{variable}" for variable in range(ITEMS)]
HEAD = ["groups", "found", "false differences", "intervals cover", "structure", "strength"]


class Case(NamedTuple):
    frame: pd.DataFrame  # with a column "group", and "person" if that is the cluster
    changes: dict[frozenset[str], float]  # in the log odds ratio; NaN if its size is not known


def fields(
    seed: int,
    levels: int,
    sizes: tuple[int, int],
    change: float = 0.0,
    shift: float = 0.0,
    jitter: float = 0.0,
    factor: float = 1.0,
) -> Case:
    """Two Markov fields. The second's margins move by `shift`, its first edge by `change`, every
    pair by about `jitter`, and all its edges are `factor` times as strong."""
    simulation = dygraph.simulate(
        ITEMS, 1, levels=levels, ordered=True, strength=0.8, random_state=seed
    )
    rng = np.random.default_rng(seed)
    names = list(simulation.graph)
    first = {tuple(map(names.index, term)): table for term, table in simulation.terms.items()}
    second: dict[tuple[int, ...], Floats] = {
        term: coefficients + rng.normal(0, shift, coefficients.shape) * (len(term) == 1)
        for term, coefficients in first.items()
    }
    edges = [term for term in first if len(term) == 2]
    trend = np.arange(levels) - (levels - 1) / 2
    unit = np.outer(trend, trend) / trend.var() / 4  # a log odds ratio of 1
    changes = {edges[0]: change} if change else {}
    if jitter:
        changes = {pair: rng.normal(0, jitter) for pair in nx.complete_graph(ITEMS).edges}
    if factor != 1:
        changes = {
            edge: (factor - 1) * (first[edge] * unit).sum() / (unit**2).sum() for edge in edges
        }
    for pair, size in changes.items():
        second[pair] = second.get(pair, 0.0) + unit * size
    parts = [
        pd.DataFrame(draw_rows(Network((levels,) * ITEMS, terms), rows, 60, rng).T, columns=names)
        for terms, rows in ((first, sizes[0]), (second, sizes[1]))
    ]
    by_names = {
        frozenset(names[variable] for variable in pair): size for pair, size in changes.items()
    }
    return Case(_stacked(parts), by_names)


def ratings(
    seed: int, rows: int, change: float = 0.0, persistence: float = 0.0, style: float = 0.0
) -> Case:
    """A Gaussian ring cut into five points, twice. The second time, one partial correlation is
    higher by `change`, and people differ by `style` in how far they spread their answers.
    With `persistence`, the same people answer, and that is the median item's retest correlation."""
    rng = np.random.default_rng(seed)
    precision = np.eye(ITEMS) - 0.25 * nx.to_numpy_array(nx.cycle_graph(ITEMS))
    noise = rng.normal(size=(rows, ITEMS))
    kept = persistence * rng.uniform(0.8, 1.2, ITEMS)
    later_noise = kept * noise + np.sqrt(1 - kept**2) * rng.normal(size=noise.shape)
    before = _answers(noise, precision)
    precision[[0, 1], [1, 0]] -= change
    after = _answers(later_noise * np.exp(rng.normal(0, style, (rows, 1))), precision)
    parts = [wave.assign(person=range(rows)) if persistence else wave for wave in (before, after)]
    return Case(_stacked(parts), {frozenset(NAMES[:2]): np.nan} if change else {})


def _answers(noise: Floats, precision: Floats) -> pd.DataFrame:
    values, vectors = np.linalg.eigh(precision)
    latent = noise @ (vectors / np.sqrt(values)) @ vectors.T
    return pd.DataFrame(np.digitize(latent, [-1.3, -0.45, 0.45, 1.3]), columns=NAMES)


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part.assign(group=number) for number, part in enumerate(parts)])


def halves(frames: Iterable[pd.DataFrame]) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for frame in frames:
        yield Case(frame.assign(group=rng.permutation(len(frame)) % 2), {})


def figures(case: Case) -> list[float]:
    """Coverage is of the pairs that differ or, if none does, of all."""
    clusters = "person" if "person" in case.frame else None
    comparison = dygraph.compare_groups(case.frame, "group", clusters=clusters, n_jobs=1)
    table = comparison.differences
    pairs = [frozenset(ends) for ends in zip(table["source"], table["target"], strict=True)]
    truth = np.array([case.changes.get(pair, 0.0) for pair in pairs])
    changed = truth != 0
    reported = table["probability"].to_numpy() > 0.5
    covered = (table["difference_low"] <= truth) & (truth <= table["difference_high"])
    judged = table["difference"].notna() & ~np.isnan(truth) & (changed | ~changed.any())
    assert comparison.overall is not None
    return [
        reported[changed].mean() if changed.any() else np.nan,
        (reported & ~changed).sum(),
        covered[judged].mean(),
        *comparison.overall["probability"],
    ]


def row(name: str, cases: Iterable[Case]) -> list[str]:
    means = pd.DataFrame(map(figures, cases)).mean()
    return [name, *("" if np.isnan(mean) else f"{mean:.2f}" for mean in means)]


DESIGNS: dict[str, Callable[[int], Case]] = {
    "Binary, 2,000 rows each, one log odds ratio higher by 0.9": partial(
        fields, levels=2, sizes=(2000, 2000), change=0.9
    ),
    "The same, but every pair differs by about 0.15": partial(
        fields, levels=2, sizes=(2000, 2000), jitter=0.15
    ),
    "The same, but every edge is 1.3 times as strong": partial(
        fields, levels=2, sizes=(2000, 2000), factor=1.3
    ),
    "Binary, only the margins differ": partial(fields, levels=2, sizes=(2000, 2000), shift=0.5),
    "Five-point, only the margins differ": partial(fields, levels=5, sizes=(1000, 1000), shift=0.5),
    "Five-point, 3,000 rows against 150": partial(fields, levels=5, sizes=(3000, 150)),
    "Ratings, only response style differs": partial(ratings, rows=1500, style=0.45),
    "Ratings, 500 people twice, no change": partial(ratings, rows=500, persistence=0.8),
    "The same, one partial correlation higher by 0.2": partial(
        ratings, rows=500, persistence=0.8, change=0.2
    ),
    "That change, with other people the second time": partial(ratings, rows=500, change=0.2),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=40)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    rows = [row(name, map(design, range(arguments.repeats))) for name, design in DESIGNS.items()]
    frames = [case.data for case in questionnaires(0).values()]
    rows.append(row("Random halves of the questionnaires suite", halves(frames)))
    print(markdown(HEAD, rows))


if __name__ == "__main__":
    main()
