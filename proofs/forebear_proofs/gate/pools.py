"""Run parts in worker processes, here or on a Dask cluster. A crash costs one part."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeAlias

from forebear.backends.cache import cache_folder
from forebear.errors import ForebearError
from forebear_proofs.claims import Outcome
from forebear_proofs.gate import dependencies
from forebear_proofs.processes import PythonProcess, ending

# A part's outcome, and all that its worker had read by then.
Reply: TypeAlias = tuple[Outcome, dependencies.Reads]

_CONNECT_SECONDS = 10
_DEFAULTS = {
    # glibc then keeps freed memory, which the kernel would otherwise clear again for each array.
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": str(2**31 - 1),
    "OPENBLAS_NUM_THREADS": "1",
}
_dask_thread = threading.local()


def environment() -> dict[str, str]:
    # The claims are about the compiled code, however small the tree.
    return {**_DEFAULTS, **os.environ, "FOREBEAR_COMPILE": "always"}


class Pool(NamedTuple):
    # How many parts to keep submitted: one in each slot.
    slots: Callable[[], int]
    # (slot, scheme, pickled part)
    submit: Callable[[int, str, bytes], Future[Reply]]


class Worker:
    """One process at a time. Each serves one scheme, so it depends on no other's code."""

    def __init__(self) -> None:
        self._process: PythonProcess | None = None
        self._scheme, self._closed = "", False

    def run(self, scheme: str, pickled: bytes) -> Reply:
        if self._process is None or scheme != self._scheme:
            if self._process is not None:
                self._process.end()
            arguments = map(str, [dependencies.__file__, cache_folder(), *sys.path])
            command = [sys.executable, "-P", *arguments]
            self._process, self._scheme = PythonProcess(command, environment()), scheme
        if not self._closed:
            self._process.send(pickled)
            while isinstance(reply := self._process.receive(), str):
                logging.getLogger("forebear").info(reply)
            if reply is not None:
                return reply[0], reply[1]
        process, self._process = self._process, None
        return Outcome("error", detail=f"the worker {ending(process.end())}"), {}

    def close(self) -> None:
        """Safe from any thread: a part that is running ends as an error."""
        self._closed = True
        if process := self._process:
            process.end()


@contextlib.contextmanager
def local(jobs: int) -> Iterator[Pool]:
    with ThreadPoolExecutor(jobs) as threads, contextlib.ExitStack() as stack:
        workers = [stack.enter_context(contextlib.closing(Worker())) for _ in range(jobs)]
        yield Pool(lambda: jobs, lambda slot, *part: threads.submit(workers[slot].run, *part))


def run_remotely(source: str, pickled: bytes) -> Reply:
    """Dask runs tasks on threads, which z3 cannot share, so each thread has a process.

    Dask also chooses the thread, so keeping schemes apart would start a process for each part.
    """
    workers: dict[str, Worker] = vars(_dask_thread)
    if source not in workers:
        if dependencies.own_source() != source:
            detail = "a Dask worker has other forebear source than this machine"
            return Outcome("error", detail=detail), {}
        if workers:
            workers.popitem()[1].close()
        workers[source] = Worker()
    return workers[source].run("", pickled)


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """Its scheduler gives a lost worker's parts to the others."""
    try:
        from distributed import Client
    except ImportError:
        raise ForebearError("--scheduler needs Dask: pip install distributed") from None
    if not address.strip():
        raise ForebearError("--scheduler is empty, but must look like tcp://HOST:8786")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ForebearError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    executor, source = client.get_executor(pure=False), dependencies.own_source()

    def ask(call: Callable[..., Any], *arguments: object) -> Any:
        try:
            return call(*arguments)
        except Exception as error:
            raise ForebearError(f"lost the Dask scheduler at {address}: {error}") from None

    def slots() -> int:
        if not (threads := int(sum(ask(client.nthreads).values()))):
            logging.getLogger("forebear").info("the cluster has no workers; waiting for one")
        # One part running and one queued on each thread hides the round trip.
        return max(1, 2 * threads)

    try:
        yield Pool(slots, lambda _slot, _, part: ask(executor.submit, run_remotely, source, part))
    finally:
        # Closing cancels the client's attempts to reconnect, which it logs as tracebacks.
        logging.disable(logging.ERROR)
        try:
            client.close()
        finally:
            logging.disable(logging.NOTSET)
