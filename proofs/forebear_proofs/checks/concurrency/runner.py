"""Run one schedule of a scenario on a store, and judge what it leaves."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

from forebear.errors import ForebearError
from forebear_proofs.checks.concurrency.scenarios import Scenario, serial_results
from forebear_proofs.checks.concurrency.scheduler import (
    NAMES,
    Chooser,
    DivergenceError,
    HangError,
    Scheduler,
    Session,
    Trace,
    following,
)
from forebear_proofs.checks.concurrency.search import Search, cuts
from forebear_proofs.checks.concurrency.snapshots import Database, Snapshot
from forebear_proofs.checks.stores.contract import RESET, Call, Contract
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import Player, Stop, first_miss, judged

# A walk round a cycle may never end, so what is likeliest to show one is asked first.
_ASKED_FIRST = {"nodes": 0, "parent": 1, "check": 2, "children": 3}
_IN_TRANSACTION = """SELECT count(*) FROM pg_stat_activity
WHERE datname = current_database() AND state LIKE 'idle in transaction%'"""


class Clients(NamedTuple):
    """Copies of a store that share one scratch database."""

    database: Database
    # Builds forests and answers queries, while no session runs.
    player: Player
    sessions: Sequence[Session]
    # For a plain table: makes the edits in one statement, and returns that and any error.
    batch: Callable[[Sequence[Call]], tuple[str, str]] | None = None


@dataclass(frozen=True)
class SharedStore:
    """What the claims need to know of a store that keeps its state in PostgreSQL. It pickles."""

    contract: Contract
    # Given the number of sessions.
    clients: Callable[[int], AbstractContextManager[Clients]]
    # A statement that takes longer has hung.
    seconds: float
    is_sql: bool = False
    has_batches: bool = False


class Failure(NamedTuple):
    scenario: Scenario
    trace: Trace
    reason: str


class Runner:
    def __init__(self, store: SharedStore, clients: Clients) -> None:
        self.contract, self.clients, self.database = store.contract, clients, clients.database
        self._scheduler = Scheduler(self.database, clients.sessions, store.seconds)
        self._search = Search(self.database)
        self.empty = self.database.snapshot()
        self.built = functools.lru_cache(64)(self._build)
        self._verdict = functools.lru_cache(64)(self._judge)
        # All of a store's state is in the database, so the same rows give the same answers.
        self._answers = functools.lru_cache(10_000)(lambda rows: dict[Call, Any]())
        self.schedules = self.raised = 0

    def _build(self, start: tuple[Call, ...]) -> Snapshot:
        self.database.restore(self.empty, truncate=True)
        calls = [RESET, *start, *Forest(self.contract, start).queries()]
        if miss := first_miss(self.contract, self.clients.player, calls):
            before = " ".join(map(str, miss.calls[:-1]))
            raise ForebearError(f"with no race, after {before}, {miss.calls[-1]} {miss.what}")
        if self.database.run(_IN_TRANSACTION) != ["0"]:
            raise ForebearError("the store leaves a transaction open; each call must end its own")
        built = self.database.snapshot()
        if start and built.rows == self.empty.rows:
            raise ForebearError("the store keeps no rows in the database that DATABASE_URL names")
        return built

    def run(self, scenario: Scenario, choose: Chooser, *, truncate: bool = False) -> Trace:
        start = self.built(scenario.start)
        for session in self.clients.sessions:
            session.prepare()
        self.database.restore(start, truncate=truncate)
        trace = self._scheduler.run(scenario.edits, choose)
        self.schedules += 1
        self.raised += sum(map(bool, trace.raised))
        return trace

    def failure(self, scenario: Scenario, trace: Trace) -> Failure | None:
        """Judge the schedule that has just been run."""
        first = trace.schedule[:1]
        if first.isupper() and first not in trace.schedule.lstrip(first).upper():
            place, forest = NAMES.index(first), Forest(self.contract, scenario.start)
            edit, raised = scenario.edits[place], trace.raised[place]
            if raised and not (forest.is_cycle(edit) or forest.is_idle(edit)):
                return Failure(scenario, trace, f"{edit} ran alone, and failed: {raised}")
        try:
            reason = self._verdict(scenario, outcomes(trace), self.database.rows())
        except HangError as hang:
            raise HangError(hang.what, trace) from None
        return Failure(scenario, trace, reason) if reason else None

    def _judge(
        self, scenario: Scenario, made: tuple[tuple[int, ...], ...], rows: tuple[str, ...]
    ) -> str:
        faults = []
        for sessions in made:
            for order, forest in serial_results(self.contract, scenario, sessions):
                if not (fault := self.difference(forest, rows)):
                    return ""
                faults.append((order, fault))
        edits = [str(scenario.edits[session]) for session in made[-1]]
        if len(made) > 1:
            return f"{edits[-1]} was cut off, and is half made: {faults[0][1]}"
        if not faults:
            return f"{' and '.join(edits)} returned, though in any order that makes a cycle"
        order, fault = faults[0]
        if len(order) < 2:
            return f"after {f'only {edits[0]}' if edits else 'no edit'} returned, {fault}"
        taken = ", then ".join(NAMES[session] for session in order)
        return f"no serial order explains {' with '.join(edits)}; taking {taken}: {fault}"

    def difference(self, forest: Forest, rows: tuple[str, ...]) -> str:
        """How the store, which now holds these rows, differs from the forest."""
        answers = self._answers(rows)
        for query in sorted(forest.queries(), key=lambda call: _ASKED_FIRST.get(call.method, 4)):
            if query not in answers:
                results, stop = self.clients.player.play([query], hurried=False)
                answers[query] = stop or results[0]
            if isinstance(answer := answers[query], Stop):
                if answer.hung:
                    raise HangError(f"afterwards, {query} {answer.what}", Trace())
                return f"{query} {answer.what}"
            if miss := judged(forest, query, answer):
                return f"{query} {miss.what}"
        return ""

    def explore(self, scenario: Scenario, preemptions: int) -> Failure | None:
        """A failing schedule with the fewest preemptions, if there is one within the bound. A lone
        edit has no race, and is cut off before each of its statements instead."""

        def attempt(truncate: bool) -> Failure | None:
            def run(start: str) -> Trace:
                return self.run(scenario, following(start), truncate=truncate)

            traces = self._search.traces(run, preemptions) if scenario.edits[1:] else cuts(run)
            return next(filter(None, (self.failure(scenario, each) for each in traces)), None)

        counts = self.schedules, self.raised
        try:
            return attempt(truncate=False)
        except DivergenceError:
            # A first call may send more statements than later ones, and where rows lie on disk may
            # decide which is locked first. Neither can happen again.
            self.schedules, self.raised = counts
            return attempt(truncate=True)


def outcomes(trace: Trace) -> tuple[tuple[int, ...], ...]:
    """Each set of sessions whose edits may have been made: those that returned, and perhaps one
    whose connection was cut."""
    returned = tuple(session for session, raised in enumerate(trace.raised) if not raised)
    cut = [
        NAMES.index(each.taken.upper()) for each in trace.choices if each.taken not in each.options
    ]
    unsure = tuple({*cut} - {*returned})
    return (returned, returned + unsure) if unsure else (returned,)
