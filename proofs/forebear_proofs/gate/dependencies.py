"""Record every file and variable that a worker reads. Its passes are reused until one changes.

Python's audit events report each file as it is opened: an import, however late, source that
`inspect` asks for, or data. What a process read for one part counts for all its later ones, which
may use what it loaded.

A worker starts by running this file, so that it is watched before it loads any of forebear.
"""

import functools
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
# ours; "forebear/" for what a folder holds; "$NAME" for a variable; or ALL_SOURCE.
Reads: TypeAlias = dict[str, str]

PACKAGES = ("forebear", "forebear_fuzz", "forebear_proofs")
ALL_SOURCE = "*"
_STARTS = {"subprocess.Popen", "os.exec", "os.fork", "os.posix_spawn", "os.spawn", "os.system"}
_EVENTS = frozenset({"open", "os.listdir", "os.scandir", *_STARTS})
# These only say where the cache is.
_IGNORED_VARIABLES = {"FOREBEAR_CACHE", "XDG_CACHE_HOME"}


@functools.cache
def folder_of(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    assert spec is not None
    return Path(os.path.abspath(str(spec.origin))).parent


def tool_folders() -> list[str]:
    """Where Python and the installed packages are. Their versions stand for what is in them."""
    installed = [each for each in sys.path if each and any(Path(each).glob("*.dist-info"))]
    return [sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"), *installed]


def _prefixes(folders: Iterable[str | Path]) -> tuple[str, ...]:
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


def own_source() -> str:
    """A hash of every Python file of forebear, wherever it is and whatever its line ends."""
    files = sorted(
        (path.relative_to(folder.parent).as_posix(), path.read_bytes().replace(b"\r\n", b"\n"))
        for folder in map(folder_of, PACKAGES)
        for path in folder.rglob("*.py")
    )
    return hashlib.sha256(repr(files).encode()).hexdigest()


def digest(name: str, environment: Mapping[str, str]) -> str:
    package, _, inside = name.partition("/")
    path = folder_of(package) / inside if package in PACKAGES else Path(name)
    try:
        if name == ALL_SOURCE:
            return own_source()
        if name.startswith("$"):
            content = ascii(environment.get(name[1:])).encode()
        elif name.endswith("/"):
            # A new file can change what an import finds. Bytecode and editors' litter cannot.
            held = {each for each in os.listdir(path) if each[0] not in ".#" and each[-1] != "~"}
            content = ascii(sorted(held - {"__pycache__"})).encode()
        elif path.is_file():
            content = path.read_bytes()
        else:
            return "absent"
    except OSError:
        return "absent"
    return hashlib.sha256(content).hexdigest()[:32]


class Watch:
    """Collects the reads of this process, from now on."""

    def __init__(self, cache: str) -> None:
        """Machine code in `cache` is named by a hash of its source, which is watched."""
        self._reads: Reads = {}
        self._unconfirmed: list[str] = []
        # The threads that are hashing an input: their reads are our own.
        self._hashing: set[int] = set()
        self._environment = dict(os.environ)
        self._ours = dict(zip(PACKAGES, _prefixes(map(folder_of, PACKAGES)), strict=True))
        self._unwatched = _prefixes([*tool_folders(), cache, "/dev", "/proc", "/sys"])
        on_variable = self._on_variable

        class Environment(os._Environ):  # type: ignore[type-arg]
            def __getitem__(self, key: str) -> Any:
                on_variable(key)
                return super().__getitem__(key)

        self._on_event("open", (__file__, "r", os.O_RDONLY))
        os.environ.__class__ = Environment
        sys.addaudithook(self._on_event)

    def reads(self) -> Reads:
        """A file that changed as it was read gets a digest that matches nothing."""
        while self._unconfirmed:
            self._note(self._unconfirmed.pop())
        return dict(self._reads)

    def _note(self, name: str) -> None:
        self._hashing.add(threading.get_ident())
        try:
            found = digest(name, self._environment)
        finally:
            self._hashing.remove(threading.get_ident())
        if name not in self._reads:
            self._unconfirmed.append(name)
        if self._reads.setdefault(name, found) != found:
            self._reads[name] = "changed"

    def _name_of(self, given: Any) -> str | None:
        """forebear's own files have relative names, so that any copy of it reads the same."""
        if isinstance(given, int):
            return None
        path = os.path.abspath(os.fsdecode(given or "."))
        for package, start in self._ours.items():
            if (path + os.sep).startswith(start):
                return Path(package, path[len(start) :]).as_posix()
        return None if (path + os.sep).startswith(self._unwatched) else path

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or threading.get_ident() in self._hashing:
            return
        if event in _STARTS:
            # Another process is not watched, so it may read any of forebear.
            if ALL_SOURCE not in self._reads:
                self._note(ALL_SOURCE)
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

    def _on_variable(self, key: str) -> None:
        # The library asks at every call of a loop.
        if f"${key}" in self._reads or key in _IGNORED_VARIABLES:
            return
        frame = sys._getframe(2)
        while frame.f_back and frame.f_globals.get("__name__") in {"os", "collections.abc"}:
            frame = frame.f_back
        if (file := frame.f_globals.get("__file__")) is None or self._name_of(file):
            self._note(f"${key}")


if __name__ == "__main__":
    sys.path[:], sys.pycache_prefix = sys.argv[2:], None
    _watch = Watch(sys.argv[1])
    importlib.import_module("forebear_proofs.gate.worker").serve(_watch.reads)
