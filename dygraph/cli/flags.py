"""Name arguments in messages by their flags."""

from __future__ import annotations

import shlex
from argparse import ArgumentParser
from collections.abc import Mapping
from typing import Any

from dygraph.errors import Spelling


class Flags(Spelling):
    def __init__(self, command: ArgumentParser):
        self.flags: dict[str, list[str]] = {}
        for action in command._actions:
            self.flags.setdefault(action.dest, []).extend(action.option_strings)

    def name(self, name: str) -> str:
        flags = self.flags.get(name) or [name]
        return max(flags, key=lambda flag: (not flag.startswith("--no-"), len(flag)))

    def given(self, name: str, value: Any) -> str:
        if value is False:
            return next(
                (flag for flag in self.flags.get(name, ()) if flag.startswith("--no-")), name
            )
        if isinstance(value, Mapping):
            value = [f"{column}={_joined(setting)}" for column, setting in value.items()]
        if value is ... or value is True:
            return self.name(name)
        words = value if isinstance(value, list) else [value]
        return " ".join([self.name(name), *(shlex.quote(str(word)) for word in words)])


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
