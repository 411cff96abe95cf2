"""Each part is run once and its result goes to its own place, unless its claim has failed."""

import itertools
import logging
import pickle
import random
import threading
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future
from types import SimpleNamespace

import pytest

from forebear.errors import ForebearError
from forebear_proofs.gate import running, schedule
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.reports import report
from forebear_proofs.gate.request import Shard


class Impatient(Future):
    def result(self):
        return super().result(timeout=0)


class Pool:
    """A part is the status that it gives. One finishes at each wait, the oldest first."""

    def __init__(self, *slots):
        self.slots = itertools.chain(slots, itertools.repeat(slots[-1])).__next__
        self.groups, self.widths, self.closed = [], [], False

    def submit(self, pickled, group):
        self.groups.append(group)
        status, future = pickle.loads(pickled), Impatient()
        if status == "cancelled":
            future.cancel()
        else:
            future.set_result(report.failure("") | {"status": status, "cases": 1, "reads": group})
        return future

    def wait(self, futures, seconds, when):
        assert (seconds > 0, when) == (True, FIRST_COMPLETED)
        self.widths.append(len(futures))
        return SimpleNamespace(done=[next(iter(futures))])

    def close(self):
        self.closed = True


@pytest.fixture
def pool(monkeypatch):
    def pool(*slots):
        monkeypatch.setattr(schedule, "wait", (made := Pool(*slots)).wait)
        monkeypatch.setattr(schedule, "time", made)
        made.monotonic = lambda: 100 + len(made.widths)
        return made

    monkeypatch.setattr(schedule, "Future", Impatient)
    monkeypatch.setattr(report.metadata, "version", str)
    return pool


def plan(parts, uses=()):
    fixed = {"statement": "", "scope": "", "flawed": False, "replay": None}
    claims = [
        {"id": name, "parts": len(own), **fixed}
        | ({"method": "smt", "uses": uses} if "proof" in name else {"method": "fuzz", "uses": []})
        for name, own in parts.items()
    ]
    options = dict.fromkeys(["profile", "solver", "seed"])
    outline = {"options": options, "source": [], "claims": claims, "problems": [], "partial": []}
    return Plan(outline, {name: dict(enumerate(own)) for name, own in parts.items()})


def finished(pool, parts, uses=(), **done):
    done = {name: done.get(name, {}) for name in parts}
    found = schedule.run_parts(plan(parts, uses), done, pool)
    return [(name, place, result["status"], *more) for name, place, result, *more in found]


def test_what_is_not_done_runs_and_the_last_result_says_so(pool):
    assert finished(workers := pool(2), {"a": "wxyz", "b": "v"}, a={1: {}}) == [
        ("a", 0, "w", 0, False),
        ("b", 0, "v", 0, True),
        ("a", 2, "y", 0, False),
        ("a", 3, "z", 0, True),
    ]
    assert workers.widths == [2, 2, 2, 1]


def test_a_refutation_ends_a_claim_and_so_does_a_crash_outside_a_proof(pool):
    parts = {"a": ["refuted", "x", "y"], "b": [threading.Lock(), "x"], "proof": ["error", "x"]}
    assert finished(pool(1), parts) == [
        ("a", 0, "refuted", 2, True),
        ("b", 0, "error", 1, True),
        ("proof", 0, "error", 0, False),
        ("proof", 1, "x", 0, True),
    ]
    with pytest.raises(ForebearError, match="lost the Dask scheduler"):
        finished(pool(1), {"a": ["cancelled"]})


def test_a_part_that_cannot_be_sent_says_why(pool):
    (only,) = schedule.run_parts(plan({"a": [threading.Lock()]}), {"a": {}}, pool(1))
    assert "could not be run: TypeError: cannot pickle" in only.result["detail"]


def test_proofs_and_what_they_rest_on_come_last(pool):
    found = finished(pool(1), {"s.proof": "x", "s.axioms": "x", "s.fuzz": "x"}, ["s.axioms"])
    assert [each[0] for each in found] == ["s.fuzz", "s.proof", "s.axioms"]


def test_the_scheme_with_the_most_claims_starts_first(pool):
    finished(workers := pool(1), {"a.1": "xxx", "b.1": "x", "b.2": "x"})
    assert "".join(workers.groups) == "bbaaa"


def test_a_worker_stays_with_its_scheme_and_then_goes_where_there_are_fewest(pool, monkeypatch):
    def submit(pickled, group):
        if warm := [each for each in freed if left[each]]:
            assert group in warm
            freed.remove(group)
        else:
            assert busy.count(group) == min(busy.count(each) for each in +left)
        left[group] -= 1
        busy.append(group)
        return Pool.submit(workers, pickled, group)

    def wait(futures, *_):
        workers.widths.append(len(futures))
        done = chance.sample([*futures], min(len(futures), chance.randint(0, 3)))
        freed[:] = [each.result()["reads"] for each in done]
        for group in freed:
            busy.remove(group)
        return SimpleNamespace(done=done)

    for chance in map(random.Random, range(10)):
        workers, busy, freed = pool(*chance.choices(range(1, 9), k=9)), [], []
        left = Counter({group: 2 * chance.randint(1, 6) for group in "abc"})
        workers.submit = submit
        monkeypatch.setattr(schedule, "wait", wait)
        finished(workers, {f"{each}.{n}": "x" * (left[each] // 2) for each in left for n in (1, 2)})
        assert not +left


def test_the_workers_are_counted_again_every_few_seconds(pool):
    finished(workers := pool(1, 2, 3), {"a": "x" * 9})
    assert workers.widths == [1, 1, 1, 2, 2, 2, 3, 2, 1]


def test_a_run_judges_kept_and_new_results_together(pool):
    kept = report.failure("") | {"status": "tested", "cases": 5}
    noted, shown, workers = [], [], pool(1)
    journal = SimpleNamespace(
        reusable=lambda: {"a": {0: kept}, "b": {0: kept}},
        record=lambda name, place, result, reads: noted.append((name, place, reads, [*result])),
        close=lambda: noted.append("closed"),
    )
    parts = {"a": ["x", "tested", "tested"], "b": ["x"], "c": []}
    found = running.run(plan(parts), workers, journal=journal, show=shown.append)
    assert (found["ok"], "shard" in found, workers.closed) == (True, False, True)
    assert [(each["id"], each["cases"]) for each in shown] == [("b", 5), ("c", 0), ("a", 7)]
    assert noted == [("a", 1, "a", [*kept]), ("a", 2, "a", [*kept]), "closed"]


def test_a_shard_reports_its_own_parts_and_carries_the_whole_outline(pool):
    whole = plan({"a": ["tested", "tested"]})
    del whole.parts["a"][0]
    found = running.run(whole, pool(1), shard=Shard(2, 2))
    assert (found["ok"], found["complete"], found["shard"]) == (True, False, "2/2")
    assert found["for_merge"]["outline"] == whole.outline


def test_a_run_shows_its_progress_and_off_a_terminal_says_it_each_minute(pool, monkeypatch):
    def progress(what, total):
        said.append(total)
        return running.contextlib.nullcontext(said.append)

    said, kept = [], {"a": {0: report.failure("")}}
    journal = SimpleNamespace(reusable=lambda: kept, record=lambda *_: None, close=list)
    monkeypatch.setattr(running, "progress", progress)
    monkeypatch.setattr(
        logging.getLogger("forebear"), "info", lambda _, *counts: said.append(counts)
    )
    for terminal in False, True:
        said.clear()
        kept["a"], workers = {0: report.failure("")}, pool(1)
        clock = SimpleNamespace(monotonic=lambda ran=workers.widths: [9, 69, 70, 71][len(ran)])
        stderr = SimpleNamespace(isatty=lambda terminal=terminal: terminal)
        monkeypatch.setattr(running, "time", clock)
        monkeypatch.setattr(running, "sys", SimpleNamespace(stderr=stderr))
        parts = {"a": ["x", "x", "refuted", "x"], "b": ["x"]}
        assert running.run(plan(parts), workers, journal=journal)["seconds"] == 62
        assert said == [5, 1, 1, 2, *[(4, 5)] * (not terminal), 1]
