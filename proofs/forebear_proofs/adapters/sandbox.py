"""Call a user's scheme in another process, and survive its exceptions, crashes and hangs.

This guards against mistakes, not against malice: the code runs with the user's own rights.
"""

import pickle
import queue
import sys
import tempfile
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import worker
from forebear_proofs.adapters.errors import shortened
from forebear_proofs.adapters.source import Source
from forebear_proofs.claims import Outcome
from forebear_proofs.processes import PythonProcess, ending

_START = """import sys; sys.path.insert(0, sys.argv.pop())
from forebear_proofs.adapters.{} import serve; del sys.path[0]; serve()"""
# To load the class; and then, in all, for late imports and the first reset.
_LOAD_SECONDS, _START_UP_SECONDS = 60, 30
_PATIENCE_TO_END = 10
_IF_SLOW = "; if it is only slow, raise timeout"
# A right marker may be quadratic on a path, so a large tree gets several times the limit.
_SMALL_TREE, _PATIENCE, _NODES_PER_TIMEOUT = 1000, 4, 1 << 15
# While a hang is being shrunk, a call gets this many times less time.
HURRY = 25


@dataclass(frozen=True)
class Subject:
    source: Source
    # The most seconds that one call may take.
    timeout: float
    limits: Limits
    methods: frozenset[str]

    def seconds_for(self, parents: Sequence[int]) -> float:
        """The limit of a call that is given a whole tree."""
        if len(parents) <= _SMALL_TREE:
            return self.timeout
        return self.timeout * max(_PATIENCE, len(parents) // _NODES_PER_TIMEOUT)


@dataclass(eq=False)
class Fault(Exception):
    """A call gave no usable result. `what` completes a sentence that starts with the method."""

    what: str
    job: int
    call: int
    # The user's method that was running; empty if none was.
    method: str
    hung: bool = False
    traceback: str = ""
    # Those of the jobs before it, unless they went with the process.
    results: Sequence[Any] = ()


class Reply(NamedTuple):
    results: list[Any]
    printed: str
    mutated: bool


class Sandbox:
    """One instance of the class, in a process that is replaced if it dies.

    Each sandbox may be used from a thread of its own.
    """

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

    def load(self) -> Reply:
        """Start afresh."""
        self.close()
        # Nameless, so that nothing is left behind if this process is killed.
        self._shared = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._shared.write(bytes(worker.SHARED_BYTES))
        start = _START.format("program" if self._is_command else "worker")
        command = [sys.executable, "-B", "-P", "-c", start, Path(__file__).parents[2]]
        self._process = PythonProcess(command, self._env, self._shared)
        self._start_up_ticks = round(_START_UP_SECONDS / worker.TICK)
        try:
            return self.call("start", [tuple(self.source)], _LOAD_SECONDS)
        except Fault as fault:
            self.close()
            said = f"\n{fault.traceback}" * self._is_command
            raise ForebearError(f"cannot load {self.source}: {fault.what}{said}".strip()) from None

    def call(self, method: str, jobs: list[tuple[Any, ...]], seconds: float) -> Reply:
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
                raise self._fault(ending(process.end()))
            results, fault, printed, mutated, is_spent = reply
            if fault is not None:
                raise self._fault(fault[0], fault[1], is_spent, results=results)
            return Reply(results, printed, mutated)
        what = f"hung: it did not return within {round(seconds, 2):g} s"
        if method != "start":
            what += f", after {_START_UP_SECONDS} s for start-up" * is_starting + _IF_SLOW
        elif self._is_command:
            what += "; a reply must end its line, and be flushed"
        raise self._fault(what, hung=True)

    def _steps(self) -> list[int]:
        self._shared.seek(0)
        return memoryview(self._shared.read(worker.STEPS_BYTES)).cast("q").tolist()

    def _fault(self, what: str, traceback: str = "", is_spent: bool = True, **more: Any) -> Fault:
        job, call, runner, _ = self._steps()
        if said := self._shared.read().rstrip(b"\0").decode(errors="replace").rstrip():
            traceback += f"\nthe program's stderr:\n{textwrap.indent(shortened(said), '  ')}"
        if is_spent:
            self.close()
        return Fault(what, job, call, worker.RUNNERS[runner], traceback=traceback.lstrip(), **more)

    def within(self, check: Callable[[Callable[[], Any]], Outcome], seconds: float) -> Outcome:
        """Run `check(build)` there. Only the methods of what `build` makes have a time limit.

        `check` pickles. It is for calls on a solver's terms, which cannot pass between processes.
        """
        job = sys.path, pickle.dumps(check)
        try:
            outcome: Outcome = self.call("within", [job], seconds).results[0]
        except Fault as fault:
            if "Virtual timer" in fault.what:
                detail = f"the solver gave no answer in {worker.SOLVER_SECONDS} s of CPU time"
                return Outcome("unknown", detail=detail)
            said = f"{fault.method or 'the check'} {fault.what}\n{fault.traceback}"
            return Outcome("error", detail=said.rstrip())
        return outcome


def within(subject: Subject, check: Callable[[Callable[[], Any]], Outcome]) -> Outcome:
    with Sandbox(subject.source) as sandbox:
        return sandbox.within(check, subject.timeout)
