"""Tables of counts, baskets, long data and matrices, in the shapes that people keep them."""

import io
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from dygraph import DygraphError, DygraphWarning, contingency_table, learn_graph, load_result
from dygraph.api.inputs import load, reading_options
from dygraph.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

DATA = Path(__file__).parents[1] / "data"
FAULTS = DATA / "faults"
FROM_R = DATA / "layouts"
CONTROL = pd.read_csv(FROM_R / "control.csv")
PEOPLE = CONTROL.loc[CONTROL.index.repeat(CONTROL["Freq"])].reset_index(drop=True)


def read(data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DygraphWarning)
        found = load(data, reading_options(**options))
    return found, " ".join(str(warning.message) for warning in caught)


def cells(data, **options):
    """Each occupied cell's count, by its set of labels, so that names and orders do not matter."""
    found, _ = read(data, **options)
    counts = {}
    for codes, weight in zip(found.codes.T, found.weights, strict=True):
        labels = frozenset(levels[code] for levels, code in zip(found.levels, codes, strict=True))
        counts[labels] = counts.get(labels, 0) + weight
    return counts


def summed(*names):
    totals = CONTROL.groupby(list(names))["Freq"].sum()
    return {frozenset(labels): count for labels, count in totals.items() if count}


THREE_WAY = summed("Hair", "Eye", "Sex")


def saved(tmp_path, text, name="table.csv"):
    path = tmp_path / name
    path.write_text(text, encoding="utf-8")
    return path


def edges(result):
    return {frozenset(edge) for edge in result.graph.edges}


@pytest.mark.parametrize(
    "name",
    [
        "slices.txt",
        "slices_margins.txt",
        "ftable.txt",
        "ftable_two_across.txt",
        "ftable_margins.txt",
        "ftable_quoted.txt",
        "ftable_semicolons.csv",
        "table.rds",
        "ftable.rds",
        "table.RData",
    ],
)
def test_a_table_as_r_prints_or_saves_it(name):
    assert cells(FROM_R / name) == THREE_WAY
    assert set(read(FROM_R / name)[0].names) == {"Hair", "Eye", "Sex"}


@pytest.mark.parametrize(
    "name", ["two_way.txt", "two_way.csv", "two_way_margins.csv", "two_way_spaces.txt"]
)
def test_a_two_way_table_from_r(name):
    assert cells(FROM_R / name) == summed("Hair", "Eye")


@pytest.mark.parametrize("name", ["coded_ftable.txt", "coded_slices.txt"])
def test_a_table_whose_labels_are_numbers(name):
    table = contingency_table(FROM_R / name, ["Sex", "Eye", "Hair"])
    assert table.counts.ravel().tolist() == CONTROL["Freq"].tolist()


def test_the_faults_give_the_controls_graph():
    control = learn_graph(FAULTS / "pivot.control.csv", n_jobs=1)
    pivot = learn_graph(FAULTS / "pivot.csv", n_jobs=1)
    assert frozenset({"plan", "outcome"}) in edges(control)
    renamed = {"column": "outcome"}
    assert {frozenset(map(renamed.get, edge, edge)) for edge in edges(pivot)} == edges(control)
    assert pivot.edges["association"][0] == pytest.approx(control.edges["association"][0], abs=0.01)
    assert cells(FAULTS / "flat_table.txt") == cells(FAULTS / "table.rds")
    assert sum(cells(FAULTS / "table.rds").values()) == 900


@pytest.mark.parametrize("margins", [False, True])
@pytest.mark.parametrize("down", [["Hair", "Sex"], ["Hair"]])
def test_a_crosstab_of_pandas_in_every_form(tmp_path, down, margins):
    across = [name for name in ("Sex", "Eye") if name not in down]
    table = pd.crosstab(
        [PEOPLE[name] for name in down], [PEOPLE[name] for name in across], margins=margins
    )
    table.to_excel(tmp_path / "table.xlsx")
    assert cells(table) == THREE_WAY
    assert cells(tmp_path / "table.xlsx") == THREE_WAY
    assert cells(saved(tmp_path, table.to_string())) == THREE_WAY
    for separator in ",;\t":
        assert cells(saved(tmp_path, table.to_csv(sep=separator))) == THREE_WAY
    if len(across) == 1:
        assert cells(table.reset_index()) == THREE_WAY


SMALL = {
    frozenset(labels.split()): count
    for labels, count in {
        "East F Cat": 1200,
        "East F Dog": 20,
        "East M Cat": 31,
        "West F Cat": 5,
        "West F Dog": 44,
        "West M Cat": 17,
        "West M Dog": 9,
    }.items()
}
SPREADSHEETS = {
    "tabular, with subtotals": """Pets by region,,,,
,,,,
Sum of n,,pet,,
region,sex,Cat,Dog,Grand Total
East,F,"1,200",20,"1,220"
,M,31,,31
East Total,,"1,231",20,"1,251"
West,F,5,44,49
,M,17,9,26
West Total,,22,53,75
Grand Total,,"1,253",73,"1,326"
,,,,
Source: the vet,,,,
""",
    "German, away from the corner": """;;;;;
;Summe von n;;pet;;
;region;sex;Cat;Dog;Gesamtergebnis
;East;F;1.200;20;1.220
;;M;31;-;31
;East Ergebnis;;1.231;20;1.251
;West;F;5;44;49
;;M;17;9;26
;West Ergebnis;;22;53;75
;Gesamtergebnis;;1.253;73;1.326
""",
    "compact": """Count of id,Column Labels,,
Row Labels,Cat,Dog,Grand Total
East,1231,20,1251
F,1200,20,1220
M,31,,31
West,22,53,75
F,5,44,49
M,17,9,26
Grand Total,1253,73,1326
""",
    "outline": """region,sex,Cat,Dog
East,,1231,20
,F,1200,20
,M,31,0
West,,22,53
,F,5,44
,M,17,9
""",
    "headings without counts": """Table 2. Pets,,
,Cat,Dog
East,,
F,1200 (98%),20 (2%)
M,31 (100%),0 (0%)
West,,
F,5 (10%),44 (90%)
M,17 (65%),9 (35%)
""",
    "two header rows, with subtotals": """Sum of n,sex,pet,,,,,
,F,,F Total,M,,M Total,Grand Total
region,Cat,Dog,,Cat,Dog,,
East,1200,20,1220,31,,31,1251
West,5,44,49,17,9,26,75
Grand Total,1205,64,1269,48,9,57,1326
""",
    "as SPSS lays it out": """sex * pet * region Crosstabulation,,,,,
Count,,,,,
region,,,pet,,Total
,,,Cat,Dog,
East,sex,F,1200,20,1220
,,M,31,0,31
,Total,,1231,20,1251
West,sex,F,5,44,49
,,M,17,9,26
,Total,,22,53,75
""",
    "one column of counts, with blank repeats": """region,sex,pet,people
East,F,Cat,1200
,,Dog,20
,M,Cat,31
West,F,Cat,5
,,Dog,44
,M,Cat,17
,,Dog,9
""",
    "no more than blank repeats": """region,sex,Cat,Dog
East,F,1200,20
,M,31,NA
West,F,5,44
,M,17,9
""",
}


@pytest.mark.parametrize("form", SPREADSHEETS)
def test_a_pivot_table_as_spreadsheets_save_it(tmp_path, form):
    text = SPREADSHEETS[form]
    assert cells(saved(tmp_path, text)) == SMALL
    book = openpyxl.Workbook()
    grid = pd.read_csv(io.StringIO(text), header=None, sep=";" if ";" in text else ",", dtype=str)
    for row in grid.fillna("").itertuples(index=False):
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    book.save(tmp_path / "table.xlsx")
    assert cells(tmp_path / "table.xlsx") == SMALL


def test_a_table_longer_than_the_sample_is_read_whole(tmp_path):
    index = pd.MultiIndex.from_product([list("abcdefghi"), list("jklmnopqr"), list("stuvwxyz")])
    counts = np.random.default_rng(0).poisson(40, (len(index), 2))
    table = pd.DataFrame(counts, index.set_names(["A", "B", "C"]), ["Cat", "Dog"]).reset_index()
    for source in (table, saved(tmp_path, table.to_csv(index=False))):
        assert read(source)[0].weights.sum() == counts.sum()


SPARSE = "region,sex,Cat,Dog\nEast,F,3,2\nEast,M,1,0\nWest,F,5,4\nWest,M,1,2\n"


def test_small_counts_cannot_be_told_from_answers_and_each_remedy_works(tmp_path, capsys):
    path = saved(tmp_path, SPARSE)
    found, said = read(path)
    assert found.weights.sum() == 4
    assert "counts='Cat,Dog'" in said
    assert read(path, counts=False)[1] == ""
    codebook = pd.DataFrame({"column": ["Cat", "Dog", "sex"], "role": ["counts", "counts", ""]})
    for source in (path, pd.read_csv(path)):
        for options in ({"counts": "Cat,Dog"}, {"counts": ["Cat", "Dog"]}, {"codebook": codebook}):
            assert read(source, **options)[0].weights.sum() == 18
    assert main(["learn", str(path), "--counts", "Cat,Dog", "--out", str(tmp_path / "r.json")]) == 0
    assert "18 observations" in capsys.readouterr().err
    assert load_result(tmp_path / "r.json").settings["counts"] == "Cat,Dog"
    learn_graph(path, counts=["Cat", "Dog"]).save(tmp_path / "r.json")
    assert list(load_result(tmp_path / "r.json").settings["counts"]) == ["Cat", "Dog"]


def test_events_beside_trials_are_not_two_kinds_of_people(tmp_path):
    text = "region,sex,died,n\nEast,F,30,200\nEast,M,14,90\nWest,F,51,400\nWest,M,19,210\n"
    found, said = read(saved(tmp_path, text))
    assert found.weights.sum() == 4
    assert "take the others away from 'n'" in said


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("East,F,60.5,39.5\n,M,20.1,79.9\nWest,F,50.2,49.8\n,M,70.3,29.7", "percentages"),
        ("East,F,60%,40%\nEast,M,20%,80%\nWest,F,51%,49%\nWest,M,70%,30%", "percentages"),
        ("East,F,60,<5\n,M,20,79\nWest,F,50,49\n,M,70,29", "1 cell of text"),
        ("East,F,60,#N/A\nEast,M,20,79\nWest,F,50,49\nWest,M,70,29", "1 cell of text"),
    ],
)
def test_a_table_of_other_figures_is_refused(tmp_path, body, fault):
    with pytest.raises(DygraphError, match=fault):
        read(saved(tmp_path, f"region,sex,Cat,Dog\n{body}\n"))


def test_the_user_has_the_last_word_on_a_pivot():
    assert read(FAULTS / "pivot.csv", counts=False)[0].weights.sum() == 12
    assert read(FAULTS / "pivot.csv", guess=False)[0].weights.sum() == 12
    assert read(FAULTS / "pivot.csv", columns=["sex", "plan"])[0].weights.sum() == 2000
    assert read(FAULTS / "pivot.csv", columns=["sex", "Same"])[0].weights.sum() == 12


@pytest.mark.parametrize("people", [8, 30, 300])
@pytest.mark.parametrize("top", [5, 100])
def test_rows_of_answers_are_never_a_table(tmp_path, people, top):
    rng = np.random.default_rng(people)
    answers = pd.DataFrame(rng.integers(1, top + 1, (2 * people, 3)), columns=["q1", "q2", "q3"])
    panel = pd.DataFrame({"participant": np.repeat([f"P{n:03}" for n in range(people)], 2)})
    panel["wave"] = ["pre", "post"] * people
    sample = pd.DataFrame({name: rng.choice(list("abc"), 2 * people) for name in "ABCD"})
    for frame in (answers, panel.join(answers), sample.sort_values("A").join(answers)):
        for source in (frame, saved(tmp_path, frame.to_csv(index=False))):
            found, said = read(source)
            assert found.weights.sum() == 2 * people
            assert "contingency" not in said


def test_long_answers_give_the_chain():
    result = learn_graph(FAULTS / "long_answers.csv", n_jobs=1)
    assert edges(result) == {frozenset({f"q{n}", f"q{n + 1}"}) for n in range(1, 6)}
    assert not any("resp" in note for note in result.notes)


def test_long_data_are_widened_as_pandas_would():
    long = pd.read_csv(FAULTS / "long_answers.csv").sample(frac=0.9, random_state=0)
    long.columns = ["wer", "Frage", "Antwort"]
    wide = long.pivot(index="wer", columns="Frage", values="Antwort").rename_axis(columns=None)
    found, _ = read(long[["Antwort", "Frage", "wer"]])
    assert np.array_equal(found.codes, read(wide)[0].codes)


def test_a_trials_visits_stay_rows():
    long = pd.read_csv(FAULTS / "long_answers.csv").rename(columns={"item": "visit"})
    long["arm"] = long["id"] % 2
    found, said = read(long)
    assert found.names == ("visit", "resp", "arm")
    assert "pivot_wider" in said
    assert "counts='resp'" not in said


@pytest.mark.parametrize("name", ["baskets_padded.csv", "baskets_ragged.csv"])
def test_baskets_give_the_items_that_are_bought_together(name):
    result = learn_graph(FAULTS / name, n_jobs=1)
    assert edges(result) == {frozenset({"tea", "biscuits"}), frozenset({"pasta", "sauce"})}


def test_the_empty_baskets_that_a_file_lacks_are_estimated():
    bought = np.random.default_rng(0).random((20_000, 6)) < 0.25
    bought[:, 1] |= bought[:, 0] & bought[::-1, 2]
    items = np.array(list("abcdef"))
    frame = pd.DataFrame([dict(enumerate(items[row])) for row in bought if row.any()]).add_prefix(
        "Item "
    )
    assert read(frame)[0].weights.sum() == pytest.approx(20_000, rel=0.02)
    assert edges(learn_graph(frame, n_jobs=1)) == {frozenset("ab")}


def test_baskets_in_other_forms(tmp_path):
    baskets = [line.split(",") for line in (FAULTS / "baskets_ragged.csv").read_text().split()]
    tea = sum("tea" in basket for basket in baskets)
    wide = pd.DataFrame([dict(enumerate(basket)) for basket in baskets]).add_prefix("Item ")
    long = pd.DataFrame({"customer_id": range(len(baskets)), "product": baskets}).explode("product")
    numbered = "\n".join(f"{n};{';'.join(basket)}" for n, basket in enumerate(baskets))
    for source in (wide, long, saved(tmp_path, numbered), saved(tmp_path, wide.to_csv(), "b.csv")):
        table = contingency_table(source, ["tea"])
        assert table.counts.tolist() == [len(baskets) - tea, tea]


def test_people_who_quit_early_have_no_baskets():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.choice(list("abcdefg"), (300, 5)), columns=list("VWXYZ"))
    frame = frame.mask(np.arange(5) >= rng.integers(1, 6, (300, 1)))
    assert read(frame)[0].names == tuple("VWXYZ")


def test_a_matrix_is_refused_in_any_form(tmp_path):
    matrix = pd.read_csv(FAULTS / "correlations.csv", index_col=0)
    lower = matrix.mask(np.triu(np.ones(matrix.shape, bool), 1))
    ticks = np.random.default_rng(0).integers(0, 2, (200, 5))
    together = pd.DataFrame(ticks.T @ ticks, list("abcde"), list("abcde"))
    sources = [FAULTS / "correlations.csv", matrix, matrix.to_numpy(), lower, together]
    for source in [*sources, saved(tmp_path, lower.rename_axis("item").to_csv())]:
        with pytest.raises(DygraphError, match="symmetric matrix"):
            read(source)


def test_a_square_table_of_counts_is_no_matrix():
    jobs = ["farm", "manual", "office"]
    table = pd.DataFrame([[50, 30, 8], [10, 90, 40], [3, 25, 70]], jobs, jobs)
    assert read(table)[0].weights.sum() == 326


def test_a_model_scores_a_table_in_the_shape_that_it_was_fitted_to():
    model = learn_graph(FROM_R / "table.rds", n_jobs=1).fit_model()
    expected = model.log_likelihood(PEOPLE)
    assert model.log_likelihood(FROM_R / "ftable.txt") == pytest.approx(expected)


def test_a_pivot_may_lack_rows_and_have_its_columns_in_any_order():
    table = pd.read_csv(FAULTS / "pivot.csv")
    assert read(table[table.columns[::-1]])[0].weights.sum() == 2000
    assert read(table.assign(note="checked"))[0].weights.sum() == 2000
    sparse = table.drop([1, 4, 7, 10]).rename(columns={"Same": "Unsure"})
    assert "contingency table" in read(sparse)[1]


def test_margins_that_do_not_add_up_are_refused():
    table = pd.crosstab(PEOPLE["Hair"], PEOPLE["Eye"], margins=True)
    table.iloc[0, 0] = 0
    with pytest.raises(DygraphError, match="in some cells and not in all"):
        read(table)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("form", ["csv", "write.table", "printed"])
def test_numbered_rows_are_no_counts(tmp_path, form, first):
    frame = CONTROL.replace(" ", "_", regex=True).set_axis(np.arange(len(CONTROL)) + first)
    texts = {
        "csv": frame.to_csv(),
        "write.table": frame.to_csv(sep=" ", index_label=False),
        "printed": frame.to_string(),
    }
    found, _ = read(saved(tmp_path, texts[form]))
    assert found.names == ("Hair", "Eye", "Sex")
    assert found.weights.sum() == CONTROL["Freq"].sum()


def test_a_pivot_may_have_numbered_rows(tmp_path):
    pivot = CONTROL.pivot_table("Freq", ["Hair", "Eye"], "Sex", "sum").reset_index()
    assert cells(saved(tmp_path, pivot.to_csv())) == THREE_WAY
