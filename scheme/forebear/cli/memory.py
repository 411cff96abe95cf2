"""Say that memory ran out, though under `ulimit -v` the libraries say other things, or abort.

formats.md promises exit status 2 then, and only another process can see an abort.
`multiprocessing` would close standard input, and `subprocess` needs the same care with signals.
"""

from __future__ import annotations

import contextlib
import errno
import os
import re
import signal
import sys

_SYMPTOMS = re.compile(
    "failed to map segment|cannot map zero-fill|cannot allocate memory|out of memory|bad_alloc"
    "|can't start new thread|can't allocate|failed to launch worker thread|unable to allocate"
    "|without (setting an )?exception|allocation (error|fail)",
    re.IGNORECASE,
)
# Held until the work fails, since even a complaint needs some memory.
_RESERVE_BYTES = 4 << 20
_reserve: list[bytes] = []
_PR_SET_PDEATHSIG = 1


def limit() -> int | None:
    """The bytes that this process may map, if that is limited."""
    if sys.platform == "win32":
        return None
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((each for each in limits if each != resource.RLIM_INFINITY), default=None)


def complaint() -> str:
    most = limit()
    cause = f": this process is limited to {most >> 20:,} MiB; see `ulimit -a`" if most else ""
    return f"memory ran out{cause}"


def ran_out(error: BaseException | None) -> bool:
    """Whether that is behind `error`, whatever it was reported as."""
    _reserve.clear()
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        # A ValueError may quote a user's text.
        if limit() and not isinstance(error, ValueError) and _SYMPTOMS.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def supervise() -> bool:
    """Under a limit, return True in a child, and stay behind in case compiled code aborts it."""
    if sys.platform != "linux" or limit() is None:
        return False
    # Arrow's own allocator reserves all that it can get.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # numba loads SciPy if it is there, for a BLAS that retries a failed allocation for ever.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    if not (child := os.fork()):
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)  # End when the supervisor does.
        _reserve.append(bytes(_RESERVE_BYTES))
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _interrupt_once)
        sys.unraisablehook = _report_unless_memory
        return True

    def forward(number: int, frame: object) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, number)

    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, forward)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    # 127 is how the dynamic loader gives up.
    if status in (-signal.SIGABRT, -signal.SIGSEGV, 127):
        print(f"forebear: error: it seems that {complaint()}", file=sys.stderr, flush=True)
        status = 2
    os._exit(status if status >= 0 else 128 - status)


def _interrupt_once(number: int, frame: object) -> None:
    """Ctrl-C comes twice: from the terminal, and from the supervisor."""
    signal.signal(signal.SIGINT, lambda number, frame: None)
    raise KeyboardInterrupt


def _report_unless_memory(unraisable: sys.UnraisableHookArgs) -> None:
    if not isinstance(unraisable.exc_value, MemoryError):
        sys.__unraisablehook__(unraisable)
