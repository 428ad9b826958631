import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import DygraphError, DygraphWarning, compare_groups


def tables(*counts):
    """Two-by-two tables as groups, with three independent variables beside them."""
    rng, parts = np.random.default_rng(0), []
    for at, own in enumerate(counts):
        cells = np.repeat(np.arange(4), np.ravel(own))
        noise = dict(zip("cde", rng.integers(3, size=(3, len(cells))), strict=True))
        parts.append(pd.DataFrame({"a": cells // 2, "b": cells % 2, **noise, "g": f"g{at}"}))
    return pd.concat(parts)


def differing(comparison):
    table = comparison.differences
    return table.loc[table["probability"] > 0.5, ["source", "target"]].to_numpy().tolist()


def test_the_difference_is_that_of_the_log_odds_ratios():
    first, second = np.array([[600, 400], [400, 600]]), np.array([[900, 200], [350, 550]])
    comparison = compare_groups(tables(first, second), "g")
    row = comparison.differences.iloc[0]
    assert differing(comparison) == [["a", "b"]] and len(comparison.differences) == 10
    assert row["difference"] == pytest.approx(np.log(900 * 550 / 200 / 350 / 2.25), abs=0.02)
    error = np.sqrt((1 / first + 1 / second).sum())
    assert row["difference_high"] - row["difference_low"] == pytest.approx(3.92 * error, rel=0.03)
    assert "g1 less g0" in comparison.summary() and comparison.results["g1"].info["rows"] == 2000


def test_margins_and_sizes_are_no_difference_but_a_third_group_can_be():
    same = [[600, 400], [400, 600]], [[2700, 600], [600, 300]], [[30, 20], [20, 30]]
    assert differing(compare_groups(tables(*same), "g")) == []
    comparison = compare_groups(tables(*same[:2], [[400, 600], [600, 400]]), "g")
    row = comparison.differences.iloc[0]
    assert (
        differing(comparison) == [["a", "b"]] and row["to_group"] == "g2" and row["difference"] < -1
    )


def test_groups_share_levels_and_scores_even_if_one_lacks_a_level():
    frame = twins.chain(3000, 4, levels=4).assign(g=np.arange(3000) % 2)
    frame["d"] = frame["d"].map("qzam".__getitem__)
    with pytest.warns(DygraphWarning, match="group 1 lacks some levels of 'b'"):
        comparison = compare_groups(frame[(frame["g"] == 0) | (frame["b"] < 3)], group="g")
    first, second = (
        own.variables[["variable", "levels", "scores", "kind"]]
        for own in comparison.results.values()
    )
    assert first.equals(second) and first["kind"].tolist() == ["ordered"] * 3 + ["unordered"]
    assert (
        differing(comparison) == [] and comparison.results[1].graph["a"]["b"]["association"] > 0.4
    )


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
@pytest.mark.parametrize(
    "change", [lambda own: own[own["b"] == 1], lambda own: own.assign(b=np.nan)]
)
def test_a_variable_that_one_group_does_not_vary_makes_no_difference(change):
    frame = pd.concat(
        [twins.chain(4000, 4).assign(g=0), change(twins.chain(4000, 4, seed=1)).assign(g=1)]
    )
    comparison = compare_groups(frame, "g")
    table = comparison.differences
    assert (
        differing(comparison) == []
        and table.query("'b' in source or 'b' in target")["difference"].isna().all()
    )


def test_weights_count_within_each_group():
    frame = tables([[600, 400], [400, 600]], [[600, 400], [400, 600]])
    comparison = compare_groups(
        frame.assign(w=np.where(frame["g"] == "g0", 1, 50.0)), "g", weights="w"
    )
    assert [own.info["effective_rows"] for own in comparison.results.values()] == pytest.approx(
        [2000] * 2
    )


def test_refusals():
    frame = tables([[60, 40], [40, 60]], [[2, 1], [1, 2]])
    for group, options, message in (
        ("g", {}, "'g1' has 6"),
        ("h", {}, "'h'"),
        ("c", {"weigh": False}, "weigh"),
    ):
        with pytest.raises(DygraphError, match=message):
            compare_groups(frame, group, **options)


def test_the_command_and_one_layout(cli, tmp_path):
    status, out, _ = cli("compare", "transit", "--group", "Purpose", "--out", tmp_path)
    assert status == 0 and max(map(len, out.splitlines()[:-1])) <= 100
    assert pd.read_csv(tmp_path / "differences.csv").iloc[0].tolist()[:2] == ["Q1_4", "Q2"]
    assert dygraph.load_result(tmp_path / "group_2.json").info["rows"] == 449
    first, second = compare_groups("rochdale", "Child").plot()
    assert [own.get_position() for own in first.texts] == [
        own.get_position() for own in second.texts
    ]


def ring(noise, strength=0.25, first=0.0):
    """Five-point items in a ring. Its first link is stronger by `first`."""
    items = noise.shape[1]
    precision = np.eye(items) - strength * nx.to_numpy_array(nx.cycle_graph(items))
    precision[[0, 1], [1, 0]] -= first
    values, vectors = np.linalg.eigh(precision)
    latent = noise @ (vectors / np.sqrt(values)) @ vectors.T
    return pd.DataFrame(np.digitize(latent, [-1.3, -0.45, 0.45, 1.3])).add_prefix("x")


def two(first, second):
    return pd.concat([first.assign(g=0), second.assign(g=1)])


@pytest.mark.filterwarnings("ignore:the links mix")
def test_the_same_people_twice_show_a_change_that_others_would_not():
    before, fresh = np.random.default_rng(0).normal(size=(2, 600, 10))
    frame = two(ring(before), ring(0.95 * before + 0.31 * fresh, first=0.16))
    paired = compare_groups(frame.assign(case=frame.index), "g", clusters="case")
    apart = compare_groups(frame, "g")
    assert differing(paired) == [["x0", "x1"]]
    assert differing(apart) == []
    assert paired.differences["difference_low"][0] > 0


def test_overall_tells_many_small_differences_from_none():
    first, second = np.random.default_rng(0).normal(size=(2, 1500, 12))
    equal = compare_groups(two(ring(first), ring(second)), "g")
    weaker = compare_groups(two(ring(first), ring(second, 0.18)), "g")
    assert equal.overall.index.tolist() == ["structure", "strength"]
    assert equal.overall["probability"].max() < 0.3
    assert equal.differences["difference"].abs().max() < 0.3  # about one standard error
    assert weaker.overall["probability"].min() > 0.9
    assert "the networks differ is" in weaker.summary()
    assert "the networks differ is" in weaker._repr_html_()


def test_response_style_is_no_difference():
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=(2, 3000, 12))
    frame = two(ring(first), ring(second * np.exp(rng.normal(0, 0.45, (3000, 1)))))
    held = compare_groups(frame, "g")
    assert differing(held) == []
    assert held.overall["probability"].max() < 0.5
    with pytest.warns(DygraphWarning, match="pairs are joined"):
        left = compare_groups(frame, "g", style=False)
    assert left.overall["probability"].max() > 0.9


def test_a_difference_can_be_negligible():
    frame = tables([[6000, 4000], [4000, 6000]], [[6400, 3600], [3600, 6400]])  # 0.2 and 0.28
    assert differing(compare_groups(frame, "g", negligible=0.04)) == [["a", "b"]]
    comparison = compare_groups(frame, "g", negligible=0.12)
    assert differing(comparison) == []
    assert comparison.overall["probability"].max() < 0.1


def test_the_groups_column_takes_its_short_name():
    frame = tables([[60, 40], [40, 60]], [[60, 40], [40, 60]])
    codebook = pd.DataFrame({"column": ["g"], "short": ["wave"]})
    assert compare_groups(frame, "wave", codebook=codebook).group == "g"
