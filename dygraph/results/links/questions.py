"""How a variable's answers are ordered, grouped and spoken of."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dygraph.core.names import abbreviated
from dygraph.core.origin import TICK_LEVELS
from dygraph.core.phrases import words_of
from dygraph.core.text import one_line
from dygraph.core.types import Flags, Floats, Name

_WIDEST_LEVEL = 48
_LONG_SCALE = 11  # steps; a longer scale is an amount, such as age in years
_RANGES = 4  # into which a sentence cuts such a scale
_LEAST_WORDS = 4  # of a name that reads as a question, and not as a noun

# Background variables, from those that nothing precedes. Answers are best told by these.
_BACKGROUND = (
    "sex gender female male geschlecht sexo género genero sexe genre sesso geslacht",
    "age old born birth alter alt edad âge idade età leeftijd race ethnicity ethnic hispanic",
    "country region state province nationality urban rural país pays regio région education "
    "educ degree schooling bildung educación opleiding arm treatment condition cohort wave",
    "income einkommen ingresos revenu renda reddito inkomen occupation employment marital "
    "married religion household height tall party",
)
_RANKS = {word: rank for rank, words in enumerate(_BACKGROUND) for word in words.split()}
_RECODED = re.compile(r"(cat|category|group|grp|gp|band|code|level|yrs?|years)$")  # as in agecat
_MOST_WORDS = 8  # of a background question; a longer one may only mention such a word
_SEXES = frozenset({"male", "female", "man", "woman", "men", "women"})
_YES = frozenset({"yes", "y", "true", "ja", "sí", "si", "sì", "oui", "sim"})
_NO = frozenset({"no", "n", "false", "nein", "nee", "non", "não"})
_TRUTHS = frozenset({"true", "false"})
_RATING = re.compile(
    r"agree|never|often|always|likely|satisfied|important|very|somewhat|extremely|not at all", re.I
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


@dataclass(frozen=True, eq=False)
class Question:
    """Levels are known by their place: the scale from low to high, and then any others."""

    short: str
    labels: tuple[Name, ...]
    steps: int  # how many of them form a scale; 0 without an order
    binned: bool  # whether the steps are ranges of numbers, labelled "low to high"
    margin: Floats  # (levels,) their shares

    @cached_property
    def groups(self) -> list[range]:
        """What a sentence may compare: each level, or of a long scale, each quarter."""
        first_alone = 0
        ranges = []
        if self.steps > _LONG_SCALE:
            first_alone = self.steps
            scale = self.margin[: self.steps]
            middles = (np.cumsum(scale) - scale / 2) / scale.sum()
            _, starts = np.unique(np.floor(middles.round(9) * _RANGES), return_index=True)
            ranges = [range(*ends) for ends in pairwise([*starts.tolist(), self.steps])]
        return ranges + [range(level, level + 1) for level in range(first_alone, len(self.labels))]

    @cached_property
    def answers(self) -> list[range]:
        """What a sentence may count: a level, or the levels toward one end of the scale."""
        if len(self.labels) == 2:
            return [range(self._affirmative, self._affirmative + 1)]
        if self.binned or self.steps > _LONG_SCALE:  # of an amount, say who has more
            highest = [range(level, self.steps) for level in range(1, self.steps)]
            return highest + [group for group in self.groups if group.start > 0]
        lengths = range(2, self.steps // 2 + 1)
        highest = [range(self.steps - length, self.steps) for length in lengths]
        lowest = [range(length) for length in lengths]
        return [*reversed(self.groups), *highest, *lowest]

    @cached_property
    def in_groups(self) -> Floats:
        """(levels, groups) 1 where a group holds a level."""
        return self._membership(self.groups)

    @cached_property
    def in_answers(self) -> Floats:
        """(levels, answers) likewise."""
        return self._membership(self.answers)

    @cached_property
    def answer_directions(self) -> Floats:
        """(answers,) 1 for the high end of the scale, -1 for the low end, and otherwise 0."""
        ends = [(levels.stop == self.steps) - (levels.start == 0) for levels in self.answers]
        return np.array(ends, float)

    def off_scale(self, sets: list[range]) -> Flags:
        return np.array([0 < self.steps <= levels.start for levels in sets])

    @property
    def off_scale_labels(self) -> list[str]:
        return [f"\u201c{text}\u201d" for text in self._texts[self.steps :] if self.steps]

    def _membership(self, sets: list[range]) -> Floats:
        levels = np.arange(len(self.labels))[:, None]
        inside = (levels >= [members.start for members in sets]) & (
            levels < [members.stop for members in sets]
        )
        return inside.astype(float)

    @cached_property
    def group_appeal(self) -> Floats:
        """(groups,) how well each serves a reader, up to 1. The ends of a scale serve best."""
        return np.array([self._appeal(group, middle=0.85, low=1.0) for group in self.groups])

    @cached_property
    def answer_appeal(self) -> Floats:
        """(answers,) likewise. To agree is plainer than to disagree, and the middle says little."""
        return np.array([self._appeal(answer, middle=0.6, low=0.85) for answer in self.answers])

    def _appeal(self, levels: range, *, middle: float, low: float) -> float:
        """Less for "Don't know" beside a scale, and for our own "(other)" and "(missing)"."""
        is_off_scale = 0 < self.steps <= levels.start
        if is_off_scale or self._texts[levels.start].startswith("("):
            return 0.5
        if levels.stop >= self.steps or len(self.labels) == 2:
            return 1.0
        return low if levels.start == 0 else middle

    def in_telling_order(self, more: int, less: int) -> list[int]:
        """Two groups: the one with the larger share first, but always a tick before its lack."""
        is_lacking = self._is_tick and self.labels[more] != TICK_LEVELS[1]
        return [less, more] if is_lacking else [more, less]

    @cached_property
    def precedence(self) -> tuple[int, bool, int, str]:
        """Of two variables, the one that comes first is given, and the other is the answer."""
        words = [re.sub(r"[\W\d_]", "", word).casefold() for word in words_of(self.short)]
        rank = len(_BACKGROUND)
        if len(words) <= _MOST_WORDS and not self._is_rating:
            stems = [_RECODED.sub("", word) for word in words]
            rank = min((_RANKS.get(stem, rank) for stem in stems), default=rank)
        if len(self._folded & _SEXES) > 1:
            rank = 0
        return rank, self.steps > 2, len(self.labels), self.short

    @cached_property
    def is_asked(self) -> bool:
        """Whether its levels are things that people say, and not values that they have."""
        return self._is_worded or self._is_rating or self._is_tick

    @property
    def is_said(self) -> bool:
        """Whether they may be. A yes or no under a bare name may also be a fact, such as death."""
        return self.is_asked or self._is_yes_or_no

    @property
    def name(self) -> str:
        if self.short.isdigit():
            return f"column {self.short}"
        return f"\u201c{self.short}\u201d" if " " in self.short else self.short

    def those(self, group: int, *, again: bool = False) -> str:
        """What follows "those". `again` is for a second mention, which needs no name."""
        levels = self.groups[group]
        said = self._said(levels)
        if self._is_tick:
            ticked = self.labels[levels.start] == TICK_LEVELS[1]
            if again:
                return "who do not"
            return f"who tick {self.name}" if ticked else f"who do not tick {self.name}"
        if self.is_asked:
            return f"who {self._verb(levels)} {said}" + ("" if again else f" to {self.name}")
        if self._is_number(levels) or self._is_yes_or_no:
            return f"with {self._amount(levels)}"
        return f"whose {self.name} is {said}"

    def predicate(self, levels: range) -> str:
        """What the people who are counted do."""
        if self._is_tick:
            return f"tick {self.name}"
        if self.is_asked:
            return f"{self._verb(levels)} {self._said(levels)} to {self.name}"
        if self._is_number(levels) or self._is_yes_or_no or len(levels) > 3:
            return f"have {self._amount(levels)}"
        return f"have {self._said(levels)} as their {self.name}"

    def _verb(self, levels: range) -> str:
        return "answer" if self._is_number(levels) or len(levels) > 3 else "say"

    def _amount(self, levels: range) -> str:
        said = self._said(levels)
        if said.startswith("between"):
            return f"{self.name} {said}"
        return (
            f"{self.name} of {said}" if said.endswith(("more", "less")) else f"{self.name} = {said}"
        )

    def _said(self, levels: range) -> str:
        if self._is_number(levels):
            return self._numbers(levels)
        *others, last = (f"\u201c{self._texts[level]}\u201d" for level in levels)
        if len(levels) > 3:
            return f"between {others[0]} and {last}"
        return f"{', '.join(others)} or {last}" if others else last

    def _numbers(self, levels: range) -> str:
        low = self._texts[levels.start].split(" to ")[0]
        high = self._texts[levels.stop - 1].split(" to ")[-1]
        if low == high:
            return low
        if len(levels) == 2 and all(_NUMBER.fullmatch(self._texts[level]) for level in levels):
            return f"{low} or {high}"
        if levels.stop == self.steps:
            return f"{low} or more"
        return f"{high} or less" if levels.start == 0 else f"between {low} and {high}"

    def _is_number(self, levels: range) -> bool:
        """Whether these levels can be told in bare numbers, or as True or False."""
        if len(levels) == 1 and not (self.binned and levels.stop <= self.steps):
            return self._folded == _TRUTHS or bool(_NUMBER.fullmatch(self._texts[levels.start]))
        return self._has_numeric_scale

    @cached_property
    def _has_numeric_scale(self) -> bool:
        """Its ends may be words, such as "89 or older"."""
        scale = self._texts[: self.steps]
        parts = (
            [limit for text in scale for limit in text.split(" to ")]
            if self.binned
            else scale[1:-1]
        )
        if len(parts) < 2 or not all(map(_NUMBER.fullmatch, parts)):
            return False
        return float(parts[0]) < float(parts[-1])

    @cached_property
    def _texts(self) -> Sequence[str]:
        texts = [one_line(label) for label in self.labels]
        too_wide = any(len(text) > _WIDEST_LEVEL for text in texts)
        return abbreviated(texts, _WIDEST_LEVEL) if too_wide else texts

    @cached_property
    def _folded(self) -> frozenset[str]:
        return frozenset(text.casefold() for text in self._texts)

    @property
    def _affirmative(self) -> int:
        """Of two levels, the one to count: a tick, a yes or a 1, and else the higher."""
        return 0 if self._texts[0].casefold() in _YES | {TICK_LEVELS[1], "1"} else 1

    @property
    def _is_tick(self) -> bool:
        return self._folded == set(TICK_LEVELS)

    @property
    def _is_yes_or_no(self) -> bool:
        return bool(self._folded & _YES - {"true"}) and bool(self._folded & _NO)

    @cached_property
    def _is_rating(self) -> bool:
        return sum(bool(_RATING.search(text)) for text in self._texts) > 1

    @property
    def _is_worded(self) -> bool:
        return "?" in self.short or len(self.short.split()) >= _LEAST_WORDS
