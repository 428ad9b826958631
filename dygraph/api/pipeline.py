"""`learn_graph`: the whole pipeline, from any input to a result."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from dygraph.api.caveats import check_variables, report_caveats
from dygraph.api.inputs import default_baseline, load, reading_options
from dygraph.api.result import GraphResult
from dygraph.api.types import CodebookLike, CountsColumn, Data, Ordering, WeightsColumn
from dygraph.api.warm_up import compile_all, compile_for_paper
from dygraph.core.canonical import canonical_form
from dygraph.core.dataset import Baseline, Dataset
from dygraph.core.names import column_shorts
from dygraph.core.origin import DESIGN_ROLES, Origin
from dygraph.core.runtime.progress import clock
from dygraph.core.runtime.workers import Workers, check_workers
from dygraph.core.types import Name, Pair
from dygraph.errors import (
    DygraphError,
    Notice,
    argument,
    check_seed,
    check_whole,
    collect_notes,
    option,
)
from dygraph.results.assemble import assemble
from dygraph.results.bootstrap import edge_stability
from dygraph.results.odds_ratios import odds_ratio_table
from dygraph.results.result import find_variables
from dygraph.results.run import run_method
from dygraph.structure.settings import Settings
from dygraph.structure.sparse import with_bounded_influence
from dygraph.survey.codebook.entries import codebook_table
from dygraph.survey.options import FrameOptions


def learn_graph(
    data: Data,
    *,
    k: int = 4,
    alpha: float = 0.1,
    prior: float | str = 1.0,
    baseline: Baseline | None = None,
    merge: str | float = "all",
    refine: bool = True,
    weigh: bool = True,
    ordered: Ordering = "auto",
    fdr: float | None = None,
    negligible: float = 0.0,
    style: bool = True,
    search: str = "auto",
    full_path: bool = False,
    edge_penalty: float = 0.0,
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    counts: CountsColumn = None,
    weights: WeightsColumn = None,
    clusters: Name | None = None,
    strata: Name | None = None,
    adjust: Iterable[Name] = (),
    outcome: Name | None = None,
    screen: bool = False,
    codebook: CodebookLike = None,
    strict: bool = False,
    guess: bool = True,
    missing: str = "available",
    columns: Iterable[Name] | None = None,
    exclude: Iterable[Name] = (),
    bins: int | Mapping[Any, int] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] = (),
    bootstrap: int = 0,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> GraphResult:
    """Learn the conditional-independence graph of categorical variables.

    Parameters
    ----------
    data
        A pandas or polars frame, a mapping of columns, a 2-D array of observations, a `Table`, an
        array of counts with three axes or more, a file's path, a `DataFile`, or a bundled data
        set's name: "rochdale", "alligator" or "transit".
    k
        The number of variables in each marginal table, or all of them if there are fewer.
    alpha
        Terms are selected within the 1 - alpha credible region. Larger values keep more.
    prior
        The pseudo-count of each cell, or "1/d" for one over the table's number of terms.
    baseline
        Each variable's reference level: "modal", "first" or ``{variable: level}``. The default is
        "modal", or a `Table`'s own.
    merge
        The tables that must join a pair: "all", "majority", "any" or a share from 0 to 1.
    refine
        False stops at the merged graph, which is the paper's method. It skips both the stepwise
        search and the spike-and-slab selection.
    weigh
        False skips the spike-and-slab selection, and stops at the graph of the stepwise search,
        which has no probabilities and ignores the order of levels.
    ordered
        "auto" reads the order of levels from codes and labels, and keeps it where it fits. False
        reads none, and True calls every column ordered. A list names the ordered columns;
        ``{column: [levels, low to high]}`` gives some columns' order and leaves the rest to "auto".
    fdr
        Keep the most edges whose expected share of false ones is at most this. By default a
        pair is joined if it is likelier than not.
    negligible
        The smallest association of interest, such as 0.05. A link counts only if it is larger.
    style
        Adjust for extreme and midpoint response style on rating scales, if the data show them.
        False leaves the dependence that they cause in the graph.
    search
        "exhaustive" visits every subset, "neighbours" those that can matter, and "auto" chooses
        from the data's shape.
    full_path
        Take the sparsest knot of the whole lasso path, not the first inside the region.
    edge_penalty
        Added to the log Bayes factor that an edge needs. Positive values give
        fewer false discoveries, negative ones more recall.
    required, forbidden
        Pairs that are always, or never, joined.
    counts
        The frequency column, or a list of the columns that hold a pivot table's counts. None looks
        for them, and for other layouts. False says that each row is one observation.
    weights
        A column of sampling weights, at any scale.
    clusters
        The column whose values mark rows that belong together, such as a school or a person.
        None looks for an identifier of people that repeats; False does not.
    strata
        The column of the design's strata. Clusters are nested in them, so their labels may recur.
    adjust
        Columns that are held fixed in every link, but are not nodes. With a person's identifier,
        a diary gives its within-person network; each person then needs about ten rows.
    outcome
        A variable whose odds ratios the summary and the report give, and which is the answer in
        its links' sentences. A mapping in `baseline` chooses the reference levels.
    screen
        Drop copied and straight-lined rows. Either way, a notice counts them.
    codebook
        A CSV or Excel file, or a data frame, that says how to read each column, as ``dygraph
        inspect`` writes it. Any other option wins over it.
    strict
        Refuse columns that would otherwise be set aside, cut into bins or have levels pooled.
    guess
        False reads the data exactly as given: every column is a variable and every distinct
        value a level. Order and design then come only from types and options.
    missing
        "available" uses the rows complete for each table, "drop" those complete for all,
        "level" makes a level of missing values, and "error" refuses them.
    columns, exclude
        The columns to use, whatever they look like, and to leave out. A question's name stands
        for all its parts.
    bins
        Cut numeric columns of more than 12 values into this many quantile bins, or give
        ``{column: bins}``.
    na
        More values that mean missing, such as 99; or ``{column: values}``.
    bootstrap
        The number of resamples behind each edge's stability; 0 for none.
    random_state
        The bootstrap's seed. Nothing else is random.
    n_jobs
        The number of workers. The default is what ``joblib.parallel_config`` says, or all cores.
    progress
        Show progress bars; by default only on a terminal.

    Returns
    -------
    GraphResult
        The graph, with the evidence for each pair of variables.

    Raises
    ------
    DygraphError
        For a bad option, unusable data, or a problem past the limits.

    Examples
    --------
    >>> import dygraph
    >>> result = dygraph.learn_graph("rochdale")
    >>> result.graph.has_edge("Age", "Child")
    True
    >>> result.edges[["source", "target"]].head(1)
      source target
    0    Age  Child

    The paper's method alone, on three of the columns of a data frame:

    >>> households = dygraph.datasets.load_rochdale()
    >>> columns = ["Age", "Child", "Education"]
    >>> list(dygraph.learn_graph(households, counts="count", columns=columns, refine=False).graph)
    ['Age', 'Child', 'Education']
    """
    request = Request.checked(locals())
    with collect_notes() as notes:
        observed = request.read(data)
        check_variables(observed)
        return request.learn(observed, notes)


@dataclass(frozen=True)
class Request:
    """The options of `learn_graph`, checked before any work is done."""

    settings: Settings
    reading: FrameOptions
    outcome: Name | None
    bootstrap: int
    seed: int
    running: tuple[int | None, bool | None]  # n_jobs and progress

    @classmethod
    def checked(cls, given: dict[str, Any]) -> Request:
        method = {field.name: given[field.name] for field in fields(Settings)}
        if method["baseline"] is None:
            method["baseline"] = default_baseline(given["data"])
        reading = {name: given[name] for name in inspect.signature(reading_options).parameters}
        check_workers(given["n_jobs"], given["progress"])
        return cls(
            settings=Settings(**method).checked(),
            reading=reading_options(**reading),
            outcome=given["outcome"],
            bootstrap=check_whole("bootstrap", given["bootstrap"], 0),
            seed=check_seed(given["random_state"]),
            running=(given["n_jobs"], given["progress"]),
        )

    def read(self, data: Data) -> Dataset:
        mentioned = (*self.settings.mentioned(), *self.reading.mentioned)
        with clock("reading", self.running[1]):
            return load(data, replace(self.reading, mentioned=mentioned))

    def learn(self, observed: Dataset, notes: list[Notice]) -> GraphResult:
        settings = self.settings.for_variables(observed.names, observed.origin)
        outcome = self.outcome
        if outcome is not None:
            (outcome,) = find_variables([outcome], _variable_shorts(observed))
        if observed.adjusted and not (settings.refine and settings.weigh):
            stop = option("weigh" if settings.refine else "refine", False)
            raise DygraphError(f"{argument('adjust')} needs the whole method; leave out {stop}")
        with clock("preparing", self.running[1]):
            if settings.refine:
                compile_all()
            else:
                compile_for_paper()
            coded = canonical_form(observed, settings.baseline)
            if settings.weigh:
                coded = with_bounded_influence(coded)
        with Workers(coded, *self.running) as workers:
            run = run_method(workers, settings)
            stability = None
            if self.bootstrap:
                stability = edge_stability(workers, run, self.bootstrap, self.seed)
            report_caveats(run, observed)
            options = self._stored_options(observed.origin) | {"outcome": outcome}
            tables = {"codebook": codebook_table(observed)}
            if outcome is not None:
                reference = settings.baseline if isinstance(settings.baseline, Mapping) else {}
                tables["odds_ratios"] = odds_ratio_table(observed, run, outcome, [], reference)
                options["outcome_reference"] = tables["odds_ratios"].attrs["reference"]
            result = assemble(workers, observed, run, tables, stability, options, notes)
        return GraphResult(**vars(result))

    def _stored_options(self, origin: Origin) -> dict[str, Any]:
        """Those outside `settings`, with the columns that were found in place of None."""
        options = self.reading.stored()
        options |= {role: origin.column(role) for role in DESIGN_ROLES}
        if options["counts"] is None:  # they are in no column, or were in several
            options["counts"] = self.reading.counts
        if self.reading.clusters is False:
            options["clusters"] = False
        return options | {"bootstrap": self.bootstrap, "random_state": self.seed}


def _variable_shorts(observed: Dataset) -> dict[Name, str]:
    shorts = column_shorts(observed.origin, observed.names)
    return {name: shorts[name] for name in observed.names}
