"""`dygraph fit`, `select`, `query` and `sample`."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from dygraph.api.fitting import fit_model
from dygraph.api.model import load_model
from dygraph.api.pipeline import learn_graph
from dygraph.api.selecting import select_model
from dygraph.cli.options import data_file, given, input_files, learn, library_options
from dygraph.core.text import align
from dygraph.errors import DygraphError, argument
from dygraph.io.atomic import check_target, write_files
from dygraph.io.formats import spreadsheet_csv
from dygraph.io.graphs import check_readable
from dygraph.io.stored.write_model import check_model_target
from dygraph.io.streams import print_bytes
from dygraph.report.model_summary import model_text

# A name ends at the first equals sign outside brackets, as in "Travel (choice=Bus)=Checked".
_NAME = re.compile(r"(?:\([^()]*\)|[^=])*")


def fit(arguments: Namespace) -> None:
    _check_out(arguments)
    is_stated = arguments.graph is not None or "formula" in arguments
    _refuse_idle_options(arguments, is_stated)
    if is_stated:
        if arguments.graph is not None:
            check_readable(arguments.graph)
        options = _model_options(arguments, fit_model)
        model = fit_model(data_file(arguments, arguments.data), arguments.graph, **options)
    else:
        model = learn(arguments, arguments.data).fit_model()
    if arguments.out is not None:
        model.save(arguments.out)
    print(model_text(model._model, model.exact, model.terms, model._goodness))


def select(arguments: Namespace) -> None:
    _check_out(arguments)
    options = _model_options(arguments, select_model)
    found = select_model(data_file(arguments, arguments.data), **options)
    if arguments.out is not None:
        found.best.save(arguments.out)
    print(found.summary())


def _check_out(arguments: Namespace) -> None:
    if arguments.out is not None:
        check_model_target(arguments.out, input_files(arguments))


def _refuse_idle_options(arguments: Namespace, is_stated: bool) -> None:
    of_learning = given(arguments, learn_graph).keys() - {"n_jobs", "progress"}
    of_fitting = given(arguments, fit_model).keys()
    idle = of_learning - of_fitting if is_stated else of_fitting - of_learning
    if idle:
        when = "with" if is_stated else "without"
        raise DygraphError(
            f"{', '.join(map(argument, sorted(idle)))} cannot be used {when} --graph or --formula"
        )


def _model_options(arguments: Namespace, function: Any) -> dict[str, Any]:
    options = library_options(arguments, function)
    cells = options.get("structural_zeros", ())
    return options | {"structural_zeros": [_levels_by_name(items, "--zero") for items in cells]}


def _levels_by_name(items: list[str], flag: str, known: Iterable[str] = ()) -> dict[str, str]:
    """From VARIABLE=LEVEL. A name that is `known` may hold any equals sign."""
    longest_first = sorted(known, key=len, reverse=True)
    levels = {}
    for item in items:
        matching = (variable for variable in longest_first if item.startswith(f"{variable}="))
        name = next(matching, _NAME.findall(item)[0])
        if name == item or name in levels:
            raise DygraphError(f"{flag} takes VARIABLE=LEVEL, once for each variable; got {item!r}")
        levels[name] = item.removeprefix(f"{name}=")
    return levels


def query(arguments: Namespace) -> None:
    model = load_model(arguments.model)
    shorts = model._model.shorts
    evidence = _levels_by_name(arguments.given, "--given", [*map(str, shorts), *shorts.values()])
    answer = model.probability(arguments.variables, evidence)
    header = [*(shorts[name] for name in answer.index.names), "probability"]
    cells = answer.index.to_frame().itertuples(index=False)
    rows = [[*levels, f"{value:.4f}"] for levels, value in zip(cells, answer, strict=True)]
    print(align([header, *rows], answer.index.nlevels))


def sample(arguments: Namespace) -> None:
    if arguments.out is not None:
        if not arguments.out.lower().endswith(".csv"):
            raise DygraphError(f"--out must end in .csv; got {arguments.out!r}")
        check_target(arguments.out, [arguments.model])
    rows = load_model(arguments.model).sample(arguments.n_rows, random_state=arguments.random_state)
    if arguments.out is None:
        print_bytes(spreadsheet_csv(rows))
    else:
        write_files({arguments.out: spreadsheet_csv(rows)})
