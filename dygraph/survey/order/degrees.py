"""Rank labels such as "not very likely" by their direction, degree and negation.

    label = [negation] [degree] direction, in any order, and other words

A direction is a word of an axis (disagree < agree), or any word that the labels share. The other
words must be the same in all labels, since an unknown word could mean anything.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dygraph.survey.order.lexicon import (
    Axis,
    Lexicon,
    Phrases,
    Ranking,
    Span,
    Words,
    agreed,
    hull,
    point,
    ranking,
)

# How much of its direction a label has. The bare word has 1, and its negation -1.
DEGREES = {
    "none": point(-3),
    "very_little": Span(-0.9, -0.8),
    "little": Span(-0.7, -0.1),
    "slightly": Span(0.2, 0.3),
    "somewhat": Span(0.5, 0.6),
    "moderately": Span(0.7, 0.75),
    "fairly": Span(0.65, 0.8),
    "mostly": Span(0.85, 0.9),
    "quite": Span(0.78, 1.4),  # more than the bare word to some, and less to others
    "considerably": Span(1.3, 1.6),
    "very": point(2),
    "very_much": point(2.5),
    "extremely": point(3),
    "completely": point(4),
}
_BARE = point(1)
_UNABLE = point(5)  # "unable to walk", past "extreme problems in walking"
_NEUTRAL = point(0.4)  # on a scale with no opposite word, where it follows "slightly"
_STEP = 20  # between the steps of an axis: more than any degree can bridge
_ROOT = 4  # letters that "apply" and "applied" must share
_MOST_LABELS = 15  # words do not grade more finely than this


@dataclass(frozen=True)
class _Label:
    place: Span | None  # None for a midpoint
    rest: frozenset[str] = frozenset()  # the words that the grammar does not know
    step: Span | None = None  # of its direction on the axis
    degree: Span = _BARE


def order_by_degree(texts: Sequence[str], lexicon: Lexicon) -> Ranking | None:
    if len(texts) > _MOST_LABELS:
        return None
    labels = [lexicon.words(text, keep="/") for text in texts]
    axes = [*_axes_among(labels, lexicon), *_prefixed_axes(labels, lexicon)]
    found = [_order_on_axis(labels, axis, lexicon) for axis in axes]
    if any(found):
        return agreed(found)
    return _order_of_one_word(labels, lexicon) or _order_of_a_degree(labels, lexicon)


def is_graded(text: str, lexicon: Lexicon) -> bool:
    """Whether a label has a degree, a direction or a midpoint."""
    words = lexicon.words(text)
    degrees = lexicon.degrees.take(words)[0]
    return (
        any(names != ("not",) for names in degrees)
        or _is_midpoint(words, lexicon)
        or any(axis.kind == "axes" and axis.steps.take(words)[0] for axis in lexicon.axes)
    )


def are_sides(low: str, high: str, lexicon: Lexicon) -> bool:
    """Whether custom alone makes one of two ends the high one: left and right, hard and easy."""
    sides = lexicon.kinds["sides"].longest.keys()
    first, last = (sides & set(lexicon.words(text)) for text in (low, high))
    return bool(first and last) and first != last


def _axes_among(labels: Sequence[Words], lexicon: Lexicon) -> Iterator[Axis]:
    sided = [words for words in labels if not _is_midpoint(words, lexicon)]
    for axis in lexicon.axes:
        if all(map(axis.steps.may_be_in, sided)):
            yield axis


def _prefixed_axes(labels: Sequence[Words], lexicon: Lexicon) -> Iterator[Axis]:
    """Any word and its opposite by a prefix: "unclear" and "clear"."""
    words = {word for label in labels for word in label}
    for word in words:
        for prefix in lexicon.prefixes:
            if len(word) > 2 and prefix + word in words:
                yield Axis(Phrases({(prefix + word,): point(-1), (word,): point(1)}), "opposites")


def _order_on_axis(labels: Sequence[Words], axis: Axis, lexicon: Lexicon) -> Ranking | None:
    read = [label for words in labels if (label := _read(words, axis, lexicon))]
    if len(read) < len(labels) or not _share_their_words(read):
        return None
    if _are_kinds(labels, read, lexicon):
        return None
    steps = {label.step for label in read if label.step is not None}
    has_midpoint = any(label.place is None for label in read)
    if axis.kind == "centred" and not any(
        point(0) in axis.steps.take(words)[0] for words in labels
    ):
        return None
    if len(steps) < 2:
        negated = any(label.degree.high < 0 for label in read)
        low_side = any(step.high < 0 for step in steps)
        if negated or not (axis.kind == "axes" or (low_side and has_midpoint)):
            return None
    return ranking([label.place or point(0) for label in read])


def _are_kinds(labels: Sequence[Words], read: Sequence[_Label], lexicon: Lexicon) -> bool:
    """Opposites without degrees may name two things: "left eye"; "hot drinks" and "neither"."""
    if any(label.degree != _BARE for label in read) or not any(label.rest for label in read):
        return False
    opts_out = any(len(words) == 1 and lexicon.has("neither", words) for words in labels)
    return opts_out or any(lexicon.has("sides", words) for words in labels)


def _share_their_words(read: Sequence[_Label]) -> bool:
    """Only a label with a step of its own, such as "none", may omit the noun."""
    sided = [label for label in read if label.step is not None and label.step != point(0)]
    rests = [label.rest for label in sided if label.rest]
    if not rests:
        return True
    middles = [label.rest for label in read if label.step == point(0) and label.rest]
    if any(middle.isdisjoint(rests[0]) for middle in middles):
        return False
    steps = [label.step for label in sided if label.rest]
    bare = [label for label in sided if not label.rest]
    return (
        (len(rests) > 1 or any(label.rest == rests[0] for label in read if label not in sided))
        and len(set(rests)) == 1
        and not any(label.step in steps or label.degree != _BARE for label in bare)
    )


def _order_of_one_word(labels: Sequence[Words], lexicon: Lexicon) -> Ranking | None:
    """Degrees of whatever word the labels share, or of none: "no pain" to "very severe pain"."""
    troubled = any(lexicon.has("troubles", words) for words in labels)
    read = []
    for words in labels:
        if troubled and lexicon.has("unable", words):
            read.append(_Label(_UNABLE, degree=_UNABLE))
        elif label := _read(words, None, lexicon):
            read.append(label)
    worded = [label for label in read if label.rest]
    shared = frozenset().union(*(label.rest for label in worded))
    if len(read) < len(labels) or any(
        label.rest != shared for label in worded if label.degree.high > -1
    ):
        return None
    if sum(label.rest == shared for label in worded) < min(2, len(worded)):
        return None
    # One label alone may have words only if it is the zero: "no pain", but not "fatal".
    if len(worded) == 1 and worded != [label for label in read if label.degree.high <= -1]:
        return None
    if not any(label.degree.low < 0 for label in read) and _may_be_low_side(labels, lexicon):
        return None
    places = [label.place for label in read]
    if set(places) == {DEGREES["none"], _BARE.mirrored(), _BARE}:
        return None  # states, and no degrees: "never married", "not married", "married"
    if _BARE in places and DEGREES["fairly"] in places and DEGREES["slightly"] in places:
        return None  # questionnaires put "fairly important" on either side of "important"
    return _order_around_midpoint(places)


def _order_of_a_degree(labels: Sequence[Words], lexicon: Lexicon) -> Ranking | None:
    """In "not at all serious" to "very serious", a degree is itself the shared word."""
    word, count = Counter(word for words in labels for word in words[-1:] or [""]).most_common(1)[0]
    names = lexicon.degrees.meanings.get((word,), ())
    if count < max(3, len(labels) - 1) or not {"very", "considerably"}.intersection(names):
        return None
    hidden = [tuple("?" if token == word else token for token in words) for words in labels]
    return _order_of_one_word(hidden, lexicon)


def _may_be_low_side(labels: Sequence[Words], lexicon: Lexicon) -> bool:
    """ "Unsafe" and "very unsafe" may be the low end of one scale, or the high end of another."""
    for words in labels:
        rest = lexicon.degrees.take(words)[1]
        steps = [step for axis in lexicon.axes for step in axis.steps.take(rest)[0]]
        if any(step.high < 0 for step in steps):
            return True
        content = [word for word in rest if word not in lexicon.fillers]
        if not steps and any(word.startswith(lexicon.prefixes) for word in content):
            return True
    return False


def _order_around_midpoint(places: Sequence[Span | None]) -> Ranking | None:
    """Beside "slightly" or "somewhat", questionnaires put "neutral" on either side."""
    known = [place for place in places if place is not None]
    below = [place for place in known if place.high < 0]
    if len(known) == len(places) or not any(
        0 < place.low < DEGREES["fairly"].low for place in known
    ):
        return ranking([place or _NEUTRAL for place in places])
    if DEGREES["somewhat"].mirrored() in below:  # "rather not" makes two sides
        return ranking([place or point(0) for place in places])
    has_low_side = len(below) > 1 or any(place.high > -1 for place in below)
    may_be_zero = has_low_side and DEGREES["slightly"] not in known
    for midpoint in (point(0), _NEUTRAL) if may_be_zero else (_NEUTRAL,):
        order = ranking([place or midpoint for place in places])
        if below and order and len(order) % 2 and places[order[len(order) // 2]] is None:
            return order
    return None


def _unslashed(words: Words) -> Words:
    return tuple(word for word in words if word != "/")


def _is_midpoint(label: Words, lexicon: Lexicon) -> bool:
    words = _unslashed(label)
    if lexicon.has("neither", words):
        return True
    return lexicon.has("midpoints", words) and not lexicon.without("midpoints", words)


def _read(words: Words, axis: Axis | None, lexicon: Lexicon) -> _Label | None:
    """A label, or the two that it joins: "rarely or never"."""
    if _is_midpoint(words, lexicon):
        return _Label(None)
    cuts = [
        position for position, word in enumerate(words) if word == "/" or lexicon.has("or", (word,))
    ]
    whole = _read_one(words, axis, lexicon)
    if len(cuts) != 1:
        return whole
    first = _read_one(words[: cuts[0]], axis, lexicon)
    second = _read_one(words[cuts[0] + 1 :], axis, lexicon)
    if not (first and first.place and second and second.place) or (whole and axis is None):
        return whole
    place = hull([first.place, second.place])
    return _Label(place, first.rest | second.rest, first.step, hull([first.degree, second.degree]))


def _read_one(label: Words, axis: Axis | None, lexicon: Lexicon) -> _Label | None:
    words = _unslashed(label)
    steps, others = axis.steps.take(words) if axis else ([], words)
    names, unknown = lexicon.degrees.take(others)
    rest = frozenset(word[:_ROOT] for word in lexicon.without("yes", unknown))
    degree = _degree(names)
    if degree is None:
        return None
    if axis is None:
        says_something = names or rest or lexicon.has("yes", words)
        return _Label(degree, rest, None, degree) if says_something else None
    if len(steps) == 2 and steps[0] != steps[1]:
        opposed = steps[0] == steps[1].mirrored() and len(label) > 2  # or it is a name
        neighbours = steps[0].low * steps[1].low >= 0 and not names
        return _between(steps[0], steps[1], rest) if opposed or neighbours else None
    if len(set(steps)) != 1:
        return None
    place = _place(steps[0], degree, axis)
    return _Label(place, rest, steps[0], degree) if place else None


def _between(first: Span, second: Span, rest: frozenset[str]) -> _Label:
    """Two words of an axis meet halfway: "medium-low", "partly good and partly bad"."""
    twice = first.plus(second)
    step = Span(twice.low / 2, twice.high / 2)
    return _Label(Span(step.low * _STEP, step.high * _STEP), rest, step)


def _degree(found: Sequence[tuple[str, ...]]) -> Span | None:
    """One degree from a label's negations and degrees, in the order in which they stand."""
    negations = [position for position, names in enumerate(found) if "not" in names]
    degrees = [hull(map(DEGREES.__getitem__, names)) for names in found if "not" not in names]
    if not degrees:
        return _BARE.mirrored() if negations else _BARE
    degree = _combined(degrees)
    if degree is None:
        return None
    if not negations or degree.high < 0:  # "not ... at all"
        return degree
    if degree.low < 0:
        return None
    if negations[0] > 0:  # "probably not"
        return degree.mirrored()
    strong = degree.high > 1 and degree.low <= 2.5
    return DEGREES["little"] if strong else None  # "not very"


def _combined(degrees: Sequence[Span]) -> Span | None:
    """One degree may grade a strong one: "a fairly big problem", "not so much", "very high"."""
    first, *others = degrees
    very = DEGREES["very"]
    if others != [very]:
        return first if all(degree == first for degree in others) else None
    if first == very:
        return DEGREES["very_much"]
    if first.high < 0 or first.low > very.high:
        return first
    return DEGREES["considerably"] if first.low > DEGREES["slightly"].high else None


def _place(step: Span, degree: Span, axis: Axis) -> Span | None:
    """A degree moves a word away from the middle, and a negation to the other side."""
    centre = Span(step.low * _STEP, step.high * _STEP)
    if step.overlaps(point(0)):
        return centre if degree in (_BARE, DEGREES["mostly"]) else None
    if step.high < -2 and degree not in (_BARE, DEGREES["mostly"]) and degree.low < 3:
        return None  # where "no" stands for never, "no muy" does not
    if degree.low > 0:
        return centre.plus(degree if step.low > 0 else degree.mirrored())
    top = max(span.high for span in axis.steps.meanings.values())
    if step.low < 0 or step.high > 2 or step.high == top > 1:  # "not bad", "not always"
        return None
    return centre.mirrored().plus(degree)
