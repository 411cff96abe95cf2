"""Where a user's class comes from, in a form that another process can build it from."""

import os
import shlex
import sys
from pathlib import Path
from typing import Literal, NamedTuple

import cloudpickle

from forebear.errors import ForebearError
from forebear_proofs.adapters.worker import INSIDE

_COMMAND = "command="


class Source(NamedTuple):
    kind: Literal["file", "module", "pickle", "command"]
    where: str
    # A file's text, read once, so that every part of a run checks the same code; or the pickle.
    payload: bytes
    name: str
    path: tuple[str, ...]

    def __str__(self) -> str:
        return repr(self.where) if self.kind == "command" else f"{self.where}:{self.name}"

    def files(self) -> list[Path]:
        """Those that a command names."""
        return [Path(word) for word in shlex.split(self.where) if os.path.isfile(word)]


def spec_of_command(line: str, name: str) -> str:
    """Among schemes, a command is a string that ends with its name, as a class's is."""
    return f"{_COMMAND}{line}:{name}"


def command_of(spec: object) -> str | None:
    if isinstance(spec, str) and spec.startswith(_COMMAND):
        return spec.removeprefix(_COMMAND).rpartition(":")[0]
    return None


def is_sql(spec: object) -> bool:
    return isinstance(spec, str) and spec.lower().endswith(".sql") and not command_of(spec)


def locate(spec: str | type) -> Source:
    """`path/file.py:Name`, `module:Name`, the class itself, or a command."""
    if INSIDE in os.environ:
        raise ForebearError(
            "verify is called while a scheme is being loaded, which would never end; "
            'move the call into a function, or under `if __name__ == "__main__"`'
        )
    path = tuple(os.path.abspath(entry) for entry in sys.path)
    if isinstance(spec, type):
        return Source("pickle", spec.__module__, _pickled(spec), spec.__name__, path)
    where, _, name = spec.rpartition(":") if isinstance(spec, str) else ("", "", "")
    if (line := command_of(spec)) is not None:
        return Source("command", line, b"", name, path)
    if not where or not all(part.isidentifier() for part in name.split(".")):
        forms = "a class, path/file.py:Name or module:Name"
        raise ForebearError(f"scheme is {spec!r}, but must be {forms}")
    if not where.endswith(".py") and all(part.isidentifier() for part in where.split(".")):
        return Source("module", where, b"", name, (os.getcwd(), *path))
    file = Path(os.path.abspath(os.path.expanduser(where)))
    try:
        return Source("file", str(file), file.read_bytes(), name, (str(file.parent), *path))
    except OSError as error:
        raise ForebearError(f"{where}: {error.strerror}") from None


def _importable(name: str) -> bool:
    """Whether a fresh process would find this module. pytest loads some that it would not."""
    top = name.partition(".")[0]
    found = next(filter(None, (finder.find_spec(top, None) for finder in sys.meta_path)), None)
    loaded = getattr(sys.modules.get(top), "__file__", None)
    return found is not None and loaded is not None and found.origin == loaded


def _pickled(scheme: type) -> bytes:
    homes = {base.__module__ for base in scheme.__mro__} - sys.stdlib_module_names
    homes = homes.intersection(sys.modules) - cloudpickle.list_registry_pickle_by_value()
    by_value = [sys.modules[home] for home in homes if not _importable(home)]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(scheme))
    except Exception as error:
        raise ForebearError(
            f"{scheme.__name__} cannot be sent to another process ({error}); "
            "name it as path/file.py:Name instead"
        ) from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
