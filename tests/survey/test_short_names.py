import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dygraph.core.names import SHORT, abbreviated, full_names, short_names
from dygraph.core.text import width

STEM = "Thinking of the past month, how much do you agree with each of these"
WAKE = "Is it rude to wake a passenger up if you are trying to {}?"


@pytest.mark.parametrize(
    ("question", "telling"),
    [
        (WAKE, ["go to the bathroom", "walk around"]),
        (
            "Wie zufrieden sind Sie alles in allem mit der Arbeit der {} in den letzten Monaten?",
            ["Bundesregierung", "Landesregierung"],
        ),
        (
            "¿En qué medida está de acuerdo con que el gobierno debería {} el gasto en educación?",
            ["aumentar", "reducir"],
        ),
        ("how_often_in_the_last_two_weeks_did_you_feel_{}_while_at_work_or_school", ["sad", "ill"]),
        (
            "あなたは現在の生活にどの程度満足していますか、{}について教えてください",
            ["仕事", "家庭"],
        ),
    ],
)
def test_the_words_that_differ_are_kept(question, telling):
    shorts = short_names([question.format(words) for words in telling]).values()
    for short, words in zip(shorts, telling, strict=True):
        assert words.split()[-1] in short and width(short) <= SHORT


@pytest.mark.parametrize("form", ["{} [{}]", "{} - {}", "{}: {}", "{} (choice={})", "{}/{}"])
def test_sentences_of_a_grid_lose_their_stem(form):
    items = ["Fares are fair", "Seats are clean"]
    assert list(short_names([form.format(STEM, wording) for wording in items]).values()) == items


def test_grids_with_the_same_items_keep_what_tells_them_apart():
    stem = "Thinking about the last year, how often did your {} do each of these things? [{}]"
    cases = [(who, what) for who in ("mother", "father") for what in ("Read to me", "Shout at me")]
    shorts = short_names([stem.format(*case) for case in cases]).values()
    assert all(
        who in short and what in short for short, (who, what) in zip(shorts, cases, strict=True)
    )


def test_a_question_beside_its_options_is_no_scrap():
    question = "Please tell us which of the following teams you report to"
    shorts = list(short_names([question, f"{question}/Red", f"{question}/Blue"]).values())
    assert all("teams you report" in short for short in shorts)
    assert "Red" in shorts[1] and "Blue" in shorts[2]


def test_a_negation_is_kept():
    question = "I would not describe myself to colleagues as somebody who enjoys large parties"
    assert "not" in short_names([question])[question].replace("…", " ").split()


def test_a_preamble_and_an_instruction_give_way_to_the_question():
    choice = "Given the opportunity, would you eliminate the possibility of reclining seats at all?"
    boxes = [
        f"What do you do on board? (Select all that apply) [{option}]" for option in ("Read", "Eat")
    ]
    shorts = short_names([choice, *boxes])
    assert "eliminate" in shorts[choice] and "reclining" in shorts[choice]
    assert shorts[boxes[0]] == "What do you do on board? [Read]"


def test_a_label_that_starts_with_its_name_stays_whole():
    labels = {"age": "age of respondent", "Q1": "Q1 How old are you?"}
    assert short_names(labels, labels) == {"age": labels["age"], "Q1": "Q1: How old are you?"}


def test_codes_take_their_wording_and_the_users_choice_wins():
    labels = {"q1": f"{STEM} - Fares are fair", "q2": f"{STEM} - Seats are clean"}
    shorts = short_names(["q1", "q2", "q3", 4], labels, {"q2": "Seats", "q3": "q1"})
    assert shorts == {"q1": "q1: Fares are fair", "q2": "Seats", "q3": "q1 (2)", 4: "4"}


def test_short_names_find_their_variables():
    shorts = {"a": "the…end", "b": "Seats", 3: "3"}
    wanted = ["the...end", "the…end", "Seats", "b", "3", "other", ["x"]]
    assert full_names(wanted, shorts) == ["a", "a", "b", "b", "3", "other", ["x"]]


PIECES = st.sampled_from(
    [STEM, " - ", " [", "]", "x" * 30, "年齢" * 9, "not ", "/", " ", "\n", "?"]
)
TEXTS = st.lists(PIECES | st.text(max_size=4), max_size=6).map("".join)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(TEXTS, max_size=6, unique=True), TEXTS)
def test_any_names_get_distinct_ones_that_fit_in_any_order(names, label):
    labels = dict.fromkeys(names[:2], label)
    shorts = short_names(names, labels)
    assert shorts == short_names(names[::-1], labels)
    for found, most in ((list(shorts.values()), SHORT), (abbreviated(names, 10), 10)):
        assert len(set(found)) == len(names)
        assert all(width(short) <= most for short in found)
