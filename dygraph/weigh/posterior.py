"""The probability of every pair: fit all candidates at once, then sample which are needed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import logit

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.refine.graph import Refinement
from dygraph.weigh.candidates import needed_neighbours, refined_blocks
from dygraph.weigh.conditionals import Joint
from dygraph.weigh.likelihood import (
    Derivatives,
    differentiate,
    independence,
    maximize,
    started_on_a_sample,
)
from dygraph.weigh.normal import moved_to, normal_likelihood
from dygraph.weigh.prior import GraphPrior
from dygraph.weigh.products import promising_products
from dygraph.weigh.rescoring import rescored
from dygraph.weigh.sampler import Averages, Sampler, pooled
from dygraph.weigh.scores import Contrasts, learn_contrasts
from dygraph.weigh.screening import (
    ScoreTests,
    promising_blocks,
    score_tests,
    variance_inflation,
)
from dygraph.weigh.terms import TREND, Block, Design
from dygraph.weigh.tuning import ROUGHLY, SAMPLING, WARMING


@dataclass(frozen=True, eq=False)
class Posterior:
    joint: Joint  # at the posterior mean
    averages: Averages
    prior: GraphPrior
    log_odds: Array  # (variables, variables)
    spread: Array  # of each contrast's residuals
    draws: Array  # (draws, blocks) of their first values


def sample_posterior(
    workers: Workers, refinement: Refinement, allowed: Array, required: Array
) -> Posterior:
    """`allowed` marks at least one pair."""
    data = workers.shared
    contrasts = learn_contrasts(data, allowed.max(axis=0))
    certain = np.r_[np.argwhere(np.triu(required)), np.argwhere(allowed)[:1]].tolist()
    blocks = refined_blocks(contrasts, refinement, allowed) | {
        Block((a, b), TREND) for a, b in certain
    }
    joint = independence(data, Design(contrasts, blocks), needed_neighbours(data, refinement))
    joint, _, step = maximize(workers, started_on_a_sample(data, joint), ROUGHLY)
    joint = rescored(workers, replace(joint, values=joint.values + step))

    tests = score_tests(workers, joint)
    blocks.update(promising_blocks(joint.design, tests, allowed, refinement.adjacency))
    joint, slopes, _ = maximize(workers, _extended(joint, blocks))

    # With every candidate in, the mode overfits. So the normal is taken again, at the mean.
    prior = GraphPrior(joint.design, allowed, required, refinement.adjacency)
    joint, averages, _ = _sample(workers, joint, slopes, tests, prior, (), WARMING)
    joined = np.zeros_like(allowed)
    joined[prior.ends] = joined[prior.ends[::-1]] = averages.joined > 0.5
    if products := promising_products(workers, joint, joined, allowed):
        pairs = {pair for block in products for pair in combinations(block.variables, 2)}
        joint = _extended(joint, {*blocks, *products, *(Block(pair, TREND) for pair in pairs)})
        prior = GraphPrior(joint.design, allowed, required, joined)
    joint, averages, draws = _sample(
        workers, joint, differentiate(workers, joint), tests, prior, WARMING, SAMPLING
    )
    return Posterior(
        joint, averages, prior, _log_odds(contrasts, prior, averages, tests), tests.spread, draws
    )


def _extended(joint: Joint, blocks: set[Block]) -> Joint:
    design = Design(joint.design.contrasts, blocks)
    return replace(joint, design=design, values=design.carried(joint.design, joint.values))


def _sample(
    workers: Workers,
    joint: Joint,
    slopes: Derivatives,
    tests: ScoreTests,
    prior: GraphPrior,
    discarded: tuple[int, ...],
    kept: tuple[int, ...],
) -> tuple[Joint, Averages, Array]:
    design = joint.design
    normal = normal_likelihood(joint, slopes, variance_inflation(design, tests))
    sampler = Sampler(
        normal,
        design.bounds,
        prior.kinds,
        prior.pairs,
        prior.current(),
        joint.values[: design.free],
    )
    rounds = []
    for cycles in discarded + kept:
        rounds.append(sampler.run(workers, prior.current(), cycles))
        workers.tick()
        prior.learn(rounds[-1])
    averages = pooled(rounds[len(discarded) :])
    return (
        moved_to(workers, joint, slopes, averages.means),
        averages,
        np.vstack(sampler.draws[len(discarded) :]),
    )


def _log_odds(
    contrasts: Contrasts, prior: GraphPrior, averages: Averages, tests: ScoreTests
) -> Array:
    """A pair that was screened out is judged by its score test, and is never joined by it."""
    log_odds, trends = prior.log_odds(), contrasts.starts[:-1]
    untested = np.triu(prior.allowed)
    untested[prior.ends] = False
    pairs = np.argwhere(untested)
    for first, second in (own.T for own in np.array_split(pairs, len(pairs) // 2048 + 1)):
        cells = trends[first], trends[second]
        log_odds[first, second] += prior.trend_log_bf(tests.z[cells], tests.information[cells])
    log_odds = np.minimum(log_odds, 0)
    log_odds[prior.ends] = logit(np.clip(averages.joined, 1e-12, 1 - 1e-12))
    log_odds = np.triu(log_odds, 1)
    return np.where(prior.allowed, log_odds + log_odds.T, -np.inf)
