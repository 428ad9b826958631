"""Programs written against a release keep working.

tests/data/interface_COMMIT.json lists what that release offered, as its own code reported it.
"""

import inspect
import json
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest

import dygraph

DATA = Path(__file__).parents[1] / "data"
FIRST, *LATER = RELEASES = [
    json.loads((DATA / f"interface_{commit}.json").read_text())
    for commit in ("edd5fdf", "0df912f", "25bb932")
]


def entries(key):
    """Each release's entries under a key, as test cases."""
    return [
        pytest.param(name, released, id=f"{number}-{name}")
        for number, release in enumerate(RELEASES, 1)
        for name, released in release[key].items()
    ]


def assert_still_takes(function, released):
    now = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    by_name = {own.name: own for own in now}
    for at, (name, kind, default) in enumerate(released):
        assert by_name[name].kind.name == kind
        assert kind == "KEYWORD_ONLY" or now[at].name == name
        assert default is None or repr(by_name[name].default) == default
    known = {name for name, *_ in released}
    added = [own for own in now if own.name not in known]
    assert all(own.default is not own.empty for own in added)


@pytest.fixture(scope="module")
def objects():
    result = dygraph.learn_graph("rochdale", bootstrap=2)
    table = dygraph.contingency_table("rochdale", ["Age", "Child"])
    posterior = dygraph.fit_posterior(table)
    selection, simulation = dygraph.select_terms(posterior), dygraph.simulate(3, 50, random_state=0)
    model = result.fit_model()
    with pytest.warns(dygraph.DygraphWarning, match="sparse"):
        goodness = model.goodness_of_fit()
    return {
        "model": model,
        "goodness": goodness,
        "comparison": dygraph.compare_groups("rochdale", "Age"),
        "result": result,
        "table": table,
        "posterior": posterior,
        "monte_carlo": dygraph.fit_posterior(table, method="monte_carlo", draws=1000),
        "test": posterior.test([posterior.terms[0]]),
        "selection": selection,
        "path": selection.path,
        "explanation": result.explain("Age", "Child"),
        "scores": dygraph.score_graph(result, "rochdale"),
        "simulation": simulation,
        "file": dygraph.DataFile("x"),
        "selector": dygraph.GraphSelector().fit(simulation.data),
    }


def test_names():
    assert {name for release in RELEASES for name in release["names"]} <= set(dygraph.__all__)
    assert issubclass(dygraph.DygraphError, ValueError)
    assert issubclass(dygraph.DygraphWarning, UserWarning)


@pytest.mark.parametrize(("name", "released"), entries("calls"))
def test_arguments(name, released):
    assert_still_takes(reduce(getattr, name.split("."), dygraph), released)


@pytest.mark.parametrize(("kind", "released"), entries("attributes"))
def test_attributes(objects, kind, released):
    for name, parameters in released.items():
        assert hasattr(objects[kind], name)
        if parameters is not None:
            assert_still_takes(getattr(objects[kind], name), parameters)


def test_columns_keep_their_names_and_places(objects):
    result = objects["result"]
    for table, released in ((result.edges, "edge_columns"), (result.variables, "variable_columns")):
        assert list(table)[: len(FIRST[released])] == FIRST[released]
        assert table[FIRST[released]].notna().all(axis=None)
    for release in LATER:
        for name, released in release["columns"].items():
            kind, table = name.split(".")
            assert list(getattr(objects[kind], table))[: len(released)] == released
    for release in RELEASES:
        assert set(release["settings"]) <= set(result.settings)
        assert set(release["info"]) <= set(result.info)


FLAGS = [
    "-k 3 --alpha 0.2 --prior 0.5 --baseline first --merge majority --search neighbours",
    "--full-path --no-refine --require a b --forbid a c --bootstrap 2 --seed 1 -j 1 --progress",
    "--edge-penalty 1 --counts w --columns a b c --bins 2 --na 9 --missing drop --jobs 1",
    "--no-counts --exclude w --header --separator , --encoding utf-8 --decimal . --keep-na",
    "--no-progress --exclude w",
    "--weights w --fdr 0.1 --ordered a=x,y --strict",
    "--no-weigh --counts w",
    "--counts w --no-clusters --no-style --screen --negligible 0.05 --codebook codebook.csv",
]
OWN_FLAGS = {
    "learn": "--out r.json --plot g.svg --explain a b",
    "report": "--out report --title T",
    "benchmark": "--reference edges.csv --out scores.csv",
}
# Other tests run these on a workbook, a cluster, a file without names, a reference and a design.
ELSEWHERE = {"--sheet", "--scheduler", "--no-header", "--reference", "--clusters", "--strata"}


@pytest.fixture
def small_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text("a,b,c,w\n" + "x,u,p,1\ny,v,p,2\nx,v,q,1\ny,v,q,3\n" * 12)
    Path("edges.csv").write_text("source,target\na,b\n")
    Path("codebook.csv").write_text("column,short\na,first\n")


@pytest.mark.parametrize("command", OWN_FLAGS)
def test_flags(cli, small_files, command):
    for flags in FLAGS:
        assert cli(command, "data.csv", *flags.split(), *OWN_FLAGS[command].split())[0] == 0
    tried = {word for flags in (*FLAGS, OWN_FLAGS[command]) for word in flags.split()}
    released = {flag for release in RELEASES for flag in release["flags"][command]}
    assert released - {"-h", "--help"} <= tried | ELSEWHERE


def test_the_other_commands(cli, small_files):
    for line in (
        "inspect data.csv --weights w --ordered a --na 9 --strict",
        "compare data.csv --group c --counts w --fdr 0.1 --out groups",
        "fit data.csv --counts w --graph edges.csv --terms pairwise --ridge 1 --out model.json",
        "query model.json a --given b=v",
        "sample model.json -n 5 --seed 1 --out rows.csv",
    ):
        assert cli(*line.split())[0] == 0
    assert len(Path("rows.csv").read_text().splitlines()) == 6


@pytest.mark.parametrize(("command", "released"), entries("flags"))
def test_flags_are_offered(cli, capsys, command, released):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    offered = capsys.readouterr().out.replace(",", " ").split()
    assert set(released) <= set(offered)


def test_version_1_opens_whole(tmp_path):
    document = json.loads((DATA / "result_v1.json").read_text())
    dygraph.load_result(DATA / "result_v1.json").save(tmp_path / "again.json")
    for path in (DATA / "result_v1.json", tmp_path / "again.json"):
        stored = dygraph.load_result(path)
        for key, graph in (("edges", stored.graph), ("merged_edges", stored.merged_graph)):
            edges = [{"source": a, "target": b} | own for a, b, own in graph.edges(data=True)]
            assert edges == document[key]
        for key in ("support", "stability"):
            assert all(getattr(stored, key).iat[a, b] == value for a, b, value in document[key])
        assert list(stored.edges) == FIRST["edge_columns"]
        assert stored.variables["levels"].map(list).tolist() == [
            row["levels"] for row in document["variables"]
        ]
        assert stored.info == document["info"] and stored.settings["bootstrap"] == 10
        assert "Age" in stored.summary()
    assert "Age" in dygraph.write_report(stored, tmp_path).read_text("utf-8")


def assert_holds(now, released):
    """Whatever a released file said, the file that is saved from it says too."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(now[key], value)
    elif isinstance(released, list):
        assert len(now) == len(released)
        for own, value in zip(now, released, strict=True):
            assert_holds(own, value)
    else:
        assert now == released


def saved_again(load, path, folder):
    """The released document less its versions, and the one that is saved from it."""
    load(path).save(folder / "again.json")
    released = json.loads(path.read_text("utf-8"))
    del released["format_version"], released["dygraph_version"]
    return released, json.loads((folder / "again.json").read_text("utf-8"))


def test_result_version_2_opens_whole(tmp_path):
    path = DATA / "result_0df912f.json"
    released, again = saved_again(dygraph.load_result, path, tmp_path)
    assert_holds(again, released)
    stored = dygraph.load_result(path)
    assert stored.graph.number_of_edges() == len(released["edges"])
    assert sorted(stored.pairs["probability"]) == sorted(released["pairs"]["probability"])
    assert stored.nodes["predictability"].tolist() == released["nodes"][2]
    assert "Fares are fair" in dygraph.write_report(stored, tmp_path / "page").read_text("utf-8")


def test_model_version_1_opens_whole(tmp_path):
    path = DATA / "model_0df912f.json"
    released, again = saved_again(dygraph.load_model, path, tmp_path)
    assert_holds(again, released)
    # As the release itself answered.
    food = {"bird": 0.059341, "fish": 0.429194, "invert": 0.278522, "other": 0.146065}
    answer = dygraph.load_model(path).probability("food")
    assert answer[list(food)].to_dict() == pytest.approx(food, abs=1e-6)


def test_result_version_3_opens_whole(tmp_path):
    path = DATA / "result_25bb932.json"
    released, again = saved_again(dygraph.load_result, path, tmp_path)
    assert_holds(again, released)
    stored = dygraph.load_result(path)
    assert set(stored.edges["meaning"]) == {edge["meaning"] for edge in released["links"]["edges"]}
    assert "Signs count as high" in stored.summary()


def test_model_version_2_opens_whole(tmp_path):
    path = DATA / "model_25bb932.json"
    released, again = saved_again(dygraph.load_model, path, tmp_path)
    assert_holds(again, released)
    # As the release itself answered.
    answer = dygraph.load_model(path).probability("Q2")
    assert answer[["No", "Yes"]].tolist() == pytest.approx([0.241026, 0.398945], abs=1e-6)


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_a_released_codebook_is_obeyed(tmp_path):
    """As `dygraph inspect transit` wrote it, and then as a user might have edited it."""
    path = DATA / "codebook_25bb932.csv"
    written = pd.read_csv(path, keep_default_na=False, index_col="column")
    variables = dygraph.learn_graph("transit", codebook=path, refine=False).variables
    kept = written[written["role"] == "variable"]
    assert variables["variable"].tolist() == kept.index.tolist()
    assert variables["short"].tolist() == kept["short"].tolist()

    written.loc["Q1_1", "role"] = "set aside"
    written.loc["Q2", ["short", "levels", "missing"]] = ["Recommends", "No | Yes", "Maybe"]
    written.to_csv(tmp_path / "edited.csv")
    edited = dygraph.learn_graph("transit", codebook=tmp_path / "edited.csv", refine=False)
    assert "Q1_1" in edited.unused_columns
    assert edited.variables.set_index("short").at["Recommends", "levels"] == ("No", "Yes")
