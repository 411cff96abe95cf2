"""Call a user's scheme in another process, and survive its exceptions, crashes and hangs.

This guards against mistakes, not against malice: the code runs with the user's own rights.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import textwrap
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import program, worker
from forebear_proofs.adapters.errors import ending, shortened
from forebear_proofs.adapters.source import Source
from forebear_proofs.claims import Outcome

_START = (
    "import sys; sys.path.insert(0, sys.argv.pop()); import {} as m; del sys.path[0]; m.serve()"
)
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


class _Process:
    def __init__(self, env: Mapping[str, str], *, for_command: bool) -> None:
        self._for_command = for_command
        # Nameless, so that nothing is left behind if this process is killed.
        self._shared = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._shared.write(bytes(worker.SHARED_BYTES))
        start = _START.format((program if for_command else worker).__name__)
        # In its own session, Ctrl-C does not reach it and pass for the scheme's own exception.
        self._process = subprocess.Popen(
            [sys.executable, "-B", "-P", "-c", start, Path(worker.__file__).parents[2]],
            env={**os.environ, **env},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._shared,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin is not None
        self._requests = self._process.stdin
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._listener = threading.Thread(
            target=self._listen, args=[self._process.stdout], daemon=True
        )
        self._listener.start()
        self._start_up_ticks = round(_START_UP_SECONDS / worker.TICK)

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(None)

    def _steps(self) -> list[int]:
        self._shared.seek(0)
        return memoryview(self._shared.read(worker.STEPS_BYTES)).cast("q").tolist()

    def _fault(self, what: str, traceback: str = "", **more: Any) -> Fault:
        job, call, runner, _ = self._steps()
        if said := self._shared.read().rstrip(b"\0").decode(errors="replace").rstrip():
            traceback += f"\nthe program's stderr:\n{textwrap.indent(shortened(said), '  ')}"
        return Fault(what, job, call, worker.RUNNERS[runner], traceback=traceback.lstrip(), **more)

    def call(self, method: str, jobs: list[tuple[Any, ...]], seconds: float) -> Reply:
        with contextlib.suppress(OSError):
            pickle.dump((method, jobs), self._requests)
            self._requests.flush()
        reply = self._await(seconds, may_start_up=method != "start")
        if reply is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_PATIENCE_TO_END)
            raise self._fault(ending(self._end()))
        results, fault, printed, mutated, spent = reply
        if fault is not None:
            found = self._fault(*fault, results=results)
            if spent:
                self._end()
            raise found
        return Reply(results, printed, mutated)

    def _await(self, seconds: float, *, may_start_up: bool) -> Any:
        # Counting ticks, not reading a clock: time spent suspended is no hang.
        step, ticks, starting = None, 0, 0
        while ticks * worker.TICK < seconds:
            with contextlib.suppress(queue.Empty):
                return self._replies.get(timeout=worker.TICK)
            previous, (*step, starting) = step, self._steps()
            if starting and may_start_up and self._start_up_ticks:
                self._start_up_ticks -= 1
            else:
                ticks = ticks + 1 if step == previous and step[worker.RUNNER] else 0
        what = f"hung: it did not return within {round(seconds, 2):g} s"
        if may_start_up:
            what += f", after {_START_UP_SECONDS} s for start-up" * starting + _IF_SLOW
        elif self._for_command:
            what += "; a reply must end its line, and be flushed"
        found = self._fault(what, hung=True)
        self._end()
        raise found

    def _end(self) -> int:
        """End the worker and all that it began, and return its status."""
        with contextlib.suppress(OSError):
            self._requests.close()
        if self._for_command:
            # It must collect its program, or the CPU time of that is not counted.
            self._listener.join(_PATIENCE_TO_END)
        if hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        return self._process.wait()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        if not self._requests.closed:
            self._end()
        self._shared.close()


class Sandbox:
    """One instance of the class, in a process that is replaced if it dies.

    `env` adds to that process's environment. Each sandbox may be used from a thread of its own.
    """

    def __init__(self, source: Source, env: Mapping[str, str] | None = None) -> None:
        self.source, self._env = source, env or {}
        self._process: _Process | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def load(self) -> Reply:
        """Start afresh."""
        self.close()
        self._process = _Process(self._env, for_command=self.source.kind == "command")
        try:
            return self._process.call("start", [tuple(self.source)], _LOAD_SECONDS)
        except Fault as fault:
            self.close()
            said = f"\n{fault.traceback}" * (self.source.kind == "command")
            raise ForebearError(f"cannot load {self.source}: {fault.what}{said}".strip()) from None

    def call(self, method: str, jobs: list[tuple[Any, ...]], seconds: float) -> Reply:
        """Run the worker's `method` on each job. `seconds` limits each call of the user's code."""
        if self._process is None or not self._process.alive:
            self.load()
        assert self._process is not None
        return self._process.call(method, jobs, seconds)

    def within(self, check: Callable[[Callable[[], Any]], Outcome], seconds: float) -> Outcome:
        """Run `check(build)` there. Only the methods of what `build` makes have a time limit.

        `check` pickles. It is for calls on a solver's terms, which cannot pass between processes.
        """
        try:
            outcome: Outcome = self.call(
                "within", [(sys.path, pickle.dumps(check))], seconds
            ).results[0]
        except Fault as fault:
            said = f"{fault.method} {fault.what}" if fault.method else f"the check {fault.what}"
            return Outcome("error", detail=f"{said}\n{fault.traceback}".rstrip())
        return outcome

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
            self._process = None


def within(subject: Subject, check: Callable[[Callable[[], Any]], Outcome]) -> Outcome:
    with Sandbox(subject.source) as sandbox:
        return sandbox.within(check, subject.timeout)
