"""Recognize answers that stand on no scale: "don't know", "refused" and "other"."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

from dygraph.core.spelling import fold
from dygraph.survey.order.lexicon import ASIDE, LANGUAGES, entries, tokens, word_lists

_PLACEHOLDER = re.compile(r"\(*missing\)*|#?n/?a|nan|null|<na>|[-.?*]+")


def is_off_scale(label: object) -> bool:
    """Whether a label declines to answer, as "Don't know" does, or is "Other"."""
    return isinstance(label, str) and (_is_listed("declined", label) or is_other(label))


def is_other(label: object) -> bool:
    return isinstance(label, str) and _is_listed("other", label)


def may_be_on_scale(label: object, others: Sequence[object]) -> bool:
    """Whether an answer that is usually off the scale is in its words: "unsure" by "very sure"."""
    text = " ".join(tokens(str(label)))
    roots = {word[:4] for other in others for word in tokens(str(other)) if len(word) > 3}
    shared = any(root in text for root in roots)
    return _is_listed("doubtful", str(label)) and (shared or text == "declined")


@functools.lru_cache(maxsize=8192)
def _is_listed(name: str, label: str) -> bool:
    """Whether a label, less its code, is in this list of any language, or joins such labels."""
    text = re.sub(r"^[(\[]?-?\d+[)\]]? ?[-.:=]? (?=\D)| \(-?\d+\)$", "", fold(label))
    if name == "declined" and _PLACEHOLDER.fullmatch(text):
        return True
    whole, starts = _listed(name)
    for wording in (text, ASIDE.sub("", text)):
        line = _line(wording)
        if line in whole or f"{line} ".startswith(starts):
            return True
    parts = re.split(r" ?/ ?|, | or | - ", text)
    return len(parts) > 1 and all(_is_listed(name, part) for part in parts)


@functools.cache
def _listed(name: str) -> tuple[frozenset[str], tuple[str, ...]]:
    """The whole labels, and the beginnings, which the lists mark with a star."""
    listed = [entry for language in LANGUAGES for entry in entries(word_lists(language)[name])]
    starts = tuple(f"{_line(entry)} " for entry in listed if entry.endswith("*"))
    return frozenset(map(_line, listed)), starts


def _line(text: str) -> str:
    return " ".join(token for token in tokens(text) if token[0].isalnum())
