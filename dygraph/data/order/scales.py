"""Read the order of levels from their labels: numbers, and common English answer scales."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from dygraph.data.frame.spelling import fold
from dygraph.data.order.amounts import amounts_in

_OFF_SCALE = re.compile(
    r"\(*missing\)*|(i )?(don'?t|do not) (know|remember|recall).*|dk|dk/.*|refused?\b.*|n/?a|#n/a"
    r"|nan|null|<na>|[-.?*]+|not (applicable|sure|stated|asked|answered|ascertained).*|unsure"
    r"|(i )?(would )?(prefer|rather) not.*|no (answer|opinion|response)|declined?\b.*|unknown"
    r"|(doesn'?t|does not) apply|(can'?t|cannot) (say|choose|remember)|skipped.*|inapplicable|iap"
    r"|other( \(.*)?"
)

# Each scale runs from low to high; the labels of one step are synonyms.
_SCALES = [
    "never|almost never,hardly ever,very rarely|rarely,seldom|occasionally,once in a while"
    "|sometimes,some of the time|about half the time|fairly often|often,frequently"
    "|very often,very frequently|usually,most of the time|almost always,nearly always"
    "|always,all the time,all of the time",
    "none of the time|a little of the time|some of the time|a good bit of the time"
    "|most of the time|all of the time",
    "not at all|several days|more than half the days|nearly every day",
    "never|less often,rarely|less than once a year|yearly,once a year,annually"
    "|a few times a year,several times a year|less than once a month,less than monthly"
    "|monthly,once a month|a few times a month,several times a month|less than once a week"
    "|weekly,once a week|a few times a week,several times a week"
    "|most days,almost every day,almost daily,daily or almost daily|daily,every day,once a day"
    "|several times a day",
    "none,not at all,nothing,none at all,nothing at all|very little|not much,not very much,not very"
    "|a little,a little bit,slightly,a bit,only a little|some,somewhat,to some extent"
    "|moderately,a moderate amount,a fair amount,fairly|quite a bit,quite a lot,quite|mostly,much"
    "|a lot,very,very much,very much so|a great deal,extremely|completely,totally",
    "terrible,awful|very poor,very bad|poor,bad|below average"
    "|fair,average,ok,okay,neutral,neither good nor bad,acceptable|above average|good|very good"
    "|excellent|outstanding",
    "none,absent,no,normal|minimal,very low,very mild|low,mild,slight,small"
    "|medium,moderate,middle,average|moderately severe|high,severe,large|very high,very severe"
    "|extreme",
    "definitely not,definitely no|no,false|probably not,probably no"
    "|maybe,might or might not,possibly,perhaps,undecided|probably,probably yes|yes,true"
    "|definitely,definitely yes",
    "unchecked,not selected,not ticked,off|checked,selected,ticked,on",
    "none,no formal education|less than high school,primary,primary school|some high school"
    "|high school,high school or less,high school graduate,high school diploma,secondary"
    "|some college|associate degree,associate's degree"
    "|college,college graduate,bachelor,bachelor's,bachelor's degree,university,tertiary"
    "|master,master's,master's degree,graduate,graduate degree,postgraduate"
    "|doctorate,phd,doctoral degree",
]
_STEPS = [
    {label: at for at, step in enumerate(scale.split("|")) for label in step.split(",")}
    for scale in _SCALES
]
_DEGREES = {
    "not at all": 0.0,
    **dict.fromkeys(("not", "not very", "not too", "not so", "not that"), 0.25),
    **dict.fromkeys(("slightly", "a little", "a bit", "mildly", "tend to"), 0.5),
    "somewhat": 0.7,
    **dict.fromkeys(("moderately", "fairly", "rather"), 0.8),
    **dict.fromkeys(("quite", "pretty", "mostly"), 0.9),
    "": 1.0,
    **dict.fromkeys(("very", "strongly", "much", "a lot", "highly", "definitely"), 2.0),
    **dict.fromkeys(("extremely", "completely", "totally", "very strongly", "entirely"), 3.0),
}
_OPPOSITES = {
    "oppose": ("support", "favor", "favour"),
    "worse": ("better",),
    "less": ("more",),
    "false": ("true",),
    "negative": ("positive",),
    "difficult": ("easy",),
    "bad": ("good",),
    "liberal": ("conservative",),
    "lower": ("higher",),
    "too little": ("too much",),
}
_MIDDLE = re.compile(
    r"neither\b.*|neutral|undecided|(about )?the same|no change|moderate|about right"
)


def is_off_scale(label: Any) -> bool:
    """Whether a label declines to answer, as "Don't know" does."""
    return isinstance(label, str) and bool(
        _OFF_SCALE.fullmatch(re.sub(r" \(-?\d+\)$", "", fold(label)))
    )


def stray_codes(codes: Sequence[float]) -> list[float]:
    """Codes such as -1 or 99 that stand apart from a run of whole numbers."""
    if any(code % 1 for code in codes):
        return []
    usual = re.compile(r"-\d+|9*[6-9]|(7|8)\1+|9+[05]")
    ordered = sorted(codes)
    runs = [[ordered[0]]] if ordered else []
    for low, high in pairwise(ordered):
        # Negative codes belong to a scale that reaches about as far below zero as above.
        lopsided = low < 0 <= high and ordered[-1] > -runs[-1][0] * (2 if high == 0 else 1)
        if lopsided or high - low > max(2, len(ordered) / 5):
            runs.append([])
        runs[-1].append(high)
    scale = max(runs, key=lambda run: (len(run), run[0] >= 0, -run[0]), default=[])
    strays = [code for code in ordered if code not in scale]
    if len(scale) < 2 or len(scale) < 0.8 * (scale[-1] - scale[0] + 1):
        return []
    if len(strays) > 4 or not all(usual.fullmatch(f"{c:.0f}") for c in strays):
        return []
    return strays


def order_of_labels(labels: Sequence[Any]) -> list[int] | None:
    """Positions of the labels from low to high, or None if they are on no known scale."""
    texts = [fold(str(label)).rstrip(".!") for label in labels]
    readings = [amounts_in(texts), _by_degree(texts)]
    for words in (texts, [re.sub(r"^(yes|no), ", "", text) for text in texts]):
        readings += [[steps.get(text) for text in words] for steps in _STEPS]
    for values in readings:
        if None not in values and len(set(values)) == len(values):
            return sorted(range(len(values)), key=values.__getitem__)
    return None


def _by_degree(texts: list[str]) -> list[Any]:
    """Degrees of one word and its opposite: "very unlikely" to "extremely likely"."""
    parts = {text: _degree(text) for text in texts if not _MIDDLE.fullmatch(text)}
    words = sorted({word for _, word in parts.values()}, key=len)
    signs = dict.fromkeys(words[:1], 1)
    if len(words) == 2:
        for low, high in (words, words[::-1]):
            if high in _OPPOSITES.get(low, ()) or re.fullmatch(
                rf"(dis|un|in|im|ir){re.escape(high)}", low
            ):
                signs = {low: -1, high: 1}
    if len(signs) < len(words):
        return [None]
    middle = 0.0 if len(words) == 2 else 0.4
    return [parts[text][0] * signs[parts[text][1]] if text in parts else middle for text in texts]


def _degree(text: str) -> tuple[float, str]:
    for degree in sorted(_DEGREES, key=len, reverse=True):
        if text.startswith(f"{degree} "):
            return _DEGREES[degree], text[len(degree) + 1 :].removesuffix(" at all")
        if text.endswith(f" {degree}"):
            return _DEGREES[degree], text[: -len(degree) - 1].removeprefix("not ")
    return 1.0, text
