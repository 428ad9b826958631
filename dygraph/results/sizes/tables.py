"""How large an edge is, from its pair's table given all the other variables in each row.

With x and y the two ends' scores, and moments of that table averaged over the rows:

    correlation = mean Cov(x, y) / sqrt(mean Var(x)  mean Var(y))
    information = the mean of the table's mutual information
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, even_sample, row_chunks
from dygraph.core.dataset import MISSING
from dygraph.core.runtime.vectors import aligned
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats, Integers
from dygraph.model.pseudo_likelihood._conditional import BATCH, Batch
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows
from dygraph.results.sizes._pair_tables import SUMS, Edges, FittedRows, add_pair_sums

_MOST_CELLS = 2e7  # over all edges and rows; the average over rows is exact enough long before
_LEAST_ROWS = 256


class Tables(NamedTuple):
    """Each is (edges,)."""

    correlation: Floats  # partial, between the two variables' scores
    slope: Floats  # of the correlation on the trend's parameter, for standardized scores
    information: Floats  # conditional mutual information
    log_odds_ratio: Floats  # of the first two codes, averaged over the rows
    rows: Floats


def edge_sizes(
    workers: Workers[Coded], joint: Joint, scores: list[Floats], ends: Integers, boosts: Floats
) -> Tables:
    """`ends` is (edges, 2), in ascending order.

    `boosts` multiply each edge's terms, to turn a posterior mean into one given the edge.
    """
    data = workers.shared
    cells = data.sizes[ends].prod(axis=1)
    affordable = max(_MOST_CELLS / cells.sum(), _LEAST_ROWS)
    rows, weights = even_sample(data.weights, int(np.clip(data.total / 8, _LEAST_ROWS, affordable)))
    links = joint.layout.links(ends)
    edges = Edges(
        ends=np.ascontiguousarray(ends),
        boosts=boosts,
        starts=links.starts,
        links=links.features,
        values=joint.values[links.parameters],
        tables=joint.contrasts.by_code,
        levels=joint.contrasts.levels,
        scores=np.concatenate(scores),
    )

    def add_up(part: slice) -> Floats:
        codes = data.codes.take(rows[part], axis=1)
        fitted = fit_rows(joint, codes, data.fine.on_rows(rows[part]))
        on_rows = FittedRows(codes, weights[part], fitted.features, np.log(fitted.probabilities))
        batch = Batch(
            predictors=aligned(data.sizes.max(), BATCH),
            probabilities=aligned(cells.max(), BATCH),
            means=aligned(data.sizes.max(), BATCH),
            logs=aligned(5, BATCH),
        )
        sums = np.zeros((len(ends), len(SUMS)))
        add_pair_sums(edges, on_rows, batch, np.zeros(cells.max()), np.empty(BATCH), sums)
        return sums

    parts = row_chunks(len(rows), joint.contrasts.width + cells.sum())
    return _from_sums(np.sum(workers.locally(add_up, parts), axis=0))


def _from_sums(sums: Floats) -> Tables:
    """`sums` is (edges, SUMS)."""
    rows = sums[:, SUMS.index("rows")]
    mean = dict(zip(SUMS, sums.T / np.maximum(rows, 1e-300), strict=True))
    sd_x = np.sqrt(mean["xx"] + 1e-30)
    sd_y = np.sqrt(mean["yy"] + 1e-30)

    def standard(moment: str) -> Floats:
        return mean[moment] / (sd_x ** moment.count("x") * sd_y ** moment.count("y"))

    r = standard("xy")
    # The variance of a correlation's influence function, and the information about the parameter.
    influence = standard("xxyy") - r * (standard("xxxy") + standard("xyyy"))
    influence += r**2 * (standard("xxxx") + standard("yyyy") + 2 * standard("xxyy")) / 4
    information = (1 - r**2) * mean["variances"]
    slope = np.sqrt(np.maximum(influence * information, 0))
    mutual = np.maximum(mean["information"], 0)
    return Tables(np.clip(r, -1, 1), slope, mutual, mean["ratio"], rows)


def marginal_size(data: Coded, scores: list[Floats], a: int, b: int) -> tuple[float, ...]:
    """The fields of `Tables` for an edge outside the joint fit, from the pair's own table."""
    with_gaps = np.zeros((MISSING + 1, MISSING + 1))
    np.add.at(with_gaps, (data.codes[a], data.codes[b]), data.weights)
    counts = with_gaps[: data.sizes[a], : data.sizes[b]]
    shares = (counts + 1e-9) / (counts + 1e-9).sum()
    down = shares.sum(axis=1)
    across = shares.sum(axis=0)
    x = scores[a] - down @ scores[a]
    y = scores[b] - across @ scores[b]
    correlation = x @ shares @ y / np.sqrt((down @ x**2) * (across @ y**2))
    information = (shares * np.log(shares / np.outer(down, across))).sum()
    ratio = float(np.log(counts[:2, :2] + 0.5).ravel() @ [1, -1, -1, 1])
    return np.clip(correlation, -1, 1), 0.0, max(information, 0.0), ratio, counts.sum()
