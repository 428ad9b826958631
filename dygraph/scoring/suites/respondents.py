"""Made-up questionnaires with known graphs, spoiled by the way the answers were gathered.

The items are a Gaussian on a random graph, cut into a rating scale. Each kind spoils them in one
way, and kinds may be mixed ("schools+style"). NAME_null has no edges between items, and
NAME_control is a sound sample with about as much information.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtri

from dygraph.core.types import Flags, Floats
from dygraph.scoring.suites.case import Case, Cases

# Each kind's usual number of rows. Copies come on top of these.
ROWS = {
    "schools": 2500,  # pupils of one school are alike
    "diary": 2800,  # people answer on many days
    "design": 2700,  # two clusters in each stratum, and informative weights
    "copies": 800,  # rows were pasted in again
    "straight": 1500,  # some give one answer to every item
    "style": 1500,  # people differ in their use of the ends of the scale
    "rare": 300,  # two people use a level that no one else does
    "amounts": 4000,  # two hubs are continuous, and one of them is skewed
    "gaps": 4000,  # whether an item is answered depends on other answers
}


class Clustering(NamedTuple):
    column: str
    size: int  # rows in a cluster
    correlation: float  # intraclass, of every item


CLUSTERINGS = {
    "schools": Clustering("school", 50, 0.2),
    "diary": Clustering("person", 14, 0.5),
    "design": Clustering("psu", 45, 0.15),
}
OPTIONS: dict[str, dict[str, str | bool]] = {
    "schools": {"clusters": "school"},
    "diary": {"clusters": "person"},
    "design": {"clusters": "psu", "strata": "stratum", "weights": "weight"},
    "copies": {"screen": True},
    "straight": {"screen": True},
}
MEAN_DEGREE = 3.4
HUB_CORRELATION = 0.8
HUB_STEPS = ndtri((np.arange(8) + 0.5) / 8)  # the only values of a control's hubs


@dataclass(frozen=True)
class Sample:
    data: pd.DataFrame
    control: pd.DataFrame  # needs no options
    graph: nx.Graph
    options: dict[str, str | bool]  # for `learn_graph`, on `data`


def options_for(kinds: Sequence[str]) -> dict[str, str | bool]:
    return {name: value for kind in kinds for name, value in OPTIONS.get(kind, {}).items()}


def draw(
    kind: str,
    seed: int = 0,
    *,
    null: bool = False,
    rows: int | None = None,
    items: int = 20,
    points: int = 5,
    cluster_size: int | None = None,
) -> Sample:
    """One sample of a kind in `ROWS`, or of several joined by "+"."""
    kinds = kind.split("+")
    clusterings = [CLUSTERINGS[kind] for kind in kinds if kind in CLUSTERINGS]
    if not set(kinds) <= set(ROWS) or len(clusterings) > 1:
        raise ValueError(f"{kind!r}: join any of {list(ROWS)}, and only one of {list(CLUSTERINGS)}")
    rng = np.random.default_rng([seed, null, *(list(ROWS).index(kind) for kind in kinds)])
    rows = rows or max(ROWS[kind] for kind in kinds)
    hubs = 2 if "amounts" in kinds else 0
    precision = _precision(items, hubs, null, rng)
    root = _correlation_root(precision)
    cuts = _cuts(items, points, "rare" in kinds, rng)

    def normal(size: int) -> Floats:
        return rng.normal(size=(size, items)) @ root.T

    latent = normal(rows)
    design = pd.DataFrame(index=range(rows))
    sound = latent
    if clusterings:
        column, usual_size, correlation = clusterings[0]
        size = cluster_size or usual_size
        cluster = np.arange(rows) // size
        shared = normal(cluster.max() + 1)[cluster]
        design[column] = 101 + cluster
        if "design" in kinds:
            stratum = np.minimum(cluster // 2, (cluster.max() - 1) // 2)
            shared = np.sqrt(2 / 3) * shared + np.sqrt(1 / 3) * normal(stratum.max() + 1)[stratum]
            latent, weights = _selected(np.stack([normal(rows) for _ in range(30)]), rng)
            design = pd.DataFrame(
                {"stratum": stratum + 1, "psu": cluster - 2 * stratum + 1, "weight": weights}
            )
        latent = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * latent
        sound = normal(_effective_rows(design, size, correlation))

    spread = np.exp(rng.normal(0, 0.45, (rows, 1))) if "style" in kinds else 1.0
    answers = _answers(latent * spread, cuts)
    sound = _with_stepped_hubs(sound, root, hubs)
    control = _answers(sound, cuts)
    if "rare" in kinds:
        answers += 1
        control += 1
        answers[:2] = np.where(rng.random((2, items)) < 0.33, 1, answers[:2])
    if "straight" in kinds:
        careless = rng.choice(rows, round(0.04 * rows), replace=False)
        answers[careless] = rng.integers(1, points + 1, (len(careless), 1))
    if hubs:
        answers[:, :hubs] = _amounts(latent)
        control[:, :hubs] = np.searchsorted(HUB_STEPS, sound[:, :hubs]) + 1
    if "gaps" in kinds:
        missing = _missing_at_random(latent, rng)
        answers[missing] = np.nan
        control[missing[rng.permutation(rows)[: len(control)]]] = np.nan

    names = [f"q{variable + 1}" for variable in range(items)]
    data = pd.DataFrame(answers, columns=names).join(design)
    if "copies" in kinds:
        times = rng.choice([1, 2, 4], rows, p=[0.375, 0.55, 0.075])
        data = data.iloc[rng.permutation(np.repeat(np.arange(rows), times))]
    joined = (precision != 0) & ~np.eye(items, dtype=bool)
    return Sample(
        _whole_numbers(data.reset_index(drop=True)),
        _whole_numbers(pd.DataFrame(control, columns=names)),
        nx.from_numpy_array(joined, edge_attr=None, nodelist=names),
        options_for(kinds),
    )


def _precision(items: int, hubs: int, null: bool, rng: Generator) -> Floats:
    """A random graph's precision matrix. Each other item hangs from one of the hubs, if any."""
    size = items - hubs
    links = rng.uniform(0.12, 0.32, (size, size)) * rng.choice([-1, 1], (size, size), p=[0.4, 0.6])
    degree = 0 if null else MEAN_DEGREE / (2 if hubs else 1)
    family = np.arange(size) * max(hubs, 1) // size
    allowed = family[:, None] == family  # an edge across families would also join their hubs
    upper = np.triu(links * allowed * (rng.random((size, size)) < degree / allowed[0].sum()), 1)
    partial = upper + upper.T
    among_items = np.eye(size) - partial / max(1, np.linalg.eigvalsh(partial).max() / 0.85)
    if not hubs:
        return among_items
    # items = slopes @ hubs + noise, where the noise has the precision `among_items`
    slope = HUB_CORRELATION / np.sqrt(1 - HUB_CORRELATION**2)
    slopes = slope * np.eye(hubs)[family]
    coupling = among_items @ slopes
    return np.block([[np.eye(hubs) + slopes.T @ coupling, -coupling.T], [-coupling, among_items]])


def _correlation_root(precision: Floats) -> Floats:
    covariance = np.linalg.inv(precision)
    spread = np.sqrt(np.diag(covariance))
    return np.asarray(np.linalg.cholesky(covariance / np.outer(spread, spread)), float)


def _cuts(items: int, points: int, spare_lowest: bool, rng: Generator) -> Floats:
    """(items, cuts): a bell-shaped scale, shifted a little for each item."""
    used = max(points - 1, 2) if spare_lowest else points
    shares = np.sin(np.pi * (np.arange(used) + 0.5) / used)
    return ndtri(np.cumsum(shares)[:-1] / shares.sum()) + rng.uniform(-0.35, 0.35, (items, 1))


def _answers(latent: Floats, cuts: Floats) -> Floats:
    return 1.0 + (latent[:, :, None] > cuts).sum(axis=2)


def _selected(candidates: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """One of each row's candidates, more often if two items agree; and weights that undo that.

    `candidates` is (candidates, rows, items). Unweighted, the first two items would be joined.
    """
    probability = 0.1 + 0.9 * expit(2 * candidates[:, :, 0] * candidates[:, :, 1])
    chosen = (np.log(probability) + rng.gumbel(size=probability.shape)).argmax(axis=0)
    rows = np.arange(len(chosen))
    weights = 1000 * probability.mean(axis=0) / probability[chosen, rows]
    return candidates[chosen, rows], weights.round(1)


def _effective_rows(design: pd.DataFrame, size: int, correlation: float) -> int:
    """Kish's effective size, over the design effect 1 + (size - 1) icc² of a correlation."""
    weights = design["weight"].to_numpy() if "weight" in design else np.ones(len(design))
    return int(weights.sum() ** 2 / (weights**2).sum() / (1 + (size - 1) * correlation**2))


def _with_stepped_hubs(latent: Floats, root: Floats, hubs: int) -> Floats:
    """Each hub moves to the nearest of eight values, and its items with it: bins lose nothing."""
    nearest = np.abs(latent[:, :hubs, None] - HUB_STEPS).argmin(axis=2)
    moved = latent + (HUB_STEPS[nearest] - latent[:, :hubs]) @ root[:, :hubs].T
    moved[:, :hubs] = HUB_STEPS[nearest]
    return moved


def _amounts(latent: Floats) -> Floats:
    height = (170 + 9 * latent[:, 0]).round(2)
    income = np.exp(10 + latent[:, 1]).round()
    return np.column_stack([height, income])


def _missing_at_random(latent: Floats, rng: Generator) -> Flags:
    """The first quarter of the items are always answered, and each decides about some others."""
    rows, items = latent.shape
    always = max(items // 4, 2)
    deciding = latent[:, rng.integers(always, size=items)]
    missing = rng.random((rows, items)) < expit(1.4 * deciding - 0.8)
    missing[:, :always] = False
    return missing


def _whole_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({name: int for name in frame if (frame[name] % 1 == 0).all()})


def respondents(seed: int) -> Cases:
    cases = {}
    for kind in ROWS:
        sample = draw(kind, seed)
        null = draw(kind, seed, null=True)
        cases[kind] = Case(sample.data, sample.graph, sample.options)
        cases[f"{kind}_control"] = Case(sample.control, sample.graph)
        cases[f"{kind}_null"] = Case(null.data, null.graph, null.options)
    return cases
