import base64
import json
import pickle
import re
from copy import copy
from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from twins import svg_texts

import dygraph
from dygraph.api.report import _codebook_file
from dygraph.errors import Notice
from dygraph.plots import scene
from dygraph.report.notebook import comparison_html, model_html


def test_report_with_a_reference(tmp_path):
    result = dygraph.learn_graph("rochdale", bootstrap=2)
    page = dygraph.write_report(result, tmp_path / "new" / "report", reference="rochdale")
    html = page.read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^"#][^"]*)"', html)
    assert len(sources) == 8 and all(source.startswith("data:image/svg") for source in sources)
    assert "TP" in svg_texts(base64.b64decode(sources[5].split(",")[1]))
    assert "<td>321</td><td>1</td><td>94</td><td>4</td>" in html and "<th>stability</th>" in html
    assert json.loads((page.parent / "scores.json").read_text())["marginal"]["tp"] == 321
    by_alpha = pd.read_csv(page.parent / "alpha.csv").set_index(["graph", "alpha"])
    assert by_alpha.at[("marginal", 0.1), "fn"] == 94
    assert by_alpha.loc[("merged", 0.1), ["tp", "fp"]].sum() == 14
    assert (np.diff(by_alpha.loc["marginal", "tp"]) > 0).all()
    assert pd.read_csv(page.parent / "subsets.csv")["fn"].sum() == 94


def test_report_keeps_markup_as_text(households, tmp_path):
    frame = households.rename(columns={"Age": "<script>", "Child": "=cmd"}).replace("yes", "<i>")
    reference = [("<script>", "Asian"), ("=cmd", "Education")]
    html = dygraph.write_report(frame, tmp_path, reference=reference, title="<u>").read_text(
        "utf-8"
    )
    assert not re.search("<script>|<i>|<u>", html) and "&lt;script&gt;" in html
    for name in ("edges.csv", "pairs.csv", "subsets.csv"):
        assert not re.search('(^|,)"?=', (tmp_path / name).read_text(), re.MULTILINE)


def test_report_of_a_loaded_result_without_edges(tmp_path):
    dygraph.learn_graph(np.indices((2, 2)).reshape(2, -1).T).save(tmp_path / "a.json")
    page = dygraph.write_report(dygraph.load_result(tmp_path / "a.json"), tmp_path, reference=[])
    assert "No edges were found" in page.read_text("utf-8") and "undefined" in page.read_text(
        "utf-8"
    )


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_the_page_leads_with_findings_and_needs_no_network(tmp_path):
    html = dygraph.write_report("transit", tmp_path).read_text("utf-8")
    parts = [
        'id="network"',
        "undecided",
        "The strongest links",
        "<h2>Links",
        "set aside, and why",
        "<h2>Methods",
    ]
    assert sorted(parts, key=html.index) == parts and not re.search(r"https?:|url\(", html)
    text = re.sub("<[^>]*>", "", html).replace("&#160;", " ")
    assert "say “Agree” or “Strongly agree” to “Q1_9: Fares are fair”, against" in text
    assert "<td>Q6_TEXT</td><td>set aside</td><td>free text</td>" in html


def test_a_report_lays_its_graph_out_once(rochdale, tmp_path, monkeypatch):
    calls = []
    place = scene.place_nodes
    monkeypatch.setattr(scene, "place_nodes", lambda *own: calls.append(own) or place(*own))
    dygraph.write_report(rochdale, tmp_path)
    assert len(calls) == 1


def test_cautions_lead_and_the_design_is_stated(rochdale, tmp_path):
    counts = {"cautions": 1, "clusters": 60, "strata": 30, "copied_rows": 12, "straight_rows": 1}
    result = replace(
        rochdale,
        notes=(Notice("rows repeat", "caution"), "a lesser matter"),
        info=rochdale.info | counts,
        _details=copy(rochdale._details),
    )
    result._details.roles = {"psu": ("clusters", ""), "area": ("strata", "")}
    html = dygraph.write_report(result, tmp_path).read_text("utf-8")
    assert html.index("rows repeat") < html.index('id="network"') < html.index("a lesser matter")
    methods = html[html.index("<h2>Methods") : html.index("References")]
    for text in (methods, result.summary()):
        assert "60 clusters (psu) within 30 strata (area)" in text
        assert "12 copied rows and 1 straight-lined row" in text
    assert "clusters" not in rochdale.summary()


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_notebooks_get_a_figure_and_users_text_as_text(households):
    frame = households[["Age", "Child", "Asian"]].rename(columns={"Age": "<i>"})
    comparison = dygraph.compare_groups(frame.replace({"Asian": {"yes": "<i>"}}), "Asian")
    for html in (
        dygraph.learn_graph(frame)._repr_html_(),
        comparison_html(comparison),
        model_html(nx.Graph([("<i>", "b")]), {"Fitted": "<i>"}),
    ):
        (image,) = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', html)
        assert "<i>" in svg_texts(base64.b64decode(image))
        assert "<i>" not in html and "&lt;i&gt;" in html


def test_the_codebook_is_written_but_never_over_the_users_own(households, tmp_path):
    frame = households[["Age", "Child", "Asian"]]
    path = tmp_path / "codebook.csv"
    chosen = pd.DataFrame({"column": ["Age"], "short": ["Years"], "group": ["person"]})
    result = dygraph.learn_graph(frame, codebook=chosen)
    result.save(tmp_path / "result.json")
    loaded = dygraph.load_result(tmp_path / "result.json")
    assert loaded.settings == result.settings and loaded.nodes.at["Age", "group"] == "person"
    path.write_bytes(_codebook_file(loaded, tmp_path)["codebook.csv"])
    assert pd.read_csv(path)["short"].tolist() == ["Years", "Child", "Asian"]
    assert list(_codebook_file(dygraph.learn_graph(frame), tmp_path)) == ["codebook.csv"]

    edited = path.read_text().replace("Years", "Oldness")
    path.write_text(edited)
    assert not _codebook_file(dygraph.learn_graph(frame, codebook=path), tmp_path)
    with pytest.warns(dygraph.DygraphWarning, match="codebook.used.csv"):
        dygraph.write_report(result, tmp_path)
    assert path.read_text() == edited and "Years" in (tmp_path / "codebook.used.csv").read_text()


def test_an_undecided_link_is_not_told_as_a_fact(tmp_path):
    def learned(agreeing):
        counts = [agreeing, 100, 100, agreeing]
        table = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "count": counts})
        return dygraph.learn_graph(table, counts="count", fdr=0.99, n_jobs=1)

    doubtful = learned(120)
    assert doubtful.pairs["verdict"].tolist() == ["undecided"] and doubtful.graph.edges
    remark = f"undecided, with a probability of {doubtful.pairs['probability'][0]:.2f}."
    html = dygraph.write_report(doubtful, tmp_path).read_text("utf-8")
    assert remark in html and "The graph includes 1 of them" in html
    assert "0 present, 1 undecided, 0 absent" in doubtful.summary()
    assert remark in " ".join(doubtful.summary().split())
    assert "This link is undecided" not in " ".join(learned(300).summary().split())


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_report_that_cannot_be_finished_leaves_the_old_one_whole(
    failure, households, tmp_path, monkeypatch
):
    dygraph.write_report(dygraph.learn_graph(households), tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    other = dygraph.learn_graph(households.iloc[:, :5])
    outcomes = mock.Mock(side_effect=[None, None, failure])
    monkeypatch.setattr("os.fsync", outcomes)
    with pytest.raises((dygraph.DygraphError, KeyboardInterrupt)):
        dygraph.write_report(other, tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_loaded_result_explains_every_pair(households, tmp_path):
    result = dygraph.learn_graph(households)
    dygraph.write_report(result, tmp_path)
    loaded = dygraph.load_result(tmp_path / "result.json")
    for pair in result.pairs.itertuples():
        text = str(loaded.explain(pair.source, pair.target))
        assert pair.verdict in text
        assert f"{pair.association:+.2f}" in text


def test_a_comparisons_methods_name_the_groups_and_their_sizes(cli, tmp_path):
    cli("compare", "transit", "--group", "Purpose", "--out", tmp_path)
    methods = (tmp_path / "report.html").read_text("utf-8").partition("<h2>Methods")[2]
    assert re.search(r"Purpose.*Commuting.*451.*Leisure.*449", methods)


def test_the_summary_leads_with_the_findings(rochdale):
    text = rochdale.summary()
    assert text.startswith("Graph       15 edges")
    assert text.index("The strongest links") < text.index("source  ") < text.index("Search  ")


def test_the_papers_method_tells_its_largest_links_first():
    rng = np.random.default_rng(0)
    columns = [rng.random(20_000) < 0.5]
    for flip in (0.42, 0.42, 0.42, 0.42, 0.1):  # a chain, whose last link is by far the strongest
        columns.append(columns[-1] ^ (rng.random(20_000) < flip))
    frame = pd.DataFrame(dict(zip("abcdyz", columns, strict=True))).astype(int)
    summary = dygraph.learn_graph(frame, refine=False).summary()
    first = summary.split("in words:\n- ")[1].split("\n- ")[0]
    assert set(re.findall(r"\b[a-dyz]\b", first)) - {"a"} == {"y", "z"}


def test_a_notebook_shows_the_edges_narrowly_though_they_are_a_plain_frame(rochdale):
    edges = rochdale.edges
    edges["mine"] = 1
    headings = re.findall(r"<th>(\D\w*)</th>", edges._repr_html_())
    assert headings == ["source", "target", "probability", "association", "form", "meaning", "mine"]
    assert "log_odds_ratio" in edges._repr_html_()
    assert type(edges) is pd.DataFrame
    assert pickle.loads(pickle.dumps(edges)).equals(edges)
