"""A link's numbers, shares and sentence tell one story, whatever the data and the options."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph.plots import plot_link

DATA = Path(__file__).parents[1] / "data"
DECLINED = "Prefer not to say"
SCALES = [
    ["No", "Yes"],
    ["Child", "Adult"],
    ["Never", "Sometimes", "Always"],
    ["Strongly disagree", "Disagree", "Agree", "Strongly agree"],
    [1, 2, 3, 4, 5],
]
pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def random_case(seed):
    """Skewed scales with straight, curved and varying links, and some of every complication."""
    rng = np.random.default_rng(seed)
    rows = rng.choice([80, 400, 2000])
    latent = [rng.normal(size=rows)]
    for _ in range(rng.integers(2, 6)):
        one, other = (latent[at] for at in rng.integers(len(latent), size=2))
        shape = [one, one, one**2 - 1, one * np.sign(other)][rng.integers(4)]
        values = rng.normal(0, 1) * shape + rng.normal(size=rows)
        latent.append(values / values.std())
    frame = pd.DataFrame()
    for at, values in enumerate(latent):
        scale = SCALES[rng.integers(len(SCALES))]
        cuts = np.sort(rng.normal(0, 0.8, len(scale) - 1))
        column = pd.Series(np.array(scale, object)[np.digitize(values, cuts)])
        if rng.random() < 0.3:
            column = column.mask(rng.random(rows) < rng.choice([0.01, 0.2]), DECLINED)
        frame[f"v{at}"] = column.mask(rng.random(rows) < rng.choice([0, 0, 0.1]))
    if rng.random() < 0.2:
        frame["copy"] = frame["v0"]
    choices = [
        {},
        {"weights": "w"},
        {"clusters": "site"},
        {"adjust": "site"},
        {"counts": "n"},
        {"baseline": "first", "edge_penalty": -2},
        {"required": [("v0", "v2")], "outcome": "v1"},
        {"negligible": 0.05, "fdr": 0.2},
    ]
    options = choices[seed % len(choices)]
    extra = {"w": rng.lognormal(0, 0.5, rows), "site": np.arange(rows) % 25, "n": 10**9}
    wanted = [value for value in options.values() if isinstance(value, str) and value in extra]
    return frame.assign(**{name: extra[name] for name in wanted}), options


def scale_of(result, name):
    levels = result.variables.set_index("variable").at[name, "levels"]
    return [level for level in levels if level != DECLINED or len(levels) == 2]


def direction_of_shares(result, frame, given, answer):
    """The sign of the slope of the answer's mean rank on the given rank."""
    shares = result.link(given, answer).loc[scale_of(result, given), scale_of(result, answer)]
    means = (shares @ np.arange(shares.shape[1]) / shares.sum(axis=1)).fillna(0)
    people = frame[given].value_counts()[shares.index]
    return np.sign(np.cov(np.arange(len(means)), means, fweights=people)[0, 1])


def direction_of_sentence(result, sentence):
    """Read from its words. None if it gives no plain contrast."""
    plain = re.search(
        r"([\d.]+)% of those (.*), against ([\d.]+)% of those (.*?)( and \d|[.;]$|;)", sentence
    )
    if plain is None or plain[1] == plain[3]:
        return None
    given, answer = re.findall(r"v\d|copy", plain[2])
    first, counted = re.split(r"(?<!who) (?=have |say |answer )", plain[2], maxsplit=1)

    def ranks(name, text):
        labels = [str(level) for level in scale_of(result, name)]
        quoted = re.findall(r"“(.*?)”", text) or re.findall(r"(?<!v)\d", text)
        return np.array([labels.index(label) for label in quoted]) - (len(labels) - 1) / 2

    toward = ranks(given, first).mean() - ranks(given, plain[4]).mean()
    return np.sign(toward * ranks(answer, counted).mean() * (float(plain[1]) - float(plain[3])))


@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_EXAMPLES", "32"))))
def test_numbers_shares_and_sentences_agree(seed):
    frame, options = random_case(seed)
    result = dygraph.learn_graph(frame, n_jobs=1, **options)
    texts = [result.summary(), str(result.explain(*list(result.graph)[-2:]))]
    for edge in result.edges.itertuples():
        ends = edge.source, edge.target
        texts += [edge.meaning, str(result.explain(*ends))]
        assert edge.strength_low <= edge.strength <= edge.strength_high
        shares = result.shares(*ends)
        assert shares["share"].between(shares["low"], shares["high"]).all()
        if np.isnan(edge.association):
            assert "unordered" in set(result.variables.set_index("variable")["kind"][list(ends)])
            continue
        assert edge.association_low <= edge.association <= edge.association_high
        if abs(edge.association) < 0.02:
            continue
        sign = np.sign(edge.association)
        assert not edge.log_odds_ratio * sign < 0
        if edge.form == "trend":
            assert direction_of_shares(result, frame, *ends) == sign
            assert direction_of_shares(result, frame, *ends[::-1]) == sign
            assert direction_of_sentence(result, edge.meaning) in (sign, None)
    assert not re.search(r"\bnan\b", "\n".join(texts), re.IGNORECASE)


def test_the_reader_of_sentences_tells_both_directions():
    rng = np.random.default_rng(0)
    answers = np.digitize(rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 900), [-0.5, 0.5])
    for sign in (1, -1):
        frame = pd.DataFrame({"v0": answers[:, 0], "v1": answers[:, 1] * sign + 2})
        result = dygraph.learn_graph(frame)
        assert direction_of_sentence(result, result.edges["meaning"].item()) == sign


def test_a_few_who_decline_leave_the_sizes_as_they_are_without_them():
    path = DATA / "faults" / "declined.csv.gz"
    kept = dygraph.learn_graph(path).pairs
    both = kept.merge(dygraph.learn_graph(path, na=[DECLINED]).pairs, on=["source", "target"])
    assert (both["association_x"] - both["association_y"]).abs().max() < 0.015


def test_not_knowing_is_a_link_of_its_own_and_no_part_of_the_trend():
    rng = np.random.default_rng(0)
    young = rng.random(3000) < 0.5
    opinion = pd.Series(rng.choice(SCALES[3], 3000))
    unsure = rng.random(3000) < np.where(young, 0.4, 0.05)
    frame = pd.DataFrame({"young": young, "opinion": opinion.mask(unsure, "Don't know")})
    (edge,) = dygraph.learn_graph(frame).edges.itertuples()
    assert edge.form == "off scale"
    assert edge.association_low < 0 < edge.association_high
    assert edge.strength == pytest.approx(np.corrcoef(young, unsure)[0, 1], abs=0.04)
    assert "“Don't know”" in edge.meaning and "off the scale" in edge.meaning


def test_levels_run_from_low_to_high_whatever_order_the_data_list():
    age = pd.Categorical(["Adult", "Adult", "Child", "Child"], ["Adult", "Child"])
    frame = pd.DataFrame({"Age": age, "Survived": ["No", "Yes"] * 2, "n": [1438, 654, 52, 57]})
    order = {"Age": ["Child", "Adult"]}
    for options in ({}, {"weigh": False}):
        result = dygraph.learn_graph(frame, counts="n", ordered=order, **options)
        assert result.variables["levels"][0] == ("Child", "Adult")
        ratio = np.log(654 * 52 / (1438 * 57))
        assert result.edges["log_odds_ratio"].item() == pytest.approx(ratio, abs=0.15)


def test_rare_extremes_of_a_few_people_do_not_run_away_with_a_size():
    """Skewed diaries, whose top answers come from a person or two."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        person = np.repeat(np.arange(50), 50)
        mood = rng.standard_t(3, 50)[person, None] * 0.5 + 0.6 * rng.normal(size=(2500, 1))
        answers = np.digitize(mood + 0.7 * rng.normal(size=(2500, 5)), [0.7, 1.6, 2.4, 3.2])
        frame = pd.DataFrame(answers).add_prefix("q")
        result = dygraph.learn_graph(frame.assign(person=person), clusters="person")
        precision = np.linalg.inv(frame.corr())
        partial = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
        for pair in result.pairs.itertuples():
            plain = partial[int(pair.source[1]), int(pair.target[1])]
            assert pair.association == pytest.approx(plain, abs=0.15)


@pytest.mark.parametrize("clustered", [False, True])
def test_the_shares_intervals_cover_the_standardized_truth(clustered):
    truth = [(0.2 + 0.5) / 2, (0.4 + 0.7) / 2]
    covered = []
    widths = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        site = np.arange(1200) % 40
        z = rng.random(1200) < 0.5
        a = rng.random(1200) < 0.25 + 0.5 * z
        local = rng.uniform(-0.2, 0.2, 40)[site] * clustered
        frame = pd.DataFrame(
            {"z": z, "a": a, "b": rng.random(1200) < 0.2 + 0.2 * a + 0.3 * z + local}
        )
        options = {"clusters": "site"} if clustered else {"exclude": "site"}
        shares = dygraph.learn_graph(frame.assign(site=site), n_jobs=1, **options).shares("a", "b")
        yes = shares[shares["answer"].astype(bool)]
        covered += list((yes["low"] < truth) & (truth < yes["high"]))
        widths += list(yes["high"] - yes["low"])
    assert np.mean(covered) >= 0.9
    assert np.mean(widths) < (0.14 if clustered else 0.1)


def test_the_bars_of_a_varying_link_are_those_of_its_sentence(tmp_path):
    counts = {"n": [400, 100, 100, 400, 150, 350, 350, 150]}
    frame = pd.DataFrame(np.indices((2, 2, 2)).reshape(3, -1).T, columns=list("zab")).assign(
        **counts
    )
    learned = dygraph.learn_graph(frame, counts="n", outcome="b")
    learned.save(tmp_path / "result.json")
    for result in (learned, dygraph.load_result(tmp_path / "result.json")):
        sentence = result.edges.set_index(["source", "target"]).at[("a", "b"), "meaning"]
        drawn = [text.get_text() for text in plot_link(result, "a", "b").texts]
        told = re.findall(r"\d+%", sentence)
        assert [int(share[:-1]) for share in told] == pytest.approx([80, 20, 30, 70], abs=2)
        assert set(told) <= set(drawn)
        assert {"Those with z = 0", "Those with z = 1"} <= set(drawn)
        pd.testing.assert_frame_equal(result.shares("a", "b"), learned.shares("a", "b"))


def test_an_older_file_says_why_its_shares_have_no_intervals():
    result = dygraph.load_result(DATA / "result_25bb932.json")
    with pytest.warns(dygraph.DygraphWarning, match="without its shares' intervals"):
        shares = result.shares(*next(iter(result.graph.edges)))
    assert shares["share"].notna().all() and shares["low"].isna().all()


def test_the_page_of_a_group_without_links_or_answers_has_no_nan(tmp_path):
    frame, _ = random_case(3)
    frame["group"] = np.where(np.arange(len(frame)) < 30, "few", "many")
    frame.loc[frame["group"] == "few", "v1"] = None
    pages = [dygraph.write_report(dygraph.compare_groups(frame, "group"), tmp_path / "groups")]
    codebook = pd.DataFrame({"column": ["v0", "v1"], "group": ["A", ""]})
    pages.append(
        dygraph.write_report(dygraph.learn_graph(frame, codebook=codebook), tmp_path / "all")
    )
    for page in pages:
        text = re.sub(r'<script.*?</script>|"data:[^"]*"', "", page.read_text("utf-8"), flags=re.S)
        assert not re.search(r"\bnan\b", text, re.IGNORECASE)
