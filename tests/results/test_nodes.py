import numpy as np
import pandas as pd
import pytest
import twins

from dygraph import learn_graph


def three_scales(rows, seed):
    rng = np.random.default_rng(seed)
    factors = rng.multivariate_normal(np.zeros(3), 0.7 * np.eye(3) + 0.3, rows)
    items = np.repeat(factors, 5, axis=1) + rng.normal(size=(rows, 15))
    return pd.DataFrame(np.digitize(items, [-1.5, -0.5, 0.5, 1.5])).add_prefix("q")


def test_three_scales_are_three_communities():
    frame = three_scales(800, 0)
    result = learn_graph(frame)
    nodes = result.nodes
    assert (
        nodes["community"].nunique() == 3
        and (nodes["community"].to_numpy().reshape(3, 5).std(axis=1) == 0).all()
    )
    assert (
        learn_graph(frame.iloc[:, ::-1])
        .nodes.loc[nodes.index, "community"]
        .equals(nodes["community"])
    )
    own = result.edges.query("source == 'q7' or target == 'q7'")["association"]
    assert nodes.loc["q7", ["degree", "strength", "expected_influence"]].tolist() == pytest.approx(
        [len(own), own.abs().sum(), own.sum()]
    )


def test_predictability_without_an_order_is_tau_on_the_answered_rows():
    frame = twins.chain(20_000, 2, levels=4, stay=0.6).map("wxyz".__getitem__)
    frame.iloc[::2, 0] = None
    nodes = learn_graph(frame).nodes
    assert nodes["predictability"].tolist() == pytest.approx([0.36, 0.36 / 2], abs=0.015)


def test_predictability_is_what_new_rows_would_show():
    nodes = learn_graph(twins.chain(20_000, 3, stay=0.6).assign(noise=[0, 1] * 10_000)).nodes
    assert nodes["predictability"].tolist() == pytest.approx(
        [0.36, 2 * 0.36 / 1.36, 0.36, 0], abs=0.015
    )
    large = learn_graph(three_scales(10_000, 0)).nodes["predictability"].mean()
    small = np.mean(
        [learn_graph(three_scales(120, seed)).nodes["predictability"].mean() for seed in range(4)]
    )
    assert large - 0.08 < small < large + 0.02


def test_strength_intervals_cover():
    truth = learn_graph(twins.chain(200_000, 8, stay=0.4)).nodes["strength"]
    tables = [learn_graph(twins.chain(800, 8, stay=0.4, seed=seed)).nodes for seed in range(1, 16)]
    assert (
        np.mean([truth.between(own["strength_low"], own["strength_high"]) for own in tables]) > 0.88
    )
    assert np.mean([own["strength_high"] - own["strength_low"] for own in tables]) < 0.3


def test_a_result_that_was_not_weighed_has_what_it_can():
    nodes = learn_graph("rochdale", refine=False).nodes
    assert nodes["degree"].sum() == 28 and nodes["predictability"].isna().all()
