"""Read the amounts in labels such as "18-29", "over 2 hours" and "$1 million or more"."""

from __future__ import annotations

import re
from typing import Any

_NUMBER = re.compile(r"(?:(?<![\w.\s])-|^-)?\d+(?:,\d{3})*(?:\.\d+)?(?:k\b)?")
# Times in minutes, and other units, which are known only so that they are not compared.
_MINUTES = {"sec": 1 / 60, "min": 1, "h": 60, "day": 1440, "w": 10_080, "mo": 43_830, "y": 525_960}
_UNIT = re.compile(
    r"(?P<per>(?:\b(?:an?|per|each|every) |/))?(?<![a-z])"
    r"(?:(?P<time>sec(?:ond)?|min(?:ute)?|hour|hr|h|day|week|wk|month|mo|year|yr)"
    r"|(?P<other>[kcm]?m|[km]?g|m?l|[kmgt]b|lb|oz|ft|feet|inche?|mile|(?:kilo|centi)?met(?:er|re)"
    r"|(?:kilo)?gram|bn))s?\b"
)
_LARGE = re.compile(r"\b(thousand|million|billion)\b")
_BELOW = re.compile(r"<|\b(less|fewer|under|below|up to|younger)\b")
_ABOVE = re.compile(r">|\+|\b(more|over|above|older)\b")


def amounts_in(texts: list[str]) -> list[Any]:
    """By the first number, as in "18-29" or "level 2"; "under 18" precedes "18-29"."""
    texts = [
        re.sub(r"(?<=\d) ?(m|bn)\b", _spelled, own) if re.search("[$£€]", own) else own
        for own in texts
    ]
    units = {text: _unit(text) for text in texts if _NUMBER.search(text)}
    if len(set(units.values()) - {None}) < 2 or all(
        re.match(r"\(?\d+[.):=] ", own) for own in texts
    ):
        units = dict.fromkeys(units, 1.0)

    def place(text: str) -> tuple[float, int] | None:
        if (found := _NUMBER.search(text)) is None:
            return (-float("inf"), 0) if text in ("none", "never", "no", "zero") else None
        number, unit = _value(found), units[text]
        if number and not isinstance(unit, float):
            return None
        following = _NUMBER.search(text, found.end())
        large = _LARGE.search(text, found.end())
        # In "1-2 million" the word counts for both numbers, but not in "500,000 to 1 million".
        if large and (
            not following or large.start() < following.start() or number < _value(following)
        ):
            number *= 1000 ** (1 + "tmb".index(large[0][0]))
        side = 0 if following else bool(_ABOVE.search(text)) - bool(_BELOW.search(text))
        return round(number * (unit if isinstance(unit, float) else 1), 9), side

    return [place(text) for text in texts]


def _spelled(short: re.Match[str]) -> str:
    return " million" if short[1] == "m" else " billion"


def _value(number: re.Match[str]) -> float:
    return float(number[0].replace(",", "").replace("k", "e3"))


def _unit(text: str) -> float | str | None:
    """The first number's worth in minutes, as in "2 hours" or "3 times a week"; or another unit."""
    first = _NUMBER.search(text)
    assert first is not None
    worth = None
    for found in _UNIT.finditer(text, first.end()):
        if found["other"] or "every" in text[: first.start()]:
            return found["other"] or found["time"]
        minutes = next(own for start, own in _MINUTES.items() if found["time"].startswith(start))
        if found["per"]:
            return (worth or 1.0) / minutes
        worth = worth or float(minutes)
    return worth
