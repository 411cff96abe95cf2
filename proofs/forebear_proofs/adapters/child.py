"""A user's program as a child of the worker: its lines, its stderr, and an end to all of it."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from forebear_proofs.adapters.errors import Complaint, ending

_LONGEST_LINE = 1 << 28
_MOST_STDERR = 1 << 24
# For a program to end by itself, once its input has.
_GRACE_SECONDS = 0.5
_PR_SET_CHILD_SUBREAPER = 36


class Child:
    def __init__(self, words: list[str]) -> None:
        if sys.platform == "linux":
            import ctypes

            # What the program leaves behind then falls to this process, to be ended and counted.
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        self._stderr = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        try:
            self._process = subprocess.Popen(
                words, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._stderr
            )
        except OSError as error:
            raise Complaint(f"{words[0]}: {error.strerror}") from None
        assert self._process.stdout is not None
        assert self._process.stdin is not None
        # Unbuffered, so that another thread can close it during a write.
        self._input = self._process.stdin
        self._output = open(self._process.stdout.fileno(), "rb", closefd=False)  # noqa: SIM115
        self._reading_stderr = threading.Lock()
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()

    def _collect(self) -> None:
        """Once it has ended, end what it began, which may hold its output open."""
        self._process.wait()
        while orphans := _children():
            for orphan in orphans:
                with contextlib.suppress(OSError):
                    os.kill(orphan, signal.SIGKILL)
                    os.waitpid(orphan, 0)

    def write(self, lines: str) -> None:
        left = memoryview(lines.encode())
        # If it has ended, reading will say how.
        with contextlib.suppress(OSError, ValueError):
            while left:
                left = left[self._input.write(left) :]

    def read_line(self) -> bytes:
        if line := self._output.readline(_LONGEST_LINE):
            return line
        try:
            raise Complaint(ending(self._process.wait(4 * _GRACE_SECONDS)))
        except subprocess.TimeoutExpired:
            raise Complaint("closed its stdout") from None

    def end_of_stderr(self, most: int) -> bytes:
        """A flood is thrown away as it comes, so that it cannot fill the disk."""
        with self._reading_stderr:
            size = os.fstat(self._stderr.fileno()).st_size
            start = max(0, size - most)
            if hasattr(os, "pread"):
                said = os.pread(self._stderr.fileno(), most, start)
            else:
                self._stderr.seek(start)
                said = self._stderr.read(most)
            if size > _MOST_STDERR:
                self._stderr.truncate(0)
                self._stderr.write(said)
        return said.partition(b"\n")[2] or said if start else said

    def close(self) -> None:
        self._input.close()
        self._collector.join(_GRACE_SECONDS)
        self._process.kill()
        self._collector.join()


def _children() -> list[int]:
    """Those of this process, where there is a /proc to ask."""
    found = []
    for stat in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError, ValueError):
            if int((stat / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(stat.name))
    return found
