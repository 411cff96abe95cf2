"""A part's result is its own worker's answer, and a worker that dies is a failure.

Processes, signals and threads are all made up here, so a mutant can start and end nothing.
"""

import io
import json
import logging
import pickle
import signal
from types import SimpleNamespace

import pytest

from forebear_proofs.gate.pools import reads, workers


class Process(io.BytesIO):
    """A part is the lines that answer it, and the status at which the process then dies."""

    def __init__(self, system, command, *, env, stdin, stdout, **apart):
        self.command, self.env, self.apart = command, env, apart
        self.stdin, self.stdout = self, iter(lambda: self.lines.pop(0), None)
        self.lines, self.status, self.ended, self.pid = [None], 0, [], len(system.started)
        system.started.append(self)

    def flush(self):
        lines, self.status = json.loads(pickle.loads(self.getvalue()))
        self.lines = [*map(json.dumps, lines), None]
        self.seek(0)

    def kill(self):
        self.ended.append("killed")

    def __exit__(self, *_):
        self.ended.append("collected")

    def close(self):
        pass

    def wait(self):
        return self.status


@pytest.fixture(autouse=True)
def system(monkeypatch):
    def killpg(pid, number):
        system.started[pid].ended.append(number)

    def threads(count):
        return SimpleNamespace(
            submit=lambda run, *given: lambda: run(*given),
            shutdown=lambda cancel_futures: system.shut.append(cancel_futures),
        )

    system = SimpleNamespace(started=[], shut=[], environ={}, killpg=killpg, PIPE=None)
    system.Popen = lambda *given, **more: Process(system, *given, **more)
    monkeypatch.setattr(workers, "os", system)
    monkeypatch.setattr(workers, "subprocess", system)
    monkeypatch.setattr(workers, "ThreadPoolExecutor", threads)
    return system


def part(*lines, status=0):
    return json.dumps([lines, status]).encode()


ENDED = [signal.SIGKILL, "collected"]


def test_a_worker_is_watched_compiles_every_loop_and_keeps_the_users_settings(system):
    system.environ.update(FOREBEAR_COMPILE="never", OPENBLAS_NUM_THREADS="4", MINE="kept")
    workers.Worker().run(part({}))
    (process,) = system.started
    python, safe_path, program, cache, *path = process.command
    assert (python, safe_path, program) == (workers.sys.executable, "-P", reads.__file__)
    assert (cache, path) == (workers.cache_folder(), workers.sys.path)
    assert process.env.items() >= (system.environ | {"FOREBEAR_COMPILE": "always"}).items()
    assert process.apart == {"start_new_session": True, "creationflags": 0}


def test_one_process_serves_one_group(system):
    worker = workers.Worker()
    answers = [worker.run(part({"n": n}), *group) for n, group in enumerate(["", [""], "a", "a"])]
    assert [each["n"] for each in answers] == [0, 1, 2, 3]
    assert [each.ended for each in system.started] == [ENDED, []]


def test_a_notice_is_passed_on_once_and_is_no_answer(monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("forebear"), "handlers", [caplog.handler])
    monkeypatch.setattr(logging.getLogger("forebear"), "propagate", False)
    caplog.set_level(logging.INFO, "forebear")
    assert workers.Worker().run(part("made up", "made up", {"n": 1})) == {"n": 1}
    assert caplog.messages == ["made up"]


def test_a_death_is_an_error_of_that_part_alone(system):
    worker = workers.Worker()
    for status, cause in (0, "exit status 0"), (3, "exit status 3"), (-1, signal.strsignal(1)):
        result = worker.run(part(status=status))
        assert (result["status"], result["detail"].endswith(f"({cause})")) == ("error", True)
    assert worker.run(part({"n": 1})) == {"n": 1}
    assert [each.ended for each in system.started] == [ENDED] * 3 + [[]]


def test_a_closed_worker_runs_nothing(system):
    worker = workers.Worker()
    worker.close()
    assert worker.reap() == 0
    assert worker.run(part({"status": "proved"}))["status"] == "error"


def test_with_no_process_groups_the_process_alone_is_ended(system):
    del system.killpg
    system.CREATE_NEW_PROCESS_GROUP = 512
    (worker := workers.Worker()).run(part({}))
    worker.close()
    assert (system.started[0].ended, system.started[0].apart["creationflags"]) == (["killed"], 512)


def test_a_pool_prefers_a_warm_worker_then_a_new_one_and_ends_them_all(system):
    pool = workers.LocalPool(3)
    for n, group in enumerate("abba"):
        assert pool.submit(part({"n": n}), group)() == {"n": n}
    assert (pool.slots(), len(system.started)) == (3, 2)
    for finish in [pool.submit(part({}), "c") for _ in range(2)]:
        finish()
    assert sorted(len(each.ended) for each in system.started) == [0, 0, 0, 2]
    pool.close()
    assert ([each.ended for each in system.started], system.shut) == ([ENDED] * 4, [True])
