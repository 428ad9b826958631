"""Clusters and strata."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import twins

from dygraph import DygraphWarning, learn_graph
from dygraph.api.inputs import load, reading_options
from dygraph.core.canonical import canonical_form
from dygraph.model.design_effects import ClusterEffects
from dygraph.results.bootstrap import resample

DATA = Path(__file__).parents[1] / "data"
pytestmark = pytest.mark.filterwarnings("ignore:the links mix")


def pupils(seed, schools=40, size=40, items=8, link=0.0):
    """Independent items with an intraclass correlation of 0.35, but for a link of the first two."""
    rng = np.random.default_rng(seed)
    school = np.repeat(np.arange(schools), size)
    latent = 0.75 * rng.normal(size=(schools, items))[school]
    latent += rng.normal(size=latent.shape)
    latent[:, 1] += link * latent[:, 0]
    answers = pd.DataFrame(np.digitize(latent, [-1, 0, 1])).add_prefix("q")
    return answers.assign(school=school)


# deff(svymean(~ab + ac + abc, design, deff = "replace")) of R's survey 4.1.1, for products of the
# centred codes, with survey.lonely.psu = "adjust".
@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ({"clusters": "psu", "strata": "stratum"}, [1.9538312818, 1.3766400729, 0.7422733209]),
        ({"clusters": "both"}, [1.6051425846, 1.4878691310, 0.6659304483]),
        ({"strata": "stratum"}, [1.185596260, 1.091925681, 1.147357725]),
    ],
)
def test_design_effects_match_the_survey_package(design, expected):
    frame = pd.read_csv(DATA / "clustered.csv")
    frame["both"] = frame["stratum"] * 10 + frame["psu"]
    options = reading_options(columns=list("abc"), weights="weight", **design)
    data = canonical_form(load(frame, options), "modal")
    places = [data.position[name] for name in "abc"]
    values = np.array([np.array(data.labels(at), float)[data.codes[at]] for at in places])
    centred = values - (values @ data.weights / data.total)[:, None]
    effects = ClusterEffects(data, centred, np.arange(3), np.ones((3, 3)))
    direct = effects.direct(np.array([[0, 1, -1], [0, 2, -1], [0, 1, 2]]))
    # Ours are against the weights' own total, and R's against the number of rows less one.
    assert direct.effects * (len(frame) - 1) / data.total == pytest.approx(expected, rel=1e-6)


def test_predicted_effects_follow_the_intraclass_correlations():
    rng = np.random.default_rng(0)
    frame = pupils(0, schools=400, size=11, items=2)
    frame["kind"] = rng.integers(2, size=400)[frame["school"]]
    frame["coin"] = rng.integers(2, size=len(frame))
    result = learn_graph(frame, clusters="school")
    data = result._details.run.data
    posterior = result._details.run.decision.posterior.shared
    trend = dict(zip(data.names, posterior.joint.contrasts.trends, strict=True))
    effects = posterior.tests.design_effects * len(frame) / data.total
    between = frame.groupby("school")["q0"].mean().var() / frame["q0"].var()
    rho = (11 * between - 1) / 10
    assert effects[trend["q0"], trend["kind"]] == pytest.approx(1 + 10 * rho, rel=0.1)
    assert effects[trend["q0"], trend["q1"]] == pytest.approx(1 + 10 * rho**2, rel=0.1)
    assert effects[trend["coin"], trend["kind"]] == pytest.approx(1, abs=0.2)


def test_clusters_make_no_edges_and_hide_none():
    samples = [pupils(seed, link=0.6) for seed in range(4)]
    assert len(learn_graph(samples[0], exclude="school").edges) > 8
    graphs = [learn_graph(own, clusters="school").graph for own in samples]
    assert all(graph.has_edge("q0", "q1") for graph in graphs)
    assert sum(graph.number_of_edges() - 1 for graph in graphs) <= 1


def test_a_link_that_differs_between_clusters_is_no_edge():
    """Its mean is zero, and no intraclass correlation predicts its design effect."""
    joined = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        school = np.repeat(np.arange(30), 400)
        latent = rng.normal(size=(len(school), 6))
        latent[:, 1] += rng.normal(0, 0.8, 30)[school] * latent[:, 0]
        frame = pd.DataFrame(latent > 0).add_prefix("q").assign(school=school)
        ways = ({"exclude": "school"}, {"clusters": "school"})
        joined.append([learn_graph(frame, **way).graph.has_edge("q0", "q1") for way in ways])
    ignoring, respecting = np.sum(joined, axis=0)
    assert respecting <= 1 and ignoring >= 3


def test_the_interval_has_the_clustered_estimates_spread():
    samples = [pupils(seed, items=2, link=0.5) for seed in range(200)]
    spread = np.std([own["q0"].corr(own["q1"]) for own in samples])
    edges = pd.concat([learn_graph(own, clusters="school").edges for own in samples[:10]])
    widths = edges["association_high"] - edges["association_low"]
    assert widths.mean() / 3.92 == pytest.approx(spread, rel=0.2)


def test_resamples_draw_clusters_within_strata():
    frame = pupils(0, items=2).assign(region=lambda own: own["school"] // 2)
    frame["side"] = frame["region"] < 5
    data = canonical_form(load(frame, reading_options(clusters="school", strata="region")), "modal")
    means = []
    for seed in range(150):
        sample = resample(data, np.random.default_rng(seed))
        assert sorted(sample.shares[sample.position["side"]]) == pytest.approx([0.25, 0.75])
        at = sample.position["q0"]
        means.append(sample.shares[at] @ sample.labels(at))
    gaps = frame.groupby("school")["q0"].mean().diff()[1::2]
    assert np.std(means) == pytest.approx(np.sqrt((gaps**2).sum()) / 40, rel=0.2)


def test_order_and_counts_do_not_matter():
    frame = pupils(1, items=4, link=0.4)
    options = {"clusters": "school", "bootstrap": 2}
    result = learn_graph(frame, **options)
    pd.testing.assert_frame_equal(learn_graph(frame[::-1], **options).edges, result.edges)
    counted = learn_graph(frame.value_counts().reset_index(), counts="count", **options)
    pd.testing.assert_frame_equal(counted.edges, result.edges)
    mirrored = learn_graph(frame.iloc[:, ::-1], clusters="school", n_jobs=1)
    assert twins.edge_set(mirrored.graph) == twins.edge_set(result.graph)


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_visits_give_what_one_row_for_each_person_gives():
    """Of 28 independent pairs, one has people's means correlated at -0.39 by chance."""
    visits = pd.read_csv(DATA / "faults" / "redcap_visits.csv")
    means = visits.groupby("record_id")[[f"v{at}" for at in range(8)]].mean()
    z = np.arctanh(np.triu(means.corr(), 1)) * np.sqrt(len(means) - 3)
    standing_out = {frozenset(means.columns[pair]) for pair in np.argwhere(np.abs(z) > 3)}
    assert len(standing_out) == 1
    assert set(map(frozenset, learn_graph(visits).graph.edges)) <= standing_out


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
@pytest.mark.parametrize("options", [{}, {"negligible": 0.05}, {"edge_penalty": 1}])
def test_a_resample_may_lack_a_level_or_a_whole_variable(options):
    frame = pupils(0, items=3, link=0.8)[:300]
    frame["rare"] = frame.index == 0
    frame["asked"] = pd.Series(["x", "y", "x"])
    frame.loc[5, "q2"] = 4
    result = learn_graph(
        frame,
        columns=list(frame.drop(columns="school")),
        bootstrap=12,
        required=[("rare", "q0")],
        **options,
    )
    assert result.stability.at["q0", "q1"] == 1 and result.stability["asked"].max() < 0.2


def test_one_dominant_cluster_gets_a_notice_and_no_edges():
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(71), [800] + [10] * 70)
    latent = 0.65 * rng.normal(size=(71, 10))[site] + rng.normal(size=(len(site), 10))
    frame = pd.DataFrame(np.digitize(latent, [-1, 0, 1])).assign(site=site)
    with pytest.warns(DygraphWarning, match="one cluster holds 53%"):
        assert learn_graph(frame, clusters="site").edges.empty


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_a_region_of_two_clusters_is_held_fixed_and_one_persons_days_are_no_edge():
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(120), 15)
    region = np.where(cluster < 20, cluster // 2, 10 + cluster // 40)
    latent = rng.normal(size=(13, 1))[region] + rng.normal(size=(len(cluster), 3))
    frame = pd.DataFrame(np.digitize(latent, [-1, 0, 1]))
    frame = frame.assign(region=[f"r{own}x" for own in region], cluster=cluster)
    frame["a"] = frame["b"] = cluster == 50
    graph = learn_graph(frame, clusters="cluster").graph
    assert set(graph["region"]) == {0, 1, 2} and graph.number_of_edges() == 3


def test_a_visits_number_does_not_lower_the_effect_of_traits():
    """Four equal rows for each person multiply a variance by four."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame(rng.integers(2, size=(300, 3)), columns=["a", "b", "c"])
    people["b"] |= people["a"] & rng.integers(2, size=300)
    visits = people.assign(person=people.index, site=people.index % 2).merge(
        pd.DataFrame({"visit": list("pqrs")}), how="cross"
    )

    def width(result):
        (pair,) = result.pairs[:1].itertuples()
        assert {pair.source, pair.target} == {"a", "b"}
        return pair.association_high - pair.association_low

    by_visit = learn_graph(visits, clusters="person", strata="site")
    assert width(by_visit) == pytest.approx(width(learn_graph(people)), rel=0.12)
