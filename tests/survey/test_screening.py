"""Copied and straight-lined rows are found, and sound data are left whole."""

import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph.api.inputs import load, reading_options
from dygraph.errors import collect_notes
from dygraph.survey.rows.patterns import AnswerModel, Patterns

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def scale(rows=600, items=16, points=5, loading=0.4, shift=0.0, seed=0, stem="q", stable=0.0):
    """One factor, cut evenly. `stable` is the variance that ten rows in a row have in common."""
    rng = np.random.default_rng(seed)

    def values(size):
        noise = np.sqrt(1 - loading**2) * rng.normal(size=(size, items))
        return loading * rng.normal(size=(size, 1)) + noise

    latent = np.sqrt(1 - stable) * values(rows)
    latent += np.sqrt(stable) * values(rows)[np.arange(rows) // 10]
    cuts = np.linspace(-2, 2, points + 1)[1:-1] + shift
    return pd.DataFrame(1 + np.digitize(latent, cuts)).add_prefix(stem)


def with_lines(frame, points=5, rows=30):
    lined = frame.copy()
    lined.iloc[:rows] = np.repeat(1 + np.arange(rows) % points, frame.shape[1]).reshape(rows, -1)
    return lined


def screened(frame, **options):
    return load(frame, reading_options(screen=True, **options))


def dropped(frame, **options):
    origin = screened(frame, **options).origin
    return origin.copies, origin.straight


def test_near_copies_agree_with_a_plain_count():
    frame = scale(200, 6, 3).mask(np.random.default_rng(0).random((200, 6)) < 0.05)
    data = load(frame, reading_options())
    rows = data.codes.T
    differs = rows[:, None] != rows
    involves_blank = (differs & ((rows[:, None] == 255) | (rows == 255))).any(axis=2)
    plain = ((differs.sum(axis=2) == 1) & ~involves_blank).sum(axis=1)
    assert plain.max() > 5
    assert Patterns.of(data, None).near_copies(data, np.arange(200), range(6)).tolist() == list(
        plain
    )


def test_the_odds_of_independent_answers_have_a_closed_form():
    shares = np.array([0.5, 0.3, 0.2])
    codes = np.random.default_rng(0).choice(3, (4, 50_000), p=shares).astype(np.uint8)
    model = AnswerModel.fit(codes, [3] * 4, np.ones(50_000))
    lines = np.tile(np.arange(3, dtype=np.uint8), (4, 1))
    assert model.odds(lines) == pytest.approx(4 * (1 - shares) / shares, rel=0.05)


@pytest.mark.parametrize(
    ("extra", "shape"),
    [
        (range(300), {}),
        (range(20), {}),
        ([7] * 50, {}),
        (range(600), {"items": 9, "points": 2}),
        (range(300), {"items": 30, "points": 2}),
    ],
)
def test_copies_are_dropped_and_one_of_each_is_kept(extra, shape):
    frame = scale(**shape)
    observed = screened(pd.concat([frame, frame.iloc[list(extra)]]))
    assert observed.origin.copies == len(extra)
    assert sorted((observed.codes.T + 1).tolist()) == sorted(frame.to_numpy().tolist())


@pytest.mark.parametrize("points", [2, 3, 5, 7])
def test_straight_lines_are_dropped(points):
    assert dropped(with_lines(scale(items=24, points=points, loading=0.2), points)) == (0, 30)


def test_lines_are_found_beside_covariates_gaps_and_other_grids():
    rng = np.random.default_rng(1)
    lined = with_lines(scale())
    covariates = scale(items=3, loading=0, seed=1).set_axis(["x", "y", "z"], axis=1)
    assert dropped(lined.join(covariates)) == (0, 30)
    assert dropped(lined.mask(rng.random(lined.shape) < 0.1)) == (0, 30)
    assert dropped(lined.join(scale(seed=2, stem="other"))) == (0, 30)
    assert dropped(lined.join(scale(seed=2, stem="other", points=7))) == (0, 30)
    words = ["Never", "Rarely", "Sometimes", "Often", "Always"]
    assert dropped(lined.map(lambda code: words[code - 1])) == (0, 30)


def without_symptoms(frame):
    healthy = frame - 1
    healthy.iloc[: len(frame) // 3] = 0
    return healthy


SOUND = {
    "no symptoms": without_symptoms(scale()),
    "no symptoms, binary": without_symptoms(scale(points=2, loading=0)),
    "a ceiling": scale(2000, points=3, loading=0.85, shift=-1.3),
    "a tight scale": scale(3000, 10, 3, loading=0.95),
    "a tight binary scale": scale(3000, 20, 2, loading=0.9),
    "few variables": scale(5000, 6, 2),
    "a total": scale(3000, 7, 3, loading=0.7).assign(total=lambda answers: answers.sum(axis=1)),
    "a short total": scale(3000, 7, 2).assign(total=lambda answers: answers.sum(axis=1)),
    "a score": scale(3000, 7, 3).assign(score=lambda answers: (answers**2).sum(axis=1) ** 0.5),
    "repeated columns": scale(items=1)[["q0"] * 7].set_axis(list("abcdefg"), axis=1),
    "indicators": pd.get_dummies(scale(2000, 6, 4).astype(str)).astype(int),
    "a table": scale().assign(count=np.arange(600) % 4 + 1),
    "steady diaries": scale(stable=0.98).assign(participant_id=np.arange(600) // 10),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_data_are_left_whole(name):
    frame = SOUND[name]
    assert name == "a table" or frame.duplicated().sum() > 30
    assert dropped(frame) == (0, 0)


def test_people_without_symptoms_stay_when_careless_ones_go():
    frame = pd.concat([without_symptoms(scale()), with_lines(scale(seed=1))[:30] - 1])
    assert dropped(frame) == (0, 24)  # the six careless rows of zeros cannot be told apart


def test_a_notice_counts_both_faults_and_nothing_is_dropped():
    frame = with_lines(scale())
    with collect_notes() as notes:
        observed = load(pd.concat([frame, frame[100:300]]), reading_options())
    assert len(observed.weights) == 800
    assert [note.split(" rows")[0] for note in notes] == ["30 of 800", "200 of 800"]
    assert all("screen=True" in note for note in notes)


def test_what_is_kept_ignores_the_order_of_rows_and_columns():
    rng = np.random.default_rng(0)
    frame = with_lines(scale(2000, 10, 3), 3, 90)
    frame = pd.concat([frame, frame[500:1500]], ignore_index=True)
    frame = frame.assign(w=rng.uniform(1, 3, 3000).round(2), site=rng.integers(40, size=3000))

    def kept(frame):
        data = screened(frame, weights="w", clusters="site")
        assert data.origin.copies > 800 and data.origin.straight > 80
        assert data.weights.sum() == pytest.approx(
            data.weights @ data.sampling_weights, rel=1e-5
        )  # Kish's
        codes = data.codes[np.argsort(data.names)]
        return sorted(zip(*codes, data.clusters, data.weights.round(4), strict=True))

    assert kept(frame) == kept(frame.sample(frac=1, random_state=0).iloc[:, ::-1])


def test_screening_removes_the_false_edges():
    frame = with_lines(scale(400, 12, loading=0))
    spoiled = pd.concat([frame, frame[100:]])
    assert len(dygraph.learn_graph(spoiled, weigh=False, n_jobs=1).edges) > 10
    assert len(dygraph.learn_graph(spoiled, screen=True, n_jobs=1).edges) == 0
