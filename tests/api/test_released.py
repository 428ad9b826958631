"""Programs written against a release keep working.

tests/data/interface_COMMIT.json lists what that release offered, as its own code reported it.
"""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

import dygraph

DATA = Path(__file__).parents[1] / "data"
RELEASE = json.loads((DATA / "interface_edd5fdf.json").read_text())


def assert_still_takes(function, released):
    now = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    by_name = {own.name: own for own in now}
    for at, (name, kind, default) in enumerate(released):
        assert by_name[name].kind.name == kind
        assert kind == "KEYWORD_ONLY" or now[at].name == name
        assert default is None or repr(by_name[name].default) == default
    known = {name for name, *_ in released}
    assert all(own.default is not own.empty for own in now if own.name not in known)


@pytest.fixture(scope="module")
def objects():
    result = dygraph.learn_graph("rochdale", bootstrap=2)
    table = dygraph.contingency_table("rochdale", ["Age", "Child"])
    posterior = dygraph.fit_posterior(table)
    selection, simulation = dygraph.select_terms(posterior), dygraph.simulate(3, 50, random_state=0)
    return {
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
    assert set(RELEASE["names"]) <= set(dygraph.__all__)
    assert issubclass(dygraph.DygraphError, ValueError)
    assert issubclass(dygraph.DygraphWarning, UserWarning)


@pytest.mark.parametrize("name", RELEASE["calls"])
def test_arguments(name):
    assert_still_takes(reduce(getattr, name.split("."), dygraph), RELEASE["calls"][name])


@pytest.mark.parametrize("kind", RELEASE["attributes"])
def test_attributes(objects, kind):
    for name, parameters in RELEASE["attributes"][kind].items():
        assert hasattr(objects[kind], name)
        if parameters is not None:
            assert_still_takes(getattr(objects[kind], name), parameters)


def test_columns_keep_their_names_and_places(objects):
    result = objects["result"]
    for table, released in ((result.edges, "edge_columns"), (result.variables, "variable_columns")):
        assert list(table)[: len(RELEASE[released])] == RELEASE[released]
        assert table[RELEASE[released]].notna().all(axis=None)
    assert set(RELEASE["settings"]) <= set(result.settings)
    assert set(RELEASE["info"]) <= set(result.info)


FLAGS = [
    "-k 3 --alpha 0.2 --prior 0.5 --baseline first --merge majority --search neighbours",
    "--full-path --no-refine --require a b --forbid a c --bootstrap 2 --seed 1 -j 1 --progress",
    "--edge-penalty 1 --counts w --columns a b c --bins 2 --na 9 --missing drop --jobs 1",
    "--no-counts --exclude w --header --separator , --encoding utf-8 --decimal . --keep-na",
    "--no-progress --exclude w",
]
OWN_FLAGS = {
    "learn": "--out r.json --plot g.svg --explain a b",
    "report": "--out report --title T",
    "benchmark": "--reference edges.csv --out scores.csv",
}
# Other tests run these on a workbook, a cluster, a file without names and a reference.
ELSEWHERE = {"--sheet", "--scheduler", "--no-header", "--reference", "-h", "--help"}


@pytest.mark.parametrize("command", RELEASE["flags"])
def test_flags(cli, capsys, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text("a,b,c,w\n" + "x,u,p,1\ny,v,p,2\nx,v,q,1\ny,v,q,3\n" * 9)
    Path("edges.csv").write_text("source,target\na,b\n")
    for flags in FLAGS:
        assert cli(command, "data.csv", *flags.split(), *OWN_FLAGS[command].split())[0] == 0
    tried = {word for flags in (*FLAGS, OWN_FLAGS[command]) for word in flags.split()}
    assert set(RELEASE["flags"][command]) <= tried | ELSEWHERE
    with pytest.raises(SystemExit):
        cli(command, "--help")
    offered = capsys.readouterr().out.replace(",", " ").split()
    assert set(RELEASE["flags"][command]) <= set(offered)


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
        assert list(stored.edges) == RELEASE["edge_columns"]
        assert stored.variables["levels"].map(list).tolist() == [
            row["levels"] for row in document["variables"]
        ]
        assert stored.info == document["info"] and stored.settings["bootstrap"] == 10
        assert "Age" in stored.summary()
    assert "Age" in dygraph.write_report(stored, tmp_path).read_text("utf-8")
