"""What one shard reports, and the merge that turns all of them into the gate's verdict."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from forebear.errors import ForebearError
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.request import Shard
from forebear_proofs.gate.source import own_source
from forebear_proofs.report.results import (
    Entry,
    Heading,
    Judge,
    Outline,
    Report,
    Results,
    assemble,
)


class _File(NamedTuple):
    path: Path
    shard: Shard
    outline: Outline
    results: Results
    seconds: float


def narrowed(plan: Plan, shard: Shard) -> Outline:
    """The outline of one shard's report, which covers only the parts that it runs."""
    outline = plan.outline.copy()
    outline["claims"] = [
        heading | {"parts": len(own), "scope": f"shard {shard} of: {heading['scope']}", "least": {}}
        for heading in outline["claims"]
        if (own := plan.parts[heading["id"]])
    ]
    outline["partial"] = [*outline["partial"], f"this is shard {shard}, to be merged"]
    return outline


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def record(shard: Shard, outline: Outline, results: Results) -> dict[str, Any]:
    listed = {claim_id: sorted(found.items()) for claim_id, found in results.items()}
    content = {"number": shard.number, "of": shard.of, "outline": outline, "results": listed}
    return {**content, "checksum": _checksum(content)}


def _load(path: Path) -> _File:
    try:
        report = json.loads(path.read_bytes())
        content = report["for_merge"]
        if content.pop("checksum") != _checksum(content):
            raise ForebearError(f"{path} has changed since its shard wrote it")
        results = {claim_id: dict(found) for claim_id, found in content["results"].items()}
        shard = Shard(content["number"], content["of"])
        return _File(path, shard, content["outline"], results, float(report["seconds"]))
    except ForebearError:
        raise
    except OSError as error:
        raise ForebearError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise ForebearError(f"{path} is not the --json report of a run with --shard") from None


def _mismatch(file: _File, first: _File) -> str | None:
    if file.outline["source"] != first.outline["source"]:
        return f"{file.path} and {first.path} come from different source"
    if file.shard.of != first.shard.of:
        return f"{file.path} is shard {file.shard}, but {first.path} is shard {first.shard}"
    for option, value in first.outline["options"].items():
        if (other := file.outline["options"].get(option)) != value:
            return f"{file.path} has {option} {other}, but {first.path} has {value}"
    ours, theirs = ([(c["id"], c["parts"]) for c in f.outline["claims"]] for f in (file, first))
    return None if ours == theirs else f"{file.path} and {first.path} list different claims"


def _headings(first: _File, files: Sequence[_File]) -> Iterator[Heading]:
    """Under `deep` each shard draws its own fuzzing seed, which scope and replay must name."""
    for place, heading in enumerate(first.outline["claims"]):
        by_part = {
            part: (result["status"] != "refuted", part, file.outline["claims"][place])
            for file in files
            for part, result in file.results[heading["id"]].items()
        }
        ran = [own for _, _, own in sorted(by_part.values())] or [heading]
        yield ran[0] | {"scope": " | ".join(dict.fromkeys(own["scope"] for own in ran))}


def merge(paths: Sequence[Path], show: Callable[[Entry], None] = lambda entry: None) -> Report:
    files = [_load(path) for path in paths]
    first = files[0]
    problems = []
    if first.outline["source"][0] != own_source():
        problems.append(f"{first.path} comes from different source than this forebear")
    accepted: dict[int, _File] = {}
    for file in files:
        if mismatch := _mismatch(file, first):
            problems.append(mismatch)
        elif (earlier := accepted.setdefault(file.shard.number, file)) is not file:
            problems.append(f"shard {file.shard} is repeated: {earlier.path} and {file.path}")
    expected = [Shard(number, first.shard.of) for number in range(1, first.shard.of + 1)]
    if missing := [str(shard) for shard in expected if shard.number not in accepted]:
        problems.append(f"missing shard{'s' * (len(missing) > 1)}: {', '.join(missing)}")
    good = list(accepted.values())
    problems += dict.fromkeys(each for file in good for each in file.outline["problems"])
    outline = first.outline.copy()
    outline["claims"], outline["problems"] = list(_headings(first, good)), problems
    outline["partial"] = list(dict.fromkeys(x for file in good for x in file.outline["partial"]))
    if missing:
        outline["partial"].append(f"{len(good)} of {first.shard.of} shards were merged")
    judge = Judge(outline["claims"])
    for claim_id in (heading["id"] for heading in outline["claims"]):
        results = {place: each for file in good for place, each in file.results[claim_id].items()}
        for entry in judge.add(claim_id, results):
            show(entry)
    return assemble(outline, judge.entries(), sum(file.seconds for file in good))
