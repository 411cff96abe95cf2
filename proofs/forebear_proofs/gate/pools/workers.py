"""Run parts in worker processes, where a crash costs one part and no lock is shared.

`multiprocessing` would import the caller's script again in each worker, and cannot say which
task a dead worker held.
"""

from __future__ import annotations

import contextlib
import functools
import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from forebear.backends.cache import cache_folder
from forebear_proofs.gate.pools import reads
from forebear_proofs.report.results import Result, failure

_DEFAULTS = {
    # glibc then keeps freed memory, which the kernel would otherwise clear again for each array.
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": str(2**31 - 1),
    "OPENBLAS_NUM_THREADS": "1",
}


def environment() -> dict[str, str]:
    # The claims are about the compiled code, however small the tree.
    return {**_DEFAULTS, **os.environ, "FOREBEAR_COMPILE": "always"}


class Pool(Protocol):
    def slots(self) -> int:
        """How many parts to keep submitted."""

    def submit(self, pickled: bytes, group: str) -> Future[Result]:
        """Parts of one group load the same code. Kept apart, they depend on no other group's."""

    def close(self) -> None: ...


@functools.cache
def _notify_once(notice: str) -> None:
    logging.getLogger("forebear").info(notice)


class Worker:
    """One process, started when first needed, and again for another group or after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self.group = ""

    def run(self, pickled: bytes, group: str = "") -> Result:
        if group != self.group:
            self._kill()
            self.reap()
            self.group = group
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", reads.__file__, cache_folder(), *map(str, sys.path)],
            env=environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is for the gate, which then ends the worker with all that it started.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert process.stdin is not None
        assert process.stdout is not None
        with contextlib.suppress(OSError, ValueError):
            if not self._closed:
                pickle.dump(pickled, process.stdin)
                process.stdin.flush()
                for line in process.stdout:
                    answer: Result | str = json.loads(line)
                    if not isinstance(answer, str):
                        return answer
                    _notify_once(answer)
        self._kill()
        code = self.reap()
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        return failure(f"the worker process died ({cause})")

    def close(self) -> None:
        """Safe from any thread: a part that is running ends as an error."""
        self._closed = True
        self._kill()

    def reap(self) -> int:
        """Collect the ended process, and return its status."""
        process, self._process = self._process, None
        if process is None:
            return 0
        with contextlib.suppress(OSError), process:
            pass
        return process.wait()

    def _kill(self) -> None:
        if process := self._process:
            with contextlib.suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
                else:
                    process.kill()


class LocalPool:
    def __init__(self, jobs: int) -> None:
        self._workers = [Worker() for _ in range(jobs)]
        self._idle, self._choosing = list(self._workers), threading.Lock()
        self._threads = ThreadPoolExecutor(jobs)

    def slots(self) -> int:
        return len(self._workers)

    def submit(self, pickled: bytes, group: str) -> Future[Result]:
        with self._choosing:
            # One that is warm, or else one whose loss of warmth costs nothing.
            worker = max(self._idle, key=lambda each: (each.group == group, not each.group))
            self._idle.remove(worker)
        return self._threads.submit(self._run, worker, pickled, group)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.reap()

    def _run(self, worker: Worker, pickled: bytes, group: str) -> Result:
        try:
            return worker.run(pickled, group)
        finally:
            with self._choosing:
                self._idle.append(worker)
