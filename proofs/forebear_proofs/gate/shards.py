"""What one shard reports, and the merge that turns all of them into the gate's verdict."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from forebear.errors import ForebearError
from forebear_proofs.claims import Outcome
from forebear_proofs.gate import dependencies
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.request import Shard
from forebear_proofs.report.results import Entry, Judge, Outline, Report, Results


class _File(NamedTuple):
    path: Path
    shard: Shard
    options: dict[str, object]
    outline: Outline
    results: Results
    seconds: float


def narrowed(plan: Plan) -> Outline:
    """The outline of one shard's report, which covers only the parts that it runs."""
    header, claims, _ = plan.outline
    claims = [
        heading | {"parts": len(own), "scope": f"shard {plan.shard} of: {heading['scope']}"}
        for heading in claims
        if (own := plan.parts[heading["id"]])
    ]
    partial = [*header["partial"], f"this is shard {plan.shard}, to be merged"]
    return Outline(header | {"partial": partial}, claims, {})


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def record(plan: Plan, results: Results) -> dict[str, Any]:
    """What the merge needs of a shard."""
    outcomes = [(name, place, vars(own[place])) for name, own in results.items() for place in own]
    content = plan.shard, plan.options, plan.outline, outcomes
    return {"content": content, "checksum": _checksum(content)}


def _load(path: Path) -> _File:
    try:
        report = json.loads(path.read_bytes())
        shard, options, outline, outcomes = content = report["for_merge"]["content"]
        if report["for_merge"]["checksum"] == _checksum(content):
            results: Results = {}
            for claim_id, place, outcome in outcomes:
                results.setdefault(claim_id, {})[place] = Outcome(**outcome)
            seconds = float(report["seconds"])
            return _File(path, Shard(*shard), options, Outline(*outline), results, seconds)
    except OSError as error:
        raise ForebearError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, KeyError, RecursionError):
        raise ForebearError(f"{path} is not the --json report of a run with --shard") from None
    raise ForebearError(f"{path} has changed since its shard wrote it")


def _mismatch(file: _File, first: _File) -> str | None:
    if file.outline.header["source"] != first.outline.header["source"]:
        return f"{file.path} and {first.path} come from different source"
    if file.shard.of != first.shard.of:
        return f"{file.path} is shard {file.shard}, but {first.path} is shard {first.shard}"
    for option, value in first.options.items():
        if (other := file.options.get(option)) != value:
            return f"{file.path} has {option} {other}, but {first.path} has {value}"
    ours, theirs = ([(c["id"], c["parts"]) for c in f.outline.claims] for f in (file, first))
    return None if ours == theirs else f"{file.path} and {first.path} list different claims"


def merge(paths: Sequence[Path], show: Callable[[Entry], None] = lambda entry: None) -> Report:
    first, *_ = files = [_load(path) for path in paths]
    header, claims, _ = first.outline
    problems, accepted = [], dict[Shard, _File]()
    if header["source"].partition("+")[0] != dependencies.own_source():
        problems.append(f"{first.path} comes from different source than this forebear")
    for file in files:
        if mismatch := _mismatch(file, first):
            problems.append(mismatch)
        elif (earlier := accepted.setdefault(file.shard, file)) is not file:
            problems.append(f"shard {file.shard} is repeated: {earlier.path} and {file.path}")
    files, count = list(accepted.values()), first.shard.of
    partial = list(dict.fromkeys(x for file in files for x in file.outline.header["partial"]))
    if missing := [f"{n}/{count}" for n in range(1, count + 1) if (n, count) not in accepted]:
        problems.append(f"missing shard{'s' * (len(missing) > 1)}: {', '.join(missing)}")
        partial.append(f"{len(files)} of {count} shards were merged")
    problems += dict.fromkeys(x for file in files for x in file.outline.header["problems"])
    header["problems"], header["partial"] = problems, partial
    judge = Judge(first.outline, show)
    for place, heading in enumerate(claims):
        ran = [file for file in files if heading["id"] in file.results] or [first]
        # Under `deep` each shard draws its own fuzzing seed, which the scope must name.
        heading["scope"] = " | ".join(dict.fromkeys(x.outline.claims[place]["scope"] for x in ran))
        shares = (file.results.get(heading["id"], {}) for file in ran)
        judge.add(heading["id"], {part: share[part] for share in shares for part in share})
    return judge.report(sum(file.seconds for file in files))
