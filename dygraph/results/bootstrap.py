"""Stability: how often each edge returns when the observations are resampled.

A weighed graph is weighed again on each resample, from the whole sample's first scores and refined
graph. Those only say where to start looking: every pair is tested and judged anew.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from dygraph.core.canonical import canonical_form
from dygraph.core.coded import Coded
from dygraph.core.dataset import Baseline, Dataset
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats, Integers
from dygraph.results.decisions.posterior import PosteriorDecision, decide_by_posterior
from dygraph.results.run import Run, run_method
from dygraph.structure.extension import Known
from dygraph.structure.settings import Settings
from dygraph.structure.stepwise.graph import StepwiseGraph

_Learner = Callable[[Coded], Integers]  # from a resample to its edges, as (edges, 2)


def edge_stability(workers: Workers[Coded], run: Run, resamples: int, seed: int) -> Floats:
    """For each pair, the share of resamples whose graph joins it."""
    settings = replace(run.settings, search=run.plan.search)
    learner: _Learner = partial(_learned_again, settings)
    if isinstance(decision := run.decision, PosteriorDecision):
        learner = partial(_sampled_again, settings, decision.stepwise, decision.known)
    tasks = ((child, 1) for child in np.random.SeedSequence(seed).spawn(resamples))
    task = partial(_edges_of_resample, learner)
    found = np.zeros(run.merged.shape)
    for edges in workers.map(task, tasks, total=resamples, unit="resamples"):
        found[edges[:, 0], edges[:, 1]] += 1
    return found / resamples


def resample_weights(weights: Floats, rng: np.random.Generator) -> Floats:
    """Draw observations, not distinct rows: as many as the weights add up to."""
    total = weights.sum()
    draws = max(1, round(total))
    return rng.multinomial(draws, weights / total) * (total / draws)


def resample(data: Coded, rng: np.random.Generator) -> Coded:
    """People, or clusters, drawn within their strata. The coding stays, so levels may be empty."""
    sampling = data.sampling
    if sampling is None:
        weights = resample_weights(data.people, rng) * (
            1.0 if data.sampling_weights is None else data.sampling_weights
        )
    else:
        copies = sampling.resampled_copies(rng)
        weights = data.weights * copies[sampling.units] / sampling.copies[sampling.units]
    rows = np.flatnonzero(weights)
    sample = data.on_rows(rows, weights[rows])
    if data.sampling_weights is not None:
        sample = replace(sample, sampling_weights=data.sampling_weights[rows])
    if sampling is None or not sampling.clustered:
        return sample
    # A cluster drawn twice counts as two. Strata go, as one may be left with a single cluster.
    drawn = replace(sampling, units=sampling.units[rows], strata=0 * sampling.strata, copies=copies)
    return replace(sample, sampling=drawn)


def _edges_of_resample(learner: _Learner, data: Coded, seed: np.random.SeedSequence) -> Integers:
    return learner(resample(data, np.random.default_rng(seed)))


def _sampled_again(
    settings: Settings, stepwise: StepwiseGraph, known: Known, sample: Coded
) -> Integers:
    workers = Workers(sample, n_jobs=1, progress=False)
    return np.argwhere(decide_by_posterior(workers, stepwise, settings, known).adjacency)


def _learned_again(settings: Settings, sample: Coded) -> Integers:
    observed = sample.dataset().reweighted(sample.weights)
    coded = canonical_form(observed, _surviving(settings.baseline, sample, observed))
    run = run_method(Workers(coded, n_jobs=1, progress=False), settings)
    return coded.places_in(sample.names)[np.argwhere(run.adjacency)]


def _surviving(baseline: Baseline, data: Coded, sample: Dataset) -> Baseline:
    """A variable that lost its baseline takes the modal level."""
    if not isinstance(baseline, Mapping):
        return baseline
    chosen = {
        name: data.labels(variable)[0]
        for variable, name in enumerate(data.names)
        if name in baseline
    }
    return {
        name: label for name, label in chosen.items() if label in sample.levels[data.position[name]]
    }
