"""Stability: how often each edge returns when the observations are resampled."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded, canonical_form
from dygraph.learn.settings import Settings
from dygraph.learn.structure import Structure, learn_structure


def edge_stability(workers: Workers, structure: Structure, resamples: int, seed: int) -> Array:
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


def resample_weights(weights: Array, rng: np.random.Generator) -> Array:
    """Draw observations, not distinct rows: as many as the weights add up to."""
    total = weights.sum()
    draws = max(1, round(total))
    return rng.multinomial(draws, weights / total) * (total / draws)


def _edges_of_resample(settings: Settings, data: Coded, seed: np.random.SeedSequence) -> Array:
    observed = data.observations()
    people = resample_weights(observed.people, np.random.default_rng(seed))
    sample = observed.reweighted(people if data.units is None else people * data.units)
    baseline = settings.baseline
    if isinstance(baseline, Mapping):  # a variable that lost its baseline takes the modal level
        baseline = {
            name: labels[ranks[0]]
            for name, labels, ranks, left in zip(
                data.names, data.levels, data.ranks, sample.levels, strict=True
            )
            if name in baseline and labels[ranks[0]] in left
        }
    coded = canonical_form(sample, baseline)
    structure = learn_structure(Workers(coded, n_jobs=1, progress=False), settings)
    return coded.places_in(data.names)[np.argwhere(structure.adjacency)]
