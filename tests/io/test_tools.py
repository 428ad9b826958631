"""What survey tools' exports mean: bookkeeping, rows that are no people, and tick boxes."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from dygraph import DygraphError, DygraphWarning, learn_graph
from dygraph.api.inputs import any_frame, load, reading_options
from dygraph.survey.exports.tidy import tidy_export
from dygraph.survey.recode import recode

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

FAULTS = Path(__file__).parents[1] / "data" / "faults"
ROWS = 300
RNG = np.random.default_rng(0)
OPTIONS = np.array(["bus", "tram", "bike"])
TICKS = RNG.random((ROWS, 3)) < 0.4
SCALES = pd.DataFrame(RNG.integers(1, 6, (ROWS, 4)), columns=list("abcd"), dtype=float)
AWAY = RNG.random(ROWS) < 0.3
NOBODY = np.zeros(ROWS, bool)


def read(data, **options):
    return load(data, reading_options(**options))


def edges(path, **options):
    return {frozenset(edge) for edge in learn_graph(path, n_jobs=1, **options).graph.edges}


def rows_of(frame, names):
    columns = {column.name: column for column in frame.columns}
    return [tuple(columns[name].label_in(row) for name in names) for row in range(frame.rows)]


def saved(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "a.csv", index=False, **options)
    return tmp_path / "a.csv"


def boxes(layout, unseen):
    """The question as a tool writes it."""
    ticks = TICKS & ~unseen[:, None]

    def columns(pattern, tick, empty, hidden):
        cells = np.where(ticks, np.array(tick, object), empty)
        cells[unseen] = hidden
        return pd.DataFrame(cells, columns=[pattern.format(option) for option in OPTIONS])

    def joined(separator):
        return pd.DataFrame({"q": [separator.join(OPTIONS[row]) or None for row in ticks]})

    return {
        "joined": lambda: joined(", "),
        "marks": lambda: columns("q_{}", 1, None, None),
        "words": lambda: columns("Which? - {}", OPTIONS, None, None),
        "LimeSurvey": lambda: columns("q[{}]", "Y", None, None),
        "REDCap": lambda: columns("q___{}", 1, 0, 0),
        "REDCap labels": lambda: columns("Q (choice={})", "Checked", "Unchecked", "Unchecked"),
        "ODK": lambda: joined(" ").join(columns("q/{}", 1, 0, 0)),
        "Kobo": lambda: joined(" ").join(columns("q/{}", 1, 0, None)[ticks.any(axis=1)]),
    }[layout]()


def assert_boxes(found, unseen):
    places = [
        at for at, name in enumerate(found.names) if any(option in name for option in OPTIONS)
    ]
    states = {"ticked": 1, "not ticked": 0, "Checked": 1, "Unchecked": 0, "Yes": 1, "No": 0}
    for at, ticks in zip(places, TICKS.T, strict=True):
        meanings = dict(enumerate(states.get(label, label) for label in found.levels[at]))
        read_as = [meanings.get(code) for code in found.codes[at]]
        assert read_as == np.where(unseen, None, ticks.astype(int)).tolist()


LAYOUTS = ["joined", "marks", "words", "LimeSurvey", "REDCap", "REDCap labels", "ODK", "Kobo"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("why", ["quit", "filter", "threshold", "block"])
def test_boxes_are_missing_for_those_who_never_saw_them(layout, why):
    before = SCALES[["a", "b"]].copy()
    after = SCALES[["c", "d"]].copy()
    if why == "quit":
        after[AWAY] = np.nan
    if why == "filter":
        before.insert(0, "travels", np.where(AWAY, "no", "yes"))
    if why == "threshold":
        before.insert(0, "age", np.where(AWAY, 12, 18) + np.arange(ROWS) % np.where(AWAY, 6, 60))
    if why == "block":
        before.loc[AWAY, "b"] = np.nan
        after.loc[AWAY, "c"] = np.nan
    with pytest.warns(DygraphWarning, match=f"{AWAY.sum()} rows, tick boxes count as missing"):
        assert_boxes(read(before.join(boxes(layout, AWAY)).join(after)), AWAY)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("follow_up", [None, "any", "bus"])
def test_who_saw_the_boxes_and_ticked_none_stays(layout, follow_up):
    skips = np.random.default_rng(1).random(SCALES.shape) < 0.1
    frame = SCALES.mask(skips).join(boxes(layout, NOBODY))
    if follow_up:
        asked = TICKS.any(axis=1) if follow_up == "any" else TICKS[:, 0]
        frame["often"] = SCALES["a"][::-1].reset_index(drop=True).where(asked)
    assert_boxes(read(frame), NOBODY)


def test_the_tool_says_who_quit_at_the_last_question():
    bookkeeping = pd.DataFrame({"ResponseId": range(ROWS), "UserLanguage": "EN", "Finished": ~AWAY})
    frame = bookkeeping.join(SCALES).join(boxes("joined", AWAY))
    assert_boxes(read(frame), AWAY)
    assert_boxes(read(frame.assign(condition=np.arange(ROWS) % 2)), AWAY)


@pytest.mark.parametrize("na", [(), [-99]])
@pytest.mark.parametrize("layout", ["joined", "marks", "words"])
def test_qualtrics_code_for_seen_but_unanswered(layout, na):
    question = boxes(layout, AWAY).astype(object)
    question[~AWAY] = question[~AWAY].fillna(-99)
    bookkeeping = pd.DataFrame({"ResponseId": range(ROWS), "UserLanguage": "EN"})
    assert_boxes(read(bookkeeping.join(SCALES).join(question), na=na), AWAY)


def test_too_many_empty_answers_are_questioned():
    everything = pd.DataFrame(np.random.default_rng(3).random((ROWS, 5)) < 0.6).add_prefix("q_")
    with pytest.warns(DygraphWarning, match="no box ticked, far more than"):
        read(SCALES.join(everything.where(everything)[~AWAY]))


def test_boxes_that_go_together_are_not_questioned(recwarn):
    read(FAULTS.parent / "exports" / "surveymonkey.csv")
    notices = " ".join(str(warning.message) for warning in recwarn)
    assert "set aside" in notices
    assert "no box ticked" not in notices


def test_one_of_several_labelled_answers_is_no_tick(tmp_path):
    frame = SCALES.assign(sold=np.where(AWAY, 1, np.nan), bus=np.where(TICKS[:, 0], 1, np.nan))
    labels = {"sold": {1: "yes", 2: "no"}, "bus": {0: "no", 1: "yes"}}
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    assert read(tmp_path / "a.sav").levels[-2:] == (("yes",), ("not ticked", "ticked"))


def test_new_rows_are_read_as_the_fitted_ones_were():
    bookkeeping = pd.DataFrame({"ResponseId": range(ROWS), "UserLanguage": "EN"})
    question = boxes("marks", AWAY).astype(object)
    question[~AWAY] = question[~AWAY].fillna(-99)
    frame = bookkeeping.join(SCALES).join(question)
    found = read(frame, na=[-99])
    codes, unknown = recode(any_frame(frame), "q_bike", found.levels[-1], found.origin)
    assert codes.tolist() == np.where(AWAY, 255, TICKS[:, 2]).tolist()
    assert not unknown


def test_another_code_in_every_box_is_missing():
    question = boxes("marks", NOBODY)
    question[AWAY] = 9
    assert_boxes(read(SCALES.join(question), na=[9]), AWAY)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("qualtrics_unfinished.csv", {}),
        ("redcap_unopened.csv", {}),
        ("qualtrics_minus99.csv", {"na": [-99]}),
    ],
)
def test_unseen_boxes_give_no_edge(name, options):
    assert edges(FAULTS / name, **options) == set()


@pytest.mark.parametrize(
    ("name", "column", "level"),
    [("zero_ticked.csv", "pet/emu", 0), ("no_ticked.dta", "sold_boat", "no")],
)
def test_a_lone_no_is_constant(name, column, level):
    found = read(FAULTS / name)
    assert found.levels[found.names.index(column)] == (level,)


def test_a_box_that_everyone_asked_ticked_is_constant():
    question = pd.DataFrame({"pet/cat": TICKS[:, 0] * 1, "pet/dog": 1})[~AWAY]
    assert read(SCALES.join(question)).levels[-1] == (1,)


def test_kobo():
    path = FAULTS / "kobo_multiple.csv"
    options = pd.read_csv(path).drop(columns="buys").fillna(0)
    with pytest.warns(DygraphWarning, match="39 rows, blank boxes count as not ticked"):
        found = read(path)
    assert found.names == tuple(options)
    assert (found.codes == read(options).codes).all()
    assert edges(path) >= {
        frozenset(["buys/tea", "buys/milk"]),
        frozenset(["buys/tea", "kettle"]),
    }


@pytest.mark.parametrize(
    "bookkeeping",
    [
        {"start": "2025-01-01T10:00", "_id": 7, "_uuid": "u", "_submission_time": 1, "_status": 1},
        {"SubmissionDate": "2025-01-01", "meta-instanceID": "u", "KEY": "u", "Edits": AWAY * 1},
    ],
)
def test_options_parted_by_spaces(bookkeeping):
    answers = SCALES.add_prefix("group/").assign(end=SCALES["a"] % 2)
    words = np.array(["Very good", "Good", "Not very good", "Not good"])[np.arange(ROWS) % 4]
    found = read(answers.assign(rating=words, q=boxes("ODK", NOBODY)["q"], **bookkeeping))
    assert found.names == (*answers, "rating", "q [bus]", "q [tram]", "q [bike]")
    assert_boxes(found, NOBODY)


def test_dummies_and_recodes_leave_their_source_a_variable():
    frame = SCALES.assign(a_over2=SCALES["a"] > 2, a_over3=SCALES["a"] > 3)
    dummies = pd.get_dummies(SCALES["b"], prefix="b", prefix_sep="/")
    assert {"a", "b"} <= set(read(frame.join(dummies)).names)


@pytest.mark.parametrize(
    ("bookkeeping", "times"),
    [
        ("id,submitdate,lastpage,startlanguage,seed", "interviewtime,groupTime7,aTime"),
        (
            "Response ID,Date submitted,Last page,Start language,Seed",
            "Total time,Group time: One,Question time: a",
        ),
        (
            "id. Response ID,submitdate. Date submitted,lastpage. Last page,token. Code,seed. Seed",
            "interviewtime. Total time,groupTime7. Group time: One,aTime. Question time: a",
        ),
        (
            "Antwort ID,Datum Abgeschickt,Letzte Seite,Start-Sprache,Zufallsstartwert",
            "Gesamtzeit,Gruppenzeit: Eins,Fragenzeit: a",
        ),
    ],
)
@pytest.mark.parametrize("full_answers", [False, True])
def test_limesurvey(tmp_path, bookkeeping, times, full_answers):
    noise = np.random.default_rng(2).integers(5, size=(ROWS, 8))
    start = pd.DataFrame(noise[:, :5], columns=bookkeeping.split(","))
    start[start.columns[1]] = np.where(AWAY, None, "1980-01-01 00:00:00")
    question = boxes("LimeSurvey", AWAY)
    if full_answers:
        question = question.notna().map({True: "Yes", False: "No"}.get)
        question[AWAY] = "N/A"
    answers = SCALES.rename(columns={"d": "sleepTime"}).join(question)
    frame = start.join(answers).join(pd.DataFrame(noise[:, 5:], columns=times.split(",")))
    found = read(saved(tmp_path, frame))
    assert found.names == tuple(answers)
    assert_boxes(found, AWAY)


def test_sosci(tmp_path):
    assert edges(FAULTS / "sosci.csv") == {frozenset(["AB01_01", "AB01_02"])}
    text = (
        "CASE\tQUESTNNR\tMODE\tA1_01\tA1_02\tA2\tA2_01\tA2_02\tTIME001\tFINISHED\n"
        "Interview number\tQuestionnaire\tMode\tCalm\tMood\tChosen\tBus\tTram\tSeconds\tDone\n"
        "1\tbase\tpretest\t1\t1\t0\t1\t1\t5\t1\n"
        "2\tbase\tinterview\t-9\t-1\t2\t2\t2\t6\t1\n"
        "3\tbase\tinterview\t-1\t1\t0\t1\t1\t7\t1\n"
        "4\tbase\tinterview\t4\t0\t1\t1\t2\t8\t1\n"
        "5\tbase\tinterview\t5\t-9\t\t\t\t9\t0\n"
    )
    (tmp_path / "a.csv").write_text(text, "utf-16")
    found = read(tmp_path / "a.csv")
    assert found.names == ("A1_01", "A1_02", "A2_01", "A2_02")
    assert found.levels == ((4, 5), (-1, 0, 1), (1, 2), (1, 2))
    assert found.codes[2].tolist() == [1, 0, 0, 255]
    assert found.origin.questions["A1_01"] == "Calm"
    with pytest.raises(DygraphError, match="part of SoSci Survey's header"):
        read(pd.read_csv(io.StringIO(text), sep="\t"))


@pytest.mark.parametrize(
    ("name", "questions"),
    [
        (
            "qualtrics_questions.csv",
            "Name,recipient_of_aid,conflict_resolution,preferred_browser,Q5_do_you,Q7_version",
        ),
        ("forms_questions.csv", "Feedback on the course,Points of contact"),
        ("trial_dates.csv", "status,progress,sex"),
    ],
)
def test_questions_are_no_bookkeeping(name, questions):
    assert set(questions.split(",")) <= set(read(FAULTS / name).names)


def test_what_qualtrics_adds_to_a_question_is_bookkeeping():
    added = ["m_Browser", "m_Version", "m_Resolution", "Q1_DO_1", "Block1_DO", "t_Page Submit"]
    frame = SCALES.assign(ResponseId=1, UserLanguage="EN", **dict.fromkeys(added, AWAY))
    assert read(frame).names == tuple(SCALES)


def test_previews_are_no_respondents():
    path = FAULTS / "qualtrics_previews.csv"
    frame = pd.read_csv(path, skiprows=[1, 2])
    coded = frame["Status"].map({"IP Address": 0, "Survey Preview": 1, "Survey Test": 2})
    for data in (path, frame, frame.assign(Status=coded)):
        with pytest.warns(DygraphWarning, match="220 of 600 rows are previews"):
            assert read(data).people.sum() == 380
    with pytest.warns(DygraphWarning, match="all 600 rows are previews"):
        assert read(frame.assign(Status=1)).people.sum() == 600
    trial = SCALES.assign(StartDate="2020-01-01", EndDate="2020-02-01", Status=AWAY * 1)
    assert read(trial).codes.shape == (5, ROWS)


def test_baseline_answers_hold_on_each_repeated_row():
    path = FAULTS / "redcap_instruments.csv"
    frame = pd.read_csv(path)
    baseline = frame[frame["redcap_repeat_instance"].isna()][["record_id", "sex", "edu"]]
    merged = baseline.merge(frame.dropna(subset="mood")[["record_id", "mood", "sleep"]])
    report = frame.drop(columns=["demo_complete", "visit_complete"])
    for data in (path, frame, frame.iloc[::-1, ::-1], report, frame.assign(site="north")):
        tidy = tidy_export(any_frame(data))
        assert tidy.person == "record_id"
        assert sorted(rows_of(tidy, merged)) == sorted(merged.itertuples(index=False))


def test_events_arms_and_people_without_visits():
    text = """study_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,\
sex,demo_complete,mood,visit_complete,drug,drugs_complete
1,start_arm_1,,,f,2,1,2,,
1,week_arm_1,,,,,2,2,,
1,week_arm_1,drugs,1,,,,,x,2
1,week_arm_1,drugs,2,,,,,y,2
2,start_arm_2,,,m,2,,0,,
3,start_arm_2,,,m,2,3,2,,
3,week_arm_2,,,,,,0,,
"""
    tidy = tidy_export(any_frame(pd.read_csv(io.StringIO(text))))
    assert rows_of(tidy, [tidy.person, "sex", "mood", "drug"]) == [
        (1, "f", 1, None),
        (1, "f", 2, "x"),
        (1, "f", 2, "y"),
        (2, "m", None, None),
        (3, "m", 3, None),
    ]
