"""One association, and its error, for every pair.

All trends are sampled again, under a prior without a spike (trends.py). A weak link's correlation
is proportional to its trend (units.py). The likelier links, which may be strong or bent, are
measured on their own tables (links.py). Response style adds a little to each (style.py).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Flags, Floats, Integers
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.posterior.sample import Posterior
from dygraph.weigh.sizes.links import NEARLY_ONE, Links, moved_links
from dygraph.weigh.sizes.prior import SizePrior
from dygraph.weigh.sizes.style import style_correlations
from dygraph.weigh.sizes.trends import sample_trends
from dygraph.weigh.sizes.units import Units, trend_units
from dygraph.weigh.tuning import Z_95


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
    trends: TrendSample | None  # None if no pair was free to be weighed
    units: Units | None  # likewise


def estimate_sizes(
    workers: Workers[Coded],
    posterior: Posterior | None,
    scores: list[Floats],
    links: Links,
    required: Flags,
) -> Sizes:
    if posterior is None:
        zeros = np.zeros((len(scores), len(scores)), np.float32)
        return _with_links(Sizes(zeros, zeros.copy(), links, None, None))
    trends = sample_trends(workers, posterior, required)
    units = trend_units(workers.shared, posterior, scores)
    moved = moved_links(links, trends, units)
    correlation = _rescale(trends.means, units.slopes * units.alignments)
    error = _rescale(trends.sds, units.slopes)
    if (style := style_correlations(workers.shared, posterior.joint, scores)) is not None:
        style *= posterior.prior.allowed
        correlation += style
        moved = moved._replace(through_style=style[*links.ends.T].astype(float))
    np.clip(correlation, -1, 1, out=correlation)
    kept = TrendSample(trends.draws, trends.kinds, trends.prior)
    return _with_links(Sizes(correlation, error, moved, kept, units))


def interval(size: Floats, error: Floats | float) -> tuple[Floats, Floats]:
    """The 95% limits, which are those of a normal on Fisher's scale."""
    centre = np.clip(size, -NEARLY_ONE, NEARLY_ONE)
    margin = Z_95 * error / (1 - centre**2)
    low = np.tanh(np.arctanh(centre) - margin)
    high = np.tanh(np.arctanh(centre) + margin)
    return np.minimum(low, size), np.maximum(high, size)


def _rescale(matrix: Floats, factors: Floats) -> Floats:
    """Multiply each cell by its two ends' factors, in place, as the matrix may be large."""
    single = factors.astype(np.float32)
    for row, own in zip(matrix, single, strict=True):
        row *= own * single
    return matrix


def _with_links(sizes: Sizes) -> Sizes:
    """Their own measures take the place of the approximation for weak links."""
    first, second = sizes.links.ends.T
    for cells in ((first, second), (second, first)):
        sizes.correlation[cells] = sizes.links.association
        sizes.error[cells] = sizes.links.error
    return sizes
