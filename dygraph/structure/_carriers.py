"""How much of a sum its first person or two carry. sparse.py has the rule."""

from __future__ import annotations

import numpy as np

from dygraph.core.coded import FEW
from dygraph.core.runtime.jit import kernel, step
from dygraph.core.types import Codes, Floats, Integers

LEEWAY = 2.0  # times the next person; the corners of ordinary scales stay within it
_KEPT = 16  # of the largest values; rows of several people, or of parts of one, need few more


@step
def _insert(largest: Floats, value: float, people: float) -> None:
    """`largest` is (2, kept): values in descending order, and the people who have each."""
    place = largest.shape[1] - 1
    while place > 0 and largest[0, place - 1] < value:
        largest[0, place] = largest[0, place - 1]
        largest[1, place] = largest[1, place - 1]
        place -= 1
    largest[0, place] = value
    largest[1, place] = people


@kernel
def excess(values: Floats, people: Floats, leeway: float) -> float:
    """What the largest person or two add to the sum of `values` beyond `leeway` times the next.

    Each row has a value for each of its `people`. Values below zero count as zero.
    """
    largest = np.zeros((2, _KEPT))
    for row in range(len(values)):
        if values[row] > largest[0, -1]:
            _insert(largest, values[row], people[row])
    following = 0
    counted = largest[1, 0]
    while counted < FEW and following < _KEPT - 1:
        following += 1
        counted += largest[1, following]
    total = 0.0
    for place in range(following):
        total += largest[1, place] * max(largest[0, place] - leeway * largest[0, following], 0.0)
    return total


@kernel
def variance_ratios(
    columns: Integers, owners: Integers, by_code: Floats, codes: Codes, each: Floats, people: Floats
) -> Floats:
    """(parameters,) the sum of u^2 over people, against the same sum without its `excess`.

    u is the product of a parameter's contrasts, which are `columns` (parameters, 3), padded with
    -1, times what `each` person of a row counts for.
    """
    ratios = np.empty(len(columns))
    squares = np.empty(len(people))
    for parameter in range(len(columns)):
        for row in range(len(people)):
            squares[row] = each[row] ** 2
        for contrast in columns[parameter]:
            if contrast >= 0:
                table = by_code[contrast]
                column = codes[owners[contrast]]
                for row in range(len(people)):
                    squares[row] *= table[column[row]] ** 2
        total = 1e-300
        for row in range(len(people)):
            total += squares[row] * people[row]
        ratios[parameter] = total / max(total - excess(squares, people, LEEWAY**2), 1e-9 * total)
    return ratios
