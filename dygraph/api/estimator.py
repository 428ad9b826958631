"""`learn_graph` as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from dygraph.api.pipeline import learn_graph
from dygraph.core.dataset import Baseline, check_distinct, renumber
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Codes, Floats, Name, Pair
from dygraph.errors import DygraphError, notify
from dygraph.model.fitting import fit_joint
from dygraph.model.pseudo_likelihood.joint import log_pseudo_likelihood
from dygraph.survey.columns import factorize
from dygraph.survey.frames import as_frame, from_pandas
from dygraph.survey.recode import recode
from dygraph.survey.rows.weights import read_weights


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
        weigh: bool = True,
        ordered: Any = "auto",
        fdr: float | None = None,
        negligible: float = 0.0,
        style: bool = True,
        search: str = "auto",
        full_path: bool = False,
        edge_penalty: float = 0.0,
        required: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        clusters: Name | None = None,
        strata: Name | None = None,
        screen: bool = False,
        codebook: Any = None,
        guess: bool = True,
        missing: str = "available",
        bins: int | Mapping[Any, int] | None = None,
        bootstrap: int = 0,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ):
        self.k = k
        self.alpha = alpha
        self.prior = prior
        self.baseline = baseline
        self.merge = merge
        self.refine = refine
        self.weigh = weigh
        self.ordered = ordered
        self.fdr = fdr
        self.negligible = negligible
        self.style = style
        self.search = search
        self.full_path = full_path
        self.edge_penalty = edge_penalty
        self.required = required
        self.forbidden = forbidden
        self.clusters = clusters
        self.strata = strata
        self.screen = screen
        self.codebook = codebook
        self.guess = guess
        self.missing = missing
        self.bins = bins
        self.bootstrap = bootstrap
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> GraphSelector:
        """Each row is one observation, or `sample_weight` of them. `y` is ignored."""
        before = dict(vars(self))
        try:
            frame = self._frame(X, reset=True)
            counts = _weights(sample_weight, len(frame))
            parameters = self.get_params(deep=False)
            result = learn_graph(from_pandas(frame, counts), progress=False, **parameters)
            run = result._require_data("GraphSelector")
            self._joint = None
            if run.data.names:
                with Workers(run.data, self.n_jobs, False) as workers:
                    self._joint = fit_joint(workers, *run.decision.found_terms(), 1e-3)
        except BaseException:  # checking X has already recorded its columns
            self.__dict__ = before
            raise
        self._columns = frame.columns
        self.result_ = result
        self.graph_ = result.graph
        self.adjacency_ = result.adjacency
        return self

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean over rows of the log pseudo-likelihood: sum of log P(variable | neighbours).

        A missing neighbour is averaged over its levels' training shares. A missing value, or a
        level that training did not see, adds no term of its own whatever the graph.
        """
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        weights = _weights(sample_weight, len(frame))
        data = self.result_._require_data("score").data
        by_label = self._codes(frame, data.names, data.levels)
        codes = np.array(
            [renumber(row, ranks) for row, ranks in zip(by_label, data.ranks, strict=True)]
        )
        if self._joint is None:  # every variable is constant
            return 0.0
        return float(np.average(log_pseudo_likelihood(self._joint, codes), weights=weights))

    def predict_proba(self, X: Any, variable: Name | None = None) -> pd.DataFrame | Floats:
        """The distribution of `variable` in each row given its other values, as a data frame.

        Without a variable: an array with those of all variables side by side.
        """
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        model = self.result_.fit_model()
        codes = self._codes(frame, model.levels, model.levels.values())
        if variable is None:
            return np.hstack([model._predict(at, codes) for at in range(len(codes))])
        (at,) = model._places([variable])
        return pd.DataFrame(model._predict(at, codes), frame.index, model._indexes[at])

    def sample(self, n_samples: int = 1, random_state: int | None = None) -> pd.DataFrame:
        """Rows drawn from the fitted network; by default with the estimator's own seed."""
        check_is_fitted(self)
        seed = self.random_state if random_state is None else random_state
        return self.result_.fit_model().sample(n_samples, random_state=seed)

    def _codes(self, frame: pd.DataFrame, names: Iterable[Name], levels: Iterable[Any]) -> Codes:
        rows = from_pandas(frame)
        codes = []
        for name, labels in zip(names, levels, strict=True):
            column, unseen = recode(rows, name, labels, self.result_._details.origin)
            if unseen:
                notify(
                    f"column {name!r} has levels that training did not see; they count as missing"
                )
            codes.append(column)
        return np.array(codes)

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        """Frames are matched with the training columns by name, and arrays by position."""
        named = hasattr(X, "columns")
        frame = as_frame(X if named else _checked_array(X, fewest_columns=2 if reset else 1))
        check_distinct(frame.columns.tolist(), "column names")
        textual = all(isinstance(name, str) for name in frame.columns)
        validate_data(
            self,
            frame if textual else frame.set_axis(range(frame.shape[1]), axis=1),
            reset=reset,
            skip_check_array=True,
        )
        if reset:
            return frame
        if named and set(frame.columns) == set(self._columns):
            return frame[self._columns]
        return frame.set_axis(self._columns, axis=1)


def _checked_array(X: Any, fewest_columns: int) -> Any:
    rows = np.array(X, dtype=object) if isinstance(X, list) else X
    return check_array(
        rows, dtype=None, ensure_all_finite=False, ensure_min_features=fewest_columns
    )


def _weights(sample_weight: Any, rows: int) -> Floats:
    weights = np.ones(rows) if sample_weight is None else np.asarray(sample_weight)
    if weights.shape != (rows,):
        raise DygraphError(f"sample_weight must have shape ({rows},); got {weights.shape}")
    return read_weights(factorize(None, pd.Series(weights)), "sample_weight")
