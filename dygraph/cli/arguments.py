"""The commands' arguments. One that is not given stays unset, so the library's default applies."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from dygraph.core import VERSION

_DATA = (
    "a CSV, TSV, Excel, Parquet, SPSS, Stata, SAS, R or ARFF file, - for standard input, "
    "or transit, rochdale or alligator"
)
_OUTCOME = "give this variable's odds ratios, and tell its links with it as the answer"
_REFERENCE = "the true graph: an edge list, an adjacency matrix, GraphML or GML"


def _number_or_text(text: str) -> float | str:
    try:
        return float(Fraction(text))
    except (ValueError, ZeroDivisionError):
        return text


def _separator(text: str) -> str:
    return {"\\t": "\t", "tab": "\t", "space": " "}.get(text, text)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dygraph",
        description="Learn conditional-independence graphs from categorical data.",
        epilog="Try: dygraph learn rochdale",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dygraph {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, purpose: str, data: str = _DATA, learns: bool = True, needs_data: bool = True
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(
            name,
            help=purpose,
            description=_as_sentence(purpose),
            usage="%(prog)s DATA [options]",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
            prog=f"dygraph {name}",
        )
        # argparse takes -99 for a value, but -99,-98 or -1e-3 for an unknown flag.
        subparser._negative_number_matcher = re.compile(r"-[\d.,]")
        subparser.set_defaults(parser=subparser)
        optional: dict[str, Any] = {} if needs_data else {"nargs": "?", "default": None}
        subparser.add_argument("data", metavar="DATA", help=data, **optional)
        if learns:
            _add_method(subparser)
        _add_columns(subparser)
        _add_file(subparser)
        if learns:
            _add_running(subparser)
        return subparser

    purpose = "show how each column is read, and why; learn nothing"
    add = command("inspect", purpose, learns=False).add_argument
    add("--out", default=None, metavar="FILE", help="write a codebook to edit, as .csv or .xlsx")

    add = command("learn", "learn a graph and print its edges").add_argument
    formats = ".csv (edges), .adjacency.csv, .json, .graphml, .gml or .dot"
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help=f"write {formats}; may be repeated",
    )
    add("--plot", default=None, metavar="FILE", help="draw the graph as .png, .svg or .pdf")
    add("--outcome", metavar="COLUMN", help=_OUTCOME)
    add(
        "--explain",
        nargs=2,
        action="append",
        default=[],
        metavar=("A", "B"),
        help="say why A and B are joined or not",
    )

    add = command("report", "write an HTML report, with JSON and CSV").add_argument
    add("--out", required=True, metavar="FOLDER", help="where to write (required)")
    add("--reference", default=None, metavar="EDGES", help=_REFERENCE)
    add("--outcome", metavar="COLUMN", help=_OUTCOME)
    add("--title", default=None, help="the page's heading")

    cases = f"{_DATA}; a folder of NAME.csv[.gz] with NAME.edges.csv; or a BIF file"
    purpose = "score learned graphs against true ones"
    add = command("benchmark", purpose, cases, needs_data=False).add_argument
    add("--reference", default=None, metavar="EDGES", help=_REFERENCE)
    suites = ("fields", "questionnaires", "respondents", "hubs", "networks")
    add("--suite", default=None, choices=suites, help="seeded cases, in place of DATA")
    add(
        "--redraw",
        default=None,
        nargs="+",
        type=int,
        metavar="ROWS",
        help="cases like DATA with a known graph, of each of these sizes",
    )
    add(
        "--methods",
        default=None,
        nargs="+",
        metavar="NAME",
        help="dygraph, stepwise, paper, any of the peers, peers for all, or MODULE:FUNCTION",
    )
    add("--time-limit", default=None, type=float, metavar="S", help="for one method on one case")
    add("--out", default=None, metavar="PATH", help="a .csv file, or a folder for a page and a CSV")

    add = command("compare", "compare the graphs of two or more groups").add_argument
    add("--group", required=True, metavar="COLUMN", help="whose levels are the groups (required)")
    add("--out", default=None, metavar="FOLDER", help="write a report, with JSON and CSV")

    def add_model_options(add: Callable[..., argparse.Action], written: str) -> None:
        add("--out", default=None, metavar="FILE", help=f"write {written}, as .json or .uai")
        add(
            "--zero",
            dest="structural_zeros",
            nargs="+",
            action="append",
            metavar="VARIABLE=LEVEL",
            help="a cell that cannot occur; may be repeated",
        )

    add = command("fit", "fit a log-linear model: a learned one, or your own").add_argument
    add("--formula", metavar="TEXT", help="fit this model, such as 'a*b*c + c*d'")
    add("--graph", default=None, metavar="EDGES", help="fit this graph in place of learning one")
    add("--terms", choices=("cliques", "pairwise"), help="of that graph (cliques)")
    add("--ridge", type=float, metavar="X", help="the prior precision of its interactions (0)")
    add_model_options(add, "the model")

    add = command("select", "rank the log-linear models of a table", learns=False).add_argument
    kinds = ("hierarchical", "graphical", "decomposable")
    add("--among", choices=kinds, help="the kind of model (hierarchical)")
    add("--criterion", choices=("bic", "aic"), help="what ranks them (bic)")
    term: dict[str, Any] = {"nargs": "+", "action": "append", "metavar": "VARIABLE"}
    add("--require", dest="required", help="a term of every model; may be repeated", **term)
    add("--forbid", dest="forbidden", help="a term of no model; may be repeated", **term)
    add("--baseline", nargs="+", action="extend", help="modal, first, or COLUMN=LEVEL ... (modal)")
    add_model_options(add, "the best model")

    def model_command(name: str, purpose: str) -> Callable[..., argparse.Action]:
        subparser = commands.add_parser(
            name, help=purpose, description=_as_sentence(purpose), allow_abbrev=False
        )
        subparser.set_defaults(parser=subparser)
        subparser.add_argument("model", metavar="MODEL", help="a .json file from dygraph fit")
        return subparser.add_argument

    add = model_command("query", "print probabilities under a fitted model")
    add("variables", nargs="+", metavar="VARIABLE", help="whose distribution is wanted")
    add(
        "--given", nargs="+", action="extend", default=[], metavar="VARIABLE=LEVEL", help="evidence"
    )

    add = model_command("sample", "draw rows from a fitted model")
    add("-n", dest="n_rows", type=int, default=1000, metavar="N", help="how many (1000)")
    add("--seed", dest="random_state", type=int, metavar="N", help="to get the same rows again")
    add("--out", metavar="FILE", help="a .csv file (standard output)")
    return parser


def _add_method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    pair: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("A", "B")}
    add("-k", type=int, help="variables in each marginal table (4)")
    add("--alpha", type=float, help="select terms within the 1 - ALPHA credible region (0.1)")
    add("--prior", type=_number_or_text, help="pseudo-count of each cell, or 1/d (1)")
    add("--baseline", nargs="+", action="extend", help="modal, first, or COLUMN=LEVEL ... (modal)")
    add(
        "--merge",
        type=_number_or_text,
        help="tables that must join a pair: all, majority, any or a share (all)",
    )
    add(
        "--search",
        choices=("auto", "exhaustive", "neighbours"),
        help="which subsets to visit (auto)",
    )
    add("--full-path", action="store_true", help="take the sparsest knot of the whole lasso path")
    add(
        "--no-refine",
        dest="refine",
        action="store_false",
        help="stop at the merged graph: the paper's method",
    )
    add("--no-weigh", dest="weigh", action="store_false", help="stop at the refined graph")
    add("--fdr", type=float, metavar="Q", help="keep the expected share of false edges within Q")
    add("--negligible", type=float, metavar="SIZE", help="count only links larger than SIZE (0)")
    add("--no-style", dest="style", action="store_false", help="leave response style in the graph")
    add(
        "--edge-penalty",
        type=float,
        metavar="X",
        help="above 0: fewer false edges; below 0: more recall (0)",
    )
    add("--require", dest="required", help="always join A and B; may be repeated", **pair)
    add("--forbid", dest="forbidden", help="never join A and B; may be repeated", **pair)
    add("--bootstrap", type=int, metavar="N", help="give each edge's stability over N resamples")
    add(
        "--seed",
        dest="random_state",
        type=int,
        metavar="N",
        help="of the bootstrap, or of a suite (0)",
    )


def _add_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("columns").add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add(
        "--counts",
        metavar="COLUMN",
        help="the frequency column (found if named count, freq or frequency), or a table's "
        "columns of counts, joined by commas",
    )
    add("--no-counts", dest="counts", action="store_false", help="each row is one observation")
    add("--weights", metavar="COLUMN", help="sampling weights, at any scale")
    add(
        "--clusters",
        metavar="COLUMN",
        help="marks rows that belong together (found if a person's identifier repeats)",
    )
    add("--no-clusters", dest="clusters", action="store_false", help="rows are independent")
    add("--strata", metavar="COLUMN", help="the design's strata, in which clusters are nested")
    add("--screen", action="store_true", help="drop copied and straight-lined rows")
    add("--codebook", metavar="FILE", help="how to read each column, as inspect --out writes it")
    add("--strict", action="store_true", help="refuse to set aside, bin or pool any column")
    add(
        "--no-guess",
        dest="guess",
        action="store_false",
        help="read the data as given: every column is a variable, and every value a level",
    )
    add("--columns", metavar="COLUMN", help="use these, whatever they look like", **many)
    add("--adjust", metavar="COLUMN", help="hold these fixed, though they are not nodes", **many)
    add("--exclude", metavar="COLUMN", help="leave these out", **many)
    add(
        "--bins",
        nargs="+",
        action="extend",
        metavar="N",
        help="cut numeric columns of over 12 values into N quantile bins; or COLUMN=N ...",
    )
    add(
        "--ordered",
        metavar="COLUMN",
        help="the ordered columns, or COLUMN=LOW,...,HIGH ..., or auto or none (auto)",
        **many,
    )
    add(
        "--na",
        metavar="CODE",
        help="codes for missing, besides NA and an empty cell; or COLUMN=CODE ...",
        **many,
    )
    add(
        "--missing",
        choices=("available", "drop", "level", "error"),
        help="what missing values do (available)",
    )


def _add_file(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("file (detected unless given)").add_argument
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add(
        "--separator",
        type=_separator,
        metavar="CHAR",
        help="between fields: a character, tab or space",
    )
    add("--encoding", metavar="NAME", help="of the text, such as cp1252")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--keep-na", action="store_true", help="read the text NA as a level")


def _add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("-j", "--jobs", dest="n_jobs", type=int, metavar="N", help="threads (all cores)")
    add("--scheduler", default=None, metavar="ADDRESS", help="run on the Dask cluster at ADDRESS")
    add("--progress", action=argparse.BooleanOptionalAction, help="progress bars (on a terminal)")


def _as_sentence(purpose: str) -> str:
    return f"{purpose[0].upper()}{purpose[1:]}."
