"""The inside of a worker process: run each pickled part, and answer with its outcome."""

import gc
import json
import logging
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable

from forebear_proofs.claims import Outcome
from forebear_proofs.processes import Connection


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _run(pickled: bytes) -> Outcome:
    started, cpu_started = time.perf_counter(), _cpu_seconds()
    try:
        # Through JSON, as reports and the cache hold it.
        found = json.loads(json.dumps(vars(pickle.loads(pickled)()), default=lambda x: x.tolist()))
    except BaseException as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{type(error).__name__} at {where.filename}:{where.lineno}: {error}"
        found = {"status": "error", "detail": detail}
    cost = {"seconds": time.perf_counter() - started, "cpu_seconds": _cpu_seconds() - cpu_started}
    return Outcome(**(found | cost))


def serve(reads: Callable[[], object]) -> None:
    """Send each notice as a string, and each outcome with all that has been read."""
    # Compiling, fuzzing and building terms make many small objects and little garbage.
    gc.set_threshold(50_000, 20, 20)
    # numba would load SciPy, if it is there, for nothing that a kernel uses.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    gate = Connection()

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            gate.send(record.getMessage())

    logging.getLogger("forebear").setLevel(logging.INFO)
    logging.getLogger("forebear").addHandler(Notices())
    while True:
        outcome = _run(gate.receive())
        sys.stdout.flush()
        gate.send((outcome, reads()))
