"""`learn_graph` as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from dygraph._runtime.types import Array, Pair
from dygraph.api.pipeline import learn_graph
from dygraph.data.columns import bin_codes, factorize
from dygraph.data.convert import as_frame
from dygraph.data.observations import MISSING, Baseline, check_distinct, renumber
from dygraph.data.weights import read_weights
from dygraph.errors import DygraphError, notify
from dygraph.refine.prediction import conditional_fits, log_pseudo_likelihood


class GraphSelector(BaseEstimator):
    """Learn a conditional-independence graph. The parameters are those of `learn_graph`.

    Attributes
    ----------
    graph_ : networkx.Graph
    adjacency_ : the graph as a labelled data frame of 0 and 1
    result_ : the whole `GraphResult`
    """

    def __init__(
        self,
        *,
        k: int = 4,
        alpha: float = 0.1,
        prior: float | str = 1.0,
        baseline: Baseline = "modal",
        merge: str | float = "all",
        refine: bool = True,
        search: str = "auto",
        full_path: bool = False,
        edge_penalty: float = 0.0,
        required: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        missing: str = "available",
        bins: int | Mapping[Any, int] | None = None,
        bootstrap: int = 0,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ):
        self.k, self.alpha, self.prior, self.baseline = k, alpha, prior, baseline
        self.merge, self.refine, self.search, self.full_path = merge, refine, search, full_path
        self.edge_penalty, self.required, self.forbidden = edge_penalty, required, forbidden
        self.missing, self.bins = missing, bins
        self.bootstrap, self.random_state, self.n_jobs = bootstrap, random_state, n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> GraphSelector:
        """Each row is one observation, or `sample_weight` of them. `y` is ignored."""
        frame = self._frame(X, reset=True)
        counts: Any = False
        if sample_weight is not None:
            counts = "sample_weight"
            while counts in frame.columns:
                counts += "_"
            frame = frame.assign(**{counts: _weights(sample_weight, len(frame))})
        parameters = self.get_params(deep=False)
        self.result_ = learn_graph(frame, counts=counts, progress=False, **parameters)
        self.graph_, self.adjacency_ = self.result_.graph, self.result_.adjacency
        structure = self.result_._require_data("GraphSelector")
        self._fits = conditional_fits(structure.data, structure.adjacency, structure.refinement)
        return self

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean over rows of the log pseudo-likelihood: sum of log P(variable | neighbours).

        A missing neighbour is averaged over its levels' training shares. A missing value, or a
        level that training did not see, adds no term of its own whatever the graph.
        """
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        weights = (
            np.ones(len(frame)) if sample_weight is None else _weights(sample_weight, len(frame))
        )
        data = self.result_._require_data("score").data
        places = data.places_in(self.graph_)
        codes = np.empty((len(data.names), len(frame)), dtype=np.uint8)
        for at, name in enumerate(data.names):
            own = self._encode(name, frame.iloc[:, places[at]], data.levels[at])
            codes[at] = renumber(own, data.ranks[at])
        return float(np.average(log_pseudo_likelihood(data, self._fits, codes), weights=weights))

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        if not hasattr(X, "columns"):
            X = np.array(X, dtype=object) if isinstance(X, list) else X
            X = check_array(X, dtype=None, ensure_all_finite=False, ensure_min_features=1 + reset)
        frame = as_frame(X)
        check_distinct(frame.columns.tolist(), "column names")
        textual = all(isinstance(name, str) for name in frame.columns)
        validate_data(
            self,
            frame if textual else frame.set_axis(range(frame.shape[1]), axis=1),
            reset=reset,
            skip_check_array=True,
        )
        if not reset and set(frame.columns) == set(self.graph_):
            return frame[list(self.graph_)]
        return frame

    def _encode(self, name: Any, values: pd.Series, levels: tuple[Any, ...]) -> Array:
        column, observed = factorize(name, values), self.result_._origin
        place = {label: at for at, label in enumerate(levels)}
        labels = column.labels
        if name in observed.cuts and column.numeric:
            cuts, names = observed.cuts[name]
            labels = [names[code] for code in bin_codes(labels, cuts)]
        new = [place.get(label, MISSING) for label in labels]
        if MISSING in new:
            notify(f"column {name!r} has levels that training did not see; they count as missing")
        new.append(len(levels) - 1 if name in observed.missing_as_level else MISSING)
        return np.array(new, dtype=np.uint8)[column.codes]


def _weights(sample_weight: Any, rows: int) -> Array:
    weights = np.asarray(sample_weight)
    if weights.shape != (rows,):
        raise DygraphError(f"sample_weight must have shape ({rows},); got {weights.shape}")
    return read_weights(pd.Series(weights), "sample_weight")
