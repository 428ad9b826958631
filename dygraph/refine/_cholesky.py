"""Small dense Cholesky steps. LAPACK's threads would compete with ours, and change rounding."""

from __future__ import annotations

import math

from dygraph._runtime.jit import step
from dygraph._runtime.types import Array


@step
def factor(matrix: Array) -> float:
    """Overwrite the lower triangle with its Cholesky factor, and return the log determinant."""
    log_det = 0.0
    for row in range(len(matrix)):
        current = matrix[row]
        for column in range(row + 1):
            earlier, value = matrix[column], current[column]
            for inner in range(column):
                value -= current[inner] * earlier[inner]
            if column < row:
                current[column] = value / earlier[column]
            else:
                value = max(value, current[row] * 1e-15)
                current[row] = math.sqrt(value)
                log_det += math.log(value)
    return log_det


@step
def solve(lower: Array, vector: Array) -> float:
    """Overwrite `vector` with the solution of L L' x = vector, and return x' vector."""
    length = 0.0
    for row in range(len(vector)):
        value = vector[row]
        for column in range(row):
            value -= lower[row, column] * vector[column]
        vector[row] = value / lower[row, row]
        length += vector[row] * vector[row]
    for row in range(len(vector) - 1, -1, -1):
        value = vector[row] = vector[row] / lower[row, row]
        for column in range(row):
            vector[column] -= lower[row, column] * value
    return length
