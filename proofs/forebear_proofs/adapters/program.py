"""The worker for `--command`: it passes each call to a program, as a line of JSON."""

import functools
import json
import os
import re
import shlex
import sys
import tempfile
import threading
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from forebear_proofs.adapters import protocol, worker
from forebear_proofs.adapters.protocol import ATTRIBUTES, OF_A_PROGRAM
from forebear_proofs.faults import SHOWN, Fault, fault_of
from forebear_proofs.processes import Program, ending

# The bytes of questions that are sent ahead of their answers. Any pipe holds as many.
_AHEAD = 4000
_LONGEST_LINE, _MOST_STDERR = 1 << 28, 1 << 24
# For a program to end by itself, once its input has.
_GRACE_SECONDS = 0.5


class _Refusal(Fault):
    pass


class _Server(worker.Server):
    _child: Program

    def __init__(self, shared: memoryview) -> None:
        super().__init__(shared)
        self._stderr = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._end_of_stderr, self._reading_stderr = shared[worker.STEPS_BYTES :], threading.Lock()
        self.refusals, self._replies_owed = (_Refusal,), 0
        methods = {method: functools.partial(self._call, method) for method in OF_A_PROGRAM}
        self.scheme = SimpleNamespace(**methods | {"mark": self._mark})

    def start(self, source: tuple[Any, ...], on_postgres: bool) -> protocol.Description:
        self.enter("start")
        self.source = source
        try:
            if not (words := shlex.split(source[1])):
                raise ValueError("the command is empty")
            self._child = Program(words, None, self._stderr)
            self._description = said = self._call("describe")
        except ValueError as error:
            raise Fault(str(error).lower()) from None
        except OSError as error:
            raise Fault(f"{words[0]}: {error.strerror}") from None
        except Fault as error:
            raise Fault(f"describe {error.what}", error.traceback) from None
        match said:
            case {"name": str(name), "methods": list(methods)} if {*map(type, methods)} <= {str}:
                if not re.fullmatch(r"\w[\w-]*", name):
                    raise Fault(f"its name is {name!r}, not letters, digits, - and _")
                members = {key: call for key, call in vars(self.scheme).items() if key in methods}
                found = protocol.describe(members | {key: said.get(key) for key in ATTRIBUTES})
                public = [*methods, *said.keys() - {"name", "methods", *ATTRIBUTES}]
                possible = [*OF_A_PROGRAM, *ATTRIBUTES]
                found.notices.extend(protocol.unchecked(found, public, possible, on_postgres, ""))
                return found._replace(attributes=found.attributes | {"name": name})
        form = '{"name": "Mine", "methods": ["reset", ...]}'
        raise Fault(f"describe returned {json.dumps(said)[:SHOWN]}, but the form is {form}")

    def _exchange(self, lines: list[str]) -> Iterator[dict[str, Any]]:
        """Any replies that an earlier exchange left unread come first."""
        self._child.write("\n".join([*lines, ""]).encode())
        self._replies_owed += len(lines)
        while self._replies_owed:
            self._replies_owed, self.is_spent = self._replies_owed - 1, True
            if not (line := self._child.output.readline(_LONGEST_LINE)):
                status = self._child.status(4 * _GRACE_SECONDS)
                raise Fault("closed its stdout" if status is None else ending(status))
            reply, self.is_spent = _short_reply(line) if len(line) < 20 else _reply(line), False
            yield reply

    def _call(self, method: str, *arguments: object) -> Any:
        [reply] = self._exchange([json.dumps([method, *arguments])])
        return _result(reply)

    def _mark(self, parents: list[int]) -> Any:
        """A label that is no integer is kept as its JSON."""
        if not isinstance(labels := self._call("mark", parents), list):
            return labels
        return [each if type(each) is int else json.dumps(each, sort_keys=True) for each in labels]

    def decide(self, n: int, upper: Iterator[Any], lower: Iterator[Any]) -> Iterator[Any]:
        """Many questions go at once: waiting for each answer would take several times as long."""
        lines, size = [], 0
        for a, b in zip(upper, lower, strict=True):
            lines.append(f'["is_ancestor", {n}, {a}, {b}]')
            if (size := size + len(lines[-1])) > _AHEAD:
                yield from map(_result, self._exchange(lines))
                lines, size = [], 0
        yield from map(_result, self._exchange(lines))

    def run(self, method: str, jobs: list[Any]) -> tuple[list[Any], Fault | None]:
        results, fault = super().run(method, jobs)
        if method in ("start", "shown") or self.is_spent:
            return results, fault
        running = self.steps[worker.RUNNER]
        self.steps[worker.RUNNER] = running or worker.RUNNERS.index("start")
        try:
            # One reply too many makes each later one an answer to the wrong call.
            *_, reply = self._exchange(['["describe"]'])
            if reply.get("result") != self._description:
                self.is_spent, said = True, json.dumps(reply)[:SHOWN]
                results, fault = [], Fault(f"wrote more replies than it had calls: {said}")
        except Fault as error:
            results, fault = results[: self.steps[worker.JOB]], fault or fault_of(error)
        self.steps[worker.RUNNER] = running
        return results, fault

    def share_stderr(self) -> None:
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

    def close(self) -> None:
        if hasattr(self, "_child"):
            self._child.end(_GRACE_SECONDS)


def _reply(line: bytes) -> dict[str, Any]:
    try:
        reply, what = json.loads(line), 'not an object with "result", "refused" or "error"'
    except (ValueError, RecursionError):
        reply, what = None, "which is not JSON"
    # JavaScript writes {} for a result that is undefined.
    if isinstance(reply, dict) and (not reply or reply.keys() & {"result", "refused", "error"}):
        return reply
    text = line[:SHOWN].decode(errors="replace").rstrip("\r\n")
    rule = "only replies may go to stdout, and all else to stderr"
    raise Fault(f"wrote {text!r}, {what}; {rule}")


_short_reply = functools.lru_cache(256)(_reply)


def _result(reply: dict[str, Any]) -> Any:
    if (error := reply.get("error")) is not None:
        first, _, rest = str(error).strip().partition("\n")
        raise Fault(f"failed: {first[:SHOWN]}", str(error) if rest else "")
    if (why := reply.get("refused")) not in (None, False):
        raise _Refusal(f"replied {json.dumps({'refused': why})[:SHOWN]}")
    return reply.get("result")


def serve() -> None:
    sys.set_int_max_str_digits(0)
    worker.serve(_Server)
