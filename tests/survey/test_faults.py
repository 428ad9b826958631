"""Files whose order, codes or size once gave a wrong graph, and other files of those kinds."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from dygraph import DygraphError, DygraphWarning, learn_graph
from dygraph.api.inputs import load, reading_options
from dygraph.core.canonical import canonical_form
from dygraph.io.graphs import any_graph
from dygraph.survey.answers.missing import find_filters
from dygraph.survey.rows.patterns import rows_of_sample

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

FAULTS = Path(__file__).parents[1] / "data" / "faults"
SKIPPED = pd.read_csv(FAULTS / "zero_for_no_answer.csv")
OFTEN = dict(enumerate(["Never", "Rarely", "Sometimes", "Often", "Always"], 1))
ROWS = 120
CYCLE = np.arange(ROWS)


def read(data, **options):
    return load(data, reading_options(**options))


def associations(result):
    edges = result.edges[["source", "target", "association"]].itertuples(index=False)
    return {frozenset([source, target]): size for source, target, size in edges}


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        ("ja_nein.csv", {"Garten", "Freude"}),
        ("euro_bands.csv", {"Miete", "Platz"}),
        ("months_and_years.csv", {"Tempo", "Nota"}),
    ],
)
def test_signs_follow_the_words(name, pair):
    ((found, size),) = associations(learn_graph(FAULTS / name, n_jobs=1)).items()
    assert found == pair
    assert size > 0.4


def test_a_nominal_variable_has_no_sign():
    ((found, size),) = associations(learn_graph(FAULTS / "nominal.sav", n_jobs=1)).items()
    assert found == {"age_band", "household"}
    assert np.isnan(size)


def test_where_all_is_nominal_only_ratings_and_amounts_keep_their_order(tmp_path):
    frame = SKIPPED[["a", "b", "c"]].clip(lower=1)[:ROWS].assign(region=CYCLE % 4, age=CYCLE % 40)
    measures = dict.fromkeys(frame, "nominal")
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_measure=measures)
    assert set(read(tmp_path / "a.sav").orders) == {"a", "b", "c", "age"}


@pytest.mark.parametrize("form", ["codes", "text", "labels"])
def test_zero_for_no_answer(form, tmp_path):
    path = FAULTS / "zero_for_no_answer.csv"
    if form == "text":
        path = tmp_path / "a.csv"
        SKIPPED.astype(object).replace(OFTEN).to_csv(path, index=False)
    if form == "labels":
        path = tmp_path / "a.sav"
        labels = dict.fromkeys(SKIPPED, OFTEN)
        pyreadstat.write_sav(SKIPPED, str(path), variable_value_labels=labels)
    with pytest.warns(DygraphWarning, match=r"0 is read as no answer in 6 .*na=\[0\]"):
        result = learn_graph(path, n_jobs=1)
    assert set(result.variables["kind"]) == {"ordered"}
    assert set(associations(result)) == {frozenset("ab"), frozenset("cd")}


def test_a_scale_that_starts_at_zero_stays():
    complete = SKIPPED[(SKIPPED > 0).all(axis=1)] - 1
    assert set(read(complete).levels) == {(0, 1, 2, 3, 4)}


@pytest.mark.parametrize("scale", [(1, 2, 3, 4, 5), (4, 3, 2, 1, 0)])
def test_an_end_that_one_group_uses_stays(scale):
    rng = np.random.default_rng(0)
    patient = np.arange(1500) < 100
    traits = rng.normal(size=(1500, 6)) + np.outer(patient, [3, 3, 3, 0, 0, 0])
    answers = np.array(scale)[np.digitize(traits, [-1, -0.2, 0.8, 1.9])]
    frame = pd.DataFrame(answers, columns=list("abcdef"))
    assert read(frame).origin.missing == read(frame.assign(patient=patient)).origin.missing == {}


def test_a_doubtful_zero_is_questioned():
    rng = np.random.default_rng(7)
    traits = 0.6 * rng.normal(size=(300, 3)).repeat(2, axis=1) + 0.8 * rng.normal(size=(300, 6))
    answers = 1 + np.digitize(traits, [-0.4307, 0.4307])
    skips = (rng.random((300, 1)) < 0.04) & (rng.random((300, 6)) < 0.5)
    with pytest.warns(DygraphWarning, match=r"if it means no answer, pass na=\[0\]"):
        found = read(pd.DataFrame(np.where(skips, 0, answers), columns=list("abcdef")))
    assert set(found.levels) == {(0, 1, 2, 3)}


def test_a_large_file_is_read_alike_in_any_order_and_as_counts():
    large = pd.concat([SKIPPED] * 46)
    has_skip = (large == 0).any(axis=1).to_numpy()
    places = np.empty(len(large), int)  # every row with a skip comes right after a third row
    after_third = np.arange(has_skip.sum()) * 3 + 1
    places[after_third] = np.flatnonzero(has_skip)
    places[np.delete(np.arange(len(large)), after_third)] = np.flatnonzero(~has_skip)
    table = large.value_counts().reset_index()
    found = [read(form) for form in (large, large.iloc[places], table)]
    assert [dataset.origin.missing for dataset in found] == [dict.fromkeys("abcdef", (0,))] * 3
    samples = [dataset.codes[:, rows_of_sample(dataset, 500)] for dataset in found]
    assert all(np.array_equal(dataset, samples[0]) for dataset in samples)


def test_an_opendocument_file_is_refused_by_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "")
    with pytest.raises(DygraphError, match="OpenDocument file; save it as"):
        read(SKIPPED, codebook=tmp_path / "a.ods")


@pytest.mark.parametrize("written_as", ["utf-8", "latin-1"])
def test_text_in_an_old_stata_file(written_as, tmp_path):
    text = "très".encode(written_as).decode("latin-1")
    frame = pd.DataFrame({"a": [text, "peu"], "b": pd.Categorical([text, "peu"], [text, "peu"])})
    frame.to_stata(tmp_path / "a.dta", write_index=False, version=114)
    assert read(tmp_path / "a.dta").levels == (("peu", "très"), ("très", "peu"))


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_xport])
def test_a_cut_file_is_refused(write, tmp_path):
    path = tmp_path / "a"
    write(SKIPPED[:ROWS], str(path))
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(DygraphError, match="cut short"):
        read(path)


def test_a_flawed_matrix_is_no_edge_list(tmp_path):
    (tmp_path / "a.csv").write_text(",a,b,c\na,0,1,0\nb,1,0,n/a\nc,0,0,0\n")
    with pytest.raises(DygraphError, match="looks like an adjacency matrix"):
        any_graph(tmp_path / "a.csv", list("abc"))


def test_many_cells():
    with pytest.warns(DygraphWarning, match="'month' is cut into quantile bins"):
        result = learn_graph(FAULTS / "many_cells.dta", n_jobs=1)
    assert list(result.graph) == ["age", "month", "q"]


@pytest.mark.parametrize("preview", ["Umfragevorschau", "Aperçu de l'enquête", "Anteprima"])
def test_previews_in_other_languages(preview):
    status = np.where(CYCLE < 20, preview, "IP-Adresse")
    frame = SKIPPED[:ROWS].assign(ResponseId=CYCLE, UserLanguage="DE", Status=status)
    assert read(frame).people.sum() == ROWS - 20


@pytest.mark.parametrize(
    "bookkeeping",
    [
        "ID risposta,Ultima pagina,Lingua iniziale,Seme,Tempo totale",
        "ID da resposta,Última página,Idioma inicial,Semente,Tempo total",
        "Antwoord ID,Laatste pagina,Begintaal,Seed,Totale tijd",
    ],
)
def test_limesurvey_in_other_languages(bookkeeping):
    frame = SKIPPED[:ROWS].assign(**dict.fromkeys(bookkeeping.split(","), CYCLE % 3))
    assert read(frame).names == tuple(SKIPPED)


def test_a_question_may_be_called_score():
    form = pd.DataFrame({"Timestamp": "2024-01-01", "Score": CYCLE % 5, "q": CYCLE % 3})
    assert read(form).names == ("Score", "q")
    assert read(form.assign(Score=[f"{number % 5} / 4" for number in CYCLE])).names == ("q",)


@pytest.mark.parametrize("no", ["Not mentioned", "nicht gewählt", "Non sélectionné", "FALSCH"])
def test_a_single_no_in_other_words_is_constant(no):
    answers = np.where(CYCLE % 4, no, None)
    assert read(pd.DataFrame({"q": CYCLE % 3, "x": answers, "y": answers})).levels[1:] == (
        (no,),
        (no,),
    )


def test_a_rare_level_that_ticks_is_no_filter():
    ticks = np.where(CYCLE < 2, "x", None)
    frame = pd.DataFrame({"q": np.where(CYCLE < 2, 5, CYCLE % 3), "k_1": ticks, "k_2": ticks})
    assert read(frame).levels[1] == ("not ticked", "ticked")


def test_a_codebook_can_insist_on_an_order():
    rng = np.random.default_rng(0)
    rating = rng.integers(1, 6, 600)
    is_even = np.isin(rating, [2, 4])
    frame = pd.DataFrame({name: is_even ^ (rng.random(600) < 0.2) for name in "xyz"}).assign(
        q=rating
    )

    def learned(**options):
        result = learn_graph(frame, n_jobs=1, **options)
        return result.variables["kind"].iloc[-1], result._details.tables["codebook"]

    with pytest.warns(DygraphWarning, match="write 'always' under ordered in the codebook"):
        assert learned(codebook={"column": ["q"], "ordered": ["yes"]})[0] == "unordered"
    assert learned(codebook={"column": ["q"], "ordered": ["Always"]})[0] == "ordered"
    _, written = learned(ordered={"q": [1, 2, 3, 4, 5]})
    assert learned(codebook=written)[0] == "ordered"


def test_a_question_that_few_answer_has_no_filter():
    rows = np.arange(1000)
    frame = pd.DataFrame({"a": rows % 2, "rare": np.where(rows < 30, rows % 3, np.nan)})
    assert find_filters(canonical_form(read(frame), "modal")) == {}
    chosen = frame.assign(asked=rows < 32)
    assert find_filters(canonical_form(read(chosen), "modal")) == {"rare": "asked"}
