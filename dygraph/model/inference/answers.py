"""The questions that a network answers, in codes. Each answer is exact where that is affordable."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from dygraph.core.dataset import MISSING, complete_rows
from dygraph.core.types import Codes, Floats
from dygraph.model.inference import approximate
from dygraph.model.inference.exact import Exact
from dygraph.model.inference.gibbs import SWEEPS, draw_rows, filled_in, padded, unknown
from dygraph.model.inference.junction import junction_tree
from dygraph.model.network import Network


class Answer(NamedTuple):
    values: Floats
    error: float | None  # the Monte Carlo standard error, or None if nothing was simulated


class Answers:
    def __init__(self, network: Network):
        self.network = network
        self._unfolded = network.unfolded

    @cached_property
    def exact(self) -> Exact | None:
        tree = junction_tree(self._unfolded.sizes, self._unfolded.terms)
        return None if tree is None else Exact(self._unfolded.terms, tree)

    def joint(self, wanted: Sequence[int], given: Mapping[int, int]) -> Answer:
        """P(wanted | given), with axes in that order; or zeros if the evidence is impossible."""
        ascending = tuple(sorted(wanted))
        axes = [ascending.index(variable) for variable in wanted]
        if self.exact:
            return Answer(self.exact.joint(ascending, given).transpose(axes), None)
        table, error = approximate.joint(self._unfolded, ascending, given)
        return Answer(table.transpose(axes), error)

    def predict(self, target: int, codes: Codes) -> Answer:
        """(rows, levels) given the rest of each row, with zeros for an impossible row."""
        probabilities = np.zeros((codes.shape[1], self.network.sizes[target]))
        local = complete_rows(codes[self.network.neighbours(target)], codes.shape[1])
        logits = self.network.logits(target, codes[:, local])
        possible = np.isfinite(logits.max(axis=1))
        probabilities[np.flatnonzero(local)[possible]] = softmax(logits[possible], axis=1)
        if local.all():
            return Answer(probabilities, None)
        rows, which = np.unique(codes[:, ~local], axis=1, return_inverse=True)
        rows[target] = MISSING
        summed_out, error = self._predict_with_missing(target, self._padded(rows))
        probabilities[~local] = summed_out[which.ravel()]
        return Answer(probabilities, error)

    def log_probabilities(self, codes: Codes) -> Answer:
        """(rows,) with gaps summed out. The error is that of their mean."""
        log_sum, error = self._log_sum
        logs = np.empty(codes.shape[1])
        complete = complete_rows(codes, codes.shape[1])
        logs[complete] = self.network.energy(codes[:, complete])
        if not complete.all():
            rows, which = np.unique(codes[:, ~complete], axis=1, return_inverse=True)
            sums, missing_error = self._log_sums(rows)
            logs[~complete] = sums[which.ravel()]
            error = None if error is None else math.hypot(error, missing_error or 0.0)
        return Answer(logs - log_sum, error)

    def sample(self, rows: int, rng: np.random.Generator) -> Codes:
        if self.exact:
            return self.exact.sample(rows, rng)[: len(self.network.sizes)]
        return draw_rows(self.network, rows, SWEEPS, rng)

    def fill_in(self, codes: Codes, rng: np.random.Generator) -> Codes:
        """The same rows, with each gap drawn by Gibbs sampling given the rest of its row."""
        return filled_in(self.network, codes, approximate.SWEEPS_FOR_MISSING, rng)

    @cached_property
    def _log_sum(self) -> Answer:
        if self.exact:
            return Answer(np.array([self.exact.log_sum]), None)
        return self._log_sums(unknown(len(self.network.sizes), 1))

    def _log_sums(self, codes: Codes) -> Answer:
        if self.exact:
            return Answer(self.exact.log_sums(codes), None)
        return Answer(*approximate.log_sums(self._unfolded, self._padded(codes)))

    def _predict_with_missing(self, target: int, codes: Codes) -> Answer:
        if self.exact:
            return Answer(self.exact.predict(target, codes), None)
        return Answer(*approximate.predict(self._unfolded, target, codes))

    def _padded(self, codes: Codes) -> Codes:
        return padded(codes, len(self._unfolded.sizes))
