"""Response style, rare answers and continuous variables."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

from dygraph import learn_graph, simulate
from dygraph.core.runtime.workers import Workers
from dygraph.model.pseudo_likelihood.derivatives import differentiate
from dygraph.model.pseudo_likelihood.joint import fit_rows
from dygraph.model.pseudo_likelihood.style import response_style

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def styles(result):
    structure = result._details.run
    found = response_style(structure.data, structure.decision.posterior.joint)
    return {own.style.name: own for own in found}


def styled(seed, rows=1200, items=10, spread=0.5, shift=0.0):
    """People stretch the scale. Only the first two items are linked."""
    rng = np.random.default_rng(seed)
    latent = rng.normal(size=(rows, items))
    latent[:, 1] = 0.5 * latent[:, 0] + 0.85 * latent[:, 1]
    latent = (latent + shift) * rng.lognormal(0, spread, (rows, 1))
    return pd.DataFrame(np.digitize(latent, [-1.3, -0.4, 0.4, 1.3]) + 1)


@pytest.mark.filterwarnings("ignore:.*pairs are joined")
@pytest.mark.parametrize("shift", [0.0, 0.5])
def test_style_is_one_term_and_no_edges(shift):
    frame = styled(0, shift=shift)
    result = learn_graph(frame)
    assert list(result.graph.edges) == [(0, 1)] and set(result.variables["kind"]) == {"ordered"}
    unaided = learn_graph(frame, style=False)
    assert len(unaided.edges) > 15 and not styles(unaided)


def test_the_size_of_style_is_about_a_correlation():
    frame = styled(1, rows=4000)
    extreme = (frame - 3) ** 2
    plain = np.mean([extreme[at].corr(extreme.sum(axis=1) - extreme[at]) for at in range(2, 10)])
    assert styles(learn_graph(frame))["ends"].size == pytest.approx(plain, abs=0.05)


def test_a_liking_for_the_middle_is_style_too():
    rng = np.random.default_rng(0)
    frame = styled(2, rows=2500)
    undecided = rng.random(frame.shape) < rng.beta(0.4, 1.5, (len(frame), 1))
    result = learn_graph(frame.mask(undecided & frame.isin([2, 4]), 3))
    assert list(styles(result)) == ["ends", "middle"] and list(result.graph.edges) == [(0, 1)]


def test_the_evidence_leaves_style_out():
    assert not styles(learn_graph(styled(0, spread=0.0)))
    field = simulate(nx.wheel_graph(8), 3000, levels=5, ordered=True, random_state=0)
    assert not styles(learn_graph(field.data))


def test_a_bent_edge_shows_through_style():
    frame = styled(3, rows=2000)
    frame["y"] = np.random.default_rng(0).random(len(frame)) < 0.3 + 0.1 * (frame[5] - 3) ** 2
    graph = learn_graph(frame).graph
    assert list(graph["y"]) == [5] and graph["y"][5]["form"] == "table"


def hub(seed, amount, rows=4000):
    rng = np.random.default_rng(seed)
    centre = rng.normal(size=(rows, 1))
    latent = 0.8 * centre + 0.6 * rng.normal(size=(rows, 8))
    frame = pd.DataFrame(np.digitize(latent, [-1.2, -0.4, 0.4, 1.2]) + 1)
    return frame.assign(amount=amount(centre[:, 0]).round(3))


@pytest.mark.filterwarnings("ignore:.*quantile bins")
@pytest.mark.filterwarnings("ignore:.*pairs are joined")
@pytest.mark.parametrize("amount", [lambda z: 170 + 9 * z, lambda z: np.exp(5 + z)])
def test_a_continuous_hub_is_held_fixed(amount):
    frame = hub(0, amount)
    result = learn_graph(frame)
    assert result.graph.degree["amount"] == 8 and len(result.edges) <= 9
    assert len(result.variables["levels"].iloc[-1]) == 8
    assert learn_graph(frame[::-1]).edges.equals(result.edges)
    assert len(learn_graph(frame, bins={"amount": 4}).edges) > 20


@pytest.mark.filterwarnings("ignore:.*quantile bins")
def test_derivatives_of_the_controls_match_differences():
    frame = styled(0, rows=600).join(hub(0, np.exp, rows=600).add_prefix("h"))
    structure = learn_graph(frame)._details.run
    data = structure.data
    joint = structure.decision.posterior.joint
    layout = joint.layout
    assert len(layout.controls.continuous) == 4 and layout.controls.styles
    way = np.random.default_rng(0).normal(0, 0.1, layout.parameters)
    way[: layout.interactions + layout.contrasts.width] = 0

    def plain(step):
        moved = replace(joint, values=joint.values + step * way)
        return (fit_rows(moved, data.codes, data.fine).logs.astype(float) @ data.weights).sum()

    derivatives = differentiate(Workers(data, 1), joint.moved(way))
    by_slot = layout.by_slot(way)
    low, middle, high = plain(0.9), plain(1), plain(1.1)
    assert derivatives.gradient @ by_slot == pytest.approx((high - low) / 0.2, rel=1e-2)
    curvature = by_slot @ (derivatives.curvature @ by_slot)
    assert curvature == pytest.approx((2 * middle - low - high) / 0.01, rel=1e-2)


def test_a_person_alone_in_two_levels_makes_no_edge():
    assert learn_graph(FAULTS / "lone_levels.csv").edges.empty


@pytest.mark.filterwarnings("ignore:constant columns")
def test_one_row_changes_no_edge_sign_or_order():
    spoiled = learn_graph(FAULTS / "lone_row.csv")
    control = learn_graph(FAULTS / "lone_row.control.csv")
    assert twins.edge_set(spoiled.graph) == twins.edge_set(control.graph)
    assert set(spoiled.variables["kind"][:5]) == {"ordered"}
    assert (spoiled.edges["association"] > 0).all() and (control.edges["association"] > 0).all()
    # Its two answers of 10 count for no more than the scale's last point would. With 70 rows, the
    # sampler alone moves a size by about 0.015.
    ordinary = learn_graph(pd.read_csv(FAULTS / "lone_row.csv").replace(10, 6))
    assert spoiled.variables["scores"][1][-1] == pytest.approx(spoiled.variables["scores"][1][-2])
    for a, b, association in ordinary.graph.edges(data="association"):
        assert spoiled.graph[a][b]["association"] == pytest.approx(association, abs=0.04)


@pytest.mark.parametrize("others", [0, 4])
@pytest.mark.parametrize(("shared", "alone"), [(1, 0), (2, 0), (1, 3), (2, 3), (6, 3)])
def test_rare_answers_need_more_than_two_people(shared, alone, others):
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(1500, others)))
    rows = np.arange(1500)
    frame["a"] = rows < shared + alone
    frame["b"] = (rows < shared) | (rows >= 1500 - alone)
    result = learn_graph(frame)
    assert result.graph.has_edge("a", "b") == (shared > 2)
    pair = result.pairs.query("source == 'a' and target == 'b'")
    assert pair["verdict"].item() != "absent"


def test_each_scale_has_its_own_share_of_style():
    five = styled(0, rows=2000, items=6)
    rng = np.random.default_rng(1)
    latent = rng.normal(size=(2000, 6)) * rng.lognormal(0, 0.5, (2000, 1))
    seven = pd.DataFrame(np.digitize(latent, np.linspace(-1.5, 1.5, 6)) + 1).add_prefix("s")
    assert list(learn_graph(five.join(seven)).graph.edges) == [(0, 1)]


@pytest.mark.filterwarnings("ignore:.*quantile bins|.*do not follow the order")
def test_a_u_shaped_hub_is_held_fixed():
    rng = np.random.default_rng(0)
    amount = rng.normal(size=3000)
    latent = 0.7 * amount[:, None] ** 2 + rng.normal(size=(3000, 6))
    frame = pd.DataFrame(np.digitize(latent, [-0.4, 0.3, 0.9, 1.6])).assign(amount=amount)
    graph = learn_graph(frame).graph
    assert graph.degree["amount"] == 6 == graph.number_of_edges()
