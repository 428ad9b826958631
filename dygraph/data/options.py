"""The options that say which columns of a frame to use, and how."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dygraph._runtime.limits import MAX_LEVELS
from dygraph._runtime.types import Name
from dygraph.data.observations import (
    as_list,
    check_distinct,
    locate,
)
from dygraph.errors import DygraphError, argument, check_choice, check_flag, check_whole

MISSING_RULES = ("available", "drop", "level", "error")


@dataclass(frozen=True)
class FrameOptions:
    """How to read a frame; see `learn_graph` for the fields."""

    counts: Any = None
    missing: str = "available"
    columns: Any = None
    exclude: Any = ()
    bins: int | Mapping[Any, int] | None = None
    na: Any = ()
    ordered: Any = "auto"
    weights: Any = None
    strict: bool = False
    clusters: Name | None = None  # False does not look for them
    strata: Name | None = None
    screen: bool = False
    codebook: Any = None
    mentioned: tuple[Any, ...] = ()  # columns that the method's options name

    def __post_init__(self) -> None:
        check_flag("strict", self.strict)
        check_flag("screen", self.screen)
        check_choice("missing", self.missing, MISSING_RULES)
        for bins in self.bins.values() if isinstance(self.bins, Mapping) else as_list(self.bins):
            if check_whole("bins", bins, 2) > MAX_LEVELS:
                raise DygraphError(f"bins must be at most {MAX_LEVELS}; got {bins}")
        if isinstance(self.bins, Sequence):
            raise DygraphError(f"bins must be a number or {{column: number}}; got {self.bins!r}")

    def expanded(
        self, groups: Mapping[Name, Sequence[Name]], names: Sequence[Name]
    ) -> FrameOptions:
        """With each question's name replaced by those of its parts."""
        known = [*names, *groups]

        def parts(wanted: Any) -> Any:
            if isinstance(wanted, Mapping):
                return by_part(wanted, groups)
            return [
                part for name in _split_commas(wanted, known) for part in parts_of(name, groups)
            ]

        return replace(
            self,
            columns=None if self.columns is None else parts(self.columns),
            exclude=parts(self.exclude),
            mentioned=parts(self.mentioned),
            bins=by_part(self.bins, groups),
            na=by_part(self.na, groups),
            ordered=parts(self.ordered)
            if isinstance(self.ordered, Mapping | tuple | list)
            else self.ordered,
        )

    def forced(self, names: Sequence[Name]) -> set[Name]:
        """The columns that the user treats as variables, whatever they look like."""
        named = [*as_list(self.columns), *self.mentioned]
        for own in (self.bins, self.ordered):
            named += list(own) if isinstance(own, Mapping | list) else []
        texts = set(map(str, named))
        return {name for name in names if str(name) in texts}

    def column_for(self, role: str, names: Sequence[Name]) -> Name | None:
        """The column that the user names as the weights, counts, clusters or strata."""
        wanted = getattr(self, role)
        if wanted is None or (wanted is False and role in ("counts", "clusters")):
            return None
        if not isinstance(wanted, Name):
            raise DygraphError(
                f"{argument(role)} must be a column's name; add the {role} to the data as a column"
            )
        return names[locate([wanted], names, f"{role} column")[0]]

    def chosen(self, names: Sequence[Name]) -> list[Name]:
        """The columns that `columns` and `exclude` leave."""
        wanted = names if self.columns is None else _split_commas(self.columns, names)
        kept = [names[at] for at in locate(wanted, names, "column")]
        check_distinct(kept, "columns")
        unwanted = self.excluded(names)
        return [name for name in kept if name not in unwanted]

    def na_by_column(self, names: Sequence[Name]) -> dict[Name, list[Any]]:
        if not isinstance(self.na, Mapping):
            return {name: list(self.na) for name in names}
        places = locate(self.na, names, "column in na")
        return {name: [] for name in names} | {
            names[at]: list(codes) for at, codes in zip(places, self.na.values(), strict=True)
        }

    def excluded(self, names: Sequence[Name]) -> set[Name]:
        return {
            names[at]
            for at in locate(_split_commas(self.exclude, names), names, "column to exclude")
        }


def missing_codes(na: Any) -> Any:
    if isinstance(na, Mapping):
        return {name: tuple(as_list(codes)) for name, codes in na.items()}
    return tuple(as_list(na))


def _split_commas(wanted: Any, names: Sequence[Name]) -> list[Any]:
    """Read "a,b" as two columns, unless one has that name."""
    return [
        part
        for item in as_list(wanted)
        for part in (item.split(",") if isinstance(item, str) and item not in names else [item])
    ]


def ordering(ordered: Any) -> Any:
    """`ordered` in the form that a result stores."""
    if isinstance(ordered, Mapping):
        return {name: None if own is None else tuple(as_list(own)) for name, own in ordered.items()}
    if isinstance(ordered, bool) or (isinstance(ordered, str) and ordered == "auto"):
        return ordered
    return tuple(as_list(ordered))


def parts_of(name: Any, groups: Mapping[Name, Sequence[Name]]) -> Sequence[Any]:
    return groups.get(name, [name]) if isinstance(name, Name) else [name]


def by_part(values: Any, groups: Mapping[Name, Sequence[Name]]) -> Any:
    """A mapping with a question's entry repeated for its parts. Anything else stays."""
    if not isinstance(values, Mapping):
        return values
    return {part: own for name, own in values.items() for part in parts_of(name, groups)}
