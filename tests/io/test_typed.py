"""Formats with types: ARFF, R's files and SPSS. R 4.2 saved the R files."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from dygraph import DataFile, DygraphError, contingency_table
from dygraph.api.inputs import load, reading_options
from dygraph.io.files import read_file

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

DATA = Path(__file__).parents[1] / "data"
FAULTS = DATA / "faults"
HEAD = "@relation r\n@attribute a {x,y}\n@attribute n integer\n@data\n"


def values(path, **options):
    frame = read_file(DataFile(path, **options))
    return {
        column.name: [column.label_in(row) for row in range(frame.rows)] for column in frame.columns
    }


def variables(path):
    found = load(path, reading_options())
    return dict(zip(found.names, found.levels, strict=True))


def arff(tmp_path, text):
    (tmp_path / "a.arff").write_text(text, "utf-8")
    return tmp_path / "a.arff"


def test_arff_names_and_integers_are_read_as_written():
    assert variables(FAULTS / "arff/date_in_name.arff") == {
        "Due date met": ("no", "yes"),
        "Start date agreed": ("early", "on time", "late"),
    }
    assert variables(FAULTS / "arff/integer.arff")["a"] == (0.5, 1.2, 1.5)


@pytest.mark.parametrize(("name", "weight"), [("tabs", 1), ("comment", 1), ("weights", 5)])
def test_arff_tabs_comments_and_weights(name, weight):
    path = FAULTS / "arff" / f"{name}.arff"
    lines = Counter((line[0], line[2]) for line in path.read_text().splitlines()[4:])
    expected = [[weight * lines[a, b] for b in "pq"] for a in "xyz"]
    assert contingency_table(path, baseline="first").counts.tolist() == expected


def test_arff_in_utf16(tmp_path):
    (tmp_path / "a.arff").write_text(HEAD + "x,1\n", "utf-16")
    assert values(tmp_path / "a.arff") == {"a": ["x"], "n": [1]}


def test_arff_sparse_weighted_missing_and_relational(tmp_path):
    path = arff(tmp_path, HEAD + "{1 2}, {3}\n{}\n?,\ny 7 {0.5} % it's late\n")
    assert values(path) == {"a": ["x", "x", None, "y"], "n": [2, 0, None, 7]}
    assert read_file(DataFile(path)).counts.tolist() == [3, 1, 1, 0.5]
    bag = "@attribute bag relational\n@attribute f real\n@end bag\n@data\n"
    path = arff(tmp_path, HEAD.replace("@data\n", bag) + 'x,1,"1\\n2"\ny,2,"3"\n')
    assert list(variables(path)) == ["a", "n"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "x,1,2\n", "line 5 has 3 values for 2"),
        (HEAD + "z,1\n", "'a' holds 'z'"),
        (HEAD + "x,many\n", "'n' must be a number"),
        (HEAD + "x,1,{-1}\n", "weight -1"),
        (HEAD + "{2 1}\n", "line 5 is no list"),
        (HEAD + "'x,1\n", "never closed"),
        (HEAD.replace("n integer", "my n integer"), "needs quotes"),
        (HEAD.replace("@data\n", ""), "no @data"),
    ],
    ids=range(8),
)
def test_arff_refusals(tmp_path, text, message):
    with pytest.raises(DygraphError, match=message):
        contingency_table(arff(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "names", "last"),
    [
        ("dupnames", ["a", "x", "x (2)"], None),
        ("fread_id", ["a", "b"], None),
        ("fread_date", ["a", "b"], None),
        ("from_sav", ["a", "b", "s"], ("Left", "M")),
        ("scale", ["a", "b", "x"], None),
        ("addNA", ["a", "b", "x"], ("low", "mid", "high")),
        ("lab_dbl", ["a", "b", "x"], ("low", "mid", "high")),
    ],
)
def test_no_column_costs_an_rds_file_the_others(name, names, last):
    found = variables(FAULTS / "rds" / f"{name}.rds")
    assert list(found) == names
    if last:
        assert found[names[-1]] == last


def test_columns_of_r_that_are_no_vectors_are_set_aside():
    assert variables(DATA / "odd.rds") == {
        "vote": ("no", "yes"),
        "m": (1, 2, 3, 4),
        "sorted": ("a", "b"),
        "digits": (1, 2),
        "place": ("Bonn", "Köln"),
        "spss": ("low", "high"),
    }


def test_a_workspace_with_one_data_frame_or_a_chosen_one():
    poll = {"vote": ["yes", "no", "no", None], "m": [4, 3, 2, 1]}
    assert values(DATA / "one.RData") == poll
    assert values(DATA / "two.rda", sheet="poll") == poll
    with pytest.raises(DygraphError, match=r"2 data frames, 'poll', 'odd'.*sheet="):
        values(DATA / "two.rda")


def test_spss_portable(tmp_path):
    frame = pd.DataFrame({"A": [1, 2, 2], "B": ["x", "y", "x"]})
    pyreadstat.write_por(frame, str(tmp_path / "a.por"))
    assert values(tmp_path / "a.por") == frame.to_dict("list")


def test_the_declared_measure(tmp_path):
    def nominal(path):
        return [column.name for column in read_file(DataFile(path)).columns if column.nominal]

    assert nominal(FAULTS / "nominal.sav") == ["household"]
    frame = pd.DataFrame(dict.fromkeys(["bare", "ends", "town"], (1, 2, 3)))
    labels = {"ends": {1: "calm", 3: "tense"}, "town": {1: "Ulm", 2: "Bonn", 3: "Kiel"}}
    pyreadstat.write_sav(
        frame,
        str(tmp_path / "a.sav"),
        variable_value_labels=labels,
        variable_measure=dict.fromkeys(frame, "nominal"),
    )
    assert nominal(tmp_path / "a.sav") == ["bare", "town"]
