import os
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dygraph.survey.order.scales import order_of_labels

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 40))


@pytest.mark.parametrize(
    "scale",
    [
        "Less than 30 minutes|30-59 minutes|1-2 hours|More than 2 hours",
        "0|Under 15 min|30 mins to 1 hr|2h+",
        "Less than 6 months|6-11 months|1 year|2-5 years",
        "Never|1-2 times a year|2-4 times a month|2-3 times a week|4 or more times a week",
        "3 days a month|2 days a week|5 days per week",
        "45 minutes a day|2 hours a day|5 hours a day",
        "Under $500,000|$500,000 to $1 million|$1-2 million|Over $2 million",
        "$500k|$1-2m|$5m+|$1bn",
        "1. Over 2 hours|2. Under 30 minutes|3. 5 km",
        "18-24|25-34|65 years or older",
        "Under 500 m|1-2 km|Over 2 km",
        "500 g|1 kg|2 kg",
        "Every 3 months|2 times a week|5 times a week",
    ],
)
def test_units_count(scale):
    labels = scale.split("|")[::-1]
    assert order_of_labels(labels) == list(range(len(labels)))[::-1]


@pytest.mark.parametrize(
    "scale",
    [
        "Under 500 m|1-2 kg|Over 2 hours",
        "10 cigarettes|1 pack|2 packs",
        "3 months|2 times a week|5 times a week",
    ],
)
def test_units_that_do_not_convert_give_no_order(scale):
    assert order_of_labels(scale.split("|")) is None


@pytest.mark.parametrize(
    "scale",
    [
        "500 - 999 €|1.000 - 1.999 €|2.000 € und mehr",
        "0,5 l|1,25 l|1,5 l|10 l",
        "1.125|1.25 or more",
        "Under 900|1'000 - 4'999|5'000+",
        "30 - 59 minutes|1 - 2 hours|3 - 4 days",
        "45 min|1h15|1 hour 30 minutes|2 h",
        "Below -10|-10 to -1|0 to 9",
        "Every 2-3 weeks|Every other day|Twice daily",
        "De 1 a 2|De 2 a 3",
        "Nie|Einmal wöchentlich|Zweimal täglich",
        "Never|Not in the past year|1-2 times|3 times or more",
    ],
)
def test_marks_signs_and_rates(scale):
    labels = scale.split("|")[::-1]
    assert order_of_labels(labels) == list(range(len(labels)))[::-1]


@pytest.mark.parametrize(
    "scale",
    [
        "1.000 €|2,000 €|30 €",
        "Less than a year|1-5 years|Over 5 years|Never",
        "In the past week|In the past year|Not in the past year",
        "Under age 14|Age 14-18|Never",
        "Up to 1 hour|1-2 hours|No limit",
        "Once|2-4 times|6-10 times|Many times",
        "Once or twice|3-5 times|Weekly",
        "500-999|1,000-999,999|1M+",
        "10 or less|2 packs or more|30 or more",
        "6am-9am|9am-1pm|1pm-4pm",
        "1-10|3-4|11-20",
        "$10|€5|£20",
    ],
)
def test_doubtful_amounts_give_no_order(scale):
    assert order_of_labels(scale.split("|")) is None


# The words below a band, between its ends and above it; then its thousands and decimal marks.
STYLES = [
    ("Under {}", "{} to {}", "{} or more", ",", "."),
    ("<{}", "{}\u2013{}", "{}+", "", "."),
    ("Less than {}", "{} - {}", "Over {}", ",", "."),
    ("Menos de {}", "De {} a {}", "Más de {}", ".", ","),
    ("Até {}", "{} a {}", "Acima de {}", ".", ","),
    ("Moins de {}", "De {} à moins de {}", "{} et plus", "\u202f", ","),
    ("unter {}", "{} bis unter {}", "{} und mehr", ".", ","),
    ("Fino a {}", "Da {} a {}", "Oltre {}", ".", ","),
    ("Minder dan {}", "{} tot {}", "{} of meer", ".", ","),
]


@given(
    style=st.sampled_from(STYLES),
    unit=st.sampled_from(["{}", "${}", "{} €", "R$ {}", "{} km", "{}kg", "{} %", "{} min"]),
    cuts=st.lists(
        st.integers(1, 3000) | st.integers(1, 10**8), min_size=2, max_size=7, unique=True
    ),
    decimals=st.sampled_from([0, 1, 2]),
    random=st.randoms(use_true_random=False),
)
@settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
def test_formatted_bands_come_back_in_order(style, unit, cuts, decimals, random):
    below, between, above, thousands, decimal = style
    marks = {ord(","): thousands, ord("."): decimal}
    numbers = [f"{cut / 10**decimals:,.{decimals}f}".translate(marks) for cut in sorted(cuts)]
    ends = [unit.format(number) for number in numbers]
    bands = [below.format(ends[0]), *(between.format(*band) for band in pairwise(ends))]
    bands.append(above.format(ends[-1]))
    used = random.sample(bands, random.randint(2, len(bands)))
    order = order_of_labels(used)
    assert order is not None
    assert [used[at] for at in order] == sorted(used, key=bands.index)


SIZES = [
    {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800},
    {"Minuten": 1, "Stunden": 60, "Tage": 1440},
    {"meses": 1, "años": 12},
    {"mg": 1, "g": 1000, "kg": 10**6},
    {"cm": 1, "m": 100, "km": 10**5},
    {"thousand": 1, "million": 1000, "billion": 10**6},
    {"times a year": 1, "times a month": 12, "times a day": 365},
]


@given(data=st.data(), sizes=st.sampled_from(SIZES))
@settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
def test_mixed_units_are_converted(data, sizes):
    amount = st.tuples(st.integers(1, 999), st.sampled_from(list(sizes)))
    amounts = data.draw(
        st.lists(
            amount, min_size=2, max_size=6, unique_by=lambda amount: amount[0] * sizes[amount[1]]
        )
    )
    worth = [number * sizes[unit] for number, unit in amounts]
    order = order_of_labels([f"{number} {unit}" for number, unit in amounts])
    assert order == sorted(range(len(worth)), key=worth.__getitem__)
