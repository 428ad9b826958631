"""What `fit_model` returns: a Markov network that answers in the data's own labels."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from dygraph.api.inputs import any_frame
from dygraph.core.dataset import as_list, check_distinct, locate
from dygraph.core.limits import MAX_CLIQUE_CELLS, check_cells, check_dense
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.types import Codes, Floats, Name
from dygraph.errors import DygraphError, check_seed, check_whole, listing, notify
from dygraph.io.atomic import write_files
from dygraph.io.stored.read_model import read_model
from dygraph.io.stored.write_model import check_model_target, model_json, model_pgmpy, model_uai
from dygraph.model.fitted import Fit, term_table
from dygraph.model.goodness.deviance import goodness_of_fit
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.inference.answers import Answers
from dygraph.model.inference.gibbs import unknown
from dygraph.model.labelled import Labelled
from dygraph.report.model_summary import model_facts
from dygraph.survey.columns import Column, plain
from dygraph.survey.frames import Frame
from dygraph.survey.recode import recode
from dygraph.survey.rows.weights import read_weights


class MarkovNetwork:
    """A fitted model. `fit_model`, `GraphResult.fit_model` and `load_model` make these.

    Wherever a variable is asked for, its short name serves too.

    Attributes
    ----------
    levels : each variable's labels
    method : "likelihood" or "pseudo-likelihood", by which it was fitted
    exact : whether its answers are exact; if not, each comes with a notice of its Monte Carlo error
    terms : each parameter's estimate and standard error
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
        return self._answers.exact is not None

    @cached_property
    def terms(self) -> pd.DataFrame:
        if self._fit is None:
            return self._model.terms
        with serial_blas():
            return term_table(self._fit, self._model.names)

    @cached_property
    def _goodness(self) -> GoodnessOfFit:
        found = self._model.goodness if self._fit is None else goodness_of_fit(self._fit)
        assert found is not None
        return found

    def goodness_of_fit(self) -> GoodnessOfFit:
        """How well the two-way tables are reproduced; the deviance, its p-value, and the BIC."""
        for caveat in self._goodness.caveats:
            notify(caveat)
        return self._goodness

    def probability(
        self, variables: Iterable[Name], given: Mapping[Any, Any] | None = None
    ) -> pd.Series:
        """The distribution of `variables` among those with the `given` levels."""
        wanted = self._places(as_list(variables))
        evidence = given or {}
        if not wanted or not isinstance(evidence, Mapping):
            raise DygraphError(
                "name at least one variable, and give the evidence as {variable: level}"
            )
        known = self._places(evidence)
        names = [self._model.names[at] for at in (*wanted, *known)]
        check_distinct(names, "variables in the question and its evidence")
        codes = dict(
            zip(known, map(partial(_code, self._model), known, evidence.values()), strict=True)
        )
        indexes = [self._indexes[at] for at in wanted]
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

    def predict_proba(self, data: Any, variable: Name) -> pd.DataFrame:
        """For each row, the distribution of `variable` given the others; gaps are summed out.

        A variable that `data` lack is a gap in every row.
        """
        (target,) = self._places([variable])
        probabilities = self._predict(target, _codes(self._model, any_frame(data), target))
        index = data.index if isinstance(data, pd.DataFrame) else None
        return pd.DataFrame(probabilities, index, self._indexes[target])

    def log_likelihood(self, data: Any, *, counts: Name | None = None) -> float:
        """The mean over rows of the natural log of their probability; gaps are summed out.

        `counts` names a frequency column; by default the one that the model was fitted with.
        """
        frame = any_frame(data)
        weights = self._row_counts(frame, counts)
        counted = weights > 0
        logs, error = self._answers.log_probabilities(_codes(self._model, frame)[:, counted])
        _say_if_approximate("the log likelihood is", error)
        return float(np.average(logs, weights=weights[counted]))

    def sample(self, n_rows: int = 1000, *, random_state: int | None = None) -> pd.DataFrame:
        """Independent rows. Where answers are not exact, each ends a Gibbs chain of its own."""
        rows = check_whole("n_rows", n_rows, 1)
        check_dense("the sample", rows, len(self.levels), "draw it in parts")
        codes = self._answers.sample(rows, np.random.default_rng(check_seed(random_state)))
        columns = zip(self._indexes, codes, strict=True)
        return pd.DataFrame({index.name: index.take(column) for index, column in columns})

    def to_pgmpy(self) -> Any:
        """The same distribution as a `DiscreteMarkovNetwork`, with the labels as state names."""
        return model_pgmpy(self._model)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json, which `load_model` reads and which holds no observations; or .uai."""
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
            return np.ones(frame.rows)
        (at,) = locate([column], frame.names, "counts column")
        return read_weights(frame.columns[at], f"column {column!r}")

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
    """Read a model that was saved as JSON."""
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
    columns = set(map(str, frame.names))
    wanted = [variable for variable in range(len(model.names)) if variable != skipped]
    absent = []
    for variable in wanted:
        name = model.names[variable]
        tick = model.origin.ticks.get(name)
        if str(name) not in columns and not (tick and str(tick.source) in columns):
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
