"""Write a file whole or not at all, and for no more readers than its sources have."""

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
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from forebear.errors import ForebearError

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_NARROWED = "%s gets the permissions %03o: not all its readers may read the input"
_log = logging.getLogger("forebear")

AnyPath = str | os.PathLike[str]
Stamp = tuple[int, ...]


@contextlib.contextmanager
def unwinding() -> Iterator[None]:
    """A signal that would end the process on the spot does so after the block has cleaned up."""
    received: list[int] = []

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise SystemExit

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
        with unwinding(), contextlib.ExitStack() as last:
            last.callback(scratch.unlink, missing_ok=True)
            _create(scratch, target, sources)
            yield scratch
            with scratch.open("r+b") as written:  # Windows syncs only a handle that may write.
                os.fsync(written.fileno())
            _take_turn(target.parent, last)
            if stamp not in (None, stamp_of(target)):
                raise OSError("another program has changed it; try again")
            os.replace(scratch, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ForebearError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None


def write_text(path: AnyPath, text: str, sources: Sequence[AnyPath] = ()) -> None:
    with replacing(path, sources) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def stamp_of(path: Path) -> Stamp:
    """What changes when a file does. Take it before reading the file."""
    status = path.stat() if path.exists() else None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if status else ()


class _Readers(NamedTuple):
    """Who may read a file, besides its owner."""

    mode: int
    group: int = -1
    access_list: bytes = b""


def _readers(source: AnyPath) -> _Readers | None:
    """None if everyone may read it, or if it is a pipe, which does not say where data came from."""
    try:
        status = os.stat(place := sys.stdin.fileno() if source == "-" else source)
    except (AttributeError, OSError, ValueError):
        return None if source == "-" else _Readers(0o600)  # A server's tables need a login.
    found = _Readers(mode := status.st_mode, status.st_gid, _access_list(place))
    is_public = mode & 0o044 == 0o044 and not found.access_list
    return found if (stat.S_ISREG(mode) or stat.S_ISDIR(mode)) and not is_public else None


def _create(scratch: Path, target: Path, sources: Sequence[AnyPath]) -> None:
    """Private at first, since whoever opens a file can go on reading it after a chmod."""
    old = target.stat() if target.is_file() else None
    private = list(filter(None, map(_readers, [*sources, target] if old else sources)))
    scratch.touch(0o600 if private or old else 0o666, exist_ok=False)
    if sys.platform == "win32" or not (private or old):
        return
    if old:
        mode, owner = stat.S_IMODE(old.st_mode), (old.st_uid, old.st_gid)
    else:
        os.umask(umask := os.umask(0o077))
        mode, owner = 0o666 & ~umask, (-1, private[0].group)
    # Apart, since a user who may not give a file away may still choose its group.
    for user, group in (-1, owner[1]), (owner[0], -1):
        with contextlib.suppress(OSError):
            os.chown(scratch, user, group)
    new, access_list = scratch.stat(), _access_list(target) or _access_list(scratch)
    allowed = _allowed(_Readers(mode, new.st_gid, access_list), private)
    if old and allowed != mode:
        _log.info(_NARROWED, target, allowed)
    elif old:
        with contextlib.suppress(OSError):
            shutil.copystat(target, scratch)  # For its access list and other attributes.
        if owner != (new.st_uid, new.st_gid):
            _log.info("%s has a new owner or group: you may not give a file the old ones", target)
    scratch.chmod(allowed)


def _allowed(wanted: _Readers, private: Iterable[_Readers]) -> int:
    mode = wanted.mode
    for each in private:
        # Another group or access list may let anyone in.
        is_alike = (each.group, each.access_list) == (wanted.group, wanted.access_list)
        shared = 0o070 * bool(each.mode & 0o040) | 0o007 * bool(each.mode & 0o004)
        mode &= 0o7700 | shared if is_alike else 0o700
    return mode


def restrict(path: str, sources: Sequence[AnyPath]) -> None:
    """Shut out whoever may not read the sources, from a file that is written where it is."""
    if sys.platform != "win32" and os.path.isfile(path):
        status = os.stat(path)
        now = _Readers(stat.S_IMODE(status.st_mode), status.st_gid, _access_list(path))
        if (allowed := _allowed(now, filter(None, map(_readers, sources)))) != now.mode:
            os.chmod(path, allowed)
            _log.info(_NARROWED, path, allowed)


def _access_list(place: AnyPath | int) -> bytes:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return os.getxattr(place, "system.posix_acl_access")
    return b""


def _take_turn(folder: Path, held: contextlib.ExitStack) -> None:
    """Keep another forebear from replacing a file between our look at it and our own rename.

    That takes an instant, so a lock that lasts is some other program's, and is not waited for.
    """
    with contextlib.suppress(ImportError, OSError):  # Not every system can lock a folder.
        import fcntl

        held.callback(os.close, handle := os.open(folder, os.O_RDONLY))
        for _ in range(500):
            with contextlib.suppress(BlockingIOError):
                return fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(0.01)
