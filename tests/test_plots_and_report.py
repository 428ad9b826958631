import base64
import json
import re
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph import plots
from dygraph.plots.style import image_bytes


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(svg):
    return ["".join(node.itertext()) for node in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_each_plot_draws_on_given_axes_and_keeps_names_as_text(households):
    frame = households[["Age", "Child", "Asian"]].set_axis(["$\\frac$", "_x_", "<b>"], axis=1)
    result, posterior = (
        dygraph.learn_graph(frame),
        dygraph.fit_posterior(dygraph.contingency_table(frame)),
    )
    subjects = {
        plots.plot_graph: result,
        plots.plot_support: result,
        plots.plot_intervals: posterior,
        plots.plot_path: dygraph.select_terms(posterior, full_path=True),
    }
    for plot, subject in subjects.items():
        ax = plt.subplots()[1]
        assert plot(subject, ax=ax) is ax
        shown = " ".join(texts(image_bytes(ax, "svg")))
        assert all(name in shown for name in frame)


def test_graph_marks_hits_and_misses_and_scales_widths():
    found = nx.Graph([("a", "b", {"log_bayes_factor": 90}), ("b", "c", {"log_bayes_factor": 2})])
    ax = plots.plot_graph(found, reference=[("a", "b"), ("a", "c")])
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["in the reference (1)", "not in the reference (1)", "missed (1)"]
    _, strong, weak = ax.collections[0].get_linewidths()
    assert strong > 2 * weak


def test_confusion_plot():
    ax = plots.plot_confusion(dygraph.score_graph(nx.path_graph(4), [(0, 1), (0, 3)]))
    assert {t.get_text(): t.get_position() for t in ax.texts} == {
        "TN\n2": (0, 0),
        "FP\n2": (1, 0),
        "FN\n1": (0, 1),
        "TP\n1": (1, 1),
    }


def test_seventy_long_names_do_not_overlap():
    graph = nx.relabel_nodes(
        nx.barabasi_albert_graph(66, 2, seed=0), "how_often_do_you_item_{}".format
    )
    graph.add_nodes_from("wxyz")
    ax = plots.plot_graph(graph)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 70 and ax.texts[0].get_fontsize() >= 6.5
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_report_with_a_reference(tmp_path):
    result = dygraph.learn_graph("rochdale", bootstrap=2)
    page = dygraph.write_report(result, tmp_path / "new" / "report", reference="rochdale")
    html = page.read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)"', html)
    assert len(sources) == 6 and all(source.startswith("data:image/svg") for source in sources)
    assert "TP" in texts(base64.b64decode(sources[3].split(",")[1]))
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
