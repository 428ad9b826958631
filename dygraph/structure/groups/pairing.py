"""How the groups' estimates move together when clusters span groups, as in a panel.

A parameter's score in a row is about the product of its contrasts' residuals. Let D_g hold the
deviations of the clusters' totals of that score in group g, as core/design.py defines them.
The two groups' estimates of the parameter then have the correlation

    D_g' D_h / sqrt(D_g' D_g  D_h' D_h)

With few clusters that is noisy. So on Fisher's scale it is drawn toward the mean of all parameters,
by as much as they vary no more than their noise. A handful of clusters cannot even show that noise,
and the groups are then taken as independent, which claims less.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Floats, Integers
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.score_tests import residuals

_CHUNK = 2**21  # numbers
_TRUSTED_CLUSTERS = (
    5,
    20,
)  # the estimate counts for nothing up to the first, and fully at the last
_LEAST_EIGENVALUE = 0.05  # pairing is not believed to cut a variance by more than this factor


def group_correlations(groups: list[Coded], joints: list[Joint]) -> Floats | None:
    """(interactions, groups, groups); None if no cluster has rows in two groups."""
    present = [
        group.sampling.copies > 0 for group in groups if group.sampling and group.sampling.clustered
    ]
    units = max(map(len, present), default=0)
    if (
        np.max(
            sum(np.pad(has_rows, (0, units - len(has_rows))).astype(int) for has_rows in present)
        )
        < 2
    ):
        return None
    layout = joints[0].layout
    columns = layout.columns[: layout.interactions]
    by_group = [residuals(joint, data) for joint, data in zip(joints, groups, strict=True)]
    height = max(units * len(groups), *(len(group.weights) for group in groups))
    estimates = []
    noises = []
    for chunk in np.array_split(columns, min(len(columns) * height // _CHUNK + 1, len(columns))):
        deviations = np.zeros((len(chunk), len(groups), units))
        for at, data in enumerate(groups):
            of_group = _unit_deviations(data, by_group[at], chunk)
            deviations[:, at, : of_group.shape[1]] = of_group
        estimates.append(deviations @ deviations.transpose(0, 2, 1))
        noises.append(deviations**2 @ (deviations**2).transpose(0, 2, 1))
    correlations = _shrunk(np.concatenate(estimates), np.concatenate(noises))
    trust = np.interp(units, _TRUSTED_CLUSTERS, (0, 1))
    return _positive_definite(trust * correlations + (1 - trust) * np.eye(len(groups)))


def _unit_deviations(data: Coded, by_contrast: Floats, columns: Integers) -> Floats:
    """(parameters, units) D, scaled to length 1. `columns` is padded with -1."""
    assert data.sampling is not None
    scores = by_contrast[columns[:, 0]] * by_contrast[columns[:, 1]]
    products = columns[:, 2] >= 0
    scores[products] *= by_contrast[columns[products, 2]]
    centred = scores.T - scores @ data.weights / data.total
    deviations = data.sampling.deviations(data.sampling.totals(centred, data.weights)).T
    return deviations / (np.linalg.norm(deviations, axis=1, keepdims=True) + 1e-12)


def _shrunk(correlations: Floats, noises: Floats) -> Floats:
    """Both are (parameters, groups, groups). A noise is a variance on Fisher's scale."""
    z = np.arctanh(np.clip(correlations, -0.999, 0.999))
    mean = z.mean(axis=0)
    real = np.maximum(z.var(axis=0) - noises.mean(axis=0), 0)
    shrunk = np.tanh(mean + (z - mean) * real / (real + noises.mean(axis=0) + 1e-12))
    return np.where(np.eye(len(mean), dtype=np.bool_), 1.0, shrunk)


def _positive_definite(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(values, _LEAST_EIGENVALUE)[:, None]) @ vectors.transpose(0, 2, 1)
