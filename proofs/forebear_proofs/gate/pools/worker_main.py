"""The inside of a worker process: read pickled parts, and answer each with a line of JSON."""

from __future__ import annotations

import gc
import json
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import BinaryIO

from forebear_proofs.gate.pools.reads import Reads
from forebear_proofs.report.results import Result, failure


class _Notices(logging.Handler):
    def __init__(self, send: Callable[[str], None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send(json.dumps(record.getMessage()))


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _answer(pickled: bytes, reads: Callable[[], Reads]) -> str:
    started, cpu_started = time.perf_counter(), _cpu_seconds()
    try:
        outcome = pickle.loads(pickled)()
        result = Result(
            status=outcome.status,
            cases=outcome.cases,
            counterexample=outcome.counterexample,
            detail=outcome.detail,
            findings=outcome.findings,
            seconds=time.perf_counter() - started,
            cpu_seconds=_cpu_seconds() - cpu_started,
            reads=reads(),
        )
        return json.dumps(result, default=lambda array: array.tolist())
    except BaseException as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{type(error).__name__} at {where.filename}:{where.lineno}: {error}"
        return json.dumps(failure(detail) | {"seconds": time.perf_counter() - started})


def _listen(requests: BinaryIO, parts: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            parts.put(pickle.load(requests))
    finally:
        # The gate has gone, perhaps killed. Leave nothing running.
        if hasattr(os, "killpg"):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)


def serve(reads: Callable[[], Reads]) -> None:
    # Compiling, fuzzing and building terms make many small objects and little garbage.
    gc.set_threshold(50_000, 20, 20)
    # numba would load SciPy, if it is there, for nothing that a kernel uses.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # The pipes move aside, so that a part that prints or reads cannot disturb them.
    requests, answers = open(os.dup(0), "rb"), open(os.dup(1), "w")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(line: str) -> None:
        sys.stdout.flush()
        print(line, file=answers, flush=True)

    logger = logging.getLogger("forebear")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notices(send))
    parts: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, parts), daemon=True).start()
    while True:
        send(_answer(parts.get(), reads))
