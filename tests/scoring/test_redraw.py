import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, chi2_contingency

import dygraph


@pytest.fixture(scope="module")
def case():
    return dygraph.redraw("rochdale", rows=50_000)


def p_of_independence(frame, a, b, given):
    tables = [pd.crosstab(part[a], part[b]) for _, part in frame.groupby(given)]
    tests = [chi2_contingency(table, correction=False) for table in tables]
    return chi2.sf(sum(test.statistic for test in tests), sum(test.dof for test in tests))


def test_the_graph_is_decomposable_and_the_rows_obey_it(case):
    assert nx.is_chordal(case.graph)
    assert case.graph.number_of_edges() >= 7
    apart = [
        p_of_independence(case.data, a, b, list(nx.minimum_node_cut(case.graph, a, b)))
        for a, b in nx.non_edges(case.graph)
    ]
    assert min(apart) > 0.01 / len(apart)


def test_real_margins_and_links_stay(case, households):
    for a, b in case.graph.edges:
        real, redrawn = (
            pd.crosstab(frame[a], frame[b], normalize=True) for frame in (households, case.data)
        )
        assert np.abs(real - redrawn).max(axis=None) < 0.02


def test_a_seed_fixes_the_case(households):
    first, again, other = (dygraph.redraw(households, random_state=seed) for seed in (1, 1, 2))
    assert first.data.shape == households.shape
    assert first.data.equals(again.data)
    assert not first.data.equals(other.data)


def test_bad_input(households):
    with pytest.raises(dygraph.DygraphError, match="rows"):
        dygraph.redraw(households, rows=0)
