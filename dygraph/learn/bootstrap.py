"""Stability: how often each edge returns when the observations are resampled."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dygraph._runtime.types import Floats, Integers
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded, canonical_form
from dygraph.data.observations import Baseline, Observations
from dygraph.learn.settings import Settings
from dygraph.learn.structure import Structure, learn_structure


def edge_stability(
    workers: Workers[Coded], structure: Structure, resamples: int, seed: int
) -> Floats:
    """For each pair, the share of resamples whose graph joins it."""
    settings = replace(structure.settings, search=structure.plan.search)
    seeds = np.random.SeedSequence(seed).spawn(resamples)
    found = np.zeros(structure.merged.shape)
    for edges in workers.map(
        functools.partial(_edges_of_resample, settings),
        ((own, 1) for own in seeds),
        total=resamples,
        unit="resamples",
    ):
        found[edges[:, 0], edges[:, 1]] += 1
    return found / resamples


def resample_weights(weights: Floats, rng: np.random.Generator) -> Floats:
    """Draw observations, not distinct rows: as many as the weights add up to."""
    total = weights.sum()
    draws = max(1, round(total))
    return rng.multinomial(draws, weights / total) * (total / draws)


def resample(data: Coded, baseline: Baseline, rng: np.random.Generator) -> Coded:
    """People, or clusters, drawn within their strata. A cluster drawn twice counts as two."""
    sampling = data.sampling
    copies = None
    if sampling is None:
        people = resample_weights(data.people, rng)
        weights = people if data.units is None else people * data.units
    else:
        drawn = sampling.resampled_copies(rng)
        weights = data.weights * drawn[sampling.units] / sampling.copies[sampling.units]
        copies = drawn if sampling.clustered else None
    # A stratum may be left with one cluster, which could show no variance within it.
    sample = replace(data.observations().reweighted(weights), strata=None)
    return canonical_form(sample, _surviving(baseline, data, sample), copies)


def _surviving(baseline: Baseline, data: Coded, sample: Observations) -> Baseline:
    """A variable that lost its baseline takes the modal level."""
    if not isinstance(baseline, Mapping):
        return baseline
    chosen = {name: data.labels(at)[0] for at, name in enumerate(data.names) if name in baseline}
    return {name: own for name, own in chosen.items() if own in sample.levels[data.position[name]]}


def _edges_of_resample(settings: Settings, data: Coded, seed: np.random.SeedSequence) -> Integers:
    coded = resample(data, settings.baseline, np.random.default_rng(seed))
    structure = learn_structure(Workers(coded, n_jobs=1, progress=False), settings, graph_only=True)
    return coded.places_in(data.names)[np.argwhere(structure.adjacency)]
