"""The curvature of one level's effects: X' diag(weights) X + diag(precisions).

X has a row for each pattern and a column for each cell, and marks the pattern's cell in each term.
The cells of one term share no pattern, so its corner of the matrix is diagonal. With the largest
term last, the matrix is an arrow:

    [ A  B' ]      log det = log det D + log det S
    [ B  D  ]      S = A - B' D^-1 B

Only S is factored, so the largest table may have thousands of cells.

`cells` is (terms, patterns), and numbers the cells of all terms in one ascending sequence.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.runtime import cholesky
from dygraph.core.runtime.jit import routine, step
from dygraph.core.runtime.vectors import add_scaled, dot, log
from dygraph.core.types import Floats, Integers


@step
def factor(
    cells: Integers,
    weights: Floats,
    precisions: Floats,
    corner: Floats,
    side: Floats,
    diagonal: Floats,
) -> float:
    """Return the log determinant. The last three arguments start as zeros.

    They end as the Cholesky factor of S, as D^-1 B and as the diagonal of D.
    """
    small = len(corner)
    last = len(cells) - 1
    for pattern in range(len(weights)):
        weight = weights[pattern]
        large = cells[last, pattern] - small
        diagonal[large] += weight
        for term in range(last):
            cell = cells[term, pattern]
            side[large, cell] += weight
            for earlier in range(term + 1):
                corner[cell, cells[earlier, pattern]] += weight
    for cell in range(small):
        corner[cell, cell] += precisions[cell]

    log_det = 0.0
    for large in range(len(diagonal)):
        diagonal[large] += precisions[small + large]
        log_det += log(diagonal[large])
        for cell in range(small - 1, -1, -1):
            if side[large, cell]:
                share = side[large, cell] / diagonal[large]
                add_scaled(corner[cell], side[large], -share, cell + 1)
                side[large, cell] = share
    return log_det + (cholesky.factor(corner) if small else 0.0)


@step
def solve(corner: Floats, side: Floats, diagonal: Floats, vector: Floats) -> None:
    """Overwrite `vector`, of all cells, with the inverse of the factored matrix times it."""
    small = len(corner)
    for large in range(len(diagonal)):
        add_scaled(vector, side[large], -vector[small + large], small)
    cholesky.solve(corner, vector[:small])
    for large in range(len(diagonal)):
        vector[small + large] /= diagonal[large]
        vector[small + large] -= dot(side[large], vector, small)


@routine
def variances(corner: Floats, side: Floats, diagonal: Floats) -> Floats:
    """(cells,) the diagonal of the factored matrix's inverse."""
    small = len(corner)
    found = np.zeros(small + len(diagonal))

    # Row c of `inverse` is column c of the factor's inverse, which is zero above its diagonal.
    inverse = np.zeros((small, small))
    for cell in range(small):
        column = inverse[cell]
        column[cell] = 1 / corner[cell, cell]
        for row in range(cell + 1, small):
            column[row] = -dot(corner[row, cell:], column[cell:], row - cell) / corner[row, row]
        found[cell] = dot(column, column, small)

    product = np.zeros(small)
    for large in range(len(diagonal)):
        for cell in range(small):
            product[cell] = 0.0
        for cell in range(small):
            if side[large, cell]:
                add_scaled(product[cell:], inverse[cell, cell:], side[large, cell], small - cell)
        found[small + large] = 1 / diagonal[large] + dot(product, product, small)
    return found
