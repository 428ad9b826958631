import base64
import json
import os
import re
from pathlib import Path

import networkx as nx
import pandas as pd
import pydot
import pytest
import twins

import dygraph
from dygraph import DygraphError, learn_graph, load_result

NAMES = ["=1+1", "<b>x</b>", 'say "hi"', "âge & $a_1$", "lone"]


@pytest.fixture(scope="module")
def result():
    graph = nx.path_graph(NAMES[:4])
    graph.add_node("lone")
    return learn_graph(dygraph.simulate(graph, 2000, strength=2, random_state=0).data, bootstrap=2)


@pytest.mark.parametrize(("ending", "read"), [(".graphml", nx.read_graphml), (".gml", nx.read_gml)])
def test_graph_formats(result, tmp_path, ending, read):
    result.save(tmp_path / f"graph{ending}")
    assert nx.to_dict_of_dicts(read(tmp_path / f"graph{ending}")) == nx.to_dict_of_dicts(
        result.graph
    )


def test_dot(result, tmp_path):
    result.save(tmp_path / "graph.dot")
    (graph,) = pydot.graph_from_dot_file(tmp_path / "graph.dot", encoding="utf-8")
    assert [json.loads(node.get_name()) for node in graph.get_nodes()] == NAMES
    ends = {
        frozenset(map(json.loads, (e.get_source(), e.get_destination()))) for e in graph.get_edges()
    }
    assert ends == twins.edge_set(result.graph)


@pytest.mark.parametrize("name", ["edges.csv", "graph.adjacency.csv"])
def test_csv_guards_formulas_and_reads_back(result, tmp_path, name):
    result.save(tmp_path / name)
    cells = pd.read_csv(tmp_path / name, header=None, dtype=str).to_numpy().ravel().tolist()
    assert "'=1+1" in cells and "=1+1" not in cells
    assert dygraph.score_graph(result, tmp_path / name).f1 == 1


@pytest.mark.parametrize("names", [NAMES, [3, 1, 4, 15, 9], [("a", at) for at in range(5)]])
def test_json_loads_back_whole(households, tmp_path, names):
    frame = households.iloc[:, :5].set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    saved = learn_graph(frame, bootstrap=2, baseline={names[0]: "no"}, required=[names[:2]], na=[9])
    saved.save(tmp_path / "result.json")
    loaded = load_result(tmp_path / "result.json")
    for name in ("edges", "support", "stability", "variables", "probability", "pairs", "nodes"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(saved, name))
    assert nx.utils.graphs_equal(loaded.merged_graph, saved.merged_graph)
    assert (loaded.settings, loaded.summary()) == (saved.settings, saved.summary())
    with pytest.raises(DygraphError, match="needs the data"):
        loaded.marginal(names[:2])


def test_version_1_still_opens():
    stored = load_result(Path(__file__).parents[1] / "data" / "result_v1.json")
    assert (len(stored.graph), stored.merged_graph.number_of_edges(), stored.info["rows"]) == (
        8,
        14,
        665,
    )
    assert stored.graph["Age"]["Child"]["stability"] == stored.support.at["Child", "Age"] == 1
    assert stored.settings["bootstrap"] == 10 and "Age" in stored.summary()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not JSON"),
        ("[]", "not a result"),
        ('{"format": "dygraph-result", "format_version": 99}', "version 99"),
        ('{"format": "dygraph-result", "format_version": 1}', "damaged"),
    ],
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(DygraphError, match=message):
        load_result(tmp_path / "a.json")


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    (tmp_path / "edges.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((DygraphError, KeyboardInterrupt)):
        result.save(tmp_path / "edges.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_input_is_never_overwritten(households, tmp_path):
    households.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "link.csv").symlink_to(tmp_path / "data.csv")
    with pytest.raises(DygraphError, match="is an input"):
        learn_graph(tmp_path / "data.csv").save(tmp_path / "link.csv")


def test_version_2_still_opens():
    stored = load_result(Path(__file__).parents[1] / "data" / "result_v2.json")
    assert len(stored.pairs) == 28 and stored.probability.at["Age", "Child"] == 1
    assert stored.graph["Age"]["Child"]["association"] < -0.4 and "Age" in stored.summary()


def test_long_questions_have_one_short_name_everywhere(households, tmp_path):
    question = "Is it rude to wake a passenger up if you are trying to {}?"
    names = [question.format(own) for own in ("go to the bathroom", "walk around")]
    result = learn_graph(households[["Age", "Child"]].set_axis(names, axis=1))
    shorts = result.variables["short"].tolist()
    assert list(result.graph) == names and "bathroom" in shorts[0] and "walk" in shorts[1]
    page = dygraph.write_report(result, tmp_path).read_text("utf-8")
    assert all(own in result.summary() and own in page for own in shorts)
    assert max(map(len, result.summary().splitlines())) <= 100
    assert list(result.marginal(shorts)) == names
    assert str(result.explain(*shorts)) == str(result.explain(*names))


def test_the_page_offers_the_edges_with_excels_mark_and_the_file_has_none(result, tmp_path):
    page = dygraph.write_report(result, tmp_path).read_text(encoding="utf-8")
    (encoded,) = re.findall(r'data-csv="([^"]*)"', page)
    plain = (tmp_path / "edges.csv").read_bytes()
    assert plain.startswith(b"source,")
    assert base64.b64decode(encoded) == b"\xef\xbb\xbf" + plain


def test_a_file_that_is_open_in_excel_is_refused_before_the_run(cli, tmp_path, monkeypatch):
    target = tmp_path / "edges.csv"
    target.write_text("old")
    open_file = Path.open

    def as_windows_would(path, mode="r", *rest, **options):
        if path == target and mode != "r":
            raise PermissionError(13, "Permission denied")
        return open_file(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", as_windows_would)
    status, _, said = cli("learn", tmp_path / "never read.csv", "--out", target)
    assert status == 2
    assert "open in another program" in said
