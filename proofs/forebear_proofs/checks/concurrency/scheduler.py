"""Run the sessions' statements one at a time, in a chosen order.

A schedule is a string. `A` lets the first session run its next statement. `a` makes it fail: as
the victim of a deadlock if it waits for a lock, and otherwise by cutting its connection.

Nothing is decided by a clock: whether a session waits is asked of the server. While one waits,
only those that it waits for may run, so that no two ever wake at once.
"""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from forebear.errors import ForebearError
from forebear_proofs.checks.concurrency.database import Database, Snapshot
from forebear_proofs.checks.concurrency.scenarios import Scenario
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

# Given the place in the schedule, the options, and the session that would go on if not preempted.
Chooser: TypeAlias = Callable[[int, str, str], str]


class Statement(NamedTuple):
    text: str
    # Whether it runs within a transaction, so that what it writes and locks stays uncommitted.
    in_transaction: bool


class Session:
    """One client of the database, making one edit."""

    # The one that is held back or running. None once the edit has ended.
    statement: Statement | None = None
    # What the edit raised, and the server's error for the last statement; empty for none.
    raised = error = ""
    # The server's process that runs the statement.
    pid = 0
    # Set before its statement is cancelled, which the client must see as a deadlock.
    is_victim = False
    # Whether it has ever asked for that isolation level.
    is_serializable = False

    def pids(self) -> set[int]:
        """Those of all its connections."""
        return {self.pid}

    def prepare(self) -> None:
        """Be ready for an edit. This may change the rows."""

    def start(self, edit: Call) -> None:
        """Begin the edit. `wait` then runs it up to its first statement."""

    def release(self) -> None:
        """Let the held statement go to the server."""

    def wait(self, seconds: float) -> bool:
        """Whether, by then, the next statement is held or the edit has ended."""
        raise NotImplementedError

    def cut(self) -> None:
        """Close the connection, in place of the held statement."""

    def finish(self) -> None:
        """Leave no transaction open."""


class DivergenceError(ForebearError):
    """The sessions could not follow a schedule."""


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


class Execution:
    """One schedule of a scenario, which runs as this is made."""

    def __init__(
        self, database: Database, sessions: Sequence[Session], scenario: Scenario, choose: Chooser
    ) -> None:
        self.scenario, self.schedule, self._database = scenario, "", database
        # For each move: the sessions that could have made it, with their statements; and what
        # followed, if not just the statement's result: waits, errors, and sessions that woke.
        self.choices: list[tuple[dict[str, Statement], list[Step]]] = []
        self.steps: list[Step] = []
        self._sessions = dict(zip(NAMES, sessions[: len(scenario.edits)], strict=False))
        # For each session that waits, those that it waits for.
        self._waits: dict[str, str] = {}
        for (name, session), edit in zip(self._sessions.items(), scenario.edits, strict=True):
            session.start(edit)
            self._settle(name, _FIRST_ASK)
        last, sent = "", Counter[Statement]()
        while options := self._options():
            if last in options and len(options) > 1 and max(sent.values()) >= _POLLS:
                del options[last]
            taken = choose(len(self.schedule), "".join(options), last * (last in options))
            if taken not in options and taken.upper() not in options:
                raise self.divergence()
            if len(self.schedule) == _MOST_STEPS:
                raise self.hang(f"the edits have not ended after {_MOST_STEPS:,} statements")
            if taken != last:
                sent.clear()
            self.schedule, last = self.schedule + taken, taken.upper()
            statement = options.get(taken) or options[last]
            sent[statement] += 1
            self.choices.append((options, self._step(taken, statement)))
        self.raised = [session.raised for session in self._sessions.values()]
        # Each group of sessions whose edits may have been made. A lone one that was cut off may.
        returned = tuple(session for session, raised in enumerate(self.raised) if not raised)
        is_cut = len(self.raised) == 1 and not returned and "a" in self.schedule
        self.made: tuple[tuple[int, ...], ...] = ((), (0,)) if is_cut else (returned,)
        for session in self._sessions.values():
            session.finish()
        self.rows: Snapshot = database.snapshot()

    def hang(self, what: str) -> ForebearError:
        replay = f"--replay '{self.scenario} | {self.schedule}'"
        return ForebearError(f"a schedule hangs: {what}\nto run it alone: {replay}")

    def divergence(self) -> DivergenceError:
        rule = "an edit must send the same statements each time, one after another"
        return DivergenceError(f"the sessions cannot follow a schedule of {self.scenario}; {rule}")

    def _options(self) -> dict[str, Statement]:
        held = {name: each.statement for name, each in self._sessions.items() if each.statement}
        if not self._waits:
            return held
        blockers = {name: held[name] for name in held if name in "".join(self._waits.values())}
        if ready := {name: held[name] for name in blockers if name not in self._waits}:
            return ready
        for name, others in self._waits.items():
            if name in others:
                raise self.hang(f"{name} waits for another connection of its own")
            if ended := [other for other in others if other not in held]:
                what = f"{name} waits for a lock that {ended[0]} still holds after its edit"
                raise self.hang(what)
        return {name.lower(): held[name] for name in blockers}

    def _step(self, taken: str, statement: Statement) -> list[Step]:
        name = taken.upper()
        session, first_note = self._sessions[name], len(self.steps) + (taken == name)
        if taken == name:
            self.steps.append(Step(session=name, statement=statement.text))
            session.release()
        elif name in self._waits:
            session.is_victim = True
            self._database.run(f"SELECT pg_cancel_backend({session.pid})")
            # Until the signal arrives, the server would still say that it waits.
            if not session.wait(self._database.seconds):
                raise self.hang(f"{name} did not end after its deadlock")
        else:
            self.steps.append(Step(session=name, note="the connection is cut"))
            session.cut()
        self._settle(name, _FIRST_ASK)
        # One that wakes may free another.
        while sum(self._settle(each, 0) for each in list(self._waits)):
            pass
        return self.steps[first_note:]

    def _settle(self, name: str, pause: float) -> bool:
        """Go on until the session is held, has ended or waits. Return whether that is news."""
        session, before = self._sessions[name], self._waits.pop(name, "")
        deadline = time.monotonic() + self._database.seconds
        while not session.wait(pause):
            pids = self._database.blockers(session.pid)
            if blockers := "".join(key for key, s in self._sessions.items() if pids & s.pids()):
                self._waits[name] = blockers
                note = Step(session=name, note=f"waits for {' and '.join(blockers)}")
                self.steps += [note] * (blockers != before)
                return blockers != before
            if time.monotonic() > deadline:
                what = f"{name} hung: it neither went on nor waited for another session"
                raise self.hang(f"{what}, for {self._database.seconds:g} s")
            pause = min(2 * pause or _FIRST_ASK, _LAST_ASK)
        if RUNAWAY in session.error:
            raise self.hang(f"a statement of {name} never ends: {session.error}")
        if said := f"fails: {session.error}" if session.error else "goes on" * bool(before):
            self.steps.append(Step(session=name, note=said))
        return True
