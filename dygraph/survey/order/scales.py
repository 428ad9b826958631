"""Read the order of levels from their labels. A wrong order is far worse than none.

Labels may be numbered, as "1 - Never" is, or be the steps of a *ladder*, such as that of education:

    label = [progress] step [or step], as in "some college or associate degree"

Otherwise they are degrees (degrees.py) or amounts (amounts.py).
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dygraph.core.spelling import fold, looks_numeric
from dygraph.survey.order.amounts import order_by_amount
from dygraph.survey.order.degrees import are_sides, is_graded, order_by_degree
from dygraph.survey.order.lexicon import (
    ASIDE,
    Lexicon,
    Phrases,
    Ranking,
    Span,
    Words,
    agreed,
    entries,
    hull,
    likeliest_languages,
    plain_letters,
    point,
    ranking,
    word_lists,
)
from dygraph.survey.order.off_scale import is_off_scale
from dygraph.survey.order.quantities import is_band, is_unit

_EXPLANATION = re.compile(r"(?<=[^\W\d]{3})(?: - |: |; |, )(?=\D).*")
_ANSWER = re.compile(r"(\w+)(?:,|:| -) ?(.+)")

_STEP = 10  # between steps: more than any progress can bridge

_CODE = r"(?P<code>[-+]?\d{1,3})"
_FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"[(\[]?{_CODE}[)\]]?(?P<text>)",  # 2
        rf"[(\[]?{_CODE}(?P<mark> ?[.:)\]] | ?= ?| ?[-.:)\]_] ?(?=[^\W\d]))(?P<text>.+)",  # 1. No
        rf"{_CODE} (?P<text>\D.*)",  # 1 Never
        rf"{_CODE} - (?P<text>.*\d\D+\d.*)",  # 1 - 18 to 24
        rf"(?P<text>.+?) ?(?P<mark>[(\[]|= ?){_CODE}[)\]]?",  # Never (1)
        rf"(?P<text>\D+?)(?: -)? {_CODE}",  # Never 1
    )
]


def order_of_labels(labels: Sequence[object]) -> list[int] | None:
    """Positions of the labels from low to high, or None if they form no scale."""
    texts = [fold(str(label)) for label in labels]
    given = sorted(range(len(texts)), key=texts.__getitem__)
    order = _order(tuple(texts[level] for level in given))
    return None if order is None else [given[level] for level in order]


def high_end_may_surprise(labels: Sequence[object]) -> bool:
    """Whether ordered labels run against their words ("1 Agree" first), or by custom alone."""
    return _may_surprise(tuple(fold(str(label)) for label in labels))


@functools.lru_cache(maxsize=4096)
def _may_surprise(texts: tuple[str, ...]) -> bool:
    words = _worded(texts)
    numbered = split_codes(texts) if len(words) > 1 else None
    if numbered and (numbered.marked or _order_of_words(texts) is None):
        words = _worded(numbered.texts)
    if len(words) < 2:
        return False
    if order_of_labels(words) == list(range(len(words)))[::-1]:
        return True
    ends = (words[0], words[-1])
    return any(are_sides(*ends, language) for language in likeliest_languages(ends))


def _worded(texts: Sequence[str]) -> list[str]:
    return [text for text in texts if text and not looks_numeric(text)]


def looks_like_scale(labels: Sequence[object]) -> bool:
    """Whether most of the answers have the words of a scale, be their order known or not."""
    texts = [fold(str(label)) for label in labels if not is_off_scale(label)]
    return len(texts) > 2 and _mostly_graded(tuple(sorted(texts)))


def yes_or_no(label: object) -> bool | None:
    """True for yes and False for no, in any listed language; else None."""
    text = _bare(str(label))
    answers = {pair.index(text) == 1 for pair in _pairs("no_yes") if text in pair}
    return answers.pop() if len(answers) == 1 else None


@functools.lru_cache(maxsize=4096)
def _order(texts: tuple[str, ...]) -> Ranking | None:
    if len(set(texts)) < len(texts) or len(texts) < 2:
        return None
    numbered = split_codes(texts)
    if numbered and numbered.marked:
        return _order_of_codes(numbered)
    worded = _order_of_pair(texts) or _order_of_words(texts)
    return worded or (_order_of_codes(numbered) if numbered else None)


def _order_of_words(texts: Sequence[str]) -> Ranking | None:
    for wording in _wordings(texts):
        found = [_order_in(language, wording) for language in likeliest_languages(wording)]
        if any(found):
            return agreed(found)
    return None


def _order_in(language: Lexicon, texts: Sequence[str]) -> Ranking | None:
    return (
        _order_by_ladder(texts, language)
        or order_by_degree(texts, language)
        or order_by_amount(texts, language)
    )


def _wordings(texts: Sequence[str]) -> list[tuple[str, ...]]:
    """The labels as they stand, and then with less and less of what surrounds the scale."""
    turned = [_after_answer(text, keep_no=True) for text in texts]
    answered = [_after_answer(text, keep_no=False) for text in texts]
    plain = [ASIDE.sub("", text) for text in answered]
    brief = [_EXPLANATION.sub("", text) for text in plain]
    asides = [" ".join(ASIDE.findall(text)) for text in texts]
    wordings = [turned, answered, plain, brief]
    if all(asides) and not all(map(str.isdecimal, asides)):  # those are codes
        wordings.append(asides)
    return list(dict.fromkeys(map(tuple, wordings)))


def _after_answer(text: str, keep_no: bool) -> str:
    """ "Yes, often" is "often", and "no, probably" is "probably no"."""
    found = _ANSWER.fullmatch(text)
    if found is None:
        return text
    answer = yes_or_no(found[1])
    if answer is None:
        return text
    return f"{found[2]} {found[1]}" if keep_no and not answer else found[2]


def _order_of_pair(texts: Sequence[str]) -> Ranking | None:
    """No and yes in any language, and the like, even if more words follow a comma."""
    if len(texts) != 2:
        return None
    first, second = (_bare(re.split(r",| - | \(", text)[0]) for text in texts)
    pairs = _pairs("no_yes") | _pairs("low_high")
    if (first, second) in pairs:
        return (0, 1)
    return (1, 0) if (second, first) in pairs else None


def _order_of_codes(numbered: Numbered) -> Ranking | None:
    """Lists of names are numbered too, so the words must be those of a scale, or its anchors."""
    codes = numbered.codes
    order = tuple(sorted(range(len(codes)), key=codes.__getitem__))
    words = tuple(numbered.texts[level] for level in order if numbered.texts[level])
    if any(is_unit(text, language) for language in likeliest_languages(words) for text in words):
        return None
    by_words = order_of_labels(words)
    rising = list(range(len(words)))
    if by_words == rising:
        return order
    if not numbered.is_run or by_words not in (None, rising[::-1]):
        return None
    ends_only = len(words) < len(codes) and not any(numbered.texts[level] for level in order[1:-1])
    return order if by_words or ends_only or (numbered.marked and _mostly_graded(words)) else None


@functools.lru_cache(maxsize=4096)
def _mostly_graded(texts: tuple[str, ...]) -> bool:
    for language in likeliest_languages(texts):
        graded = sum(
            is_graded(text, language) or is_band(text, language) or _is_step(text, language)
            for text in texts
        )
        if 3 * graded > 2 * len(texts) and not _name_different_things(texts, language):
            return True
    return False


def _name_different_things(texts: Sequence[str], language: Lexicon) -> bool:
    """Whether most labels have a word that no other has, as "small dog" and "large cat" do."""
    unknown = [
        set(filter(str.isalpha, language.words(text))) - language.vocabulary for text in texts
    ]
    uses = Counter(word for words in unknown for word in words)
    named = sum(any(uses[word] == 1 for word in words) for words in unknown)
    return 2 * named > len(texts)


def _bare(text: str) -> str:
    return plain_letters(fold(text)).strip(" .!\u3002")


@functools.cache
def _pairs(name: str) -> frozenset[tuple[str, str]]:
    steps = (line.split("<") for line in word_lists("common")[name])
    return frozenset(
        (_bare(low), _bare(high))
        for lows, highs in steps
        for low in entries(lows)
        for high in entries(highs)
    )


def _order_by_ladder(texts: Sequence[str], lexicon: Lexicon) -> Ranking | None:
    labels = [lexicon.words(text) for text in texts]
    return agreed(_order_on_ladder(ladder, labels, lexicon) for ladder in lexicon.ladders)


def _is_step(text: str, lexicon: Lexicon) -> bool:
    words = lexicon.words(text)
    return any(_place_on_ladder(ladder, words, lexicon) for ladder in lexicon.ladders)


def _order_on_ladder(
    ladder: Phrases[Span], labels: Sequence[Words], lexicon: Lexicon
) -> Ranking | None:
    places = []
    for words in labels:
        place = _place_on_ladder(ladder, words, lexicon)
        if place is None:
            return None
        places.append(place)
    all_vague = all(span.high - span.low >= _STEP for span in places)  # "technical", "professional"
    return None if all_vague else ranking(places)


def _place_on_ladder(ladder: Phrases[Span], words: Words, lexicon: Lexicon) -> Span | None:
    steps, others = ladder.take(words)
    if not steps:
        return None
    progress, unknown = lexicon.progress.take(others)
    if lexicon.without("step_nouns", unknown):
        return None
    step = hull(steps)
    return Span(step.low * _STEP, step.high * _STEP).plus(hull(progress or [point(0)]))


@dataclass(frozen=True)
class Numbered:
    """Labels that each have a distinct code, and what is left of them without it."""

    codes: list[int]
    texts: list[str]
    marked: bool  # whether punctuation sets the codes apart, so that they are no amounts

    @property
    def is_run(self) -> bool:
        """Whether the codes could be the points of one scale, of which some are unused."""
        return max(self.codes) - min(self.codes) < max(2 * len(self.codes), 11)


def split_codes(labels: Sequence[str]) -> Numbered | None:
    """Take apart "1 - Never", "2" and "Often (3)"; None unless all labels are like these."""
    parts = []
    for label in labels:
        found = next(filter(None, (form.fullmatch(label) for form in _FORMS)), None)
        if found is None:
            return None
        parts.append(found.groupdict())
    codes = [int(part["code"]) for part in parts]
    if not codes or len(set(codes)) < len(codes):
        return None
    marks = [part.get("mark") for part in parts if part["text"]]
    return Numbered(codes, [part["text"] for part in parts], bool(marks) and all(marks))
