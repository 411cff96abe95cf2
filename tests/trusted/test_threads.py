"""Sharing a loop among threads loses no turn, and starts no thread that it should not."""

import itertools
import os
import threading

import pytest

from forebear.backends import threads


def refuse_threads(monkeypatch):
    def start(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", start)


def test_the_parts_tile_the_range_in_order(monkeypatch):
    for cores, count, fewest in itertools.product((1, 2, 3), range(10), (1, 2, 3)):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        parts = threads.in_parts(range, count, fewest)
        assert [turn for part in parts for turn in part] == list(range(count))
        assert len(parts) == max(k for k in range(1, cores + 1) if k == 1 or k * fewest <= count)
        assert len(parts) == 1 or min(map(len, parts)) >= fewest


def test_all_the_parts_run_at_once(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 3)
    everyone = threading.Barrier(3, timeout=10)
    assert sorted(threads.in_parts(lambda start, stop: everyone.wait(), 3, 1)) == [0, 1, 2]


def test_with_no_thread_to_be_had_the_caller_does_it_all(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 3)
    refuse_threads(monkeypatch)
    assert threads.in_parts(range, 9, 1) == [range(9)]


@pytest.mark.parametrize(
    ("worth", "cores", "refused"), list(itertools.product((0, 1), (1, 2), (0, 1)))
)
def test_a_job_beside_runs_once_and_its_error_is_raised(monkeypatch, worth, cores, refused):
    monkeypatch.setattr(threads, "cores", lambda: cores)
    if refused:
        refuse_threads(monkeypatch)
    ran = []

    def job():
        ran.append(threading.current_thread())
        raise KeyError

    around = threads.in_background(job, worth)
    around.__enter__()
    with pytest.raises(KeyError):
        around.__exit__(None, None, None)
    [thread] = ran
    assert (thread is not threading.current_thread()) == (worth and cores == 2 and not refused)


def test_cores_are_those_that_this_process_may_use(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0: {4, 5, 6}}[pid], raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    assert threads.cores() == 3
    monkeypatch.delattr(os, "sched_getaffinity")
    assert threads.cores() == 8
    monkeypatch.setattr(os, "cpu_count", lambda: None)
    assert threads.cores() == 1
