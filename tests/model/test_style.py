"""Response style in a fitted network, against its whole table and against the data."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from dygraph import GraphSelector, learn_graph, load_model
from dygraph.model.inference.answers import Answers
from dygraph.model.inference.gibbs import draw_rows
from dygraph.model.latent_style import LatentStyle
from dygraph.model.network import Network

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def ratings(rows, items, seed=0):
    """Only the first two items are related, but people differ in how far out they answer."""
    rng = np.random.default_rng(seed)
    opinions = rng.normal(size=(rows, items))
    opinions[:, 1] = 0.6 * opinions[:, 0] + 0.8 * opinions[:, 1]
    stretched = opinions * np.exp(rng.normal(0, 0.6, (rows, 1)))
    return pd.DataFrame(np.digitize(stretched, [-1.3, -0.4, 0.4, 1.3]) + 1).add_prefix("q")


def share_at_the_ends(frame):
    return frame.isin([1, 5]).mean(axis=1)


@pytest.fixture(scope="module")
def result():
    return learn_graph(ratings(1000, 40))


def test_samples_show_the_datas_style(result):
    """With this many items, a term for every pair would give nothing but extreme answers."""
    observed = share_at_the_ends(ratings(1000, 40))
    drawn = share_at_the_ends(result.fit_model().sample(4000, random_state=0))
    assert observed.std() > 2 * np.sqrt(0.25 / 40)
    assert drawn.mean() == pytest.approx(observed.mean(), abs=0.025)
    assert drawn.std() == pytest.approx(observed.std(), abs=0.02)


def test_it_is_one_term_and_no_edge(result):
    model = result.fit_model()
    term = model.terms.set_index("term").loc["response style[ends]"]
    assert term["estimate"] > 10 * term["standard_error"] > 0
    assert set(map(frozenset, model._model.graph().edges)) == set(
        map(frozenset, result.graph.edges)
    )
    assert len(result.graph.edges) <= 3 and "Response style" in model._repr_html_()


def test_queries_and_files_keep_it(tmp_path):
    from pgmpy.inference import VariableElimination

    model = learn_graph(ratings(2000, 6)).fit_model()
    given = {"q3": 1, "q4": 5}
    answer = model.probability("q2", given)
    fresh = ratings(100_000, 6, seed=1)
    alike = fresh[fresh["q3"].isin([1, 5]) & fresh["q4"].isin([1, 5])]
    assert answer[1] + answer[5] == pytest.approx(alike["q2"].isin([1, 5]).mean(), abs=0.04)
    model.save(tmp_path / "m.json")
    assert load_model(tmp_path / "m.json").probability("q2", given).equals(answer)
    exported = VariableElimination(model.to_pgmpy()).query(["q2"], given, show_progress=False)
    assert exported.values / exported.values.sum() == pytest.approx(answer.to_numpy())
    model.save(tmp_path / "m.uai")
    assert (tmp_path / "m.uai").read_text().split()[:8] == ["MARKOV", "7", *"555555"]


def test_the_selector_scores_it():
    scores = [
        GraphSelector(style=style).fit(ratings(300, 8)).score(ratings(2000, 8, seed=1))
        for style in (True, False)
    ]
    assert scores[0] > scores[1] + 0.1


def test_every_route_gives_the_table_of_the_formula():
    rng = np.random.default_rng(0)
    sizes = (3, 2, 3, 4)
    extremities = {at: rng.normal(0, 0.5, (sizes[at], 2)) for at in (0, 2, 3)}
    style = LatentStyle(
        ("ends", "middle"), extremities, rng.normal(size=(5, 2)), rng.normal(size=5)
    )
    terms = {(at,): rng.normal(size=size) for at, size in enumerate(sizes)}
    network = Network(sizes, terms | {(0, 1): rng.normal(size=(3, 2))}, style)

    table = np.zeros(sizes)
    for cell in np.ndindex(sizes):
        own = np.array([extremities[at][cell[at]] for at in extremities])
        mixture = np.exp(style.log_weights + style.locations @ own.sum(axis=0)).sum()
        rest = sum(logs[tuple(cell[at] for at in term)] for term, logs in network.terms.items())
        table[cell] = mixture * np.exp(rest - (own**2).sum() / 2)
    table /= table.sum()

    cells = np.indices(sizes, np.uint8).reshape(4, -1)
    answers = Answers(network)
    assert softmax(network.energy(cells)) == pytest.approx(table.ravel())
    assert np.exp(answers.log_probabilities(cells).values) == pytest.approx(table.ravel())
    assert answers.joint(range(4), {}).values == pytest.approx(table)
    assert network.conditional(3, cells[:, :1])[0] == pytest.approx(
        table[0, 0, 0] / table[0, 0, 0].sum()
    )
    drawn = np.ravel_multi_index(tuple(draw_rows(network, 10_000, 20, rng)), sizes)
    assert np.bincount(drawn, minlength=72) / 10_000 == pytest.approx(table.ravel(), abs=0.012)
