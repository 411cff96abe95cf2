"""Run the schedules of a scenario on a store, and judge what each leaves."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from forebear.errors import ForebearError
from forebear_proofs.checks.concurrency import scheduler
from forebear_proofs.checks.concurrency.database import Database, Snapshot
from forebear_proofs.checks.concurrency.scenarios import Scenario, serial_results
from forebear_proofs.checks.concurrency.scheduler import NAMES, Chooser, Execution, Session
from forebear_proofs.checks.concurrency.search import Search
from forebear_proofs.checks.stores.contract import Call, Contract
from forebear_proofs.checks.stores.model import CallSequence, Forest
from forebear_proofs.checks.stores.replay import Client, first_failure, judge

# A walk round a cycle may never end, so what is likeliest to show one is asked first.
_ASKED_FIRST = {"nodes": 0, "parent": 1, "check": 2, "children": 3}
_IN_TRANSACTION = """SELECT FROM pg_stat_activity
WHERE datname = current_database() AND state LIKE 'idle in transaction%'"""


class Copies(NamedTuple):
    """Copies of a store that share one scratch database."""

    database: Database
    client: Client  # builds forests and answers queries, while no session runs
    sessions: Sequence[Session]
    # For a plain table: makes the edits in one statement, and returns that and any error.
    batch: Callable[[Sequence[Call]], tuple[str, str]] | None = None

    def __call__(self, calls: Sequence[Call], *, hurried: bool = False) -> list[Any]:
        return self.client(calls, hurried=hurried)


class Runner:
    def __init__(self, contract: Contract, copies: Copies) -> None:
        self.contract, self.copies, self.database = contract, copies, copies.database
        self._search = Search(self.database, copies.sessions)
        self.empty = self.database.snapshot()
        self.built = functools.lru_cache(64)(self._build)
        self._verdict = functools.lru_cache(64)(self._judge)
        # All of a store's state is in the database, so the same rows give the same answers.
        self._answers = functools.lru_cache(10_000)(lambda rows: dict[Call, Any]())
        self.schedules = self.raised = 0

    def _build(self, start: tuple[Call, ...]) -> Snapshot:
        self.database.restore(self.empty, truncate=True)
        calls = CallSequence(self.contract, start).ask()
        if failure := first_failure(self.contract, self.copies, calls):
            *before, last = map(str, failure.calls)
            raise ForebearError(f"with no race, after {' '.join(before)}, {last} {failure.what}")
        if self.database.run(_IN_TRANSACTION):
            raise ForebearError("the store leaves a transaction open; each call must end its own")
        built, tables = self.database.snapshot(), len(self.database.tables)
        if start and built[:tables] == self.empty[:tables]:
            raise ForebearError("the store keeps no rows in the database that DATABASE_URL names")
        return built

    def run(self, scenario: Scenario, choose: Chooser, *, truncate: bool = False) -> Execution:
        start = self.built(scenario.start)
        for session in self.copies.sessions:
            session.prepare()
        self.database.restore(start, truncate=truncate)
        execution = Execution(self.database, self.copies.sessions, scenario, choose)
        self.schedules += 1
        self.raised += sum(map(bool, execution.raised))
        return execution

    def executions(
        self, scenario: Scenario, preemptions: int, *, truncate: bool = False, reduced: bool = True
    ) -> Iterator[Execution]:
        """A lone edit has no race, and is cut off before each of its statements instead."""

        def run(schedule: str) -> Execution:
            execution = self.run(scenario, scheduler.following(schedule), truncate=truncate)
            if not execution.schedule.startswith(schedule):
                raise execution.divergence()
            return execution

        if len(scenario.edits) == 1:
            yield (whole := run(""))
            yield from (run("A" * steps + "a") for steps in range(len(whole.schedule)))
        else:
            # The search can put the moves of only two sessions in one order.
            start, reduced = self.built(scenario.start), reduced and len(scenario.edits) == 2
            yield from self._search.executions(run, start, preemptions, reduced=reduced)

    def explore(self, scenario: Scenario, preemptions: int) -> Execution | None:
        """A failing schedule, if there is one within the bound."""
        counts = self.schedules, self.raised
        try:
            return next(filter(self.fault, self.executions(scenario, preemptions)), None)
        except scheduler.DivergenceError:
            # A first call may send more statements than later ones, and where rows lie on disk may
            # decide which is locked first. Neither can happen again.
            self.schedules, self.raised = counts
            every = self.executions(scenario, preemptions, truncate=True)
            return next(filter(self.fault, every), None)

    def fault(self, execution: Execution) -> str:
        """Judge the schedule that has just been run."""
        scenario, first = execution.scenario, execution.schedule[:1]
        if first.isupper() and first not in execution.schedule.lstrip(first).upper():
            edit, raised = scenario.edits[NAMES.index(first)], execution.raised[NAMES.index(first)]
            forest = Forest(self.contract, scenario.start if raised else ())
            if raised and not (forest.is_cycle(edit) or forest.is_no_op(edit)):
                return f"{edit} ran alone, and failed: {raised}"
        try:
            return self._verdict(scenario, execution.made, execution.rows)
        except ForebearError as error:
            raise execution.hang(str(error)) from None

    def _judge(self, scenario: Scenario, made: tuple[tuple[int, ...], ...], rows: Snapshot) -> str:
        faults = []
        for order, forest in serial_results(self.contract, scenario, made):
            if not (fault := self.difference(forest, rows)):
                return ""
            faults.append((order, fault))
        edits = [str(scenario.edits[session]) for session in made[-1]]
        if not faults:
            return f"{' and '.join(edits)} returned, though in any order that makes a cycle"
        order, fault = faults[0]
        if len(made) > 1:
            return f"{edits[-1]} was cut off, and is half made: {fault}"
        if len(order) < 2:
            return f"after {f'only {edits[0]}' if edits else 'no edit'} returned, {fault}"
        return f"no serial order explains {' with '.join(edits)}; taking {in_words(order)}: {fault}"

    def difference(self, forest: Forest, rows: Snapshot) -> str:
        """How the store, which now holds these rows, differs from the forest."""
        answers = self._answers(rows)
        for query in sorted(forest.queries(), key=lambda call: _ASKED_FIRST.get(call.method, 4)):
            if query not in answers:
                [answers[query]] = self.copies([query])
            if failure := judge(forest, query, answers[query]):
                if failure.error and failure.error.hung:
                    raise ForebearError(f"afterwards, {query} {failure.what}")
                return f"{query} {failure.what}"
        return ""


def in_words(order: Sequence[int]) -> str:
    return ", then ".join(NAMES[session] for session in order)
