import json
import warnings
from dataclasses import replace
from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.colors import to_rgba_array
from scipy.spatial.distance import pdist
from twins import svg_texts

import dygraph
from dygraph import plots
from dygraph.plots import style
from dygraph.plots.scene import TINTS
from dygraph.plots.style import image_bytes


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_each_plot_draws_on_given_axes_and_keeps_names_as_text(households):
    frame = households[["Age", "Child", "Asian"]].set_axis(["$\\frac$", "_x_", "<b>"], axis=1)
    result, posterior = (
        dygraph.learn_graph(frame),
        dygraph.fit_posterior(dygraph.contingency_table(frame)),
    )
    subjects = {
        plots.plot_graph: result,
        plots.plot_support: result,
        plots.plot_associations: result,
        plots.plot_verdicts: result,
        plots.plot_centrality: result,
        plots.plot_intervals: posterior,
        plots.plot_path: dygraph.select_terms(posterior, full_path=True),
    }
    for plot, subject in subjects.items():
        ax = plt.subplots()[1]
        assert plot(subject, ax=ax) is ax
        shown = " ".join(svg_texts(image_bytes(ax, "svg")))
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


def test_a_font_is_found_for_the_names_or_one_notice_is_given(monkeypatch):
    """matplotlib ships STIX, which has a letter that its default font lacks."""
    stix = font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    for name, expected in (("\u1d81", []), ("年齢", [dygraph.DygraphWarning])):
        style._fallback_fonts.cache_clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            image_bytes(plots.plot_graph(nx.Graph([(name, "b")])), "png")
        assert [warning.category for warning in caught] == expected
    style._fallback_fonts.cache_clear()


def test_edges_show_sign_and_size_and_nodes_their_community(rochdale):
    ax = plots.plot_graph(rochdale)
    lines, sizes = (
        ax.collections[0],
        rochdale.edges.sort_values("association", key=abs)["association"],
    )
    assert np.corrcoef(lines.get_linewidths(), sizes.abs())[0, 1] > 0.999
    assert (lines.get_colors()[:, 0] > 0.5).tolist() == (sizes < 0).tolist()
    colours = [text.get_bbox_patch().get_facecolor() for text in ax.texts]
    assert len(set(colours)) == len(set(zip(colours, rochdale.nodes["community"], strict=True))) > 1


def test_many_long_questions_get_a_key():
    graph = nx.relabel_nodes(
        nx.gnm_random_graph(120, 700, seed=0), "Question {} of the long form".format
    )
    ax = plots.plot_graph(graph)
    shown = svg_texts(image_bytes(ax, "svg"))
    assert "8  Question 7 of the long form" in shown
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 120 and not any(
        one.overlaps(other) for one, other in combinations(boxes, 2)
    )


def places(ax):
    return {text.get_text(): text.get_position() for text in ax.texts}


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_layout_can_be_kept_and_serves_a_part_of_the_graph(rochdale):
    layout = rochdale.layout
    assert list(places(rochdale.plot()).values()) == list(layout.values())
    some = ["Age", "Child", "Asian"]
    ax = rochdale.plot(variables=some, layout=json.loads(json.dumps(layout)))
    assert places(ax) == {name: layout[name] for name in some}
    assert len(ax.collections[0].get_segments()) == rochdale.graph.subgraph(some).size()
    assert "5 other variables" in ax.get_legend().get_title().get_text()


@pytest.mark.parametrize("scale", [1e-3, 1, 500])
def test_a_layout_may_have_any_scale(rochdale, scale):
    ax = rochdale.plot(layout=nx.circular_layout(rochdale.graph, scale=scale))
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": ["Agee"]}, "unknown variable"),
        ({"variables": []}, "at least one"),
        ({"layout": "spring"}, "layout must be"),
        ({"layout": {"Age": (0, 0)}}, "no place for"),
        ({"layout": {"Age": (0, "up")}}, "two finite numbers"),
    ],
)
def test_bad_variables_and_layouts(rochdale, options, message):
    with pytest.raises(dygraph.DygraphError, match=message):
        rochdale.plot(**options)


def test_groups_colour_the_nodes_and_have_a_legend(rochdale):
    groups = ["_work", "$home$", "_work", None, "$home$", "_work", "$home$", "$home$"]
    ax = replace(
        rochdale, variables=rochdale.variables.assign(group=pd.Series(groups, dtype=object))
    ).plot()
    in_legend = dict(zip(legend_texts(ax), ax.get_legend().legend_handles, strict=True))
    for text, group in zip(ax.texts, groups, strict=True):
        expected = (1, 1, 1, 1) if group is None else in_legend[group].get_facecolor()
        assert text.get_bbox_patch().get_facecolor() == expected


def least_difference(colours):
    """In CIELAB."""
    linear = ((to_rgba_array(colours)[:, :3] + 0.055) / 1.055) ** 2.4
    to_xyz = [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]
    x, y, z = np.cbrt(to_xyz @ linear.T)
    return pdist(np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])).min()


def test_many_communities_are_told_apart():
    ax = plots.plot_graph(nx.Graph([(node, node + 30) for node in range(30)]))
    patches = [text.get_bbox_patch() for text in ax.texts[::2]]
    looks = {(patch.get_facecolor(), patch.get_linewidth()) for patch in patches}
    assert len(looks) == 30 and len({colour for colour, _ in looks}) == len(TINTS)
    two_blues = least_difference(["#99DDFF", "#77AADD"])  # which readers confuse
    assert least_difference(["white", *TINTS]) > two_blues
    assert least_difference(["white", *TINTS[:12]]) > 1.5 * two_blues


def test_the_centrality_plot_shows_the_table(rochdale):
    ax = plots.plot_centrality(rochdale)
    nodes = rochdale.nodes.sort_values("strength", ascending=False)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(nodes.index)
    limits = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    assert np.array_equal(limits, nodes[["strength_low", "strength_high"]])
    last = ax.figure.axes[-1].collections[-1].get_offsets()[:, 0]
    assert last.tolist() == nodes["betweenness"].tolist()
    with pytest.raises(dygraph.DygraphError, match="measures must be"):
        plots.plot_centrality(rochdale, measures="fame")
