"""The process that runs a user's code. To start fast, it imports only the standard library.

Requests and replies are plain values. Before each call into the user's code it counts the step in
a shared file, which comes as stderr: that tells the caller which call hung or crashed.
"""

from __future__ import annotations

import collections
import contextlib
import functools
import importlib
import inspect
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
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from types import ModuleType
from typing import Any, NamedTuple

from forebear_proofs.adapters.errors import SHOWN, ProtocolError, cause_of, explain
from forebear_proofs.adapters.members import (
    ARGUMENTS,
    ATTRIBUTES,
    FLAGS,
    OF_A_STORE,
    OF_A_WALK,
    are_names,
)
from forebear_proofs.processes import Connection
from forebear_proofs.store import Store
from forebear_proofs.walk_scheme import WalkScheme

# What can be running: forebear's own code, which has no time limit; the file; or a method.
RUNNERS = ("", "start", *ARGUMENTS, *OF_A_WALK)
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


class Members(NamedTuple):
    """What a class or a program has."""

    # Those that the gate knows, each with what is wrong with its arguments.
    methods: dict[str, str]
    attributes: dict[str, Any]
    # Every name that its author may think the gate uses.
    public: list[str]
    is_a_walk: bool = False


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
        classes = [
            key
            for key, value in vars(module).items()
            if isinstance(value, type) and value.__module__ == module.__name__
        ]
        raise ProtocolError(
            f"there is no {name}; it defines {', '.join(classes) or 'none'}"
        ) from None
    if not isinstance(found, type):
        raise ProtocolError(f"{name} is a {type(found).__name__}, not a class")
    if mismatch := _signature_error(found, ()):
        raise ProtocolError(f"{name} must be built with no arguments: {mismatch}")
    return found()


def _signature_error(function: Callable[..., Any], names: Sequence[str]) -> str:
    """Why the function cannot take these arguments, if it cannot."""
    try:
        inspect.signature(function).bind(*names)
    except TypeError as error:
        return str(error)
    except ValueError:
        pass  # Compiled code may have no signature to read.
    return ""


def _require_a_whole_walk(scheme: WalkScheme) -> None:
    for name in "mark", "is_ancestor", "bits":
        if getattr(getattr(scheme, name), "__func__", None) is not getattr(WalkScheme, name):
            raise ProtocolError(
                f"it replaces {name}, so the code that is proved would not be what runs"
            )
    for name in "state", "fields":
        if not are_names(names := _plain(getattr(scheme, name, None))):
            raise ProtocolError(f"{name} is {names!r}, not a tuple of distinct names")
    for name, arguments in OF_A_WALK.items():
        form = f"{name}(self, {', '.join(arguments)})"
        if method := getattr(scheme, name, None):
            if mismatch := _signature_error(method, arguments):
                raise ProtocolError(f"the form is {form}: {mismatch}")
        elif not name.startswith("after_"):
            raise ProtocolError(f"it lacks {form}")


def _public(scheme: object) -> list[str]:
    own = [vars(base) for base in type(scheme).__mro__ if base not in (Store, object)]
    return [
        name
        for name, member in collections.ChainMap(*map(dict, own)).items()
        if not name.startswith("_")
        and inspect.getattr_static(scheme, name) is not None
        and (inspect.isroutine(member) or name in (*OF_A_STORE, *FLAGS))
    ]


def _refusals(scheme: object) -> tuple[type[BaseException], ...]:
    given = getattr(scheme, "refusals", ()) if hasattr(scheme, "reset") else ()
    kinds = given if isinstance(given, tuple) else (given,)
    if not all(isinstance(kind, type) and issubclass(kind, BaseException) for kind in kinds):
        raise ProtocolError(f"refusals is {reprlib.repr(given)}, not a tuple of exception classes")
    return kinds


def _plain(value: Any) -> Any:
    """The value, where the caller can read it without the user's code; otherwise its repr."""
    if type(value) in (tuple, list):
        return tuple(map(_plain, value))
    if value is None or type(value) in (bool, float, str):
        return value
    return operator.index(value) if isinstance(value, numbers.Integral) else reprlib.repr(value)


def _integer(value: Any, what: str = "", why: str = "") -> int:
    """A plain int: a subclass could carry more than its bits."""
    if not isinstance(value, bool):
        with contextlib.suppress(TypeError):
            return operator.index(value)
    raise ProtocolError(f"returned {reprlib.repr(value)}{what}, not an integer{why}")


def _by_node(values: Any, count: int, what: str) -> list[Any]:
    if isinstance(values, Mapping | Set | str) or not hasattr(values, "__len__"):
        raise ProtocolError(f"returned {reprlib.repr(values)}, not a sequence of {what}")
    if len(values) != count:
        raise ProtocolError(f"returned {len(values)} {what}, but n is {count}")
    return list(values)


def _shown(label: Any) -> int | str:
    if isinstance(label, numbers.Integral) and not isinstance(label, bool):
        bits = int(label).bit_length()
        return int(label) if bits <= _PRINTABLE_BITS else f"<an integer of {bits:,} bits>"
    try:
        text = repr(label)
    except Exception:
        return f"<a {type(label).__name__} that cannot be printed>"
    return text if len(text) <= SHOWN else f"{text[: SHOWN // 2]} ... {text[-SHOWN // 2 :]}"


class _Output(io.TextIOWrapper):
    """Discards what is printed, but keeps its start to show."""

    start = ""

    def write(self, text: str) -> int:
        if len(self.start) < SHOWN:
            self.start += text[:SHOWN]
        return len(text)


class _Watched:
    """An instance whose methods have the time limit, for a caller that has none."""

    def __init__(self, server: Server, scheme: object) -> None:
        self._server, self._scheme = server, scheme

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
    def __init__(self, shared: memoryview) -> None:
        self.steps = shared[:STEPS_BYTES].cast("q")
        self.mutated = False
        # Set when this process can serve no more.
        self.spent = False
        self.added = 0
        self.resets = 0
        # The last exception of a method that `within` ran, and the method's name.
        self.raised: tuple[BaseException | None, str] = None, ""
        self.refusals: tuple[type[BaseException], ...] = ()

    def enter(self, runner: str) -> None:
        self.steps[CALL] += 1
        self.steps[RUNNER] = RUNNERS.index(runner)

    def watch(self) -> None:
        """Called from another thread, every tick. An import and the first reset are start-up."""
        frame = sys._current_frames().get(threading.main_thread().ident or 0)
        while frame is not None and frame.f_code.co_filename != "<frozen importlib._bootstrap>":
            frame = frame.f_back
        first = self.resets == 1 and RUNNERS[self.steps[RUNNER]] == "reset"
        self.steps[STARTING] = first or frame is not None

    def close(self) -> None:
        """Called from another thread, just before this process ends."""

    def start(self, *source: Any) -> Members:
        self.enter("start")
        self.source, self.scheme = source, _load(*source)
        self.refusals = _refusals(self.scheme)
        if is_a_walk := isinstance(self.scheme, WalkScheme):
            _require_a_whole_walk(self.scheme)
        members: dict[str, Any] = {}
        for name in *ARGUMENTS, *ATTRIBUTES:
            # A name of the protocol may be a property that a class uses for something else.
            with contextlib.suppress(Exception):
                members[name] = getattr(self.scheme, name)
        members["refusals"] = bool(self.refusals)
        called = {name: each for name, each in members.items() if callable(each)}
        return Members(
            {
                name: _signature_error(called[name], ARGUMENTS[name])
                for name in ARGUMENTS
                if name in called
            },
            {
                name: _plain(members.get(name))
                for name in ATTRIBUTES
                if name not in called or name in FLAGS
            },
            _public(self.scheme),
            is_a_walk,
        )

    def mark(self, parents: list[int], integers: bool) -> tuple[list[int], bytes | None, int]:
        """Integers that are equal where the labels are; the labels, unless those are they; and
        about how many bytes they take."""
        given = list(parents)
        self.enter("mark")
        labels = _by_node(self.scheme.mark(given), len(parents), "labels")
        self.enter("")
        self.mutated |= given != parents
        size = sum(map(sys.getsizeof, labels))
        if set(map(type, labels)) == {int}:
            return labels, None, size
        if integers or all(map(_is_numpy_integer, labels)):
            why = ", which bits(n) calls for"
            return [_integer(x, f" for node {v}", why) for v, x in enumerate(labels)], None, size
        self.enter("mark")  # A label's hash and pickle are the user's code too.
        firsts: dict[object, int] = {}
        for node, label in enumerate(labels):
            try:
                firsts.setdefault(label, node)
            except TypeError as error:
                raise ProtocolError(
                    f"returned {reprlib.repr(label)} for node {node}, "
                    f"but a label must be hashable, as a tuple is ({error})"
                ) from None
        pickled = self._pickled(labels)
        return [firsts[label] for label in labels], pickled, max(size, len(pickled))

    def _pickled(self, labels: list[Any]) -> bytes:
        # A class that came in a pickle has no module in which to find its labels' classes.
        pickler = importlib.import_module("cloudpickle" if self.source[0] == "pickle" else "pickle")
        try:
            return bytes(pickler.dumps(labels))
        except Exception as error:
            raise ProtocolError(f"returned labels that do not pickle ({error})") from None

    def shown(self, labels: list[int] | bytes, nodes: Iterable[int]) -> list[int | str]:
        self.enter("mark")
        values = pickle.loads(labels) if isinstance(labels, bytes) else labels
        return [_shown(values[node]) for node in nodes]

    def bits(self, n: int) -> int:
        self.enter("bits")
        bits = _integer(self.scheme.bits(n))
        if bits < 0:
            raise ProtocolError(f"returned {bits}, which is negative")
        return bits

    def is_ancestor(self, labels: list[int] | bytes, upper: bytes, lower: bytes) -> bytes:
        """`upper` and `lower` hold the pairs' nodes, as 64-bit integers."""
        values = pickle.loads(labels) if isinstance(labels, bytes) else labels
        n, decide, steps, answers = len(values), self.scheme.is_ancestor, self.steps, bytearray()
        pairs = zip(memoryview(upper).cast("q"), memoryview(lower).cast("q"), strict=True)
        self.enter("is_ancestor")
        for steps[CALL], (u, v) in enumerate(pairs):
            answer = decide(n, values[u], values[v])
            if answer not in (False, True):
                raise ProtocolError(f"returned {reprlib.repr(answer)}, not a bool")
            answers.append(bool(answer))
        return bytes(answers)

    def edit(self, method: str, *arguments: Any) -> str | None:
        """The words with which the store refuses it, if it does."""
        self.resets += method == "reset"
        self.added = 0 if method == "reset" else self.added + 1
        self.added += len(arguments[0]) if method == "load" else 0
        refusals = self.refusals if method != "reset" else ()
        self.enter(method)
        try:
            getattr(self.scheme, method)(*arguments)
        except refusals as refusal:
            return cause_of(refusal)
        return None

    def ask(self, method: str, *arguments: int | None) -> list[int] | int | None:
        self.enter(method)
        result = getattr(self.scheme, method)(*arguments)
        if method == "check" or (method == "parent" and result is None):
            return None
        if method in ("parent", "depth"):
            return _integer(result)
        if not isinstance(result, Iterable) or isinstance(result, str):
            raise ProtocolError(f"returned {reprlib.repr(result)}, not an iterable of nodes")
        # A walk round a cycle would fill the memory before it met the time limit.
        most = 100 * self.added + 1000
        nodes = [
            node if type(node) is int else _integer(node, " as a node")
            for node in itertools.islice(result, most)
        ]
        if len(nodes) == most:
            raise ProtocolError(f"gave nodes without end: {reprlib.repr(nodes)}")
        return nodes

    def call(self, is_query: bool, method: str, *arguments: Any) -> Any:
        """Any call on a store."""
        return (self.ask if is_query else self.edit)(method, *arguments)

    def assign(self, parents: list[int], count: int) -> list[tuple[int, ...]]:
        self.enter("assign")
        rows = _by_node(self.scheme.assign(list(parents)), len(parents), "tuples")
        for node, row in enumerate(rows):
            if isinstance(row, Mapping | Set) or not hasattr(row, "__len__") or len(row) != count:
                raise ProtocolError(
                    f"returned {reprlib.repr(row)} for node {node}, not a tuple of {count}"
                )
        return [tuple(_integer(x, f" for node {v}") for x in row) for v, row in enumerate(rows)]

    def within(self, path: list[str], pickled: bytes) -> Any:
        """Call a function of forebear's with one that builds the user's class."""
        # On the caller's path, so that no file beside the user's can pass for a library.
        own, sys.path[:] = list(sys.path), path
        function = pickle.loads(pickled)
        sys.path[:] = own
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_VIRTUAL, SOLVER_SECONDS)
        try:
            return function(lambda: _Watched(self, _load(*self.source)))
        except BaseException as error:
            self.enter(self.raised[1] if error is self.raised[0] else "")
            raise
        finally:
            if hasattr(signal, "setitimer"):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def run(self, method: str, jobs: list[Any]) -> tuple[list[Any], tuple[str, str] | None]:
        results = []
        try:
            for self.steps[JOB], job in enumerate(jobs):
                self.steps[CALL] = 0
                results.append(getattr(self, method)(*job))
                self.steps[RUNNER] = 0
        except BaseException as error:
            return results, explain(error)
        return results, None


def _is_numpy_integer(value: object) -> bool:
    return type(value).__module__ == "numpy" and isinstance(value, numbers.Integral)


def _watch(server: Server) -> None:
    while True:
        time.sleep(TICK)
        server.watch()


def serve(kind: type[Server] = Server) -> None:
    os.environ[INSIDE] = "1"
    server = kind(memoryview(mmap.mmap(2, SHARED_BYTES)))
    parent = Connection(server.close)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in 1, 2:
        os.dup2(nowhere, descriptor)
    sys.stdout = sys.stderr = output = _Output(os.fdopen(nowhere, "wb"), encoding="utf-8")
    threading.Thread(target=_watch, args=(server,), daemon=True).start()
    while True:
        output.start, server.mutated = "", False
        results, fault = server.run(*parent.receive())
        parent.send((results, fault, output.start, server.mutated, server.spent))
