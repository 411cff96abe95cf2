"""A table in a file that is replaced whole."""

from __future__ import annotations

import abc
import bz2
import gzip
import lzma
import sys
from collections.abc import Callable
from pathlib import Path

from forebear import atomic
from forebear.errors import ForebearError
from forebear.storage.container import Container, not_kept
from forebear.storage.plan import Plan
from forebear.storage.table import Table

_Coder = Callable[[bytes], bytes]
COMPRESSIONS: dict[str, tuple[_Coder, _Coder]] = {
    ".gz": (lambda data: gzip.compress(data, 4, mtime=0), gzip.decompress),
    ".bz2": (bz2.compress, bz2.decompress),
    ".xz": (lzma.compress, lzma.decompress),
}


class Document(Container):
    """`target` is None for standard output. `stamp` is its own when it was read, if it was."""

    def __init__(
        self, original: bytes, table: Table, target: Path | None, stamp: object = None
    ) -> None:
        self.table, self.original = table, original
        self._target, self._stamp, self._data = target, stamp, original

    @abc.abstractmethod
    def edited(self, plan: Plan) -> bytes: ...

    @abc.abstractmethod
    def compared(self, plan: Plan, data: bytes) -> Table:
        """As `read_back`, of what `edited` gave."""

    def write(self, plan: Plan) -> None:
        self._data = self.edited(plan)

    def read_back(self, plan: Plan) -> Table:
        return self.compared(plan, self._data)

    def publish(self) -> None:
        if self._target is None:
            sys.stdout.buffer.write(self._data)
            return
        pack, unpack = COMPRESSIONS.get(self._target.suffix.lower(), (bytes, bytes))
        with atomic.replacing(self._target) as scratch:
            scratch.write_bytes(pack(self._data))
            if scratch.is_file() and unpack(scratch.read_bytes()) != self._data:
                raise not_kept(self.table, "the file does not read back as it was written")
            if self._stamp not in (None, stamp_of(self._target)):
                raise ForebearError(
                    f"cannot write {self._target}: another program has changed it; try again"
                )


def stamp_of(path: Path) -> tuple[int, ...]:
    """What changes when a file does."""
    if not path.exists():
        return ()
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
