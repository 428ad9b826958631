"""Saved models: each version opens, and a damaged file is refused in plain words."""

import copy
import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dygraph import DygraphError, DygraphWarning, load_model

DATA = Path(__file__).parents[1] / "data"
SAMPLES = ("model_v1.json", "model_0df912f.json", "model_v2.json")
DOCUMENTS = [json.loads((DATA / name).read_text("utf-8")) for name in SAMPLES]
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 40))


def test_version_3_opens_whole(tmp_path):
    document = json.loads((DATA / "model_v3.json").read_text("utf-8"))
    model = load_model(DATA / "model_v3.json")
    model.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text("utf-8"))
    assert document["format_version"] == 3
    for key in document.keys() - {"dygraph_version", "format_version"}:
        assert again[key] == document[key]
    assert "smoke*phys*protein" in model.formula


def test_version_2_opens_whole(tmp_path):
    model = load_model(DATA / "model_v2.json")
    model.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text("utf-8"))
    added = [again["goodness_of_fit"].pop(key) for key in ("aic", "pearson")]
    assert added == [None, None] and again.pop("generators")
    assert again | {"dygraph_version": "", "format_version": 2} == DOCUMENTS[2] | {
        "dygraph_version": ""
    }


def test_deep_nesting_is_refused(tmp_path):
    for depth in (500, 100_000):
        nested = "[" * depth + "]" * depth
        text = json.dumps(DOCUMENTS[0]).replace('"lake"', nested, 1)
        (tmp_path / "m.json").write_text(text)
        with pytest.raises(DygraphError, match="nested"):
            load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("variables", 0, "levels", 0), "Hancock", "distinct levels"),
        pytest.param(("variables", 0, "levels", 0), 10**400, "/variables/0/levels/0", id="huge"),
        (("variables", 0, "name"), "sex", "duplicate variables"),
        (("factors", 0, "variables"), [9], "a factor has the variables"),
        (("factors", 0, "log_potentials"), [None] * 4, "rules out every cell"),
        (("factors", 0, "log_potentials", 0), "1", "/factors/0/log_potentials/0"),
        (("goodness_of_fit", "p_value"), 2, "p_value"),
    ],
)
def test_damage_is_named(tmp_path, path, value, message):
    document = copy.deepcopy(DOCUMENTS[1])
    holder = document
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    (tmp_path / "m.json").write_text(json.dumps(document))
    with pytest.raises(DygraphError, match=f"damaged.*{message}"):
        load_model(tmp_path / "m.json")


SCALARS = st.one_of(
    st.sampled_from([None, True, 0, 1, 2, -1, 0.5, 800, -800, 1e6, 1e300, 10**400, "", "(", "1"]),
    st.floats(),
    st.text(max_size=3),
)
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.just({})


@st.composite
def damaged(draw):
    document = copy.deepcopy(draw(st.sampled_from(DOCUMENTS)))
    for _ in range(draw(st.integers(1, 2))):
        holder = document
        key = draw(st.sampled_from([own for own in document if not own.startswith("format")]))
        while isinstance(holder[key], list | dict) and holder[key] and draw(st.integers(0, 7)):
            holder = holder[key]
            keys = list(holder) if isinstance(holder, dict) else range(len(holder))
            key = draw(st.sampled_from(keys))
        change = draw(st.sampled_from(["replace", "replace", "remove", "copy a sibling"]))
        if change == "remove":
            del holder[key]
        elif change == "replace":
            holder[key] = draw(VALUES)
        else:
            siblings = list(holder.values()) if isinstance(holder, dict) else holder
            holder[key] = copy.deepcopy(draw(st.sampled_from(siblings)))
    return document


def ask_everything(model, folder):
    names = list(model.levels)
    rows = model.sample(4, random_state=0)
    assert model.probability(names[:2]).sum() == pytest.approx(1)
    assert model.predict_proba(rows, names[0]).sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert -np.inf < model.log_likelihood(rows) <= 1e-6
    assert "Deviance" in repr(model.goodness_of_fit())
    model.save(folder / "again.uai")
    model.save(folder / "again.json")
    pd.testing.assert_frame_equal(load_model(folder / "again.json").terms, model.terms)
    model.log_likelihood(RAW)


RAW = pd.DataFrame({"income": [1.5, 900.0, -9], "Travel": ["Bus; Car", "Car", None]})


@settings(
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(damaged())
def test_any_damage_gives_a_model_that_works_or_a_refusal(tmp_path, document):
    (tmp_path / "m.json").write_text(json.dumps(document))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DygraphWarning)
        try:
            ask_everything(load_model(tmp_path / "m.json"), tmp_path)
        except DygraphError as error:
            assert "again.json" not in str(error)
