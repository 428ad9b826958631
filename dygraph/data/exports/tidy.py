"""Turn a survey tool's export into rows of respondents' answers."""

from __future__ import annotations

from dataclasses import replace

from dygraph.data.frame.frames import Frame
from dygraph.data.roles.bookkeeping import find_tool, is_bookkeeping, plain_name
from dygraph.errors import DygraphError


def tidy_export(frame: Frame) -> Frame:
    tool = find_tool(frame.names)
    _refuse_header_rows(frame, tool)
    columns = [
        replace(own, aside=f"added by {tool}") if is_bookkeeping(tool, own.name) else own
        for own in frame.columns
    ]
    return replace(frame, columns=columns, tool=tool)


def _refuse_header_rows(frame: Frame, tool: str | None) -> None:
    """pandas takes the further header rows of an export for respondents."""
    first = {own.name: [*own.labels, None][own.codes[0]] for own in frame.columns}
    echoes = sum(
        plain_name(name).replace("_", "") == plain_name(own).replace("_", "")
        for name, own in first.items()
    )
    spans = tool == "SurveyMonkey" and {"Response", "Open-Ended Response"} & set(first.values())
    if spans or (
        tool == "Qualtrics"
        and (echoes > 1 or any("ImportId" in str(own) for own in first.values()))
    ):
        raise DygraphError(
            f"the first row is part of {tool}'s header; pass the file's path, or drop the row"
        )
