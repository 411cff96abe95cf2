"""The inside of a worker process: run each pickled part, and answer with its outcome."""

from __future__ import annotations

import functools
import gc
import json
import logging
import os
import pickle
import sys
import time
import traceback
from importlib.machinery import SourceFileLoader

from forebear_proofs.gate.dependencies import Watch
from forebear_proofs.processes import Connection


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _run(pickled: bytes) -> dict[str, object]:
    """The fields of its Outcome."""
    started, cpu_started = time.perf_counter(), _cpu_seconds()
    try:
        # Through JSON, as reports and the cache hold it.
        found = json.loads(json.dumps(vars(pickle.loads(pickled)()), default=lambda x: x.tolist()))
    except BaseException as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{type(error).__name__} at {where.filename}:{where.lineno}: {error}"
        found = {"status": "error", "detail": detail}
    cost = {"seconds": time.perf_counter() - started, "cpu_seconds": _cpu_seconds() - cpu_started}
    return {**found, **cost}


def serve(watch: Watch) -> None:
    """Send each notice as a string, and each outcome with all that has been read."""
    # Compiling, fuzzing and building terms make many small objects and little garbage.
    gc.set_threshold(50_000, 20, 20)
    # numba would load SciPy, if it is there, for nothing that a kernel uses.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # forebear is loaded again for each scheme, but the same text is compiled once.
    setattr(SourceFileLoader, "source_to_code", functools.cache(SourceFileLoader.source_to_code))  # noqa: B010
    gate = Connection()

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            gate.send(record.getMessage())

    logging.getLogger("forebear").setLevel(logging.INFO)
    logging.getLogger("forebear").addHandler(Notices())
    serving, own_reads = None, watch.reads()
    while True:
        scheme, pickled = gate.receive()
        if serving not in (None, scheme):
            # A scheme's passes must depend on no other's code. numba and z3, slow to load, stay.
            watch.forget(keeping=own_reads)
        serving, fields = scheme, _run(pickled)
        sys.stdout.flush()
        gate.send((fields, watch.reads()))
