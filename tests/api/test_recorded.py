"""Results stay those that the last release gave, unless a change sets out to correct them."""

import json
from pathlib import Path

import pytest
from recorded import ANALYSES

RECORDED = json.loads((Path(__file__).parents[1] / "data/recorded_25bb932.json").read_text())


def leaves(value):
    if isinstance(value, dict):
        return leaves(list(value.values()))
    if isinstance(value, list | tuple):
        return [leaf for part in value for leaf in leaves(part)]
    return [value]


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
@pytest.mark.parametrize("name", ANALYSES)
def test_results_are_those_of_the_release(name):
    released = leaves(RECORDED[name])
    assert len(released) > 30
    # Sums in single precision round differently on other processors.
    assert leaves(ANALYSES[name]()) == [
        pytest.approx(leaf, rel=1e-3, abs=1e-3) if isinstance(leaf, float) else leaf
        for leaf in released
    ]
