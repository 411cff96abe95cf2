"""Plant one bug in a copy of the source, and run the gate there, against a warm cache."""

from __future__ import annotations

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tests.mutation.planted.bug import Bug

from forebear.errors import ForebearError
from forebear_proofs.claims import PASSING

_PACKAGES = ("forebear", "forebear_fuzz", "forebear_proofs")
_SECONDS = 1800


def _folder_of(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    return Path(spec.origin).parent


def mutated(bug: Bug) -> dict[str, str]:
    """The new text of each file."""
    texts = {}
    for file, old, new in filter(None, [(bug.file, bug.old, bug.new), bug.slip]):
        package, _, inside = file.partition("/")
        source = (_folder_of(package) / inside).read_text(encoding="utf-8")
        if (found := source.count(old)) != 1:
            raise ForebearError(f"{bug.name}: {file} has {old!r} {found} times, not once")
        texts[file] = source.replace(old, new)
    return texts


class Verdict(NamedTuple):
    method: str | None = None
    status: str = "not reached"
    reason: str = ""
    reused: bool = False

    @property
    def passes(self) -> bool:
        return (self.method, self.status) in PASSING.items()


def _python(bug: Bug | None, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    """Run it on a copy of the source that has the bug."""
    with tempfile.TemporaryDirectory(prefix="forebear-mutant-") as scratch:
        copy = Path(scratch)
        for package in _PACKAGES:
            shutil.copytree(_folder_of(package), copy / package)
        for file, text in mutated(bug).items() if bug else ():
            (copy / file).write_text(text, encoding="utf-8")
            # An edit of equal size in the same second would not renew its bytecode.
            shutil.rmtree((copy / file).parent / "__pycache__", ignore_errors=True)
        command, environment = (
            [sys.executable, "-P", *arguments],
            {**os.environ, "PYTHONPATH": scratch},
        )
        return subprocess.run(command, env=environment, capture_output=True, timeout=_SECONDS)


def verdicts(
    bug: Bug | None, claims: Sequence[str], state: Path, profile: str = "quick", jobs: int = 1
) -> dict[str, Verdict]:
    """By claim. `state` holds the passes to reuse. A run that crashes or hangs gives none."""
    script = str(Path(__file__).with_name("run_claims.py"))
    try:
        entries = json.loads(_python(bug, script, profile, str(state), str(jobs), *claims).stdout)
    except (subprocess.TimeoutExpired, ValueError):
        return {}
    return {
        each["id"]: Verdict(
            each["method"],
            each["status"],
            each.get("counterexample", {}).get("reason") or each.get("detail", ""),
            each["reused"] == each["parts"],
        )
        for each in entries
    }


def warm(claims: Sequence[str], state: Path, jobs: int) -> list[str]:
    """Fill `state` with the claims' passes, and say what would make the hunt mean nothing."""
    claims = [claim for claim in claims if not claim.startswith("tests/")]
    first = verdicts(None, claims, state, jobs=jobs)
    # A claim that fails anyway would catch every bug.
    if broken := [claim for claim in claims if not first.get(claim, Verdict()).passes]:
        return [f"with no bug planted, {claim} does not pass" for claim in broken]
    again = verdicts(None, claims, state, jobs=jobs)
    cold = [claim for claim in claims if not again.get(claim, Verdict()).reused]
    return [f"with no bug planted, {claim} is not reused" for claim in cold]


def hunt(bug: Bug, state: Path) -> tuple[str | None, str]:
    """The method that refuted the bug, if its claim did, and a sentence that says so."""
    if bug.claim.startswith("tests/"):
        statuses = [_python(each, "-m", "pytest", bug.claim).returncode for each in (None, bug)]
        return ("test", bug.claim) if statuses == [0, 1] else (None, f"pytest gave {statuses}")
    found = verdicts(bug, [bug.claim], state).get(bug.claim, Verdict())
    if found.status != bug.status:
        return None, f"{bug.claim} was {found.status}{', and reused' * found.reused}"
    if bug.says not in found.reason:
        return None, f"{bug.claim} was refuted for another reason: {found.reason}"
    if bug.unseen_by is None:
        return found.method, bug.claim
    if not verdicts(bug, [bug.unseen_by], state, "full").get(bug.unseen_by, Verdict()).passes:
        return None, f"{bug.unseen_by} was expected to miss it, and did not pass"
    return found.method, f"{bug.claim}; {bug.unseen_by} passes on every tree up to 20 nodes"
