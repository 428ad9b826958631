"""A real cluster of two worker processes on loopback."""

import os
import signal
import threading

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from distributed.diagnostics.plugin import SchedulerPlugin

import dygraph

OPTIONS = {"search": "exhaustive", "bootstrap": 4}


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
    frame = dygraph.simulate(50, 1000, random_state=0).data
    return frame, dygraph.learn_graph(frame, n_jobs=1, **OPTIONS)


def test_same_graph_and_the_data_travel_once(client, watcher, problem, monkeypatch):
    frame, local = problem
    sent = []

    def count(self):
        sent.append(self)
        return self.__dict__

    monkeypatch.setattr("dygraph.data.coded.Coded.__getstate__", count, raising=False)
    with joblib.parallel_config(backend="dask"):
        remote = dygraph.learn_graph(frame, **OPTIONS)
    pd.testing.assert_frame_equal(remote.edges, local.edges)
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
    pd.testing.assert_frame_equal(remote.edges, local.edges)
