"""Sample which blocks are needed, and learn the prior between rounds of sampling."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import Derivatives
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.normal import Normal, moved_to, normal_likelihood
from dygraph.model.pseudo_likelihood.score_tests import ScoreTests
from dygraph.structure.spike_slab.prior import GraphPrior
from dygraph.structure.spike_slab.sampler import Averages, Sampler, monte_carlo_errors, pooled
from dygraph.structure.spike_slab.tuning import STEADY, Rounds


@dataclass(frozen=True, eq=False)
class Posterior:
    joint: Joint  # at the posterior mean
    normal: Normal  # the likelihood that was sampled
    averages: Averages
    prior: GraphPrior
    tests: ScoreTests  # which speak for the pairs that were screened out
    expansion: Joint  # where the normal was taken
    derivatives: Derivatives  # there
    inflation: Floats  # (parameters,) of their variances
    unforced: Floats  # (pairs,) their probabilities; for a required pair, had it not been required
    unsteady: Flags  # (pairs,) those whose probabilities have too large a Monte Carlo error

    @property
    def layout(self) -> Layout:
        return self.joint.layout

    @property
    def reached(self) -> bool:
        """Whether the normal held good all the way to its posterior mean."""
        return np.allclose(self.joint.interactions, self.averages.means)

    @property
    def joined(self) -> Flags:
        """(variables, variables) the fitted pairs that are likelier than not."""
        upper = np.zeros_like(self.prior.allowed)
        upper[self.layout.pairs.ends] = (self.averages.joined > 0.5) & self.prior.free
        return upper | upper.T

    @cached_property
    def log_odds(self) -> Floats:
        """(variables, variables) of every pair's being joined.

        A pair that was screened out is judged by its score test, and is never joined by it.
        """
        fitted = self.layout.pairs.ends
        trends = self.joint.contrasts.trends
        log_odds = self.prior.log_odds()
        screened_out = np.triu(self.prior.allowed)
        screened_out[fitted] = False
        for first in np.flatnonzero(screened_out.any(axis=1)).tolist():
            seconds = np.flatnonzero(screened_out[first])
            z = self.tests.z[trends[first], trends[seconds]]
            information = self.tests.information[trends[first], trends[seconds]]
            judged = log_odds[first, seconds] + self.prior.trend_log_bf(z, information)
            log_odds[first, seconds] = log_odds[seconds, first] = np.minimum(judged, 0)
        sampled = logit(np.clip(self.unforced, 1e-12, 1 - 1e-12))
        log_odds[fitted] = log_odds[fitted[::-1]] = sampled
        log_odds[~self.prior.allowed] = -np.inf
        return log_odds


def sample_posterior(
    workers: Workers[Coded],
    joint: Joint,
    derivatives: Derivatives,
    inflation: Floats,
    tests: ScoreTests,
    prior: GraphPrior,
    rounds: Rounds,
) -> Posterior:
    """On the normal taken at `joint`, whose `derivatives` are given. `prior` learns as it goes.

    `inflation` multiplies each parameter's variance.
    """
    layout = joint.layout
    normal = normal_likelihood(joint, derivatives, inflation)
    sampler = Sampler(
        normal,
        layout.block_sizes,
        prior.kinds,
        layout.pairs.of_blocks,
        prior.current(),
        joint.interactions,
        rounds.chains,
    )
    seen = []

    def run(cycles: int) -> None:
        seen.append(sampler.run(workers, prior.current(), cycles))
        prior.learn(seen[-1])
        workers.tick()

    def unsteady() -> Flags:
        batches = np.array(sampler.joined[len(rounds.discarded) : len(seen)])
        return (monte_carlo_errors(batches) > STEADY) & prior.free

    for cycles in rounds.discarded + rounds.kept:
        run(cycles)
    for cycles in rounds.further:
        if unsteady().any():
            run(cycles)
    averages = pooled(seen[len(rounds.discarded) :])
    unforced = averages.joined
    if prior.required.any():
        free = [
            sampler.run(workers, prior.current(requiring=False), cycles) for cycles in rounds.kept
        ]
        unforced = np.where(prior.required, pooled(free).joined, unforced)
    return Posterior(
        joint=moved_to(workers, joint, derivatives, averages.means),
        normal=normal,
        averages=averages,
        prior=prior,
        tests=tests,
        expansion=joint,
        derivatives=derivatives,
        inflation=inflation,
        unforced=unforced,
        unsteady=unsteady(),
    )
