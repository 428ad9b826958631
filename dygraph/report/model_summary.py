"""A fitted model in words and small tables, for the terminal and for notebooks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from dygraph.core.names import abbreviated
from dygraph.core.text import align, counted
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.labelled import Labelled

_MOST_TERMS = 60
_MOST_PAIRS = 5
_TERM_WIDTH = 70


def model_facts(model: Labelled, exact: bool, goodness: GoodnessOfFit | None) -> dict[str, str]:
    """Labelled lines. Without `goodness`, they say how to get it."""
    size = f"{counted(len(model.names), 'variable')}, {counted(len(model.graph().edges), 'link')}"
    facts = {"Markov network": f"{size}. {_method(model, exact)}"}
    if style := model.network.style:
        styles = " and ".join(f"the {style}" for style in style.styles)
        facts["Response style"] = (
            f"one term, for the use of {styles} of the scale, joins {len(style.extremities)} items"
        )
    if goodness is None:
        return facts | {"Fit": "goodness_of_fit() judges it, by simulation"}
    facts["Fit"] = " ".join(f"{line.removesuffix('.')}." for line in goodness.findings())
    if goodness.caveats:
        facts["Notes"] = "; ".join(goodness.caveats)
    return facts


def model_text(model: Labelled, exact: bool, terms: pd.DataFrame, goodness: GoodnessOfFit) -> str:
    head = f"{_method(model, exact)}\n{goodness!r}"
    return "\n\n".join([head, _clearest_terms(model, terms), _worst_pairs(model, goodness)])


def _method(model: Labelled, exact: bool) -> str:
    return f"Fitted by {model.method}; answers are {'exact' if exact else 'approximate'}."


def _clearest_terms(model: Labelled, terms: pd.DataFrame) -> str:
    clarity = (terms["estimate"] / terms["standard_error"]).abs().fillna(0)
    shown = terms.loc[clarity.nlargest(_MOST_TERMS).index.sort_values()]
    labels = abbreviated([_with_shorts(model, term) for term in shown["term"]], _TERM_WIDTH)
    rows = [
        [label, _figure(estimate), _figure(error)]
        for label, (_, estimate, error) in zip(labels, shown.itertuples(index=False), strict=True)
    ]
    table = align([["term", "estimate", "standard error"], *rows], 1)
    if len(shown) == len(terms):
        return table
    return f"{table}\n... the {len(shown)} clearest of {len(terms):,} terms"


def _with_shorts(model: Labelled, term: str) -> str:
    """A term's label, with short names in place of those that are longer."""
    marked = f"]:{term}"
    for name, short in model.shorts.items():
        if len(short) < len(str(name)):
            marked = marked.replace(f"]:{name}[", f"]:{short}[")
    return marked.removeprefix("]:")


def _figure(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3f}"


def _worst_pairs(model: Labelled, goodness: GoodnessOfFit) -> str:
    worst = goodness.worst_pairs.head(_MOST_PAIRS)
    rows = [
        [model.shorts[source], model.shorts[target], f"{deviance:,.1f}", df]
        for source, target, deviance, df in worst.itertuples(index=False)
    ]
    return align([["worst-fitted pairs", "", "deviance", "df"], *rows], 2)
