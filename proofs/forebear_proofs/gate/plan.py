"""Turn a request into claims and parts, and find what is wrong before anything runs."""

from __future__ import annotations

import contextlib
import logging
import secrets
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import NamedTuple

from forebear import schemes
from forebear.errors import ForebearError
from forebear_proofs import catalog, lock
from forebear_proofs.checks.exhaustive.parts import RangePart
from forebear_proofs.claims import Claim, Outcome, Part, Settings
from forebear_proofs.gate import lemmas, source
from forebear_proofs.gate.request import PROFILES, Request, spec_of
from forebear_proofs.report.results import Heading, Outline


@dataclass(frozen=True)
class Plan:
    outline: Outline
    # By claim, then by place among its parts: those that this run, or this shard, must do.
    parts: dict[str, dict[int, Part]]


@contextlib.contextmanager
def _no_notice_twice() -> Iterator[None]:
    """Drop repeated notices: a scheme gives its own each time that its claims are built."""
    logger, said = logging.getLogger("forebear"), Counter[str]()

    def is_new(record: logging.LogRecord) -> bool:
        said[record.getMessage()] += 1
        return said[record.getMessage()] == 1

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


@_no_notice_twice()
def write_lock(path: Path, request: Request, counts: lock.Counts) -> int:
    """Lock the requested schemes' claims under every profile. Return the number of entries."""
    # A fixed seed keeps the `deep` scope from changing with each writing.
    profiles = {
        profile: {
            name: catalog.claims_for(scheme, replace(request.settings, profile=profile), 0)
            for name, scheme in _by_name(request).items()
        }
        for profile in PROFILES
    }
    ids = [claim.id for section in profiles.values() for own in section.values() for claim in own]
    if any(claim_id.endswith(catalog.UNSTATED) for claim_id in ids):
        raise ForebearError(f"not writing {path}: some claims could not be stated")
    lock.write(path, profiles, counts)
    return len(ids)


class Selection(NamedTuple):
    """Each dictionary is by claim id."""

    claims: dict[str, Claim]  # those that were asked for, and their lemmas
    offered: dict[str, Claim]  # all that are about the chosen schemes
    owners: dict[str, str | type]  # the scheme that states each claim
    problems: list[str]
    fuzz_seed: int | None


def select(request: Request) -> Selection:
    chosen, fuzz_seed = _by_name(request), request.settings.seed
    if fuzz_seed is None and request.settings.profile == "deep":
        fuzz_seed = secrets.randbelow(10**9)
    problems: list[str] = []
    known: dict[str, Claim] = {}
    owners: dict[str, str | type] = {}

    def add(scheme: str | type) -> None:
        for claim in catalog.claims_for(scheme, request.settings, fuzz_seed):
            # Schemes may share a lemma.
            first = known.setdefault(claim.id, claim)
            owners.setdefault(claim.id, scheme)
            if replace(claim, parts=first.parts) != first:
                problems.append(f"two different claims have the id {claim.id}")

    for scheme in chosen.values():
        add(scheme)
    offered = dict(known)
    if any(lemma not in known for claim in offered.values() for lemma in claim.uses):
        for name in schemes.NAMES:
            if name not in chosen:
                add(name)
    names = {
        claim.id: [claim.id, *claim.lemmas, *(f"{claim.id}.{name}" for name in claim.lemmas)]
        for claim in offered.values()
    }
    wanted = [each.id for each in offered.values() if _wanted(request, names[each.id], each.method)]
    problems += _unmatched_filters(request, [name for each in wanted for name in names[each]])
    claims = {claim_id: known[claim_id] for claim_id in lemmas.with_lemmas(wanted, known)}
    return Selection(claims, offered, owners, problems, fuzz_seed)


@_no_notice_twice()
def plan(request: Request) -> Plan:
    settings, chosen = request.settings, _by_name(request)
    locked, covered = _lock_of(request)
    settings = replace(
        settings, any_shape=not locked.knows_limits and isinstance(request.lock, Path)
    )
    request = replace(request, settings=settings)
    claims, offered, owners, problems, fuzz_seed = select(request)
    flaws = lemmas.flaws(claims)
    problems += dict.fromkeys(flaws.values())
    problems += _against_lock(request, locked.section, covered, claims)

    entries = {name: each for own in locked.section.values() for name, each in own.items()}
    total = len({*offered, *claims, *entries})
    left_out = [f"{len(claims)} of {total} claims were selected"] * (len(claims) < total)
    if request.lock is False and any(map(catalog.is_built_in, request.chosen)):
        left_out.append("the lock was ignored")
    left_out += ["one race was replayed"] * bool(settings.replay)
    if settings.max_nodes is not None:
        unlocked = [each for name, each in chosen.items() if name not in covered]
        left_out += _cut_short(unlocked, settings, claims)

    headings: list[Heading] = []
    parts: dict[str, dict[int, Part]] = {}
    number, shards = request.shard or (1, 1)
    dealt = 0
    for claim in claims.values():
        own = _failing(flaws[claim.id]) if claim.id in flaws else _parts_of(claim, shards)
        own += lock.comparing_statements(claim, entries.get(claim.id))
        parts[claim.id] = {
            place: part for place, part in enumerate(own) if (dealt + place) % shards == number - 1
        }
        dealt += len(own)
        seed = fuzz_seed if claim.method == "fuzz" else settings.seed
        headings.append(
            Heading(
                id=claim.id,
                method=claim.method,
                statement=claim.statement,
                scope=claim.scope,
                uses=list(claim.uses),
                parts=len(own),
                flawed=claim.id in flaws,
                replay=request.replay(owners[claim.id], claim.id, seed),
                least=entries[claim.id].get("ran", {}) if claim.id in entries else {},
                lemmas=source.places_of(claim.lemmas),
            )
        )
    users = [spec_of(each) for each in chosen.values() if not catalog.is_built_in(each)]
    outline = Outline(
        options={
            "profile": settings.profile,
            "schemes": list(chosen),
            "only": list(request.only),
            "max_nodes": settings.max_nodes,
            "seed": settings.seed,
            "solver": settings.solver,
            "trees": [source.tree_source(each) for each in settings.trees],
            "any_shape": settings.any_shape,
            "isolation": settings.postgres and settings.postgres.isolation,
        },
        source=[source.own_source(), *map(source.user_source, filter(None, users))],
        user_schemes=[name for name, each in chosen.items() if not catalog.is_built_in(each)],
        claims=headings,
        problems=problems,
        partial=left_out,
        deselected=total - len(claims),
    )
    return Plan(outline, parts)


def _by_name(request: Request) -> dict[str, str | type]:
    found: dict[str, str | type] = {}
    for scheme in request.chosen:
        name = catalog.name_of(scheme)
        if found.setdefault(name, scheme) != scheme:
            raise ForebearError(f"two schemes are called {name}, so their claims would share ids")
    return found


def _wanted(request: Request, names: Sequence[str], method: str) -> bool:
    """A claim goes by its id, and by the name of each of its lemmas."""
    if request.only:
        return any(fnmatchcase(name, glob) for glob in request.only for name in names)
    # A second solver has nothing to add to the claims that use none.
    return request.settings.solver == "z3" or method == "smt"


def _unmatched_filters(request: Request, wanted: Sequence[str]) -> list[str]:
    idle = [glob for glob in request.only if not any(fnmatchcase(each, glob) for each in wanted)]
    if not wanted and not idle:
        return [f"there is no claim for {request.settings.solver} to check"]
    return [f"--only {glob!r} matches no claim" for glob in idle]


def _lock_of(request: Request) -> tuple[lock.Lock, list[str]]:
    """The lock that applies, and the schemes that it must cover."""
    profile, built_in = request.settings.profile, list(filter(catalog.is_built_in, request.chosen))
    if isinstance(request.lock, Path):
        return lock.read(request.lock, profile), list(map(catalog.name_of, request.chosen))
    if request.lock and built_in:
        return lock.read(lock.BUILT_IN, profile), list(map(catalog.name_of, built_in))
    return lock.Lock({}), []


def _against_lock(
    request: Request,
    section: lock.Section,
    covered: Sequence[str],
    run: Mapping[str, Claim],
) -> list[str]:
    """How the run falls short of the lock."""
    names = [catalog.name_of(scheme) for scheme in request.chosen]
    problems = [f"the lock has no claims about {name}" for name in covered if not section.get(name)]
    for name, entries in section.items():
        for claim_id, locked in entries.items():
            if claim_id in run:
                problems += lock.shortfalls(run[claim_id], locked)
            elif (name in names or not request.schemes) and _wanted(
                request, [claim_id], locked["method"]
            ):
                problems.append(f"{claim_id} is locked, but missing")
    return list(dict.fromkeys(problems))


def _cut_short(
    unlocked: Sequence[str | type], settings: Settings, run: Mapping[str, Claim]
) -> list[str]:
    """Without a lock, a run is partial if `--max-nodes` makes it narrower than its profile."""
    uncut = replace(settings, max_nodes=None)
    usual = [claim for scheme in unlocked for claim in catalog.claims_for(scheme, uncut)]
    narrower = any(
        run[claim.id].bounds.get(name, 0) < bound
        for claim in usual
        if claim.id in run
        for name, bound in claim.bounds.items()
    )
    return [f"--max-nodes {settings.max_nodes} is less than the profile checks"] * narrower


def _failing(detail: str) -> list[Part]:
    return [partial(Outcome, "error", detail=detail)]


def _parts_of(claim: Claim, shards: int) -> list[Part]:
    """Each range of trees is split into one piece for each shard, to share the work evenly."""
    try:
        parts = claim.parts()
    except Exception as error:
        return _failing(f"listing the claim's parts raised {type(error).__name__}: {error}")
    if not parts and not claim.uses:
        return _failing("the claim has nothing to check, and rests on no lemma")
    return [
        piece
        for part in parts
        for piece in (part.split(shards) if isinstance(part, RangePart) else [part])
    ]
