"""Keep each part that passes, for as long as nothing that it read has changed.

A file's first line says what a worker had read, and each later line is a part that passed then.
Lines are only added, each in one write and with a checksum, so runs can share a folder, and
damage costs only the parts that it touches.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import json
import os
import platform
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import cloudpickle

from forebear.errors import ForebearError
from forebear_proofs.claims import PASSING, Part
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.pools import workers
from forebear_proofs.gate.pools.dependencies import Inputs, Reads
from forebear_proofs.report.results import Result, Results

# Room for some dozens of whole runs. The files that were used longest ago go first.
_MOST_BYTES = 16 << 20
# Prefixes of the variables that Python or a package may read. Workers record forebear's own.
_TOOL_VARIABLES = (
    "HYPOTHESIS_",
    "LD_",
    "DYLD_",
    "LLVM",
    "NPY_",
    "NUMBA_",
    "NUMPY_",
    "PYTHON",
    "Z3_",
)


def _hash(*texts: bytes) -> str:
    return hashlib.sha256(b"\n".join(texts)).hexdigest()[:32]


def _tools() -> list[object]:
    """Every installed package, by the folder that names it and its version."""
    installed = {each.name for entry in sys.path for each in Path(entry).glob("*.*-info")}
    variables = {
        name: value
        for name, value in workers.environment().items()
        if name.startswith(_TOOL_VARIABLES) and name != "PYTHONPATH"
    }
    return [sys.version, platform.machine(), sorted(installed), sorted(variables.items())]


def _key(claim_id: str, part: Part) -> str | None:
    """Identify a part by its pickle, which holds its function, its cases and the options."""
    # With no memo, equal parts pickle alike whichever objects they share. A cycle needs one.
    for memo in False, True:
        pickled = io.BytesIO()
        pickler = cloudpickle.Pickler(pickled)
        pickler.fast = not memo
        with contextlib.suppress(Exception):
            pickler.dump(part)
            return _hash(claim_id.encode(), pickled.getvalue())
    return None


class PassCache:
    def __init__(
        self, folder: Path, plan: Plan, *, fresh: bool = False, besides: Sequence[str] = ()
    ) -> None:
        """`besides` names any further dependency that a worker cannot record."""
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise ForebearError(f"cannot keep state in {folder}: {error.strerror}") from None
        if not os.access(folder, os.W_OK):
            raise ForebearError(f"cannot keep state in {folder}: it is not writable")
        context = json.dumps([_tools(), besides, plan.outline["source"][1:]])
        self._folder, self._stem = folder, f"passes-{_hash(context.encode())}-"
        self._fresh = fresh
        self._passing = {each["id"]: PASSING[each["method"]] for each in plan.outline["claims"]}
        self._keys = {
            (claim_id, place): key
            for claim_id, parts in plan.parts.items()
            for place, part in parts.items()
            if (key := _key(claim_id, part))
        }
        self._digest = functools.cache(Inputs(workers.environment()).digest)
        self._kept: dict[str, dict[Path, Result]] = {}
        for path in folder.glob(f"{self._stem}*.jsonl"):
            with contextlib.suppress(OSError):
                for key, result in self._passes_in(path):
                    self._kept.setdefault(key, {})[path] = result

    def _path_for(self, reads: bytes) -> Path:
        return self._folder / f"{self._stem}{_hash(reads)}.jsonl"

    def _passes_in(self, path: Path) -> Iterator[tuple[str, Result]]:
        reads, *lines = path.read_bytes().split(b"\n")
        if path != self._path_for(reads):
            path.unlink()
        elif all(self._digest(name) == digest for name, digest in json.loads(reads).items()):
            for checksum, _, entry in (line.partition(b" ") for line in lines):
                if checksum == _hash(path.name.encode(), entry).encode():
                    yield json.loads(entry)

    def reusable(self) -> Results:
        results: Results = {}
        used = set()
        for (claim_id, place), key in self._keys.items():
            if key in self._kept and not self._fresh:
                path, result = min(self._kept[key].items())
                used.add(path)
                free = result | {"reused": True, "seconds": 0.0, "cpu_seconds": 0.0}
                results.setdefault(claim_id, {})[place] = free
        for path in used:
            with contextlib.suppress(OSError):
                os.utime(path)
        return results

    def record(self, claim_id: str, place: int, result: Result, reads: Reads | None) -> None:
        if (key := self._keys.get((claim_id, place))) is None:
            return
        # On a full disk, the only loss is that this part would run again.
        with contextlib.suppress(OSError):
            if result["status"] != self._passing[claim_id]:
                # It passed once and fails now, so forget the pass.
                for path in self._kept.pop(key, ()):
                    path.unlink(missing_ok=True)
            elif reads and key not in self._kept:
                heading = json.dumps(reads, sort_keys=True).encode()
                path, entry = self._path_for(heading), json.dumps([key, result]).encode()
                line = f"\n{_hash(path.name.encode(), entry)} ".encode() + entry
                with path.open("ab", buffering=0) as file:
                    file.write(line if file.tell() else heading + line)

    def close(self) -> None:
        files = []
        for path in self._folder.glob("passes-*.jsonl"):
            with contextlib.suppress(OSError):
                found = path.stat()
                files.append((found.st_mtime, found.st_size, path))
        room = _MOST_BYTES
        for _, size, path in sorted(files, reverse=True):
            if (room := room - size) < 0:
                with contextlib.suppress(OSError):
                    path.unlink()
