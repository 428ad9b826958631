"""Hierarchical log-linear models as formulas, which are parsed and never evaluated.

    formula  =  [name] "~" sum  |  sum
    sum      =  product ("+" product)...
    product  =  power (("*" | ":") power)...
    power    =  (name | "." | "(" sum ")") ["^" number]

A model holds every part of each of its terms, so `a:b` means what `a*b` does. A dot is the sum of
all variables. A name that holds an operator goes in quotes or backticks, where a backslash
escapes the next character.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import combinations, groupby
from typing import NamedTuple, NoReturn

from dygraph.core.types import Name
from dygraph.errors import DygraphError

Generator = frozenset[Name]  # the variables of a term that lies in no other

_MOST_GENERATORS = 20_000
_MOST_DEPTH = 50
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<quote>[`"'])(?P<quoted>(?:\\.|(?!(?P=quote)).)*)(?P=quote)
      | (?P<operator>[+*:^()~])
      | (?P<bare>[^+*:^()~`"'\s][^+*:^()~`]*)
    )""",
    re.VERBOSE | re.DOTALL,
)
_PLAIN = re.compile(r"\w[\w.]*")


class _Token(NamedTuple):
    text: str
    kind: str  # "quoted", "operator", "bare" or "end"


def names_in(formula: str) -> list[str]:
    """As they are written."""
    tokens = _right_side(_tokens(formula))
    after = zip([_Token("", "end"), *tokens], tokens, strict=False)
    return [
        token.text
        for before, token in after
        if token.kind in ("quoted", "bare")
        and before != ("^", "operator")
        and token != (".", "bare")
    ]


def parse(formula: str, find: Callable[[str], Name], every: Sequence[Name]) -> set[Generator]:
    """`find` gives the variable that a name means, and `every` is what a dot stands for."""
    parser = _Parser(formula, find, every)
    generators = parser.sum()
    parser.expect("", "end")
    return generators


def maximal(terms: Iterable[Iterable[Name]]) -> set[Generator]:
    """The terms that lie in no other."""
    distinct = sorted({frozenset(term) for term in terms} - {frozenset()}, key=len, reverse=True)
    holding: dict[Name, set[Generator]] = defaultdict(set)  # the longer generators, by variable
    generators = set()
    for _, of_one_length in groupby(distinct, len):
        new = [
            term
            for term in of_one_length
            if not set.intersection(*sorted((holding[name] for name in term), key=len))
        ]
        generators.update(new)
        for term in new:
            for name in term:
                holding[name].add(term)
    return generators


def in_order(terms: Iterable[Iterable[Name]], names: Sequence[Name]) -> list[tuple[Name, ...]]:
    """The generators of these terms and of every main effect, in the order of `names`."""
    writer = Writer(names)
    generators = maximal([*terms, *([name] for name in names)])
    return [entry.names for entry in sorted(map(writer.entry, generators))]


def write(terms: Iterable[Iterable[Name]], names: Sequence[Name]) -> str:
    """The formula of the smallest hierarchical model that holds these terms."""
    return Writer(names).formula(in_order(terms, names))


class _Entry(NamedTuple):
    """A generator. Interactions sort before lone variables, and then by their places."""

    alone: bool
    places: list[int]
    names: tuple[Name, ...]
    text: str


class Writer:
    """For many formulas over the same variables."""

    def __init__(self, names: Sequence[Name]):
        self._place = {name: place for place, name in enumerate(names)}
        self.entry = cache(self._entry)

    def formula(self, generators: Iterable[tuple[Name, ...]]) -> str:
        return " + ".join([entry.text for entry in sorted(map(self.entry, generators))])

    def _entry(self, generator: Iterable[Name]) -> _Entry:
        names = tuple(sorted(generator, key=self._place.__getitem__))
        places = [self._place[name] for name in names]
        return _Entry(len(names) == 1, places, names, "*".join(map(quoted, names)))


def quoted(name: Name) -> str:
    text = str(name)
    return text if _PLAIN.fullmatch(text) else "`" + re.sub(r"([`\\])", r"\\\1", text) + "`"


def _tokens(formula: str) -> list[_Token]:
    if not isinstance(formula, str):
        raise DygraphError(f"a formula is text, such as 'a*b + c'; got {formula!r}")
    tokens = []
    position = 0
    while position < len(formula.rstrip()):
        match = _TOKEN.match(formula, position)
        if match is None:
            raise DygraphError(f"a quote is not closed in the formula: {formula[position:]!r}")
        position = match.end()
        if match["quote"]:
            tokens.append(_Token(re.sub(r"(?s)\\(.)", r"\1", match["quoted"]), "quoted"))
        elif match["operator"]:
            tokens.append(_Token(match["operator"], "operator"))
        else:
            tokens.append(_Token(match["bare"].strip(), "bare"))
    return [*tokens, _Token("", "end")]


def _right_side(tokens: list[_Token]) -> list[_Token]:
    """R writes the column of counts, or nothing, before a tilde."""
    tilde = _Token("~", "operator")
    return tokens[tokens.index(tilde) + 1 :] if tilde in tokens[:2] else tokens


def response_in(formula: str) -> str | None:
    """The name before the tilde, if there is one."""
    tokens = _tokens(formula)
    return tokens[0].text if tokens[1:2] == [("~", "operator")] else None


class _Parser:
    """By recursive descent. Each rule gives a set of generators."""

    def __init__(self, formula: str, find: Callable[[str], Name], every: Sequence[Name]):
        self._formula = formula
        self._left = _right_side(_tokens(formula))[::-1]
        self._find = find
        self._every = every
        self._depth = 0

    def sum(self) -> set[Generator]:
        generators = self._product()
        while self._take("+"):
            generators |= self._product()
        return maximal(generators)

    def _product(self) -> set[Generator]:
        generators = self._power()
        while self._take("*") or self._take(":"):
            others = self._power()
            _check_count(len(generators) * len(others))
            generators = maximal(one | other for one in generators for other in others)
        return generators

    def _power(self) -> set[Generator]:
        generators = self._atom()
        if not self._take("^"):
            return generators
        exponent = self._left[-1].text
        if not re.fullmatch(r"[1-9][0-9]{0,5}", exponent):
            self._refuse("a whole number after '^'")
        self._left.pop()
        count = min(int(exponent), len(generators))
        _check_count(math.comb(len(generators), count))
        return maximal(frozenset[Name]().union(*some) for some in combinations(generators, count))

    def _atom(self) -> set[Generator]:
        if self._take("("):
            self._depth += 1
            if self._depth > _MOST_DEPTH:
                raise DygraphError(f"the formula's brackets are nested over {_MOST_DEPTH} deep")
            generators = self.sum()
            self.expect(")", "operator")
            self._depth -= 1
            return generators
        token = self._left[-1]
        if token.kind not in ("quoted", "bare"):
            self._refuse("a variable")
        self._left.pop()
        if token == (".", "bare"):
            return {frozenset([name]) for name in self._every}
        return {frozenset([self._find(token.text)])}

    def _take(self, operator: str) -> bool:
        found = self._left[-1] == (operator, "operator")
        if found:
            self._left.pop()
        return found

    def expect(self, text: str, kind: str) -> None:
        if self._left[-1] != (text, kind):
            self._refuse(repr(text) if text else "'+', '*' or ':'")
        self._left.pop()

    def _refuse(self, wanted: str) -> NoReturn:
        token = self._left[-1]
        found = "its end" if token.kind == "end" else repr(token.text)
        raise DygraphError(
            f"the formula {self._formula[:200]!r} has {found} where it needs {wanted}; put a name "
            "that holds + * : ^ ~ or a bracket in backticks"
        )


def _check_count(generators: int) -> None:
    if generators > _MOST_GENERATORS:
        raise DygraphError(f"the formula has over {_MOST_GENERATORS:,} terms; write a smaller one")
