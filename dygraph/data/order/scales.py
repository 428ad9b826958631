"""Read the order of levels from their labels. A wrong order is far worse than none."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Sequence

from dygraph.data.frame.spelling import fold
from dygraph.data.order.amounts import is_band, is_unit, order_by_amount
from dygraph.data.order.degrees import is_graded, order_by_degree
from dygraph.data.order.ladders import is_step, order_by_ladder
from dygraph.data.order.lexicon import (
    LANGUAGES,
    Lexicon,
    entries,
    likeliest_languages,
    plain_letters,
    tokens,
    word_lists,
)
from dygraph.data.order.spans import Ranking, agreed

_PLACEHOLDER = re.compile(r"\(*missing\)*|#?n/?a|nan|null|<na>|[-.?*]+")
_CODE_FIRST = re.compile(
    r"[(\[]?(-?\d{1,3})(?:$|[)\]]? ?[-.:=)\]_] ?(?!\d)|[.):=\]] |\s(?=\D))(.*)"
)
_CODE_LAST = re.compile(r"(.*?) ?(?:[(\[]|= ?| - | )(-?\d{1,3})[)\]]?")
_ASIDE = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]")
_EXPLANATION = re.compile(r"(?<=[^\W\d]{3})(?: - |: |; |, )(?=\D).*")
_ANSWER = re.compile(r"(\w+) ?[,:-] ?(.+)")


def order_of_labels(labels: Sequence[object]) -> list[int] | None:
    """Positions of the labels from low to high, or None if they form no scale."""
    texts = [fold(str(label)) for label in labels]
    given = sorted(range(len(texts)), key=texts.__getitem__)
    order = _order(tuple(texts[at] for at in given))
    return None if order is None else [given[at] for at in order]


def runs_backwards(labels: Sequence[object]) -> bool:
    """Whether the wording ranks these from high to low, as in "1 Agree" to "5 Disagree"."""
    texts = [fold(str(label)) for label in labels]
    numbered = _numbered(texts)
    words = [text for text in (numbered[1] if numbered else texts) if re.search(r"[^\W\d]", text)]
    return len(words) > 1 and order_of_labels(words) == list(range(len(words)))[::-1]


def looks_like_scale(labels: Sequence[object]) -> bool:
    """Whether most of the answers have the words of a scale, be their order known or not."""
    texts = [fold(str(label)) for label in labels if not is_off_scale(label)]
    return len(texts) > 2 and _mostly_graded(tuple(sorted(texts)))


def is_off_scale(label: object) -> bool:
    """Whether a label declines to answer, as "Don't know" does, or is "Other"."""
    return isinstance(label, str) and (_is_listed("declined", label) or is_other(label))


def is_other(label: object) -> bool:
    return isinstance(label, str) and _is_listed("other", label)


def may_be_on_scale(label: object, others: Sequence[object]) -> bool:
    """Whether an answer that is usually off the scale is in its words: "unsure" by "very sure"."""
    text = " ".join(tokens(str(label)))
    roots = {word[:4] for own in others for word in tokens(str(own)) if len(word) > 3}
    shared = any(root in text for root in roots)
    return _is_listed("doubtful", str(label)) and (shared or text == "declined")


def yes_or_no(label: object) -> bool | None:
    """True for yes and False for no, in any listed language; else None."""
    text = _bare(str(label))
    answers = {pair.index(text) == 1 for pair in _pairs("no_yes") if text in pair}
    return answers.pop() if len(answers) == 1 else None


@functools.lru_cache(maxsize=4096)
def _order(texts: tuple[str, ...]) -> Ranking | None:
    if len(set(texts)) < len(texts) or len(texts) < 2:
        return None
    worded = _order_of_pair(texts) or _order_of_words(texts)
    numbered = _numbered(texts)
    if numbered is None:
        return worded
    by_code = _order_of_codes(*numbered)
    punctuated = any(re.match(r"[(\[]?-?\d+ ?[-.:=)\]]", text) for text in texts)
    return (by_code or worded) if punctuated else (worded or by_code)


def _order_of_words(texts: Sequence[str]) -> Ranking | None:
    for wording in _wordings(texts):
        found = [_order_in(language, wording) for language in likeliest_languages(wording)]
        if any(found):
            return agreed(found)
    return None


def _order_in(language: Lexicon, texts: Sequence[str]) -> Ranking | None:
    return (
        order_by_ladder(texts, language)
        or order_by_degree(texts, language)
        or order_by_amount(texts, language)
    )


def _wordings(texts: Sequence[str]) -> Iterator[list[str]]:
    """The labels as they stand, and then with less and less of what surrounds the scale."""
    turned = [_after_answer(text, keep_no=True) for text in texts]
    answered = [_after_answer(text, keep_no=False) for text in texts]
    plain = [_ASIDE.sub("", text) for text in answered]
    brief = [_EXPLANATION.sub("", text) for text in plain]
    asides = [" ".join(_ASIDE.findall(text)) or text for text in texts]
    seen = []
    for wording in (turned, answered, plain, brief, asides):
        if wording not in seen:
            seen.append(wording)
            yield wording


def _after_answer(text: str, keep_no: bool) -> str:
    """ "Yes, often" is "often", and "no, probably" is "probably no"."""
    found = _ANSWER.fullmatch(text)
    if found is None or not re.match(r"\w+(,|:| -)", text):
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


def _numbered(texts: Sequence[str]) -> tuple[list[int], list[str]] | None:
    """The codes and the words of labels such as "1 - Never", "2" and "Often (3)"."""
    first = [own for text in texts if (own := _CODE_FIRST.fullmatch(text))]
    if len(first) == len(texts):
        return [int(own[1]) for own in first], [own[2] for own in first]
    either = [_CODE_LAST.fullmatch(text) or _CODE_FIRST.fullmatch(text) for text in texts]
    parts = [own.groups()[:: 1 if own.re is _CODE_FIRST else -1] for own in either if own]
    if len(parts) == len(texts):
        return [int(code) for code, _ in parts], [words for _, words in parts]
    return None


def _order_of_codes(codes: Sequence[int], texts: Sequence[str]) -> Ranking | None:
    """Lists of names are numbered too, so the words must be those of a scale, or mere anchors."""
    if len(set(codes)) < len(codes):
        return None
    order = tuple(sorted(range(len(codes)), key=codes.__getitem__))
    words = [texts[at] for at in order if texts[at]]
    if any(is_unit(text, language) for language in likeliest_languages(words) for text in words):
        return None
    if len(words) < len(texts):
        run = max(codes) - min(codes) < max(2 * len(codes), 11)
        ends_only = not any(texts[at] for at in order[1:-1])
        return order if run and (ends_only or _mostly_graded(tuple(words))) else None
    by_words = order_of_labels(words)
    if by_words is not None:
        return order if by_words in (sorted(by_words), sorted(by_words)[::-1]) else None
    return order if _mostly_graded(tuple(words)) else None


@functools.lru_cache(maxsize=4096)
def _mostly_graded(texts: tuple[str, ...]) -> bool:
    for language in likeliest_languages(texts):
        graded = sum(
            is_graded(text, language) or is_band(text, language) or is_step(text, language)
            for text in texts
        )
        if graded > 0.6 * len(texts):
            return True
    return False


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


@functools.lru_cache(maxsize=8192)
def _is_listed(name: str, label: str) -> bool:
    """Whether a label, less its code, is in this list of any language, or joins such labels."""
    text = re.sub(r"^[(\[]?-?\d+[)\]]? ?[-.:=]? (?=\D)| \(-?\d+\)$", "", fold(label))
    if name == "declined" and _PLACEHOLDER.fullmatch(text):
        return True
    whole, starts = _listed(name)
    for wording in (text, _ASIDE.sub("", text)):
        line = _line(wording)
        if line in whole or f"{line} ".startswith(starts):
            return True
    parts = re.split(r" ?/ ?|, | or | - ", text)
    return len(parts) > 1 and all(_is_listed(name, part) for part in parts)


@functools.cache
def _listed(name: str) -> tuple[frozenset[str], tuple[str, ...]]:
    """The whole labels, and the beginnings, which the lists mark with a star."""
    listed = [own for language in LANGUAGES for own in entries(word_lists(language)[name])]
    starts = tuple(f"{_line(own)} " for own in listed if own.endswith("*"))
    return frozenset(map(_line, listed)), starts


def _line(text: str) -> str:
    return " ".join(own for own in tokens(text) if own[0].isalnum())
