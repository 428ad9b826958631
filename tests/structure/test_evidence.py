"""What a verdict and a Bayes factor claim."""

import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph.structure.spike_slab import sampler


def verdict(result, *ends):
    pairs = result.pairs
    return pairs["verdict"][pairs["source"].isin(ends) & pairs["target"].isin(ends)].item()


def test_a_required_edge_keeps_the_evidence_against_it(tmp_path):
    frame = twins.chain(3000, 4)
    ends = frame.columns[0], frame.columns[3]
    result = dygraph.learn_graph(frame, required=[ends])
    edge = result.graph.edges[ends]
    assert edge["probability"] < 0.1
    assert edge["log_bayes_factor"] < 0
    assert verdict(result, *ends) == "required"
    result.save(tmp_path / "result.json")
    assert verdict(dygraph.load_result(tmp_path / "result.json"), *ends) == "required"


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_a_bayes_factor_at_the_samplers_limit_is_called_a_bound():
    data = dygraph.simulate(20, 600, levels=5, ordered=True, strength=0.6, random_state=0).data
    result = dygraph.learn_graph(data)
    edges = result.edges
    bounds = edges[edges["log_bayes_factor_is"] == "a lower bound"]
    assert 0 < len(bounds) < len(edges)
    assert (bounds["probability"] > 0.99).all()
    assert "is at least" in str(result.explain(*bounds.iloc[0][["source", "target"]]))


def test_monte_carlo_errors_see_noise_and_chains_that_keep_apart():
    batches = np.random.default_rng(0).normal(0.5, 0.1, (25, 4, 400))
    assert np.median(sampler.monte_carlo_errors(batches)) == pytest.approx(0.01, rel=0.15)
    apart = np.broadcast_to(np.array([0.0, 0, 1, 1])[:, None], (25, 4, 1))
    assert sampler.monte_carlo_errors(apart) == pytest.approx(np.sqrt(1 / 3 / 4))


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_another_seed_moves_no_decided_pair_by_a_tenth(monkeypatch):
    rng = np.random.default_rng(0)
    latent = rng.normal(size=(800, 30)) + 0.7 * rng.normal(size=(800, 3)).repeat(10, axis=1)
    frame = pd.DataFrame(np.digitize(latent, [-1.5, -0.5, 0.5, 1.5])).add_prefix("q")
    first = dygraph.learn_graph(frame).pairs
    monkeypatch.setattr(sampler, "SEEDS", (4, 5, 6, 7))
    both = first.merge(dygraph.learn_graph(frame).pairs, on=["source", "target"])
    decided = both[both["verdict_x"] != "undecided"]
    assert decided["probability_x"].between(0.5, 0.95).sum() >= 3
    assert 0 < (decided["probability_x"] - decided["probability_y"]).abs().max() < 0.1
