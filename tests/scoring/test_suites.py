"""The spoiled samples are what they claim to be."""

import networkx as nx
import numpy as np
import pytest

from dygraph.scoring.suites.respondents import draw


@pytest.mark.parametrize("kind", ["schools", "amounts"])
def test_a_control_has_its_sample_s_graph(kind):
    sample = draw(kind, rows=60_000, items=10, points=11, cluster_size=2)
    precision = np.linalg.inv(sample.control.corr())
    partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    joined = nx.to_numpy_array(sample.graph) > 0
    assert partial[joined].mean() > 0.15
    assert partial[~joined & ~np.eye(10, dtype=bool)].max() < 0.06


def test_the_design_s_weights_undo_its_selection():
    data = draw("design", null=True, rows=20_000, items=4).data
    plain = np.corrcoef(data["q1"], data["q2"])[0, 1]
    weighted = np.cov(data["q1"], data["q2"], aweights=data["weight"])[0, 1]
    assert plain > 0.2
    assert abs(weighted) < 0.05
