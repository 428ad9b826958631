"""The paper's simulation study: 2^8 tables drawn from a Dirichlet(a) prior."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from common import Floats, fastest
from scipy.special import ndtr, softmax

import dygraph

SAMPLE_SIZES = (250, 1000, 10_000)
PARAMETRIZATIONS = ("identity", "corner")
SHAPE = (2,) * 8
TERMS = 2**8 - 1
_BATCH = 1000


@dataclass(frozen=True)
class Truth:
    table: dygraph.Table
    terms: dict[str, Floats]


def draw_truth(a: float, rows: int, rng: np.random.Generator) -> Truth:
    # In logarithms, since at a = 1/d most gamma draws underflow.
    logs = np.log(rng.standard_gamma(a + 1, TERMS + 1)) - rng.standard_exponential(TERMS + 1) / a
    counts = rng.multinomial(rows, softmax(logs)).reshape(SHAPE)
    corner = logs.reshape(SHAPE)
    for axis in range(len(SHAPE)):
        corner = np.diff(corner, axis=axis, prepend=0)
    terms = {"identity": logs[1:] - logs[0], "corner": corner.ravel()[1:]}
    return Truth(dygraph.Table.from_counts(counts, baseline="first"), terms)


def exact_draws(table: dygraph.Table, parametrization: str, size: int, seed: int) -> Floats:
    """At prior 1, as (terms, size) in single precision so that a million of them fit."""
    exact = dygraph.fit_posterior(
        table, parametrization=parametrization, method="monte_carlo", draws=2
    )
    rng = np.random.default_rng(seed)
    draws = np.empty((len(exact.terms), size), dtype=np.float32)
    for start in range(0, size, _BATCH):
        batch = exact.sample(min(_BATCH, size - start), random_state=rng)
        draws[:, start : start + _BATCH] = batch.T
    return draws


def ks_statistics(draws: Floats, mean: Floats, sd: Floats) -> Floats:
    """Kolmogorov-Smirnov distance of each row of draws from its normal."""
    steps = np.arange(draws.shape[1] + 1) / draws.shape[1]
    normal = (ndtr((np.sort(row) - m) / s) for row, m, s in zip(draws, mean, sd, strict=True))
    return np.array([max((steps[1:] - cdf).max(), (cdf - steps[:-1]).max()) for cdf in normal])


def _accuracy(truth: Floats, mean: Floats, lower: Floats, upper: Floats) -> dict[str, float]:
    return {
        "error": float(np.sqrt(np.mean((mean - truth) ** 2)) / truth.std(ddof=1)),
        "coverage": float(np.mean((lower <= truth) & (truth <= upper))),
    }


def _replicate(
    truth: Truth, a: float, parametrization: str, sizes: Sequence[int], rng: np.random.Generator
) -> Iterator[Mapping[str, object]]:
    terms = truth.terms[parametrization]
    for name, method in (("Laplace", "laplace"), ("oN", "optimal")):
        normal = dygraph.fit_posterior(
            truth.table, prior=a, parametrization=parametrization, method=method
        )
        yield {"method": name} | _accuracy(terms, normal.mean, *normal.interval(0.95))
    if not sizes:
        return
    draws = exact_draws(truth.table, parametrization, max(sizes), int(rng.integers(2**32)))
    for size in sizes:
        some = draws[:, :size]
        limits = np.sort(some)[:, [int(0.025 * size), int(0.975 * size)]]
        difference = np.cov(some, dtype=np.float32) - normal.cov
        loss = np.linalg.norm(difference) / np.linalg.norm(normal.cov)
        yield {"method": size, "loss": loss} | _accuracy(terms, some.mean(axis=1), *limits.T)
    picked = rng.choice(TERMS, 20, replace=False)
    for statistic in ks_statistics(draws[picked], normal.mean[picked], normal.sd[picked]):
        yield {"method": "KS", "ks": statistic}


def simulate(replicates: int, sizes: Sequence[int], seed: int) -> pd.DataFrame:
    """One record for each replicate, method and parametrization. Monte Carlo runs at a = 1."""
    records = []
    for (name, a), rows, replicate in product(
        (("1", 1.0), ("1/d", 1 / TERMS)), SAMPLE_SIZES, range(replicates)
    ):
        rng = np.random.default_rng([seed, a == 1, rows, replicate])
        truth = draw_truth(a, rows, rng)
        for parametrization in PARAMETRIZATIONS:
            keys = {"a": name, "rows": rows, "parametrization": parametrization}
            found = _replicate(truth, a, parametrization, sizes if a == 1 else (), rng)
            records += [{**keys, **record} for record in found]
    return pd.DataFrame(records)


def timings(rows: int, draws: int, seed: int) -> list[float]:
    """Seconds for the mean and dense covariance by Laplace, Monte Carlo and oN."""
    table = draw_truth(1.0, rows, np.random.default_rng(seed)).table

    def seconds(method: str, repeats: int) -> float:
        return fastest(
            lambda: dygraph.fit_posterior(table, method=method, draws=draws).cov, repeats
        )[0]

    return [seconds("laplace", 20), seconds("monte_carlo", 1), seconds("optimal", 20)]
