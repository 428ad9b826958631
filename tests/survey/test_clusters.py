"""Clusters, strata, and the identifier of people who answer more than once."""

import numpy as np
import pandas as pd
import pytest

from dygraph import DygraphError
from dygraph.api.inputs import load, reading_options
from dygraph.errors import collect_notes

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

ROWS = 240
VISITS = np.arange(ROWS) // 4


def read(columns, **options):
    answers = np.random.default_rng(0).integers(1, 4, (ROWS, 3))
    frame = pd.DataFrame(answers, columns=["a", "b", "c"]).assign(**columns)
    with collect_notes() as notes:
        return load(frame, reading_options(**options)), " ".join(notes)


def drawn(labels, shares=None):
    return np.random.default_rng(1).choice(labels, ROWS, p=shares)


def test_clusters_are_nested_in_strata():
    design = {"layer": np.arange(ROWS) // 8, "unit": VISITS % 2}
    observed, notes = read(design, clusters="unit", strata="layer")
    assert observed.clusters.tolist() == VISITS.tolist()
    assert observed.strata.tolist() == (VISITS // 2).tolist()
    assert observed.names == ("a", "b", "c")
    assert not notes


def test_the_numbering_ignores_the_order_of_rows():
    rng = np.random.default_rng(0)
    labels = rng.permutation([f"s{at}" for at in range(6000)] * 2)  # too many to be sorted on entry
    frame = pd.DataFrame({"a": rng.integers(2, size=12_000), "site": labels})
    forward = load(frame, reading_options(clusters="site"))
    backward = load(frame[::-1], reading_options(clusters="site"))
    assert forward.clusters.tolist() == backward.clusters[::-1].tolist()


def test_strata_alone_leave_each_person_a_unit():
    observed, notes = read({"layer": VISITS % 3}, strata="layer")
    assert observed.clusters is None
    assert np.bincount(observed.strata).tolist() == [80, 80, 80]
    assert not notes


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"u": np.where(VISITS == 0, np.nan, VISITS)}, {"clusters": "u"}, "blank in 4 of 240"),
        ({"s": np.where(VISITS < 2, np.nan, 1)}, {"strata": "s"}, "blank in 8 of 240"),
        ({"u": 1}, {"clusters": "u"}, "all rows are in one cluster"),
        ({"u": VISITS // 2, "s": VISITS}, {"clusters": "u", "strata": "s"}, "swapped"),
        ({"s": np.arange(ROWS)}, {"strata": "s"}, "only one of the people"),
    ],
)
def test_a_design_with_no_variance_is_refused(columns, options, message):
    with pytest.raises(DygraphError, match=message):
        read(columns, **options)


def test_a_shaky_design_gets_a_notice():
    assert "6 clusters" in read({"u": VISITS % 6}, clusters="u")[1]
    lonely = {"u": VISITS, "s": np.minimum(VISITS, 2)}
    assert "2 of 3 strata hold only one cluster" in read(lonely, clusters="u", strata="s")[1]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, VISITS + 1) for name in ("record_id", "ParticipantID", "Subject", "ID", "pid")),
        *((name, VISITS + 1) for name in ("respondent", "VP-Nr.", "Répondant", "id_paciente")),
        ("Participant Private ID", VISITS + 70_000),
        ("Subject", [f"P{at % 8:03}" for at in VISITS]),
        ("Subject", [f"{'MF'[at % 2]}{at:02}" for at in VISITS]),
        ("Subject", VISITS % 10 + 1),
        ("participant", ["abcdefghij"[at // 6] + "uvwxyz"[at % 6] for at in VISITS]),
        ("participant_id", VISITS % 3),
        ("patient", np.minimum(np.arange(ROWS), np.arange(ROWS) // 2 + 100)),
    ],
)
def test_an_identifier_that_repeats_is_the_cluster(name, values):
    observed, notes = read({name: values})
    assert observed.names == ("a", "b", "c")
    assert len(set(zip(observed.clusters, values, strict=True))) == len(set(values))
    assert observed.clusters.max() + 1 == len(set(values))
    assert "each person is a cluster" in notes


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Subject", np.resize(["Maths", "English", "History", "Biology", "Art"], ROWS)),
        ("subject", drawn(["MATH101", "BIO202", "ENG110", "HIS300"])),
        ("subject", drawn(range(1, 7))),
        ("pid", drawn(range(1, 8))),
        ("pid", drawn(range(1, 16), [0.3, 0.31, *[0.03] * 13])),
        ("pid", drawn(["1. Strong Democrat", "2. Independent", "3. Strong Republican"])),
        ("partyid", np.arange(ROWS) % 8),
        ("patient", np.arange(ROWS) % 2),
        ("respondent", drawn(["mother", "father", "teacher"])),
    ],
)
def test_a_question_stays_a_variable(name, values):
    observed, _ = read({name: values})
    assert name in observed.names
    assert observed.clusters is None


def test_no_clusters_without_repeats_or_on_request():
    for columns, options in (
        ({"participant_id": np.arange(ROWS)}, {}),
        ({"participant_id": VISITS}, {"clusters": False}),
        (
            {"ID": np.arange(ROWS), "count": VISITS + 2},
            {"counts": "count"},
        ),  # a table that numbers its cells
    ):
        observed, notes = read(columns, **options)
        assert observed.clusters is None
        assert observed.names == ("a", "b", "c")
        assert "each person is a cluster" not in notes


@pytest.mark.parametrize("ids", [np.r_[0:237, 5, 6, 7], np.r_[1:201, [999] * 40]])
def test_slips_and_placeholders_are_only_reported(ids):
    observed, notes = read({"record_id": ids})
    assert observed.clusters is None
    assert "clusters='record_id'" in notes


def test_the_person_wins_over_a_number_for_each_row():
    observed, _ = read({"id": np.arange(ROWS), "subject": VISITS})
    assert observed.clusters.tolist() == VISITS.tolist()


def test_rows_without_an_identifier_are_not_one_person():
    observed, notes = read({"record_id": np.where(VISITS == 0, np.nan, VISITS)})
    assert len(set(observed.clusters[:4])) == len(np.unique(observed.codes[:, :4], axis=1).T) > 1
    assert "4 rows have no 'record_id'" in notes


@pytest.mark.parametrize("restart", [False, True])
def test_numbers_that_start_anew_in_each_site_get_a_caution(restart):
    rng = np.random.default_rng(0)
    person = np.arange(ROWS) // 3
    site = person % 2
    traits = {name: rng.integers(2, size=ROWS)[person] for name in ("sex", "arm")}
    _, notes = read({"id": person // 2 if restart else person, "site": site, **traits})
    assert ("strata='site'" in notes) == restart
