"""Notices about what the signs rest on, and the interval of a perfect link."""

import numpy as np
import pandas as pd
import pytest

from dygraph import DygraphWarning, learn_graph


def answers(rows=600):
    rng = np.random.default_rng(0)
    first = rng.integers(2, size=rows)
    return pd.DataFrame({"a": first, "b": first ^ (rng.random(rows) < 0.2)})


def test_bare_codes_with_a_sign_are_named_unless_their_order_is_declared():
    frame = answers().assign(race=lambda own: 1 + own["a"] + np.arange(len(own)) % 2)
    assert any("the signs of 'race'" in note for note in learn_graph(frame).notes)
    declared = learn_graph(frame, ordered={"race": [1, 2, 3]})
    assert not any("the signs of" in note for note in declared.notes)


def test_a_code_for_not_asked_in_two_columns_gets_a_caution_with_its_remedy():
    frame = answers()
    frame.loc[:200] = 2
    with pytest.warns(DygraphWarning, match=r"very same rows.*na=\{'a': \[2\], 'b': \[2\]\}"):
        learn_graph(frame)
    assert not any("very same" in note for note in learn_graph(frame, na=[2]).notes)


def test_the_interval_of_a_copy_is_at_one():
    frame = answers(15_000).assign(copy=lambda own: own["a"].map({0: "no", 1: "yes"}))
    with pytest.warns(DygraphWarning, match="repeats"):
        edge = learn_graph(frame).graph.edges["a", "copy"]
    assert edge["association_low"] > 0.99
