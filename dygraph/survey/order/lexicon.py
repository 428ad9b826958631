"""The words of scales, and the places on a scale that each may mean.

The word lists are in words/, with a file for each language.

In a list, commas part synonyms, "<" parts steps, and brackets mark the middle, which otherwise
follows the first step. A word on several steps may mean any of them, and ties with all.

- endings, prefixes, fillers: what is ignored at a word's end, what makes an opposite, and words
  that carry no meaning.
- declined, other, doubtful: answers off the scale, where "*" allows more words; and those that are
  on it if the other labels share their words.
- axes, opposites, centred: steps that take degrees. In opposites, the low word may be a scale of
  its own. Those in centred hold only with their middle, as easy, medium and hard do.
- ladders, progress: steps that take no degree, and how far one got.
- degrees, numbers, amounts: the words for the terms of degrees.py and quantities.py.
- kinds: midpoints, and the few other words that the grammar asks for.

Add a new scale to tests/data/scales/questionnaires.csv too.
"""

from __future__ import annotations

import functools
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

from dygraph.core.spelling import fold

Ranking = tuple[int, ...]  # positions of labels, from low to high

LANGUAGES = ("en", "es", "pt", "fr", "de", "it", "nl")

Words = tuple[str, ...]
Meaning = TypeVar("Meaning")

ASIDE = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]")  # words in brackets
_ACCENTS = dict.fromkeys(range(0x300, 0x370))
_BOTH_GENDERS = re.compile(r"(?<=[a-z]{3})(\((a|e|o|as|os|ne|ve)\)|[/.\u00b7-](a|e|o|as|os)\b)")
_TOKEN = re.compile(r"\d+(?:[.,']\d+| \d{3}(?!\d))*|[^\W\d_]+|[<>]=?|[-+/%$'\"€£¥₹≤≥]")


class Span(NamedTuple):
    """The places that a label may mean. A vague word has a wide span."""

    low: float
    high: float

    def mirrored(self) -> Span:
        return Span(-self.high, -self.low)

    def plus(self, other: Span) -> Span:
        return Span(self.low + other.low, self.high + other.high)

    def overlaps(self, other: Span) -> bool:
        return self.low <= other.high and other.low <= self.high


def point(value: float) -> Span:
    return Span(value, value)


def hull(spans: Iterable[Span]) -> Span:
    """The narrowest span that holds them all."""
    lows, highs = zip(*spans, strict=True)
    return Span(min(lows), max(highs))


def ranking(spans: Sequence[Span]) -> Ranking | None:
    """The order of the spans, or None if any two overlap."""
    order = sorted(range(len(spans)), key=spans.__getitem__)
    if any(spans[low].overlaps(spans[high]) for low, high in pairwise(order)):
        return None
    return tuple(order)


def agreed(rankings: Iterable[Ranking | None]) -> Ranking | None:
    """The order that all readings give, of those that give any."""
    found = set(rankings) - {None}
    return found.pop() if len(found) == 1 else None


class Phrases(Generic[Meaning]):
    """Phrases of one or more words, each with a meaning."""

    def __init__(self, meanings: Mapping[Words, Meaning]) -> None:
        self.meanings = meanings
        self.longest: dict[str, int] = {}  # the length of the longest phrase, by its first word
        for phrase in sorted(meanings, key=len):
            self.longest[phrase[0]] = len(phrase)

    def may_be_in(self, words: Words) -> bool:
        """A quick test, which is true if any phrase starts with one of the words."""
        return not self.longest.keys().isdisjoint(words)

    def scan(self, words: Words) -> list[tuple[Words, Meaning | None]]:
        """The words cut into the longest phrases. An unknown word has the meaning None."""
        found = []
        start = 0
        while start < len(words):
            size = self.longest.get(words[start], 1)
            while size > 1 and words[start : start + size] not in self.meanings:
                size -= 1
            phrase = words[start : start + size]
            found.append((phrase, self.meanings.get(phrase)))
            start += size
        return found

    def take(self, words: Words) -> tuple[list[Meaning], Words]:
        """The meanings of the known phrases, and the other words."""
        if not self.may_be_in(words):
            return [], words
        found = self.scan(words)
        meanings = [meaning for _, meaning in found if meaning is not None]
        return meanings, tuple(phrase[0] for phrase, meaning in found if meaning is None)


@dataclass(frozen=True)
class Axis:
    """Words from low to high, each with its step. The middle is step 0."""

    steps: Phrases[Span]
    kind: str  # the list that it is in: "axes", "opposites" or "centred"


class Lexicon:
    """One language's words. Each table is built when it is first needed."""

    def __init__(self, language: str) -> None:
        self._lists = word_lists(language)
        self._ending = re.compile(rf"(?<=[a-z]{{3}})(?:{self._lists['endings']})$")
        self._stem = functools.lru_cache(maxsize=8192)(functools.partial(self._ending.sub, ""))
        self.prefixes = tuple(entries(self._lists["prefixes"]))

    def stems(self, text: str) -> Words:
        """The words, numbers and signs of a text, without endings of gender and number."""
        return tuple(map(self._stem, tokens(text)))

    def words(self, text: str, keep: str = "") -> Words:
        """The same without signs, but for one."""
        return tuple(stem for stem in self.stems(text) if stem[0].isalnum() or stem == keep)

    @cached_property
    def fillers(self) -> frozenset[str]:
        return frozenset(self.words(self._lists["fillers"]))

    @cached_property
    def kinds(self) -> dict[str, Phrases[bool]]:
        """The short lists that the grammar asks for by name."""
        return {
            name: Phrases(dict.fromkeys(map(self.words, entries(text)), True))
            for name, text in self._lists["kinds"].items()
        }

    def has(self, kind: str, words: Words) -> bool:
        return self.kinds[kind].may_be_in(words) and bool(self.kinds[kind].take(words)[0])

    def without(self, kind: str, words: Words) -> Words:
        """The words that are neither of this kind nor fillers."""
        return tuple(word for word in self.kinds[kind].take(words)[1] if word not in self.fillers)

    @cached_property
    def degrees(self) -> Phrases[tuple[str, ...]]:
        """Each phrase with the names of the degrees that it may mean."""
        meanings: dict[Words, tuple[str, ...]] = {}
        for name, text in self._lists["degrees"].items():
            for phrase in set(map(self.words, entries(text))):
                meanings[phrase] = (*meanings.get(phrase, ()), name)
        return Phrases(meanings)

    @cached_property
    def axes(self) -> list[Axis]:
        kinds = ("axes", "opposites", "centred")
        return [Axis(self._steps(line), kind) for kind in kinds for line in self._lists[kind]]

    @cached_property
    def ladders(self) -> list[Phrases[Span]]:
        return [self._steps(line) for line in self._lists["ladders"]]

    @cached_property
    def progress(self) -> Phrases[Span]:
        return self._steps(self._lists["progress"])

    @cached_property
    def amounts(self) -> Phrases[str]:
        """Each phrase with what it is in the small vocabulary of quantities.py."""
        numbers = {
            str(number): text for number, text in enumerate(self._lists["numbers"].split("<"))
        }
        tables = (word_lists("common")["amounts"], numbers, self._lists["amounts"])
        return Phrases(
            {
                self.stems(entry): meaning
                for table in tables
                for meaning, text in table.items()
                for entry in entries(text)
            }
        )

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        """Every word in the lists, by which a column's language is told."""
        parts = [
            word_list.values() if isinstance(word_list, dict) else word_list
            for word_list in self._lists.values()
        ]
        text = " ".join(part if isinstance(part, str) else " ".join(part) for part in parts)
        return frozenset(map(self._stem, set(re.findall(r"[a-z]+", plain_letters(text)))))

    def _steps(self, line: str) -> Phrases[Span]:
        """Read "a, b < [c] < d". Brackets mark the middle, which else follows the first step."""
        steps = [step.strip() for step in line.split("<")]
        if not any(step.startswith("[") for step in steps):
            steps.insert(1, "[]")
        middle = next(rank for rank, step in enumerate(steps) if step.startswith("["))
        spans: dict[Words, Span] = {}
        for rank, step in enumerate(steps):
            for phrase in map(self.words, entries(step.strip("[]"))):
                here = point(rank - middle)
                spans[phrase] = hull([spans.get(phrase, here), here])
        return Phrases(spans)


@functools.cache
def word_lists(name: str) -> dict[str, Any]:
    file = resources.files("dygraph.survey.order") / "words" / f"{name}.toml"
    return tomllib.loads(file.read_text("utf-8"))


@functools.cache
def lexicon(language: str) -> Lexicon:
    return Lexicon(language)


def likeliest_languages(texts: Iterable[str]) -> list[Lexicon]:
    """The languages that know the most of these words."""
    text = " ".join(texts)
    known = {
        language: len(language.vocabulary.intersection(language.stems(text)))
        for language in map(lexicon, LANGUAGES)
    }
    most = max(known.values())
    return [language for language, count in known.items() if count == most]


def entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",") if entry.strip()]


def plain_letters(text: str) -> str:
    """In lower case and without accents, which people often leave out."""
    return unicodedata.normalize("NFD", text.casefold()).translate(_ACCENTS)


@functools.lru_cache(maxsize=8192)
def tokens(text: str) -> Words:
    plain = _BOTH_GENDERS.sub("", plain_letters(fold(text)))
    spelled = re.sub(
        r"n't\b|(?<=\bcan)not\b|(?:(?<=\bdo)|(?<=\bdoes)|(?<=\bca))nt\b", " not", plain
    )
    return tuple(_TOKEN.findall(spelled))
