"""Files that are replaced whole."""

import abc
import bz2
import contextlib
import gzip
import lzma
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from forebear import atomic
from forebear.errors import ForebearError
from forebear.storage.container import Container, Content, Target
from forebear.storage.plan import Plan
from forebear.storage.table import Table

Save = Callable[[bytes], None]
_Coder = Callable[[bytes], bytes]
COMPRESSIONS: dict[str, tuple[_Coder, _Coder]] = {
    ".gz": (lambda data: gzip.compress(data, 4, mtime=0), gzip.decompress),
    ".bz2": (bz2.compress, bz2.decompress),
    ".xz": (lzma.compress, lzma.decompress),
}


class File(Target[Content]):
    """Its bytes are made and compared in memory, so that a pipe too gets only checked ones."""

    def __init__(self, save: Save, data: bytes = b"") -> None:
        self._save, self._data = save, data

    @abc.abstractmethod
    def edited(self, content: Content, /) -> bytes: ...

    @abc.abstractmethod
    def compared(self, content: Content, data: bytes, /) -> Table | None:
        """As `read_back`, of what `edited` gave."""

    def write(self, content: Content) -> None:
        self._data = self.edited(content)

    def read_back(self, content: Content) -> Table | None:
        return self.compared(content, self._data)

    def publish(self) -> None:
        self._save(self._data)


class Document(File[Plan], Container):
    """A file with a table in it, open for repair."""

    def __init__(self, original: bytes, table: Table, save: Save) -> None:
        super().__init__(save, original)
        self.table, self.original = table, original


def path_to_write(output: str) -> Path | None:
    """None for standard output."""
    path = Path(output)
    if output != "-" and (path.is_dir() or not path.parent.is_dir()):
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise ForebearError(f"cannot write {path}: {cause}")
    return None if output == "-" else path


@contextlib.contextmanager
def saving(path: Path | None, sources: Sequence[str], compression: str) -> Iterator[Save]:
    """What is saved takes the file's place when the block ends, unless the file has changed."""
    stamp = None if path is None else atomic.stamp_of(path)
    pack, unpack = COMPRESSIONS.get(compression, (bytes, bytes))

    def save(data: bytes) -> None:
        if path is None:
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
            return
        scratch = held.enter_context(atomic.replacing(path, sources, stamp))
        scratch.write_bytes(pack(data))
        if scratch.is_file() and unpack(scratch.read_bytes()) != data:
            raise ForebearError(f"cannot write {path}: it does not read back as it was written")

    with contextlib.ExitStack() as held:
        yield save
