"""Cholesky steps inside kernels. `Workers` keeps LAPACK to one thread, so rounding repeats."""

from __future__ import annotations

import math
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import get_cython_function_address

from dygraph.core.runtime.jit import shortcut, step
from dygraph.core.runtime.vectors import dot
from dygraph.core.types import Floats

# Called by name, since code that holds an address cannot be cached.
binding.add_symbol(
    "dygraph_dpotrf", get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)


def _call_lapack(typing: Any, matrix: Any) -> Any:
    """LAPACK sees a C-ordered lower triangle as an upper one."""

    def call(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        from numba.core import cgutils

        whole = ir.IntType(32)
        array = context.make_array(matrix)(context, builder, arguments[0])
        order = builder.trunc(builder.extract_value(array.shape, 0), whole)
        upper = cgutils.alloca_once_value(builder, ir.IntType(8)(ord("U")))
        size = cgutils.alloca_once_value(builder, order)
        status = cgutils.alloca_once_value(builder, whole(0))
        passed = [upper, size, array.data, size, status]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "dygraph_dpotrf"), passed)
        return builder.load(status)

    return (types.int32(matrix), call) if matrix.layout == "C" else None


@shortcut(_call_lapack)
def _dpotrf(matrix: Floats) -> int:
    """Factor the lower triangle in place. Returns 0, or one plus the row that is not positive."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            left = matrix[row, column] - dot(matrix[row], matrix[column], column)
            if column < row:
                matrix[row, column] = left / matrix[column, column]
            elif left > 0:
                matrix[row, row] = math.sqrt(left)
            else:
                return row + 1
    return 0


@step
def factor(matrix: Floats) -> float:
    """Overwrite the lower triangle with its Cholesky factor, and return the log determinant."""
    for row in range(len(matrix)):
        matrix[row, row] *= 1 + 1e-13  # at huge counts, rounding could swamp the prior
    if _dpotrf(matrix):
        return math.inf
    log_det = 0.0
    for row in range(len(matrix)):
        log_det += 2 * math.log(matrix[row, row])
    return log_det


@step
def solve(lower: Floats, vector: Floats) -> float:
    """Overwrite `vector` with the solution of L L' x = vector, and return x' vector."""
    length = 0.0
    for row in range(len(vector)):
        value = vector[row]
        for column in range(row):
            value -= lower[row, column] * vector[column]
        vector[row] = value / lower[row, row]
        length += vector[row] * vector[row]
    for row in range(len(vector) - 1, -1, -1):
        value = vector[row] / lower[row, row]
        vector[row] = value
        for column in range(row):
            vector[column] -= lower[row, column] * value
    return length
