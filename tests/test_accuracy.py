"""The headline figures of docs/accuracy.md, on the seeded cases that they come from.

Each bound is a little below what the cases give today, by about the sampler's own noise.
"""

import numpy as np
import pytest
from make_cases import SEED, fields, questionnaires
from make_respondents import ROWS, draw

import dygraph

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def mean_scores(cases):
    scores = [dygraph.score_graph(dygraph.learn_graph(data), graph) for _, data, graph in cases]
    return np.mean([score.f1 for score in scores]), np.mean([score.fdr for score in scores])


def test_questionnaires():
    f1, fdr = mean_scores(questionnaires(SEED))
    assert f1 > 0.835
    assert fdr < 0.03


def test_markov_fields():
    f1, fdr = mean_scores(fields(SEED))
    assert f1 > 0.945
    assert fdr < 0.06


def test_flawed_samples_without_links_stay_nearly_empty():
    samples = [draw(kind, 100, null=True) for kind in ROWS]
    found = [dygraph.learn_graph(sample.data, **sample.options).graph for sample in samples]
    false = [
        sum(not sample.graph.has_edge(*edge) for edge in graph.edges)
        for sample, graph in zip(samples, found, strict=True)
    ]
    assert len(false) == 9
    assert sum(false) <= 3
