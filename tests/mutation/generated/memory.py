"""Results that outlive a run, each under a hash of all the source that it rests on."""

from __future__ import annotations

import ast
import functools
import hashlib
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tests.mutation.generated.covered import ROOT

from forebear import atomic


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@functools.cache
def _of_file(file: str) -> str:
    """A library is known by its time of change, which is cheaper than its text."""
    path = Path(file)
    if not path.is_file():
        return ""
    ours = path.is_relative_to(ROOT) and not path.is_relative_to(sys.prefix)
    return digest(path.read_bytes() if ours else path.stat().st_mtime_ns)


def of_files(files: Iterable[str]) -> str:
    return digest(*map(_of_file, sorted(files)))


@functools.cache
def of_test(file: str, function: str) -> str:
    """Its file without the other tests, so that a new test leaves the old results standing."""
    return digest(*(text for name, text in _statements(file) if name in (None, function)))


@functools.cache
def _statements(file: str) -> list[tuple[str | None, str]]:
    body = ast.parse(Path(file).read_bytes()).body
    names = [getattr(each, "name", "") for each in body]
    return [
        (name if name.startswith("test_") else None, ast.dump(each))
        for name, each in zip(names, body, strict=True)
    ]


class Memory:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def get(self, *key: str) -> dict[str, Any]:
        try:
            return dict(json.loads((self._folder / digest(*key)).read_bytes()))
        except (OSError, ValueError):
            return {}

    def put(self, value: dict[str, Any], *key: str) -> None:
        atomic.write_text(self._folder / digest(*key), json.dumps(value))
