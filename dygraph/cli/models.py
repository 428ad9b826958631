"""`dygraph fit`, `query` and `sample`."""

from __future__ import annotations

import sys
from argparse import Namespace

import pandas as pd

from dygraph.api.fitting import fit_model
from dygraph.api.model import check_model_target, load_model
from dygraph.api.pipeline import learn_graph
from dygraph.cli.options import data_file, given, input_files, learn, library_options
from dygraph.errors import DygraphError, argument
from dygraph.readers.graphs import check_readable
from dygraph.writers.atomic import check_target, write_files
from dygraph.writers.formats import spreadsheet_csv
from dygraph.writers.names import short_names
from dygraph.writers.text import align

_MOST_TERMS = 60


def fit(arguments: Namespace) -> None:
    check_model_target(arguments.out, input_files(arguments))
    used, other = (learn_graph, fit_model) if arguments.graph is None else (fit_model, learn_graph)
    if idle := sorted(
        given(arguments, other).keys() - given(arguments, used).keys() - {"n_jobs", "progress"}
    ):
        raise DygraphError(
            f"{', '.join(map(argument, idle))} cannot be used "
            f"with{'out' * (arguments.graph is None)} --graph"
        )
    if arguments.graph is None:
        model = learn(arguments, arguments.data).fit_model()
    else:
        check_readable(arguments.graph)
        model = fit_model(
            data_file(arguments, arguments.data),
            arguments.graph,
            **library_options(arguments, fit_model),
        )
    model.save(arguments.out)
    terms, goodness = model.terms, model._goodness
    shown = terms.loc[
        (terms["estimate"] / terms["standard_error"])
        .abs()
        .fillna(0)
        .nlargest(_MOST_TERMS)
        .index.sort_values()
    ]
    rows = [
        [name, *("" if pd.isna(own) else f"{own:.3f}" for own in row[1:])]
        for name, row in zip(
            short_names(shown["term"].tolist(), 70), shown.itertuples(index=False), strict=True
        )
    ]
    worst = goodness.worst_pairs.head(5)
    names = dict(zip(model.levels, short_names(list(model.levels), 36), strict=True))
    pairs = [
        [names[a], names[b], f"{deviance:,.1f}", df]
        for a, b, deviance, df in worst.itertuples(index=False)
    ]
    parts = [
        f"Fitted by {model.method}; answers are {'exact' if model.exact else 'approximate'}."
        f"\n{goodness!r}",
        align([["term", "estimate", "standard error"], *rows], 1)
        + f"\n... the {len(shown)} clearest of {len(terms):,} terms" * (len(shown) < len(terms)),
        align([["worst-fitted pairs", "", "deviance", "df"], *pairs], 2),
    ]
    print(*parts, sep="\n\n")


def query(arguments: Namespace) -> None:
    model, evidence = load_model(arguments.model), {}
    for item in arguments.given:  # a name may hold an equals sign too
        name = max(
            (own for own in map(str, model.levels) if item.startswith(f"{own}=")),
            key=len,
            default=item.partition("=")[0],
        )
        if "=" not in item or name in evidence:
            raise DygraphError(
                f"--given takes VARIABLE=LEVEL, once for each variable; got {item!r}"
            )
        evidence[name] = item[len(name) + 1 :]
    answer = model.probability(arguments.variables, evidence)
    rows = [
        [*levels, f"{value:.4f}"]
        for levels, value in zip(
            answer.index.to_frame().itertuples(index=False), answer, strict=True
        )
    ]
    print(
        align([[*short_names(answer.index.names, 40), "probability"], *rows], answer.index.nlevels)
    )


def sample(arguments: Namespace) -> None:
    if arguments.out is not None:
        if not arguments.out.lower().endswith(".csv"):
            raise DygraphError(f"--out must end in .csv; got {arguments.out!r}")
        check_target(arguments.out, [arguments.model])
    rows = load_model(arguments.model).sample(arguments.n_rows, random_state=arguments.random_state)
    if arguments.out is None:
        sys.stdout.write(spreadsheet_csv(rows).decode())
    else:
        write_files({arguments.out: spreadsheet_csv(rows)})
