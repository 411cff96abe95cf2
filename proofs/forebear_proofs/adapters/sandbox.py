"""Call a user's scheme in another process, and survive its exceptions, crashes and hangs.

This guards against mistakes, not against malice: the code runs with the user's own rights.
"""

import logging
import pickle
import queue
import sys
import tempfile
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import worker
from forebear_proofs.adapters.protocol import Description
from forebear_proofs.adapters.source import Source
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.checks.stores.replay import HURRY, LOST
from forebear_proofs.claims import Outcome
from forebear_proofs.faults import Fault, shortened
from forebear_proofs.processes import PythonProcess, ending

_START = """import sys; sys.path.insert(0, sys.argv.pop())
from forebear_proofs.adapters.{} import serve; del sys.path[0]; serve()"""
# To load the class; and then, in all, for late imports and the first reset.
_LOAD_SECONDS, _START_UP_SECONDS = 60, 30
_PATIENCE_TO_END = 10
_IF_SLOW = "; if it is only slow, raise timeout"
# A right marker may be quadratic on a path, so a large tree gets several times the limit.
_SMALL_TREE, _PATIENCE, _NODES_PER_TIMEOUT = 1000, 4, 1 << 15
# A store's load may well add its nodes one by one, and a check visit each.
_LOADED_PER_TIMEOUT = 100


class Subject(NamedTuple):
    """A user's class or program, as its claims know it."""

    source: Source
    # The most seconds that one call may take.
    timeout: float
    limits: Limits
    methods: Sequence[str]
    fields: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.source.name.rpartition(".")[2]

    def seconds_for(self, parents: Sequence[int]) -> float:
        """The limit of a call that is given a whole tree."""
        patience = max(_PATIENCE, len(parents) // _NODES_PER_TIMEOUT)
        return self.timeout * (patience if len(parents) > _SMALL_TREE else 1)

    def within(self, check: Callable[..., Outcome], *arguments: object) -> Outcome:
        """In a sandbox of its own. The detail of a proof that succeeds is a notice."""
        with Sandbox(self.source) as sandbox:
            outcome = sandbox.within(self.timeout, check, *arguments)
        if outcome.status != "proved" or not outcome.detail:
            return outcome
        logging.getLogger("forebear").info("%s.%s", self.name, outcome.detail)
        return replace(outcome, detail="")


class Sandbox:
    """One instance of the class, in a process that is replaced if it dies.

    Each sandbox may be used from a thread of its own. `env` is for a store in PostgreSQL.
    """

    # The start of what the last request printed.
    printed = ""

    def __init__(self, source: Source, env: Mapping[str, str] | None = None) -> None:
        self.source, self._env, self._is_command = source, env, source.kind == "command"
        self._process: PythonProcess | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        if process := self._process:
            self._process = None
            # The worker must first collect its program, or that one's CPU time is not counted.
            process.end(_PATIENCE_TO_END * self._is_command)
            self._shared.close()

    def load(self) -> Description:
        """Start afresh."""
        self.close()
        # Nameless, so that nothing is left behind if this process is killed.
        self._shared = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._shared.write(bytes(worker.SHARED_BYTES))
        start = _START.format("program" if self._is_command else "worker")
        command = [sys.executable, "-B", "-P", "-c", start, Path(__file__).parents[2]]
        self._process = PythonProcess(command, self._env, self._shared)
        self._start_up_ticks = round(_START_UP_SECONDS / worker.TICK)
        job = tuple(self.source), self._env is not None
        try:
            return Description(*self.call("start", [job], _LOAD_SECONDS)[0])
        except Fault as fault:
            self.close()
            said = f"\n{fault.traceback}" * self._is_command
            raise ForebearError(f"cannot load {self.source}: {fault.what}{said}".strip()) from None

    def call(self, method: str, jobs: list[tuple[Any, ...]], seconds: float) -> list[Any]:
        """Run the worker's `method` on each job. `seconds` limits each call of the user's code."""
        if method != "start" and (self._process is None or self._process.status() is not None):
            self.load()
        process = self._process
        assert process is not None
        process.send((method, jobs))
        # Counting ticks, not reading a clock: time spent suspended is no hang.
        step, ticks, is_starting = None, 0, 0
        while ticks * worker.TICK < seconds:
            try:
                reply = process.receive(worker.TICK)
            except queue.Empty:
                previous, (*step, is_starting) = step, self._steps()
                if is_starting and method != "start" and self._start_up_ticks:
                    self._start_up_ticks -= 1
                else:
                    ticks = ticks + 1 if step == previous and step[worker.RUNNER] else 0
                continue
            if reply is None:
                process.status(_PATIENCE_TO_END)
                raise self._located(Fault(ending(process.end())))
            results, fault, self.printed, is_spent = reply
            if fault is not None:
                raise self._located(replace(fault, results=results), is_spent)
            return list(results)
        what = f"hung: it did not return within {round(seconds, 2):g} s"
        if method != "start":
            what += f", after {_START_UP_SECONDS} s for start-up" * is_starting + _IF_SLOW
        elif self._is_command:
            what += "; a reply must end its line, and be flushed"
        raise self._located(Fault(what, hung=True))

    def _steps(self) -> list[int]:
        self._shared.seek(0)
        return memoryview(self._shared.read(worker.STEPS_BYTES)).cast("q").tolist()

    def _located(self, fault: Fault, is_spent: bool = True) -> Fault:
        fault.job, fault.call, runner, _ = self._steps()
        if said := self._shared.read().rstrip(b"\0").decode(errors="replace").rstrip():
            fault.traceback += f"\nthe program's stderr:\n{textwrap.indent(shortened(said), '  ')}"
        if is_spent:
            self.close()
        return replace(fault, method=worker.RUNNERS[runner], traceback=fault.traceback.lstrip())

    def within(self, seconds: float, check: Callable[..., Outcome], *arguments: object) -> Outcome:
        """Run `check(*arguments, build)` there, as a solver's terms cannot pass between processes.

        `build` makes an instance of the class. Only that one's methods have the time limit.
        """
        job = sys.path, pickle.dumps(partial(check, *arguments))
        try:
            outcome: Outcome = self.call("within", [job], seconds)[0]
        except Fault as fault:
            if "Virtual timer" in fault.what:
                detail = f"the solver gave no answer in {worker.SOLVER_SECONDS} s of CPU time"
                return Outcome("unknown", detail=detail)
            subject = fault.method or "the check" * fault.what.startswith(("raised", "crashed"))
            return Outcome("error", detail=f"{subject} {fault.what}\n{fault.traceback}".strip())
        return outcome


class StoreClient(Sandbox):
    """A `Client` of a user's store."""

    def __init__(self, subject: Subject, env: Mapping[str, str] | None = None) -> None:
        super().__init__(subject.source, env)
        self._timeout, self._loaded = subject.timeout, 0

    def __call__(self, calls: Sequence[Call], *, hurried: bool = False) -> list[Any]:
        kept = self._loaded * (calls[0].method != "reset")
        self._loaded = max(kept, *(len(each.parents) for each in calls))
        seconds = self._timeout * max(1, self._loaded // _LOADED_PER_TIMEOUT) / HURRY**hurried
        try:
            return self.call("call", [(each.method, *each.arguments) for each in calls], seconds)
        except Fault as fault:
            return [*fault.results, *[LOST] * (fault.job - len(fault.results)), fault]
