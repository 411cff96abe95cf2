"""A worker answers each part with what it found, or with an error, and outlives no gate.

Its descriptors, threads and signals are made up here, so a mutant can end and disturb nothing.
"""

import functools
import io
import json
import logging
import pickle
import signal
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from forebear_proofs.claims import Outcome
from forebear_proofs.gate.pools import serving


class Pipe(io.StringIO):
    arrived = ""

    def flush(self):
        self.arrived = self.getvalue()


@pytest.fixture(autouse=True)
def system(monkeypatch):
    """Its `files` are by descriptor. A thread runs when it is started, and the clocks tick."""

    def thread(target, args, daemon):
        def start():
            with pytest.raises(EOFError):
                target(*args)

        return SimpleNamespace(start=start if daemon else None)

    def opened(file, mode):
        assert mode == ("w" if isinstance(file, Pipe) else "rb")
        return file

    parts, files, ended = [], {0: io.BytesIO(), 1: Pipe(), 2: "stderr", "nothing": "nothing"}, []
    ticks = functools.partial(next, iter(range(100, 999)))
    system = SimpleNamespace(
        files=files,
        ended=ended,
        dup=files.__getitem__,
        dup2=lambda old, new: files.update({new: files[old]}),
        open=lambda name, flags: name,
        devnull="nothing",
        O_RDONLY=0,
        getpid=lambda: "itself",
        killpg=lambda *given: ended.append(given),
        _exit=lambda status: ended.append(status > 0),
        times=lambda: SimpleNamespace(children_user=10 * ticks(), children_system=100 * ticks()),
        logger=logging.Logger("forebear", logging.ERROR),
    )
    queue = SimpleNamespace(put=parts.append, get=lambda: parts.pop(0))
    fakes = {
        "os": system,
        "open": opened,
        "threading": SimpleNamespace(Thread=thread),
        "queue": SimpleNamespace(SimpleQueue=lambda: queue),
        "gc": SimpleNamespace(set_threshold=lambda *_: None),
        "sys": SimpleNamespace(modules={}, stdout=Pipe()),
        "time": SimpleNamespace(perf_counter=ticks, process_time=ticks),
        "logging": SimpleNamespace(getLogger={"forebear": system.logger}.get, INFO=logging.INFO),
    }
    for name, fake in fakes.items():
        monkeypatch.setattr(serving, name, fake, raising=False)
    return system


def served(system, *parts):
    system.files[0] = io.BytesIO(b"".join(pickle.dumps(pickle.dumps(each)) for each in parts))
    answers = system.files[1]
    with pytest.raises(IndexError, match="pop from empty list"):
        serving.serve(lambda: {"a.py": "digest"})
    return list(map(json.loads, answers.arrived.splitlines()))


def test_an_answer_holds_the_outcome_its_cost_and_what_was_read(system):
    found = functools.partial(Outcome, "refuted", 3, {"parents": np.arange(2)}, "why", {"a": 1})
    (answer,) = served(system, found)
    assert answer == {
        **vars(found()),
        "counterexample": {"parents": [0, 1]},
        "seconds": 4,
        "cpu_seconds": 4 * 111,
        "reads": {"a.py": "digest"},
    }


def test_a_part_that_raises_is_an_error_and_the_next_one_runs(system):
    parts = sys.exit, functools.partial(json.loads, "?"), functools.partial(Outcome, "proved")
    exits, raises, passes = served(system, *parts)
    assert [each["status"] for each in (exits, raises, passes)] == ["error", "error", "proved"]
    assert (exits["seconds"], "reads" in exits) == (4, False)
    assert raises["detail"].startswith(f"JSONDecodeError at {json.decoder.__file__}:")


def talkative():
    serving.sys.stdout.write("printed")
    serving.os.logger.info("a %s", "notice")
    return Outcome("proved")


def test_what_a_part_says_or_reads_is_kept_out_of_the_answers(system, monkeypatch):
    monkeypatch.setitem(sys.modules, __name__, SimpleNamespace(talkative=talkative))
    notice, answer = served(system, talkative)
    assert (notice, answer["status"], serving.sys.stdout.arrived) == (
        "a notice",
        "proved",
        "printed",
    )
    assert (system.files[0], system.files[1]) == ("nothing", "stderr")
    assert serving.sys.modules == {"scipy": None}


def test_when_the_gate_has_gone_the_worker_ends_with_all_that_it_started(system):
    served(system)
    assert system.ended == [("itself", signal.SIGKILL), True]
    del system.killpg
    system.files[1] = Pipe()
    served(system)
    assert system.ended[2:] == [True]
