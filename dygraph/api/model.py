"""What `fit_model` returns: a Markov network that answers in the data's own labels."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from dygraph._runtime.blas import serial_blas
from dygraph._runtime.limits import MAX_CLIQUE_CELLS, check_cells, check_dense
from dygraph._runtime.types import Array, Name
from dygraph.api.inputs import any_frame
from dygraph.data.frame.columns import Column, plain
from dygraph.data.frame.frames import Frame
from dygraph.data.observations import MISSING, as_list, check_distinct, complete_rows, locate
from dygraph.data.recode import recode
from dygraph.data.rows.weights import read_weights
from dygraph.errors import DygraphError, check_seed, check_whole, listing, notify, require
from dygraph.model.fit import Fit
from dygraph.model.gibbs import SWEEPS, Approximate, draw_rows
from dygraph.model.goodness import GoodnessOfFit, goodness_of_fit
from dygraph.model.junction import Exact, junction_tree
from dygraph.model.labelled import Labelled, term_table
from dygraph.readers.models import read_model
from dygraph.writers.atomic import check_target, write_files
from dygraph.writers.models import model_json, model_uai


class MarkovNetwork:
    """A fitted model. `fit_model`, `GraphResult.fit_model` and `load_model` make these.

    Attributes
    ----------
    levels : each variable's labels
    method : "likelihood" or "pseudo-likelihood", by which it was fitted
    exact : whether its answers are exact; if not, each comes with a notice of its Monte Carlo error
    terms : each parameter's estimate and standard error
    """

    def __init__(self, model: Labelled, fit: Fit | None = None):
        self._model, self._fit, self._network = model, fit, model.network
        self.levels, self.method = dict(zip(model.names, model.levels, strict=True)), model.method
        self._place = {name: at for at, name in enumerate(model.names)}
        self._indexes = [
            pd.Index(list(own), name=name, tupleize_cols=False) for name, own in self.levels.items()
        ]

    @cached_property
    def _exact(self) -> Exact | None:
        tree = junction_tree(self._network.sizes, self._network.terms)
        return None if tree is None else Exact(self._network, tree)

    @property
    def exact(self) -> bool:
        return self._exact is not None

    @cached_property
    def terms(self) -> pd.DataFrame:
        with serial_blas():
            return (
                self._model.terms if self._fit is None else term_table(self._fit, self._model.names)
            )

    @cached_property
    def _goodness(self) -> GoodnessOfFit:
        found = self._model.goodness if self._fit is None else goodness_of_fit(self._fit)
        assert found is not None
        return found

    def goodness_of_fit(self) -> GoodnessOfFit:
        """The deviance, its degrees of freedom and p-value, the BIC, and the worst-fitted pairs."""
        for caveat in self._goodness.caveats:
            notify(caveat)
        return self._goodness

    def probability(
        self, variables: Iterable[Name], given: Mapping[Any, Any] | None = None
    ) -> pd.Series:
        """The distribution of `variables` among those with the `given` levels."""
        wanted, given = self._places(as_list(variables)), given or {}
        if not wanted or not isinstance(given, Mapping):
            raise DygraphError(
                "name at least one variable, and give the evidence as {variable: level}"
            )
        codes = {
            at: self._code(at, level)
            for at, level in zip(self._places(given), given.values(), strict=True)
        }
        names, shape = (
            [self._model.names[at] for at in (*wanted, *codes)],
            [self._network.sizes[at] for at in wanted],
        )
        check_distinct(names, "variables in the question and its evidence")
        check_cells(names[: len(wanted)], shape, MAX_CLIQUE_CELLS, "ask about fewer")
        ascending, error = tuple(sorted(wanted)), 0.0
        table = None if self._exact is None else self._exact.joint(ascending, codes)
        if table is None and self._exact is not None:
            return self._by_steps(wanted, dict(given))
        if table is None:
            table, error = Approximate(self._network).joint(ascending, codes)
            _approximate("these probabilities are", error)
        if not (total := table.sum()):
            raise DygraphError(f"the evidence {dict(given)!r} is impossible under the model")
        indexes = [self._indexes[at] for at in wanted]
        index = indexes[0] if len(wanted) == 1 else pd.MultiIndex.from_product(indexes)
        answer = pd.Series(
            table.transpose([ascending.index(at) for at in wanted]).ravel() / total,
            index,
            name="probability",
            copy=False,
        )
        if error:
            answer.attrs["monte_carlo_error"] = error
        return answer

    def _by_steps(self, wanted: list[int], given: dict[Any, Any]) -> pd.Series:
        """One level of the first variable at a time, which keeps the tables on the way small."""
        first, *rest = (self._model.names[at] for at in wanted)
        shares = self.probability([first], given)
        parts = [
            self.probability(rest, given | {first: level}).to_numpy() * share if share else None
            for level, share in shares.items()
        ]
        zeros = 0 * next(part for part in parts if part is not None)
        index = pd.MultiIndex.from_product([self._indexes[at] for at in wanted])
        return pd.Series(
            np.concatenate([zeros if part is None else part for part in parts]),
            index,
            name="probability",
        )

    def predict_proba(self, data: Any, variable: Name) -> pd.DataFrame:
        """For each row, the distribution of `variable` given the others; gaps are summed out.

        A variable that `data` lack is a gap in every row.
        """
        (target,) = self._places([variable])
        chances = self._predict(target, self._codes(any_frame(data), target))
        return pd.DataFrame(
            chances, data.index if isinstance(data, pd.DataFrame) else None, self._indexes[target]
        )

    def _predict(self, target: int, codes: Array) -> Array:
        network = self._network
        local = complete_rows(codes[network.neighbours(target)], codes.shape[1])
        chances, logits = (
            np.zeros((codes.shape[1], network.sizes[target])),
            network.logits(target, codes[:, local]),
        )
        possible = np.isfinite(logits.max(axis=1))
        chances[np.flatnonzero(local)[possible]] = softmax(logits[possible], axis=1)
        if not local.all():
            rows, which = np.unique(codes[:, ~local], axis=1, return_inverse=True)
            rows[target] = MISSING
            if self._exact is not None:
                summed_out = self._exact.predict(target, rows)
            else:
                summed_out, error = Approximate(network).predict(target, rows)
                _approximate("the predictions for rows with gaps are", error)
            chances[~local] = summed_out[which.ravel()]
        if len(impossible := np.flatnonzero(chances.sum(axis=1) == 0)):
            raise DygraphError(
                f"these rows are impossible under the model: {listing((impossible + 1).tolist())}"
            )
        return chances

    def log_likelihood(self, data: Any, *, counts: Name | None = None) -> float:
        """The mean over rows of the natural log of their probability; gaps are summed out.

        `counts` names a frequency column; by default the one that the model was fitted with.
        """
        frame = any_frame(data)
        if counts is None and self._model.origin.counts in frame.names:
            counts = self._model.origin.counts
        weights = np.ones(frame.rows)
        if counts is not None:
            weights = read_weights(
                frame.columns[locate([counts], frame.names, "counts column")[0]],
                f"column {counts!r}",
            )
        codes, weights = self._codes(frame)[:, weights > 0], weights[weights > 0]
        whole, logs = complete_rows(codes, len(weights)), np.empty(len(weights))
        logs[whole] = self._network.energy(codes[:, whole])
        rows, which = np.unique(codes[:, ~whole], axis=1, return_inverse=True)
        if self._exact is not None:
            logs[~whole] = self._exact.log_sums(rows)[which.ravel()] if rows.size else 0.0
            return float(np.average(logs, weights=weights)) - self._exact.log_sum
        answers = Approximate(self._network)
        log_sum, error = answers.log_sums(np.full((len(codes), 1), MISSING, np.uint8))
        if rows.size:
            sums, own_error = answers.log_sums(rows)
            logs[~whole], error = sums[which.ravel()], float(np.hypot(error, own_error))
        _approximate("the log likelihood is", error)
        return float(np.average(logs, weights=weights) - log_sum[0])

    def sample(self, n_rows: int = 1000, *, random_state: int | None = None) -> pd.DataFrame:
        """Independent rows. Where answers are not exact, each ends a Gibbs chain of its own."""
        n_rows, rng = (
            check_whole("n_rows", n_rows, 1),
            np.random.default_rng(check_seed(random_state)),
        )
        check_dense("the sample", n_rows, len(self.levels), "draw it in parts")
        codes = (
            draw_rows(self._network, n_rows, SWEEPS, rng)
            if self._exact is None
            else self._exact.sample(n_rows, rng)
        )
        return pd.DataFrame(
            {index.name: index.take(own) for index, own in zip(self._indexes, codes, strict=True)}
        )

    def to_pgmpy(self) -> Any:
        """The same distribution as a `DiscreteMarkovNetwork`, with the labels as state names."""
        require("pgmpy", "pgmpy", "to_pgmpy")
        from pgmpy.factors.discrete import DiscreteFactor
        from pgmpy.models import DiscreteMarkovNetwork

        network = DiscreteMarkovNetwork()
        network.add_nodes_from(self.levels)
        for term, table in self._network.terms.items():
            names = [self._model.names[at] for at in term]
            states = {name: list(self.levels[name]) for name in names}
            network.add_edges_from(combinations(names, 2))
            network.add_factors(
                DiscreteFactor(names, table.shape, np.exp(table - table.max()), state_names=states)
            )
        return network

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json, which `load_model` reads and which holds no observations; or .uai."""
        is_json = check_model_target(path, self._model.origin.files)
        write_files(
            {
                path: model_json(replace(self._model, terms=self.terms, goodness=self._goodness))
                if is_json
                else model_uai(self._model)
            }
        )

    def _places(self, names: Iterable[Any]) -> list[int]:
        return [
            self._place[name]
            if isinstance(name, Name) and name in self._place
            else locate([name], self._model.names, "variable")[0]
            for name in names
        ]

    def _code(self, at: int, level: Any) -> int:
        name, levels = self._model.names[at], self._model.levels[at]
        if isinstance(level, Name) and level in levels:
            return levels.index(level)
        if name in self._model.origin.cuts:  # a number falls in its bin
            codes, unseen = recode(
                Frame([Column(name, np.zeros(1, np.int8), [plain(level)])]),
                name,
                levels,
                self._model.origin,
            )
            if not unseen:
                return int(codes[0])
        return locate([level], levels, f"level of {name!r}")[0]

    def _codes(self, frame: Frame, skipped: int = -1) -> Array:
        codes, origin = (
            np.full((len(self.levels), frame.rows), MISSING, np.uint8),
            self._model.origin,
        )
        present, absent = set(map(str, frame.names)), []
        for at, (name, levels) in enumerate(self.levels.items()):
            if at == skipped:
                continue
            if str(name) not in present and not (
                name in origin.ticks and str(origin.ticks[name].source) in present
            ):
                absent.append(name)
                continue
            codes[at], unseen = recode(frame, name, levels, origin)
            if unseen:
                raise DygraphError(
                    f"unknown level of {name!r}: {listing(unseen)}; choose from "
                    f"{listing(levels, 12)}"
                )
        if absent and len(absent) == len(self.levels) - (skipped >= 0):
            raise DygraphError(f"the data have none of the model's variables, {listing(absent)}")
        if absent and skipped < 0:
            notify(f"the data lack {listing(absent)}, which are summed out")
        return codes

    def __repr__(self) -> str:
        answers = "exact" if self.exact else "approximate"
        return f"<MarkovNetwork: {len(self.levels)} variables, {self.method}, {answers} answers>"


def _approximate(what: str, error: float) -> None:
    notify(f"{what} approximate, from Gibbs sampling, with a Monte Carlo error of {error:.2g}")


def check_model_target(path: Any, inputs: Iterable[Any]) -> bool:
    """Refuse a file that cannot be written, and tell whether it is JSON."""
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".json", ".uai"):
        raise DygraphError(
            f"cannot tell the format of {os.fspath(path)!r}; end it in .json or .uai"
        )
    check_target(path, inputs)
    return ending == ".json"


def load_model(path: str | os.PathLike[str]) -> MarkovNetwork:
    """Read a model that was saved as JSON."""
    return MarkovNetwork(read_model(path))
