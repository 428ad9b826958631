"""A link's table as a data frame, or the reason why there is none."""

from __future__ import annotations

import pandas as pd

from dygraph._runtime.types import Name
from dygraph.errors import DygraphError, listing, notify
from dygraph.learn.links.meanings import APART, OBSERVED
from dygraph.learn.record import Record, find_variables


def link_frame(result: Record, first: Name, second: Name) -> pd.DataFrame:
    """A notice says so if the rows are not all averaged over the same people."""
    given, answer = find_variables([first, second], result._shorts)
    meanings = result._meanings
    shares = meanings.shares(given, answer)
    both = f"{given!r} and {answer!r}"
    if not any(meanings.levels.values()):
        raise DygraphError("this result was saved without its links' shares; run learn_graph again")
    if idle := [name for name in (given, answer) if not meanings.levels[name]]:
        raise DygraphError(f"a constant or empty column has no shares to compare: {listing(idle)}")
    if shares is None:
        raise DygraphError(
            f"a saved result holds the shares of its edges alone, and {both} are not joined"
        )
    frame = meanings.frame(given, answer, shares)
    if frame.isna().all(axis=None):
        raise DygraphError(f"no row has values of both {both}")
    if shares.basis == OBSERVED:
        notify(f"one of {both} is derived from other columns, so nothing is held fixed")
    elif shares.basis == APART:
        notify(
            f"other answers rule out some levels of {given!r}, so each level is averaged over "
            "the people to whom it is open"
        )
    return frame
