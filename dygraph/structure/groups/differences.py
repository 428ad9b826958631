"""Compare groups, step by step.

Each group's likelihood is a normal, on the same contrasts. Intercepts and response style stay free,
so margins and styles may differ at no cost. As within one group, a spike and slab gives each pair's
probability of a difference, and a prior without a spike gives its size.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats
from dygraph.model.blocks import TREND
from dygraph.model.layout import Layout, total_by
from dygraph.model.pseudo_likelihood.derivatives import Derivatives, differentiate
from dygraph.model.pseudo_likelihood.holding import holding
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.newton import maximize
from dygraph.model.pseudo_likelihood.normal import Normal, moved_to, normal_likelihood
from dygraph.model.pseudo_likelihood.score_tests import (
    score_tests,
    variance_inflation,
    variance_ratio,
)
from dygraph.structure.groups.likelihood import (
    difference_likelihood,
    mixing_matrix,
    ridge_estimates,
    shared_likelihood,
    unshrunk_estimates,
)
from dygraph.structure.groups.overall import Evidence, log_mean_exp, overall_evidence
from dygraph.structure.groups.pairing import group_correlations
from dygraph.structure.groups.scale_use import group_scaling, rescaled_normal
from dygraph.structure.sparse import sparse_inflation
from dygraph.structure.spike_slab._gibbs import Prior
from dygraph.structure.spike_slab.sampler import Averages, Sampler, pooled
from dygraph.structure.spike_slab.trend_prior import signed_kinds
from dygraph.structure.spike_slab.trends import (
    given_the_rest,
    log_probability_within,
    sample_without_spike,
)
from dygraph.structure.spike_slab.tuning import (
    DIFFERENCE_SDS,
    FINAL_GROUP_ROUNDS,
    FIRST_GROUP_ROUNDS,
    MOST_DENSE,
    Rounds,
)

# Of a trend, and of a curve or product, which was picked for standing out in some group.
_LOG_ODDS = np.array([0.0, -3.5])


class Differences(NamedTuple):
    """A comparison is of two groups, the later less the earlier, in the order of `combinations`."""

    probability: Floats  # (pairs,) of the layout
    means: Floats  # (comparisons, trends) of the difference of each trend's parameter
    sds: Floats  # likewise
    structure: float  # the probability that the networks differ at all
    strength: float  # that their overall strength does


class _Group(NamedTuple):
    workers: Workers[Coded]
    joint: Joint
    derivatives: Derivatives
    inflation: Floats
    spread: Floats  # (contrasts,) of the residuals
    variance_ratio: float  # k of sizes/scaling.py

    @classmethod
    def of(cls, workers: Workers[Coded], joint: Joint, derivatives: Derivatives) -> _Group:
        data = workers.shared
        layout = joint.layout
        tests = score_tests(workers, joint)
        inflation = variance_inflation(layout, tests) * sparse_inflation(data, layout)
        ratio = variance_ratio(data, layout, tests)
        return cls(workers, joint, derivatives, inflation, tests.spread, ratio)

    def normal(self) -> Normal:
        return normal_likelihood(self.joint, self.derivatives, self.inflation)

    def at(self, interactions: Floats) -> _Group:
        joint = moved_to(self.workers, self.joint, self.derivatives, interactions)
        derivatives = differentiate(self.workers, joint)
        if self.workers.shared.sampling is None:
            return self._replace(joint=joint, derivatives=derivatives)
        # A group's own mode absorbs some of its clusters' noise, and so hides their effect.
        return self.of(self.workers, joint, derivatives)


class _Likelihoods(NamedTuple):
    """Of all groups."""

    normals: list[Normal]
    totals: Floats  # (groups,) effective rows
    correlations: Floats | None  # (interactions, groups, groups)

    def of(self, groups: list[int]) -> _Likelihoods:
        among = None if self.correlations is None else self.correlations[:, groups][:, :, groups]
        return _Likelihoods([self.normals[group] for group in groups], self.totals[groups], among)

    def of_differences(self) -> Normal:
        return difference_likelihood(self.normals, mixing_matrix(self.totals), self.correlations)

    def offsets(self, differences: Floats) -> Floats:
        """(groups, interactions) from the shared part."""
        more = len(self.totals) - 1
        return mixing_matrix(self.totals)[:, 1:] @ differences.reshape(-1, more).T


class _Comparison(NamedTuple):
    means: Floats  # (trends,)
    sds: Floats
    evidence: Evidence


def sample_differences(
    workers: list[Workers[Coded]], starts: list[Joint], negligible: float
) -> Differences:
    """The groups' data share one coding, and the models that they start from, the same blocks."""
    layout = starts[0].layout
    data = [pool.shared for pool in workers]
    totals = np.array([group.total for group in data])
    at_modes = [_fit_group(pool, start) for pool, start in zip(workers, starts, strict=True)]

    # As for one group, the normals are taken again at a first posterior's mean.
    rough = _Likelihoods([group.normal() for group in at_modes], totals, None)
    equal = np.zeros(layout.interactions * (len(data) - 1))
    first = _sample(workers[0], layout, rough.of_differences(), equal, FIRST_GROUP_ROUNDS)
    offsets = rough.offsets(first.means)
    shared = ridge_estimates(shared_likelihood(rough.normals, offsets))
    groups = [group.at(shared + offset) for group, offset in zip(at_modes, offsets, strict=True)]
    correlations = group_correlations(data, [group.joint for group in groups])
    normals = [group.normal() for group in groups]
    scaling = group_scaling(
        data, layout, normals, np.array([group.variance_ratio for group in groups])
    )
    final = _Likelihoods(list(map(rescaled_normal, normals, scaling)), totals, correlations)
    seen = _sample(workers[0], layout, final.of_differences(), first.means, FINAL_GROUP_ROUNDS)

    # Sizes, and the evidence on whole networks, come from two groups at a time.
    by_contrast = [group.spread * np.sqrt(group.variance_ratio) for group in groups]
    slopes = _slopes(layout, np.average(by_contrast, axis=0, weights=totals))
    offsets = final.offsets(seen.means)
    comparisons = [
        _compare(workers[0], layout, final.of([a, b]), offsets[[a, b]], shared, slopes)
        for a, b in combinations(range(len(groups)), 2)
    ]
    means = np.array([comparison.means for comparison in comparisons])
    sds = np.array([comparison.sds for comparison in comparisons])
    structure, strength = expit(
        log_mean_exp(np.array([comparison.evidence for comparison in comparisons]), 0)
    )

    probability = seen.joined
    if negligible > 0:
        trend_slopes = slopes[layout.trends.parameters]
        within = log_probability_within(means * trend_slopes, sds * trend_slopes, negligible)
        larger = _larger_beyond_trends(layout, seen, offsets * slopes, negligible)
        np.maximum.at(larger, layout.trends.pairs, -np.expm1(within.min(axis=0)))
        probability = np.minimum(probability, larger)
        structure = min(structure, 1 - np.prod(1 - larger))
    # If one link differs, the networks do; and if their strength does.
    structure = max(structure, probability.max())
    return Differences(probability, means, sds, float(structure), float(min(strength, structure)))


def _fit_group(workers: Workers[Coded], start: Joint) -> _Group:
    mode = maximize(workers, holding(workers, start, {}))
    return _Group.of(workers, mode.joint, mode.derivatives)


def _prior(layout: Layout, found: float) -> Prior:
    """`found` is the expected number of pairs that differ."""
    pairs = len(layout.pairs.first)
    density = min((found + 0.5) / (pairs + 1), MOST_DENSE)
    slabs = len(DIFFERENCE_SDS)
    sds = np.tile(DIFFERENCE_SDS, (len(_LOG_ODDS), 1))
    return Prior(
        means=np.zeros_like(sds),
        precisions=sds**-2,
        log_shares=np.tile(_LOG_ODDS[:, None] - np.log(slabs), slabs),
        signs=np.zeros((len(layout.blocks), 2)),
        joining=np.full(pairs, logit(density)),
    )


def _sample(
    workers: Workers[Coded], layout: Layout, normal: Normal, start: Floats, rounds: Rounds
) -> Averages:
    """A block holds all the differences of one of the layout's blocks."""
    sizes = layout.block_sizes * (len(start) // layout.interactions)
    kinds = (layout.parts != TREND).astype(np.int64)
    sampler = Sampler(normal, sizes, kinds, layout.pairs.of_blocks, _prior(layout, 0.0), start)
    found = 0.0
    seen = []
    for cycles in rounds.discarded + rounds.kept:
        seen.append(sampler.run(workers, _prior(layout, found), cycles))
        found = float(seen[-1].joined.sum())
    return pooled(seen[len(rounds.discarded) :])


def _slopes(layout: Layout, spread: Floats) -> Floats:
    """(interactions,) about the correlation that a unit of each parameter makes."""
    columns = layout.columns[: layout.interactions]
    return np.where(columns < 0, 1.0, spread[columns]).prod(axis=1)


def _compare(
    workers: Workers[Coded],
    layout: Layout,
    two: _Likelihoods,
    offsets: Floats,
    shared: Floats,
    slopes: Floats,
) -> _Comparison:
    """Curves and products are held at their posterior means: `shared` plus each one's `offsets`.

    A difference's kind is the link's own sign and size, as one group's may all be the stronger.
    """
    trends = layout.trends.parameters
    contrast = offsets[1] - offsets[0]
    differences = given_the_rest(two.of_differences(), trends, contrast)
    beyond_trends = offsets.copy()
    beyond_trends[:, trends] = 0.0
    links = given_the_rest(shared_likelihood(two.normals, beyond_trends), trends, shared)
    estimates, variances = unshrunk_estimates(links)
    z = estimates / np.sqrt(variances)
    kinds = signed_kinds(np.where(np.abs(z) > 2, estimates * slopes[trends], 0.0))
    sampled = sample_without_spike(workers, differences, kinds, contrast[trends])
    evidence = overall_evidence(differences, links, slopes[trends])
    return _Comparison(sampled.means, sampled.sds, evidence)


def _larger_beyond_trends(
    layout: Layout, seen: Averages, offsets: Floats, negligible: float
) -> Floats:
    """(pairs,) the probability of a curve or product that differs by more than is negligible.

    `offsets` is (groups, interactions), as correlations.
    """
    contrast = np.ptp(offsets, axis=0) / layout.by_interaction(np.maximum(seen.active, 1e-6))
    sizes = np.sqrt(layout.mean_by_block(contrast**2) * layout.block_sizes)
    probabilities = np.where((layout.parts != TREND) & (sizes > negligible), seen.active, 0.0)
    blocks, place = np.nonzero(layout.pairs.of_blocks >= 0)
    pairs = layout.pairs.of_blocks[blocks, place]
    return np.minimum(total_by(pairs, probabilities[blocks], len(layout.pairs.first)), 1)
