"""Saved results: what is added to a record is kept, and damage gives a plain refusal.

Set FUZZ_EXAMPLES to a number of examples for a longer search.
"""

import json
import os
from copy import copy
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dygraph import DygraphError, learn_graph, load_model, load_result, write_report
from dygraph.io.formats import spreadsheet_csv
from dygraph.io.stored.write_result import to_json
from dygraph.report.words import certainty, methods

DATA = Path(__file__).parents[1] / "data"


def saved_and_loaded(result, folder):
    result.save(folder / "result.json")
    return load_result(folder / "result.json")


def test_new_columns_and_tables_are_kept(rochdale, tmp_path):
    table = pd.DataFrame({"source": [("a", 1), "b"], "share": [0.25, np.nan], "count": [1, 2]})
    details = copy(rochdale._details)
    details.by_node = details.by_node | {"loading": np.array([np.nan, *range(7)])}
    details.tables = {"links": table}
    result = replace(rochdale, _details=details)
    loaded = saved_and_loaded(result, tmp_path)
    assert loaded.nodes["loading"].tolist()[1:] == list(range(7))
    pd.testing.assert_frame_equal(loaded.nodes, result.nodes)
    pd.testing.assert_frame_equal(loaded._details.tables["links"], table)


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_the_design_is_kept(households, tmp_path):
    frame = households.iloc[:, :4].assign(psu=np.arange(665) % 60, area=np.arange(665) % 3)
    options = {"clusters": "psu", "strata": "area", "screen": True, "style": False}
    result = learn_graph(frame, negligible=0.05, **options)
    loaded = saved_and_loaded(result, tmp_path)
    assert (loaded.settings, loaded.info) == (result.settings, result.info)
    assert options.items() <= loaded.settings.items()
    assert "60 clusters (psu) within 3 strata (area)" in loaded.summary()


def test_version_4_opens_whole(tmp_path):
    document = json.loads((DATA / "result_v4.json").read_text("utf-8"))
    stored = load_result(DATA / "result_v4.json")
    again = json.loads(to_json(stored))
    assert document["format_version"] == 4
    for key in document.keys() - {"dygraph_version", "format_version"}:
        assert again[key] == document[key]
    assert stored.shares("Age", "Child")["low"].notna().all()
    assert "Odds ratios of EconActive" in write_report(stored, tmp_path).read_text("utf-8")


def test_version_3_opens_whole(tmp_path):
    document = json.loads((DATA / "result_v3.json").read_text("utf-8"))
    stored = load_result(DATA / "result_v3.json")
    again = json.loads(to_json(stored))
    assert again["settings"].items() >= document["settings"].items()
    for key in document.keys() - {"settings", "dygraph_version", "format_version"}:
        assert again[key] == document[key]
    assert stored.info["response_style"]["items"] == 8 and stored.info["clusters"] == 100
    assert stored.edges["meaning"].str.contains("%").all()
    assert stored.link("item0", "item1").sum(axis=1).tolist() == pytest.approx([1] * 5, abs=1e-3)
    assert (stored.nodes["strength_low"] < stored.nodes["strength_high"])[:2].all()
    assert stored.pairs["association_low"].notna().any()
    assert "item0" in write_report(stored, tmp_path).read_text("utf-8")


@pytest.mark.parametrize("load", [load_result, load_model])
@pytest.mark.parametrize("version", ["2", 0, 1.5, True, None, [1]])
def test_a_version_that_is_no_count_is_damage(tmp_path, load, version):
    sample = DATA / ("result_v2.json" if load is load_result else "model_v2.json")
    document = json.loads(sample.read_text("utf-8")) | {"format_version": version}
    (tmp_path / "odd.json").write_text(json.dumps(document))
    with pytest.raises(DygraphError, match="is damaged: its format version"):
        load(tmp_path / "odd.json")


def test_version_2_gains_short_names():
    stored = load_result(DATA / "result_0df912f.json")
    assert stored.variables["short"][0] == "Q1_1: Buses come on time"
    assert stored.settings["clusters"] is False and stored.nodes["group"].isna().all()


@pytest.mark.parametrize("load", [load_result, load_model])
@pytest.mark.parametrize("depth", [40, 900, 200_000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"by_variable":', "}")])
def test_deep_nesting_is_refused(tmp_path, load, depth, opening, closing):
    sample = DATA / ("result_v2.json" if load is load_result else "model_v1.json")
    nested = opening * depth + "0" + closing * depth
    text = sample.read_text("utf-8").replace('"levels": [', f'"levels": [{nested}, ', 1)
    (tmp_path / "deep.json").write_text(text, "utf-8")
    with pytest.raises(DygraphError, match="nested"):
        load(tmp_path / "deep.json")


@pytest.mark.parametrize("word", ["NaN", "-Infinity", "1e999", "1" + "0" * 400, "true", '"many"'])
def test_a_count_must_be_a_finite_number(tmp_path, word):
    text = (DATA / "result_v2.json").read_text("utf-8").replace('"rows": 665.0', f'"rows": {word}')
    (tmp_path / "odd.json").write_text(text, "utf-8")
    with pytest.raises(DygraphError, match=r"no finite number|/info/rows cannot be"):
        load_result(tmp_path / "odd.json")


@pytest.fixture(scope="module")
def documents(rochdale):
    released = ("result_v1.json", "result_v2.json", "result_0df912f.json", "result_v3.json")
    return [to_json(rochdale), *((DATA / name).read_bytes() for name in released)]


ODD = [None, True, 0, -1, 2, 0.5, -0.5, 1e300, 10**400, "", "Age", "trend", "\ud800", [], {}]
VALUES = st.recursive(
    st.sampled_from(ODD) | st.integers(-3, 20) | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["by_variable", "a"]), inner)
    ),
    max_leaves=4,
).map(json.dumps)


def some_place(document, random):
    """A list or object within the document, and a key of it."""
    path = []
    inner = document
    while isinstance(inner, dict | list) and inner and (not path or random.random() < 0.9):
        path.append(random.choice(list(inner) if isinstance(inner, dict) else range(len(inner))))
        inner = inner[path[-1]]
    return reduce(getitem, path[:-1], document), path[-1]


def damage(document, value, random):
    """Delete a part, or put in its place a new value, a sibling or any other part."""
    parent, key = some_place(document, random)
    siblings = list(parent.values()) if isinstance(parent, dict) else parent
    replacements = [
        json.loads(value),
        random.choice(siblings),
        getitem(*some_place(document, random)),
    ]
    if random.random() < 0.25:
        del parent[key]
    else:
        parent[key] = json.loads(json.dumps(random.choice(replacements)))


@settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "40")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(values=st.lists(VALUES, min_size=1, max_size=2), random=st.randoms(use_true_random=True))
def test_a_damaged_file_works_or_is_refused(documents, tmp_path, values, random):
    document = json.loads(random.choice(documents))
    for value in values:
        damage(document, value, random)
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    try:
        result = load_result(tmp_path / "damaged.json")
    except DygraphError:
        return
    assert result.summary().encode() and certainty(result) and methods(result)
    assert len(result.edges) == result.graph.size()
    assert len(result.nodes) == len(result.adjacency) == len(result.variables)
    assert spreadsheet_csv(result.edges)
    assert saved_and_loaded(result, tmp_path).summary() == result.summary()
