"""Describe an exception in a user's code, with a traceback of only their frames."""

import os
import traceback

SHOWN = 200
_TRACEBACK_LINES = 60
_NOT_THE_USERS = ("importlib", "_frozen_importlib", "forebear_proofs.")


class ProtocolError(Exception):
    """The user's code broke the protocol. `what` completes a sentence that starts with a call."""

    def __init__(self, what: str, detail: str = "") -> None:
        super().__init__(what)
        self.detail = detail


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
    if isinstance(error, ProtocolError):
        return str(error)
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


def explain(error: BaseException) -> tuple[str, str]:
    """A phrase that names the cause, and the traceback of the user's own code."""
    if isinstance(error, ProtocolError):
        return str(error), shortened(error.detail)
    told = traceback.TracebackException.from_exception(error)
    told.stack = traceback.StackSummary.from_list(_frames(error))
    return f"raised {cause_of(error)}", shortened("".join(told.format())) if told.stack else ""
