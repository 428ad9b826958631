import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

import dygraph
from dygraph import DygraphWarning, GraphSelector


# The checks feed continuous data, which only binning can take. No check is exempted.
@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
@parametrize_with_checks([GraphSelector(bins=3)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_weights_are_frequencies(rochdale, households):
    table = dygraph.datasets.load_rochdale()
    cells, weights = table.drop(columns="count"), table["count"]
    selector = GraphSelector().fit(cells, sample_weight=weights)
    assert nx.utils.graphs_equal(selector.graph_, rochdale.graph)
    assert selector.adjacency_.at["Age", "Child"] == 1
    assert selector.score(cells, sample_weight=weights) == pytest.approx(selector.score(households))


def test_score_is_the_pseudo_likelihood():
    shares = np.array([[0.3, 0.05, 0.05], [0.1, 0.2, 0.3]])
    cells = np.indices(shares.shape).reshape(2, -1).T
    selector = GraphSelector().fit(cells, sample_weight=shares.ravel() * 1e6)
    for a, b in cells:
        expected = np.log(shares[a, b] ** 2 / shares[a].sum() / shares[:, b].sum())
        assert selector.score([[a, b]]) == pytest.approx(expected, abs=1e-3)
    with pytest.warns(DygraphWarning, match="did not see"):
        assert selector.score([[0, 7]]) == selector.score([[0, np.nan]]) < 0


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_new_values_fall_in_the_training_bins():
    frame = pd.DataFrame({"x": np.arange(200) / 8, "y": np.arange(200) >= 100})
    selector = GraphSelector(bins=2).fit(frame)
    likely, unlikely = (
        selector.score(pd.DataFrame({"x": [99.9], "y": [y]})) for y in (True, False)
    )
    assert likely > -0.1 and unlikely < -5


@pytest.mark.filterwarnings("ignore:.*will have no signs")
def test_grid_search_prefers_a_graph_to_none(mixed):
    search = GridSearchCV(GraphSelector(), {"edge_penalty": [1000, 0]}, cv=2).fit(mixed.data)
    assert search.best_params_ == {"edge_penalty": 0}


@pytest.mark.filterwarnings("ignore:.*will have no signs")
def test_arrays_match_by_position_and_frames_by_name(mixed):
    frame = mixed.data.iloc[:, :4].set_axis([3, 2, 1, 0], axis=1)
    selector = GraphSelector().fit(frame)
    expected = GraphSelector().fit(mixed.data.iloc[:, :4]).score(mixed.data.iloc[:, :4])
    for data in (frame, frame.to_numpy(), frame.to_numpy().tolist(), frame[[0, 1, 2, 3]]):
        assert selector.score(data) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:column 'x' is cut")
def test_numbers_stored_as_text_fall_in_the_same_bins():
    frame = pd.DataFrame({"x": np.arange(200) / 8, "y": np.arange(200) >= 90})
    text = frame.astype({"x": str})
    assert GraphSelector(bins=2).fit(text).score(text) == GraphSelector(bins=2).fit(frame).score(
        frame
    )


@pytest.mark.parametrize("last", [["x", None], ["All", "All"]])
def test_weights_equal_repeated_rows_and_are_no_totals(last):
    frame, weights = pd.DataFrame([*map(list, ("xu", "yv", "xv", "yu")), last]), [10, 10, 5, 5, 30]
    weighted = GraphSelector().fit(frame, sample_weight=weights)
    repeated = GraphSelector().fit(frame.loc[frame.index.repeat(weights)])
    assert weighted.result_.info["rows"] == 60 and weighted.score(frame) == repeated.score(frame)


def test_a_failed_fit_changes_nothing(households):
    selector = GraphSelector(k=0)
    with pytest.raises(dygraph.DygraphError):
        selector.fit(households)
    with pytest.raises(NotFittedError):
        selector.score(households)
    score = selector.set_params(k=4).fit(households).score(households)
    with pytest.raises(dygraph.DygraphError):
        selector.fit(households[["Age"]])
    assert selector.score(households) == score
