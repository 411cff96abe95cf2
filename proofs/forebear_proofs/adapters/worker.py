"""The process that runs a user's code. To start fast, it imports only the standard library.

Requests and replies are plain values. Before each call into the user's code it counts the step in
a shared file, which comes as stderr: that tells the caller which call hung or crashed.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import itertools
import mmap
import numbers
import operator
import os
import pickle
import reprlib
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from types import ModuleType
from typing import Any, NamedTuple

from forebear_proofs.adapters import protocol
from forebear_proofs.faults import SHOWN, Fault, cause_of, fault_of
from forebear_proofs.processes import Connection

# What can be running: forebear's own code, which has no time limit; the file; or a method.
RUNNERS = ("", "start", *protocol.ARGUMENTS, *protocol.OF_A_WALK)
# The shared file's counters: which job of the request, which call of the job, which runner, and
# whether the user's code is still starting up. The end of a program's stderr follows them.
JOB, CALL, RUNNER, STARTING = range(4)
STEPS_BYTES, SHARED_BYTES = 32, 4096
TICK = 0.05
# The CPU time after which a signal ends a proof. Solvers' own limits do not always stop them.
SOLVER_SECONDS = 300
# Set in the environment of this process and of any that it starts.
INSIDE = "FOREBEAR_IN_SANDBOX"
# Python refuses to print an integer of more than 4,300 digits.
_PRINTABLE_BITS = 14_000


def _load(kind: str, where: str, payload: bytes, name: str, path: Sequence[str]) -> Any:
    """An instance of the class that the fields of a `Source` describe."""
    sys.path[:] = [*path, *(entry for entry in sys.path if entry not in path)]
    if kind == "pickle":
        return pickle.loads(payload)()
    if kind == "module":
        module = importlib.import_module(where)
    else:
        module = sys.modules["_forebear_user"] = ModuleType("_forebear_user")
        module.__file__ = where
        exec(compile(payload, where, "exec", dont_inherit=True), vars(module))
    try:
        found: Any = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        classes = {key: each for key, each in vars(module).items() if isinstance(each, type)}
        own = ", ".join(key for key in classes if classes[key].__module__ == module.__name__)
        raise Fault(f"there is no {name}; it defines {own or 'none'}") from None
    if not isinstance(found, type):
        raise Fault(f"{name} is a {type(found).__name__}, not a class")
    if mismatch := protocol.signature_error(found, ""):
        raise Fault(f"{name} must be built with no arguments: {mismatch}")
    return found()


def _returned(value: object, complaint: str) -> Fault:
    return Fault(f"returned {reprlib.repr(value)}{complaint}")


def _integer(value: Any, what: str = "", why: str = "") -> int:
    """A plain int: a subclass could carry more than its bits."""
    if not isinstance(value, bool):
        with contextlib.suppress(TypeError):
            return operator.index(value)
    raise _returned(value, f"{what}, not an integer{why}")


def _is_sequence(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, Mapping | Set | str)


def _by_node(values: Any, count: int, what: str) -> list[Any]:
    if not _is_sequence(values):
        raise _returned(values, f", not a sequence of {what}")
    if len(values) != count:
        raise Fault(f"returned {len(values)} {what}, but n is {count}")
    return list(values)


def _unpickled(labels: list[int] | bytes) -> list[Any]:
    return list(pickle.loads(labels)) if isinstance(labels, bytes) else labels


class Marked(NamedTuple):
    # The labels; or, if those are no integers, numbers that are equal where they are.
    numbers: list[int]
    labels: list[int] | bytes  # or their pickle
    size: int  # in bytes
    mutated: bool  # whether `mark` changed its argument


class _Output(io.TextIOWrapper):
    """Discards what is printed, but keeps its start to show."""

    start = ""

    def write(self, text: str) -> int:
        self.start += text[: SHOWN * (len(self.start) < SHOWN)]
        return len(text)


class _Timed:
    """An instance whose methods have the time limit, for a caller that has none."""

    def __init__(self, server: Server) -> None:
        self._server, self._scheme = server, _load(*server.source)

    def __getattr__(self, name: str) -> Any:
        method, server = getattr(self._scheme, name), self._server

        def call(*arguments: object) -> Any:
            server.enter(name)
            try:
                result = method(*arguments)
                return list(result) if isinstance(result, Iterator) else result
            except BaseException as error:
                server.raised = error, name
                raise
            finally:
                # The caller may catch the exception, and go on for as long as it likes.
                server.enter("")

        return call if callable(method) else method


class Server:
    """A request names one of its methods, and gives the arguments of each job."""

    # Whether this process can serve no more.
    is_spent = False
    # The last exception of a method that `within` ran, and the method's name.
    raised: tuple[BaseException | None, str] = None, ""
    _added = _resets = 0

    def __init__(self, shared: memoryview) -> None:
        self.steps = shared[:STEPS_BYTES].cast("q")

    def enter(self, runner: str) -> None:
        self.steps[CALL] += 1
        self.steps[RUNNER] = RUNNERS.index(runner)

    def watch(self) -> None:
        """Runs in another thread. An import and the first reset are start-up."""
        while True:
            time.sleep(TICK)
            frame = sys._current_frames().get(threading.main_thread().ident or 0)
            while frame and frame.f_code.co_filename != "<frozen importlib._bootstrap>":
                frame = frame.f_back
            is_first_reset = self._resets == 1 and RUNNERS[self.steps[RUNNER]] == "reset"
            self.steps[STARTING] = is_first_reset or frame is not None
            self.share_stderr()

    def share_stderr(self) -> None:
        """A class has none of its own."""

    def close(self) -> None:
        """Called from another thread, just before this process ends."""

    def run(self, method: str, jobs: list[Any]) -> tuple[list[Any], Fault | None]:
        results = []
        try:
            for self.steps[JOB], job in enumerate(jobs):
                self.steps[CALL] = 0
                results.append(getattr(self, method)(*job))
                self.steps[RUNNER] = 0
        except BaseException as error:
            return results, fault_of(error)
        return results, None

    def start(self, source: tuple[Any, ...], on_postgres: bool) -> protocol.Description:
        self.enter("start")
        self.source, self.scheme = source, _load(*source)
        self.refusals = protocol.refusals_of(self.scheme)
        return protocol.describe_class(self.scheme, on_postgres)

    def mark(self, parents: list[int], integers: bool) -> Marked:
        self.enter("mark")
        labels = _by_node(self.scheme.mark(given := list(parents)), len(parents), "labels")
        self.enter("")
        size, kinds = sum(map(sys.getsizeof, labels)), set(map(type, labels))
        is_numpy = all(k.__module__ == "numpy" and issubclass(k, numbers.Integral) for k in kinds)
        if kinds != {int} and (integers or is_numpy):
            why = ", which bits(n) calls for"
            labels = [_integer(x, f" for node {v}", why) for v, x in enumerate(labels)]
        if kinds == {int} or integers or is_numpy:
            return Marked(labels, labels, size, given != parents)
        self.enter("mark")  # A label's hash and pickle are the user's code too.
        firsts: dict[object, int] = {}
        for node, label in enumerate(labels):
            try:
                firsts.setdefault(label, node)
            except TypeError as error:
                why = f"a label must be hashable, as a tuple is ({error})"
                raise _returned(label, f" for node {node}, but {why}") from None
        # A class that came in a pickle has no module in which to find its labels' classes.
        pickler = importlib.import_module("cloudpickle" if self.source[0] == "pickle" else "pickle")
        try:
            pickled = pickler.dumps(labels)
        except Exception as error:
            raise Fault(f"returned labels that do not pickle ({error})") from None
        equals = [firsts[label] for label in labels]
        return Marked(equals, pickled, max(size, len(pickled)), given != parents)

    def shown(self, labels: list[int] | bytes, nodes: Iterable[int]) -> list[int | str]:
        self.enter("mark")
        return list(map(self.show, map(_unpickled(labels).__getitem__, nodes)))

    def show(self, label: Any) -> int | str:
        if isinstance(label, numbers.Integral) and not isinstance(label, bool):
            bits = int(label).bit_length()
            return int(label) if bits <= _PRINTABLE_BITS else f"<an integer of {bits:,} bits>"
        try:
            text = label if self.source[0] == "command" else repr(label)
        except Exception:
            return f"<a {type(label).__name__} that cannot be printed>"
        return text if len(text) <= SHOWN else f"{text[: SHOWN // 2]} ... {text[-SHOWN // 2 :]}"

    def bits(self, n: int) -> int:
        self.enter("bits")
        if (bits := _integer(self.scheme.bits(n))) < 0:
            raise _returned(bits, ", which is negative")
        return bits

    def is_ancestor(self, labels: list[int] | bytes, upper: bytes, lower: bytes) -> bytes:
        """`upper` and `lower` hold the pairs' nodes, as 64-bit integers."""
        values, steps, answers = _unpickled(labels), self.steps, bytearray()
        sides = (map(values.__getitem__, memoryview(each).cast("q")) for each in (upper, lower))
        self.enter("is_ancestor")
        steps[CALL] = 0
        for answer in self.decide(len(values), *sides):
            if answer not in (False, True):
                raise _returned(answer, ", not a bool")
            answers.append(bool(answer))
            steps[CALL] = len(answers)
        return bytes(answers)

    def decide(self, n: int, upper: Iterator[Any], lower: Iterator[Any]) -> Iterator[Any]:
        is_ancestor = self.scheme.is_ancestor
        return (is_ancestor(n, a, b) for a, b in zip(upper, lower, strict=True))

    def call(self, method: str, *arguments: Any) -> Any:
        """Any call on a store. An edit gives the words with which it is refused, if it is."""
        self._resets += method == "reset"
        self._added = 0 if method == "reset" else self._added + 1
        self._added += len(arguments[0]) if method == "load" else 0
        self.enter(method)
        is_query = method in ("descendants", "children", "ancestors", "nodes", "parent", "depth")
        refusals = () if is_query or method in ("reset", "check") else self.refusals
        try:
            result = getattr(self.scheme, method)(*arguments)
        except refusals as refusal:
            return cause_of(refusal)
        if not is_query or (method == "parent" and result is None):
            return None
        if method in ("parent", "depth"):
            return _integer(result)
        if not isinstance(result, Iterable) or isinstance(result, str):
            raise _returned(result, ", not an iterable of nodes")
        # A walk round a cycle would fill the memory before it met the time limit.
        nodes = list(itertools.islice(result, most := 100 * self._added + 1000))
        if len(nodes) == most:
            raise Fault(f"gave nodes without end: {reprlib.repr(nodes)}")
        return [node if type(node) is int else _integer(node, " as a node") for node in nodes]

    def assign(self, parents: list[int], count: int) -> list[tuple[int, ...]]:
        self.enter("assign")
        rows = _by_node(self.scheme.assign(list(parents)), len(parents), "tuples")
        for node, row in enumerate(rows):
            if not _is_sequence(row) or len(row) != count:
                raise _returned(row, f" for node {node}, not a tuple of {count}")
        return [tuple(_integer(x, f" for node {v}") for x in row) for v, row in enumerate(rows)]

    def within(self, path: list[str], pickled: bytes) -> Any:
        """Call a function of forebear's with one that builds the user's class."""
        # On the caller's path, so that no file beside the user's can pass for a library.
        own, sys.path[:] = list(sys.path), path
        function = pickle.loads(pickled)
        sys.path[:] = own
        with contextlib.ExitStack() as stack:
            if hasattr(signal, "setitimer"):
                signal.setitimer(signal.ITIMER_VIRTUAL, SOLVER_SECONDS)
                stack.callback(signal.setitimer, signal.ITIMER_VIRTUAL, 0)
            try:
                return function(lambda: _Timed(self))
            except BaseException as error:
                self.enter(self.raised[1] if error is self.raised[0] else "")
                raise


def serve(kind: type[Server] = Server) -> None:
    os.environ[INSIDE] = "1"
    server = kind(memoryview(mmap.mmap(2, SHARED_BYTES)))
    parent = Connection(server.close)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in 1, 2:
        os.dup2(nowhere, descriptor)
    sys.stdout = sys.stderr = output = _Output(os.fdopen(nowhere, "wb"), encoding="utf-8")
    threading.Thread(target=server.watch, daemon=True).start()
    while True:
        output.start = ""
        results, fault = server.run(*parent.receive())
        if fault:
            server.share_stderr()
        parent.send((results, fault, output.start, server.is_spent))
