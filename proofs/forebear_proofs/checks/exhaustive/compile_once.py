"""Compile the walks: in one process, while the others wait to load them from the cache."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from filelock import FileLock

from forebear.backends import jit
from forebear.backends.cache import cache_folder

_ready: set[str] = set()


def compiled(function: jit.F) -> jit.F:
    """Always compile: a walk's arrays are short, but it covers very many trees."""
    return jit.compiled(function, turns=jit.MANY_TURNS)


@contextlib.contextmanager
def one_compiler(kernel: str) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        if kernel not in _ready:
            # Without file locks or a cache to write, the only loss is that each one compiles.
            with contextlib.suppress(NotImplementedError, OSError):
                cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
                held.enter_context(FileLock(cache_folder() / f"{kernel}.lock"))
        yield
    _ready.add(kernel)
