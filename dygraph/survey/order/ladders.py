"""Rank labels that name fixed steps, such as those of education or of social class.

label = [progress] step [or step], as in "some college or associate degree"
"""

from __future__ import annotations

from collections.abc import Sequence

from dygraph.survey.order.lexicon import Lexicon, Phrases, Words
from dygraph.survey.order.spans import Ranking, Span, agreed, hull, point, ranking

_STEP = 10  # between steps: more than any progress can bridge


def order_by_ladder(texts: Sequence[str], lexicon: Lexicon) -> Ranking | None:
    labels = [lexicon.words(text) for text in texts]
    return agreed(_order_on(ladder, labels, lexicon) for ladder in lexicon.ladders)


def is_step(text: str, lexicon: Lexicon) -> bool:
    words = lexicon.words(text)
    return any(_place(ladder, words, lexicon) for ladder in lexicon.ladders)


def _order_on(ladder: Phrases[Span], labels: Sequence[Words], lexicon: Lexicon) -> Ranking | None:
    places = []
    for words in labels:
        place = _place(ladder, words, lexicon)
        if place is None:
            return None
        places.append(place)
    all_vague = all(span.high - span.low >= _STEP for span in places)  # "technical", "professional"
    return None if all_vague else ranking(places)


def _place(ladder: Phrases[Span], words: Words, lexicon: Lexicon) -> Span | None:
    steps, others = ladder.take(words)
    if not steps:
        return None
    progress, unknown = lexicon.progress.take(others)
    if lexicon.without("step_nouns", unknown):
        return None
    step = hull(steps)
    return Span(step.low * _STEP, step.high * _STEP).plus(hull(progress or [point(0)]))
