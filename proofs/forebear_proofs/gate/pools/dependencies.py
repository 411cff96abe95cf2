"""Record every file and variable that a worker reads. Its passes are reused until one changes.

Python's audit events report each file as it is opened: an import, however late, source that
`inspect` asks for, or data. What a process read for one part counts for all its later ones, which
may use what it loaded.

A worker starts by running this file, so that it is watched before it loads any of forebear.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import sys
import sysconfig
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

# The digest of each input, by its name: "forebear/tree.py", or a file's whole path if it is not
# ours; "forebear/" for what a folder holds; "$NAME" for a variable; or _ALL_SOURCE.
Reads: TypeAlias = dict[str, str]

PACKAGES = ("forebear", "forebear_fuzz", "forebear_proofs")
# Another process is not watched, so it may have read any of it.
_ALL_SOURCE = "*"
_STARTS = {"subprocess.Popen", "os.exec", "os.fork", "os.posix_spawn", "os.spawn", "os.system"}
_EVENTS = frozenset({"open", "os.listdir", "os.scandir", *_STARTS})
# These only say where the cache is.
_PLACES = {"FOREBEAR_CACHE", "XDG_CACHE_HOME"}


def folder_of(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    return Path(os.path.abspath(spec.origin)).parent


def tool_folders() -> list[str]:
    """Where Python and the installed packages are. Their versions stand for what is in them."""
    installed = [each for each in sys.path if each and any(Path(each).glob("*.dist-info"))]
    return [sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"), *installed]


def _prefixes(folders: Iterable[str | Path]) -> tuple[str, ...]:
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


class Inputs:
    """Hashes inputs. forebear's own files have relative names, so any copy gives the same."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._folders = {package: folder_of(package) for package in PACKAGES}
        self._starts = dict(zip(PACKAGES, _prefixes(self._folders.values()), strict=True))

    def own_name(self, path: str) -> str | None:
        for package, start in self._starts.items():
            if (path + os.sep).startswith(start):
                return Path(package, path[len(start) :]).as_posix()
        return None

    def digest(self, name: str) -> str:
        try:
            return hashlib.sha256(self._content(name)).hexdigest()[:32]
        except OSError:
            return "absent"

    def _content(self, name: str) -> bytes:
        if name.startswith("$"):
            return ascii(self._environment.get(name[1:])).encode()
        if name == _ALL_SOURCE:
            paths = (path for folder in self._folders.values() for path in folder.rglob("*.py"))
            names = sorted(filter(None, (self.own_name(str(path)) for path in paths)))
            return ascii([(each, self.digest(each)) for each in names]).encode()
        package, _, inside = name.partition("/")
        path = self._folders[package] / inside if package in self._folders else Path(name)
        if name.endswith("/"):
            # A new file can change what an import finds. Bytecode and editors' litter cannot.
            held = (each for each in os.listdir(path) if each[0] not in ".#" and each[-1] != "~")
            return ascii(sorted(set(held) - {"__pycache__"})).encode()
        if not path.is_file():
            raise FileNotFoundError(name)
        return path.read_bytes()


class Watch(threading.local):
    """Collects the reads. Threads share the class attributes; each has its own `_busy`."""

    _reads: Reads = {}  # noqa: RUF012
    _unconfirmed: list[str] = []  # noqa: RUF012
    _busy = False

    def __init__(self, inputs: Inputs, unwatched: tuple[str, ...]) -> None:
        self._inputs, self._unwatched = inputs, unwatched

    def so_far(self) -> Reads:
        """A file that changed as it was read gets a digest that matches nothing."""
        while self._unconfirmed:
            self._note(self._unconfirmed.pop())
        return dict(self._reads)

    def _note(self, name: str) -> None:
        self._busy = True
        try:
            digest = self._inputs.digest(name)
        finally:
            self._busy = False
        if name not in self._reads:
            self._unconfirmed.append(name)
        if self._reads.setdefault(name, digest) != digest:
            self._reads[name] = "changed"

    def _name_of(self, given: Any) -> str | None:
        if isinstance(given, int):
            return None
        path = os.path.abspath(os.fsdecode(given or "."))
        unwatched = (path + os.sep).startswith(self._unwatched)
        return self._inputs.own_name(path) or (None if unwatched else path)

    def on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self._busy:
            return
        if event in _STARTS:
            if _ALL_SOURCE not in self._reads:
                self._note(_ALL_SOURCE)
        elif (name := self._name_of(arguments[0])) is None:
            return
        elif event != "open":
            # Every import lists the working folder and the rest of the path.
            if name + os.sep not in _prefixes(sys.path) or not os.path.isabs(name):
                self._note(name + "/")
        elif "__pycache__" in name or name.endswith(".pyc"):
            # An edit of equal size within a second leaves old bytecode in force.
            raise PermissionError(f"{name}: a worker runs the source itself")
        elif not arguments[2] & (os.O_WRONLY | os.O_EXCL | os.O_TRUNC):
            self._note(name)

    def on_variable(self, key: str) -> None:
        # The library asks at every call of a loop.
        if f"${key}" in self._reads:
            return
        frame = sys._getframe(2)
        while frame.f_back and frame.f_globals.get("__name__") in {"os", "collections.abc"}:
            frame = frame.f_back
        file = frame.f_globals.get("__file__")
        if key not in _PLACES and (file is None or self._name_of(file)):
            self._note(f"${key}")


def watch(cache: str) -> Watch:
    """Machine code in `cache` is named by a hash of its source, which is watched."""
    sys.pycache_prefix = None
    unwatched = _prefixes([*tool_folders(), cache, "/dev", "/proc", "/sys"])
    found = Watch(Inputs(dict(os.environ)), unwatched)

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            found.on_event(event, arguments)

    class Watched(os._Environ):  # type: ignore[type-arg]
        def __getitem__(self, key: str) -> Any:
            found.on_variable(key)
            return super().__getitem__(key)

    for module in list(sys.modules.values()):
        if file := getattr(module, "__file__", None):
            on_event("open", (file, "r", os.O_RDONLY))
    os.environ.__class__ = Watched
    sys.addaudithook(on_event)
    return found


if __name__ == "__main__":
    sys.path[:] = sys.argv[2:]
    _watch = watch(sys.argv[1])
    importlib.import_module("forebear_proofs.gate.pools.worker_main").serve(_watch.so_far)
