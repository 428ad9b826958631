"""One association, and its error, for every pair.

All come from one fit (fit.py). A weak link's correlation is proportional to its trend
(scaling.py). The likelier links, which may be strong or nonlinear, are measured on their own
tables (links.py). Response style adds a little to each, as follows.

A style adds coefficient x e_a e_b to the log potential of every two rating items. That is no link,
and decides no edge. But among people on one side of the scale, e rises or falls with the answer, so
the term is part of the items' correlation given all other variables. To first order, it adds

    coefficient x mean(c_a c_b)        c_a = Cov(score_a, e_a) / sqrt(mean Var(score_a))

where the moments are given the rest of the row, and the means are over the rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, even_sample
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows
from dygraph.model.pseudo_likelihood.style import response_style
from dygraph.results.sizes.fit import fit_sizes
from dygraph.results.sizes.links import (
    NEARLY_ONE,
    Links,
    links_in_the_model,
    links_outside_the_model,
)
from dygraph.results.sizes.scaling import TrendScaling, trend_scaling
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.scores import Scores
from dygraph.structure.spike_slab.trend_prior import SizePrior

_ROWS = 512
Z_95 = 1.959964  # standard errors on either side of a 95% interval


class TrendSample(NamedTuple):
    """What is kept of a `TrendPosterior`, whose moments become the sizes."""

    draws: Floats
    kinds: Integers
    prior: SizePrior


class Sizes(NamedTuple):
    """Matrices are (variables, variables), symmetric, and in single precision."""

    correlation: Floats  # of the reported scores, whether or not they have a direction
    error: Floats  # its posterior standard deviation
    links: Links
    trends: TrendSample | None  # None if no pair was free to be joined
    scaling: TrendScaling | None  # likewise
    joint: Joint | None  # likewise


def estimate_sizes(
    workers: Workers[Coded],
    posterior: GraphPosterior | None,
    scores: Scores,
    measured: Flags,
    required: Flags,
) -> Sizes:
    """The `measured` pairs become `links`. Both matrices are over the variables."""
    data = workers.shared
    ends = np.argwhere(np.triu(measured))
    if posterior is None:
        zeros = np.zeros(measured.shape, np.float32)
        links = links_outside_the_model(data, scores, ends)
        return _with_links(Sizes(zeros, zeros.copy(), links, None, None, None))

    fit = fit_sizes(workers, posterior, required, measured)
    scaling = trend_scaling(data, posterior.shared, scores)
    inside = posterior.allowed[*ends.T]
    parts = (
        links_in_the_model(data, posterior, fit, scores, scaling, ends[inside]),
        links_outside_the_model(data, scores, ends[~inside]),
    )
    links = Links._make(map(np.concatenate, zip(*parts, strict=True)))

    trends = fit.trends
    correlation = _rescale(trends.means, scaling.slopes * scaling.alignments)
    error = _rescale(trends.sds, scaling.slopes)
    if (style := style_correlations(data, fit.joint, scores.values)) is not None:
        style *= posterior.allowed
        correlation += style
        links = links._replace(through_style=style[*links.ends.T].astype(float))
    np.clip(correlation, -1, 1, out=correlation)
    kept = TrendSample(trends.draws, trends.kinds, trends.prior)
    return _with_links(Sizes(correlation, error, links, kept, scaling, fit.joint))


def interval(size: Floats, error: Floats | float) -> tuple[Floats, Floats]:
    """The 95% limits, which are those of a normal on Fisher's scale.

    There the standard error is 1 / sqrt(rows - 3), and so at most 1.
    """
    centre = np.clip(size, -NEARLY_ONE, NEARLY_ONE, dtype=float)
    margin = Z_95 * np.minimum(error / (1 - centre**2), 1)
    low = np.tanh(np.arctanh(centre) - margin)
    high = np.tanh(np.arctanh(centre) + margin)
    return np.minimum(low, size), np.maximum(high, size)


def _rescale(matrix: Floats, factors: Floats) -> Floats:
    """Multiply each cell by its two ends' factors, in place, as the matrix may be large."""
    single = factors.astype(np.float32)
    for row, factor in zip(matrix, single, strict=True):
        row *= factor * single
    return matrix


def _with_links(sizes: Sizes) -> Sizes:
    """Their own measures take the place of the approximation for weak links."""
    first, second = sizes.links.ends.T
    for cells in ((first, second), (second, first)):
        sizes.correlation[cells] = sizes.links.association
        sizes.error[cells] = sizes.links.error
    return sizes


def style_correlations(data: Coded, joint: Joint, scores: list[Floats]) -> Floats | None:
    """(variables, variables) in single precision; None without a response style."""
    styles = response_style(data, joint)
    if not styles:
        return None
    rows, weights = even_sample(data.weights, _ROWS)
    shares = weights / weights.sum()
    probabilities = fit_rows(
        joint, data.codes.take(rows, axis=1), data.fine.on_rows(rows)
    ).probabilities
    factors = np.zeros((len(scores), len(styles), len(rows)), np.float32)
    for place, fitted in enumerate(styles):
        for variable, e in zip(fitted.style.items, fitted.style.tables, strict=True):
            distribution = probabilities[joint.contrasts.levels_of(variable)]
            means = scores[variable] @ distribution
            covariances = (scores[variable] * e) @ distribution - means * (e @ distribution)
            variance = (scores[variable] ** 2 @ distribution - means**2) @ shares
            scales = np.sqrt(fitted.coefficient * shares / max(variance, 1e-6))
            factors[variable, place] = covariances * scales
    flat = factors.reshape(len(scores), -1)
    correlations = flat @ flat.T
    np.fill_diagonal(correlations, 0.0)
    return correlations
