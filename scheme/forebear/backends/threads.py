"""Share a loop among the cores. Compiled code releases the GIL, so threads are enough."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
# Raised where memory is limited, or Python is shutting down.
_NO_THREAD = RuntimeError


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parts(part: Callable[[int, int], T], count: int, fewest: int) -> list[T]:
    """`part(start, stop)` for ranges that tile `range(count)`, in order, a thread for each.

    No thread is started for less than `fewest` turns. A part may be run twice.
    """
    threads = 1 if count < fewest else min(cores(), count // fewest)
    if threads > 1:
        cuts = [count * each // threads for each in range(threads + 1)]
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = pool.map(part, cuts[1:], cuts[2:])
            except _NO_THREAD:
                pass
            else:
                return [part(0, cuts[1]), *others]
    return [part(0, count)]


@contextlib.contextmanager
def in_background(job: Callable[[], object], worth_a_thread: bool) -> Iterator[None]:
    """Run `job` while the block runs, or after it. Neither may write what the other reads."""
    with contextlib.ExitStack() as stack:
        if worth_a_thread and cores() > 1:
            with contextlib.suppress(_NO_THREAD):
                job = stack.enter_context(ThreadPoolExecutor(1)).submit(job).result
        yield
        job()
