"""The public interface is documented where `help` finds it, and its examples run."""

import dataclasses
import doctest
import inspect
import json
import pydoc
import re
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import dygraph
from dygraph.marginal.posterior.base import HypothesisTest, Posterior
from dygraph.marginal.posterior.monte_carlo import MonteCarloPosterior
from dygraph.marginal.posterior.normal import NormalPosterior
from dygraph.marginal.selection import Selection, SelectionPath
from dygraph.model.goodness.summary import GoodnessOfFit, TwoWay
from dygraph.model.simulation import Simulation
from dygraph.results.explain import Explanation
from dygraph.scoring.scores import Scores

RELEASE = json.loads((Path(__file__).parents[1] / "data/interface_25bb932.json").read_text())
RELEASED_CLASSES = {
    "result": dygraph.GraphResult,
    "table": dygraph.Table,
    "posterior": NormalPosterior,
    "monte_carlo": MonteCarloPosterior,
    "test": HypothesisTest,
    "selection": Selection,
    "path": SelectionPath,
    "explanation": Explanation,
    "scores": Scores,
    "simulation": Simulation,
    "file": dygraph.DataFile,
    "selector": dygraph.GraphSelector,
    "model": dygraph.MarkovNetwork,
    "goodness": GoodnessOfFit,
    "comparison": dygraph.GroupComparison,
}
EXPORTED = [
    getattr(module, name)
    for module in (dygraph, dygraph.plots, dygraph.datasets)
    for name in module.__all__
]
CLASSES = list(
    dict.fromkeys([*filter(inspect.isclass, EXPORTED), *RELEASED_CLASSES.values(), TwoWay])
)
# Only the library constructs these, from arguments that are not public.
MADE_BY_THE_LIBRARY = (dygraph.MarkovNetwork, Posterior, Selection, Exception)


def members(cls):
    """The public methods and properties that dygraph defines for a class, as plain functions."""
    found = {}
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property):
            function, kind = member.fget, "property"
        elif isinstance(member, cached_property):
            function, kind = member.func, "property"
        else:
            function, kind = getattr(member, "__func__", member), "method"
        is_ours = inspect.isfunction(function) and function.__module__.startswith("dygraph.")
        if is_ours and not name.startswith("_"):
            found[name] = (function, kind)
    return found


METHODS = [
    function for cls in CLASSES for function, kind in members(cls).values() if kind == "method"
]
FUNCTIONS = list(dict.fromkeys([*filter(inspect.isfunction, EXPORTED), *METHODS]))
WITH_EXAMPLES = [item for item in (*FUNCTIONS, *CLASSES) if ">>>" in (item.__doc__ or "")]


def each(argument, items):
    return pytest.mark.parametrize(argument, items, ids=lambda item: item.__qualname__)


def section(item, title):
    """The text under a numpydoc heading, or nothing."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(title, "")


def documented(item, title):
    """The names that a section says something about. One entry may list several."""
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: : |\n +)\S", section(item, title), re.MULTILINE)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


def parameters(item):
    names = inspect.signature(item).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


@each("function", FUNCTIONS)
def test_a_function_documents_exactly_its_parameters(function):
    assert inspect.getdoc(function)
    assert sorted(documented(function, "Parameters")) == sorted(parameters(function))


@each("function", FUNCTIONS)
def test_a_function_documents_what_it_returns(function):
    returns_something = function.__annotations__["return"] not in ("None", None)
    described = re.match(r"\S.*\n +\S", section(function, "Returns"))
    assert bool(described) == returns_something


@each("cls", CLASSES)
def test_a_class_documents_its_arguments(cls):
    assert cls.__doc__
    if not issubclass(cls, MADE_BY_THE_LIBRARY):
        described = {*documented(cls, "Parameters"), *documented(cls, "Attributes")}
        assert set(parameters(cls)) <= described


@pytest.mark.parametrize("kind", RELEASE["attributes"])
def test_every_attribute_is_documented(kind):
    cls = RELEASED_CLASSES[kind]
    described = {*documented(cls, "Parameters"), *documented(cls, "Attributes")}
    described |= {name for name in dir(cls) if _has_docstring(cls, name)}
    assert {*RELEASE["attributes"][kind], *members(cls)} <= described


def _has_docstring(cls, name):
    member = getattr(cls, name, None)
    has_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
    return has_code and bool(inspect.getdoc(member))


@each("function", [*FUNCTIONS, dygraph.GraphSelector])
def test_the_main_arguments_have_types(function):
    main = {"data", "X", "weights", "counts", "codebook", "ordered", "graph", "reference"}
    for name, parameter in inspect.signature(function).parameters.items():
        assert name not in main or parameter.annotation not in ("Any", "object", parameter.empty)


def test_help_shows_no_private_field():
    text = pydoc.render_doc(dygraph.GraphResult, renderer=pydoc.plaintext)
    assert "merged_graph" in text
    assert "_details" in [field.name for field in dataclasses.fields(dygraph.GraphResult)]
    assert not re.findall(r"\b_[a-z]\w*", text)


def test_the_main_functions_have_examples():
    without = {
        name
        for name in dygraph.__all__
        if inspect.isfunction(function := getattr(dygraph, name)) and function not in WITH_EXAMPLES
    }
    assert without <= {"load_model"}


@each("item", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore:the neighbours of")
def test_example(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(item.__doc__, {}, item.__qualname__, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    report = []
    outcome = runner.run(example, out=report.append)
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
