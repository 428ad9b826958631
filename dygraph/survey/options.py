"""The options that say which columns of a frame to use, and how."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from dygraph.core.dataset import as_list, check_distinct, locate
from dygraph.core.limits import MAX_LEVELS
from dygraph.core.names import full_names
from dygraph.core.origin import Groups, by_part, parts_of
from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, check_choice, check_flag, check_whole
from dygraph.survey.codebook.entries import Codebook

MISSING_RULES = ("available", "drop", "level", "error")


@dataclass(frozen=True)
class FrameOptions:
    """How to read a frame; see `learn_graph` for the fields."""

    counts: Name | None = None  # a tuple names several; False says that rows are observations
    missing: str = "available"
    columns: Sequence[Name] | None = None
    exclude: Sequence[Name] = ()
    bins: int | Mapping[Any, int] | None = None
    na: Sequence[Any] | Mapping[Any, Sequence[Any]] = ()
    ordered: Any = "auto"
    weights: Name | None = None
    strict: bool = False
    guess: bool = True
    clusters: Name | None = None  # False does not look for them
    strata: Name | None = None
    adjust: Sequence[Name] = ()
    screen: bool = False
    codebook: Codebook | None = None
    mentioned: Sequence[Name] = ()  # columns that the method's options name
    literal: bool = False  # for a table or a given graph: no level is given up

    def __post_init__(self) -> None:
        check_flag("strict", self.strict)
        check_flag("guess", self.guess)
        check_flag("screen", self.screen)
        check_choice("missing", self.missing, MISSING_RULES)
        for bins in self.bins.values() if isinstance(self.bins, Mapping) else as_list(self.bins):
            if check_whole("bins", bins, 2) > MAX_LEVELS:
                raise DygraphError(f"bins must be at most {MAX_LEVELS}; got {bins}")
        if isinstance(self.bins, Sequence):
            raise DygraphError(f"bins must be a number or {{column: number}}; got {self.bins!r}")

    @property
    def bins_for_all(self) -> int | None:
        return None if self.bins is None or isinstance(self.bins, Mapping) else int(self.bins)

    def stored(self) -> dict[str, Any]:
        """As a result keeps them, and as `learn_graph` would take them again."""
        stored = vars(self) | {"codebook": self.codebook and self.codebook.source}
        return {
            name: value for name, value in stored.items() if name not in ("mentioned", "literal")
        }

    def expanded(
        self, groups: Groups, names: Sequence[Name], shorts: Callable[[], dict[Name, str]] = dict
    ) -> FrameOptions:
        """With each short name spelled out, and each question's name replaced by its parts'."""
        known = {*map(str, names), *map(str, groups)}
        short_names = cache(shorts)  # seldom needed

        def spelled_out(name: Any) -> Any:
            if not isinstance(name, str) or name in known:
                return name
            return full_names([name], short_names())[0]

        def parts(wanted: Any) -> Any:
            if isinstance(wanted, Mapping):
                return by_part(
                    {spelled_out(name): setting for name, setting in wanted.items()}, groups
                )
            items = _split_commas([spelled_out(name) for name in as_list(wanted)], known)
            return [part for name in items for part in parts_of(spelled_out(name), groups)]

        names_some = isinstance(self.ordered, Mapping | tuple | list)
        return replace(
            self,
            columns=None if self.columns is None else parts(self.columns),
            exclude=parts(self.exclude),
            adjust=parts(self.adjust),
            mentioned=parts(self.mentioned),
            bins=parts(self.bins) if isinstance(self.bins, Mapping) else self.bins,
            na=parts(self.na) if isinstance(self.na, Mapping) else self.na,
            ordered=parts(self.ordered) if names_some else self.ordered,
        )

    def forced(self, names: Sequence[Name]) -> set[Name]:
        """The columns that the user treats as variables, whatever they look like."""
        named = [*as_list(self.columns), *self.mentioned]
        for by_column in (self.bins, self.ordered):
            named += list(by_column) if isinstance(by_column, Mapping | list) else []
        texts = set(map(str, named))
        return {name for name in names if str(name) in texts}

    def named_columns(self) -> frozenset[str]:
        """As text, every column that an option or the codebook names, except as the counts."""
        named = [*as_list(self.columns), *self.exclude, *self.adjust, *self.mentioned]
        named += [self.weights, self.clusters, self.strata]
        for by_column in (self.bins, self.na):
            named += list(by_column) if isinstance(by_column, Mapping) else []
        named += list(self.ordered) if isinstance(self.ordered, Mapping | tuple) else []
        entries = () if self.codebook is None else self.codebook.entries
        named += [entry.column for entry in entries if entry.role != "counts"]
        texts = [str(name) for name in named if name is not None]
        return frozenset([*texts, *_split_commas(texts, set())])

    def column_for(self, role: str, names: Sequence[Name]) -> Name | None:
        """The column that the user names as the weights, counts, clusters or strata."""
        wanted = getattr(self, role)
        if wanted is None or (wanted is False and role != "weights"):
            return None
        if not isinstance(wanted, Name):
            raise DygraphError(
                f"{argument(role)} must be a column's name; add the {role} to the data as a column"
            )
        return names[locate([wanted], names, f"{role} column")[0]]

    def chosen(self, names: Sequence[Name]) -> list[Name]:
        """The columns that `columns` and `exclude` leave."""
        wanted = names if self.columns is None else self.columns
        kept = [names[position] for position in locate(wanted, names, "column")]
        check_distinct(kept, "columns")
        unwanted = self.excluded(names)
        return [name for name in kept if name not in unwanted]

    def na_by_column(self, names: Sequence[Name]) -> dict[Name, list[Any]]:
        if not isinstance(self.na, Mapping):
            return {name: list(self.na) for name in names}
        places = locate(self.na, names, "column in na")
        return {name: [] for name in names} | {
            names[position]: list(codes)
            for position, codes in zip(places, self.na.values(), strict=True)
        }

    def adjusted(self, names: Sequence[Name]) -> set[Name]:
        return {names[position] for position in locate(self.adjust, names, "column to adjust for")}

    def excluded(self, names: Sequence[Name]) -> set[Name]:
        return {names[position] for position in locate(self.exclude, names, "column to exclude")}


def count_columns(counts: Any) -> Any:
    """`counts` in the form that a result stores."""
    if isinstance(counts, list) and all(isinstance(name, str) for name in counts):
        return counts[0] if len(counts) == 1 else tuple(counts)
    return counts


def missing_codes(na: Any) -> tuple[Any, ...] | dict[Name, tuple[Any, ...]]:
    """`na` in the form that a result stores."""
    if isinstance(na, Mapping):
        return {name: tuple(as_list(codes)) for name, codes in na.items()}
    return tuple(as_list(na))


def _split_commas(wanted: Sequence[Any], known: set[str]) -> list[Any]:
    """Read "a,b" as two columns, unless one has that name."""
    return [
        part
        for item in wanted
        for part in (item.split(",") if isinstance(item, str) and item not in known else [item])
    ]


def ordering(ordered: Any) -> Any:
    """`ordered` in the form that a result stores."""
    if isinstance(ordered, Mapping):
        return {
            name: None if levels is None else tuple(as_list(levels))
            for name, levels in ordered.items()
        }
    if isinstance(ordered, bool) or (isinstance(ordered, str) and ordered == "auto"):
        return ordered
    return tuple(as_list(ordered))
