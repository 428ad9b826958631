"""`select_model`: the best log-linear models of one whole table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.api.fitting import TableData, named_terms, read_table
from dygraph.api.inputs import reading_options
from dygraph.api.model import MarkovNetwork
from dygraph.api.pipeline import Request, learn_graph
from dygraph.api.types import CodebookLike, CountsColumn, Data, WeightsColumn
from dygraph.api.warm_up import compile_all
from dygraph.core import formula as formulas
from dygraph.core.dataset import Baseline, as_list
from dygraph.core.runtime.workers import Workers, serial_blas
from dygraph.core.text import Text, counted
from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, check_choice, collect_notes, listing, notify
from dygraph.model.likelihood.likelihood import count
from dygraph.model.potentials import Term, subterms
from dygraph.model.selection.ranking import MOST_CELLS, Ranking, rank_models
from dygraph.model.selection.space import KINDS, Model, Space, generators_of
from dygraph.model.selection.table import WholeTable
from dygraph.report.model_summary import search_html, search_text
from dygraph.results.run import run_method

_NOTABLE = 0.01  # a model's probability, from which its empty margins are worth a notice
_MOST_REQUIRED = 12  # variables of one term


class ModelSearch:
    """The models that `select_model` compared.

    Attributes
    ----------
    models : pandas.DataFrame
        The best first, each with its `formula`, `deviance`, `df`, `aic`, `bic` and `probability`.
    best : MarkovNetwork
        The first of them, fitted.
    terms : pandas.DataFrame
        Each interaction `term` with its `probability`, the likeliest first.
    graph : networkx.Graph
        The best model's, in which each edge has its `probability`.
    exhaustive : bool
        Whether every model was fitted. If not, the models' probabilities are among those that were.
    settings : dict
        The options `among` and `criterion`.
    notes : tuple of str
        The notices.
    """

    def __init__(
        self,
        models: pd.DataFrame,
        best: MarkovNetwork,
        terms: pd.DataFrame,
        graph: nx.Graph,
        exhaustive: bool,
        settings: dict[str, str],
        notes: tuple[str, ...],
    ):
        self.models = models
        self.best = best
        self.terms = terms
        self.graph = graph
        self.exhaustive = exhaustive
        self.settings = settings
        self.notes = notes

    def summary(self) -> str:
        """Describe the best models, and the terms that are in doubt.

        Returns
        -------
        str
            The text that ``dygraph select`` prints.
        """
        return Text(search_text(self._heading(), self.models, self.terms, self.best._goodness))

    def _heading(self) -> str:
        models = counted(len(self.models), f"{self.settings['among']} model")
        scope = f"all {models}" if self.exhaustive else f"a search of {models}"
        return f"The best by {self.settings['criterion'].upper()}, of {scope}"

    def __repr__(self) -> str:
        return f"<ModelSearch of {len(self.models):,} models; the best is {self.best.formula}>"

    def _repr_html_(self) -> str:
        return search_html(self._heading(), self.models, self.terms, self.notes)


def select_model(
    data: Data,
    *,
    among: str = "hierarchical",
    criterion: str = "bic",
    required: Iterable[Iterable[Name]] | str = (),
    forbidden: Iterable[Iterable[Name]] | str = (),
    structural_zeros: Iterable[Mapping[Any, Any]] = (),
    baseline: Baseline | None = None,
    counts: CountsColumn = None,
    weights: WeightsColumn = None,
    clusters: Name | None = None,
    strata: Name | None = None,
    screen: bool = False,
    codebook: CodebookLike = None,
    guess: bool = True,
    missing: str = "drop",
    columns: Iterable[Name] | None = None,
    exclude: Iterable[Name] = (),
    bins: int | Mapping[Any, int] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] = (),
    progress: bool | None = None,
) -> ModelSearch:
    """Rank the log-linear models of a contingency table of up to 262,144 cells.

    Up to five variables, every model is fitted. Beyond that the best are searched for, from the
    graph that `learn_graph` gives.

    Parameters
    ----------
    data
        The observations, in any form that `learn_graph` takes.
    among
        "hierarchical", "graphical" or "decomposable".
    criterion
        "bic" or "aic".
    required, forbidden
        Terms that every model has, or that none has: a list of tuples of variables, or a formula.
    structural_zeros, baseline
        As for `fit_model`.
    weights, clusters, strata
        The sampling design. The criteria then count the rows at their effective number.
    missing
        "drop", "level" or "error". Models are compared on complete rows.
    counts, screen, codebook, guess, columns, exclude, bins, na, progress
        As for `learn_graph`.

    Returns
    -------
    ModelSearch
        The ranked models, the best one fitted, and each term's probability.

    Examples
    --------
    >>> import dygraph
    >>> found = dygraph.select_model("autoworkers", columns=["smoke", "mental", "phys"])
    >>> found.best.formula
    'smoke*phys + mental*phys'
    >>> len(found.models)
    9
    """
    check_choice("among", among, KINDS)
    check_choice("criterion", criterion, ("bic", "aic"))
    options = reading_options(
        counts=counts,
        missing="drop" if missing == "available" else missing,
        columns=columns,
        exclude=exclude,
        bins=bins,
        na=na,
        weights=weights,
        clusters=clusters,
        strata=strata,
        screen=screen,
        codebook=codebook,
        guess=guess,
    )
    constraints = [
        terms if isinstance(terms, str) else _listed(name, terms)
        for name, terms in (("required", required), ("forbidden", forbidden))
    ]
    with collect_notes() as notes, serial_blas():
        source = read_table(data, options, constraints, baseline, structural_zeros)
        table = _whole_table(source)
        space = _space(source, among, *constraints)
        cost = math.log(max(table.total, 2)) if criterion == "bic" else 2.0
        with Workers(source.coded, None, progress) as workers:
            learned = partial(_learned_terms, source, workers)
            ranking = rank_models(table, space, cost, learned, workers)
        _report_doubts(source, table, ranking)
        best = source.fit(generators_of(ranking.models[0]))
        graph = _graph(source, ranking, best)
    settings = {"among": among, "criterion": criterion}
    models = _model_table(source, table, ranking)
    terms = _term_table(source, ranking)
    return ModelSearch(models, best, terms, graph, ranking.exhaustive, settings, tuple(notes))


def _listed(name: str, terms: object) -> list[list[Name]]:
    listed = [as_list(term) for term in as_list(terms)]
    if short := [term for term in listed if len(term) < 2]:
        raise DygraphError(
            f"{argument(name)} takes terms of two variables or more, such as [('a', 'b')]; "
            f"got {listing(short)}"
        )
    return listed


def _whole_table(source: TableData) -> WholeTable:
    data = source.coded
    if (cells := math.prod(data.size_list)) > MOST_CELLS:
        shown = f"{cells:,}" if cells < 10**12 else f"about 1e{math.log10(cells):.0f}"
        raise DygraphError(
            f"the table of these {len(data.names):,} variables has {shown} cells, and models are "
            f"selected for up to {MOST_CELLS:,}; use learn_graph, or name fewer in "
            f"{argument('columns')}"
        )
    counts = count(data, tuple(range(len(data.names))))
    possible = np.ones(counts.shape, np.bool_)
    for cell in source.zeros:
        possible[tuple(cell.get(axis, slice(None)) for axis in range(counts.ndim))] = False
    return WholeTable(counts, possible)


def _space(
    source: TableData,
    kind: str,
    required: list[list[Name]] | str,
    forbidden: list[list[Name]] | str,
) -> Space:
    variables = len(source.coded.names)
    needed = source.numbered(named_terms(source.observed, required))
    if max(map(len, needed), default=0) > _MOST_REQUIRED:
        raise DygraphError(f"a term in {argument('required')} may have {_MOST_REQUIRED} variables")
    always = frozenset(subterms([*needed, *((variable,) for variable in range(variables))]))
    # A term with a constant variable is in no model, and so forbids nothing.
    varying = [
        term
        for term in named_terms(source.observed, forbidden)
        if len(term) > 1 and source.coded.position.keys() >= term
    ]
    never = frozenset(source.numbered(varying))
    if both := sorted(always & never):
        named = [_label(source, term) for term in both]
        raise DygraphError(f"terms are both required and forbidden: {listing(named)}")
    return Space(variables, kind, always, never)


def _learned_terms(source: TableData, workers: Workers) -> list[Term]:
    """The default graph's edges, the likeliest first, and then its products."""
    compile_all()
    with collect_notes() as notes:
        before = len(notes)
        defaults = Request.checked({"data": None, **(learn_graph.__kwdefaults__ or {})})
        decision = run_method(workers, defaults.settings).decision
        del notes[before:]  # they concern only the start
    edges = [(a, b) for a, b in np.argwhere(np.triu(decision.adjacency)).tolist()]
    edges.sort(key=lambda edge: -decision.edge_columns(*edge)["log_bayes_factor"])
    return [*edges, *sorted(term for term in decision.terms() if len(term) > 2)]


def _report_doubts(source: TableData, table: WholeTable, ranking: Ranking) -> None:
    data = source.coded
    if dropped := source.observed.origin.dropped:
        notify(f"models are compared without the {counted(dropped, 'row')} that have gaps")
    if data.sampling_weights is not None or data.sampling is not None:
        notify(
            f"under the sampling design, the criteria count the {data.people.sum():,.0f} people as "
            f"{data.total:,.0f} independent ones, which is rough; test a doubtful term with "
            "compare_models"
        )
    notable = max(int((ranking.probabilities > _NOTABLE).sum()), 1)
    generators = {term for model in ranking.models[:notable] for term in generators_of(model)}
    if empty := [term for term in sorted(generators) if _has_empty_margin(table, term)]:
        notify(
            f"the margins of {listing([_label(source, term) for term in empty])} have empty cells; "
            "df, AIC and BIC still count all their parameters, so list any that cannot occur in "
            f"{argument('structural_zeros')}"
        )


def _has_empty_margin(table: WholeTable, term: Term) -> bool:
    others = tuple(axis for axis in range(table.counts.ndim) if axis not in term)
    return bool((table.possible.any(axis=others) & (table.margin(term) == 0)).any())


def _named(source: TableData, terms: Iterable[Term]) -> list[list[Name]]:
    return [[source.coded.names[variable] for variable in term] for term in terms]


def _label(source: TableData, term: Term) -> str:
    (members,) = _named(source, [term])
    return ":".join(formulas.quoted(name) for name in source.observed.names if name in members)


def _formulas(source: TableData, models: list[Model]) -> list[str]:
    writer = formulas.Writer(source.answered)
    constants = [(name,) for name in source.answered if name not in source.coded.position]
    named = {term: tuple(*_named(source, [term])) for term in frozenset().union(*models)}
    return [
        writer.formula([*map(named.__getitem__, generators_of(model)), *constants])
        for model in models
    ]


def _model_table(source: TableData, table: WholeTable, ranking: Ranking) -> pd.DataFrame:
    minus_twice_log_likelihood = ranking.deviances - 2 * table.saturated
    columns = {
        "formula": _formulas(source, ranking.models),
        "deviance": ranking.deviances,
        "df": table.possible.sum() - 1 - ranking.ranks,
        "aic": minus_twice_log_likelihood + 2 * ranking.ranks,
        "bic": minus_twice_log_likelihood + math.log(table.total) * ranking.ranks,
        "probability": ranking.probabilities,
    }
    return pd.DataFrame(columns)


def _term_table(source: TableData, ranking: Ranking) -> pd.DataFrame:
    rows = [(_label(source, term), probability) for term, probability in ranking.terms.items()]
    rows.sort(key=lambda row: (-round(row[1], 9), row[0]))
    return pd.DataFrame(rows, columns=["term", "probability"])


def _graph(source: TableData, ranking: Ranking, best: MarkovNetwork) -> nx.Graph:
    graph = nx.empty_graph(list(best.levels))
    edges = sorted(term for term in ranking.models[0] if len(term) == 2)
    for edge, ends in zip(edges, _named(source, edges), strict=True):
        graph.add_edge(*ends, probability=ranking.terms[edge])
    return graph
