"""Results stay those that the last release gave, unless a change sets out to correct them."""

import json
from pathlib import Path

import pandas as pd
import pytest
from recorded import ANALYSES

RECORDED = json.loads((Path(__file__).parents[1] / "data/recorded_25bb932.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
# The default's estimator has changed since, so it is held to the release's findings.
DEFAULTS = [name for name in ANALYSES if name.startswith("default")]


def leaves(value):
    if isinstance(value, dict):
        return leaves(list(value.values()))
    if isinstance(value, list | tuple):
        return [leaf for part in value for leaf in leaves(part)]
    return [value]


def by_pair(analysis):
    return pd.DataFrame(**analysis["edges"]).set_index(["source", "target"])


@pytest.mark.parametrize("name", DEFAULTS)
def test_the_default_keeps_the_releases_sure_edges_and_their_sizes(name):
    analysis = ANALYSES[name]()
    released = by_pair(RECORDED[name])
    found = by_pair(analysis)
    assert analysis["merged"] == RECORDED[name]["merged"]
    assert set(found.query("probability > 0.95").index) <= set(released.index)
    sure = released.query("probability > 0.95")
    assert set(sure.index) <= set(found.index)
    assert (found["strength"] - sure["strength"]).abs().max() < 0.03


@pytest.mark.parametrize("name", [name for name in ANALYSES if name not in DEFAULTS])
def test_results_are_those_of_the_release(name):
    released = leaves(RECORDED[name])
    # Shares now come from the fit that gives the sizes, and no longer from one of their own.
    tolerance = 0.01 if name == "found terms" else 1e-3
    assert len(released) > 30
    # Sums in single precision round differently on other processors.
    assert leaves(ANALYSES[name]()) == [
        pytest.approx(leaf, rel=1e-3, abs=tolerance) if isinstance(leaf, float) else leaf
        for leaf in released
    ]
