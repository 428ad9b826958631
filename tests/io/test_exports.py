"""Survey exports of made-up answers. NAME.clean.csv is what NAME should be read as."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from dygraph import DygraphError, DygraphWarning, GraphSelector, contingency_table, learn_graph
from dygraph.api.inputs import load, reading_options

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

DATA = Path(__file__).parents[1] / "data"
FOLDER = DATA / "exports"
EXPORTS = sorted(path.name for path in FOLDER.iterdir() if ".clean" not in path.name)
TOOLS = [name for name in EXPORTS if name.endswith(".csv") and name != "repeated.csv"]


def read(data, **options):
    return load(data, reading_options(**options))


def assert_reads_as(path, name):
    found, clean = read(path), read(FOLDER / f"{name.split('.')[0]}.clean.csv")
    assert found.codes.shape == clean.codes.shape
    for codes, expected in zip(found.codes, clean.codes, strict=True):
        assert (pd.factorize(codes)[0] == pd.factorize(expected)[0]).all()
        assert ((codes == 255) == (expected == 255)).all()


def rows_of(name):
    return list(csv.reader(io.StringIO((FOLDER / name).read_text("utf-8-sig"))))


def written(path, rows, encoding="utf-8", **options):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **options).writerows(rows)
    return path


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_give_the_clean_graph(name):
    assert_reads_as(FOLDER / name, name)
    result, clean = (
        learn_graph(FOLDER / name),
        learn_graph(FOLDER / f"{name.split('.')[0]}.clean.csv"),
    )
    assert (result.adjacency.to_numpy() == clean.adjacency.to_numpy()).all() and len(
        clean.edges
    ) > 3
    assert result.variables["kind"].tolist() == ["ordered"] * 4 + ["binary"] * 4
    assert max(map(len, result.summary().splitlines())) <= 100


@pytest.mark.parametrize("name", TOOLS)
def test_exports_saved_again(tmp_path, name):
    rows = rows_of(name)
    assert_reads_as(written(tmp_path / "a.tsv", rows, "utf-16", delimiter="\t"), name)
    assert_reads_as(written(tmp_path / "a.csv", [["Wave 2"], [], *rows], delimiter=";"), name)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    book.save(tmp_path / "a.xlsx")
    assert_reads_as(tmp_path / "a.xlsx", name)


def test_qualtrics_without_wording_and_of_old(tmp_path):
    names, wording, codes, *body = rows_of("qualtrics_numeric.csv")
    old = [f"V{at + 1}" if at < 13 else name for at, name in enumerate(names)]
    for head in ([names], [names, codes], [old, wording], [old, wording, codes]):
        assert_reads_as(written(tmp_path / "a.csv", [*head, *body]), "qualtrics_numeric")
    with pytest.raises(DygraphError, match="part of Qualtrics's header"):
        learn_graph(pd.read_csv(FOLDER / "qualtrics_numeric.csv"))


def test_microsoft_forms(tmp_path):
    head, *body = rows_of("form_semicolons.csv")
    rows = [["ID", "Start time", "Completion time", "Email", "Name", *head[2:]]]
    for at, row in enumerate(body):
        rows.append(
            [at, row[0], row[0], "anonymous", "", *row[2:6], row[6] and row[6] + ";", *row[7:]]
        )
    assert_reads_as(written(tmp_path / "a.csv", rows), "form_semicolons")


def test_labels_and_short_names():
    result = learn_graph(FOLDER / "qualtrics_text.csv")
    assert result.variables["variable"][0] == "Q1_1"
    assert result.variables["label"][0].endswith("following? - The bus comes on time")
    summary = learn_graph(FOLDER / "form_commas.csv").summary()
    assert "The seats are clean" in summary and "Thinking" not in summary


def test_a_questions_name_means_its_parts():
    path, parts = FOLDER / "qualtrics_text.csv", ["Q2 [Bus]", "Q2 [Tram]", "Q2 [Bike]"]
    assert list(read(path, columns=["Q2", "Q3"]).names) == [*parts, "Q3"]
    assert (
        len(read(path, exclude=["Q2"]).names) == 5 and len(read(path, exclude=parts[:1]).names) == 7
    )
    assert set(learn_graph(path, required=[("Q2", "Q3")]).graph["Q3"]) >= set(parts)
    assert len(read(FOLDER / "surveymonkey.csv", exclude=["Which of these do you use?"]).names) == 5


def test_the_estimator_scores_an_export():
    export, clean = (
        pd.read_csv(FOLDER / "form_commas.csv"),
        pd.read_csv(FOLDER / "form_commas.clean.csv"),
    )
    assert GraphSelector().fit(export).score(export[:3]) == pytest.approx(
        GraphSelector().fit(clean).score(clean[:3]), abs=0.05
    )


def test_a_stray_code_is_named():
    with pytest.warns(DygraphWarning, match=r"-1 in 'q1'.*na=\[-1\]"):
        assert read(FOLDER / "coded.csv").orders["q1"].levels == (1, 2, 3, 4, 5)


def test_spss_labels_and_order(tmp_path):
    labels = {"q": {1: "zero", 3: "plenty", 9: "Refused"}}
    frame = pd.DataFrame({"q": [3, 1, 2, 9]})
    pyreadstat.write_sav(
        frame, str(tmp_path / "a.sav"), column_labels=["How much?"], variable_value_labels=labels
    )
    found = read(tmp_path / "a.sav")
    assert found.orders["q"].levels == ("zero", "2", "plenty") and found.origin.questions == {
        "q": "How much?"
    }


def test_rds():
    """Saved by R 4.2 with saveRDS."""
    found = read(DATA / "answers.rds")
    assert dict(zip(found.names, found.levels, strict=True)) == {
        "a": ("lo", "mid", "hi"),
        "b": (1.5, 2),
        "c": ("x", "é"),
        "d": (False, True),
        "e": ("v", "u"),
        "i": (1, 3),
        "g": ("Yes", "No", "Refused"),
    }
    assert (found.codes == 255).sum(axis=1).tolist() == [0, 1, 1, 1, 1, 1, 0]
    assert found.kind("a") == "ordered" and found.origin.questions["g"] == "Did you vote?"


def test_arff_with_text_dates_and_sparse_rows(tmp_path):
    head = (
        "@RELATION r\n@ATTRIBUTE\t'a b'\t{z,'é, y'}\n@attribute d date "
        "'yyyy-MM-dd'\n@attribute n real\n"
    )
    (tmp_path / "a.arff").write_text(
        head + "@data\n'é, y',2020-01-01,1\n{1 2020-01-02, 2 2}\n", "utf-8"
    )
    table = contingency_table(tmp_path / "a.arff")
    assert table.levels == (("z", "é, y"), (1, 2)) and (table.counts == np.eye(2)[::-1]).all()


def test_inspect(cli):
    status, out, _ = cli("inspect", FOLDER / "qualtrics_text.csv")
    assert status == 0 and "Strongly disagree < Disagree < Neither" in out
    assert "Q4_TEXT\n    set aside: free text" in out and max(map(len, out.splitlines())) <= 100


def test_totals_units_and_padding_are_no_respondents(tmp_path):
    head, *body = rows_of("redcap.csv")
    units, total = (
        ["no.", "", "time", "date", *["points"] * 10],
        ["Total", "", "", "", *["720"] * 10],
    )
    assert_reads_as(written(tmp_path / "a.csv", [head, units, *body, total]), "redcap")
    rows = [[*row, "" if at else "notes"] for at, row in enumerate(rows_of("coded.csv"))]
    rows[5][1] = "n/a"
    assert read(written(tmp_path / "a.csv", rows)).origin.unused == ("RespId", "weight", "notes")
