"""The columns that survey tools add for their own records, known by their names."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from dygraph._runtime.types import Name


class Tool(NamedTuple):
    signs: str  # two names that match this mark the tool's export
    others: str


# Names are matched in lower case, with every run of other characters as one underscore.
_TOOLS = {
    "SurveyMonkey": Tool(
        r"respondent_?id|collector_?id|custom_data(_\d+)?|custom_\d+",
        r"(start|end)_?date|date_(created|modified)|(ip|email)_address|(first|last)_?name"
        r"|collector_type_source|language",
    ),
    "Qualtrics": Tool(
        r"response_?(id|set)|recorded_?date|distribution_?channel|user_?language|startdate|enddate",
        r"(start|end)_date|status|ip_?address|progress|duration_in_seconds|finished|recipient.*"
        r"|external.*reference|location_?(latitude|longitude|accuracy)|name|emailaddress"
        r"|q_(recaptcha|relevantid|ballotbox|duplicate|totalduration|url|language|chl|terminate"
        r"|unanswered|straightlining|datapolicy|ambiguous).*"
        r"|.+_(first_click|last_click|page_submit|click_count|operating_system|resolution|browser)"
        r"|(fl|q)_?\d.*_(do(_.+)?|version)",
    ),
    "Microsoft Forms": Tool(
        r"(start|completion|last_modified)_time",
        r"id|email|name|language|total_points|quiz_feedback|grade_posted_time|(points|feedback)_.+",
    ),
    "REDCap": Tool(
        r"record_id|redcap_.+|survey_(identifier|timestamp)|.+_timestamp",
        r".+_complete|complete(_\d+)?|event_name|repeat_(instrument|instance)|data_access_group",
    ),
    "Google Forms": Tool(
        r"timestamp", r"email_address|username|(total_)?score|.+_(score|feedback)"
    ),
}


@functools.lru_cache(maxsize=4096, typed=True)
def plain_name(name: Name) -> str:
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


@functools.lru_cache(maxsize=4096)
def _tools_with_sign(plain: str) -> tuple[str, ...]:
    return tuple(tool for tool, own in _TOOLS.items() if re.fullmatch(own.signs, plain))


def find_tool(names: Sequence[Name]) -> str | None:
    plain = list(map(plain_name, names))
    signed = [tool for own in plain for tool in _tools_with_sign(own)]
    for tool in _TOOLS:
        signs = signed.count(tool)
        if tool == "REDCap":  # a project may rename its record's identifier, and have no survey
            boxes = any("___" in name or "(choice=" in name for name in map(str, names))
            if (signs or boxes) and any(
                re.fullmatch(r"(.+_)?complete|redcap_.+", own) for own in plain
            ):
                return tool
        elif signs > 1 or (tool == "Google Forms" and names and names[0] == "Timestamp"):
            return tool
    return None


@functools.lru_cache(maxsize=4096, typed=True)
def is_bookkeeping(tool: str | None, name: Name) -> bool:
    if tool == "Google Forms" and re.search(
        r"(?<!total)[ _](score|feedback)\W?$", str(name).casefold()
    ):
        return False  # a question's own words; the tool puts its marks in brackets
    return tool is not None and bool(re.fullmatch("|".join(_TOOLS[tool]), plain_name(name)))
