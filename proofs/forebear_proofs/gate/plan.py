"""Turn a request into parts to run, and find what is wrong before anything runs."""

import hashlib
import inspect
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from forebear.errors import ForebearError
from forebear_proofs import catalog, lock
from forebear_proofs.checks.exhaustive.trees import RangePart
from forebear_proofs.claims import Claim, Outcome, Part
from forebear_proofs.gate import dependencies, user_source
from forebear_proofs.gate.request import PROFILES, Request, Shard, spec_of
from forebear_proofs.gate.selection import Selection, flaws
from forebear_proofs.report.results import Header, Heading, Outline


class Plan(NamedTuple):
    outline: Outline
    # By claim, then by place among its parts: those that this run, or this shard, must do.
    parts: dict[str, dict[int, Part]]
    # By claim, the command that checks it again.
    replays: dict[str, str | None]
    shard: Shard | None
    # What all the shards of one run must agree on.
    options: dict[str, object]


def write_lock(path: Path, request: Request, counts: lock.Counts) -> int:
    """Lock the requested schemes' claims under every profile. Return the number of entries."""
    # A fixed seed keeps the `deep` scope from changing with each writing.
    profiles = {
        profile: {
            name: catalog.claims_for(scheme, replace(request.settings, profile=profile), 0)
            for name, scheme in request.chosen.items()
        }
        for profile in PROFILES
    }
    ids = [claim.id for section in profiles.values() for own in section.values() for claim in own]
    if any(claim_id.endswith(catalog.UNSTATED) for claim_id in ids):
        raise ForebearError(f"not writing {path}: some claims could not be stated")
    lock.write(path, profiles, counts)
    return len(ids)


def plan(request: Request) -> Plan:
    held, covered = catalog.lock_for(request.chosen.values(), request.lock, request.settings)
    any_shape = not held.knows_limits and isinstance(request.lock, Path)
    settings = replace(request.settings, any_shape=any_shape)
    request = replace(request, settings=settings)
    selection = Selection(request)
    claims, flawed = selection.claims, flaws(selection.claims)
    locked = {name: each for own in held.section.values() for name, each in own.items()}

    headings, parts, replays = [], {}, {}
    (number, shards), dealt = request.shard or (1, 1), 0
    for name, claim in claims.items():
        own: list[Part] = [partial(Outcome, "error", detail=flawed.get(name, ""))]
        if name not in flawed:
            own = _parts_of(claim, shards) + lock.comparing_statements(claim, locked.get(name))
        parts[name] = {at: x for at, x in enumerate(own) if (dealt + at) % shards == number - 1}
        dealt += len(own)
        headings.append(_heading(claim, len(own)))
        seed = selection.fuzz_seed if claim.method == "fuzz" else settings.seed
        replays[name] = request.replay(selection.owners[name], name, seed)

    users = {name: x for name, x in request.chosen.items() if not catalog.is_built_in(x)}
    hashes = map(user_source.digest, filter(None, map(spec_of, users.values())))
    total = len({*selection.offered, *locked})
    problems = [*flawed.values(), *_against_lock(request, held.section, covered, selection)]
    header = Header(
        partial=list(_left_out(request, covered, claims, total)),
        deselected=total - len(claims),
        problems=list(dict.fromkeys(selection.problems + problems)),
        profile=settings.profile,
        solver=settings.solver,
        seed=settings.seed,
        source="+".join([dependencies.own_source(), *hashes]),
        schemes=list(request.chosen),
        user_schemes=list(users),
    )
    least = {name: locked[name].get("ran", {}) for name in claims if name in locked}
    return Plan(Outline(header, headings, least), parts, replays, request.shard, _options(request))


def _heading(claim: Claim, parts: int) -> Heading:
    heading = Heading(
        id=claim.id,
        method=claim.method,
        statement=claim.statement,
        scope=claim.scope,
        uses=list(claim.uses),
        parts=parts,
    )
    package = dependencies.folder_of("forebear_proofs")
    for name, function in claim.lemmas.items():
        code = inspect.unwrap(function).__code__
        if (file := Path(code.co_filename)).is_relative_to(package):
            place = f"{file.relative_to(package).as_posix()}:{code.co_firstlineno}"
            heading.setdefault("lemmas", {})[name] = place
    return heading


def _options(request: Request) -> dict[str, object]:
    settings, names = request.settings, ("profile", "max_nodes", "seed", "solver", "any_shape")
    trees = (each.parents.astype("<i4").tobytes() for each in settings.trees)
    return {name: getattr(settings, name) for name in names} | {
        "schemes": list(request.chosen),
        "only": request.only,
        "trees": [hashlib.sha256(each).hexdigest()[:16] for each in trees],
        "isolation": settings.postgres and settings.postgres.isolation,
    }


def _against_lock(
    request: Request, section: lock.Section, covered: list[str], selection: Selection
) -> Iterator[str]:
    """How the run falls short of the lock."""
    yield from (f"the lock has no claims about {name}" for name in covered if not section.get(name))
    for name, entries in section.items():
        is_due = name in request.chosen or not request.schemes
        for claim_id, locked in entries.items():
            if claim_id in selection.claims:
                yield from lock.shortfalls(selection.claims[claim_id], locked)
            elif is_due and selection.wants(locked["method"], claim_id):
                yield f"{claim_id} is locked, but missing"


def _left_out(
    request: Request, covered: list[str], claims: dict[str, Claim], total: int
) -> Iterator[str]:
    """Why the run is less than the whole gate."""
    settings = request.settings
    if len(claims) < total:
        yield f"{len(claims)} of {total} claims were selected"
    if request.lock is False and any(map(catalog.is_built_in, request.chosen.values())):
        yield "the lock was ignored"
    if settings.replay:
        yield "one race was replayed"
    # Where a lock applies, a narrower claim fails instead.
    unlocked = [scheme for name, scheme in request.chosen.items() if name not in covered]
    if settings.max_nodes is not None and any(
        claims[usual.id].bounds.get(name, 0) < bound
        for scheme in unlocked
        for usual in catalog.claims_for(scheme, replace(settings, max_nodes=None))
        if usual.id in claims
        for name, bound in usual.bounds.items()
    ):
        yield f"--max-nodes {settings.max_nodes} is less than the profile checks"


def failing(step: str, error: Exception) -> Part:
    """A part that reports an exception."""
    return partial(Outcome, "error", detail=f"{step} raised {type(error).__name__}: {error}")


def _parts_of(claim: Claim, shards: int) -> list[Part]:
    """Each range of trees is split into one piece for each shard, to share the work evenly."""
    try:
        parts = claim.parts()
    except Exception as error:
        return [failing("listing the claim's parts", error)]
    if not parts and not claim.uses:
        detail = "the claim has nothing to check, and rests on no lemma"
        return [partial(Outcome, "error", detail=detail)]
    return [
        x for part in parts for x in (part.split(shards) if isinstance(part, RangePart) else [part])
    ]
