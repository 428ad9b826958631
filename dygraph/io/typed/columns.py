"""Make a column from typed values and their labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from dygraph.core.spelling import fold, meaning
from dygraph.core.types import Name
from dygraph.io.grid.cells import Dialect, read_column
from dygraph.survey.columns import Column, Typed, factorize


def typed_column(
    name: Name, values: pd.Series, dialect: Dialect, value_labels: Mapping[Any, str] | None = None
) -> Column:
    """Text is tidied as in a delimited file, unless it is verbatim. Categories keep their order."""
    column = factorize(name, values)
    if value_labels:
        return _labelled(column, value_labels)
    if (
        dialect.verbatim
        or column.fault
        or not all(isinstance(label, str) for label in column.labels)
    ):
        return column
    tidy = read_column(name, column.codes, column.labels, Dialect(dialect.keep_na, "."))
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return tidy
    place = {meaning(text, "."): level for level, text in enumerate(column.labels)}
    places = [place.get(meaning(str(label), "."), 0) for label in tidy.labels]
    ranks = dict(zip(tidy.labels, places, strict=True)) if column.ranks else None
    order = sorted(range(len(places)), key=places.__getitem__)
    return replace(tidy, ranks=ranks, listed=True).keeping(order)


def _labelled(column: Column, value_labels: Mapping[Any, str]) -> Column:
    """Different codes stay different levels, even under one label. Either names the level."""
    codes = column.labels
    texts = [str(value_labels.get(code) or code).strip() for code in codes]
    uses = Counter(map(fold, texts))
    pairs = list(zip(texts, codes, strict=True))
    labels = [text if uses[fold(text)] == 1 else f"{text} ({code})" for text, code in pairs]
    aliases = [[meaning(str(name), ".") for name in pair] for pair in pairs]
    typed = Typed([meaning(label, ".") for label in labels], aliases, ".")
    ranks = dict(zip(labels, codes, strict=True)) if column.numeric else None
    filled = [level for level, text in enumerate(texts) if text]
    # A box may have labels for 0, -99 or Stata's missing value .a beside that of its tick.
    answers = [
        code
        for code in value_labels
        if (not column.numeric if isinstance(code, str) else 0 < code < 8)
    ]
    labelled = replace(column, labels=labels, typed=typed, ranks=ranks, choice=len(answers) > 1)
    return labelled.keeping(filled)
