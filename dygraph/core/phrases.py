"""Cut a phrase to the words that tell it from the other phrases of a questionnaire.

A cut keeps one or two runs of whole words, and marks each gap with an ellipsis. It takes the runs
of the greatest weight that fit. A word weighs more if it is long or few phrases have it, and almost
nothing if it is a filler. While the words that are kept would fit another phrase as well,
those that the other lacks gain weight, and the cut is made again.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from dygraph.core.text import width
from dygraph.core.types import Floats

GAP = "…"

_FILLERS_BY_LANGUAGE = {
    "en": "a an the of to in on at by for from with about as and or if that this these those it "
    "its is are was were be been do does did have has had you your i my me we us our they their "
    "there would will which what any each up please tell indicate select following extent "
    "generally general thinking opinion statement statements apply trying ever really "
    "possibility entirely overall",
    "de": "der die das den dem des ein eine einen einem einer und oder zu zum zur in im an am auf "
    "bei mit von für über es ist sind sie ihr ihre ihrer ihrem ihren ich sich dass wenn haben hat "
    "welche bitte geben folgenden inwieweit",
    "es": "el la los las un una de del al en con por para y o que qué es son está se su sus "
    "usted le lo ha cuál favor indique siguientes medida",
    "fr": "le les une des du au aux à et ou dans sur pour avec est sont vous votre vos je ce "
    "quelle quel veuillez suivantes mesure",
    "pt": "os um uma da dos das em na com é seu sua você qual seguintes",
    "it": "il gli di della che per è sono lei suo quale seguenti",
    "nl": "het een van op te voor met u uw je ik dat zijn welke volgende",
}
_FILLERS = frozenset(" ".join(_FILLERS_BY_LANGUAGE.values()).split())
_OPENER = re.compile(  # of a question
    r"how|what|which|who|when|where|why|is|are|do|does|did|have|has|would|will|should|can|could"
    r"|wie|was|welche|würden|haben|sind|qué|cuál|cómo|cuánto|quel|quelle|comment|combien|hoe"
)
# To drop one of these would turn a question into its opposite.
_NEGATION = re.compile(
    r"no|not|never|nor|without|cannot|\w+n['\u2019]t|nicht|nie|kein\w{0,2}|ohne|nunca|sin|pas"
    r"|jamais|sans|não|sem|non|mai|senza|niet|nooit|geen|zonder"
)
# Words end at spaces and marks, at a capital in camelCase, after kana, and between Chinese signs.
_BOUNDARY = re.compile(
    r"(?<=[\s_/])(?=[^\s_/])|(?<=[^\W\d]\.)(?=\w\w)|(?<=[a-z]{2})(?=[A-Z][a-z])"
    r"|(?<=[\u3001-\u309f\uff0c])(?=[\u30a0-\u9fff])|(?<=[\u4e00-\u9fff]{2})(?=[\u4e00-\u9fff])"
)
_MOST_WORDS = 120  # the middle of a longer phrase is not searched
_ROUNDS = 4

# Weights, on a scale where a word of six letters that one phrase alone has weighs 1.5.
_OF_FILLER = 0.02
_OF_NEGATION = 4.0
_OF_TELLING = 3.0  # gained in a round by a word that all rivals lack
_OF_PREAMBLE = 0.3  # a factor
_OF_START = 0.7  # for keeping the first word
_OF_END = 0.8  # and the last, where a question often has its object
_OF_GAP = -0.7  # for a second run
_OF_LOOSE_END = -0.2  # for a filler beside a gap


def words_of(phrase: str, longest: int = 24) -> list[str]:
    """Each with the marks and spaces that follow it, so that they join to the phrase."""
    words = []
    for word in _BOUNDARY.split(phrase):
        step = longest if word.isascii() or width(word) == len(word) else longest // 2
        words += [word[start : start + step] for start in range(0, len(word), step)]
    return words


def _key(word: str) -> str:
    return re.sub(r"^[\W_]+|[\W_]+$", "", word).casefold()


def _preamble(words: list[str]) -> int:
    """How many words only lead up to a question, as "Given the choice," does."""
    for index, word in enumerate(words[: len(words) * 2 // 3]):
        if word.rstrip().endswith((",", "\uff0c")) and _OPENER.fullmatch(_key(words[index + 1])):
            return index + 1
    return 0


class Phrases:
    """The phrases among which a cut must identify its own."""

    def __init__(self, phrases: Iterable[str]) -> None:
        self._having: dict[str, set[str]] = defaultdict(set)
        for phrase in phrases:
            for word in words_of(phrase):
                self._having[_key(word)].add(phrase)

    def cut(self, phrase: str, most: int) -> str:
        """`phrase`, at most `most` wide."""
        if width(phrase) <= most:
            return phrase
        words = words_of(phrase, max(min(24, most - 2), 2))
        if len(words) > _MOST_WORDS:
            half = _MOST_WORDS // 2
            words = [*words[:half], " " * most, *words[-half:]]  # no run can span the blank
        keys = [_key(word) for word in words]
        weights = np.array([self._weight(key) for key in keys])
        weights[: _preamble(words)] *= _OF_PREAMBLE
        for _ in range(_ROUNDS):
            runs = _best_runs(words, weights, most)
            rivals = self._rivals(phrase, [keys[index] for run in runs for index in run])
            lacking = np.array([len(rivals - self._having.get(key, rivals)) for key in keys])
            if not lacking.any():
                break
            weights = weights + _OF_TELLING * lacking / len(rivals) * np.minimum(weights + 0.2, 1)
        return _joined(words, runs)

    def _weight(self, key: str) -> float:
        if _NEGATION.fullmatch(key):
            return _OF_NEGATION
        if not key or key in _FILLERS:
            return _OF_FILLER
        rarity = 1 / max(len(self._having.get(key, ())), 1)
        letters = 6 if key.isdigit() else min(width(key), 10)
        return (0.7 + 0.8 * rarity) * math.sqrt(letters / 6)

    def _rivals(self, phrase: str, kept: list[str]) -> set[str]:
        """The other phrases that have all the words that were kept."""
        having = sorted((self._having[key] for key in kept if key in self._having), key=len)
        return set.intersection(*having) - {phrase} if having else set()


def _best_runs(words: list[str], weights: Floats, most: int) -> list[range]:
    """The one or two runs of words with the greatest weight that fit, gaps included."""
    count = len(words)
    offsets = np.cumsum([0, *map(width, words)])
    trailing = np.array(
        [len(word) - len(word.rstrip(" ")) if word.strip() else 0 for word in words]
    )
    totals = np.concatenate([[0], np.cumsum(weights)])

    starts, stops = np.triu_indices(count + 1, 1)
    widths = offsets[stops] - offsets[starts] - trailing[stops - 1] + (stops < count)
    fits = widths + (starts > 0) <= most
    if not fits.any():
        return []
    starts = starts[fits]
    stops = stops[fits]
    widths = widths[fits]  # with the gap that follows

    is_filler = weights <= _OF_FILLER
    loose_ends = (is_filler[starts] & (starts > 0)).astype(int)
    loose_ends += is_filler[stops - 1] & (stops < count)
    values = (
        totals[stops] - totals[starts] + _OF_LOOSE_END * loose_ends + _OF_END * (stops == count)
    )
    says_something = totals[stops] - totals[starts] > _OF_FILLER * (stops - starts + 1)
    as_first = values + _OF_START * ((starts == 0) & says_something)
    both_widths = (widths + (starts > 0))[:, None] + widths  # (first run, second run)
    allowed = (stops[:, None] < starts) & (both_widths <= most)
    as_pairs = np.where(allowed, as_first[:, None] + values + _OF_GAP, -np.inf)
    if as_pairs.max() > as_first.max():
        chosen = list(np.unravel_index(as_pairs.argmax(), as_pairs.shape))
    else:
        chosen = [as_first.argmax()]
    return [range(starts[run], stops[run]) for run in chosen]


def _joined(words: list[str], runs: list[range]) -> str:
    if not runs:
        return GAP
    parts = ["".join(words[run.start : run.stop]).rstrip(" ,;:_/") for run in runs]
    before = GAP if runs[0].start > 0 else ""
    after = GAP if runs[-1].stop < len(words) else ""
    return before + GAP.join(parts) + after
