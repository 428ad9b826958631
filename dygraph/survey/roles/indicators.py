"""Yes-or-no columns that are never yes together: a factor's dummies, or a box for "none of these".

Such columns exclude each other by construction. As separate variables they would be joined by
false edges, and each would hide the real links of the others.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from dygraph.core.origin import TICK_LEVELS
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.spelling import fold
from dygraph.core.types import Flags, Floats, Name
from dygraph.errors import argument, caution, listing
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.order.scales import yes_or_no

NO_DUMMY = "(reference)"  # the level of a factor that was left without a dummy

_MARKS = "_.:=/- ["  # between a factor's name and a level, in the name of a dummy
_ON = {"1", "true", TICK_LEVELS[1]}
_OFF = {"0", "false", TICK_LEVELS[0]}
_WINDOW = 200  # the columns of one factor or question are sought among so many neighbours
_SAMPLE = 2_000  # rows; these only spare work, and what passes is then tested on all
_LEAST_OVERLAP = 10  # people who would have had two yeses, had the columns been independent


def settle_indicators(frame: Frame, named: Collection[str]) -> Frame:
    """With each factor in place of its dummies, unless the user has `named` one of them."""
    usable = [
        column for column in frame.columns if _yes_level(column) is not None and not column.aside
    ]
    replaced: dict[Name, list[Column]] = {}
    for start in range(0, max(len(usable) - _WINDOW // 2, 1), _WINDOW // 2):
        window = [
            column for column in usable[start : start + _WINDOW] if column.name not in replaced
        ]
        if len(window) > 1:
            replaced |= _settle_window(frame, window, named)
    if not replaced:
        return frame
    columns = [new for column in frame.columns for new in replaced.get(column.name, [column])]
    return replace(frame, columns=columns)


def _settle_window(
    frame: Frame, columns: list[Column], named: Collection[str]
) -> dict[Name, list[Column]]:
    """What takes the place of each column that changes."""
    rows = slice(None, None, max(frame.rows // _SAMPLE, 1))
    yes = np.array([column.codes[rows] == _yes_level(column) for column in columns], np.float32)
    known = np.array([column.codes[rows] >= 0 for column in columns], np.float32)
    with serial_blas():
        together = yes @ yes.T
        yes_beside = yes @ known.T  # the first is yes, and the second is answered
        expected = yes_beside * yes_beside.T / np.maximum(known @ known.T, 1)
    replaced: dict[Name, list[Column]] = {}
    for places in _exclusive_sets(columns, (together == 0) & (expected > 0), yes):
        dummies = [columns[place] for place in places]
        overlap = np.triu(expected[np.ix_(places, places)], 1).sum()
        if overlap >= _LEAST_OVERLAP and not any(dummy.name in replaced for dummy in dummies):
            replaced |= _settle_dummies(frame, dummies, named)
    for place, column in enumerate(columns):
        rivals = np.flatnonzero(together[place] < 0.05 * expected[place])
        is_free = not any(columns[other].name in replaced for other in (place, *rivals))
        if is_free and len(rivals) > 1 and expected[place, rivals].sum() >= _LEAST_OVERLAP:
            sources = _none_of(column, [columns[other] for other in rivals])
            if sources:
                replaced[column.name] = [replace(column, computed_from=sources)]
    return replaced


def _yes_level(column: Column) -> int | None:
    if len(column.labels) != 2:
        return None
    answers = [_is_yes(label) for label in column.labels]
    return answers.index(True) if set(answers) == {False, True} else None


def _is_yes(label: Any) -> bool | None:
    text = fold(str(label))
    return text in _ON if text in _ON or text in _OFF else yes_or_no(label)


def _exclusive_sets(columns: list[Column], apart: Flags, yes: Floats) -> Iterator[list[int]]:
    """Columns that are never yes together: those of one stem, and those that cover every row."""
    if not apart.any():
        return
    by_stem: dict[str, list[int]] = {}
    for place, column in enumerate(columns):
        name = str(column.name)
        for end in (end for end, letter in enumerate(name) if letter in _MARKS and end):
            by_stem.setdefault(name[:end], []).append(place)
    for stem in sorted(by_stem, key=len):
        places = by_stem[stem]
        if len(places) > 1 and apart[np.ix_(places, places)].sum() == len(places) ** 2 - len(
            places
        ):
            yield places
    sizes = yes.sum(axis=1)
    answered = np.array([column.answered / len(column.codes) for column in columns]) * yes.shape[1]
    for first in np.flatnonzero(apart.sum(axis=1) > 1):
        places = [int(first)]
        rivals = np.flatnonzero(apart[first])
        for other in rivals[np.argsort(-sizes[rivals], kind="stable")]:
            if apart[other, places].all():
                places.append(int(other))
        if (
            len(places) > 2
            and first == min(places)
            and sizes[places].sum() > 0.97 * answered[first]
        ):
            yield sorted(places)


def _settle_dummies(
    frame: Frame, dummies: list[Column], named: Collection[str]
) -> dict[Name, list[Column]]:
    names = [dummy.name for dummy in dummies]
    stem, levels = _stem_and_levels(names)
    factor = factor_of(stem or "/".join(levels), dummies, levels)
    if factor is None or not (stem or _covers(factor, dummies)):
        return {}
    if any(_is_recode_of(factor, column) for column in frame.columns if column.name not in names):
        return {}  # the factor is there already, and its dummies are found as its recodes
    found = f"{listing(names, 4)} are never yes together, like the dummies of one factor"
    is_declared = any(dummy.declared for dummy in dummies)
    if is_declared or factor.name in frame.names or not set(named).isdisjoint(map(str, names)):
        caution(f"{found}; as separate variables they get false edges, so put them in one column")
        return {name: [dummy] for name, dummy in zip(names, dummies, strict=True)}
    caution(
        f"{found}, so they are read as the one variable {listing([factor.name])}; to keep them "
        f"apart, list them in the codebook or in {argument('columns')}"
    )
    return {name: [] for name in names} | {names[0]: [factor]}


def _covers(factor: Column, dummies: list[Column]) -> bool:
    """Whether everyone who answered has exactly one yes."""
    same_people = all(dummy.answered == factor.answered for dummy in dummies)
    return same_people and NO_DUMMY not in factor.labels


def _stem_and_levels(names: Sequence[Name]) -> tuple[str, list[str]]:
    """From "site_coast" and "site_hill", the stem "site" and the levels "coast" and "hill"."""
    texts = list(map(str, names))
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    common = "".join(letters[0] for letters in shared)
    end = max(map(common.rfind, _MARKS))
    stem = common[: max(end, 0)].rstrip(_MARKS)
    levels = [level_in(text, stem) for text in texts]
    return (stem, levels) if stem and len(set(levels) - {""}) == len(levels) else ("", texts)


def level_in(name: str, stem: str) -> str:
    """What a dummy's name holds after its factor's name."""
    rest = name.removeprefix(stem)
    is_bracketed = rest.lstrip().startswith("[") and rest.endswith("]")
    return rest.strip()[1:-1] if is_bracketed else rest.removeprefix(" ")[1:].strip()


def factor_of(name: Name, dummies: Sequence[Column], levels: Sequence[str]) -> Column | None:
    """None if some row has two yeses. A row with none is blank, if all its dummies are."""
    yes = np.array([_yes_rows(dummy) for dummy in dummies])
    if yes.sum(axis=0).max() > 1:
        return None
    is_known = np.logical_and.reduce([dummy.codes >= 0 for dummy in dummies])
    codes = np.where(yes.any(axis=0), yes.argmax(axis=0), np.where(is_known, len(levels), -1))
    return Column(name, codes.astype(np.int16), [*levels, NO_DUMMY]).without_unused()


def _yes_rows(column: Column) -> Flags:
    """A column of marks and blanks has any mark for yes."""
    levels = [level for level, label in enumerate(column.labels) if _is_yes(label) is not False]
    return column.rows_with(levels)


def _is_recode_of(factor: Column, column: Column) -> bool:
    """Whether a column of some levels tells the factor's level in every row."""
    size = len(column.labels)
    if not len(factor.labels) <= size <= min(len(factor.codes) / 4, 250):
        return False
    level_of = np.zeros(size + 1, factor.codes.dtype)
    level_of[column.codes] = factor.codes
    return bool((level_of[column.codes] == factor.codes).all())


def _none_of(box: Column, rivals: list[Column]) -> tuple[Name, ...]:
    """The rivals' names, if the box is yes where none of them is, and they do go together."""
    is_known = np.logical_and.reduce([column.codes >= 0 for column in (box, *rivals)])
    yeses = np.sum([_yes_rows(rival)[is_known] for rival in rivals], axis=0)
    is_ticked = _yes_rows(box)[is_known]
    if not (yeses == 0).any() or yeses.max() < 2:
        return ()
    least = 0.9 if box.tick is None else 0.5  # those who skip a question tick no box at all
    is_none = is_ticked[yeses == 0].mean() >= least and is_ticked[yeses > 0].mean() <= 0.02
    return tuple(rival.name for rival in rivals) if is_none else ()
