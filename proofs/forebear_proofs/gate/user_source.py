"""Hash a user's scheme, so that results from other source are never mixed in."""

import ast
import contextlib
import hashlib
import importlib.util
from collections.abc import Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path

from forebear_proofs.adapters.source import is_sql, locate
from forebear_proofs.gate.dependencies import PACKAGES, tool_folders


def digest(spec: str) -> str:
    """The same in any folder and with any line ends, so that shards may run anywhere."""
    texts = [(file.name, file.read_bytes().replace(b"\r\n", b"\n")) for file in _files(spec)]
    return hashlib.sha256(repr(texts).encode()).hexdigest()


def _module_files(module: str, roots: Sequence[Path]) -> Iterator[Path]:
    """The files that importing it would run: its own, and its packages'."""
    names = module.lstrip(".").split(".")
    for root in roots if module.partition(".")[0] not in PACKAGES else ():
        for depth in range(1, len(names) + 1):
            stem = root.joinpath(*names[:depth])
            yield from filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")])


def _imported(file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield from _module_files(alias.name, roots)
            elif isinstance(node, ast.ImportFrom):
                start = file.parents[node.level - 1 : node.level] if node.level else roots
                module = "." * node.level + (node.module or "")
                for alias in node.names:
                    yield from _module_files(f"{module}.{alias.name}", start)


def _files(spec: str) -> list[Path]:
    """The file of a user's class, and all that it imports, but for installed packages."""
    if is_sql(spec):
        return [Path(spec).expanduser()]
    source = locate(spec)
    if source.kind == "command":
        return source.files()
    if source.kind == "file":
        files = [Path(source.where)]
        roots = [files[0].parent]
    else:
        top = source.where.partition(".")[0]
        found = PathFinder.find_spec(top, list(source.path)) or importlib.util.find_spec(top)
        places = found and (found.submodule_search_locations or [found.origin or ""])
        roots = [Path(place).parent for place in places or () if place]
        files = list(_module_files(source.where, roots))
    # A library that is being worked on is often elsewhere on the path, as an editable install.
    tools = tuple(tool_folders())
    roots += [Path(entry) for entry in source.path if not entry.startswith(tools)]
    for file in files:
        files += [each for each in dict.fromkeys(_imported(file, roots)) if each not in files]
    return files
