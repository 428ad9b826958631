"""`guess=False` reads data as given, and a categorical in a frame is the user's declaration.

Expected values are written out, or counted by pandas.
"""

import io
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import dygraph
from dygraph import DataFile, DygraphError, DygraphWarning, contingency_table, learn_graph

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

ROWS = 240
CYCLE = np.arange(ROWS)
BASE = pd.DataFrame(np.random.default_rng(0).integers(3, size=(ROWS, 2)), columns=["a", "b"])
OFTEN = ["Never", "Sometimes", "Often", "Always"]
COLOURS = ["red", "blue", "green", "red;blue", "blue;green", "red;green"]


def drawn(values):
    return np.random.default_rng(1).choice(np.array(values, dtype=object), ROWS).tolist()


def levels(data, **options):
    variables = learn_graph(data, refine=False, k=2, **options).variables
    return dict(zip(variables["variable"], variables["levels"], strict=True))


def kinds(data, **options):
    variables = learn_graph(data, **options).variables
    return dict(zip(variables["variable"], variables["kind"], strict=True))


def counted(data, name, **options):
    table = contingency_table(data, [name], **options)
    return dict(zip(table.levels[0], table.counts.tolist(), strict=True))


def codebook(**cells):
    return pd.DataFrame([cells])


def written_codebook(result, folder):
    dygraph.write_report(result, folder)
    return pd.read_csv(folder / "codebook.csv", dtype=str, keep_default_na=False)


def sign(frame, **options):
    (association,) = learn_graph(frame, **options).edges["association"]
    return np.sign(association)


def linked(labels):
    """`x` rises with `y`, if its labels run from low to high."""
    rng = np.random.default_rng(2)
    rank = rng.integers(len(labels), size=600)
    y = np.digitize(rank + rng.normal(size=600), [0.5, 1.5, 2.5])
    return pd.DataFrame({"x": np.array(labels, dtype=object)[rank], "y": y})


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / "data.csv"
        path.write_text(text, "utf-8")
        return path

    return write


# Each of these is set aside, split, binned or given another role by default.
SUGGESTIVE = {
    "weight": drawn([0.5, 1.5, 2.25]),
    "participant_id": (CYCLE // 4).tolist(),
    "visited": drawn(["2025-03-01", "2025-03-02", "2025-03-03"]),
    "contact": drawn(["a@example.org", "b@example.org"]),
    "colour": drawn(COLOURS),
    "box": drawn(["x", None]),
    "height": drawn(np.arange(30) / 7),
}


@pytest.mark.parametrize("name", SUGGESTIVE)
@pytest.mark.parametrize("way", ["no guess", "categorical", "strict categorical"])
def test_a_suggestive_column_keeps_its_values(name, way):
    frame = BASE.assign(**{name: SUGGESTIVE[name]})
    expected = tuple(sorted(frame[name].dropna().unique()))
    assert levels(frame).get(name) != expected
    if way == "no guess":
        found = levels(frame, guess=False)
    else:
        found = levels(frame.astype({name: "category"}), strict=way.startswith("strict"))
    assert found == {"a": (0, 1, 2), "b": (0, 1, 2), name: expected}


def test_nothing_is_said_about_names_or_labels():
    frame = BASE.assign(psu=CYCLE % 5, q=drawn([1, 2, 3, 99]), r=drawn([*OFTEN, "N/A"]))
    with warnings.catch_warnings():
        warnings.simplefilter("error", DygraphWarning)
        assert learn_graph(frame, guess=False).notes == ()


@pytest.mark.parametrize("name", ["count", "n"])
def test_counts_are_not_found_by_name(name):
    cells = BASE.value_counts().reset_index(name=name)
    assert contingency_table(cells, guess=False).total == 9
    assert contingency_table(cells.astype({name: "category"})).total == 9
    assert contingency_table(cells, counts=name, guess=False).total == ROWS
    assert contingency_table(cells.astype({name: "category"}), counts=name).total == ROWS


def test_bundled_data_and_tables_keep_their_counts():
    assert contingency_table("rochdale", guess=False).total == 665
    table = dygraph.Table.from_counts([[5, 1], [2, 7]])
    assert contingency_table(table, guess=False).counts.tolist() == [[5, 1], [2, 7]]


def test_totals_are_rows_like_any_other():
    cells = pd.DataFrame({"a": ["x", "y", "All"], "b": ["u", "v", None], "n": [2, 3, 5]})
    options = {"counts": "n", "missing": "level", "guess": False}
    assert counted(cells, "a", **options) == {"All": 5, "x": 2, "y": 3}
    assert counted(cells, "b", **options) == {"u": 2, "v": 3, "(missing)": 5}


@pytest.fixture(scope="module")
def skipped():
    """Six related items from 1 to 5, with a 0 at random."""
    rng = np.random.default_rng(3)
    traits = rng.normal(size=(1500, 1)) + 0.7 * rng.normal(size=(1500, 6))
    answers = 1 + np.digitize(traits, [-1.2, -0.4, 0.4, 1.2])
    return pd.DataFrame(answers * (rng.random(answers.shape) > 0.03)).add_prefix("q")


def test_a_skip_code_stays_a_level(skipped):
    assert levels(skipped)["q0"] == (1, 2, 3, 4, 5)
    assert levels(skipped, guess=False)["q0"] == (0, 1, 2, 3, 4, 5)
    assert levels(skipped.astype("category"))["q0"] == (0, 1, 2, 3, 4, 5)
    assert levels(skipped, guess=False, na=[0])["q0"] == (1, 2, 3, 4, 5)
    assert levels(skipped.astype("category"), na=[0])["q0"] == (1, 2, 3, 4, 5)


def test_an_export_is_not_tidied():
    frame = BASE.assign(QUESTNNR="base", MODE=["interview", "pretest"] * 120, q=drawn([1, 2, -9]))
    frame = frame.assign(TIME_SUM=CYCLE % 4)
    assert levels(frame).keys() == {"a", "b", "q"} and levels(frame)["q"] == (1, 2)
    assert list(levels(frame, guess=False)) == list(frame)
    assert counted(frame, "q", guess=False) == frame["q"].value_counts().to_dict()
    declared = levels(frame.astype({"q": "category", "TIME_SUM": "category"}))
    assert declared["q"] == (1, 2, -9) and "TIME_SUM" in declared


def test_no_column_is_derived():
    frame = BASE.assign(total=BASE["a"] + BASE["b"], c=CYCLE % 3)
    assert any("derived" in note for note in learn_graph(frame).notes)
    assert not any("derived" in note for note in learn_graph(frame, guess=False).notes)


def test_order_comes_from_types():
    frame = BASE.assign(
        words=drawn(OFTEN),
        digits=drawn(["1", "2", "3"]),
        unordered=pd.Categorical(drawn([1, 2, 3])),
        ranked=pd.Categorical(drawn(list("zxy")), list("zxy"), ordered=True),
    )
    found = kinds(frame, guess=False)
    assert [name for name in found if found[name] == "ordered"] == ["a", "b", "ranked"]
    assert "ordered" not in kinds(frame, guess=False, ordered=False).values()


@pytest.mark.parametrize(
    ("labels", "kind"),
    [([-9, 1, 2, 99], int), ([0.5, 2, 10, 11], "Float64"), ([False, True], bool)],
)
def test_numbers_are_ordered_by_value(labels, kind, tmp_path):
    frame = linked(labels).astype({"x": kind})
    result = learn_graph(frame, guess=False)
    assert result.edges["association"].item() > 0.3
    assert written_codebook(result, tmp_path)["levels"][0].lstrip("'") == " | ".join(
        map(str, labels)
    )


def test_an_order_can_be_given():
    frame = linked(OFTEN)
    assert np.isnan(sign(frame, guess=False))
    assert sign(frame, guess=False, ordered={"x": OFTEN}) == 1
    falling = codebook(column="x", ordered="yes", levels=" | ".join(OFTEN[::-1]))
    assert sign(frame, guess=False, codebook=falling) == -1
    listed = frame.astype({"x": pd.CategoricalDtype(OFTEN[::-1])})
    assert sign(listed, guess=False, ordered=["x", "y"]) == -1
    with pytest.raises(DygraphError, match=r"'x' cannot tell the order.*list them"):
        learn_graph(frame, guess=False, ordered=["x"])


def test_two_labels_say_which_is_high():
    frame = linked(["low", "high"])
    result = learn_graph(frame, guess=False)
    assert result.edges["association"].item() < 0
    assert "signs count as high: 'low' in 'x'" in result.notes


def test_the_design_and_the_columns_can_be_given():
    frame = BASE.assign(w=1 + CYCLE % 2, school=CYCLE // 4, region=CYCLE // 120, id=CYCLE, c=1)
    design = {"weights": "w", "clusters": "school", "strata": "region"}
    result = learn_graph(frame, guess=False, exclude=["id"], **design)
    assert list(result.graph) == ["a", "b", "c"]
    assert {role: result.settings[role] for role in design} == design
    assert list(levels(frame, guess=False, columns=["b", "a"])) == ["b", "a"]
    table = contingency_table(frame, ["a"], weights="w", guess=False)
    shares = frame.groupby("a")["w"].sum() / frame["w"].sum()
    assert table.counts / table.total == pytest.approx(shares.to_numpy())


def test_rows_can_be_screened():
    rows = pd.DataFrame(np.random.default_rng(4).integers(5, size=(150, 12)))
    result = learn_graph(pd.concat([rows, rows]), guess=False, screen=True, refine=False)
    assert result.info["copied_rows"] == 150


def test_bins_can_be_given():
    frame = BASE.assign(x=CYCLE)
    halves = ("0 to 119", "120 to 239")
    assert levels(frame, guess=False, bins=2)["x"] == halves
    assert levels(frame, guess=False, bins={"x": 2})["x"] == halves
    coded = BASE.assign(x=np.where(CYCLE < 5, -9, CYCLE))
    ranges = codebook(column="x", levels="0 to 99 | 100+")
    assert levels(coded, guess=False, codebook=ranges)["x"] == ("-9 to 99", "100 to 239")


def test_an_unedited_codebook_changes_nothing(tmp_path):
    frame = BASE.assign(**SUGGESTIVE, words=drawn(OFTEN), two=drawn(["no", "yes"]))
    options = {"guess": False, "refine": False, "k": 2, "exclude": ["participant_id"]}
    first = written_codebook(learn_graph(frame, **options), tmp_path / "first")
    again = written_codebook(learn_graph(frame, codebook=first, **options), tmp_path / "again")
    pd.testing.assert_frame_equal(again, first)


@pytest.mark.parametrize(
    ("values", "remedy"),
    [(np.arange(300) / 7, r"bins=\{'x': 8\}"), ([f"v{row}" for row in range(300)], "group them")],
)
def test_too_many_levels_are_refused(values, remedy):
    frame = pd.DataFrame({"a": np.arange(300) % 2, "x": values})
    message = rf"column 'x' has 300 values, over the limit of 250.*{remedy}.*exclude=\['x'\]"
    with pytest.raises(DygraphError, match=message):
        learn_graph(frame, guess=False)


def test_a_categorical_that_could_be_no_variable_is_set_aside():
    frame = pd.DataFrame({"a": np.arange(300) % 2, "b": np.arange(300) % 3})
    frame["x"] = pd.Categorical([f"v{row}" for row in range(300)])
    with pytest.warns(dygraph.DygraphWarning, match="set aside.*'x'"):
        assert list(learn_graph(frame).graph) == ["a", "b"]


def test_a_pair_past_the_limit_is_refused():
    frame = pd.DataFrame({"x": np.arange(2400) % 120, "y": np.arange(2400) // 20})
    for data, options in ((frame, {"guess": False}), (frame.astype("category"), {})):
        with pytest.raises(DygraphError, match=r"14,400 cells.*group levels"):
            learn_graph(data, **options)


def test_what_cannot_be_a_level_is_refused():
    with pytest.raises(DygraphError, match=r"column 'x'.*cannot be levels"):
        learn_graph(BASE.assign(x=[[1]] * ROWS), guess=False)


def test_every_entry_point_reads_as_given():
    frame = BASE.assign(weight=SUGGESTIVE["weight"], group=CYCLE % 2)
    assert list(dygraph.GraphSelector(guess=False).fit(frame).graph_) == list(frame)
    assert list(dygraph.fit_model(frame, nx.Graph([("a", "b")]), guess=False).levels) == list(frame)
    comparison = dygraph.compare_groups(frame, "group", guess=False)
    assert list(comparison.results[0].graph) == ["a", "b", "weight"]


# Files

UNTIDY = "q,n,code\n" + "Yes,1,01\nyes,2,1a\nYes ,,NA\nNA,1.5,01\nq,n,code\nTotal,7,8\n"


def test_text_is_not_tidied(file):
    path = DataFile(file(UNTIDY), header=True)
    assert counted(path, "q", guess=False) == dict.fromkeys(
        ["Yes", "yes", "Yes ", "NA", "q", "Total"], 1
    )
    assert counted(path, "n", guess=False) == {1: 1, 1.5: 1, 2: 1, 7: 1, "n": 1}
    assert counted(path, "code", guess=False) == {8: 1, "01": 2, "1a": 1, "code": 1, "NA": 1}
    assert counted(path, "q", guess=False, na=["yes", "NA"]).keys() == {"Yes", "Yes ", "q", "Total"}


@pytest.mark.parametrize("rows", [40, 2000])
def test_a_file_is_read_as_pandas_reads_it(file, rows):
    rng = np.random.default_rng(5)
    words = rng.choice(["Yes", "yes", "Yes ", "NA", "a,b", ""], rows)
    text = pd.DataFrame({"q": words, "n": rng.choice([-9, 1, 2.5], rows)}).to_csv(index=False)
    frame = pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""])
    for name in frame:
        assert counted(file(text), name, guess=False) == frame[name].value_counts().to_dict()


def test_the_header_and_the_separator_are_found(file):
    path = file("Our survey\n\n;a;b\n" + "r;1,5;x\ns;2;y\n" * 10)
    assert levels(path, guess=False) == {"V1": ("r", "s"), "a": (2, "1,5"), "b": ("x", "y")}
    assert levels(DataFile(path, decimal=","), guess=False)["a"] == (1.5, 2)
    assert sum(counted("transit", "Q2", guess=False).values()) == 900


@pytest.mark.parametrize("first", ["Response,Response", "(kg),(cm)"])
def test_the_first_row_is_not_taken_for_a_header(file, first):
    assert contingency_table(file(f"a,b\n{first}\n" + "1,2\n3,4\n" * 20), guess=False).total == 41


def test_numbers_beside_a_missing_code_are_ordered(file):
    path = file(linked([1, 2, 10, 11]).mask(lambda rows: rows == 11, "NA").to_csv(index=False))
    assert np.isnan(sign(path, guess=False))
    assert sign(path, guess=False, na=["NA"]) == 1


@pytest.mark.parametrize("ending", ["parquet", "xlsx", "sav"])
def test_other_formats_are_not_tidied(tmp_path, ending):
    frame = BASE.assign(q=drawn(["Yes", "yes", "NA", "No", None]))
    path = tmp_path / f"data.{ending}"
    if ending == "sav":
        pyreadstat.write_sav(frame, str(path))
    else:
        (frame.to_parquet if ending == "parquet" else frame.to_excel)(path, index=False)
    assert len(counted(path, "q")) == 2
    assert counted(path, "q", guess=False) == frame["q"].value_counts().to_dict()


@pytest.mark.parametrize(
    "line",
    [
        "inspect",
        "learn",
        "report --out report",
        "benchmark --reference edges.csv",
        "compare --group group",
        "fit --out model.json",
        "fit --graph edges.csv --out model.json",
    ],
)
def test_every_command_takes_the_flag(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    BASE.assign(weight=SUGGESTIVE["weight"], group=CYCLE % 2).to_csv("data.csv", index=False)
    Path("edges.csv").write_text("source,target\na,b\n")
    command, *options = line.split()
    assert "set aside" in cli(command, "data.csv", *options)[2]
    status, _, notices = cli(command, "data.csv", "--no-guess", *options)
    assert status == 0 and "set aside" not in notices


# Categoricals, by default


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(COLOURS)])
def test_polars_categoricals_are_declarations(kind):
    frame = pl.DataFrame({"a": BASE["a"].tolist(), "colour": drawn([*COLOURS, None])})
    assert "colour [red]" in levels(frame)
    assert set(levels(frame.cast({"colour": kind}))["colour"]) == set(COLOURS)


def test_a_files_categoricals_are_no_declarations(tmp_path):
    frame = BASE.assign(colour=pd.Categorical(drawn(COLOURS)))
    frame.to_parquet(tmp_path / "data.parquet")
    assert "colour [red]" in levels(tmp_path / "data.parquet")


def test_options_overrule_a_categorical():
    frame = BASE.assign(weight=SUGGESTIVE["weight"], colour=drawn(COLOURS), x=CYCLE % 40)
    frame = frame.astype("category")
    assert list(levels(frame, weights="weight", exclude=["colour"])) == ["a", "b", "x"]
    assert "x" not in levels(frame, codebook=codebook(column="x", role="set aside"))
    assert "colour [red]" in levels(frame, codebook=codebook(column="colour [red]", short="Red"))
    assert list(levels(frame, columns=["a", "colour [red]"])) == ["a", "colour [red]"]
    assert levels(frame, bins={"x": 2})["x"] == ("0 to 19", "20 to 39")
    assert levels(frame, bins=2)["x"] == tuple(range(40))


def test_a_categorical_of_people_gets_a_caution():
    frame = BASE.assign(participant_id=pd.Categorical(CYCLE // 4))
    with pytest.warns(DygraphWarning, match="pass clusters='participant_id'"):
        assert learn_graph(frame, refine=False).settings["clusters"] is None
    assert learn_graph(frame, exclude=["participant_id"]).settings["clusters"] == "participant_id"


def test_the_labels_of_an_unordered_categorical_give_its_order():
    assert sign(linked(OFTEN).astype({"x": "category"})) == 1


def test_an_ordered_categorical_keeps_its_order():
    frame = linked(OFTEN)
    assert sign(frame.astype({"x": pd.CategoricalDtype(OFTEN[::-1], ordered=True)})) == -1


def test_the_data_do_not_overrule_the_order_of_a_type():
    rng = np.random.default_rng(0)
    rating = rng.integers(1, 6, 600)
    is_even = rating % 2 == 0
    frame = pd.DataFrame({name: is_even ^ (rng.random(600) < 0.2) for name in "xyz"})
    assert kinds(frame.assign(q=rating))["q"] == "unordered"
    assert kinds(frame.assign(q=rating), guess=False)["q"] == "ordered"
    assert kinds(frame.assign(q=pd.Categorical(rating, ordered=True)))["q"] == "ordered"


@pytest.mark.parametrize(
    ("categories", "guess", "scale"),
    [
        (["No", "Don't know", "Yes"], True, "No | Don't know | Yes"),
        (["No", "Yes", "Don't know"], True, "No | Yes"),
        (["No", "Yes", "Don't know"], False, "No | Yes | Don't know"),
    ],
)
def test_no_answer_is_off_the_scale_only_beyond_its_ends(categories, guess, scale, tmp_path):
    frame = BASE.assign(x=pd.Categorical(drawn(categories), categories, ordered=True))
    result = learn_graph(frame, guess=guess, refine=False)
    assert written_codebook(result, tmp_path)["levels"][2] == scale
