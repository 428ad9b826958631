import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins
from scipy.stats import norm

import dygraph
from dygraph import learn_graph
from dygraph.core.runtime.workers import Workers
from dygraph.results.decisions.posterior import decide_graph
from dygraph.structure.spike_slab import trends
from dygraph.structure.spike_slab.trend_prior import SizePrior
from dygraph.structure.spike_slab.trends import log_probability_within

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def population(items, seed=0):
    """Five-point answers, with a link of its own size between every two items."""
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.laplace(0, 0.035, (items, items)), 1)
    covariance = np.linalg.inv(np.eye(items) - upper - upper.T)
    latent = rng.multivariate_normal(np.zeros(items), covariance, 30_000)
    frame = pd.DataFrame(np.digitize(latent, [-1.3, -0.45, 0.45, 1.3]))
    precision = np.linalg.inv(frame.corr())
    return frame, -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))


def with_truth(result, truth):
    pairs = result.pairs
    return pairs.assign(truth=truth[pairs["source"], pairs["target"]])


@pytest.fixture(scope="module")
def dense():
    return population(36)  # more than are all fitted


def test_every_pair_has_a_shrunk_size_and_an_interval_that_covers(dense):
    frame, truth = dense
    results = [learn_graph(frame[start : start + 600]) for start in (0, 600)]
    pairs = pd.concat([with_truth(own, truth) for own in results])
    covered = pairs["truth"].between(pairs["association_low"], pairs["association_high"])
    edges = pairs["probability"] > 0.5
    assert 0.91 < covered.mean() < 0.98
    assert covered[edges].mean() > 0.87
    assert abs((pairs["association"].abs() - pairs["truth"].abs())[edges].mean()) < 0.015
    assert (pairs["association"] - pairs["truth"]).std() < 0.8 / np.sqrt(600)

    absent = pairs.loc[pairs["verdict"] == "absent", "truth"].abs()
    assert 0.88 < (absent < results[0].info["absent_size"]).mean() < 0.99
    assert "19 in 20 of the links called absent" in " ".join(results[0].summary().split())


def test_pairs_edges_and_a_saved_result_agree(dense, tmp_path):
    result = learn_graph(dense[0].iloc[:1500, :10])
    columns = ["association", "association_low", "association_high"]
    edges = result.edges.set_index(["source", "target"])[columns]
    assert len(edges) > 1
    pd.testing.assert_frame_equal(
        result.pairs.set_index(["source", "target"]).loc[edges.index, columns], edges
    )
    result.save(tmp_path / "result.json")
    loaded = dygraph.load_result(tmp_path / "result.json")
    pd.testing.assert_frame_equal(loaded.pairs, result.pairs)
    pd.testing.assert_frame_equal(loaded.nodes, result.nodes)
    assert loaded.info == result.info


def test_negligible_keeps_the_larger_links_of_a_large_sample():
    frame, truth = population(14)
    result = learn_graph(frame, negligible=0.05)
    pairs = with_truth(result, truth)
    sizes = pairs["truth"].abs()
    assert set(pairs.loc[sizes > 0.065, "verdict"]) == {"present"}
    assert set(pairs.loc[sizes < 0.035, "verdict"]) == {"absent"}
    assert len(result.edges) == (pairs["probability"] > 0.5).sum()
    assert len(result.edges) < len(learn_graph(frame).edges) / 2
    assert "larger than 0.05" in result.explain(0, 1).text


def test_a_tiny_negligible_size_joins_no_noise():
    noise = np.random.default_rng(0).integers(4, size=(300, 12))
    assert len(learn_graph(noise, negligible=0.001).edges) == 0


def test_links_without_a_trend_are_judged_by_their_strength():
    rng = np.random.default_rng(0)
    x, colour = rng.integers(5, size=(2, 3000))
    a, b = rng.integers(2, size=(2, 3000))
    frame = pd.DataFrame(
        {
            "x": x,
            "bent": rng.binomial(3, 0.35 + 0.06 * (x - 2) ** 2),
            "colour": np.array(list("qzamb"))[colour],
            "liked": rng.random(3000) < np.where(colour % 2, 0.7, 0.4),
            "a": a,
            "b": b,
            "odd": (a ^ b) ^ (rng.random(3000) < 0.2),
        }
    )
    expected = nx.Graph(
        [("x", "bent"), ("colour", "liked"), ("a", "b"), ("a", "odd"), ("b", "odd")]
    )
    result = learn_graph(frame, negligible=0.1)
    assert twins.edge_set(result.graph) == twins.edge_set(expected)
    assert len(learn_graph(frame, negligible=0.7).edges) == 0
    entropy = -(0.52 * np.log(0.52) + 0.48 * np.log(0.48))
    given = -sum(
        share * (p * np.log(p) + (1 - p) * np.log(1 - p)) for share, p in ((0.4, 0.7), (0.6, 0.4))
    )
    edge = result.graph.edges["colour", "liked"]
    assert (
        edge["strength_low"] < np.sqrt(1 - np.exp(-2 * (entropy - given))) < edge["strength_high"]
    )
    assert edge["strength_high"] - edge["strength_low"] < 0.1


def test_a_near_copy_among_noise_is_not_shrunk():
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(1000, 25)))
    frame[0] = frame[1] ^ (frame.index < 20)
    edge = learn_graph(frame).graph.edges[0, 1]
    assert edge["association"] == pytest.approx(0.96, abs=0.004)
    binomial = 2 * np.sqrt(0.02 * 0.98 / 1000)
    width = edge["association_high"] - edge["association_low"]
    assert width == pytest.approx(3.92 * binomial, rel=0.2)


def test_a_pair_that_no_one_answered_has_no_sure_size():
    frame = pd.DataFrame(np.random.default_rng(0).integers(3, size=(200, 3)), dtype=float)
    frame.loc[:99, 0] = np.nan
    frame.loc[100:, 1] = np.nan
    pairs = learn_graph(frame).pairs.set_index(["source", "target"])
    widths = pairs["association_high"] - pairs["association_low"]
    assert widths.idxmax() == (0, 1)


@pytest.mark.parametrize("options", [{}, {"negligible": 0.3}, {"edge_penalty": 6}])
def test_a_resample_finds_the_same_graph_without_sizes(options):
    structure = learn_graph("rochdale", **options)._details.run
    full = structure.decision
    given = (full.stepwise, full.settings, full.contrasts, full.posterior)
    brief = decide_graph(Workers(structure.data, 1), *given, graph_only=True)
    assert brief.sizes is None
    assert structure.adjacency.any()
    assert (brief.adjacency == structure.adjacency).all()


def test_the_update_of_one_trend_matches_quadrature():
    prior = SizePrior(0.1)
    prior.learn(np.random.default_rng(0).exponential(5, prior.shares.shape))
    grid = np.linspace(-8, 8, 64_001)
    density = norm.pdf(grid[:, None], prior.means, prior.precisions**-0.5) @ prior.shares[3]
    posterior = density * norm.pdf(0.25, grid, 0.1)
    mean = np.average(grid, weights=posterior)
    update = prior.update(np.array([3]), np.array([0.25]), np.array([0.1]))
    assert update.means[0] == pytest.approx(mean)
    assert update.sds[0] ** 2 == pytest.approx(np.average((grid - mean) ** 2, weights=posterior))
    assert prior.beyond(0.2)[3] == pytest.approx(density[abs(grid) > 0.2].sum() / 4000, abs=1e-3)


def test_the_grid_gives_screened_out_pairs_their_own_update(dense):
    structure = learn_graph(dense[0][:400])._details.run
    posterior = structure.decision.posterior.shared
    required = structure.constraints.required
    found = trends.sample_trends(
        Workers(structure.data, 1),
        posterior,
        posterior.normal,
        posterior.averages.means,
        posterior.prior.allowed,
        required,
    )
    unfitted = np.triu(posterior.prior.allowed)
    unfitted[posterior.layout.pairs.ends] = False
    cells = np.ix_(*[posterior.layout.contrasts.trends] * 2)
    errors = posterior.tests.information[cells][unfitted] ** -0.5
    exact = found.prior.update(
        found.kinds[unfitted], posterior.tests.z[cells][unfitted] * errors, errors
    )
    assert unfitted.sum() > 50
    assert found.means[unfitted] == pytest.approx(exact.means, abs=0.03 * errors.mean())
    assert found.sds[unfitted] == pytest.approx(exact.sds, rel=0.06)


def test_the_chance_of_a_small_size():
    means = np.array([0.0, -0.04, 0.2])
    expected = norm.cdf(0.05, means, 0.03) - norm.cdf(-0.05, means, 0.03)
    assert np.exp(log_probability_within(means, np.full(3, 0.03), 0.05)) == pytest.approx(expected)


def test_nodes_get_intervals_and_stability_whatever_the_order_of_columns():
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(600, 2))
    loadings = np.array([[1, 1, 1, 0, 0, 0, 0.45], [0, 0, 0, 1, 1, 1, 0.45]])
    latent = traits @ loadings + rng.normal(size=(600, 7))
    frame = pd.DataFrame(np.digitize(latent, [-1, 0, 1]), columns=[*"abcdef", "between"])
    nodes = learn_graph(frame).nodes
    assert nodes["community_stability"].idxmin() == "between"
    assert nodes["community_stability"]["between"] < 0.9 < nodes["community_stability"]["a"]
    assert (nodes["closeness_low"] < nodes["closeness_high"]).all()
    pd.testing.assert_frame_equal(learn_graph(frame.iloc[:, ::-1]).nodes[::-1], nodes)
