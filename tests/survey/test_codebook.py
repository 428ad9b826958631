import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dygraph
from dygraph import DygraphError, DygraphWarning
from dygraph.api.inputs import load, reading_options
from dygraph.io.codebooks import codebook_bytes
from dygraph.survey.codebook.entries import codebook_table

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

RNG = np.random.default_rng(0)


def drawn(*values):
    return RNG.choice(np.array(values, dtype=object), 240)


SURVEY = pd.DataFrame(
    {
        "id": range(240),
        "mood": drawn("grim", "meh", "sunny"),
        "trust": drawn(1, 2, 3, 4, 5, 99),
        "région": drawn("north", "south", "west"),
        "smokes": drawn("no", "yes"),
        "income": RNG.gamma(2, 1000, 240).round(2),
        "wt": RNG.random(240) + 0.5,
        "school": np.arange(240) % 30,
        "stratum": np.arange(240) % 2,
    }
)
AWKWARD = pd.DataFrame(
    {
        "=1+1": drawn("=A1", "+b", "@c"),
        "'quoted": drawn("a | b", "a", "b", "c\\", "|"),
        "-x": drawn(-1, 0, 1),
        "two\nlines": drawn("one\ntwo", " one", "one", "bell\x07"),
        "NA": drawn(1, "1", 2),
        "01": drawn("'=a", 'say "x"; y, z', "年齢"),
        7: drawn(True, False),
    }
)


def read(data=SURVEY, **options):
    return load(data, reading_options(**options))


def book(*rows):
    return pd.DataFrame([{"column": name} | cells for name, cells in rows])


def edited(name, data=SURVEY, **cells):
    table = codebook_table(read(data)).set_index("column")
    table.loc[name, list(cells)] = list(cells.values())
    return table.reset_index()


def decisions(observed):
    origin = observed.origin
    return (
        observed.names,
        observed.levels,
        observed.orders,
        observed.codes.tolist(),
        observed.weights.tolist(),
        list(observed.amounts),
        {name: decided.role for name, decided in origin.roles.items()},
        origin.shorts,
        origin.topics,
    )


def test_what_is_written():
    table = codebook_table(read(na=[99], weights="wt")).set_index("column")
    assert list(table.index) == list(SURVEY)
    assert list(table) == ["short", "role", "ordered", "levels", "missing", "group"]
    assert table.loc["trust"].tolist() == [
        "trust",
        "variable",
        "yes",
        "1 | 2 | 3 | 4 | 5",
        "99",
        "",
    ]
    assert table.loc["région", ["ordered", "levels"]].tolist() == ["no", "north | south | west"]
    assert table.loc[["id", "wt"], "role"].tolist() == ["set aside", "weights"]


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
@pytest.mark.parametrize("data", [SURVEY, AWKWARD, "transit", "alligator"], ids=range(4))
def test_unedited_it_changes_nothing(data, ending, tmp_path):
    path = tmp_path / f"codebook{ending}"
    path.write_bytes(codebook_bytes(codebook_table(read(data)), ending))
    again = read(data, codebook=path)
    assert decisions(again) == decisions(read(data))
    assert codebook_table(again).equals(codebook_table(read(data)))


def test_it_repeats_a_run_without_its_options():
    options = {
        "na": {"trust": [99]},
        "ordered": {"mood": ["sunny", "meh", "grim"]},
        "bins": {"income": 3},
        "exclude": ["smokes"],
        "weights": "wt",
        "clusters": "school",
        "strata": "stratum",
    }
    first = read(**options)
    again = read(codebook=codebook_table(first))
    assert decisions(again) == decisions(first)
    assert again.clusters.tolist() == first.clusters.tolist() and again.strata.max() == 1


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("wt", {"role": "Weights"}, {"weights": "wt"}),
        ("smokes", {"role": "set aside"}, {"exclude": ["smokes"]}),
        ("trust", {"missing": "99 | 5 | -7"}, {"na": {"trust": [99, 5]}}),
        ("smokes", {"levels": "yes|no"}, {"ordered": {"smokes": ["yes", "no"]}}),
        (
            "mood",
            {"ordered": "yes", "levels": "Sunny | ecstatic | meh | grim"},
            {"ordered": {"mood": ["sunny", "meh", "grim"]}},
        ),
    ],
)
def test_an_edit_does_what_the_option_does(name, cells, options):
    assert decisions(read(codebook=edited(name, **cells))) == decisions(read(**options))
    assert decisions(read(**options)) != decisions(read())


def test_edits_that_no_option_makes():
    found = read(
        codebook=book(
            ("trust", {"ordered": "no", "short": "Trust", "group": "attitudes"}),
            ("income", {"levels": "0 to 999 | 1000-2999 | 3000+"}),
            ("id", {"role": "variable"}),
        )
    )
    assert "trust" not in found.orders and "id" in found.names
    assert (found.origin.shorts, found.origin.topics) == (
        {"trust": "Trust"},
        {"trust": "attitudes"},
    )
    bins = np.digitize(SURVEY["income"], [999, 2999], right=True)
    assert found.codes[found.names.index("income")].tolist() == bins.tolist()


def test_options_win():
    codebook = book(
        ("wt", {"role": "weights"}),
        ("school", {"role": "clusters"}),
        ("smokes", {"role": "set aside"}),
        ("région", {"role": "variable"}),
        ("trust", {"missing": "5", "short": "T"}),
        ("mood", {"ordered": "yes", "levels": "meh | grim | sunny"}),
    )
    found = read(
        SURVEY.assign(other=SURVEY["wt"] ** 2),
        codebook=codebook,
        weights="other",
        clusters=False,
        columns=["smokes", "T", "mood", "région"],
        exclude=["région"],
        na={"trust": [99]},
        ordered={"mood": ["grim", "meh", "sunny"]},
    )
    assert found.names == ("smokes", "trust", "mood") and found.clusters is None
    assert found.origin.named("weights") == ("other",)
    assert found.levels[1] == (1, 2, 3, 4, 5)
    assert found.orders["mood"].levels == ("grim", "meh", "sunny")


def test_a_question_stands_for_its_parts():
    data = SURVEY.assign(modes=drawn("bus", "car", "bus;car", "car;tram", "bus;tram", "tram"))
    found = read(
        data, codebook=book(("modes", {"group": "travel"}), ("modes [car]", {"group": "c"}))
    )
    assert found.origin.topics == {
        "modes [bus]": "travel",
        "modes [car]": "c",
        "modes [tram]": "travel",
    }


EDITS = [
    ["group", "levels", "column", "ordered", "missing", "my notes"],
    ["Gefühl", "sunny | meh | grim", "mood", "TRUE", "", "checked, twice"],
    ["", "", "trust", "", "99.0", ""],
    ["=x", "west | south | north", "région", "Yes", "", ""],
]


@pytest.mark.parametrize(
    ("separator", "encoding", "before"),
    [(",", "utf-8-sig", ""), (";", "cp1252", "sep=;\r\n"), ("\t", "utf-16", "My codebook\r\n\r\n")],
)
def test_however_it_was_saved(separator, encoding, before, tmp_path):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([*EDITS, [""] * 6])
    (tmp_path / "c.csv").write_bytes((before + text.getvalue()).encode(encoding))
    found = read(codebook=tmp_path / "c.csv")
    assert found.orders["région"].levels == ("west", "south", "north")
    assert found.orders["mood"].levels == ("sunny", "meh", "grim")
    assert found.origin.missing == {"trust": (99,)}
    assert found.origin.topics == {"mood": "Gefühl", "région": "=x"}


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("01", 1),
        ("1.50", "1,5"),
        ("1e3", "1.00E+03"),
        ("50%", 0.5),
        ("true", "WAHR"),
        ("1-2", "2-Jan"),
        ("3.5", "03. Mai"),
        ("3/4", datetime.datetime(2026, 3, 4)),
        ("2024-03-01", 45352),
        ("-9", "(9)"),
        ("MARCH1", "01.03.2026"),
        ("$5", "$5.00"),  # this and the next three as LibreOffice 7.4 saves them
        ("$5", 5),
        ("12345678901234567890", "1.23456789012346E+019"),
        ("3 PM", "03:00:00 PM"),
        ("=x", "'=x"),
        ("'x", "x"),
        ("płeć", "p?e?"),
    ],
)
def test_names_that_a_spreadsheet_changed(name, saved):
    data = SURVEY.rename(columns={"mood": name})
    origin = read(data, codebook=book((saved, {"short": saved, "group": "g"}))).origin
    assert (origin.topics, origin.shorts) == ({name: "g"}, {})


def test_names_that_it_made_alike_keep_their_order():
    data = SURVEY.rename(columns={"mood": "1.1", "trust": "1.10"})
    with pytest.warns(DygraphWarning, match="rows 2, 3 name their columns alike"):
        found = read(data, codebook=book((1.1, {"group": "a"}), (1.1, {"group": "b"})))
    assert found.origin.topics == {"1.1": "a", "1.10": "b"}


def test_text_stays_text():
    table = edited("-x", AWKWARD, short="=SUM(A1)", group="'@home")
    cells = list(csv.reader(io.StringIO(codebook_bytes(table, ".csv").decode("utf-8-sig"))))
    assert not [cell for row in cells for cell in row if cell.startswith(tuple("=+-@"))]
    sheet = openpyxl.load_workbook(io.BytesIO(codebook_bytes(table, ".xlsx"))).active
    assert {cell.data_type for row in sheet.iter_rows() for cell in row if cell.value} == {"s"}
    assert sheet["A2"].value == "=1+1"


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_awkward_labels_can_be_rearranged(ending, tmp_path):
    table = codebook_table(read(AWKWARD))
    table.loc[0, ["short", "ordered", "levels"]] = ["=SUM(A1)", "yes", "=A1 | @c | +b"]
    table.loc[1, ["ordered", "levels", "missing"]] = ["yes", r"b | a \| b | c\\ | a", r"\|"]
    path = tmp_path / f"c{ending}"
    path.write_bytes(codebook_bytes(table, ending))
    found = read(AWKWARD, codebook=path)
    assert found.orders["=1+1"].levels == ("=A1", "@c", "+b")
    assert found.orders["'quoted"].levels == ("b", "a | b", "c\\", "a")
    assert found.origin.shorts == {"=1+1": "=SUM(A1)"} and "|" not in found.levels[1]


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("trsut", {}, "no such column; did you mean 'trust'"),
        ("smokes", {"role": "varaible"}, "did you mean 'variable'"),
        ("smokes", {"role": "ignore"}, "did you mean 'set aside'"),
        ("smokes", {"role": "weights"}, "row 2 is already"),
        ("smokes", {"ordered": "yse"}, "did you mean 'yes'"),
        ("smokes", {"short": "mood"}, "already stands for 'mood'"),
        ("mood", {"levels": "grim | meh | suny"}, "'suny' is not in .*did you mean 'sunny'"),
        ("mood", {"levels": "grim, meh, sunny"}, r"did you mean 'grim \| meh \| sunny'"),
        ("mood", {"levels": "grim | meh | Grim"}, "twice"),
        ("mood", {"ordered": "yes"}, "list the levels"),
        ("mood", {"missing": "sunnny"}, "did you mean 'sunny'"),
        ("trust", {"missing": "5, 99"}, r"did you mean '5 \| 99'"),
        ("trust", {"levels": "#NAME?"}, "for a formula"),
        ("income", {"levels": "0 to 9 | 5 to 99"}, "overlap"),
        ("income", {"levels": "0 to 9 | 10 to 99 | more"}, "'more' is no range"),
        ("income", {"levels": "low | high"}, "'low' is not in the data"),
        ("income", {"levels": "-9 to -5 | -4 to 0"}, "in one range"),
        ("wt", {}, "row 2 is for the same column"),
    ],
)
def test_wrong_entries(name, cells, message):
    with pytest.raises(DygraphError, match=rf"codebook row 3 \('{name}'\): .*{message}"):
        read(codebook=book(("wt", {"role": "weights"}), (name, cells)))


@pytest.mark.parametrize(
    ("codebook", "message"),
    [
        (book(("mood", {"levles": "a"})), "did you mean 'levels'"),
        (SURVEY, "no heading 'column'"),
        (book(("", {"role": "variable"})), "row 2 .* names no column"),
        (3, "path or a data frame"),
    ],
    ids=range(4),
)
def test_what_is_no_codebook(codebook, message):
    with pytest.raises(DygraphError, match=message):
        read(codebook=codebook)


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("mood", {"levels": "meh | grim | sunny"}, "set ordered to yes"),
        ("trust", {"levels": "1 | 2 | 3 | 4"}, "does not list 5"),
        ("trust", {"missing": "-99"}, "not in the data"),
    ],
)
def test_edits_that_may_be_slips(name, cells, message):
    with pytest.warns(DygraphWarning, match=message):
        read(codebook=edited(name, **cells))


TEXTS = st.text(" '\"=+-@|\\,;.?\t\n\r01ae\u00e9\u00a0", min_size=1, max_size=5)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(name=TEXTS, labels=st.lists(TEXTS, min_size=1, max_size=4, unique=True))
def test_any_text_survives(tmp_path_factory, name, labels):
    data = pd.DataFrame({name: labels * 12, "other": [0, 1, 1] * 4 * len(labels)})
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(codebook_bytes(codebook_table(read(data)), ".csv"))
    assert decisions(read(data, codebook=path)) == decisions(read(data))


def test_a_result_stores_a_data_frame(tmp_path):
    codebook = book(("mood", {"levels": ["sunny", "meh", "grim"]}), ("trust", {"missing": 99}))
    result = dygraph.learn_graph(SURVEY, codebook=codebook, n_jobs=1)
    result.save(tmp_path / "r.json")
    stored = dygraph.load_result(tmp_path / "r.json").settings["codebook"]
    assert stored == result.settings["codebook"]
    assert read(codebook=stored).orders["mood"].levels == ("sunny", "meh", "grim")


def test_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SURVEY.to_csv("data.csv", index=False)
    status, out, _ = cli("inspect", "data.csv", "--na", 99, "--out", "book.xlsx")
    assert status == 0 and "read as no answer: 99" in out
    assert cli("inspect", "data.csv", "--codebook", "book.xlsx")[1] == out
    assert "input" in cli("inspect", "data.csv", "--codebook", "book.xlsx", "--out", "book.xlsx")[2]
    assert ".csv or .xlsx" in cli("inspect", "data.csv", "--out", "book.txt")[2]


def test_inspecting_again_loses_no_edits(cli, tmp_path):
    book = tmp_path / "book.csv"
    cli("inspect", "rochdale", "--out", book)
    fresh = book.read_text()
    assert "your edits" not in cli("inspect", "rochdale", "--out", book)[2]
    for number, short in enumerate(["Years", "Older"], 1):
        book.write_text(fresh.replace("Age,Age", f"Age,{short}"))
        assert f"book.old{number}.csv" in cli("inspect", "rochdale", "--out", book)[2]
    assert book.read_text() == fresh
    assert "Age,Years" in (tmp_path / "book.old1.csv").read_text()
    assert "Age,Older" in (tmp_path / "book.old2.csv").read_text()
