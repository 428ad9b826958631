"""The grammar of labels. The lists in scales/ are model-labelled."""

import csv
import os
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dygraph.survey.order.lexicon import LANGUAGES, entries, word_lists
from dygraph.survey.order.off_scale import is_off_scale
from dygraph.survey.order.scales import (
    high_end_may_surprise,
    looks_like_scale,
    order_of_labels,
    yes_or_no,
)

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 80))


def lists(name, ordered):
    with open(
        Path(__file__).parents[1] / "data" / "scales" / f"{name}.csv", encoding="utf-8"
    ) as file:
        return [
            row["levels"].split(" | ") for row in csv.DictReader(file) if row["ordered"] == ordered
        ]


def in_order(labels):
    shuffled = sorted(labels, key=lambda label: label[::-1])
    order = order_of_labels(shuffled)
    return None if order is None else [shuffled[at] for at in order]


@pytest.mark.parametrize(("name", "share"), [("common", 1), ("questionnaires", 0.95)])
def test_scales_are_ordered_and_never_wrongly(name, share):
    found = [(in_order(scale), scale) for scale in lists(name, "yes")]
    assert [order for order, scale in found if order not in (None, scale)] == []
    assert sum(order == scale for order, scale in found) >= share * len(found)


@pytest.mark.parametrize("name", ["common", "questionnaires"])
def test_other_lists_get_no_order(name):
    assert [labels for labels in lists(name, "no") if in_order(labels)] == []


def test_scales_may_lack_levels():
    scales = lists("common", "yes") + lists("questionnaires", "yes")[::5]
    parts = [
        list(subset)
        for scale in scales
        if len(scale) > 3
        for subset in combinations(scale, len(scale) - 1)
    ]
    found = [(in_order(part), part) for part in parts]
    assert [order for order, part in found if order not in (None, part)] == []
    assert sum(order == part for order, part in found) > 0.9 * len(found)


@pytest.mark.parametrize(
    "labels",
    [
        "Mild|Severe|Fatal",
        "Exceptionally lousy|Very bad|Very good",
        "Bad|Not bad|Good",
        "Very gloomy|Somewhat gloomy|Somewhat cheerful|Very cheerful",
        "Slightly unsafe|Very unsafe|Extremely unsafe",
        "Not important|Somewhat important|Neutral|Important|Very important",
        "Master's degree|Professional degree|Doctorate",
        "Rarely|Seldom|Often",
        "1 - Yes|2 - No|3 - Maybe",
    ],
)
def test_any_doubt_gives_no_order(labels):
    assert in_order(labels.split("|")) is None


@pytest.mark.parametrize(
    ("labels", "surprise"),
    [
        ("1 Agree|2|3 Disagree", True),
        ("Very liberal|Moderate|Conservative", True),
        ("Sehr schwierig|Eher einfach", True),
        ("Not difficult|Very difficult", False),
        ("1 Disagree|2|3 Agree", False),
        ("1 per month|2 per week", False),
    ],
)
def test_high_ends_that_may_surprise(labels, surprise):
    assert high_end_may_surprise(labels.split("|")) is surprise


def test_what_looks_like_a_scale():
    assert looks_like_scale(["Very gloomy", "Somewhat gloomy", "Very cheerful", "Don't know"])
    assert looks_like_scale(["Rarely", "Seldom", "Often"])
    assert looks_like_scale(["1-10", "3-4", "11-20"])
    assert not looks_like_scale(["Very gloomy", "Very cheerful", "Don't know"])
    unordered = lists("common", "no") + lists("questionnaires", "no")
    assert sum(map(looks_like_scale, unordered)) < 0.1 * len(unordered)


@pytest.mark.parametrize(
    "label",
    [
        *(
            "Don\u2019t know",
            "DK/Refused",
            "Prefer not to say",
            "99 - Not applicable",
            "Refused (-9)",
        ),
        *(
            "No sabe / No contesta",
            "NS/NC",
            "Não sei",
            "Prefiro não responder",
            "Ne se prononce pas",
        ),
        *(
            "Weiss nicht",
            "Keine Angabe",
            "k.A.",
            "Non so",
            "Weet ik niet",
            "n.v.t.",
            "Sonstiges",
            "-",
        ),
    ],
)
def test_answers_off_the_scale(label):
    assert is_off_scale(label)


@pytest.mark.parametrize(
    "label", ["No", "None", "Not at all", "Non", "Nada", "Non sono", "Other Asian", 9]
)
def test_answers_that_are_not(label):
    assert not is_off_scale(label)


def test_yes_and_no():
    assert [
        yes_or_no(label) for label in ("OUI", "Sí", "Да", "Hay\u0131r", "nee", "Ne", "Maybe")
    ] == [
        *(True, True, True),
        *(False, False, False),
        None,
    ]


def test_all_languages_have_the_same_lists():
    english = word_lists("en")
    for lists_of_one in map(word_lists, LANGUAGES):
        assert lists_of_one.keys() == english.keys()
        assert lists_of_one["kinds"].keys() == english["kinds"].keys()
        assert lists_of_one["degrees"].keys() <= english["degrees"].keys()


def phrases(language):
    lists = word_lists(language)
    tables = [lists["degrees"], lists["kinds"], lists["amounts"], word_lists("common")["amounts"]]
    texts = [text for table in tables for text in table.values()] + lists["axes"] + lists["ladders"]
    return entries(",".join(texts).translate({ord(mark): "," for mark in "<[]"}))


def labels_in(language):
    number = st.from_regex(r"-?[0-9]{1,4}([.,' ][0-9]{1,3}){0,2}", fullmatch=True)
    odd = st.sampled_from(
        ["0", "9" * 400, "1e999", "½", "²", "٣", "(", ")", " - ", ", ", "/", "'", "IIb"]
    )
    piece = st.sampled_from(phrases(language)) | number | odd | st.text(max_size=3)
    label = st.builds(str.join, st.sampled_from([" ", " ", ""]), st.lists(piece, max_size=4))
    return st.lists(label, max_size=4)


@given(st.one_of(*map(labels_in, LANGUAGES)), st.randoms(use_true_random=False))
@settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
def test_any_labels_give_an_order_or_none_however_they_are_listed(labels, random):
    shuffled = random.sample(labels, len(labels))
    order = order_of_labels(labels)
    again = order_of_labels(shuffled)
    assert looks_like_scale(labels) == looks_like_scale(shuffled)
    high_end_may_surprise(labels)  # must not raise
    if order is None:
        assert again is None
    else:
        assert sorted(order) == list(range(len(labels)))
        assert [labels[at] for at in order] == [shuffled[at] for at in again]
