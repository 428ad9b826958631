from dataclasses import replace

import numpy as np
import pytest
import twins
from scipy.linalg import block_diag

from dygraph import learn_graph
from dygraph.core.runtime.workers import Workers
from dygraph.model.blocks import PRODUCT, TREND, Block, table_blocks
from dygraph.model.contrasts import Contrasts
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import differentiate, log_conditionals
from dygraph.model.pseudo_likelihood.joint import fit_rows, independence
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal
from dygraph.model.pseudo_likelihood.newton import maximize, started_on_a_sample
from dygraph.model.pseudo_likelihood.normal import Normal, moved_to, normal_likelihood
from dygraph.results.sizes.measures import fitted_measures
from dygraph.results.sizes.tables import PairTables
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.spike_slab._gibbs import Prior
from dygraph.structure.spike_slab.sampler import Sampler


def some_joint(frame):
    """A model of the first five variables, with whole tables, a product and random values."""
    data = learn_graph(frame.iloc[:, :5], refine=False)._details.run.data
    contrasts = learn_contrasts(data, np.ones(5, bool))
    blocks = [*table_blocks(contrasts, 2, 4), *table_blocks(contrasts, 0, 3), Block((2, 3), TREND)]
    joint = independence(data, Layout(contrasts, [*blocks, Block((1, 2, 3), PRODUCT)]), {})
    values = np.random.default_rng(0).normal(0, 0.3, len(joint.values))
    return data, replace(joint, values=values)


def tables_of(joint, values):
    terms = twins.potentials(joint.layout.contrasts.tables, joint.layout.columns, values)
    return terms | {(at,): terms[at,] + own for at, own in enumerate(joint.offsets)}


@pytest.mark.parametrize("rows", [120, 1501])
def test_derivatives_match_differences_of_a_plain_pseudo_likelihood(mixed, rows):
    rng = np.random.default_rng(1)
    data, joint = some_joint(mixed.data[:rows].mask(rng.random((rows, 12)) < 0.1))
    layout, values, way = joint.layout, joint.values, rng.normal(0, 0.3, len(joint.values))

    def plain(values):
        return twins.pseudo_likelihood(
            data.codes, data.weights, data.sizes, tables_of(joint, values)
        )

    slopes = differentiate(Workers(data, 1), replace(joint, values=values))
    low, middle, high = (plain(values + step * way) for step in (-1e-3, 0, 1e-3))
    by_slot = layout.by_slot(way)
    curvature = sum(by_slot[at] @ own @ by_slot[at] for at, own in slopes.curvature)
    assert slopes.values.sum() == pytest.approx(middle)
    assert slopes.gradient @ by_slot == pytest.approx((high - low) / 2e-3, rel=1e-5)
    assert curvature == pytest.approx((2 * middle - low - high) / 1e-6, rel=1e-4)
    logs = fit_rows(joint, data.codes).logs * (data.codes != 255)
    assert (logs @ data.weights).sum() == pytest.approx(middle, rel=1e-5)


def test_sampled_rows_give_nearly_the_curvature_and_exactly_the_gradient():
    data, joint = some_joint(twins.chain(20_000, 5, levels=6, stay=0.2))
    exact, rough = (differentiate(Workers(data, 1), joint, rows) for rows in (np.inf, 5))
    assert (rough.gradient == exact.gradient).all() and (rough.values == exact.values).all()
    cells = exact.curvature.cells
    error = np.linalg.norm(rough.curvature.cells - cells) / np.linalg.norm(cells)
    assert 0.01 < error < 0.4
    traces = [own.curvature.diagonal().sum() for own in (exact, rough)]
    assert traces[1] == pytest.approx(traces[0], rel=0.05)


def test_a_start_on_few_rows_lies_near_the_mode_of_all(monkeypatch):
    data, joint = some_joint(twins.chain(40_000, 5, levels=6, stay=0.3))
    joint, workers = replace(joint, values=0 * joint.values), Workers(data, 1)
    assert started_on_a_sample(data, joint) is joint
    monkeypatch.setattr("dygraph.model.pseudo_likelihood.newton.FIRST_ROWS", len(data.weights) // 4)
    first, start, best = (
        log_conditionals(workers, own).sum()
        for own in (joint, started_on_a_sample(data, joint), maximize(workers, joint)[0])
    )
    assert 0.7 < (start - first) / (best - first) < 1


def test_the_normal_stays_convex_under_huge_counts_and_empty_cells():
    data, joint = some_joint(twins.chain(12, 5, levels=6, stay=0.2))
    workers = Workers(replace(data, weights=data.weights * 1e11), 1)
    joint = replace(joint, values=40 * joint.values)
    normal = normal_likelihood(joint, differentiate(workers, joint))
    assert min(np.linalg.eigvalsh(own)[0] for _, own in normal.precision) > -0.01


def test_block_diagonal_matrices():
    rng, sizes = np.random.default_rng(0), np.array([1, 37, 2, 1, 5])
    blocks, vector = [rng.normal(size=(size, size)) for size in sizes], rng.normal(size=46)
    matrix = BlockDiagonal.of(blocks)
    dense = block_diag(*blocks)
    assert matrix @ vector == pytest.approx(dense @ vector)
    assert (matrix.diagonal() == np.diag(dense)).all()
    assert all((own == dense[rows, rows]).all() for rows, own in matrix)
    among = matrix.among(np.array([[5, 2, 30], [39, 38, -1]]))
    assert (among[0] == dense[np.ix_([5, 2, 30], [5, 2, 30])]).all()
    assert (among[1] == np.pad(dense[np.ix_([39, 38], [39, 38])], (0, 1))).all()


def test_the_layout_of_its_own_example():
    contrasts = Contrasts([np.array([[-1.0], [1.0]])] * 3, np.ones(3, int), np.ones(3, bool))
    layout = Layout(contrasts, [Block((0, 1, 2), PRODUCT), Block((0, 1), TREND)])
    names = np.array(["AB", "ABC", "A", "B", "C"])
    assert " ".join(layout.by_slot(names)) == "A ABC AB B ABC AB C ABC"
    factors = ["".join(own) for own in np.array(["A", "B", "C", ""])[layout.slots.factors]]
    assert factors == ["", "BC", "B", "", "AC", "A", "", "AB"]
    assert layout.total_by_parameter(np.ones(8)).tolist() == [2, 3, 1, 1, 1]
    assert layout.pair_numbers(np.array([[0, 1], [1, 2]])).tolist() == [0, 2]
    links = layout.links(np.array([[0, 1], [1, 2]]))
    assert names[links.parameters].tolist() == ["ABC", "AB", "ABC"]
    assert links.starts.tolist() == [0, 2, 3]


def test_edge_sizes_match_each_rows_own_table(mixed):
    data, joint = some_joint(mixed.data)
    scores, ends = (
        [np.arange(size) ** 2.0 for size in data.sizes],
        np.array([[0, 3], [1, 2], [2, 3], [2, 4]]),
    )
    # At a model's own distribution, the tables have its margins already.
    rows = np.indices(data.sizes).reshape(5, -1).astype(np.uint8)
    logs = sum(
        table[tuple(rows[list(term)])] for term, table in tables_of(joint, joint.values).items()
    )
    fine = data.fine._replace(codes=rows[:0], adjusted=np.zeros((0, rows.shape[1]), np.int32))
    data = replace(data, codes=rows, weights=np.exp(logs), fine=fine)
    every_level = [np.ones(size, bool) for size in data.sizes]
    sizes = fitted_measures(PairTables(data, joint), ends, scores, every_level)
    terms = tables_of(joint, joint.values)
    for at, pair in enumerate(ends):
        expected = twins.partial_sizes(data.codes, data.weights, data.sizes, terms, scores, *pair)
        assert (sizes.correlation[at], sizes.information[at]) == pytest.approx(expected, abs=1e-5)


def test_gibbs_matches_enumeration():
    rng, bounds = np.random.default_rng(1), np.array([0, 1, 2, 5, 7])
    parts = [own.T @ own for own in rng.normal(0.4, 1, (2, 30, 7))]
    pulls = list(rng.normal(0, 9, (2, 7)))
    normal = Normal(BlockDiagonal.of(parts), np.concatenate(pulls), np.tile(np.arange(7), 2))
    slabs = np.ones((1, 2))
    prior = Prior(0 * slabs, slabs / 0.3**2, np.log(slabs / 2), np.zeros((4, 2)), np.full(4, -0.5))
    pairs = np.c_[np.arange(4), np.full((4, 2), -1)]
    seen = Sampler(normal, np.diff(bounds), np.zeros(4, np.int64), pairs, prior, np.zeros(7)).run(
        Workers(None, 1), prior, 2_000
    )
    blocks = np.split(np.arange(7), bounds[1:-1])
    expected = twins.inclusion_probabilities(sum(parts), sum(pulls), blocks, 0.3, -0.5)
    assert ((expected > 0.1) & (expected < 0.9)).sum() >= 2
    assert seen.active == pytest.approx(expected, abs=0.01) and seen.joined == pytest.approx(
        expected, abs=0.01
    )


def test_a_move_that_the_normal_misjudges_is_cut_short():
    data = learn_graph(twins.chain(500, 3), refine=False)._details.run.data
    layout, workers = (
        Layout(learn_contrasts(data, np.ones(3, bool)), [Block((0, 1), 0)]),
        Workers(data, 1),
    )
    joint = independence(data, layout, {})
    slopes = differentiate(workers, joint)
    no_curvature = replace(slopes.curvature, cells=0 * slopes.curvature.cells)
    flat = slopes._replace(gradient=0 * slopes.gradient, curvature=no_curvature)
    moved = moved_to(workers, joint, flat, np.array([30.0]))
    assert (differentiate(workers, moved).values > slopes.values - 21).all()
