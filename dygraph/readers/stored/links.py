"""Read the edges' sentences and tables of shares, which writers/links.py stores."""

from __future__ import annotations

import numpy as np
import pandas as pd

from dygraph.learn.links.meanings import BASES, Meaning, Meanings, Shares
from dygraph.readers.stored.document import Document
from dygraph.readers.stored.shapes import Maybe, Shape, check, one_of, or_null, share, text, whole

_SHARES = Maybe({"basis": one_of(*BASES), "shares": [or_null(share)]})
_EDGE: dict[str, Shape] = {
    "given": whole,
    "answer": whole,
    "meaning": text,
    "forward": _SHARES,
    "backward": _SHARES,
}
_LINKS = Maybe({"levels": [[whole]], "steps": [whole], "edges": [_EDGE]})


def read_links(links: Document | None, variables: pd.DataFrame) -> Meanings:
    check(links, _LINKS, "/links")
    meanings = Meanings()
    if links is None:
        return meanings
    names = variables["variable"].tolist()
    by_variable = zip(names, variables["levels"], links["levels"], links["steps"], strict=True)
    for name, labels, places, steps in by_variable:
        meanings.levels[name] = tuple(labels[at] for at in places)
        meanings.steps[name] = min(steps, len(places))
    for edge in links["edges"]:
        given = names[edge["given"]]
        answer = names[edge["answer"]]
        meanings.sentences[frozenset((given, answer))] = Meaning(given, answer, edge["meaning"])
        for key, ends in (("forward", (given, answer)), ("backward", (answer, given))):
            if stored := edge.get(key):
                shape = [len(meanings.levels[end]) for end in ends]
                table = np.array(stored["shares"], float).reshape(shape)
                meanings.tables[ends] = Shares(table, stored["basis"])
    return meanings
