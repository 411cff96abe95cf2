"""Where compiled code and unfinished runs are kept."""

from __future__ import annotations

import contextlib
import os
import stat
import sys
import tempfile
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Outside the package, which may be read-only. It may not exist, or be impossible to make."""
    if chosen := os.environ.get("FOREBEAR_CACHE"):
        return Path(os.path.expanduser(chosen))
    if os.path.isabs(shared := os.environ.get("XDG_CACHE_HOME", "")):
        return Path(shared, "forebear")
    with contextlib.suppress(RuntimeError, OSError):
        usual = platformdirs.user_cache_path("forebear", appauthor=False)
        if usual.is_absolute() and Path.home().is_dir():
            return usual
    return _without_home()


def count_turns(loop: str, turns: int, most: int) -> int:
    """Add to a loop's count of work, up to `most`, and return the count as earlier runs left it.

    A count that is lost or cannot be kept only puts off compiling.
    """
    path, earlier = cache_folder() / f"turns-{loop}", 0
    with contextlib.suppress(OSError, ValueError):
        earlier = int(path.read_bytes())
    if earlier < most:
        with contextlib.suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.write_bytes(b"%d" % (earlier + turns))
    return earlier


def _without_home() -> Path:
    """The cache holds code, so a folder that another user could have filled will not do."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"forebear-{os.getuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            private = found.st_uid == os.getuid() and not found.st_mode & 0o077
            if private and stat.S_ISDIR(found.st_mode):
                return folder
    return Path(os.devnull, "forebear")
