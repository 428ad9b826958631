import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import dygraph
from dygraph import simulate


def test_draws_follow_the_exact_distribution():
    simulation = simulate(
        nx.complete_graph(3), 30_000, levels={1: 3}, higher_order=1, sweeps=30, random_state=0
    )
    assert (0, 1, 2) in simulation.terms
    logs = np.zeros((2, 3, 2))
    for term, table in simulation.terms.items():
        logs += table.reshape([size if axis in term else 1 for axis, size in enumerate(logs.shape)])
    expected = np.exp(logs).ravel() / np.exp(logs).sum() * 30_000
    assert (
        chisquare(dygraph.contingency_table(simulation.data).counts.ravel(), expected).pvalue > 0.01
    )


def test_random_graphs_are_seeded():
    first, again, other = (
        simulate(20, 50, degree=4, higher_order=0.5, random_state=s) for s in (1, 1, 2)
    )
    assert first.data.equals(again.data) and not first.data.equals(other.data)
    assert first.graph.number_of_edges() == 40 and any(len(term) == 3 for term in first.terms)


def test_directed_graphs_are_moralized():
    assert simulate(nx.DiGraph(["ac", "bc"]), 5).graph.has_edge("a", "b")


@pytest.mark.parametrize(
    "options", [{"levels": 1}, {"levels": {"z": 3}}, {"higher_order": 2}, {"n_rows": 0}]
)
def test_bad_options(options):
    with pytest.raises(dygraph.DygraphError, match=next(iter(options))):
        simulate(4, **options)


def test_a_released_seed_keeps_its_graph_and_rows():
    simulation = simulate(5, 4, levels=3, random_state=7)
    assert sorted(simulation.graph.edges) == [
        ("x0", "x1"),
        ("x0", "x2"),
        ("x0", "x4"),
        ("x1", "x2"),
        ("x1", "x3"),
        ("x2", "x3"),
        ("x2", "x4"),
        ("x3", "x4"),
    ]
    assert simulation.data.to_numpy().tolist() == [
        [2, 0, 0, 0, 2],
        [2, 2, 1, 1, 1],
        [2, 2, 2, 0, 2],
        [0, 2, 2, 0, 1],
    ]
