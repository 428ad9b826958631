"""What clusters and strata multiply each parameter's variance by.

A parameter's score in a row is about s = r_c r_d, the product of its contrasts' residuals. Its
direct design effect is the design's variance of sum w s, over sum w s^2. With a few dozen
clusters that is noisy, so it is shrunk toward a prediction from the intraclass correlations:

    predicted_cd = calibration x (weighting_cd + K rho_c rho_d)

    K     = (sum W^2 - sum w u) / sum w              which is m - 1 for clusters of m equal rows
    rho_c = (sum T_c^2 / (1 - W / sum w) - sum w u r_c^2) / (K sum w r_c^2)

Here w is a row's weight, u that of each of its people, W a cluster's, and T_c a cluster's total of
w r_c. `weighting` is the effect of the weights alone, and the calibration makes the prediction
right on average. As it is itself an estimate, it is raised to the variance of Student's t on the
design's effective degrees of freedom. All effects are beyond what the weights' scale already
allows for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Floats, Integers

_CHUNK = 2**20  # numbers
CALIBRATING_PAIRS = 256  # whose direct design effects scale the predicted ones
LEAST_EFFECT = 0.1  # no design is believed to cut a variance by more than this factor


class Direct(NamedTuple):
    """Each is (parameters,)."""

    effects: Floats
    noise: Floats  # the variance of each, relative to its square


class ClusterEffects:
    def __init__(self, data: Coded, residuals: Floats, owners: Integers, weighting: Floats):
        """`residuals` is (contrasts, rows), `owners` their variables, and `weighting` square."""
        assert data.sampling is not None
        self._sampling = data.sampling
        self._weights = data.weights
        self._residuals = residuals
        clustering, correlations = self._intraclass_correlations(data)
        added = clustering * np.outer(correlations, correlations)
        self.predicted = np.maximum(weighting + added, LEAST_EFFECT * weighting)
        stratified = len(data.sampling.stratum_sizes) > 1  # only strata can lower the prediction
        self.predicted *= max(self._calibration(owners), LEAST_EFFECT if stratified else 1.0)
        degrees_of_freedom = max(data.sampling.effective_degrees_of_freedom(data.weights), 4)
        self.predicted *= degrees_of_freedom / (degrees_of_freedom - 2)

    def direct(self, columns: Integers) -> Direct:
        """Of the products of the residuals in each row of `columns`, which is padded with -1."""
        count = -(-len(columns) * len(self._weights) // _CHUNK)
        parts = [self._direct(chunk) for chunk in np.array_split(columns, min(count, len(columns)))]
        return Direct(*np.concatenate(parts, axis=1))

    def shrunk(self, columns: Integers, predicted: Floats) -> Floats:
        """The direct effects count by as much as they vary beyond their noise.

        A link that differs between clusters is not predicted, so no effect falls more than two
        standard errors below its direct estimate.
        """
        direct = self.direct(columns)
        ratios = direct.effects / predicted
        noise = direct.noise.mean()
        real = max(float(np.mean((ratios - 1) ** 2) - noise), 0.0)
        effects = predicted * (1 + (ratios - 1) * real / (real + noise))
        least = direct.effects * np.exp(-2 * np.sqrt(direct.noise))
        return np.maximum(np.maximum(effects, least), LEAST_EFFECT * predicted)

    def _direct(self, columns: Integers) -> Direct:
        sampling = self._sampling
        weights = self._weights
        scores = self._residuals[columns[:, 0]] * self._residuals[columns[:, 1]]
        triples = np.flatnonzero(columns[:, 2] >= 0)
        scores[triples] *= self._residuals[columns[triples, 2]]
        centred = scores.T - scores @ weights / weights.sum()
        squares = sampling.deviations(sampling.totals(centred, weights)) ** 2
        variances = squares.sum(axis=0) + 1e-9
        fourth_powers = (1 / np.maximum(sampling.copies, 1)) @ squares**2
        noise = (
            (fourth_powers + 1e-18)
            / variances**2
            * sampling.copies.sum()
            / sampling.degrees_of_freedom
        )
        return Direct(variances / (weights @ centred**2 + 1e-9), noise)

    def _intraclass_correlations(self, data: Coded) -> tuple[float, Floats]:
        """K, and (contrasts,) rho."""
        sampling = self._sampling
        weights = self._weights
        with_self = weights**2 / data.people
        sizes = sampling.unit_weights(weights)
        clustering = float(sampling.copies @ sizes**2 - with_self.sum()) / data.total
        if clustering < 1e-6:
            return 0.0, np.zeros(len(self._residuals))
        squares = self._residuals**2
        totals = sampling.totals(self._residuals.T, weights)
        # A large cluster draws the mean toward itself, and so hides part of its own deviation.
        leverages = np.minimum(sizes / data.total, 0.9)
        with_others = (sampling.copies / (1 - leverages)) @ totals**2 - squares @ with_self
        return clustering, with_others / (clustering * (squares @ weights) + 1e-9)

    def _calibration(self, owners: Integers) -> float:
        """The sum of direct over that of predicted effects, on a fixed sample of pairs.

        A mean of ratios would be dragged down by pairs that the design balances, such as a visit's
        number and a person's sex, whose effects are 0.
        """
        drawn = np.random.default_rng(0).integers(len(owners), size=(CALIBRATING_PAIRS, 2))
        first, second = drawn[owners[drawn[:, 0]] != owners[drawn[:, 1]]].T
        if not len(first):
            return 1.0
        direct = self.direct(np.column_stack([first, second, np.full(len(first), -1)]))
        return float(direct.effects.sum() / self.predicted[first, second].sum())
