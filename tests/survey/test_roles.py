import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

from dygraph import DygraphError, DygraphWarning, learn_graph, simulate
from dygraph.api.inputs import load, reading_options

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

RNG = np.random.default_rng(0)
BASE = pd.DataFrame(RNG.integers(4, size=(300, 9))).add_prefix("q")
DAYS = pd.Timestamp("2025-03-01") + pd.to_timedelta(RNG.integers(5, size=300), "D")


def read(options=(), **columns):
    return load(BASE.assign(**columns), reading_options(**dict(options)))


def drawn(*values):
    return np.random.default_rng(1).choice(np.array(values, dtype=object), 300)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("x", RNG.permutation(300) + 5000, "identifier"),
        ("SEQN", RNG.integers(10**6, size=300), "identifier"),
        ("x", [f"R_{at:x}z" for at in range(300)], "identifier"),
        ("x", DAYS, "date"),
        *(
            ("x", DAYS.strftime(form), "date")
            for form in ("%F", "%d.%m.%y", "%b %d, %Y", "%d %B %Y %H:%M", "%m/%d/%Y %I:%M %p")
        ),
        ("Date", 45700 + RNG.integers(9, size=300), "date"),
        ("x", drawn("a@example.org", "b@example.org", None), "address"),
        ("zip", 10000 + RNG.integers(40, size=300), "address"),
        ("x", ["too slow", "more buses", "fine"] + [None] * 297, "free text"),
        ("x", [f"what I think, number {at}" for at in range(60)] + ["no"] * 240, "free text"),
        ("Other (please specify)", ["walk"] * 4 + [None] * 296, "free text"),
        ("WTINT2YR", RNG.random(300) * 1e4, "weights"),
        ("pweight", drawn(0.5, 1.5), "weights"),
    ],
)
def test_set_aside(name, values, reason):
    with pytest.warns(DygraphWarning, match=f"set aside.*{reason}"):
        assert read(**{name: values}).names == tuple(BASE)
    with pytest.raises(DygraphError, match=reason):
        read({"strict": True}, **{name: values})
    if pd.Series(values).nunique() <= 250 or pd.Series(values).dtype.kind in "if":
        assert read({"columns": ["q0", name]}, **{name: values}).names == ("q0", name)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("x", drawn("Yes", "Yes, somewhat", "No", "No, never", "Somewhat")),
        ("x", drawn("Yes, a lot", "Yes, a little", "No, a lot", "No, a little")),
        ("x", drawn("$50,000 - $99,999", "Under $50,000", "$100,000", "$50")),
        ("x", drawn("Paris, Texas", "Paris", "Austin, Texas", "Paris, France")),
        ("x", drawn("A;B;C", "B;A;C", "C;B;A", "B;C;A")),
        ("x", drawn("a", "b", "c", *[None] * 20)),
        ("party_id", drawn(1, 2, 3)),
        ("weight", drawn(1, 2, 3)),
        ("age", RNG.integers(18, 80, size=300)),
        ("frequency", drawn(1, 2, 3, 4, 5)),
        ("count", drawn(0, 1, 2)),
    ],
)
def test_answers_stay_as_they_are(name, values):
    found = read({"strict": True}, **{name: values})
    assert found.names[-1] == name and set(found.levels[-1]) == set(pd.Series(values).dropna())


@pytest.mark.parametrize("variables", [6, 10, 16])
def test_a_wide_frequency_table_is_still_found(variables):
    rows = simulate(variables, 400, levels=2, strength=2, random_state=0).data
    assert load(rows.value_counts().reset_index(), reading_options()).weights.sum() == 400


@pytest.mark.parametrize("separator", [",", ", ", ";"])
@pytest.mark.parametrize(
    "options",
    [
        ["Bus", "Tram", "Bike"],
        ["Bus, tram or train", "Car", "Car, as a passenger", "On foot (walk, run)"],
        ["Yes, Often", "Tools; parts", "Over $1,000", "Paris, Texas"],
        [str(number) for number in range(1, 13)],
    ],
)
def test_options_in_one_cell(options, separator):
    ticked = np.random.default_rng(0).random((300, len(options))) < 0.35
    found = read(x=[separator.join(np.array(options)[row]) or None for row in ticked])
    assert found.names[9:] == tuple(f"x [{option}]" for option in options)
    assert (found.codes[9:] == ticked.T).all()


def test_continuous_numbers_are_binned_but_codes_stay_apart():
    income = np.r_[np.arange(280) ** 2 + 0.5, [-9] * 10, [9999999] * 10]
    with pytest.warns(DygraphWarning, match="quantile bins"):
        found = read(income=income)
    assert np.bincount(found.codes[-1]).tolist() == [35] * 8 + [10, 10]
    assert found.levels[-1][8:] == (-9, 9999999) and len(found.orders["income"].levels) == 8
    with pytest.raises(DygraphError, match="bins="):
        read({"strict": True}, income=income)
    assert len(read({"bins": {"weight": 3}}, weight=60 + income / 1e3).levels[-1]) == 3


@pytest.mark.parametrize("kind", ["total", "mean", "recode"])
def test_derived_columns_hide_no_edge(kind):
    frame = simulate(nx.cycle_graph("abcdef"), 1500, levels=5, ordered=True, random_state=0).data
    sources = ["a"] if kind == "recode" else list("abcd")
    extra = {
        "total": frame[sources].sum(axis=1),
        "mean": frame[sources].mean(axis=1).round(2),
        "recode": frame["a"] > 2,
    }
    with pytest.warns(DygraphWarning, match="'extra' from 'a'|'extra' from .*'a'"):
        graph = learn_graph(frame.assign(extra=extra[kind])).graph
    assert set(graph["extra"]) == set(sources)
    assert twins.edge_set(graph.subgraph(frame)) == twins.edge_set(learn_graph(frame).graph)


def test_follow_up_questions_hide_no_edge():
    simulation = simulate(nx.cycle_graph("abcdef"), 1500, levels=3, ordered=True, random_state=0)
    frame = simulation.data
    more = ((frame["c"] + RNG.integers(2, size=1500)) // 2).where(frame["a"] > 0)
    with pytest.warns(DygraphWarning, match="only some people.*'more' by 'a'"):
        graph = learn_graph(frame.assign(more=more)).graph
    assert twins.edge_set(graph) >= twins.edge_set(simulation.graph) and graph.has_edge("more", "c")


def design_notices(options=(), **columns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(options, **columns)
    return [str(warning.message) for warning in caught if "sampling design" in str(warning.message)]


@pytest.mark.parametrize(
    ("clusters", "strata"),
    [("SDMVPSU", "SDMVSTRA"), ("vpsu", "vstrat"), ("_PSU", "_STSTR"), ("Cluster ID", "stratum")],
)
def test_columns_named_like_a_design_are_pointed_out(clusters, strata):
    design = {clusters: np.arange(300) % 30, strata: np.arange(300) % 2}
    (both,) = design_notices(**design)
    assert f"clusters={clusters!r} and strata={strata!r}" in both
    (rest,) = design_notices({"clusters": clusters}, **design)
    assert "clusters=" not in rest and strata in rest
    assert not design_notices({"clusters": clusters, "strata": strata}, **design)
    assert not design_notices({"columns": ["q0", *design]}, **design)
    assert not design_notices({"exclude": list(design)}, **design)


def test_other_names_suggest_no_design():
    names = ["orchestra", "strategy", "coping_strat", "cluster_headache", "capsule", "secure"]
    assert not design_notices(**{name: RNG.integers(3, size=300) for name in names})
