"""Give each variable one short name that identifies it, and find variables by those names."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from dygraph.core.origin import Origin
from dygraph.core.phrases import GAP, Phrases, words_of
from dygraph.core.text import one_line, width
from dygraph.core.types import Name

SHORT = 48  # the width of a short name, in a terminal's columns
_LONGEST_CODE = 20  # a longer name leaves no room for its label
_LEAST_WORDS = 3  # of a grid's usual item, for the items to stand without their question

_ENCLOSED = re.compile(r"(.+?)\s*(?:\[(.+)\]|\(choice=(.+)\))")
_SEPARATOR = re.compile(r" [-\u2013\u2014] |\s*/\s*|:\s+|(?<=[?.…])\s+|_{2,}")
_INSTRUCTION = re.compile(
    r"\s*\(?(?:please )?(?:select|check|tick|choose|mark) (?:all|any) (?:that|which) apply\.?\)?"
    r"|\s*\((?:multiple (?:answers|responses)|mehrfach|plusieurs réponses|meerdere antw)[^()]*\)"
    r"| - Selected Choice",
    re.IGNORECASE,
)


class _Part(NamedTuple):
    """An item of a grid, or an option of a tick-box question."""

    stem: str
    item: str


def short_names(
    names: Iterable[Name],
    labels: Mapping[Name, str] | None = None,
    chosen: Mapping[Name, str] | None = None,
) -> dict[Name, str]:
    """A short name for each of `names`. No two are alike, and none is another's full name.

    A name that fits stays as it is. A code is followed by the gist of its label, the question's
    wording. Those `chosen` by the user win. The order of the names plays no part.
    """
    full = {name: one_line(name) for name in names}
    prefixes = []
    wordings = []
    for name, text in full.items():
        prefix, wording = _prefix_and_wording(text, one_line((labels or {}).get(name, text)))
        prefixes.append(prefix)
        is_too_wide = width(prefix + wording) > SHORT
        wordings.append(wording if not is_too_wide else _INSTRUCTION.sub("", wording) or wording)
    gists = _gists(wordings, [SHORT - width(prefix) for prefix in prefixes])
    found = {name: prefix + gist for name, prefix, gist in zip(full, prefixes, gists, strict=True)}
    given = {name: one_line(text) for name, text in (chosen or {}).items() if name in found}
    return _made_distinct(
        found | {name: text for name, text in given.items() if text}, given, SHORT
    )


def column_shorts(origin: Origin, variables: Iterable[Name] = ()) -> dict[Name, str]:
    """The short names of all columns, so that to leave one out does not rename the others."""
    return short_names([*origin.roles, *variables], origin.questions, origin.shorts)


def abbreviated(texts: Iterable[object], most: int) -> list[str]:
    """Any labels, such as levels or terms, distinct and at most `most` wide."""
    lines = [one_line(text) for text in texts]
    gists = _gists(lines, [most] * len(lines))
    by_place = {(index,): gist for index, gist in enumerate(gists)}
    return list(_made_distinct(by_place, {}, most).values())


def full_names(wanted: Iterable[Any], shorts: Mapping[Name, str]) -> list[Any]:
    """`wanted`, with each short name replaced by its variable's name.

    Anything else passes unchanged, for `locate` to find or refuse. Three dots serve as an ellipsis.
    """
    spelled_out = {str(name) for name in shorts}
    by_short = {short.replace(GAP, "..."): name for name, short in shorts.items()}
    by_short |= {short: name for name, short in shorts.items()}
    return [
        by_short.get(name, name) if isinstance(name, str) and name not in spelled_out else name
        for name in wanted
    ]


def _prefix_and_wording(name: str, label: str) -> tuple[str, str]:
    if not label or label.casefold() in name.casefold():
        return "", name
    code = name
    option = _ENCLOSED.fullmatch(name)
    if option and label.endswith(name[option.end(1) :]):  # "Q2 [Bus]", "Which ones? [Bus]"
        code = option[1]
    if width(code) > _LONGEST_CODE:
        return "", name
    if code.isalpha() and re.match(rf"{code} \w", label, re.IGNORECASE):  # "age of respondent"
        return "", label
    return f"{code}: ", re.sub(rf"^{re.escape(code)}[.:)]?\s+(?:- )?", "", label)


def _splits(text: str) -> Iterator[_Part]:
    """The ways to read a text as a stem and an item, the longest stem first."""
    if enclosed := _ENCLOSED.fullmatch(text):
        yield _Part(enclosed[1], enclosed[2] or enclosed[3])
    for mark in reversed(list(_SEPARATOR.finditer(text))):
        part = _Part(text[: mark.start()], text[mark.end() :])
        if part.stem and part.item and part.stem.count("(") == part.stem.count(")"):
            yield part


def _grids(texts: Sequence[str]) -> dict[str, dict[int, str]]:
    """For each stem that several texts share, their items by position."""
    splits = {text: list(_splits(text)) for text in texts}
    uses = Counter(stem for parts in splits.values() for stem in {split.stem for split in parts})
    uses.update(splits.keys())
    grids: dict[str, dict[int, str]] = defaultdict(dict)
    for index, text in enumerate(texts):
        if part := next((split for split in splits[text] if uses[split.stem] > 1), None):
            grids[part.stem][index] = part.item
    return grids


def _gists(texts: Sequence[str], rooms: Sequence[int]) -> list[str]:
    """Each text within its room. The items of a grid are all treated alike."""
    too_wide = {index for index, text in enumerate(texts) if width(text) > rooms[index]}
    if not too_wide:
        return list(texts)
    grids = {stem: items for stem, items in _grids(texts).items() if too_wide & items.keys()}
    items = {index: item for grid in grids.values() for index, item in grid.items()}
    cores = [items.get(index, text) for index, text in enumerate(texts)]
    phrases = Phrases({*cores, *grids})
    uses = Counter(cores)

    gists = [phrases.cut(text, room) for text, room in zip(cores, rooms, strict=True)]
    for stem, grid in grids.items():
        are_sentences = median(len(words_of(item)) for item in grid.values()) >= _LEAST_WORDS
        if are_sentences and all(uses[item] == 1 for item in grid.values()):
            continue
        room = min(rooms[index] for index in grid) - len(" []")
        item_room = min(max(map(width, grid.values())), room * 3 // 5)
        question = phrases.cut(stem, room - item_room)
        for index, item in grid.items():
            gists[index] = f"{question} [{phrases.cut(item, room - width(question))}]"
    return gists


def _made_distinct(
    shorts: Mapping[Any, str], chosen: Mapping[Name, str], most: int
) -> dict[Name, str]:
    """Number those that are alike. A variable's own name comes first, then the user's choice."""
    taken = {str(name) for name in shorts}
    distinct = dict(shorts)
    for name in sorted(shorts, key=lambda variable: (variable not in chosen, str(variable))):
        if shorts[name] == str(name):
            continue
        number = 1
        while distinct[name] in taken:
            number += 1
            mark = f" ({number})"
            distinct[name] = _start(shorts[name], most - len(mark)) + mark
        taken.add(distinct[name])
    return distinct


def _start(text: str, most: int) -> str:
    if width(text) <= most:
        return text
    kept = text[:most]
    while kept and width(kept) >= most:
        kept = kept[:-1]
    return kept.rstrip(f" {GAP}") + GAP
