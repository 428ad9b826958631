"""What `fit_model` returns: a Markov network that answers in the data's own labels."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from dygraph.api.inputs import any_frame, observed_rows
from dygraph.api.types import Observations
from dygraph.core.dataset import as_list, check_distinct, locate
from dygraph.core.formula import write
from dygraph.core.limits import MAX_CLIQUE_CELLS, check_cells, check_dense
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Codes, Floats, Name
from dygraph.errors import DygraphError, check_seed, check_whole, listing, notify
from dygraph.io.atomic import write_files
from dygraph.io.stored.read_model import read_model
from dygraph.io.stored.write_model import check_model_target, model_json, model_pgmpy, model_uai
from dygraph.model.fitted import Fit, term_table
from dygraph.model.goodness.cells import cell_counts, standardized_residuals
from dygraph.model.goodness.deviance import goodness_of_fit
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.inference.answers import Answers
from dygraph.model.inference.gibbs import unknown
from dygraph.model.labelled import Labelled
from dygraph.report.model_summary import model_facts
from dygraph.survey.columns import Column, plain
from dygraph.survey.frames import Frame
from dygraph.survey.options import FrameOptions
from dygraph.survey.recode import has_variable, recode
from dygraph.survey.rows.weights import read_weights


class MarkovNetwork:
    """A fitted model. `fit_model`, `GraphResult.fit_model` and `load_model` make these.

    Every method that takes a variable also takes its short name.

    Attributes
    ----------
    levels : dict
        The labels of each variable's levels.
    method : str
        How the model was fitted: by "likelihood" or by "pseudo-likelihood".

    Examples
    --------
    >>> import dygraph
    >>> model = dygraph.fit_model("rochdale", [("Age", "Child")], columns=["Age", "Child"])
    >>> model
    <MarkovNetwork: 2 variables, likelihood, exact answers>
    >>> rows = model.sample(100, random_state=0)
    >>> model.predict_proba(rows, "Child").shape
    (100, 2)
    >>> model.log_likelihood(rows) < 0
    True
    """

    def __init__(self, model: Labelled, fit: Fit | None = None):
        self._model = model
        self._fit = fit
        self._answers = Answers(model.network)
        self.levels = dict(zip(model.names, model.levels, strict=True))
        self.method = model.method
        self._indexes = [
            pd.Index(list(labels), name=name, tupleize_cols=False)
            for name, labels in self.levels.items()
        ]

    @property
    def exact(self) -> bool:
        """Whether answers are exact. If not, a warning gives each one's Monte Carlo error."""
        return self._answers.exact is not None

    @cached_property
    def terms(self) -> pd.DataFrame:
        """A table with each parameter's `term`, `estimate` and `standard_error`."""
        if self._fit is None:
            return self._model.terms
        with serial_blas():
            return term_table(self._fit, self._model.names)

    @property
    def formula(self) -> str:
        """The generating class, such as ``"a*b*c + c*d"``, which `fit_model` takes again."""
        return write(self._model.generators, self._model.names)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """A table of each cell's `observed` and `fitted` count, and its standardized `residual`."""
        fit = self._require_data("cells")
        with serial_blas():
            counts = cell_counts(fit)
            columns = counts._asdict() | {"residual": standardized_residuals(fit, counts)}
        # The fit has its own order of variables and levels, and lacks the constant ones.
        data = fit.data
        by_label = np.ix_(*map(np.argsort, data.ranks))
        axes = np.argsort(data.places_in(self.levels))
        order = np.arange(len(counts.fitted)).reshape(data.sizes)[by_label].transpose(axes).ravel()
        index = pd.MultiIndex.from_product(self._indexes)
        return pd.DataFrame({name: values[order] for name, values in columns.items()}, index)

    def _require_data(self, what: str) -> Fit:
        if self._fit is None:
            raise DygraphError(
                f"{what} needs the data, which a saved model does not hold; fit its formula again"
            )
        return self._fit

    @cached_property
    def _goodness(self) -> GoodnessOfFit:
        found = self._model.goodness if self._fit is None else goodness_of_fit(self._fit)
        assert found is not None
        return found

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Compare the model with the data that it was fitted to. Each caveat is also a warning.

        Returns
        -------
        GoodnessOfFit
            The deviance with its p-value, Pearson's statistic, AIC and BIC, and how well the
            two-way tables are reproduced.
        """
        for caveat in self._goodness.caveats:
            notify(caveat)
        return self._goodness

    def probability(
        self, variables: Iterable[Name], given: Mapping[Any, Any] | None = None
    ) -> pd.Series:
        """Compute a marginal or conditional distribution.

        Parameters
        ----------
        variables
            The variable, or the variables, whose joint distribution is wanted.
        given
            The levels to condition on, as ``{variable: level}``. All others are summed out.

        Returns
        -------
        pandas.Series
            The probabilities, indexed by the levels of `variables`. If they are approximate,
            ``attrs["monte_carlo_error"]`` holds their error.

        Examples
        --------
        >>> import dygraph
        >>> model = dygraph.fit_model("rochdale", [("Age", "Child")])
        >>> model.probability("Child", given={"Age": "<38"}).round(2).to_dict()
        {'no': 0.54, 'yes': 0.46}
        """
        wanted = self._places(as_list(variables))
        evidence = given or {}
        if not wanted or not isinstance(evidence, Mapping):
            raise DygraphError(
                "name at least one variable, and give the evidence as {variable: level}"
            )
        known = self._places(evidence)
        names = [self._model.names[variable] for variable in (*wanted, *known)]
        check_distinct(names, "variables in the question and its evidence")
        codes = dict(
            zip(known, map(partial(_code, self._model), known, evidence.values()), strict=True)
        )
        indexes = [self._indexes[variable] for variable in wanted]
        check_cells(names[: len(wanted)], [*map(len, indexes)], MAX_CLIQUE_CELLS, "ask about fewer")

        table, error = self._answers.joint(wanted, codes)
        if not table.any():
            raise DygraphError(f"the evidence {dict(evidence)!r} is impossible under the model")
        _say_if_approximate("these probabilities are", error)
        index = indexes[0] if len(wanted) == 1 else pd.MultiIndex.from_product(indexes)
        answer = pd.Series(table.ravel(), index, name="probability", copy=False)
        if error:
            answer.attrs["monte_carlo_error"] = error
        return answer

    def predict_proba(self, data: Observations, variable: Name) -> pd.DataFrame:
        """Predict one variable in each row from the row's other values.

        Parameters
        ----------
        data
            A data frame, a 2-D array or a file, with columns named as the variables are. Missing
            values, and variables that it lacks, are summed out.
        variable
            The variable to predict. Its own column is ignored.

        Returns
        -------
        pandas.DataFrame
            The probabilities, with a row for each row of `data` and a column for each level.
        """
        (target,) = self._places([variable])
        probabilities = self._predict(target, _codes(self._model, any_frame(data), target))
        index = data.index if isinstance(data, pd.DataFrame) else None
        return pd.DataFrame(probabilities, index, self._indexes[target])

    def log_likelihood(self, data: Observations, *, counts: Name | None = None) -> float:
        """Compute the mean log likelihood of some rows.

        Parameters
        ----------
        data
            The rows, as for `predict_proba`. Missing values are summed out.
        counts
            The frequency column. The default is the one that the model was fitted with, if `data`
            has it. Sampling weights are not used.

        Returns
        -------
        float
            The mean over observations of the natural log of their probability.
        """
        layout = FrameOptions(mentioned=self._model.names, literal=True)
        is_rows = counts is not None or self._model.origin.counts is not None
        frame = any_frame(data) if is_rows else observed_rows(data, layout)
        weights = self._row_counts(frame, counts)
        counted = weights > 0
        logs, error = self._answers.log_probabilities(_codes(self._model, frame)[:, counted])
        _say_if_approximate("the log likelihood is", error)
        return float(np.average(logs, weights=weights[counted]))

    def sample(self, n_rows: int = 1000, *, random_state: int | None = None) -> pd.DataFrame:
        """Draw independent rows. If `exact` is false, each is the end of its own Gibbs chain.

        Parameters
        ----------
        n_rows
            The number of rows.
        random_state
            The seed. None gives different rows each time.

        Returns
        -------
        pandas.DataFrame
            A column for each variable, which holds the labels of its levels.
        """
        rows = check_whole("n_rows", n_rows, 1)
        check_dense("the sample", rows, len(self.levels), "draw it in parts")
        codes = self._answers.sample(rows, np.random.default_rng(check_seed(random_state)))
        columns = zip(self._indexes, codes, strict=True)
        return pd.DataFrame({index.name: index.take(column) for index, column in columns})

    def to_pgmpy(self) -> Any:
        """Convert the model for pgmpy, which must be installed.

        Returns
        -------
        pgmpy.models.DiscreteMarkovNetwork
            The same distribution, with the levels' labels as state names. If the model has
            response style, its latent class is one more variable.
        """
        return model_pgmpy(self._model)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, which holds no observations.

        Parameters
        ----------
        path
            The file, whose ending gives the format: .json for `load_model`, or .uai.
        """
        if check_model_target(path, self._model.origin.files) == ".uai":
            content = model_uai(self._model)
        else:
            content = model_json(replace(self._model, terms=self.terms, goodness=self._goodness))
        write_files({path: content})

    def _places(self, names: Iterable[object]) -> list[int]:
        return self._model.places(names)

    def _predict(self, target: int, codes: Codes) -> Floats:
        probabilities, error = self._answers.predict(target, codes)
        _say_if_approximate("the predictions for rows with gaps are", error)
        impossible = np.flatnonzero(probabilities.sum(axis=1) == 0)
        if len(impossible):
            raise DygraphError(
                f"these rows are impossible under the model: {listing((impossible + 1).tolist())}"
            )
        return probabilities

    def _row_counts(self, frame: Frame, column: Name | None) -> Floats:
        if column is None and self._model.origin.counts in frame.names:
            column = self._model.origin.counts
        if column is None:
            return np.ones(frame.rows) if frame.counts is None else frame.counts
        (position,) = locate([column], frame.names, "counts column")
        return read_weights(frame.columns[position], f"column {column!r}")

    def __repr__(self) -> str:
        answers = "exact" if self.exact else "approximate"
        return f"<MarkovNetwork: {len(self.levels)} variables, {self.method}, {answers} answers>"

    def _repr_html_(self) -> str:
        """The fit is judged here only if that is known already, or quick."""
        from dygraph.report.notebook import model_html

        is_quick = self._fit is None or self.exact or "_goodness" in vars(self)
        facts = model_facts(self._model, self.exact, self._goodness if is_quick else None)
        return model_html(self._model.graph(), facts, self._model.shorts)


def _say_if_approximate(what: str, error: float | None) -> None:
    if error is not None:
        notify(f"{what} approximate, from Gibbs sampling, with a Monte Carlo error of {error:.2g}")


def load_model(path: str | os.PathLike[str]) -> MarkovNetwork:
    """Read a model that was saved as JSON.

    Parameters
    ----------
    path
        A .json file that `MarkovNetwork.save` wrote.

    Returns
    -------
    MarkovNetwork
        The model, with the terms and the goodness of fit that were saved with it.
    """
    return MarkovNetwork(read_model(path))


def _code(model: Labelled, variable: int, level: object) -> int:
    """Of a level's label. A number falls in its bin, and a pooled label in its pool."""
    name = model.names[variable]
    levels = model.levels[variable]
    if isinstance(level, Name) and level in levels:
        return levels.index(level)
    if isinstance(level, Name) and (name in model.origin.cuts or name in model.origin.merged):
        cell = Frame([Column(name, np.zeros(1, np.int8), [plain(level)])])
        (code,), _ = recode(cell, name, levels, model.origin)
        if code < len(levels):
            return int(code)
    return locate([level], levels, f"level of {name!r}")[0]


def _codes(model: Labelled, frame: Frame, skipped: int | None = None) -> Codes:
    """(variables, rows). A variable that is `skipped`, or that the frame lacks, is missing."""
    codes = unknown(len(model.names), frame.rows)
    wanted = [variable for variable in range(len(model.names)) if variable != skipped]
    absent = []
    for variable in wanted:
        name = model.names[variable]
        if not has_variable(frame, name, model.levels[variable], model.origin):
            absent.append(name)
            continue
        codes[variable], unseen = recode(frame, name, model.levels[variable], model.origin)
        if unseen:
            raise DygraphError(
                f"unknown level of {name!r}: {listing(unseen)}; choose from "
                f"{listing(model.levels[variable], 12)}"
            )
    if absent and len(absent) == len(wanted):
        raise DygraphError(f"the data have none of the model's variables, {listing(absent)}")
    if absent and skipped is None:
        notify(f"the data lack {listing(absent)}, which are summed out")
    return codes
