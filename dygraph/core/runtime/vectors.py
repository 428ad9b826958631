"""Arithmetic that the compiler can spread over a vector register, for loops inside kernels.

A call to the C library's `exp` or `log` would keep a loop to one element at a time.
"""

from __future__ import annotations

import math

import numpy as np

from dygraph.core.runtime.jit import step
from dygraph.core.types import Array, Floats

_LOG_TWO = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def aligned(*shape: int) -> Floats:
    """An empty array on its own cache lines: no vector straddles two, and no thread shares one."""
    size = math.prod(shape)
    spare = np.empty(size + 16)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


@step
def exp(value: float) -> float:
    """To 11 digits, from -700 to 700: a power of two, times the series for what is left."""
    power = np.floor(value * (1 / _LOG_TWO) + 0.5)
    left = value - power * _LOG_TWO
    tail = 1 / 120 + left * (1 / 720 + left * (1 / 5040 + left * (1 / 40320 + left / 362880)))
    series = 1 + left * (1 + left * (1 / 2 + left * (1 / 6 + left * (1 / 24 + left * tail))))
    return series * np.int64((np.int32(power) + 1023) << 52).view(np.float64)


@step
def log(value: float) -> float:
    """To 11 decimals, of a positive normal number: its exponent, and a series for the rest."""
    bits = np.float64(value).view(np.int64)
    power = np.int32((bits - _ROOT_HALF_BITS) >> 32) >> 20
    rest = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    square = ratio * ratio
    tail = 1 / 7 + square * (1 / 9 + square * (1 / 11 + square / 13))
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * tail))
    return np.int32(power) * _LOG_TWO + 2 * ratio * series


@step
def fill(out: Array, value: float, count: int) -> None:
    for at in range(count):
        out[at] = value


@step
def copy(out: Array, values: Array, count: int) -> None:
    for at in range(count):
        out[at] = values[at]


@step
def add_scaled(out: Floats, values: Array, scale: float, count: int) -> None:
    for at in range(count):
        out[at] += scale * values[at]


@step
def dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += first[at] * second[at]
    return total
