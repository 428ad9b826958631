"""A link's clearest contrast as a sentence. It describes people, and names no cause."""

from __future__ import annotations

from typing import NamedTuple

from dygraph.results.links.contrast import (
    COMMON,
    Contrast,
    clearest_contrast,
    far_end,
    grouped_shares,
)
from dygraph.results.links.questions import Question
from dygraph.results.links.shares import Table


class Third(NamedTuple):
    """A variable that a link varies with."""

    question: Question
    tables: dict[int, Table]  # the link in each of its groups


class Split(NamedTuple):
    """A link as told in two groups of a third variable."""

    text: str
    question: Question
    groups: tuple[int, int]


def comparison(contrast: Contrast, given: Question, answer: Question, *, ends: bool = True) -> str:
    """Such as: 71% of those who say X say Y, against 22% of those who say Z.

    With `ends`, a U shape gets its other end too.
    """
    one, other = given.in_telling_order(contrast.more, contrast.less)
    first, second = _percents(contrast.shares[one], contrast.shares[other])
    counted = answer.predicate(answer.answers[contrast.answer])
    text = (
        f"{first} of those {given.those(one)} {counted}, "
        f"against {second} of those {given.those(other, again=True)}"
    )
    end = far_end(contrast, given) if ends else None
    if end is not None:
        text += f" and {percent(contrast.shares[end])} of those {given.those(end, again=True)}"
    return text


def same_comparison(contrast: Contrast, table: Table, given: Question, answer: Question) -> str:
    """A contrast that was just described, among other people."""
    groups = given.in_telling_order(contrast.more, contrast.less)
    holders = table.counts.sum(axis=1) @ given.in_groups
    if holders[groups].min() < COMMON.people:
        return "too few give those answers"
    first, second = _percents(*grouped_shares(table, given, answer)[groups, contrast.answer])
    return f"it is {first} against {second}"


def varying_comparison(given: Question, answer: Question, thirds: list[Third]) -> Split | None:
    """One contrast at the two levels of a third variable between which it differs most."""
    options = []
    for third in sorted(thirds, key=lambda third: third.question.short):
        contrasts = {
            level: contrast
            for level, table in sorted(third.tables.items(), reverse=True)
            if _is_common(table, third)
            and (contrast := clearest_contrast(table, given, answer, COMMON))
        }
        if len(contrasts) < 2:
            continue
        level = max(contrasts, key=lambda group: contrasts[group].difference)
        clearest = contrasts.pop(level)
        ends = [clearest.more, clearest.less]
        for other, contrast in contrasts.items():
            if contrast.usable[ends].all():
                table = third.tables[other]
                shares = grouped_shares(table, given, answer)[ends, clearest.answer]
                change = clearest.difference - (shares[0] - shares[1])
                options.append((change, third.question, level, clearest, other, table))
    if not options:
        return None
    _, question, level, clearest, other, table = max(options, key=lambda option: option[0])
    text = (
        f"{question.those(level)}, {comparison(clearest, given, answer, ends=False)}; among those "
        f"{question.those(other)}, {same_comparison(clearest, table, given, answer)}"
    )
    return Split(text, question, (level, other))


def _is_common(table: Table, third: Third) -> bool:
    total = sum(part.counts.sum() for part in third.tables.values())
    return bool(table.counts.sum() >= total * min(COMMON.share, 0.5 / len(third.tables)))


def percent(share: float) -> str:
    """A share that rounds to nothing, or to all, keeps a decimal where that tells it apart."""
    if 0.0005 <= share < 0.005 or 0.995 <= share < 0.9995:
        return f"{share:.1%}"
    return f"{share:.0%}"


def _percents(first: float, second: float) -> tuple[str, str]:
    if percent(first) == percent(second) and abs(first - second) >= 0.001:
        return f"{first:.1%}", f"{second:.1%}"
    return percent(first), percent(second)
