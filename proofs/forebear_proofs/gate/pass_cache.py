"""Keep each part that passes, for as long as nothing that it read has changed.

A file's first line says what a worker had read, and each later line is a part that passed then.
Lines are only added, each in one write and with a checksum, so runs can share a folder, and
damage costs only the parts that it touches.
"""

import contextlib
import functools
import hashlib
import io
import json
import os
import platform
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cloudpickle

from forebear.errors import ForebearError
from forebear_proofs.claims import PASSING, Outcome, Part
from forebear_proofs.gate import dependencies, pools
from forebear_proofs.gate.plan import Plan

# Room for some dozens of whole runs. The files that were used longest ago go first.
_MOST_BYTES = 16 << 20
# The variables that Python or a package may read. Workers record forebear's own.
_TOOL_VARIABLE = re.compile("(HYPOTHESIS|LD|DYLD|NPY|NUMBA|NUMPY|Z3)_|LLVM|PYTHON(?!PATH$)")


def _hash(*texts: bytes) -> str:
    return hashlib.sha256(b"\n".join(texts)).hexdigest()[:32]


def _tools() -> list[object]:
    """Every installed package, by the folder that names it and its version."""
    installed = {each.name for entry in sys.path for each in Path(entry).glob("*.*-info")}
    variables = [each for each in pools.environment().items() if _TOOL_VARIABLE.match(each[0])]
    return [sys.version, platform.machine(), sorted(installed), sorted(variables)]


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
    def __init__(self, folder: Path, plan: Plan, fresh: bool = False, remote: bool = False) -> None:
        """`remote` passes are kept apart: a cluster's tools may not be this machine's."""
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise ForebearError(f"cannot keep state in {folder}: {error.strerror}") from None
        if not os.access(folder, os.W_OK):
            raise ForebearError(f"cannot keep state in {folder}: it is not writable")
        users_source = plan.outline.header["source"].partition("+")[2]
        self._stem = f"passes-{_hash(json.dumps([_tools(), remote, users_source]).encode())}-"
        self._folder, self._fresh = folder, fresh
        self._passing = {each["id"]: PASSING[each["method"]] for each in plan.outline.claims}
        self._keys = {
            claim_id: {place: key for place in own if (key := _key(claim_id, own[place]))}
            for claim_id, own in plan.parts.items()
        }
        environment = pools.environment()
        self._digest = functools.cache(lambda name: dependencies.digest(name, environment))
        self._kept: dict[str, dict[Path, Outcome]] = {}
        for path in folder.glob(f"{self._stem}*.jsonl"):
            with contextlib.suppress(OSError):
                for key, outcome in self._passes_in(path):
                    self._kept.setdefault(key, {})[path] = outcome

    def _path_for(self, reads: bytes) -> Path:
        return self._folder / f"{self._stem}{_hash(reads)}.jsonl"

    def _passes_in(self, path: Path) -> Iterator[tuple[str, Outcome]]:
        """Those that still stand. A file that has any counts as used."""
        reads, *lines = path.read_bytes().split(b"\n")
        if path != self._path_for(reads):
            path.unlink()
        elif all(self._digest(name) == digest for name, digest in json.loads(reads).items()):
            for checksum, _, entry in (line.partition(b" ") for line in lines):
                if checksum == _hash(path.name.encode(), entry).encode():
                    key, fields = json.loads(entry)
                    yield key, Outcome(**fields)
            os.utime(path)

    def reusable(self, claim_id: str) -> dict[int, Outcome]:
        """By the part's place."""
        keys = {} if self._fresh else self._keys[claim_id]
        return {
            at: min(self._kept[key].items())[1] for at, key in keys.items() if key in self._kept
        }

    def record(self, claim_id: str, place: int, found: Outcome, reads: dependencies.Reads) -> None:
        if (key := self._keys[claim_id].get(place)) is None:
            return
        # On a full disk, the only loss is that this part would run again.
        with contextlib.suppress(OSError):
            if found.status != self._passing[claim_id]:
                # It passed once and fails now, so forget the pass.
                for path in self._kept.pop(key, ()):
                    path.unlink(missing_ok=True)
            elif reads and key not in self._kept:
                free = replace(found, seconds=0.0, cpu_seconds=0.0, reused=True)
                heading = json.dumps(reads, sort_keys=True).encode()
                path, entry = self._path_for(heading), json.dumps([key, vars(free)]).encode()
                line = f"\n{_hash(path.name.encode(), entry)} ".encode() + entry
                with path.open("ab", buffering=0) as file:
                    file.write(line if file.tell() else heading + line)

    def close(self) -> None:
        """If another run removes a file meanwhile, it is making room too."""
        room = _MOST_BYTES
        with contextlib.suppress(OSError):
            files = self._folder.glob("passes-*.jsonl")
            for path in sorted(files, key=os.path.getmtime, reverse=True):
                if (room := room - path.stat().st_size) < 0:
                    path.unlink()
