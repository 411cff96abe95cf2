"""Child processes that may crash or hang, and that never outlive their parent.

The gate's workers, the sandboxes for a user's code and a user's programs all start and end here.
Pools such as `loky` and `multiprocessing` leave a busy worker running if its parent is killed.
To start fast, this imports only the standard library.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any, NoReturn

_PR_SET_CHILD_SUBREAPER = 36


def ending(status: int) -> str:
    if status < 0:
        return f"crashed its process ({signal.strsignal(-status)})"
    return f"ended its process with exit status {status}"


class Process:
    """It has its own session, so Ctrl-C does not reach it, and all that it starts ends with it."""

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        env: Mapping[str, str] | None = None,
        stderr: IO[bytes] | None = None,
    ) -> None:
        self._popen = subprocess.Popen(
            command,
            bufsize=0,  # So that another thread can close stdin during a write.
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._popen.stdin is not None
        assert self._popen.stdout is not None
        self._input = self._popen.stdin
        self.output = open(os.dup(self._popen.stdout.fileno()), "rb")  # noqa: SIM115
        self._popen.stdout.close()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _watch(self) -> None:
        """Runs in a thread until the process has ended."""
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        left = memoryview(data)
        # If it has ended, reading will say how.
        with contextlib.suppress(OSError, ValueError):
            while left:
                left = left[self._input.write(left) :]

    def status(self, seconds: float = 0) -> int | None:
        """None if it is still running after that long."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self._popen.wait(seconds)
        return None

    def end(self, patience: float = 0) -> int:
        """Close its input, give it `patience` seconds, and kill it. Safe from any thread."""
        if not self._input.closed:
            self._input.close()
            self._watcher.join(patience)
            with contextlib.suppress(AttributeError, OSError):  # Windows has no `killpg`.
                os.killpg(self._popen.pid, signal.SIGKILL)
            self._popen.kill()
        return self._popen.wait()


class PythonProcess(Process):
    """A Python child that talks through a `Connection`."""

    def __init__(self, *arguments: Any) -> None:
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        super().__init__(*arguments)

    def _watch(self) -> None:
        _read_pickles(self.output, self._replies)
        self._replies.put(None)

    def send(self, message: object) -> None:
        self.write(pickle.dumps(message))

    def receive(self, seconds: float | None = None) -> Any:
        """None once the child has ended. Raises `queue.Empty` if the time runs out."""
        return self._replies.get(timeout=seconds)


class Program(Process):
    """Any program, as the only child of this process, which then adopts what it leaves behind."""

    def __init__(self, *arguments: Any) -> None:
        if sys.platform == "linux":
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        super().__init__(*arguments)

    def _watch(self) -> None:
        """An orphan may hold the output open. Collecting it also counts its CPU time."""
        self._popen.wait()
        while orphans := _children():
            for orphan in orphans:
                with contextlib.suppress(OSError):
                    os.kill(orphan, signal.SIGKILL)
                    os.waitpid(orphan, 0)

    def end(self, patience: float = 0) -> int:
        status = super().end(patience)
        self._watcher.join()
        return status


class Connection:
    """The inside of a `PythonProcess`. When the parent has gone, it calls `on_end` and exits."""

    def __init__(self, on_end: Callable[[], None] = lambda: None) -> None:
        # The pipes move aside, so that code that prints or reads cannot disturb them.
        incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # In a thread, so that the end is noticed even during a call that hangs.
        threading.Thread(target=self._listen, args=(incoming, on_end), daemon=True).start()

    def _listen(self, incoming: IO[bytes], on_end: Callable[[], None]) -> NoReturn:
        try:
            _read_pickles(incoming, self._requests)
            on_end()
        finally:
            if hasattr(os, "killpg"):
                os.killpg(os.getpid(), signal.SIGKILL)
            os._exit(0)

    def send(self, message: object) -> None:
        self._outgoing.write(pickle.dumps(message))
        self._outgoing.flush()

    def receive(self) -> Any:
        return self._requests.get()


def _read_pickles(stream: IO[bytes], into: queue.SimpleQueue[Any]) -> None:
    with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            into.put(pickle.load(stream))


def _children() -> list[int]:
    """Those of this process, where there is a /proc to ask."""
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        with contextlib.suppress(OSError, IndexError), open(f"/proc/{pid}/stat", "rb") as stat:
            if int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(pid))
    return found
