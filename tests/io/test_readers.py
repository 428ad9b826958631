import bz2
import gzip
import io
import lzma
import sys
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import twins
import xlwt

from dygraph import (
    DataFile,
    DygraphError,
    DygraphWarning,
    contingency_table,
    learn_graph,
    score_graph,
)
from dygraph.io.files import read_cells
from dygraph.io.graphs import read_graph
from dygraph.io.grid.bulk import read_bulk

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

ROWS = (
    [("no", "été", 1)] * 5
    + [("no", "hiver", 2)] * 3
    + [("yes", "été", 2)] * 2
    + [("yes", "hiver", 1)] * 4
)
FRAME = pd.DataFrame(ROWS, columns=["vote", "saison", "tier"])
TEXT = FRAME.to_csv(index=False, lineterminator="\n")
EXPECTED = (
    ("vote", "saison", "tier"),
    {("no", "été", 1): 5, ("no", "hiver", 2): 3, ("yes", "été", 2): 2, ("yes", "hiver", 1): 4},
)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data.csv", data)
    return buffer.getvalue()


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def cells(data, **options):
    table = contingency_table(data, **options)
    rows = table.to_frame("_").itertuples(index=False)
    return table.variables, {row[:-1]: row[-1] for row in rows if row[-1]}


def assert_clean(data):
    assert cells(data) == EXPECTED


SPELLINGS = {
    "plain": TEXT,
    **{
        f"separator {mark!r}": TEXT.replace(",", mark)
        for mark in (";", "\t", "|", " ", ", ", " ; ")
    },
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        f"line end {end!r}": TEXT.replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n")
    },
    **{
        pack.__module__ or "zip": pack(TEXT.encode())
        for pack in (gzip.compress, bz2.compress, lzma.compress, zipped)
    },
    "title": "Survey of 2020\n\n" + TEXT,
    "padded title": "Survey,,\n,,\n" + TEXT,
    "title with commas": "Survey, wave 2, final\n\n" + TEXT,
    "comment": "# made today, by hand\n" + TEXT,
    "declared separator": "sep=:\n" + TEXT.replace(",", ":"),
    "padding": TEXT + ",,\n , , \n",
    "margin": "".join(f",{line}\n" for line in TEXT.splitlines()),
    "footer": TEXT + "\nSource: a survey\n",
    "footer with a comma": TEXT + "Source: a survey, 2020\n",
    "full-width letters": TEXT.replace("no,", "\uff4e\uff4f,", 1),
    "padded footer": TEXT + "Source: a survey,,\n",
    "repeated header": TEXT.replace("yes,été", "vote,saison,tier\nyes,été", 1),
    **{
        f"units {units}": TEXT.replace("\n", f"\n{units}\n", 1)
        for units in (",-,", "-,-,-", ",,points", "[-],,(years)")
    },
    "pandas index": FRAME.to_csv(),
    "saved index": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "R write.csv": FRAME.to_csv(quoting=1),
    "R write.table": FRAME.to_csv(sep=" ", index_label=False, quoting=2),
    "case and spaces": TEXT.replace("no,été,1", "NO , Été,1.0", 1),
    "decomposed accents": TEXT.replace("é", "e\u0301", 2),
    "frequencies": FRAME.value_counts().reset_index().to_csv(index=False),
    "total": FRAME.value_counts().reset_index().to_csv(index=False) + "Total,,,14\n",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_same_table_however_it_is_saved(file, name):
    assert_clean(file(SPELLINGS[name]))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    assert_clean("-")


def test_standard_input_is_touched_only_when_asked_for(file, monkeypatch):
    closed = io.TextIOWrapper(io.BytesIO())
    closed.close()
    for absent in (None, object(), closed):
        monkeypatch.setattr(sys, "stdin", absent)
        assert_clean(file(TEXT))
        with pytest.raises(DygraphError, match="standard input cannot be read"):
            contingency_table("-")
    monkeypatch.setattr(sys, "stdin", io.StringIO(TEXT))  # as in IDLE
    assert_clean("-")


@pytest.mark.parametrize(
    ("name", "start", "opening", "closing", "end"),
    [
        ("a.gml", "graph [ ", "a [ ", "] ", "]"),
        (
            "a.graphml",
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph>',
            '<node id="a" yfiles.foldertype="group"><graph>',
            "</graph></node>",
            "</graph></graphml>",
        ),
    ],
    ids=["gml", "graphml"],
)
def test_deeply_nested_graphs(file, name, start, opening, closing, end):
    with pytest.raises(DygraphError, match="nested too deeply"):
        read_graph(file(start + opening * 3000 + closing * 3000 + end, name))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gml_as_an_editor_saves_it(file, encoding):
    assert list(
        read_graph(file('graph [ node [ id 0 label "é" ] ]'.encode(encoding), "a.gml"))
    ) == ["é"]


def test_deeply_nested_r_list(file):
    one_item = b"\0\0\0\x13\0\0\0\x01"
    with pytest.raises(DygraphError, match="nested too deeply"):
        contingency_table(file(b"X\n\0\0\0\x02" + b"\0\x04\x02\0" * 2 + one_item * 5000))


@pytest.mark.parametrize(
    "comment", ["Thanks!\nLate, dirty, noisy, and dear.", "Well\nlate,dirty,noisy,dear\n\nBye"]
)
def test_a_comment_of_several_lines_is_one_cell(file, comment):
    path = file(FRAME.assign(comments=[comment] + [None] * 13).to_csv(index=False))
    assert_clean(path)


def test_cells_as_typed(file):
    path = file("name;levels\n01;NA | 1,0\n".encode("utf-16"))
    assert read_cells(DataFile(path)) == [["name", "levels"], ["01", "NA | 1,0"]]


def test_a_first_row_of_dashes_that_are_answers(file):
    assert contingency_table(file("a,b\n" + "-,-\n+,-\n-,+\n" * 10)).total == 30


def test_merged_spellings_are_announced(file):
    with pytest.warns(DygraphWarning, match="'vote': spellings are read as one level: 'no', 'NO '"):
        contingency_table(file(SPELLINGS["case and spaces"]))


def test_chunks_join_up(file):
    text = TEXT + TEXT.split("\n", 1)[1] * 399 + "maybe,été,3\n"
    expected = {cell: 400 * count for cell, count in EXPECTED[1].items()} | {("maybe", "été", 3): 1}
    assert cells(file(text))[1] == expected


def test_no_header(file):
    path = file(TEXT.split("\n", 1)[1])
    with pytest.raises(DygraphError, match="header=False"):
        contingency_table(path)
    assert cells(DataFile(path, header=False)) == (("V1", "V2", "V3"), EXPECTED[1])
    assert cells(file("0,1,2\n" + "0,1,1\n1,0,0\n" * 3))[0] == ("0", "1", "2")


def test_missing_codes(file):
    path = file("a,b\nNone,1\nNA,1\n,1\n-9,1\nx,1\n")
    assert contingency_table(path, ["a"]).levels == (("-9", "None", "x"),)
    assert contingency_table(path, ["a"], na=[-9.0, "X"]).levels == (("None",),)
    assert "NA" in contingency_table(DataFile(path, keep_na=True), ["a"]).levels[0]


@pytest.mark.parametrize(
    ("counts", "decimal", "expected"),
    [
        (("1,5", "2"), None, [1.5, 2]),
        (("1.234,5", "2.000"), None, [1234.5, 2000]),
        (("1,234.5", "2,000"), None, [1234.5, 2000]),
        (("1 234", "1e3"), None, [1234, 1000]),
        (("1,234", "2"), ",", [1.234, 2]),
        (("1,234", "2"), ".", [1234, 2]),
    ],
)
def test_decimal_marks(file, counts, decimal, expected):
    path = file("a;count\nx;{}\ny;{}\n".format(*counts))
    assert contingency_table(DataFile(path, decimal=decimal)).counts.tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "empty"),
        (TEXT + "no,été\n" + "no,été,1\n", "line 16 has 2 fields"),
        (TEXT + "no", "line 16 has 1 field"),
        (TEXT + "no,été,1,extra\n", "line 16 has 4 fields"),
        (TEXT.replace("yes,été,2", "yes", 1), "line 10 has 1 field"),
        (TEXT.replace("no,hiver,2", 'no,hiver,"2', 1), "quote is never closed"),
        (TEXT.replace("saison", ""), "column 2 .* has no name"),
        ("a;count\nx;1,234\ny;2\n", "decimal=','"),
        (TEXT.encode() + "no,été,1\n".encode("cp1252"), "mixes UTF-8"),
        (gzip.compress(TEXT.encode())[:-9], "cannot read"),
        (bytes(range(256)), "NUL"),
        (b"PAR1\x15 nonsense", "not a readable Parquet"),
        ("id,b\n" + "".join(f"p{at},{at % 2}\n" for at in range(5000)), "'id' would be set aside"),
    ],
    ids=range(14),
)
def test_refusals(file, content, message):
    with pytest.raises(DygraphError, match=message):
        learn_graph(file(content), strict=True)


def test_excel(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        FRAME.to_excel(book, sheet_name="survey", startrow=2, startcol=1)
        book.sheets["survey"]["A1"] = "A title"
        pd.DataFrame({"a": ["x", "y"], "count": [1.234, 2]}).to_excel(
            book, sheet_name="other", index=False
        )
    assert_clean(tmp_path / "book.xlsx")
    assert cells(DataFile(tmp_path / "book.xlsx", sheet="other"))[1] == {("x",): 1.234, ("y",): 2}


def test_parquet(tmp_path):
    FRAME.replace({"no": "no "}).astype({"saison": "category"}).to_parquet(
        tmp_path / "data.parquet"
    )
    assert_clean(tmp_path / "data.parquet")


@pytest.mark.parametrize(
    ("name", "write"), [("a.sav", pyreadstat.write_sav), ("a.dta", pyreadstat.write_dta)]
)
def test_value_labels(tmp_path, name, write):
    coded = FRAME.assign(vote=FRAME["vote"].map({"yes": 1, "no": 2}))
    write(
        coded,
        str(tmp_path / name),
        variable_value_labels={"vote": {1: "yes", 2: "no", 9: "refused"}},
    )
    assert_clean(tmp_path / name)
    assert contingency_table(tmp_path / name, ["vote"]).levels == (("yes", "no"),)
    for code in ("2", "no"):
        assert contingency_table(tmp_path / name, ["vote"], na=[code]).levels == (("yes",),)


def test_absent_extra_gives_the_install_command(file, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(DygraphError, match=r"pip install .*\[spss\]"):
        learn_graph(file(b"$FL2", "data.sav"))


@pytest.mark.parametrize(
    "content",
    [
        "source,target\na,b\nb,c\n",
        "a,b\nb,c\n",
        "a b\nb c",
        "My graph\n\nFrom;To;p\n A ;b;0,5\nb;C;1\n;;\n".encode("utf-16"),
        '"","from","to"\n"1","a","b"\n"2","b","c"\n',
        '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n',
        "weight,target,source\n1,a,b\n1,b,c\n",
        "one,other\na,b\nb,c\n",
        ",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,0\nd,0,0,0,0\n",
        "a,b,c,d\n0,1,0,0\n1,0,1,0\n0,1,0,0\n0,0,0,0\n",
        "0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n",
    ],
    ids=range(11),
)
def test_reference_files(file, content):
    assert twins.edge_set(read_graph(file(content), list("abcd"))) == {
        frozenset("ab"),
        frozenset("bc"),
    }


def test_reference_with_numbered_nodes_or_none(file):
    assert score_graph(nx.path_graph(3), file("0,1\n1,2\n")).f1 == 1
    assert score_graph(nx.path_graph(3), file("source,target\n")).fp == 2
    with pytest.raises(DygraphError, match="line 2"):
        score_graph(nx.path_graph(3), file("source,target\n0,\n1,2\n"))


def test_a_footer_is_skipped_whatever_is_excluded(file):
    assert learn_graph(file(TEXT + "By the author,,\n"), exclude=["vote"]).info["rows"] == 14


def test_a_second_header_is_skipped(file):
    head, body = TEXT.split("\n", 1)
    with pytest.warns(DygraphWarning, match="second header"):
        assert (
            contingency_table(file(f"{head}\nDid you vote?,When?,Which?\n{body * 2}")).total == 28
        )


def test_a_separator_inside_values_does_not_win(file):
    assert cells(file("a,b,c (x;y)\n" + "1,2,x;y\n2,1,x;z\n" * 2))[0] == ("a", "b", "c (x;y)")


def test_a_separator_in_every_line_of_a_cell_does_not_win(file):
    assert cells(file("a,b\n" + 'x;y,"u\nv;w"\n' * 3))[0] == ("a", "b")


def test_points_that_could_group_thousands_are_announced(file):
    with pytest.warns(DygraphWarning, match="'9.727' is read as a fraction"):
        contingency_table(file("a\tcount\nx\t9.727\ny\t137\n"))


def test_cyrillic_code_page(file):
    text = "ответ,город\n" + "согласен,Москва\nпротив,Казань\n" * 3
    assert cells(file(text.encode("cp1251")))[0] == ("ответ", "город")


def test_merged_cells_are_filled_down(tmp_path):
    FRAME.value_counts().sort_index().to_frame().to_excel(tmp_path / "pivot.xlsx")
    assert_clean(tmp_path / "pivot.xlsx")


def test_a_value_labelled_na_is_a_level(tmp_path):
    labels = {"region": {1: "NA", 2: "EU"}}
    pyreadstat.write_sav(
        pd.DataFrame({"region": [1, 2]}), str(tmp_path / "a.sav"), variable_value_labels=labels
    )
    assert contingency_table(tmp_path / "a.sav").levels == (("NA", "EU"),)


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("18-29 years", "18\u201329\u00a0years"),
        ("Don't know", "Don\u2019t  know\u200b"),
        ("a 'fine' day...", "a \u2018\ufb01ne\u2019 day\u2026"),
        ("-1", "\u20131"),
        ("ガ", "\uff76\uff9e"),
    ],
)
def test_typography_makes_no_new_level(file, usual, odd):
    assert cells(file(f"a,b\n{usual},1\n{odd},1\n{usual},1\nz,1\n"))[1] == {
        (usual, 1): 3,
        ("z", 1): 1,
    }


def test_a_superscript_is_no_digit(file):
    assert contingency_table(file("a\n10²\n102\n")).shape == (2,)


def test_codes_that_share_a_label_are_both_missing(tmp_path):
    labels = {"a": {1: "yes", 8: "DK", 9: "DK"}}
    frame = pd.DataFrame({"a": [1, 8, 9]})
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    assert contingency_table(tmp_path / "a.sav", na=["DK"]).levels == (("yes",),)
    assert contingency_table(tmp_path / "a.sav", na=[8]).levels == (("yes", "DK (9)"),)


@pytest.mark.parametrize("encoding", ["latin-1", "latin1", "L1", "iso8859_15", "windows_1252"])
def test_any_name_of_an_encoding(tmp_path, encoding):
    FRAME.to_stata(tmp_path / "a.dta", version=114, write_index=False)
    assert cells(DataFile(tmp_path / "a.dta", encoding=encoding)) == EXPECTED
    pyreadstat.write_sav(FRAME, str(tmp_path / "a.sav"))
    assert cells(DataFile(tmp_path / "a.sav", encoding="utf_8")) == EXPECTED


@pytest.mark.parametrize("version", [114, 117, 118])
def test_packed_stata(tmp_path, version):
    FRAME.to_stata(tmp_path / "a.dta.gz", version=version, write_index=False)
    assert_clean(tmp_path / "a.dta.gz")


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("index", [["vote"], ["vote", "saison"]])
def test_parquet_with_an_index(tmp_path, index, drop):
    FRAME.set_index(index, drop=drop).to_parquet(tmp_path / "a.parquet")
    assert_clean(tmp_path / "a.parquet")


def workbook(path, sheets, merged=None):
    """The first sheet is hidden if there are several. `merged` is (top, bottom, column)."""
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
        book.worksheets[0].sheet_state = "hidden" if sheets[1:] else "visible"
        if merged:
            sheet.merge_cells(None, merged[0] + 1, merged[2] + 1, merged[1] + 1, merged[2] + 1)
    else:
        book = xlwt.Workbook()
        for number, rows in enumerate(sheets):
            sheet = book.add_sheet(f"s{number}", cell_overwrite_ok=True)
            sheet.visibility = int(number < len(sheets) - 1)
            for at, row in enumerate(rows):
                for column, value in enumerate(row):
                    sheet.write(at, column, value)
        if merged:
            sheet.merge(*merged, merged[2])
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls"])
def test_workbooks(tmp_path, name):
    rows = [list(FRAME), *ROWS]
    assert_clean(workbook(tmp_path / name, [[["secret"], [1]], rows], merged=(1, 8, 0)))
    mixed = workbook(tmp_path / name, [[["a", "b"], [True, 2], [1, 2], [1.0, 2]]])
    assert cells(mixed)[1] == {("1", 2): 2, ("True", 2): 1}


def test_error_cells_are_missing_but_kept_among_cells_as_typed(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [[["a", "b"], ["x", "#NAME?"], ["y", 1], ["y", 2]]])
    assert cells(path)[1] == {("y", 1): 1, ("y", 2): 1}
    assert read_cells(DataFile(path))[1] == ["x", "#NAME?"]


def test_formulas_without_values_fault_their_column(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [[[*FRAME, "f"], *([*row, "=C2*2"] for row in ROWS)]])
    with pytest.raises(DygraphError, match="'f' has formulas with no stored values, as in D2"):
        contingency_table(path)
    assert cells(path, variables=list(FRAME)) == EXPECTED


LONG = TEXT + TEXT.split("\n", 1)[1] * 50
ENDINGS = {
    "clean": "",
    "spellings": "NO,été,01\nno,été,1.0\n",
    "a longer cell": f"no,{'é' * 70},22\n",
    "quoted": '"a, b","c\n""d""",1\n',
    "blank lines": "\n \nno,été,1\n\n,,\n",
    "footer": "Source: us\n",
    "header again": TEXT,
    "short row": "no,été\nno,été,1\n",
    "long row": "no,été,1,1\n",
    "short and long": "no,été\nno,été,1,1\n",
    "open quote": 'no,été,"1\n' + "no,été,1\n" * 3,
}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("name", ENDINGS)
def test_the_bulk_parser_gives_what_the_careful_one_does(file, monkeypatch, name, line_end):
    path, outcomes, used = (
        file(("Title\n\n" + LONG + ENDINGS[name]).replace("\n", line_end)),
        [],
        [],
    )

    def spy(*arguments):
        used.append(read_bulk(*arguments))
        return used[-1]

    for reader in (spy, lambda *arguments: None):
        monkeypatch.setattr("dygraph.io.grid.delimited.read_bulk", reader)
        try:
            outcomes.append(cells(path))
        except DygraphError as error:
            outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]
    assert (used[0] is None) == (
        name in ("footer", "short row", "long row", "short and long", "open quote")
    )


@pytest.mark.parametrize("rows", [30, 600])
def test_a_last_row_of_two_totals_is_skipped(tmp_path, rows):
    path = tmp_path / "answers.csv"
    path.write_text(
        "mood,sleep,city,dose\n" + "low,1,x,0.5\nhigh,2,y,1.5\n" * rows + "Total,90,,60\n"
    )
    with pytest.warns(DygraphWarning, match="skipped below the table: 'Total 90 60'"):
        assert contingency_table(path).total == 2 * rows
