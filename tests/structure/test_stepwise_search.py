"""The compiled search, against dense logits and a greedy search over sets of terms."""

import math
import signal

import networkx as nx
import numpy as np
import pytest
import twins

from dygraph import learn_graph, simulate
from dygraph.structure.stepwise import _terms
from dygraph.structure.stepwise._design import Design
from dygraph.structure.stepwise._fit import Fit, Logit, Target, group_rows
from dygraph.structure.stepwise._scan import estimate_gains
from dygraph.structure.stepwise._search import search_model
from dygraph.structure.stepwise._terms import pack, unpack
from dygraph.structure.stepwise.scope import Scope
from dygraph.structure.stepwise.select import _plan, edge_evidence, select_model, target_fields
from dygraph.structure.stepwise.tuning import THOROUGH


def coded(frame):
    data = learn_graph(frame, refine=False, k=2)._details.run.data
    return data, data.codes.repeat(data.weights.astype(int), axis=1)


def search(data, target, cost):
    nobody, others = np.zeros(len(data.sizes), bool), np.arange(len(data.sizes)) != target
    return select_model(cost, THOROUGH, data, Scope(target, nobody, nobody, others, []))


def test_packed_terms_behave_as_sets():
    adding, removing = _terms.adding, _terms.removing

    @twins.compiled
    def both(terms, new, old):
        return adding(terms, new), removing(terms, old)

    rng, variables = np.random.default_rng(0), [0, 1, 2, 7, 300, 2**20 - 2]
    for _ in range(300):
        new, old, *held = (
            tuple(sorted(rng.choice(variables, size, replace=False).tolist()))
            for size in rng.integers(1, 4, size=5)
        )
        terms = twins.hierarchy(held)
        wider, narrower = both(np.array(list(map(pack, terms))), pack(new), pack(old))
        assert list(map(unpack, wider.tolist())) == twins.hierarchy([*held, new])
        assert list(map(unpack, narrower.tolist())) == [t for t in terms if not set(old) <= set(t)]


@pytest.mark.parametrize("target", [0, 9, 11])
@pytest.mark.parametrize("terms", [[], [(1,), (10,)], [(2, 10), (3,)], [(1, 2, 10)]])
def test_fit_matches_a_dense_logit_on_contrasts(mixed, target, terms):
    data, codes = coded(mixed.data[:300].mask(np.random.default_rng(0).random((300, 12)) < 0.03))
    model = {term: (5, 1, 3, 1 / 3)[len(term)] * 1.0 for term in twins.hierarchy(terms)}
    variables = [term[0] for term in model if len(term) == 1]
    complete = codes[:, (codes[[target, *variables]] != 255).all(axis=0)]
    plan, effort = _plan(model, [(own, (own,)) for own in variables]), THOROUGH._replace(rounds=0)
    _, _, evidence, tests = search_model(target_fields(data, target, range(12)), plan, effort)
    assert tests[:, 3].tolist() == [complete.shape[1]] * len(variables)
    assert evidence == pytest.approx(
        twins.logit_evidence(complete, data.sizes, target, model)[0], abs=0.05
    )


def test_scan_matches_a_score_test():
    """Of variable 0 given 1 and 2. The fit is the twin's, which spares compiling ours again."""

    @twins.compiled
    def scan(fields, terms, design, probabilities):
        target = Target(*fields)
        logit = Logit(terms, np.ones(3), design.starts, np.zeros((1, 3)))
        patterns = group_rows(target, terms[1:])
        return estimate_gains(target, Fit(logit, patterns, design, probabilities, 0.0, 0.0, 0.0))

    data, codes = coded(simulate(40, 20_000, random_state=0, sweeps=10).data)
    model = {(): 5.0, (1,): 1.0, (2,): 1.0}
    fitted = twins.logit_evidence(codes, data.sizes, 0, model)[1]
    probabilities = fitted[:, 1]
    features = np.column_stack([np.ones(codes.shape[1]), codes[1], codes[2]])
    examples = np.sort(np.unique(features, axis=0, return_index=True)[1])  # one for each pattern
    on = features[examples] > 0
    prior = np.array([[0.04, 0.02, 0.02], [0.02, 0.51, 0.01], [0.02, 0.01, 0.51]])
    listed = np.argsort(~on, axis=1, kind="stable").astype(np.uint32)
    design = Design(np.arange(4), listed, on.sum(axis=1), prior)
    terms = _plan(model, []).terms
    gains = scan(target_fields(data, 0, range(40)), terms, design, fitted[examples])
    for variable in range(3, 40):
        test = (features, prior / 2, probabilities, codes[0], codes[variable])
        expected = max(twins.score_gain(*test, 4), twins.score_gain(*test, 4 / 9) - math.log(2))
        assert gains[0, variable] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("target", [0, 2, 4])
def test_the_search_ends_where_a_plain_greedy_one_does(target):
    graph = nx.Graph(["ab", "ac", "bc", "cd", "de"])
    frame = simulate(graph, 500, levels={"e": 3}, strength=2, higher_order=1.0, random_state=1).data
    data, codes = coded(frame)
    expected = twins.greedy_model(codes, data.sizes, target, 1.5)
    model, tested = search(data, target, 1.5)
    assert model == expected and len(model) > 1
    for variable, evidence in tested.items():
        smaller = {term: sd for term, sd in model.items() if variable not in term}
        scores = [twins.model_score(codes, data.sizes, target, own) for own in (model, smaller)]
        assert evidence.log_bf == pytest.approx(scores[0] - scores[1], abs=0.1)
    assert edge_evidence(data, target, model, {own: [] for own in tested}).keys() == tested.keys()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_a_signal_is_heard_inside_the_search():
    data, _ = coded(simulate(nx.star_graph(14), 20_000, levels=3, random_state=0, sweeps=20).data)
    heard = []

    def interrupt(number, frame):
        if frame.f_code.co_name == "_run":
            heard.append(frame.f_lasti)
            if heard.count(heard[-1]) == 3:  # signals that wait for a call to end are merged
                raise KeyboardInterrupt

    hub = data.position[0]
    search(data, hub, 1.0)
    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
    try:
        with pytest.raises(KeyboardInterrupt):
            search(data, hub, 1.0)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
