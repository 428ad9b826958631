"""The record of what was decided about each column of the user's data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dygraph.core.types import Floats, Name

DESIGN_ROLES = ("weights", "counts", "clusters", "strata")  # each is held by one column at most
ROLES = ("variable", "set aside", "adjusted", *DESIGN_ROLES)
TICK_LEVELS = ("not ticked", "ticked")  # of the variable that stands for one tick box
REFUSED = "refused"  # stands for a role until all faults are known, to be refused together


@dataclass(frozen=True)
class Role:
    """What a column is for, which is one of `ROLES`; and why."""

    role: str
    reason: str
    bins: int | None = None
    guessed: bool = False  # whether the bins were our idea
    by_rank: bool = False  # whether they hold ordered labels, and not numbers
    nominal: bool = False  # whether they have no order
    pooled: bool = False  # whether the rare levels become one


def listed_bins_role(bins: int) -> Role:
    return Role("variable", "cut into the codebook's bins", bins)


@dataclass(frozen=True, eq=False)
class Origin:
    """How the observations came from the user's data."""

    files: tuple[str, ...] = ()
    columns: tuple[Name, ...] = ()  # in the data's order, with each tick box as one
    roles: dict[Name, Role] = field(default_factory=dict)  # of every column
    questions: dict[Name, str] = field(default_factory=dict)  # their wording, if not in the name
    groups: dict[Name, tuple[Name, ...]] = field(default_factory=dict)  # questions and their parts
    ticks: dict[Name, Any] = field(default_factory=dict)  # how tick boxes' variables were made
    dropped: float = 0.0  # the people left out by missing="drop"
    copies: float = 0.0  # those left out by screen=True as copies of another row
    straight: float = 0.0  # and as giving one answer all the way down
    cuts: dict[Name, tuple[Floats, list[str]]] = field(default_factory=dict)  # and the bins' labels
    missing_as_level: tuple[Name, ...] = ()  # variables whose last level stands for missing
    merged: dict[Name, dict[Any, str]] = field(default_factory=dict)  # labels and their new levels
    missing: dict[Name, tuple[Any, ...]] = field(default_factory=dict)  # values read as no answer
    remarks: dict[Name, tuple[str, ...]] = field(default_factory=dict)  # on a variable's labels
    shorts: dict[Name, str] = field(default_factory=dict)  # what to print, where the user said
    topics: dict[Name, str] = field(default_factory=dict)  # the codebook's groups of variables

    def named(self, role: str) -> tuple[Name, ...]:
        return tuple(name for name, decided in self.roles.items() if decided.role == role)

    def column(self, role: str) -> Name | None:
        """The column that holds one of `DESIGN_ROLES`, if any does."""
        return next(iter(self.named(role)), None)

    @property
    def counts(self) -> Name | None:
        return self.column("counts")

    @property
    def unused(self) -> tuple[Name, ...]:
        """The columns that are neither variables nor counts."""
        roles = ("set aside", "adjusted", "weights", "clusters", "strata")
        return tuple(name for role in roles for name in self.named(role))


Groups = Mapping[Name, Sequence[Name]]  # questions and their parts


def parts_of(name: Any, groups: Groups) -> Sequence[Any]:
    return groups.get(name, [name]) if isinstance(name, Name) else [name]


def by_part(values: Mapping[Any, Any], groups: Groups) -> dict[Any, Any]:
    """With a question's entry repeated for each of its parts."""
    return {part: value for name, value in values.items() for part in parts_of(name, groups)}
