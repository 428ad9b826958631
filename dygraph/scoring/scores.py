"""Confusion counts and the ratios that follow from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dygraph.core.types import Flags, Floats, Integers, Name
from dygraph.marginal.subsets import pair_columns

COUNTS = ("tp", "fp", "fn", "tn")
RATIOS = {
    "fdr": "FDR",
    "precision": "precision",
    "recall": "recall",
    "specificity": "specificity",
    "f1": "F1",
    "mcc": "MCC",
    "complete_f1": "complete graph's F1",
}
OF_PROBABILITIES = {
    "auc": "AUC",
    "average_precision": "average precision",
    "brier": "Brier score",
    "calibration_gap": "calibration gap",
}
_BINS = 10


def _ratios(counts: Integers) -> dict[str, Floats]:
    tp, fp, fn, tn = np.moveaxis(np.asarray(counts, dtype=np.float64), -1, 0)
    with np.errstate(invalid="ignore"):  # 0 / 0 is the undefined value that we want
        return {
            "fdr": fp / (tp + fp),
            "precision": tp / (tp + fp),
            "recall": tp / (tp + fn),
            "specificity": tn / (tn + fp),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "mcc": (tp * tn - fp * fn) / np.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)),
            "complete_f1": 2 * (tp + fn) / (2 * (tp + fn) + fp + tn),
        }


def show_ratio(value: float | None) -> str:
    return "undefined" if value is None or math.isnan(value) else f"{value:.3f}"


@dataclass(frozen=True, eq=False)
class Tests:
    """The verdicts behind a score: one row for each subset, one column for each of its pairs."""

    names: Sequence[Name]
    subsets: Integers  # positions in `names`
    outcomes: Integers  # positions in COUNTS
    probabilities: Floats | None = None  # like `outcomes`, if the method gives any

    @property
    def truth(self) -> Flags:
        """(tests,)"""
        return self.outcomes.ravel() % 2 == 0

    def counts_by(self, groups: Integers, size: int) -> Integers:
        return np.bincount((groups * 4 + self.outcomes).ravel(), minlength=4 * size).reshape(-1, 4)


def _ratio(name: str) -> Callable[[Scores], float]:
    def ratio(self: Scores) -> float:
        return float(_ratios(np.array([self.tp, self.fp, self.fn, self.tn]))[name])

    return ratio


@dataclass(frozen=True, repr=False)
class Scores:
    """The edges found against those of a reference, from `score_graph` or `score_marginals`.

    A ratio whose denominator is zero is NaN.

    Attributes
    ----------
    tp, fp, fn, tn : int
        The numbers of true and false positives, and of false and true negatives, over all subsets.
    fdr, precision, recall, specificity, f1, mcc : float
        The usual ratios of those counts. `fdr` is the false discovery rate, and `mcc` the Matthews
        correlation coefficient.
    complete_f1 : float
        The F1 of joining every pair, which a useful F1 should beat.
    auc, average_precision, brier : float
        Of the pairs' probabilities: the area under the ROC curve, the mean precision at each true
        edge, and the mean squared error. NaN if there are no probabilities.
    calibration_gap : float
        The mean gap between probability and frequency, over the bins of `calibration`.
    n_subsets : int
        The number of subsets that were scored, which is 1 for a whole graph.
    sampled : bool
        Whether those are a sample of all subsets.
    scope : str
        What was scored, in words.
    """

    tp: int
    fp: int
    fn: int
    tn: int
    n_subsets: int
    sampled: bool
    scope: str
    _tests: Tests = field(compare=False)

    fdr = property(_ratio("fdr"))
    precision = property(_ratio("precision"))
    recall = property(_ratio("recall"))
    specificity = property(_ratio("specificity"))
    f1 = property(_ratio("f1"))
    mcc = property(_ratio("mcc"))
    complete_f1 = property(_ratio("complete_f1"))

    @cached_property
    def auc(self) -> float:
        from sklearn.metrics import roc_auc_score

        return self._of_ranking(roc_auc_score) if self.fp + self.tn else math.nan

    @cached_property
    def average_precision(self) -> float:
        from sklearn.metrics import average_precision_score

        return self._of_ranking(average_precision_score)

    @property
    def brier(self) -> float:
        tests = self._tests
        if tests.probabilities is None or not tests.probabilities.size:
            return math.nan
        return float(np.mean((tests.probabilities.ravel() - tests.truth) ** 2))

    @cached_property
    def calibration(self) -> pd.DataFrame | None:
        """For ten bins, their `pairs`, mean `probability` and `frequency` of edges; or None."""
        tests = self._tests
        if tests.probabilities is None:
            return None
        probabilities = tests.probabilities.ravel()
        pairs = pd.DataFrame({"probability": probabilities, "frequency": tests.truth})
        bins = pairs.groupby(np.minimum(probabilities * _BINS, _BINS - 1).astype(int))
        return bins.mean().assign(pairs=bins.size())

    @property
    def calibration_gap(self) -> float:
        bins = self.calibration
        if bins is None or bins.empty:
            return math.nan
        gaps = (bins["probability"] - bins["frequency"]).abs()
        return float(np.average(gaps, weights=bins["pairs"]))

    def _of_ranking(self, score: Callable[[Flags, Floats], float]) -> float:
        tests = self._tests
        if tests.probabilities is None or not self.tp + self.fn:
            return math.nan
        return float(score(tests.truth, tests.probabilities.ravel()))

    @property
    def _of_probabilities(self) -> dict[str, str]:
        return {} if self._tests.probabilities is None else OF_PROBABILITIES

    @property
    def confusion_matrix(self) -> pd.DataFrame:
        """The four counts, with the reference in the rows and what was found in the columns."""
        return pd.DataFrame(
            [[self.tn, self.fp], [self.fn, self.tp]],
            index=pd.Index(["no edge", "edge"], name="reference"),
            columns=pd.Index(["no edge", "edge"], name="found"),
        )

    @cached_property
    def per_subset(self) -> pd.DataFrame:
        """A table of the counts and ratios for each subset."""
        tests = self._tests
        counts = tests.counts_by(np.arange(len(tests.subsets))[:, None], len(tests.subsets))
        subsets = [
            tuple(tests.names[variable] for variable in row) for row in tests.subsets.tolist()
        ]
        return _table({"subset": subsets}, counts)

    @cached_property
    def per_pair(self) -> pd.DataFrame:
        """A table of the counts and ratios for each pair, over the subsets that hold it."""
        tests = self._tests
        size = len(self._tests.names)
        first, second = pair_columns(tests.subsets)
        keys = first.astype(np.int64) * size + second
        pairs, groups = np.unique(keys.ravel(), return_inverse=True)
        ends = {
            "source": [tests.names[variable] for variable in pairs // size],
            "target": [tests.names[variable] for variable in pairs % size],
        }
        return _table(ends, tests.counts_by(groups.reshape(keys.shape), len(pairs)))

    def to_dict(self) -> dict[str, Any]:
        """Give the pooled figures in a form that JSON can hold.

        Returns
        -------
        dict
            The counts, the ratios, `n_subsets`, `sampled` and `scope`. An undefined ratio is None.
        """
        values = {name: getattr(self, name) for name in (*COUNTS, *RATIOS, *self._of_probabilities)}
        defined = {name: None if math.isnan(value) else value for name, value in values.items()}
        return defined | {"n_subsets": self.n_subsets, "sampled": self.sampled, "scope": self.scope}

    def __repr__(self) -> str:
        counts = "  ".join(f"{name.upper()} {getattr(self, name):,}" for name in COUNTS)
        figures = RATIOS | self._of_probabilities
        shown = [f"{label} {show_ratio(getattr(self, name))}" for name, label in figures.items()]
        lines = ["  ".join(part) for part in (shown[:4], shown[4:7], shown[7:]) if part]
        return "\n  ".join([self.scope, counts, *lines])


def _table(keys: Mapping[str, object], counts: Integers) -> pd.DataFrame:
    return pd.DataFrame({**keys, **dict(zip(COUNTS, counts.T, strict=True)), **_ratios(counts)})


def score_tests(
    names: Sequence[Name],
    subsets: Integers,
    found: Flags,
    truth: Flags,
    scope: str,
    sampled: bool,
    probabilities: Floats | None = None,
) -> Scores:
    """`found` and `truth` say whether each pair of each (ascending) subset is joined."""
    outcomes = (2 * ~found + ~truth).astype(np.uint8)
    tp, fp, fn, tn = np.bincount(outcomes.ravel(), minlength=4).tolist()
    return Scores(
        tp, fp, fn, tn, len(subsets), sampled, scope, Tests(names, subsets, outcomes, probabilities)
    )
