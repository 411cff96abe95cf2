"""Run the sessions' statements one at a time, in a chosen order.

A schedule is a string. `A` lets the first session run its next statement. `a` makes it fail: as
the victim of a deadlock if it waits for a lock, and otherwise by cutting its connection.

Nothing is decided by a clock: whether a session waits is asked of the server. While one waits,
only those that it waits for may run, so that no two ever wake at once.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from forebear_proofs.checks.concurrency.snapshots import Database
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.claims import Step

NAMES = "ABC"
# In the error of a recursive query that has gone round a cycle until its space ran out.
RUNAWAY = "temp_file_limit"
_MOST_STEPS = 2000
# A session that sends one statement this often in a row is polling for a lock, and gives way.
_POLLS = 12
# The time before the server is first asked whether a statement waits, and the most between asks.
_FIRST_ASK, _LAST_ASK = 0.0004, 0.02


class Session(Protocol):
    """One client of the database, making one edit."""

    # The statement that is held back or running. None once the edit has ended.
    statement: str | None
    # What the edit raised; empty if it returned.
    raised: str
    # The server's error for the last statement, if it failed.
    error: str
    # The server's process that runs the statement.
    pid: int

    def pids(self) -> set[int]:
        """Those of all its connections."""

    def prepare(self) -> None:
        """Be ready for an edit. This may change the rows."""

    def start(self, edit: Call) -> None:
        """Begin the edit. `wait` then runs it up to its first statement."""

    def release(self) -> None:
        """Let the held statement go to the server."""

    def wait(self, seconds: float) -> bool:
        """Whether, by then, the next statement is held or the edit has ended."""

    def expect_deadlock(self) -> None:
        """The statement is about to be cancelled, which the client must see as a deadlock."""

    def cut(self) -> None:
        """Close the connection, in place of the held statement."""

    def finish(self) -> None:
        """Leave no transaction open."""


class Choice(NamedTuple):
    """A point at which the schedule went one way."""

    taken: str
    options: str
    # The session that would go on if it were not preempted, if there is one.
    running: str
    # Each session's held statement.
    held: tuple[str | None, ...]
    # The sessions that waited for a lock.
    waiting: str


@dataclass
class Trace:
    choices: list[Choice] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    raised: list[str] = field(default_factory=list)

    @property
    def schedule(self) -> str:
        return "".join(choice.taken for choice in self.choices)


@dataclass
class HangError(Exception):
    what: str
    trace: Trace


class DivergenceError(Exception):
    """The sessions could not follow a schedule."""


# Given the place in the schedule, the options and the session that is running.
Chooser = Callable[[int, str, str], str]


def following(schedule: str, *, strictly: bool = True) -> Chooser:
    """Follow the schedule, and then go on with no preemption.

    A store that has been fixed may make a session wait instead, so a replay is not strict.
    """

    def choose(place: int, options: str, running: str) -> str:
        wanted = schedule[place : place + 1]
        if wanted and (strictly or wanted in options or "B" not in schedule.upper()):
            return wanted
        return running or options[0]

    return choose


class Scheduler:
    def __init__(self, database: Database, sessions: Sequence[Session], seconds: float) -> None:
        """A statement that neither ends nor waits for a session within `seconds` has hung."""
        self._database, self._seconds = database, seconds
        self._sessions = dict(zip(NAMES, sessions, strict=False))
        database.run(
            "PREPARE blockers(int) AS SELECT "
            "array_to_string(pg_blocking_pids($1) || pg_safe_snapshot_blocking_pids($1), ' ')"
        )

    def run(self, edits: Sequence[Call], choose: Chooser) -> Trace:
        self._trace = trace = Trace()
        self._active = {name: self._sessions[name] for name in NAMES[: len(edits)]}
        # For each session that waits, those that it waits for.
        self._waits: dict[str, str] = {}
        for (name, session), edit in zip(self._active.items(), edits, strict=True):
            session.start(edit)
            self._settle(name, _FIRST_ASK)
        last, sent = "", Counter[str | None]()
        while options := self._options():
            if last in options and len(options) > 1 and max(sent.values(), default=0) >= _POLLS:
                options = options.replace(last, "")
            running = last if last in options else ""
            taken = choose(len(trace.choices), options, running)
            if taken not in options and taken.upper() not in options:
                raise DivergenceError
            held = tuple(session.statement for session in self._active.values())
            trace.choices.append(Choice(taken, options, running, held, "".join(self._waits)))
            if len(trace.choices) > _MOST_STEPS:
                raise HangError(f"the edits have not ended after {_MOST_STEPS:,} statements", trace)
            if taken != last:
                sent.clear()
            sent[held[NAMES.index(last := taken.upper())]] += 1
            self._step(taken)
        for session in self._active.values():
            trace.raised.append(session.raised)
            session.finish()
        return trace

    def _options(self) -> str:
        unfinished = [name for name, each in self._active.items() if each.statement is not None]
        if not self._waits:
            return "".join(unfinished)
        blockers = sorted({*"".join(self._waits.values())})
        if ready := [name for name in blockers if name in unfinished and name not in self._waits]:
            return "".join(ready)
        for name, others in self._waits.items():
            if name in others:
                raise HangError(f"{name} waits for another connection of its own", self._trace)
            if ended := [other for other in others if other not in unfinished]:
                what = f"{name} waits for a lock that {ended[0]} still holds after its edit"
                raise HangError(what, self._trace)
        return "".join(blockers).lower()

    def _step(self, taken: str) -> None:
        name = taken.upper()
        session = self._active[name]
        if taken == name:
            self._trace.steps.append(Step(session=name, statement=session.statement or ""))
            session.release()
        elif name in self._waits:
            session.expect_deadlock()
            self._database.run(f"SELECT pg_cancel_backend({session.pid})")
            # Until the signal arrives, the server would still say that it waits.
            if not session.wait(self._seconds):
                raise HangError(f"{name} did not end after its deadlock", self._trace)
        else:
            self._note(name, "the connection is cut")
            session.cut()
        self._settle(name, _FIRST_ASK)
        # One that wakes may free another.
        while sum(self._settle(each, 0) for each in list(self._waits)):
            pass

    def _settle(self, name: str, pause: float) -> bool:
        """Go on until the session is held, has ended or waits. Return whether that is news."""
        session, before = self._active[name], self._waits.pop(name, "")
        deadline = time.monotonic() + self._seconds
        while not session.wait(pause):
            if blockers := self._blockers(session):
                self._waits[name] = blockers
                if blockers != before:
                    self._note(name, f"waits for {' and '.join(blockers)}")
                return blockers != before
            if time.monotonic() > deadline:
                what = f"{name} hung: it neither went on nor waited for another session"
                raise HangError(f"{what}, for {self._seconds:g} s", self._trace)
            pause = min(2 * pause or _FIRST_ASK, _LAST_ASK)
        if RUNAWAY in session.error:
            raise HangError(f"a statement of {name} never ends: {session.error}", self._trace)
        if session.error or before:
            self._note(name, f"fails: {session.error}" if session.error else "goes on")
        return True

    def _blockers(self, session: Session) -> str:
        [listed] = self._database.run(f"EXECUTE blockers({session.pid})")
        pids = set(map(int, listed.split()))
        return "".join(name for name, each in self._active.items() if pids & each.pids())

    def _note(self, name: str, note: str) -> None:
        self._trace.steps.append(Step(session=name, note=note))
