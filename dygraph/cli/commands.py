"""What each command does. Outputs and references are checked before the work starts."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from dygraph.api.groups import compare_groups
from dygraph.api.inputs import load, reading_options
from dygraph.api.pipeline import learn_graph
from dygraph.cli import models
from dygraph.cli.benchmark import benchmark
from dygraph.cli.options import cluster, data_file, given, input_files, learn, library_options
from dygraph.errors import DygraphError, collect_notes, notify
from dygraph.io.atomic import check_target, keep_old, write_files
from dygraph.io.codebooks import codebook_bytes, codebook_format
from dygraph.io.formats import encoder_for
from dygraph.io.graphs import check_readable
from dygraph.report.inspection import describe_columns
from dygraph.survey.codebook.entries import codebook_table


def execute(arguments: Namespace) -> None:
    commands = {
        "inspect": _inspect,
        "learn": _learn,
        "report": _report,
        "benchmark": benchmark,
        "compare": _compare,
        "fit": models.fit,
        "select": models.select,
        "query": models.query,
        "sample": models.sample,
    }
    with cluster(getattr(arguments, "scheduler", None)):
        commands[arguments.command](arguments)


def _inspect(arguments: Namespace) -> None:
    if arguments.out is not None:
        ending = codebook_format(arguments.out)
        check_target(arguments.out, input_files(arguments))
    options = reading_options(**library_options(arguments, reading_options))
    with collect_notes():
        observed = load(data_file(arguments, arguments.data), options)
    if arguments.out is not None:
        content = codebook_bytes(codebook_table(observed), ending)
        if copy := keep_old(arguments.out, content):
            notify(f"the codebook that was there may hold your edits, so it is now {str(copy)!r}")
        write_files({arguments.out: content})
    print(describe_columns(observed))


def _learn(arguments: Namespace) -> None:
    encoders = {path: encoder_for(path) for path in arguments.out}
    targets = list(encoders)
    if arguments.plot is not None:
        kind = Path(arguments.plot).suffix[1:].lower()
        if kind not in ("png", "svg", "pdf"):
            raise DygraphError(f"--plot must end in .png, .svg or .pdf; got {arguments.plot!r}")
        targets.append(arguments.plot)
    for target in targets:
        check_target(target, input_files(arguments))

    result = learn(arguments, arguments.data)
    explanations = [result.explain(*pair) for pair in arguments.explain]
    files = {path: encode(result) for path, encode in encoders.items()}
    if arguments.plot is not None:
        from dygraph.plots.style import blank_axes, image_bytes

        files[arguments.plot] = image_bytes(result.plot(ax=blank_axes()), kind)
    write_files(files)
    print(result.summary(max_edges=None), *explanations, sep="\n\n")


def _report(arguments: Namespace) -> None:
    from dygraph.api.report import check_report_folder, write_report

    inputs = input_files(arguments, ("data", "reference"))  # a codebook in the folder may be used
    check_report_folder(arguments.out, inputs, arguments.reference is not None)
    if arguments.reference is not None:
        check_readable(arguments.reference)
    result = learn(arguments, arguments.data)
    name = "standard input" if arguments.data == "-" else Path(arguments.data).name
    options = given(arguments, write_report)
    options["title"] = arguments.title or f"Conditional-independence graph of {name}"
    print(write_report(result, arguments.out, **options))


def _compare(arguments: Namespace) -> None:
    from dygraph.api.report import check_comparison_folder, write_report

    if arguments.out is not None:
        check_comparison_folder(arguments.out, input_files(arguments, ("data",)))
    options = library_options(arguments, learn_graph)
    comparison = compare_groups(data_file(arguments, arguments.data), arguments.group, **options)
    if arguments.out is None:
        print(comparison.summary())
        return
    page = write_report(comparison, arguments.out, title=f"Groups compared by {comparison.group}")
    print(comparison.summary(), page, sep="\n\n")
