"""The headline figures of docs/accuracy.md, on the seeded cases that they come from.

Each bound is a little below what the cases give today, by about the sampler's own noise.
"""

import pytest

import dygraph
from dygraph.scoring.suites.respondents import respondents

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def test_questionnaires():
    table = dygraph.run_benchmark("questionnaires", "dygraph", random_state=7)
    assert table["f1"].mean() > 0.835
    assert table["fdr"].mean() < 0.03


def test_markov_fields():
    table = dygraph.run_benchmark("fields", "dygraph", random_state=7)
    assert table["f1"].mean() > 0.945
    assert table["fdr"].mean() < 0.06


def test_flawed_samples_without_links_stay_nearly_empty():
    nulls = {name: case for name, case in respondents(100).items() if name.endswith("_null")}
    table = dygraph.run_benchmark(nulls, "dygraph")
    assert table["fp"].count() == 9
    assert table["fp"].sum() <= 3
