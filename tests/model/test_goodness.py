"""What is said of a fit, and when there is no p-value."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

from dygraph import DygraphWarning, Table, fit_model
from dygraph.model.goodness.sparseness import _mean_deviance

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def test_a_sparse_table_is_judged_by_its_two_way_tables():
    frame = twins.chain(800, 14, levels=3, stay=0.5)
    with pytest.warns(DygraphWarning, match="too sparse for a p-value"):
        right = fit_model(frame, nx.path_graph(frame)).goodness_of_fit()
    assert np.isnan(right.p_value) and "p =" not in repr(right)
    assert repr(right).startswith(f"Two-way tables: {right.two_way.misfits} of 91 differ")
    assert right.two_way.misfits <= 3 and right.two_way.mean_gap < right.two_way.chance_gap
    wrong = fit_model(frame, []).goodness_of_fit().two_way
    assert wrong.misfits >= 25 and wrong.mean_gap > 2 * wrong.chance_gap


def test_the_gap_is_the_share_that_must_move():
    fit = fit_model(Table.from_counts([[400, 100], [100, 400]]), []).goodness_of_fit()
    assert fit.two_way.largest_gap == pytest.approx(0.3) and repr(fit).startswith("Deviance")
    fresh = np.random.default_rng(0).multinomial(1000, [0.25] * 4, 4000) / 1000
    assert fit.two_way.chance_gap == pytest.approx(np.abs(fresh - 0.25).sum(1).mean() / 2, rel=0.03)


def test_gaps_that_depend_on_an_answer_are_no_misfit():
    frame = twins.chain(3000, 4, levels=3)
    hidden = (frame["a"] == 0) & (np.arange(3000) % 5 > 0)
    frame = frame.assign(b=frame["b"].mask(hidden))
    assert fit_model(frame, nx.path_graph(frame)).goodness_of_fit().two_way.misfits == 0
    assert fit_model(frame, []).goodness_of_fit().two_way.misfits == 6


def test_many_small_cells_leave_no_p_value_unless_it_is_decisive():
    """Every cell expects 6, as the usual rule asks; but a true model would be rejected."""
    counts = np.random.default_rng(0).poisson(6, (10, 10, 10, 10))
    fit = fit_model(counts, []).goodness_of_fit()
    assert fit.deviance > fit.df + 2 * np.sqrt(2 * fit.df) and np.isnan(fit.p_value)
    counts[:5, :5] *= 2
    assert fit_model(counts, []).goodness_of_fit().p_value < 1e-10


def test_a_cells_mean_deviance():
    means = np.array([0.05, 1.3, 8.0, 80.0])
    draws = np.random.default_rng(0).poisson(means, (200_000, 4))
    simulated = 2 * (draws * np.log(np.maximum(draws, 1) / means) - draws + means).mean(axis=0)
    assert _mean_deviance(means) == pytest.approx(simulated, abs=0.01)


def test_one_variable_has_no_pairs():
    fit = fit_model(pd.DataFrame({"a": [0, 1, 1]}), []).goodness_of_fit()
    assert fit.two_way is None and fit.worst_pairs.empty and "saturated" in repr(fit)
