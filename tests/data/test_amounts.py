import pytest

from dygraph.data.order.scales import order_of_labels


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
