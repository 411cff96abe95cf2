"""Run parts in worker processes, where a crash costs one part and no lock is shared."""

from __future__ import annotations

import functools
import json
import logging
import os
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from forebear.backends.cache import cache_folder
from forebear_proofs.gate.pools import dependencies
from forebear_proofs.processes import PythonProcess, ending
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
        """`group` is the part's scheme. A process serves one, so it depends on no other's code."""

    def close(self) -> None: ...


@functools.cache
def _notify_once(notice: str) -> None:
    logging.getLogger("forebear").info(notice)


class Worker:
    """One process, started when first needed, and again for another group or after a crash."""

    def __init__(self) -> None:
        self._process: PythonProcess | None = None
        self._closed = False
        self.group = ""

    def run(self, pickled: bytes, group: str = "") -> Result:
        if self._process is None or group != self.group:
            if self._process is not None:
                self._process.end()
            command = [
                sys.executable,
                "-P",
                dependencies.__file__,
                cache_folder(),
                *map(str, sys.path),
            ]
            self._process, self.group = PythonProcess(command, environment()), group
        if not self._closed:
            self._process.send(pickled)
            while line := self._process.receive():
                answer: Result | str = json.loads(line)
                if not isinstance(answer, str):
                    return answer
                _notify_once(answer)
        process, self._process = self._process, None
        return failure(f"the worker {ending(process.end())}")

    def close(self) -> None:
        """Safe from any thread: a part that is running ends as an error."""
        self._closed = True
        if process := self._process:
            process.end()


class LocalPool:
    def __init__(self, jobs: int) -> None:
        self._workers = [Worker() for _ in range(jobs)]
        self._idle, self._choosing = list(self._workers), threading.Lock()
        self._threads = ThreadPoolExecutor(jobs)

    def slots(self) -> int:
        return len(self._workers)

    def submit(self, pickled: bytes, group: str) -> Future[Result]:
        with self._choosing:
            # Prefer a worker that has loaded this scheme, then an unused one.
            worker = max(self._idle, key=lambda each: (each.group == group, not each.group))
            self._idle.remove(worker)
        return self._threads.submit(self._run, worker, pickled, group)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)

    def _run(self, worker: Worker, pickled: bytes, group: str) -> Result:
        try:
            return worker.run(pickled, group)
        finally:
            with self._choosing:
                self._idle.append(worker)
