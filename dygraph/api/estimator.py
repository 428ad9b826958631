"""`learn_graph` as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from dygraph.api.pipeline import learn_graph
from dygraph.api.types import CodebookLike, FrameOrArray, Ordering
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
    """Learn a conditional-independence graph, as a scikit-learn estimator.

    Frequencies are passed to `fit` as `sample_weight`, and not as a column.

    Parameters
    ----------
    k, alpha, prior, baseline, merge, search, full_path
        How the marginal tables are chosen, selected on and merged, as for `learn_graph`.
    refine, weigh, fdr, negligible, style, edge_penalty, required, forbidden
        How the edges are decided, as for `learn_graph`.
    ordered, clusters, strata, screen, codebook, guess, missing, bins
        How to read the data, as for `learn_graph`.
    bootstrap, random_state, n_jobs
        The number of resamples, their seed and the number of workers, as for `learn_graph`.

    Attributes
    ----------
    graph_ : networkx.Graph
        The learned graph.
    adjacency_ : pandas.DataFrame
        The graph as a labelled matrix of 0 and 1.
    result_ : GraphResult
        The whole result.
    n_features_in_ : int
        The number of columns that `fit` saw.
    feature_names_in_ : numpy.ndarray
        Their names. It is set only if they are all strings.

    Examples
    --------
    >>> import dygraph
    >>> cells = dygraph.datasets.load_rochdale()
    >>> counts = cells.pop("count")
    >>> selector = dygraph.GraphSelector().fit(cells, sample_weight=counts)
    >>> selector.graph_.has_edge("Age", "Child")
    True
    >>> selector.predict_proba(cells, "Child").shape
    (256, 2)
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
        ordered: Ordering = "auto",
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
        codebook: CodebookLike = None,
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

    def fit(
        self, X: FrameOrArray, y: object = None, sample_weight: ArrayLike | None = None
    ) -> GraphSelector:
        """Learn the graph.

        Parameters
        ----------
        X
            A data frame or a 2-D array, with a column for each variable.
        y
            It is ignored.
        sample_weight
            The number of observations that each row stands for. The default is one.

        Returns
        -------
        GraphSelector
            This estimator, fitted.
        """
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

    def score(
        self, X: FrameOrArray, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Compute the mean log pseudo-likelihood of some rows.

        A missing neighbour is averaged over its levels' training shares. A missing value, or a
        level that training did not see, adds no term of its own whatever the graph.

        Parameters
        ----------
        X
            The rows, with the columns that `fit` saw.
        y
            It is ignored.
        sample_weight
            The number of observations that each row stands for. The default is one.

        Returns
        -------
        float
            The mean over rows of the sum of log P(variable | neighbours). Higher is better.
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

    def predict_proba(self, X: FrameOrArray, variable: Name | None = None) -> pd.DataFrame | Floats:
        """Predict a variable in each row from the row's other values.

        Parameters
        ----------
        X
            The rows, with the columns that `fit` saw. A new level counts as missing.
        variable
            The variable to predict. None predicts each in turn.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            The probabilities, with a row for each row of `X` and a column for each level. Without
            `variable`, it is an array with the levels of all variables side by side.
        """
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        model = self.result_.fit_model()
        codes = self._codes(frame, model.levels, model.levels.values())
        if variable is None:
            return np.hstack([model._predict(target, codes) for target in range(len(codes))])
        (target,) = model._places([variable])
        return pd.DataFrame(model._predict(target, codes), frame.index, model._indexes[target])

    def sample(self, n_samples: int = 1, random_state: int | None = None) -> pd.DataFrame:
        """Draw independent rows from the fitted Markov network.

        Parameters
        ----------
        n_samples
            The number of rows.
        random_state
            The seed. The default is the estimator's own.

        Returns
        -------
        pandas.DataFrame
            A column for each variable, which holds the labels of its levels.
        """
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


def _weights(sample_weight: ArrayLike | None, rows: int) -> Floats:
    weights = np.ones(rows) if sample_weight is None else np.asarray(sample_weight)
    if weights.shape != (rows,):
        raise DygraphError(f"sample_weight must have shape ({rows},); got {weights.shape}")
    return read_weights(factorize(None, pd.Series(weights)), "sample_weight")
