"""Hash the source under test, so that results from other source are never mixed in."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import importlib.util
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib.machinery import PathFinder
from pathlib import Path

import forebear
import forebear_fuzz
import forebear_proofs
from forebear_proofs.claims import Hierarchy
from forebear_proofs.gate.pools.dependencies import PACKAGES, tool_folders


def _digest(files: Iterable[tuple[str, Path]]) -> str:
    digest = hashlib.sha256()
    for name, path in sorted(files):
        # A checkout with Windows line ends is the same source.
        digest.update(repr((name, path.read_bytes().replace(b"\r\n", b"\n"))).encode())
    return digest.hexdigest()


def own_source() -> str:
    roots = [Path(each.__path__[0]) for each in (forebear, forebear_fuzz, forebear_proofs)]
    return _digest(
        (path.relative_to(root.parent).as_posix(), path)
        for root in roots
        for path in root.rglob("*.py")
    )


def places_of(functions: Mapping[str, Callable[..., object]]) -> dict[str, str]:
    """Where each is in this package, as "file:line"."""
    codes = {name: inspect.unwrap(function).__code__ for name, function in functions.items()}
    root = Path(forebear_proofs.__path__[0])
    return {
        name: f"{Path(code.co_filename).relative_to(root).as_posix()}:{code.co_firstlineno}"
        for name, code in codes.items()
        if Path(code.co_filename).is_relative_to(root)
    }


def tree_source(hierarchy: Hierarchy) -> str:
    return hashlib.sha256(hierarchy.parents.astype("<i4").tobytes()).hexdigest()[:16]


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


def user_source(spec: str) -> str:
    """The file of a user's class, and all that it imports, but for installed packages."""
    from forebear_proofs.adapters.source import is_sql, locate

    if is_sql(spec):
        return _digest([("", Path(spec).expanduser())])
    source = locate(spec)
    if source.kind == "command":
        return _digest((str(place), file) for place, file in enumerate(source.files()))
    if source.kind == "file":
        files = [Path(source.where)]
        roots = [files[0].parent]
    else:
        top = source.where.partition(".")[0]
        found = PathFinder.find_spec(top, list(source.path)) or importlib.util.find_spec(top)
        places: Sequence[str | None] = (
            (found.submodule_search_locations or [found.origin]) if found else []
        )
        roots = [Path(place).parent for place in places if place]
        files = list(_module_files(source.where, roots))
    # A library that is being worked on is often elsewhere on the path, as an editable install.
    tools = tuple(tool_folders())
    roots += [Path(entry) for entry in source.path if not entry.startswith(tools)]
    for file in files:
        files += [each for each in dict.fromkeys(_imported(file, roots)) if each not in files]
    # With no folder in their names, so that shards may run in different ones.
    return _digest((f"{place:09} {file.name}", file) for place, file in enumerate(files))
