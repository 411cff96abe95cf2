"""`forebear verify` from cold, and again after an edit, against its own cold run."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.harness import Setup, Table, WrongAnswerError, duration
from forebear_proofs.gate.dependencies import PACKAGES, folder_of

_COLUMNS = ("Profile", "Run", "Time", "CPU time", "Parts run", "Of cold")
_EDITED = {
    "nothing changed": None,
    "a reader edited": "forebear/storage/reading.py",
    "`interval`'s kernel edited": "forebear/schemes/interval/kernel.py",
}
_SMALL = ("--scheme", "interval", "--only", "*.axioms", "--no-lock")


class _Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    parts_run: int
    claims: list[tuple[str, str, int]]


def _verify(copy: Path, *options: str) -> _Run:
    report = copy / "report.json"
    command = [sys.executable, "-P", "-m", "forebear", "verify", "--json", str(report), *options]
    folders = {"PYTHONPATH": "", "FOREBEAR_CACHE": "cache", "FOREBEAR_STATE": "runs"}
    environment = {**os.environ, **{name: str(copy / each) for name, each in folders.items()}}
    before, started = os.times(), time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    seconds, after = time.perf_counter() - started, os.times()
    if done.returncode:
        raise WrongAnswerError(f"the gate does not pass:\n{done.stdout[-2000:]}{done.stderr}")
    found = json.loads(report.read_text(encoding="utf-8"))
    return _Run(
        seconds,
        after.children_user + after.children_system - before.children_user - before.children_system,
        found["parts"] - found["reused"],
        [(each["id"], each["status"], each["cases"]) for each in found["claims"]],
    )


def _rows(copy: Path, profile: str, small: bool) -> list[list[str]]:
    options = ("--profile", profile, *_SMALL * small)
    runs: dict[str, _Run] = {}
    if profile == "quick" and not small:
        runs["nothing compiled"] = _verify(copy, *options)
    cold = _verify(copy, *options, "--fresh")
    runs["cold"] = cold
    for name, file in list(_EDITED.items())[: 1 if small else None]:
        if file:
            with (copy / file).open("a", encoding="utf-8") as source:
                source.write("# edited\n")
        runs[name] = _verify(copy, *options)
    rows = []
    for name, each in runs.items():
        if each.claims != cold.claims:
            raise WrongAnswerError(f"{profile}, {name}: the claims differ from a cold run's")
        share = each.seconds / cold.seconds
        times = duration(each.seconds), duration(each.cpu_seconds)
        rows.append([f"`{profile}`", name, *times, f"{each.parts_run:,}", f"{share:.2f}"])
    return rows


def run(setup: Setup) -> list[Table]:
    with tempfile.TemporaryDirectory(prefix="forebear-gate-") as scratch:
        for package in PACKAGES:
            shutil.copytree(folder_of(package), Path(scratch, package))
        profiles = ["quick"] if setup.small else ["quick", "full"]
        rows = [row for each in profiles for row in _rows(Path(scratch), each, setup.small)]
    caption = (
        "`forebear verify` on every core, run once each. A cold run reuses no part, but finds "
        "`quick`'s kernels compiled. An edit adds a comment, so it compiles nothing again:"
    )
    return [Table(caption, _COLUMNS, rows)]
