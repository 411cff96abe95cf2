"""A cluster runs a part only on this machine's source. Dask and its workers are made up here."""

import logging
import sys
from types import SimpleNamespace

import pytest

from forebear.errors import ForebearError
from forebear_proofs.gate.pools import cluster


@pytest.fixture(autouse=True)
def dask(monkeypatch):
    def client(address, timeout, set_as_default):
        if address == "unreachable" or set_as_default:
            raise OSError
        return dask

    def worker():
        own = len(dask.events)
        dask.events.append("started")
        return SimpleNamespace(
            run=lambda pickled: (own, pickled),
            close=lambda: dask.events.append("closed"),
            reap=lambda: dask.events.append("collected"),
        )

    executor = SimpleNamespace(submit=lambda run, *given: run(*given))
    dask = SimpleNamespace(Client=client, source="ours", events=[], said=[], threads={})
    # Dask would answer a pure call from its memory.
    dask.get_executor = lambda pure: None if pure else executor
    dask.nthreads, dask.close = lambda: dask.threads, lambda: dask.events.append("disconnected")
    logger = SimpleNamespace(info=dask.said.append)
    logs = {"getLogger": {"forebear": logger}.get, "disable": dask.events.append}
    monkeypatch.setitem(sys.modules, "distributed", dask)
    monkeypatch.setattr(cluster, "logging", SimpleNamespace(**vars(logging) | logs))
    monkeypatch.setattr(cluster, "Worker", worker)
    monkeypatch.setattr(cluster, "own_source", lambda: dask.source)
    monkeypatch.setattr(cluster, "_state", cluster._ThreadState())
    return dask


def test_a_part_runs_only_in_a_process_that_started_on_the_same_source(dask):
    def run(source):
        return cluster.ClusterPool("made-up", source).submit(b"part", "group")

    assert run("edited")["status"] == "error"
    assert run("ours") == run("ours") == (0, b"part")
    assert run("edited")["status"] == "error"
    dask.source = "edited"
    assert run("edited") == (3, b"part")
    assert dask.events == ["started", "closed", "collected", "started"]


def test_each_thread_is_kept_busy_and_an_empty_cluster_is_waited_for(dask):
    pool, slots = cluster.ClusterPool("made-up", "ours"), []
    for dask.threads in {}, {}, {"a": 1, "b": 2}, {"a": 1}, {}:
        slots.append((pool.slots(), len(dask.said)))
    assert slots == [(1, 1), (1, 1), (6, 1), (2, 1), (1, 2)]
    pool.close()
    assert dask.events == [logging.ERROR, "disconnected", logging.NOTSET]


def test_a_cluster_that_cannot_be_used_says_why(dask, monkeypatch):
    for address, cause in (" ", "is empty"), ("unreachable", "cannot reach"):
        with pytest.raises(ForebearError, match=cause):
            cluster.ClusterPool(address, "ours")
    dask.threads = None
    with pytest.raises(ForebearError, match="lost the Dask scheduler at made-up"):
        cluster.ClusterPool("made-up", "ours").slots()
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ForebearError, match="needs Dask"):
        cluster.ClusterPool("made-up", "ours")
