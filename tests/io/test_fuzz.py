"""Any input gives a result or a DygraphError, and what is written is read back.

Set FUZZ_EXAMPLES to try more than a few inputs.
"""

import contextlib
import csv
import io
import os

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dygraph import DataFile, DygraphError
from dygraph.api.inputs import load, reading_options
from dygraph.io.files import read_file
from dygraph.io.graphs import any_graph
from dygraph.io.grid.bulk import read_bulk

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "30")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

CELLS = [
    *["", "", "", " ", "a", "b", "a,b", "b;a", "a b", "0", "1", "2", "1,5", "-99", "-9", "1e99"],
    *["NA", "N/A", "-", "(kg)", "Total", "Source: x", "#", '"', "\n", "\ufeff", "é", "Y", "True"],
    *["Response", '{"ImportId":"x"}', "Survey Preview", "pretest", "sep=;", "Unnamed: 0"],
]
HEADS = [
    "a,b,c,count",
    "V1,V2,Q1_1,Q1_2",
    "ResponseId,UserLanguage,Status,Finished,Q1_1,Q1_2,Q2",
    "Respondent ID,Collector ID,Which?,,,Age",
    "record_id,redcap_repeat_instrument,redcap_event_name,s___1,s___2,a_complete,m,b_complete",
    "CASE,QUESTNNR,MODE,A1,A1_01,A1_02,FINISHED",
    "id,submitdate,lastpage,Q[a],Q[b],QTime",
    "_uuid,_submission_time,q,q/a,q/b,r",
]
separators = st.sampled_from(",;\t|")
words = st.text("abcé,;|'\" \n%{}\\?", max_size=5).map("w{}z".format)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")

    def write(content, name="data.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


def as_text(rows, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(rows)
    return text.getvalue()


def table_of(frame):
    return [[column.label_in(row) for column in frame.columns] for row in range(frame.rows)]


def soup(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=30).map("".join)


@st.composite
def exports(draw):
    """A tool's header over columns of few values, with odd rows anywhere."""
    head = draw(st.sampled_from(HEADS)).split(",")
    values = [draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3)) for _ in head]
    rng = draw(st.randoms(use_true_random=True))
    rows = [
        head,
        *([rng.choice(choices) for choices in values] for _ in range(draw(st.integers(0, 40)))),
    ]
    for row in draw(st.lists(st.lists(st.sampled_from(CELLS), max_size=8), max_size=2)):
        rows.insert(rng.choice([0, 1, len(rows)]), row)
    return as_text(rows, draw(separators))


@st.composite
def tables(draw):
    """Names, and rows of words that no tidying would merge, of numbers and of blanks."""
    distinct = st.lists(words, min_size=1, max_size=3, unique_by=lambda text: "".join(text.split()))
    numbers = st.lists(st.integers(-9, 99), min_size=1, max_size=3)
    levels = draw(st.lists(distinct | numbers, min_size=2, max_size=4))
    rng = draw(st.randoms(use_true_random=True))
    size = draw(st.sampled_from([1, 3, 30, 520]))
    rows = [[rng.choice(choices) for choices in levels] for _ in range(size)]
    for row in rows[1:-1]:
        if rng.random() < 0.2:
            row[rng.randrange(len(row))] = None
    return [f"column{at}" for at in range(len(levels))], rows


@fuzz
@given(exports() | soup(*CELLS, ",", ",", ";", "\n", "\n", "\r") | st.binary(), st.data())
def test_any_text_is_read_or_refused(file, content, data):
    header = data.draw(st.sampled_from([None, None, True, False]))
    na = data.draw(st.sampled_from([(), [-99], ["a", 0]]))
    with contextlib.suppress(DygraphError):
        found = load(DataFile(file(content), header=header), reading_options(na=na))
        assert found.codes.shape == (len(found.names), len(found.weights))


@fuzz
@given(tables(), separators, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.booleans())
def test_a_written_table_is_read_back(file, table, separator, encoding, quote_all):
    names, rows = table
    text = as_text([names, *rows], separator, quoting=csv.QUOTE_ALL if quote_all else 0)
    frame = read_file(DataFile(file(text.encode(encoding))))
    assert frame.names == names
    assert table_of(frame) == rows


@fuzz
@given(soup("a", "é", "eight by", ",", ",", '"', '""', " ", "\n", "\r", "\0", "a,a\n"))
def test_the_splitter_agrees_with_the_csv_module_or_gives_up(body):
    columns = read_bulk(io.BytesIO(f"head\n{body}".encode()), "utf-8", ",", 1, 2)
    if columns is not None:
        reader = csv.reader(io.StringIO(body, newline=""), skipinitialspace=True)
        cells = ([texts[at] for at in codes] for codes, texts in columns)
        assert list(zip(*cells, strict=True)) == [tuple(row) for row in reader if row[1:]]


@fuzz
@given(
    soup("@attribute b ", "@attribute ", "{x,y}\n", "real\n", "relational\n", "@end\n", "'", ","),
    soup(*"xy01?,, {}'\\%\n\n", "x,1\n", "{0 y}", ",{2}", "nan", "1e999", r"'\ud800'"),
    st.booleans(),
)
def test_any_arff_is_read_or_refused(file, head, body, plain):
    head = "@attribute n real" if plain else head
    path = file(f"@relation r\n@attribute a {{x,y}}\n{head}\n@data\n{body}")
    with contextlib.suppress(DygraphError):
        assert read_file(DataFile(path)).names[0] == "a"


@fuzz
@given(tables(), st.sampled_from([",", ", ", "\t"]), st.sampled_from(["", " % a, 'b", ",{1}"]))
def test_a_written_arff_is_read_back(file, table, separator, ending):
    def token(value):
        if not isinstance(value, str):
            return "?" if value is None else str(value)
        return "'" + value.replace("\\", r"\\").replace("'", r"\'").replace("\n", r"\n") + "'"

    names, rows = table
    lines = ["@relation r"]
    for name, values in zip(names, zip(*rows, strict=True), strict=True):
        levels = ",".join(sorted({token(value) for value in values if isinstance(value, str)}))
        lines.append(f"@attribute {name} " + (f"{{{levels}}}" if levels else "integer"))
    lines += ["@data", *(separator.join(map(token, row)) + ending for row in rows)]
    assert table_of(read_file(DataFile(file("\n".join(lines))))) == rows


GML = ("graph [ ", "node [ ", "edge [ ", "] ", "id 0 ", "id 1 ", 'label "a" ', "source 0 ")
GRAPHML = ('<node id="a"/>', "<node/>", '<edge source="a" target="b"/>', '<data key="k">x</data>')


@fuzz
@given(
    st.tuples(
        soup(*"ab01,,;\n\n ", "source,target\n", ",a,b\n", "NA", "inf", "weight"), st.just("")
    )
    | st.tuples(soup(*GML, "target 1 ", "directed 1 ").map("graph [ {} ]".format), st.just(".gml"))
    | st.tuples(
        soup(*GRAPHML).map("<graphml><graph>{}</graph></graphml>".format), st.just(".graphml")
    ),
    st.sampled_from([None, ["a", "b"], [0, 1]]),
)
def test_any_reference_is_read_or_refused(file, saved, names):
    content, suffix = saved
    with contextlib.suppress(DygraphError):
        assert not any_graph(file(content, f"graph{suffix}"), names).is_directed()


@fuzz
@given(
    st.lists(words, min_size=2, max_size=6, unique_by=lambda text: "".join(text.split())),
    st.integers(0, 999),
    separators,
    st.booleans(),
)
def test_a_written_graph_is_read_back(file, names, seed, separator, as_matrix):
    graph = nx.relabel_nodes(nx.gnp_random_graph(len(names), 0.5, seed), dict(enumerate(names)))
    rows = [["source", "target"], *graph.edges]
    if as_matrix:
        rows = [["", *names], *([a, *(int(graph.has_edge(a, b)) for b in names)] for a in names)]
    found = any_graph(file(as_text(rows, separator)), names)
    assert set(map(frozenset, found.edges)) == set(map(frozenset, graph.edges))
