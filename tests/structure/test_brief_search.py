"""What the brief search before weighing leaves out must not cost a strong link."""

import numpy as np
import pandas as pd
import pytest

from dygraph import learn_graph, simulate
from dygraph.core.runtime.workers import Workers
from dygraph.marginal.subsets import level_groups, with_grouped_levels
from dygraph.structure.stepwise import scope
from dygraph.structure.stepwise.graph import stepwise_graph
from dygraph.structure.stepwise.tuning import BRIEF


def test_a_scale_joins_its_lightest_neighbouring_levels():
    scale = np.array([3, 0, 1, 2, 4, 5, 6, 7, 8, np.nan])
    margin = np.array([90.0, 1, 2, 50, 60, 70, 40, 30, 4, 3])
    assert level_groups(margin, scale).tolist() == [0, 1, 1, 2, 3, 4, 5, 6, 7, 7]


def test_without_a_scale_the_rarest_levels_are_one_group():
    margin = np.array([1.0, 90, 80, 2, 70, 60, 50, 40, 30, 3])  # a rare baseline
    assert level_groups(margin, None).tolist() == [0, 1, 2, 0, 3, 4, 5, 6, 7, 0]


def test_many_levels_keep_their_link_and_gain_none():
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(1, 41)
    country, noise = rng.choice(40, (2, 3000), p=shares / shares.sum())
    faith = np.where(rng.random(3000) < 0.7, country % 3, rng.integers(3, size=3000))
    prays = rng.random(3000) < 0.2 + 0.3 * faith
    frame = pd.DataFrame({"country": country, "noise": noise, "faith": faith}).map("k{}x".format)
    frame = frame.assign(prays=prays).mask(rng.random((3000, 4)) < 0.03)
    structure = learn_graph(frame, n_jobs=1)._details.run
    data = structure.data
    grouped = with_grouped_levels(data)
    assert grouped.size_list == [2, 3, 8, 8]
    assert grouped.observed == pytest.approx(data.observed)
    proposed = np.argwhere(np.triu(structure.decision.stepwise.adjacency))
    names = {(data.names[a], data.names[b]) for a, b in proposed}
    assert names == {("prays", "faith"), ("faith", "country")}


def test_a_shortlist_finds_the_same_strong_terms(monkeypatch):
    simulation = simulate(90, 3000, higher_order=1.0, strength=1.5, random_state=0, sweeps=10)
    required = [("x0", "x89")]
    found = learn_graph(simulation.data, refine=False, search="neighbours", required=required)
    structure = found._details.run
    data = structure.data
    monkeypatch.setattr(scope, "MOST_SCANNED", 10)
    monkeypatch.setattr(scope, "SHORTLIST", 12)

    def strong_terms(ranking):
        arguments = (structure.merged, [], structure.constraints, 0.0, BRIEF, ranking)
        stepwise = stepwise_graph(Workers(data, 1), *arguments)
        assert (data.position["x89"],) in stepwise.models[data.position["x0"]]
        return {
            (target, term)
            for target, model in enumerate(stepwise.models)
            for term in model
            if term and all(stepwise.tested[target][own].log_bf > 10 for own in term)
        }

    everyone = strong_terms(None)
    shortlisted = strong_terms(structure.tally.ranking)
    assert sum(len(term) > 1 for _, term in everyone) > 30
    assert len(everyone ^ shortlisted) < 0.05 * len(everyone)
