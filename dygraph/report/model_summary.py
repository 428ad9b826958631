"""A fitted model in words and small tables, for the terminal and for notebooks."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dygraph.core.formula import quoted
from dygraph.core.html import frames_html
from dygraph.core.names import abbreviated
from dygraph.core.text import WIDTH, align, counted, printable
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.labelled import Labelled

_MOST_TERMS = 60
_MOST_PAIRS = 5
_MOST_GENERATORS = 40
_MOST_MODELS = 5
_MOST_DOUBTFUL = 20
_DOUBTFUL = (0.05, 0.95)  # the probabilities of a term
_TERM_WIDTH = 70


def model_facts(model: Labelled, exact: bool, goodness: GoodnessOfFit | None) -> dict[str, str]:
    """Labelled lines. Without `goodness`, they say how to get it."""
    size = f"{counted(len(model.names), 'variable')}, {counted(len(model.graph().edges), 'link')}"
    facts = {"Markov network": f"{size}. {_method(model, exact)}"}
    facts["Formula"] = _formula(model)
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
    lines = [f"Model: {_formula(model)}", *goodness.findings(), _method(model, exact)]
    head = "\n".join(map(_wrapped, [*lines, *(f"Note: {note}." for note in goodness.caveats)]))
    return "\n\n".join([head, _clearest_terms(model, terms), _worst_pairs(model, goodness)])


def search_text(
    heading: str, models: pd.DataFrame, terms: pd.DataFrame, goodness: GoodnessOfFit
) -> str:
    shown = models.head(_MOST_MODELS)
    rows = [["", "prob.", "deviance", "df", "AIC", "BIC"]]
    for number, (_, deviance, df, aic, bic, probability) in enumerate(shown.to_numpy(), 1):
        figures = [f"{deviance:,.2f}", f"{df:,}", f"{aic:,.2f}", f"{bic:,.2f}"]
        rows.append([str(number), f"{probability:.2f}", *figures])
    formulas = [_wrapped(f"{number}  {text}") for number, text in enumerate(shown["formula"], 1)]
    parts = [f"{heading}:", "\n".join(formulas), align(rows, 1)]
    doubtful = terms[terms["probability"].between(*_DOUBTFUL)].head(_MOST_DOUBTFUL)
    if len(doubtful):
        rows = [
            [printable(term), f"{probability:.2f}"] for term, probability in doubtful.to_numpy()
        ]
        parts.append(align([["terms in doubt", "prob."], *rows], 1))
    lines = [*goodness.findings(), *(f"Note: {note}." for note in goodness.caveats)]
    return "\n\n".join([*parts, "\n".join(map(_wrapped, ["The first model:", *lines]))])


def search_html(
    heading: str, models: pd.DataFrame, terms: pd.DataFrame, notes: Sequence[str]
) -> str:
    likely = terms[terms["probability"] > _DOUBTFUL[0]].set_index("term")
    ranked = models.head(_MOST_MODELS).set_index("formula")
    return frames_html({heading: ranked, "Terms": likely}, notes)


def _formula(model: Labelled) -> str:
    shown = [[model.shorts[name] for name in generator] for generator in model.generators]
    text = " + ".join("*".join(map(quoted, names)) for names in shown[:_MOST_GENERATORS])
    more = len(shown) - _MOST_GENERATORS
    return f"{text} + {more:,} more" if more > 0 else text


def _wrapped(line: str) -> str:
    return textwrap.fill(printable(line), WIDTH, subsequent_indent="   ")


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
