from dataclasses import replace

import numpy as np
import pytest
import twins

from dygraph import learn_graph
from dygraph._runtime.workers import Workers
from dygraph.weigh._gibbs import Prior
from dygraph.weigh.likelihood import differentiate, independence, matrices
from dygraph.weigh.normal import join_normal, moved_to
from dygraph.weigh.sampler import Sampler
from dygraph.weigh.scores import learn_contrasts
from dygraph.weigh.terms import PRODUCT, Block, Design, potentials, table_blocks


def test_derivatives_match_differences_of_a_plain_pseudo_likelihood(mixed):
    rng = np.random.default_rng(0)
    frame = mixed.data.iloc[:120, :5].mask(rng.random((120, 5)) < 0.05)
    data = learn_graph(frame, refine=False)._structure.data
    contrasts = learn_contrasts(data, np.ones(5, bool))
    blocks = [
        *table_blocks(contrasts, 2, 4),
        *table_blocks(contrasts, 0, 3),
        Block((1, 2, 3), PRODUCT),
    ]
    design = Design(contrasts, blocks)
    joint = replace(independence(data, design, {}), dtype=np.float64)
    values, way = rng.normal(0, 0.3, (2, len(joint.values)))

    def plain(values):
        intercepts = np.split(values[design.free :], contrasts.starts[1:-1])
        mains = zip(joint.offsets, contrasts.tables, intercepts, strict=True)
        terms = {(at,): offset + table @ own for at, (offset, table, own) in enumerate(mains)}
        return twins.pseudo_likelihood(
            data.codes, data.weights, data.sizes, terms | potentials(design, values)
        )

    slopes = differentiate(Workers(data, 1), replace(joint, values=values))
    low, middle, high = (plain(values + step * way) for step in (-1e-3, 0, 1e-3))
    by_slot = way[design.parameter]
    curvature = sum(
        by_slot[at] @ own @ by_slot[at] for at, own in matrices(design, slopes.curvature)
    )
    assert slopes.values.sum() == pytest.approx(middle)
    assert slopes.gradient @ by_slot == pytest.approx((high - low) / 2e-3, rel=1e-5)
    assert curvature == pytest.approx((2 * middle - low - high) / 1e-6, rel=1e-4)


def test_gibbs_matches_enumeration():
    rng, bounds = np.random.default_rng(1), np.array([0, 1, 2, 5, 7])
    parts = [own.T @ own for own in rng.normal(0.4, 1, (2, 30, 7))]
    pulls = list(rng.normal(0, 9, (2, 7)))
    normal = join_normal(parts, pulls, np.tile(np.arange(7), 2), 7)
    slabs = np.ones((1, 2))
    prior = Prior(0 * slabs, slabs / 0.3**2, np.log(slabs / 2), np.zeros((4, 2)), np.full(4, -0.5))
    pairs = np.c_[np.arange(4), np.full((4, 2), -1)]
    seen = Sampler(normal, bounds, np.zeros(4, np.int64), pairs, prior, np.zeros(7)).run(
        prior, 20_000
    )
    blocks = np.split(np.arange(7), bounds[1:-1])
    expected = twins.inclusion_probabilities(sum(parts), sum(pulls), blocks, 0.3, -0.5)
    assert ((expected > 0.1) & (expected < 0.9)).sum() >= 2
    assert seen.active == pytest.approx(expected, abs=0.01) and seen.joined == pytest.approx(
        expected, abs=0.01
    )


def test_a_move_that_the_normal_misjudges_is_cut_short():
    data = learn_graph(twins.chain(500, 3), refine=False)._structure.data
    design, workers = (
        Design(learn_contrasts(data, np.ones(3, bool)), [Block((0, 1), 0)]),
        Workers(data, 1),
    )
    joint = independence(data, design, {})
    slopes = differentiate(workers, joint)
    flat = slopes._replace(gradient=0 * slopes.gradient, curvature=0 * slopes.curvature)
    moved = moved_to(workers, joint, flat, np.array([30.0]))
    assert (differentiate(workers, moved).values > slopes.values - 21).all()
