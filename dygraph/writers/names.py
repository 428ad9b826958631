"""Short, distinct forms of variables' names and questions."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from dygraph.learn.record import Record
from dygraph.writers.text import printable, width

_ITEM = re.compile(r"(.+?)\s*(?:\[(.+)\]|\(choice=(.+)\))|(.+) - (.+)")
_LEAST_STEM = 20  # characters; a shorter common start is part of the name


def short_names(names: Sequence[Any], most: int, labels: Sequence[Any] | None = None) -> list[str]:
    """Each at most `most` wide. A name is followed by the start of its label, if there is room."""
    texts = [printable(" ".join(str(name).split())) for name in names]
    wording = texts if labels is None else [printable(" ".join(str(own).split())) for own in labels]
    items, parts = _without_stems(texts, most), _without_stems(wording, 0)
    full = [
        item if label == text or part in text or width(text) >= most - 10 else f"{text}: {part}"
        for text, label, item, part in zip(texts, wording, items, parts, strict=True)
    ]
    short = [_cut(text, most) for text in full]
    uses = Counter(short)
    short = [
        _cut_middle(whole, most) if uses[own] > 1 else own
        for own, whole in zip(short, full, strict=True)
    ]
    uses = Counter(short)
    marks = [f" ({at + 1})" * (uses[own] > 1) for at, own in enumerate(short)]
    return [_cut(own, most - len(mark)) + mark for own, mark in zip(short, marks, strict=True)]


def _without_stems(texts: list[str], most: int) -> list[str]:
    """Drop what a grid's items share, where one of them is wider than `most`."""
    grids: dict[Any, dict[int, str]] = defaultdict(dict)
    items = list(texts)
    for at, text in enumerate(texts):
        if parts := _ITEM.fullmatch(text):
            stem, item = filter(None, parts.groups())
            grids[stem][at] = item
        else:
            grids[text[:_LEAST_STEM], len(text) > _LEAST_STEM][at] = text
    for key, grid in grids.items():
        if len(grid) > 1 and max(width(texts[at]) for at in grid) > most:
            shared = (
                ""
                if isinstance(key, str)
                else re.sub(r"[^\s_.]*$", "", _common_start(list(grid.values())))
            )
            for at, item in grid.items():
                items[at] = item[len(shared) * (len(shared) >= _LEAST_STEM) :] or item
    # Two grids may have the same items; then the start of the question tells them apart.
    uses = Counter(items)
    return [
        f"{item} ({text})" if uses[item] > 1 and item != text else item
        for item, text in zip(items, texts, strict=True)
    ]


def _common_start(texts: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike)


def _cut(text: str, most: int) -> str:
    if width(text) <= most:
        return text
    kept = text[:most]
    while width(kept) > most:
        kept = kept[:-1]
    words = re.sub(r"[\s_,;:(]+[^\s_]*$", "", kept)
    return (words if most / 3 < width(words) < most else kept[:-1]) + "…"


def _cut_middle(text: str, most: int) -> str:
    if width(text) <= most:
        return text
    end = _cut(text[::-1], most // 2)[::-1][1:]
    return _cut(text, most - width(end)) + end


def display_names(graph: Any, most: int) -> dict[Any, str]:
    """For the variables of a result, or the nodes of a graph."""
    names = list(graph.graph if isinstance(graph, Record) else graph)
    labels = graph.variables["label"].tolist() if isinstance(graph, Record) else None
    return dict(zip(names, short_names(names, most, labels), strict=True))


def key_names(graph: Any) -> tuple[dict[Any, str], dict[Any, str]]:
    """A code for each node, which is its name if all are short; and what the codes stand for."""
    names = list(graph.graph if isinstance(graph, Record) else graph)
    labels = graph.variables["label"].tolist() if isinstance(graph, Record) else names
    codes = [printable(name) for name in names]
    if max(map(width, codes)) > 12:
        codes = [str(at + 1) for at in range(len(names))]
    texts = short_names(labels, 46)
    key = {name: text for name, code, text in zip(names, codes, texts, strict=True) if text != code}
    return dict(zip(names, codes, strict=True)), key
