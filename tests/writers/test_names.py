from dygraph.writers.names import short_names
from dygraph.writers.text import width

STEM = "How much do you agree with each of these"


def test_grids_lose_their_stem():
    for form in ("{} [{}]", "{} - {}", "{}: {}", "{} (choice={})"):
        assert short_names([form.format(STEM, own) for own in ("Fares", "Seats")], 20) == [
            "Fares",
            "Seats",
        ]


def test_cuts_fall_between_words_and_stay_distinct():
    assert short_names(["Would you recommend us to a friend"], 24) == ["Would you recommend us…"]
    names = [f"{stem} [{item}]" for stem in (STEM, STEM + " now") for item in "ab"]
    short = short_names([*names, "x" * 50, "x" * 51, "年齢" * 20, "q1"], 16)
    assert len(set(short)) == 8 and max(map(width, short)) <= 16 and short[-1] == "q1"
