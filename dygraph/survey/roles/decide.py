"""Decide what each column is for. Nothing else does, and every decision keeps its reason."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dygraph.core.limits import MAX_VARIABLES
from dygraph.core.origin import DESIGN_ROLES, REFUSED, Role
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, argument, caution, examples, notify, option, plural
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.options import FrameOptions
from dygraph.survey.roles.appearance import design_role, looks_like_weights, no_answer
from dygraph.survey.roles.sizes import (
    Candidate,
    crowded,
    role_as_given,
    variable_role,
    with_fewer_levels,
)
from dygraph.survey.rows.clusters import find_person, is_person_identifier, repeats
from dygraph.survey.rows.weights import find_counts
from dygraph.survey.specs import ColumnSpec

PEOPLE = Role("clusters", "an identifier of people that repeats")
_LEFT_OUT = Role("set aside", "left out on request")
_ADJUSTED = Role("adjusted", "held fixed, on request")
_LIKE_WEIGHTS = Role("set aside", "looks like sampling weights")
_DESIGN_REASONS = {
    "weights": "sampling weights, on request",
    "counts": "each row's frequency",
    "clusters": "rows that share a value are not independent",
    "strata": "clusters were drawn within each value",
}


def given_roles(
    frame: Frame, specs: Mapping[Name, ColumnSpec], options: FrameOptions
) -> dict[Name, Role]:
    """Every column is a variable, unless the user gave it another role."""
    design = _design(specs)
    columns, people = _answers(frame, design, specs)
    candidates = _candidates(columns, people, design, specs)
    roles = {name: _given_role(candidate, options) for name, candidate in candidates.items()}
    _refuse(roles, specs, options.strict)
    return _with_the_rest(roles | design, frame)


def decide_roles(
    frame: Frame, specs: Mapping[Name, ColumnSpec], options: FrameOptions
) -> dict[Name, Role]:
    """The chosen columns come first, in the order asked for. All faults are refused at once."""
    design = _design(specs, _found_counts(frame, specs, options))
    columns, people = _answers(frame, design, specs)
    design |= _clusters(frame, columns, people, design, specs, options)
    candidates = _candidates(columns, people, design, specs)
    roles = {name: _role(candidate, frame, options) for name, candidate in candidates.items()}
    if not frame.tabulated and not options.literal:
        for name in crowded(candidates, roles, options):
            roles[name] = with_fewer_levels(candidates[name], options.strict)
    _refuse(roles, specs, options.strict)
    _announce(roles, candidates)
    roles |= design
    if not frame.tabulated and not options.literal:
        _suggest_design(roles, candidates, options)
    return _with_the_rest(roles, frame)


def _with_the_rest(roles: dict[Name, Role], frame: Frame) -> dict[Name, Role]:
    return roles | {name: _LEFT_OUT for name in frame.names if name not in roles}


def _candidates(
    columns: dict[Name, Column],
    people: Floats | None,
    design: dict[Name, Role],
    specs: Mapping[Name, ColumnSpec],
) -> dict[Name, Candidate]:
    chosen = [name for name, spec in specs.items() if name not in design and _is_open(spec)]
    _check_number([name for name in chosen if specs[name].role != "set aside"])
    return {
        name: Candidate(columns[name], people, columns[name].level_counts(people), specs[name])
        for name in chosen
    }


def _is_open(spec: ColumnSpec) -> bool:
    """Whether no option leaves the column out."""
    return not spec.passed_over and not (spec.by_option and spec.role == "set aside")


def _found_counts(
    frame: Frame, specs: Mapping[Name, ColumnSpec], options: FrameOptions
) -> Name | None:
    is_named = any(spec.role == "counts" for spec in specs.values())
    if is_named or options.counts is not None or frame.counts is not None:
        return None
    return find_counts(frame, specs)


def _design(specs: Mapping[Name, ColumnSpec], found_counts: Name | None = None) -> dict[Name, Role]:
    """The columns that say how the rows were gathered, and those that are held fixed."""
    named = {spec.role: name for name, spec in specs.items() if spec.role in DESIGN_ROLES}
    named.setdefault("counts", found_counts)
    adjusted = {name: _ADJUSTED for name, spec in specs.items() if spec.role == "adjusted"}
    return adjusted | {
        named[role]: Role(role, _DESIGN_REASONS[role])
        for role in DESIGN_ROLES
        if named.get(role) is not None
    }


def _clusters(
    frame: Frame,
    columns: dict[Name, Column],
    people: Floats | None,
    design: dict[Name, Role],
    specs: Mapping[Name, ColumnSpec],
    options: FrameOptions,
) -> dict[Name, Role]:
    """An identifier of people that repeats. Rows are clustered even if an option leaves it out."""
    for name, role in design.items():
        if role.role == "clusters":
            as_we_would = name == frame.person or is_person_identifier(columns[name], people)
            return {name: PEOPLE} if as_we_would and not specs[name].by_option else {}
    if options.clusters is False or frame.tabulated:
        return {}
    free = [
        columns[name]
        for name, spec in specs.items()
        if name not in design and not spec.forced and not (spec.declared and _is_open(spec))
        if spec.role is None or (spec.role == "set aside" and spec.by_option)
    ]
    free += [columns[name] for name, role in design.items() if role == _ADJUSTED]
    person = find_person(free, people, known=frame.person)
    return {} if person is None else {person: PEOPLE}


def _answers(
    frame: Frame, design: dict[Name, Role], specs: Mapping[Name, ColumnSpec]
) -> tuple[dict[Name, Column], Floats | None]:
    """As `_on_rows_that_count`, less the values that the user calls missing."""
    counted, people = _on_rows_that_count(frame, design)
    return {name: column.without(specs[name].na) for name, column in counted.items()}, people


def _on_rows_that_count(
    frame: Frame, design: dict[Name, Role]
) -> tuple[dict[Name, Column], Floats | None]:
    """The columns on the rows of positive weight, and the people in each row, if not one."""
    columns = dict(zip(frame.names, frame.columns, strict=True))
    people = frame.counts
    kept = np.ones(frame.rows, np.bool_) if people is None else people > 0
    for name, role in design.items():
        if role.role in ("weights", "counts"):
            kept &= columns[name].values() > 0
        if role.role == "counts":
            people = columns[name].values()
    if not kept.any():  # the weights are refused later, with a message about them
        return columns, None
    if kept.all():
        return columns, people
    columns = {name: column.on_rows(kept) for name, column in columns.items()}
    return columns, None if people is None else people[kept]


def _check_number(chosen: list[Name]) -> None:
    if not chosen:
        raise DygraphError("no columns are left to use as variables")
    if len(chosen) > MAX_VARIABLES:
        raise DygraphError(
            f"the data have {len(chosen):,} variables, over the limit of {MAX_VARIABLES:,}; "
            f"choose some with {option('columns')}, or check that rows are observations"
        )


def _given_role(candidate: Candidate, options: FrameOptions) -> Role:
    return _LEFT_OUT if candidate.spec.role == "set aside" else role_as_given(candidate, options)


def _role(candidate: Candidate, frame: Frame, options: FrameOptions) -> Role:
    """Where the codebook says what we would have decided anyway, our reason stands."""
    spec = candidate.spec
    if spec.declared:
        return _given_role(candidate, options)
    doubt = None if spec.forced or frame.tabulated else _no_variable(candidate, frame, options)
    if spec.role == "set aside":
        return doubt or _LEFT_OUT
    if doubt is None:
        return variable_role(candidate, options, frame.tabulated)
    if spec.role == "variable":
        insisted = candidate._replace(spec=replace(spec, forced=True))
        return variable_role(insisted, options, frame.tabulated)
    return doubt


def _no_variable(candidate: Candidate, frame: Frame, options: FrameOptions) -> Role | None:
    column = candidate.column
    if column.aside:
        return Role("set aside", column.aside)
    if column.fault:
        return None if options.literal else Role("set aside", column.fault)
    if frame.tool is not None and not column.labels:
        return Role("set aside", "never answered")
    if column.tick is None and (kind := no_answer(column, candidate.people)):
        return Role("set aside", kind)
    if is_person_identifier(column, candidate.rows):
        return Role("set aside", "an identifier")
    if options.bins_for_all is None and looks_like_weights(column, candidate.people):
        return _LIKE_WEIGHTS
    return None


def _refuse(roles: dict[Name, Role], specs: Mapping[Name, ColumnSpec], strict: bool) -> None:
    faults = {name: role.reason for name, role in roles.items() if role.role == REFUSED}
    if strict or not (faults or any(role.role == "variable" for role in roles.values())):
        faults |= {
            name: f"would be set aside: {role.reason}"
            for name, role in roles.items()
            if role.role == "set aside" and specs[name].role is None
        }
    if faults:
        lines = [f"column {name!r} {fault}" for name, fault in faults.items()]
        remedy = f"{option('exclude', list(faults))}, or choose with {option('columns')}"
        joint = "\n" if len(lines) > 1 else "; "
        raise DygraphError(joint.join([*lines, f"leave out with {remedy}"]))


def _announce(roles: dict[Name, Role], candidates: Mapping[Name, Candidate]) -> None:
    aside = {
        name: role.reason
        for name, role in roles.items()
        if role.role == "set aside" and role != _LEFT_OUT
    }
    weights = [name for name in aside if roles[name] == _LIKE_WEIGHTS]
    faulty = [name for name in aside if aside[name] == candidates[name].column.fault]
    if weights:
        caution(
            f"set aside {plural(len(weights), 'column')} that may be sampling weights: "
            f"{examples(weights)}. To weight the rows, pass {option('weights', weights[0])}; to "
            "keep a measurement such as body weight, write 'variable' under role in the codebook"
        )
    if faulty:
        caution(
            f"set aside {plural(len(faulty), 'column')} that cannot be read: {examples(faulty)}. "
            f"{examples(faulty[:1])} {aside[faulty[0]]}"
        )
    if others := {
        name: reason for name, reason in aside.items() if name not in {*weights, *faulty}
    }:
        notify(
            f"set aside {plural(len(others), 'column')}; to use one, make it a variable in the "
            f"codebook or name it in {argument('columns')}: {_one_of_each(others)}",
            "set aside",
        )


def _suggest_design(
    roles: dict[Name, Role], candidates: Mapping[Name, Candidate], options: FrameOptions
) -> None:
    """A name alone is too little to act on, but an ignored design gives false edges."""
    settled = {decided.role for decided in roles.values() if decided != PEOPLE}
    if options.clusters is False:
        settled.add("clusters")
    found: dict[str, Name] = {}
    for name, candidate in candidates.items():
        role = "clusters" if _declares_people(candidate) else design_role(candidate.column)
        is_chosen = candidate.spec.forced or roles[name] == _LEFT_OUT
        if role is not None and role not in settled and not is_chosen:
            found.setdefault(role, name)
    if found:
        remedy = " and ".join(option(role, name) for role, name in sorted(found.items()))
        caution(
            f"{plural(len(found), 'column')} may hold the sampling design; to allow for it, "
            f"pass {remedy}, or say so under role in the codebook"
        )


def _declares_people(candidate: Candidate) -> bool:
    """Whether a categorical would have been the clusters, had it another type."""
    column = candidate.column
    return column.declared and is_person_identifier(column, candidate.rows) and repeats(column)


def _one_of_each(reasons: dict[Name, str]) -> str:
    """Three columns with their reasons, which differ if they can."""
    seen: Counter[str] = Counter()
    turns = {}
    for name, reason in reasons.items():
        turns[name] = seen[reason]
        seen[reason] += 1
    return examples(sorted(reasons, key=turns.__getitem__), reasons)
