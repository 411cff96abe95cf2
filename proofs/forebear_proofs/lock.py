"""The lock file: the claims that must be made under each profile, their least scope, and
a hash of what each assumes and concludes.
"""

from __future__ import annotations

import contextlib
import functools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, NotRequired, TypeAlias, TypedDict

from forebear import atomic
from forebear.errors import ForebearError
from forebear_proofs.claims import PASSING, Claim, Method, Outcome, Part, Profile, Statement

BUILT_IN = Path(__file__).parent / "claims.lock"
# Format 1 has no `limits` and no `bits`, format 2 no `ran`, and format 3 no `statements`.
_FORMAT = 4


class Locked(TypedDict):
    method: str
    scope: str  # for people; `bounds` is what is compared
    bounds: dict[str, int]
    uses: list[str]
    limits: NotRequired[dict[str, int]]
    bits: NotRequired[dict[str, int]]  # by number of nodes
    ran: NotRequired[dict[str, int]]  # the cases, and other counts, of a run that passed
    # Each is a role, a name and a digest. The file lists them once, for all profiles.
    statements: NotRequired[list[str]]


# By scheme, then by claim id.
Section: TypeAlias = dict[str, dict[str, Locked]]


class Lock(NamedTuple):
    section: Section
    knows_limits: bool = True


# By profile, then by claim id.
Counts: TypeAlias = Mapping[Profile, Mapping[str, dict[str, int]]]


def _earlier_counts(
    path: Path, profile: Profile, claims: Sequence[Claim]
) -> dict[str, dict[str, int]]:
    """What the lock that is being replaced has counted, of the claims whose bounds are the same."""
    earlier: dict[str, Locked] = {}
    with contextlib.suppress(ForebearError):
        for entries in read(path, profile).section.values() if path.is_file() else ():
            earlier |= entries
    return {
        claim.id: locked.get("ran", {})
        for claim in claims
        if (locked := earlier.get(claim.id)) and locked["bounds"] == claim.bounds
    }


def _lines(statements: Iterable[Statement]) -> list[str]:
    return [f"{each.role} {each.name} {each.digest}" for each in statements]


def write(
    path: Path, profiles: Mapping[Profile, Mapping[str, Sequence[Claim]]], counts: Counts
) -> None:
    """One line a claim, so that a change of scope is one line of a diff."""

    def block(entries: Mapping[str, str], depth: int) -> str:
        lines = [f"{'  ' * (depth + 1)}{json.dumps(key)}: {text}" for key, text in entries.items()]
        return "{\n" + ",\n".join(lines) + f"\n{'  ' * depth}}}"

    def line(claim: Claim, ran: dict[str, int] | None) -> str:
        locked = Locked(
            method=claim.method, bounds=dict(claim.bounds), scope=claim.scope, uses=list(claim.uses)
        )
        if claim.limits:
            locked["limits"] = dict(claim.limits)
        if claim.bits:
            locked["bits"] = {str(nodes): bits for nodes, bits in claim.bits.items()}
        if ran:
            locked["ran"] = ran
        return json.dumps(locked, ensure_ascii=False)

    def section(profile: Profile) -> str:
        schemes = {}
        for name, claims in profiles[profile].items():
            ran = counts.get(profile) or _earlier_counts(path, profile, claims)
            schemes[name] = block({each.id: line(each, ran.get(each.id)) for each in claims}, 2)
        return block(schemes, 1)

    sections: dict[str, str] = {profile: section(profile) for profile in profiles}
    every = {x.id: x for own in profiles.values() for claims in own.values() for x in claims}
    stated = {name: _lines(claim.statements()) for name, claim in every.items()}
    listed = {
        name: json.dumps(each, indent=2).replace("\n", "\n    ")
        for name, each in stated.items()
        if each
    }
    sections["statements"] = block(listed, 1) if listed else "{}"
    atomic.write_text(path, block({"format": str(_FORMAT), **sections}, 0) + "\n")


def read(path: Path, profile: str) -> Lock:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise ForebearError(f"cannot read the lock {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ForebearError(f"the lock {path} is not JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") not in (1, 2, 3, _FORMAT):
        raise ForebearError(
            f"{path} is not a lock of format 1 to {_FORMAT}; make one with --write-lock"
        )
    section = content.get(profile)
    if not isinstance(section, dict) or not all(isinstance(v, dict) for v in section.values()):
        raise ForebearError(f"the lock {path} lists no claims for the profile {profile}")
    stated = content.get("statements") if content["format"] > 3 else {}
    if not isinstance(stated, dict) or not all(map(_is_texts, stated.values())):
        raise ForebearError(f"the lock {path} must list each claim's statements as text")
    for claims in section.values():
        for claim_id, locked in claims.items():
            if not _is_entry(locked):
                raise ForebearError(
                    f"the lock {path}: {claim_id} must have a method, integer bounds and uses"
                )
            locked.pop("statements", None)
            if content["format"] > 3:
                locked["statements"] = stated.get(claim_id, [])
            elif locked["method"] == "smt":
                # It counts the steps of an earlier proof. Its bounds hold the scope.
                locked.pop("ran", None)
            if ".edits." in claim_id:
                _recover_size(locked)
    return Lock(section, content["format"] > 1)


def _recover_size(locked: Locked) -> None:
    """Earlier releases wrote a store's `nodes()` over the bound `nodes`. The scope has the size."""
    bounds, size = locked["bounds"], re.search(r"up to (\d[\d,]*) nodes", str(locked.get("scope")))
    if bounds.get("nodes") == 1 and size and size[1] != "1":
        bounds |= {"nodes": int(size[1].replace(",", "")), "nodes()": 1}


def _is_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


def _is_entry(locked: object) -> bool:
    match locked:
        case {"method": str(), "bounds": dict(bounds), "uses": list(uses), **rest}:
            numbers = all(
                isinstance(each, dict) and all(isinstance(bound, int) for bound in each.values())
                for each in (bounds, *(rest.get(key, {}) for key in ("limits", "bits", "ran")))
            )
            return numbers and _is_texts(uses)
    return False


def shortfalls(claim: Claim, locked: Locked) -> Iterator[str]:
    if claim.method != locked["method"]:
        yield f"{claim.id} is locked as {locked['method']}, but its method is {claim.method}"
    for name, least in locked["bounds"].items():
        if name not in claim.bounds or claim.bounds[name] < least:
            actual = claim.bounds.get(name, "missing")
            yield f"{claim.id} is narrower than locked: {name} is {actual}, but locked at {least}"
    for name, most in claim.limits.items():
        limit = locked.get("limits", {}).get(name)
        if name == "roots" and limit is None:
            yield f"{claim.id} is narrower than locked: single_root is set, but was not then"
        elif limit is None or most < limit:
            was = "with no limit" if limit is None else f"at {limit}"
            yield f"{claim.id} is narrower than locked: max_{name} is {most}, but locked {was}"
    yield from _wider_labels(claim, locked.get("bits", {}))
    for lemma in locked["uses"]:
        if lemma not in claim.uses:
            yield f"{claim.id} is locked as resting on {lemma}, but no longer does"


def comparing_statements(claim: Claim, locked: Locked | None) -> list[Part]:
    """A last part for the claim, which fails unless it assumes and concludes what was locked."""
    held = locked.get("statements") if locked else None
    if held is None or (not held and claim.statements is tuple):
        return []
    return [functools.partial(_compare, claim.method, claim.statements, held)]


def _compare(
    method: Method, stating: Callable[[], Iterable[Statement]], held: list[str]
) -> Outcome:
    def names(lines: Iterable[str]) -> set[str]:
        return {each.rpartition(" ")[0] for each in lines}

    stated, changes = _lines(stating()), []
    for name in sorted(names({*held} ^ {*stated})):
        is_new, is_gone = name not in names(held), name not in names(stated)
        how = "is new" if is_new else "is gone" if is_gone else "has changed"
        changes.append(f"the {name} {how} since the lock was written")
    return Outcome("unknown", detail="\n".join(changes)) if changes else Outcome(PASSING[method])


def _wider_labels(claim: Claim, locked: Mapping[str, int]) -> Iterator[str]:
    """The sentence names no claim, so that it is said once."""
    name = claim.id.partition(".")[0]
    if locked and not claim.bits:
        yield f"{name} is locked as claiming bits(n), but no longer does"
    for nodes, bits in claim.bits.items():
        if bits > (most := locked.get(str(nodes), bits)):
            yield f"{name} claims less than locked: bits({nodes}) is {bits}, but locked at {most}"
            return
