"""Load a built-in scheme's modules under `schemes/`, given its name."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Iterator
from types import ModuleType

from forebear.backends import threads
from forebear_fuzz.promises import Promises


def module_of(scheme: str, part: str) -> ModuleType:
    """Each part is imported alone: a kernel that crashes the proofs can still be enumerated."""
    return importlib.import_module(f"forebear_proofs.schemes.{scheme}.{part}")


def promises_of(scheme: str) -> Promises:
    found: Promises = module_of(scheme, "promises").PROMISES
    return found


@contextlib.contextmanager
def with_cores(count: int) -> Iterator[None]:
    """A verdict must not depend on this machine's cores, so the library is told how many."""
    real, threads.cores = threads.cores, lambda: count
    try:
        yield
    finally:
        threads.cores = real
