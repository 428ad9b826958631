"""Cholesky steps inside kernels. `Workers` keeps LAPACK to one thread, so rounding repeats."""

from __future__ import annotations

import math
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from dygraph._runtime.jit import step
from dygraph._runtime.types import Array

# Called by name, since code that holds an address cannot be cached.
binding.add_symbol(
    "dygraph_dpotrf", get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)


@intrinsic
def _dpotrf(typing: Any, matrix: Any) -> Any:
    """LAPACK's factor of a C-ordered lower triangle, which it sees as upper. Returns its status."""

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, whole = context.make_array(matrix)(context, builder, arguments[0]), ir.IntType(32)
        order = builder.trunc(builder.extract_value(array.shape, 0), whole)
        upper, size, status = (
            cgutils.alloca_once_value(builder, value)
            for value in (ir.IntType(8)(ord("U")), order, whole(0))
        )
        passed = [upper, size, array.data, size, status]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "dygraph_dpotrf"), passed)
        return builder.load(status)

    return (types.int32(matrix), call) if matrix.layout == "C" else None


@step
def factor(matrix: Array) -> float:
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
