"""The inside of a worker process: run each pickled part, and answer with its result as JSON."""

from __future__ import annotations

import gc
import json
import logging
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable

from forebear_proofs.gate.pools.dependencies import Reads
from forebear_proofs.processes import Connection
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


def serve(reads: Callable[[], Reads]) -> None:
    # Compiling, fuzzing and building terms make many small objects and little garbage.
    gc.set_threshold(50_000, 20, 20)
    # numba would load SciPy, if it is there, for nothing that a kernel uses.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    gate = Connection()

    def send(line: str) -> None:
        sys.stdout.flush()
        gate.send(line)

    logger = logging.getLogger("forebear")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notices(send))
    while True:
        send(_answer(gate.receive(), reads))
