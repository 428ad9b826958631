"""Terms as numbers, and models as ascending arrays of them.

A term's digits in `BASE` are its variables plus one, in ascending order. So the intercept is 0,
the neighbours come next, and every term follows its sub-terms. Three digits fit, and the data
seldom support a product of more.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.runtime.jit import routine, step
from dygraph.core.types import Codes, Integers
from dygraph.structure.stepwise.models import Term

_DIGIT_BITS = 20
BASE = 2**_DIGIT_BITS


def pack(term: Term) -> int:
    return sum((variable + 1) * BASE**place for place, variable in enumerate(reversed(term)))


def unpack(number: int) -> Term:
    return (*unpack(number // BASE), number % BASE - 1) if number else ()


@step
def last(term: int) -> int:
    """Its highest variable, or -1 for the intercept."""
    return (term & BASE - 1) - 1


@step
def rest(term: int) -> int:
    """Without its last variable."""
    return term >> _DIGIT_BITS


@step
def joined(term: int, variable: int) -> int:
    """With `variable`, if that is not in it yet."""
    head = term  # the digits up to the variable's place
    place = 1
    while last(head) > variable:
        head = rest(head)
        place *= BASE
    if last(head) == variable:
        return term
    tail = term - head * place
    return (head * BASE + variable + 1) * place + tail


@step
def without(term: int, variable: int) -> int:
    others = 0
    while term:
        if last(term) != variable:
            others = joined(others, last(term))
        term = rest(term)
    return others


@step
def holds(term: int, part: int) -> bool:
    """Whether every variable of `part` is in `term`."""
    while term:
        if last(part) == last(term):
            part = rest(part)
        term = rest(term)
    return part == 0


@step
def count_cells(term: int, sizes: Integers) -> int:
    """The product of its variables' numbers of levels."""
    count = 1
    while term:
        count *= sizes[last(term)]
        term = rest(term)
    return count


@step
def count_features(term: int, sizes: Integers) -> int:
    """Its cells in which no variable is at its baseline."""
    count = 1
    while term:
        count *= sizes[last(term)] - 1
        term = rest(term)
    return count


@step
def feature_in(term: int, sizes: Integers, codes: Codes) -> int:
    """Which of the term's features is on in the row `codes`, or -1."""
    feature = 0
    stride = 1
    on = True
    while term:
        variable = np.uint64(last(term))
        on &= codes[variable] > 0
        feature += stride * (codes[variable] - 1)
        stride *= sizes[variable] - 1
        term = rest(term)
    return feature if on else -1


@step
def position(values: Integers, value: int) -> int:
    """Or -1."""
    for at in range(len(values)):
        if values[at] == value:
            return at
    return -1


@step
def count_neighbours(terms: Integers) -> int:
    count = 0
    while count + 1 < len(terms) and terms[count + 1] < BASE:
        count += 1
    return count


@routine
def adding(terms: Integers, term: int) -> Integers:
    """With `term` and all its sub-terms, of which there are at most seven."""
    count = len(terms)
    wider = np.zeros(count + 7, np.int64)
    for at in range(count):
        wider[at] = terms[at]
    for chosen in range(1, 8):  # a bit for each of the three digits
        part = 0
        left = term
        for place in range(3):
            if left and chosen >> place & 1:
                part = joined(part, last(left))
            left = rest(left)
        if position(wider[:count], part) < 0:
            at = count
            while wider[at - 1] > part:
                wider[at] = wider[at - 1]
                at -= 1
            wider[at] = part
            count += 1
    return wider[:count]


@routine
def removing(terms: Integers, part: int) -> Integers:
    """The terms that do not hold all of `part`."""
    narrower = np.zeros(len(terms), np.int64)
    count = 0
    for at in range(len(terms)):
        narrower[count] = terms[at]
        count += not holds(terms[at], part)
    return narrower[:count]
