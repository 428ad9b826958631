"""Terms as numbers, and models as ascending arrays of them.

A term's digits are its variables plus one, in ascending order. So the intercept is 0, the
neighbours come next, and every term follows its sub-terms. Three digits fit, and the data seldom
support a product of more.
"""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine, step
from dygraph._runtime.types import Array

Term = tuple[int, ...]  # as Python holds it: ascending variables

BASE = 2**20


def pack(term: Term) -> int:
    return sum((variable + 1) * BASE**place for place, variable in enumerate(reversed(term)))


def unpack(number: int) -> Term:
    return (*unpack(number // BASE), number % BASE - 1) if number else ()


@step
def last(term: int) -> int:
    return (term & BASE - 1) - 1


@step
def rest(term: int) -> int:
    """Without its last variable."""
    return term >> 20


@step
def joined(term: int, variable: int) -> int:
    """With `variable`, if that is not in it yet."""
    head, place = term, 1
    while last(head) > variable:
        head, place = rest(head), place * BASE
    if last(head) == variable:
        return term
    return (head * BASE + variable + 1) * place + (term - head * place)


@step
def without(term: int, variable: int) -> int:
    others = 0
    while term:
        others, term = others if last(term) == variable else joined(others, last(term)), rest(term)
    return others


@step
def holds(term: int, part: int) -> bool:
    while term:
        part = rest(part) if last(part) == last(term) else part
        term = rest(term)
    return part == 0


@step
def product(term: int, sizes: Array, less: int) -> int:
    """Its number of cells, or with `less` = 1, of features."""
    count = 1
    while term:
        count, term = count * (sizes[last(term)] - less), rest(term)
    return count


@step
def feature_in(term: int, sizes: Array, codes: Array) -> int:
    """Which of the term's features is on in a row, or -1."""
    feature, stride, on = 0, 1, True
    while term:
        variable = np.uint64(last(term))
        on &= codes[variable] > 0
        feature += stride * (codes[variable] - 1)
        stride, term = stride * (sizes[variable] - 1), rest(term)
    return feature if on else -1


@step
def position(values: Array, value: int) -> int:
    for at in range(len(values)):
        if values[at] == value:
            return at
    return -1


@step
def count_neighbours(terms: Array) -> int:
    count = 0
    while count + 1 < len(terms) and terms[count + 1] < BASE:
        count += 1
    return count


@routine
def adding(terms: Array, term: int) -> Array:
    """With `term` and all its sub-terms."""
    wider, count = np.zeros(len(terms) + 7, np.int64), len(terms)
    for at in range(count):
        wider[at] = terms[at]
    for digits in range(1, 8):
        part, left = 0, term
        for place in range(3):
            part = joined(part, last(left)) if left and digits >> place & 1 else part
            left = rest(left)
        if position(wider[:count], part) < 0:
            at = count
            while wider[at - 1] > part:
                wider[at], at = wider[at - 1], at - 1
            wider[at], count = part, count + 1
    return wider[:count]


@routine
def removing(terms: Array, part: int) -> Array:
    """The terms that do not hold all of `part`."""
    narrower, count = np.zeros(len(terms), np.int64), 0
    for at in range(len(terms)):
        narrower[count] = terms[at]
        count += not holds(terms[at], part)
    return narrower[:count]
