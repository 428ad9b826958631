import numpy as np
import pandas as pd
import pytest

from dygraph import DygraphError, DygraphWarning, contingency_table, learn_graph


def biased_sample(seed):
    """Independent variables, of which a and b together raise the chance of being sampled."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame((rng.random((12_000, 8)) < 0.3).astype(int), columns=list("abcdefgh"))
    probability = np.where(frame["a"] & frame["b"], 0.02, 0.3)
    return frame.assign(w=1 / probability)[rng.random(12_000) < probability]


def test_selection_makes_no_edge():
    samples = [biased_sample(seed) for seed in range(12)]
    assert learn_graph(samples[0], exclude="w").graph.has_edge("a", "b")
    assert sum(len(learn_graph(own, weights="w").edges) for own in samples) <= 1


def test_the_interval_has_the_weighted_estimates_spread():
    estimates, widths = [], []
    for seed in range(40):
        sample = biased_sample(seed)[["a", "b", "w"]]
        moments = np.cov(sample["a"], sample["b"], aweights=sample["w"])
        estimates.append(moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]))
        edge = learn_graph(sample, weights="w", required=[("a", "b")]).graph["a"]["b"]
        widths.append(edge["association_high"] - edge["association_low"])
    assert np.mean(widths) / 3.92 == pytest.approx(np.std(estimates), rel=0.3)


@pytest.mark.filterwarnings("ignore:.*will have no signs")
def test_scale_and_order_do_not_matter(mixed):
    weights = np.random.default_rng(0).lognormal(0, 0.5, len(mixed.data))
    frame, options = mixed.data.assign(w=weights), {"weights": "w", "bootstrap": 2}
    result = learn_graph(frame, **options)
    pd.testing.assert_frame_equal(
        learn_graph(frame.assign(w=weights * 1e4)[::-1], **options).edges, result.edges
    )
    assert result.info["rows"] == len(frame)
    effective = weights.sum() ** 2 / (weights**2).sum()
    assert contingency_table(frame, ["x0"], weights="w").total == pytest.approx(effective)
    assert learn_graph(frame.assign(w=7.5), weights="w").edges.equals(learn_graph(mixed.data).edges)


def test_zero_negative_and_missing_weights(households):
    with pytest.warns(DygraphWarning, match="weight of 0 are dropped: 65"):
        assert (
            learn_graph(households.assign(w=np.arange(665) < 600), weights="w").info["rows"] == 600
        )
    for bad, message in ((-1, "negative weight"), (np.nan, "missing weight")):
        with pytest.raises(DygraphError, match=f"'w' has a {message}"):
            learn_graph(households.assign(w=[1.0] * 664 + [bad]), weights="w")
