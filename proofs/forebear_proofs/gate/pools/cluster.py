"""Run parts on a Dask cluster. Its scheduler gives a lost worker's parts to the others."""

from __future__ import annotations

import logging
import threading
from concurrent.futures import Future

from forebear.errors import ForebearError
from forebear_proofs.gate.pools.workers import Worker
from forebear_proofs.gate.source import own_source
from forebear_proofs.report.results import Result, failure

_CONNECT_SECONDS = 10


class _ThreadState(threading.local):
    source = ""
    worker: Worker | None = None


_state = _ThreadState()


def _run_remotely(source: str, pickled: bytes) -> Result:
    """Dask runs tasks on threads, which z3 cannot share, so each thread has a process."""
    if _state.worker is None or _state.source != source:
        if own_source() != source:
            return failure("a Dask worker has other forebear source than this machine")
        if _state.worker is not None:
            _state.worker.close()
        _state.source, _state.worker = source, Worker()
    return _state.worker.run(pickled)


class ClusterPool:
    def __init__(self, address: str, source: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ForebearError("--scheduler needs Dask: pip install distributed") from None
        if not address.strip():
            raise ForebearError("--scheduler is empty, but must look like tcp://HOST:8786")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ForebearError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._address, self._source = address, source
        self._idle = False

    def slots(self) -> int:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise ForebearError(f"lost the Dask scheduler at {self._address}: {error}") from None
        if not threads and not self._idle:
            logging.getLogger("forebear").info("the cluster has no workers; waiting for one")
        self._idle = not threads
        # One part running and one queued on each thread hides the round trip.
        return max(1, 2 * threads)

    def submit(self, pickled: bytes, group: str) -> Future[Result]:
        # Dask chooses the thread, so keeping groups apart would start a process for each part.
        future: Future[Result] = self._executor.submit(_run_remotely, self._source, pickled)
        return future

    def close(self) -> None:
        # Closing cancels the client's attempts to reconnect, which it logs as tracebacks.
        logging.disable(logging.ERROR)
        try:
            self._client.close()
        finally:
            logging.disable(logging.NOTSET)
