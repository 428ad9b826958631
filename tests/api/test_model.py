import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare

import dygraph
from dygraph import (
    DygraphError,
    DygraphWarning,
    GraphSelector,
    fit_model,
    learn_graph,
    load_model,
    simulate,
)
from dygraph.core.dataset import MISSING
from dygraph.io.formats import spreadsheet_csv

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def small():
    """A model in text labels, and its whole table by multiplying out the factors."""
    graph = nx.Graph(["ab", "bc", "cd", "da", "de", "ef", "df", "gh"])
    frame = simulate(graph, 2000, levels={"a": 3, "e": 4}, higher_order=1, random_state=0).data.map(
        "wxyz".__getitem__
    )
    model = fit_model(frame, graph, ridge=0.1)
    cells = pd.MultiIndex.from_product(model.levels.values(), names=list(model.levels))
    logs = sum(
        table[tuple(cells.codes[at] for at in term)]
        for term, table in model._model.network.terms.items()
    )
    return model, pd.Series(np.exp(logs) / np.exp(logs).sum(), cells), frame


def enumerated(table, variables, given):
    for name, level in given.items():
        table = table.xs(level, level=name)
    return (table.groupby(variables).sum() / table.sum()).to_numpy()


def approximate(model):
    twin = type(model)(model._model, model._fit)
    twin._answers.exact = None
    return twin


def test_queries_match_enumeration(small):
    model, table, _ = small
    rng = np.random.default_rng(0)
    for _ in range(40):
        names = rng.permutation(list(model.levels)).tolist()
        wanted, given = (
            names[: rng.integers(1, 4)],
            dict.fromkeys(names[3 : rng.integers(3, 8)], "x"),
        )
        assert model.probability(wanted, given).to_numpy() == pytest.approx(
            enumerated(table, wanted, given)
        )
    assert model._answers.exact._level_by_level((0, 4), {2: 0}).ravel() == pytest.approx(
        enumerated(table, ["a", "e"], {"c": "w"})
    )


def test_prediction_and_likelihood_sum_gaps_out(small):
    model, table, frame = small
    rows = frame[100:130].mask(np.random.default_rng(0).random((30, 8)) < 0.25)
    expected = np.array(
        [enumerated(table, ["e"], row.drop("e").dropna()) for _, row in rows.iterrows()]
    )
    logs = [
        np.log(table.groupby(list(row.dropna().index)).sum()[tuple(row.dropna())])
        for _, row in rows.iterrows()
    ]
    found = model.predict_proba(rows, "e")
    assert found.to_numpy() == pytest.approx(expected) and found.index.equals(rows.index)
    assert model.log_likelihood(rows) == pytest.approx(np.mean(logs))
    rough = approximate(model)
    with pytest.warns(DygraphWarning, match="Monte Carlo error"):
        assert rough.predict_proba(rows, "e").to_numpy() == pytest.approx(expected, abs=0.06)
        assert rough.log_likelihood(rows) == pytest.approx(np.mean(logs), abs=0.03)
        answer = rough.probability(["a"], {"f": "x"})
    error = answer.attrs["monte_carlo_error"]
    assert 0 < error < 0.01 and answer.to_numpy() == pytest.approx(
        enumerated(table, ["a"], {"f": "x"}), abs=4 * error
    )


@pytest.mark.parametrize("exact", [True, False])
def test_samples_follow_the_model(small, exact):
    model, table, _ = small
    rows = (model if exact else approximate(model)).sample(4000, random_state=0)
    for names in (["a", "c", "g"], ["e", "f", "b"]):
        assert (
            chisquare(rows.groupby(names).size(), 4000 * enumerated(table, names, {})).pvalue > 0.01
        )


def test_unknown_names_are_refused(small):
    model, _, frame = small
    for call, message in (
        (lambda: model.probability(["q"]), "variable: 'q'"),
        (lambda: model.probability(["a"], {"b": "z"}), "level of 'b': 'z'"),
        (lambda: model.probability(["a"], {"a": "x"}), "duplicate"),
        (lambda: model.predict_proba(frame.assign(b="z"), "a"), "level of 'b': 'z'"),
        (lambda: model.log_likelihood(frame.to_numpy()), "none of the model's variables"),
        (lambda: model.sample(10**9), "limit"),
    ):
        with pytest.raises(DygraphError, match=message):
            call()


def test_a_large_model_allocates_no_large_table():
    simulation = simulate(nx.grid_2d_graph(3, 3), 1000, levels=3, sweeps=20, random_state=0)
    frame = pd.DataFrame(np.random.default_rng(0).integers(3, size=(300, 20)))
    with pytest.warns(DygraphWarning, match="pseudo-likelihood"):
        model = fit_model(frame, nx.complete_graph(20), terms="pairwise", ridge=5)
    with pytest.raises(DygraphError, match="over the limit"):
        model.probability(range(20))
    with pytest.warns(DygraphWarning):
        assert not model.exact and model.goodness_of_fit().df == 3**20 - 1 - 40 - 190 * 4
    assert fit_model(simulation.data, simulation.graph).exact


def test_pgmpy_gives_the_same_answers(small, tmp_path):
    from pgmpy.inference import VariableElimination
    from pgmpy.readwrite import UAIReader

    model, table, _ = small
    model.save(tmp_path / "m.uai")
    expected, place = enumerated(table, ["a"], {"f": "x"}), list(model.levels).index
    questions = (
        (model.to_pgmpy(), "a", {"f": "x"}),
        (
            UAIReader(str(tmp_path / "m.uai")).get_model(),
            f"var_{place('a')}",
            {f"var_{place('f')}": 1},
        ),
    )
    for network, variable, evidence in questions:
        values = (
            VariableElimination(network).query([variable], evidence, show_progress=False).values
        )
        assert values / values.sum() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_json_loads_back_whole(tmp_path):
    frame = pd.read_csv(DATA / "exports" / "form_commas.csv").assign(income=np.arange(240) ** 2 / 7)
    for model, rows in (
        (learn_graph(frame).fit_model(), frame),
        (fit_model("rochdale", "rochdale"), "rochdale"),
    ):
        model.save(tmp_path / "m.json")
        loaded = load_model(tmp_path / "m.json")
        pd.testing.assert_frame_equal(loaded.terms, model.terms)
        assert loaded.sample(50, random_state=0).equals(model.sample(50, random_state=0))
        assert repr(loaded.goodness_of_fit()) == repr(model.goodness_of_fit())
        assert loaded.log_likelihood(rows) == model.log_likelihood(rows)
    (tmp_path / "m.json").write_text(json.dumps({"format": "dygraph-model", "format_version": 1}))
    with pytest.raises(DygraphError, match="damaged"):
        load_model(tmp_path / "m.json")


def test_version_1_still_opens():
    table = (
        pd.read_csv(DATA.parents[1] / "datasets" / "alligator.csv").groupby("food")["count"].sum()
    )
    assert load_model(DATA / "model_v1.json").probability("food").to_dict() == pytest.approx(
        (table / 219).to_dict()
    )


def test_the_estimator_predicts_and_samples(households):
    selector = GraphSelector().fit(households)
    expected = selector.result_.fit_model().predict_proba(households[:5], "Child")
    pd.testing.assert_frame_equal(selector.predict_proba(households[:5], "Child"), expected)
    assert selector.predict_proba(households[:5]).shape == (5, 16)
    assert selector.sample(7).shape == (7, 8) and selector.sample(7).equals(selector.sample(7))


def test_commands(cli, tmp_path):
    (tmp_path / "e.csv").write_text("source,target\nAge,Child\n")
    model = tmp_path / "m.json"
    assert "likelihood" in cli("fit", "rochdale", "--out", model)[1]
    assert (
        "Age[<38]:Child[yes]"
        in cli("fit", "rochdale", "--graph", tmp_path / "e.csv", "--out", model)[1]
    )
    table = (
        pd.read_csv(DATA.parents[1] / "datasets" / "rochdale.csv")
        .query("Age == '<38'")
        .groupby("Child")["count"]
        .sum()
    )
    assert (
        f"{table['yes'] / table.sum():.4f}" in cli("query", model, "Child", "--given", "Age=<38")[1]
    )
    assert cli("sample", model, "-n", 9, "--out", tmp_path / "rows.csv")[0] == 0
    assert pd.read_csv(tmp_path / "rows.csv").shape == (9, 8)
    assert "'old'" in cli("query", model, "Child", "--given", "Age=old")[2]
    assert (
        "--ridge cannot be used without --graph"
        in cli("fit", "rochdale", "--ridge", 1, "--out", model)[2]
    )


def test_a_model_reads_its_own_sample_file(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=300), "sign": rng.choice(["+", "-1 or less"], 300)})
    with pytest.warns(DygraphWarning, match="quantile bins"):
        model = dygraph.learn_graph(frame).fit_model()
    rows = model.sample(50, random_state=0)
    (tmp_path / "rows.csv").write_bytes(spreadsheet_csv(rows))
    assert model.log_likelihood(tmp_path / "rows.csv") == model.log_likelihood(rows)


QUESTIONS = [
    f"Is it rude to wake a passenger up if you are trying to {what}?"
    for what in ("go to the bathroom", "walk around the cabin")
]


def test_short_names_serve_for_variables_and_are_saved(cli, tmp_path):
    frame = simulate(nx.path_graph([*QUESTIONS, "age"]), 300, random_state=0).data
    first, second = QUESTIONS
    model = fit_model(frame, [(first, second)])
    shorts = model._model.shorts
    assert "bathroom" in shorts[first] and len(shorts[first]) < len(first)
    by_shorts = fit_model(frame, [(shorts[first], shorts[second])])
    pd.testing.assert_frame_equal(by_shorts.terms, model.terms)
    model.save(tmp_path / "m.json")
    loaded = load_model(tmp_path / "m.json")
    answer = model.probability(first, {second: 1})
    assert loaded.probability(shorts[first], {shorts[second]: 1}).equals(answer)
    assert loaded.predict_proba(frame, shorts[first]).equals(model.predict_proba(frame, first))
    printed = cli("query", tmp_path / "m.json", shorts[first], "--given", f"{shorts[second]}=1")[1]
    assert printed.startswith(shorts[first]) and f"{answer[1]:.4f}" in printed


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_a_loaded_model_reads_new_rows_as_the_data_were_read(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"income": np.arange(200.0), "vote": rng.choice([1, 2, -9], 200)})
    frame.loc[50:99, "vote"] = -9  # so that dropping those rows empties a bin
    model = fit_model(frame, [("income", "vote")], bins=4, na=[-9], missing="drop", ridge=1)
    model.save(tmp_path / "m.json")
    rows = frame[100:]
    assert load_model(tmp_path / "m.json").log_likelihood(rows) == model.log_likelihood(rows)


def test_a_notebook_shows_a_summary_and_the_figure():
    frame = simulate(nx.path_graph(["<b>", "c"]), 200, random_state=0).data
    page = fit_model(frame, [("<b>", "c")])._repr_html_()
    assert "2 variables, 1 link." in page and "Two-way tables" in page and "<img" in page


def test_a_conditional_in_the_samples_rows_is_the_networks(households):
    model = learn_graph(households).fit_model()
    data = model._fit.data
    at = data.position["Child"]
    rows = pd.DataFrame(
        {name: np.take(data.labels(own), data.codes[own]) for name, own in data.position.items()}
    )
    expected = model.predict_proba(rows, "Child")[data.labels(at)]
    assert model._fit.conditional(at) == pytest.approx(expected.to_numpy())

    # A missing neighbour's potentials stand at their mean.
    age = data.position["Age"]
    codes = data.codes[:, [0, 0, 0]]
    codes[age] = [0, 1, MISSING]
    log_odds = np.diff(np.log(model._fit.conditional(at, codes))).ravel()
    assert log_odds[0] != log_odds[1]
    assert log_odds[2] == pytest.approx(data.shares[age] @ log_odds[:2])
