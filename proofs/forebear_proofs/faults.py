"""Describe what went wrong in a user's code, with a traceback of only their frames."""

import os
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

SHOWN = 200
_TRACEBACK_LINES = 60
_NOT_THE_USERS = ("importlib", "_frozen_importlib", "forebear_proofs.")


@dataclass(eq=False)
class Fault(Exception):
    """A call gave no usable result. `what` completes a sentence that starts with the call."""

    what: str
    traceback: str = ""
    hung: bool = False
    # In a sandbox: which job of the request, which call of the job, and which method, if any.
    job: int = 0
    call: int = 0
    method: str = ""
    # Those of the jobs before it, unless they went with the process.
    results: Sequence[Any] = ()


def _frames(error: BaseException) -> list[traceback.FrameSummary]:
    found = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
            # From the globals: code that travelled in a pickle has lost its own file.
            file = frame.f_globals.get("__file__", frame.f_code.co_filename)
            name = frame.f_code.co_name
            found.append(traceback.FrameSummary(file, line, name, lookup_line=False))
    return found


def cause_of(error: BaseException) -> str:
    """The exception, its place and its message, on one line."""
    if isinstance(error, Fault):
        return error.what
    frames, message = _frames(error), str(error)
    if isinstance(error, SyntaxError) and error.filename:
        frames, message = [traceback.FrameSummary(error.filename, error.lineno, "")], error.msg
    # The deepest frame in the user's own file says more than one inside a library.
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {os.path.basename(own[-1].filename)}:{own[-1].lineno}" if own else ""
    cause = " ".join(message.split())[:SHOWN]
    return f"{type(error).__name__}{place}{': ' * bool(cause)}{cause}"


def shortened(text: str) -> str:
    lines = [line[: 2 * SHOWN] for line in text.splitlines()]
    if len(lines) > _TRACEBACK_LINES:
        lines[_TRACEBACK_LINES // 3 : -2 * _TRACEBACK_LINES // 3] = ["  ..."]
    return "\n".join(lines)


def fault_of(error: BaseException) -> Fault:
    if isinstance(error, Fault):
        return Fault(error.what, shortened(error.traceback))
    told = traceback.TracebackException.from_exception(error)
    told.stack = traceback.StackSummary.from_list(_frames(error))
    lines = told.format() if told.stack else ()
    return Fault(f"raised {cause_of(error)}", shortened("".join(lines)))
