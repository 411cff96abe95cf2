"""Write a file whole or not at all, and for no more readers than its sources have."""

from __future__ import annotations

import contextlib
import logging
import os
import secrets
import shutil
import signal
import stat
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from forebear.errors import ForebearError

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_log = logging.getLogger("forebear")

AnyPath = str | os.PathLike[str]
Stamp = tuple[int, ...]


class _Ended(BaseException):
    pass


@contextlib.contextmanager
def unwinding() -> Iterator[None]:
    """A signal that would end the process on the spot does so after the block has cleaned up."""
    received: list[int] = []

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise _Ended

    in_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDING if in_main and signal.getsignal(each) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
            # A container's first process is not ended by a signal that it does not handle.
            raise SystemExit(128 + received[0])


@contextlib.contextmanager
def replacing(
    path: AnyPath, sources: Sequence[AnyPath] = (), stamp: Stamp | None = None
) -> Iterator[Path]:
    """Yield an empty scratch file beside `path`, and move it there if the block succeeds.

    `sources` are where its content comes from: files, "-" or URLs. Whoever may not read one of
    them may not read the new file. With a `stamp`, refuse if `path` no longer has it.
    """
    try:
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            # A device or a pipe has no old content to keep, and must not be replaced.
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".{target.name[:48]}.{secrets.token_hex(8)}.part")
        with unwinding():
            try:
                _create(scratch, target, sources)
                yield scratch
                # Windows syncs only a handle that may write.
                with scratch.open("r+b") as written:
                    os.fsync(written.fileno())
                with _taking_turns(target.parent):
                    if stamp not in (None, stamp_of(target)):
                        raise OSError("another program has changed it; try again")
                    os.replace(scratch, target)
            finally:
                with contextlib.suppress(OSError):
                    scratch.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ForebearError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None


def write_text(path: AnyPath, text: str, sources: Sequence[AnyPath] = ()) -> None:
    with replacing(path, sources) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def stamp_of(path: Path) -> Stamp:
    """What changes when a file does. Take it before reading the file."""
    if not path.exists():
        return ()
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _create(scratch: Path, target: Path, sources: Sequence[AnyPath]) -> None:
    """Private at first, since whoever opens a file can go on reading it after a chmod."""
    private = [readers for readers in map(_Readers.of, sources) if not readers.are_everyone]
    replaces = target.is_file()
    scratch.touch(0o600 if private or replaces else 0o666, exist_ok=False)
    if sys.platform == "win32" or not (private or replaces):
        return
    if replaces:
        old = target.stat()
        mode, owner = stat.S_IMODE(old.st_mode), (old.st_uid, old.st_gid)
        private.append(_Readers.of(target))
    else:
        os.umask(umask := os.umask(0o077))
        mode, owner = 0o666 & ~umask, (-1, private[0].group)
    # Apart, since a user who may not give a file away may still choose its group.
    for user, group in (-1, owner[1]), (owner[0], -1):
        with contextlib.suppress(OSError):
            os.chown(scratch, user, group)
    own = _Readers(mode, scratch.stat().st_gid, _access_list(target) or _access_list(scratch))
    allowed = mode
    for readers in private:
        allowed &= readers.allow(own)
    if replaces and allowed == mode:
        with contextlib.suppress(OSError):
            shutil.copystat(target, scratch)  # For its access list and other attributes.
    scratch.chmod(allowed)
    if replaces and allowed != mode:
        _log.info(
            "%s gets the permissions %03o: not all its readers may read the input", target, allowed
        )
    elif replaces and owner != (scratch.stat().st_uid, own.group):
        _log.info("%s has a new owner or group: you may not give a file the old ones", target)


class _Readers(NamedTuple):
    """Who may read a file, besides its owner."""

    mode: int
    group: int = -1
    access_list: bytes = b""

    @classmethod
    def of(cls, source: AnyPath) -> _Readers:
        try:
            place = sys.stdin.fileno() if source == "-" else source
            status = os.stat(place)
        except (AttributeError, OSError, ValueError):
            # A server shows its tables only to those who log in.
            return cls(0o666 if source == "-" else 0o600)
        if not stat.S_ISREG(status.st_mode) and not stat.S_ISDIR(status.st_mode):
            return cls(0o666)  # A pipe does not say where its data came from.
        return cls(status.st_mode, status.st_gid, _access_list(place))

    @property
    def are_everyone(self) -> bool:
        return self.mode & 0o044 == 0o044 and not self.access_list

    def allow(self, copy: _Readers) -> int:
        """The permission bits that a copy may have. An access list may shut anyone out."""
        if self.are_everyone:
            return 0o7777
        if (copy.group, copy.access_list) != (self.group, self.access_list):
            return 0o700
        return 0o7700 | 0o070 * bool(self.mode & 0o040) | 0o007 * bool(self.mode & 0o004)


def _access_list(place: AnyPath | int) -> bytes:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return os.getxattr(place, "system.posix_acl_access")
    return b""


@contextlib.contextmanager
def _taking_turns(folder: Path) -> Iterator[None]:
    """Keep another forebear from replacing a file between our look at it and our own rename.

    That takes an instant, so a lock that lasts is some other program's, and is not waited for.
    """
    with contextlib.ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):  # Not every file system can lock a folder.
                held.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                for _ in range(500):
                    with contextlib.suppress(BlockingIOError):
                        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.01)
        yield
