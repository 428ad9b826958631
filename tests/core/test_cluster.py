"""A real cluster of two worker processes on loopback."""

import os
import signal
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
import twins
from distributed import Client, LocalCluster
from distributed.diagnostics.plugin import SchedulerPlugin

import dygraph

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")  # compared as notes

OPTIONS = {
    "search": "exhaustive",
    "bootstrap": 4,
    "clusters": "school",
    "strata": "region",
    "weights": "w",
    "screen": True,
    "negligible": 0.03,
    "codebook": pd.DataFrame({"column": ["x0"], "short": ["First"]}),
}


class Watcher(SchedulerPlugin):
    """Notes who finishes each task, and once armed kills the worker that finishes the third."""

    name = "watcher"

    def __init__(self):
        self.finished, self.victims, self.killed = [], {}, threading.Event()

    def transition(self, key, start, finish, *args, worker=None, **kwargs):
        if (start, finish) == ("processing", "memory"):
            self.finished.append(worker)
            if self.victims and len(self.finished) == 3:
                os.kill(self.victims[worker], signal.SIGKILL)
                self.killed.set()


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(silence_logs=50, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def watcher(client):
    watcher = Watcher()
    client.cluster.scheduler.add_plugin(watcher)
    yield watcher
    client.cluster.scheduler.remove_plugin("watcher")


@pytest.fixture(scope="module")
def problem():
    """A survey with a design, a response style, a continuous variable and copied rows."""
    rng = np.random.default_rng(0)
    ratings = rng.normal(size=(1000, 10)) * rng.lognormal(0, 0.5, (1000, 1))
    items = pd.DataFrame(np.digitize(ratings, [-1.3, -0.4, 0.4, 1.3]) + 1).add_prefix("item")
    frame = dygraph.simulate(25, 1000, random_state=0).data.join(items)
    frame["income"] = np.exp(rng.normal(size=1000) + frame["x1"].astype(int))
    frame["school"] = np.arange(1000) % 100
    frame["region"] = frame["school"] % 4
    frame["w"] = rng.uniform(0.5, 2, 1000)
    frame = pd.concat([frame, frame[:300]], ignore_index=True)
    local = dygraph.learn_graph(frame, n_jobs=1, **OPTIONS)
    assert local.info["response_style"]["items"] == 10 and local.info["copied_rows"] == 300
    assert local.graph.has_edge("x1", "income") and "First" in set(local.variables["short"])
    return frame, local


def assert_same(remote, local):
    for table in ("edges", "pairs", "nodes", "variables", "support", "stability"):
        pd.testing.assert_frame_equal(
            getattr(remote, table), getattr(local, table), check_exact=True
        )
    assert (remote.info, remote.notes) == (local.info, local.notes)


def test_same_graph_and_the_data_travel_once(client, watcher, problem, monkeypatch):
    frame, local = problem
    sent = []

    def count(self):
        sent.append(self)
        return self.__dict__

    monkeypatch.setattr("dygraph.core.coded.Coded.__getstate__", count, raising=False)
    with joblib.parallel_config(backend="dask"):
        remote = dygraph.learn_graph(frame, **OPTIONS)
    assert_same(remote, local)
    assert len(set(watcher.finished)) == 2 and len(watcher.finished) > 50
    assert len(sent) == 1
    held = client.run(
        lambda dask_worker: [name for name in dask_worker.plugins if "dygraph" in name]
    )
    assert not any(held.values())


def test_scheduler_flag(client, watcher, cli):
    assert (
        cli("learn", "rochdale", "--scheduler", client.scheduler.address)[:2]
        == cli("learn", "rochdale")[:2]
    )
    assert watcher.finished


def test_a_worker_is_killed_half_way(client, watcher, problem):
    frame, local = problem
    watcher.victims = client.run(os.getpid)
    with joblib.parallel_config(backend="dask"):
        remote = dygraph.learn_graph(frame, **OPTIONS)
    assert watcher.killed.is_set()
    assert_same(remote, local)


def test_tables_and_adjusted_columns_are_the_same_on_the_cluster(watcher):
    frame, _ = twins.irregular_tables(800, seed=2)
    frame["site"] = np.arange(800) % 10
    here = dygraph.learn_graph(frame, adjust="site", n_jobs=1)
    with joblib.parallel_config(backend="dask"):
        there = dygraph.learn_graph(frame, adjust="site")
    assert watcher.finished
    assert "product" in set(here.edges["form"])
    pd.testing.assert_frame_equal(there.edges, here.edges)
