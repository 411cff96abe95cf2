"""The worker for `--command`: it passes each call to a program, as a line of JSON."""

from __future__ import annotations

import functools
import itertools
import json
import os
import pickle
import re
import reprlib
import shlex
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from forebear_proofs.adapters import worker
from forebear_proofs.adapters.errors import SHOWN, ProtocolError, explain
from forebear_proofs.adapters.members import LIMITS, OF_A_PROGRAM
from forebear_proofs.adapters.worker import CALL, RUNNER, STEPS_BYTES, Members
from forebear_proofs.processes import Program, ending

_DESCRIBE = '["describe"]\n'
_ATTRIBUTES = ("name", "ordered", "single_root", "refuses", *LIMITS)
# The bytes of questions that are sent ahead of their answers. Any pipe holds as many.
_AHEAD = 4000
_LONGEST_LINE, _MOST_STDERR = 1 << 28, 1 << 24
# For a program to end by itself, once its input has.
_GRACE_SECONDS = 0.5


class _Refusal(ProtocolError):
    pass


class _Proxy:
    """The program, as the instance that the worker expects."""

    def __init__(self, call: Callable[..., Any]) -> None:
        self._call = call

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return functools.partial(self._call, method)

    def mark(self, parents: list[int]) -> Any:
        """A label that is no integer is kept as its JSON."""
        labels = self._call("mark", parents)
        if not isinstance(labels, list):
            return labels
        return [each if type(each) is int else json.dumps(each, sort_keys=True) for each in labels]


class _Server(worker.Server):
    def __init__(self, shared: memoryview) -> None:
        super().__init__(shared)
        self._stderr = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._end_of_stderr, self._reading_stderr = shared[STEPS_BYTES:], threading.Lock()
        self._child: Program | None = None
        self._description: object = None
        self.refusals = (_Refusal,)

    def start(self, *source: Any) -> Members:
        self.enter("start")
        try:
            words = shlex.split(source[1])
        except ValueError as error:
            raise ProtocolError(str(error).lower()) from None
        if not words:
            raise ProtocolError("the command is empty")
        self.source, self.scheme = source, _Proxy(self._call)
        try:
            self._child = Program(words, None, self._stderr)
        except OSError as error:
            raise ProtocolError(f"{words[0]}: {error.strerror}") from None
        try:
            self._description = said = self._call("describe")
        except ProtocolError as error:
            raise ProtocolError(f"describe {error}", error.detail) from None
        match said:
            case {"name": str(name), "methods": list(methods)} if all(
                isinstance(each, str) for each in methods
            ):
                if not re.fullmatch(r"\w[\w-]*", name):
                    raise ProtocolError(f"its name is {name!r}, not letters, digits, - and _")
                return Members(
                    {each: "" for each in methods if each in OF_A_PROGRAM},
                    {"refusals" if key == "refuses" else key: said.get(key) for key in _ATTRIBUTES},
                    [*methods, *said.keys() - {"methods", *_ATTRIBUTES}],
                )
        form = '{"name": "Mine", "methods": ["reset", ...]}'
        raise ProtocolError(f"describe returned {json.dumps(said)[:SHOWN]}, but the form is {form}")

    def _call(self, method: str, *arguments: object) -> Any:
        [reply] = self._exchange([json.dumps([method, *arguments]) + "\n"])
        return _result(reply)

    def _exchange(self, lines: list[str]) -> Iterator[dict[str, Any]]:
        assert self._child is not None
        self._child.write("".join(lines).encode())
        try:
            for _ in lines:
                if not (line := self._child.output.readline(_LONGEST_LINE)):
                    status = self._child.status(4 * _GRACE_SECONDS)
                    raise ProtocolError("closed its stdout" if status is None else ending(status))
                yield _short_reply(line) if len(line) < 20 else _reply(line)
        except ProtocolError:
            self.spent = True
            raise

    def shown(self, labels: list[int] | bytes, nodes: Iterable[int]) -> list[int | str]:
        values = pickle.loads(labels) if isinstance(labels, bytes) else labels
        return [each[:SHOWN] if type(each := values[node]) is str else each for node in nodes]

    def is_ancestor(self, labels: list[int] | bytes, upper: bytes, lower: bytes) -> bytes:
        """Many questions go at once: waiting for each answer would take several times as long."""
        values = list(map(str, pickle.loads(labels) if isinstance(labels, bytes) else labels))
        pairs = zip(memoryview(upper).cast("q"), memoryview(lower).cast("q"), strict=True)
        lines = (f'["is_ancestor", {len(values)}, {values[u]}, {values[v]}]\n' for u, v in pairs)
        at_once = 1 + _AHEAD // (30 + 2 * max(map(len, values)))
        replies: list[dict[str, Any]] = []
        self.enter("is_ancestor")
        while batch := list(itertools.islice(lines, at_once)):
            self.steps[CALL] = len(replies)
            for reply in self._exchange(batch):
                replies.append(reply)
                self.steps[CALL] = len(replies)
        answers = bytearray()
        for self.steps[CALL], reply in enumerate(replies):
            if (answer := _result(reply)) not in (False, True):
                raise ProtocolError(f"returned {reprlib.repr(answer)}, not a bool")
            answers.append(bool(answer))
        return bytes(answers)

    def run(self, method: str, jobs: list[Any]) -> tuple[list[Any], tuple[str, str] | None]:
        results, fault = super().run(method, jobs)
        if method not in ("start", "shown") and not self.spent:
            running = self.steps[RUNNER]
            self.steps[RUNNER] = running or worker.RUNNERS.index("start")
            try:
                # One reply too many makes each later one an answer to the wrong call.
                if (reply := next(self._exchange([_DESCRIBE]))).get("result") != self._description:
                    self.spent = True
                    said = json.dumps(reply)[:SHOWN]
                    results, fault = [], (f"wrote more replies than it had calls: {said}", "")
            except ProtocolError as error:
                results, fault = results[: self.steps[worker.JOB]], fault or explain(error)
            self.steps[RUNNER] = running
        if fault is not None:
            self._share_stderr()
        return results, fault

    def _share_stderr(self) -> None:
        """Pass its last lines to the caller. A flood is dropped, so it cannot fill the disk."""
        room = len(self._end_of_stderr)
        with self._reading_stderr:
            size = os.fstat(self._stderr.fileno()).st_size
            start = max(0, size - room)
            # The program shares the file's offset, and `pread` does not use it.
            if hasattr(os, "pread"):
                said = os.pread(self._stderr.fileno(), room, start)
            else:
                self._stderr.seek(start)
                said = self._stderr.read(room)
            if size > _MOST_STDERR:
                self._stderr.truncate(0)
                self._stderr.write(said)
        said = said.partition(b"\n")[2] or said if start else said
        self._end_of_stderr[:] = said.ljust(room, b"\0")

    def watch(self) -> None:
        super().watch()
        self._share_stderr()

    def close(self) -> None:
        if self._child is not None:
            self._child.end(_GRACE_SECONDS)


def _reply(line: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(line)
    except (ValueError, RecursionError):
        what = "which is not JSON"
    else:
        # JavaScript writes {} for a result that is undefined.
        if isinstance(reply, dict) and (not reply or reply.keys() & {"result", "refused", "error"}):
            return reply
        what = 'not an object with "result", "refused" or "error"'
    text = line[:SHOWN].decode(errors="replace").rstrip("\r\n")
    raise ProtocolError(
        f"wrote {text!r}, {what}; only replies may go to stdout, and all else to stderr"
    )


_short_reply = functools.lru_cache(256)(_reply)


def _result(reply: dict[str, Any]) -> Any:
    if (error := reply.get("error")) is not None:
        first, _, rest = str(error).strip().partition("\n")
        raise ProtocolError(f"failed: {first[:SHOWN]}", str(error) if rest else "")
    if (why := reply.get("refused")) not in (None, False):
        raise _Refusal(f"replied {json.dumps({'refused': why})[:SHOWN]}")
    return reply.get("result")


def serve() -> None:
    sys.set_int_max_str_digits(0)
    worker.serve(_Server)
