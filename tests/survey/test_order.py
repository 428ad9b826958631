from dataclasses import replace

import pandas as pd
import pytest

from dygraph import DygraphError
from dygraph.survey.columns import Typed, factorize
from dygraph.survey.order.detect import declare_order, detect_order, high_levels_line


def column(labels):
    return factorize("q", pd.Series(labels[::-1], dtype=object))


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree",
        "Disagree strongly|Disagree a little|Neutral|Agree a little|Agree strongly",
        "Extremely unlikely|Somewhat unlikely|Somewhat likely|Very likely",
        "Very dissatisfied|Dissatisfied|Satisfied",
        "Not at all important|Not very important|Somewhat important|Very important",
        "Strongly oppose|Oppose|Favor|Strongly favor",
        "Much worse|Worse|About the same|Better",
        "Never|Rarely|Sometimes|Often|Always",
        "Not at all|Several days|More than half the days|Nearly every day",
        "No, not at all|No, not much|Yes, a little|Yes, a lot|Yes, completely",
        "Poor|Fair|Good|Very good|Excellent",
        "low|medium|high",
        "No|Maybe|Yes",
        "Under 18|18-29|30-64|65+",
        "Less than $40k|$40k - $75k|$100,000 or more",
        "None|1 to 2|3 or more",
        "level 2|level 9|level 10",
        "-2|-1|0|1|2",
    ],
)
def test_scales(scale):
    labels = scale.split("|")
    assert detect_order(column([*labels, "Don\u2019t know", "Refused"])).levels == tuple(labels)


@pytest.mark.parametrize(
    ("scale", "strays"),
    [
        ([1, 2, 3, 4, 5], [-1, 9, 98, 99]),
        ([1, 2], [7, 9]),
        ([1, 2], [-1]),
        ([0, 1, 2, 3], [-1]),
        (list(range(11)), [77, 99]),
        ([-1, 0, 1], []),
        ([1, 2, 4, 5], []),
        ([1, 2, 3, 4, 6, 7], []),
        ([1, 2, 3, 4, 5, 7], []),
        ([1, 4, 9, 16], []),
        ([1, 2, 4, 8], []),
        ([-2, -1, 1, 2], []),
        ([-2, -1, 0, 1, 2, 3], []),
        ([0, 10, 20, 90], []),
    ],
)
def test_codes_off_the_scale(scale, strays):
    assert detect_order(column(scale + strays)).levels == tuple(scale)


def test_only_ordered_categoricals_have_an_order():
    values = pd.Series(pd.Categorical(list("abc"), list("bca")))
    assert detect_order(factorize("q", values)) is None
    assert detect_order(factorize("q", values.cat.as_ordered())).levels == tuple("bca")
    assert declare_order(factorize("q", values), None).levels == tuple("bca")


def labelled(labels, nominal=False):
    """As a statistics package stores them, with the codes 1, 2, ..."""
    plain = column(labels)
    meanings = [int(label) if label.isdigit() else label.casefold() for label in plain.labels]
    ranks = {label: at + 1 for at, label in enumerate(labels)}
    return replace(plain, typed=Typed(meanings, (), "."), ranks=ranks, nominal=nominal)


@pytest.mark.parametrize(
    ("labels", "nominal", "levels", "arbitrary"),
    [
        ("Couple|Lodger|Hostel", False, "Couple|Lodger|Hostel", False),
        ("Couple|Lodger|Hostel", True, None, None),
        ("Couple|Lodger|Hostel|4|5", True, None, None),
        ("Often|Sometimes|Never", True, "Never|Sometimes|Often", False),
        ("Often|Sometimes|Never", False, "Often|Sometimes|Never", True),
        ("Dull|2|3|Lively", True, "Dull|2|3|Lively", False),
        ("Ja|Nein|Keine Angabe", False, "Nein|Ja", False),
        ("Male|Female", False, "Male|Female", True),
        ("Male|Female", True, "Female|Male", True),
    ],
)
def test_labelled_codes(labels, nominal, levels, arbitrary):
    order = detect_order(labelled(labels.split("|"), nominal))
    found = ("|".join(order.levels), order.arbitrary) if order else (None, None)
    assert found == (levels, arbitrary)


def test_bare_codes_of_a_nominal_variable_give_no_order():
    assert detect_order(replace(column([1, 2, 3]), nominal=True)) is None
    assert detect_order(replace(column([1, 2]), nominal=True)).levels == (1, 2)


def test_the_user_may_order_a_nominal_variable_by_its_codes():
    order = declare_order(labelled(["Couple", "Lodger", "Hostel"], nominal=True), None)
    assert order.levels == ("Couple", "Lodger", "Hostel") and order.declared


def test_the_user_is_told_of_a_high_level_that_the_words_do_not_give():
    answers = {
        "sex": ["male", "female", "refused"],
        "garden": ["Ja", "Nein"],
        "mark": ["1 - Very good", "2 - Good", "3 - Poor"],
        "code": [0, 1],
        "arm": ["a", "b"],
        "hand": ["l", "r"],
    }
    orders = {name: detect_order(column(labels)) for name, labels in answers.items()}
    assert high_levels_line(orders) == (
        "signs count as high: 'male' in 'sex', '3 - Poor' in 'mark', 'b' in 'arm'; "
        "the codebook has 1 more"
    )
    assert high_levels_line({"garden": orders["garden"]}) == ""


def test_other_makes_a_list_of_two_names_but_not_of_a_scale():
    assert detect_order(column(["Bus", "Car", "Other"])) is None
    assert detect_order(column(["Yes", "No", "Other"])).levels == ("No", "Yes")


@pytest.mark.parametrize(
    "scale",
    [
        "Very unsure|Unsure|Sure|Very sure",
        "Trifft nicht zu|Trifft eher nicht zu|Trifft eher zu|Trifft zu",
        "Declined|Stayed the same|Improved",
    ],
)
def test_an_answer_in_the_words_of_the_scale_is_on_it(scale):
    assert detect_order(column(scale.split("|"))).levels == tuple(scale.split("|"))


def test_the_same_answers_are_off_other_scales():
    labels = ["Nie", "Selten", "Oft"]
    assert detect_order(column([*labels, "Trifft nicht zu", "Declined"])).levels == tuple(labels)


def test_a_code_among_words_is_off_the_scale():
    scale = ("Never", "Sometimes", "Often")
    assert detect_order(column([*scale, "9"])).levels == scale


def test_declared_levels():
    assert declare_order(column(list("abcd")), ["c", "a", "b"]).levels == tuple("cab")
    assert declare_order(column(list("ab")), ["b", "unused", "a"]).levels == tuple("ba")
    with pytest.raises(DygraphError, match="list them from low to high"):
        declare_order(column(["north", "east", "west"]), None)


@pytest.mark.parametrize(
    ("kind", "low", "span"),
    [("int8", -128, 127), ("int8", -128, 255), ("int64", -99, 128), ("uint64", 2**64 - 9, 8)],
)
def test_whole_numbers_keep_their_values(kind, low, span):
    values = [low + span, low, low + 3, low]
    coded = factorize("q", pd.Series(values, dtype=kind))
    assert coded.labels == sorted(set(values)) and coded.codes.tolist() == [2, 0, 1, 0]
