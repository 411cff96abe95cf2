"""The lock file: the claims that must be made under each profile, their least scope, and
a hash of what each assumes and concludes.
"""

import contextlib
import functools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypeAlias, TypedDict

from forebear import atomic
from forebear.errors import ForebearError
from forebear_proofs.claims import PASSING, Claim, Outcome, Part, Profile, Statement, Status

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


def _lines(statements: Iterable[Statement]) -> list[str]:
    return [f"{each.role} {each.name} {each.digest}" for each in statements]


def write(
    path: Path, profiles: Mapping[Profile, Mapping[str, Sequence[Claim]]], counts: Counts
) -> None:
    content: dict[str, object] = {"format": _FORMAT}
    for profile, schemes in profiles.items():
        earlier: Section = {}
        with contextlib.suppress(ForebearError):
            earlier = read(path, profile).section if path.is_file() else {}
        counted = counts.get(profile, {})
        content[profile] = {
            name: {x.id: _entry(x, counted.get(x.id), earlier.get(name, {})) for x in claims}
            for name, claims in schemes.items()
        }
    every = {x.id: x for own in profiles.values() for claims in own.values() for x in claims}
    content["statements"] = {x: said for x in every if (said := _lines(every[x].statements()))}
    atomic.write_text(path, _json(content) + "\n")


def _entry(claim: Claim, ran: dict[str, int] | None, earlier: Mapping[str, Locked]) -> object:
    """A claim that has not been counted again keeps its counts, if its bounds are the same."""
    if not ran and claim.id in earlier and earlier[claim.id]["bounds"] == claim.bounds:
        ran = earlier[claim.id].get("ran")
    entry = {key: getattr(claim, key) for key in ("method", "bounds", "scope", "uses")}
    optional = {"limits": claim.limits, "bits": claim.bits, "ran": ran}
    return entry | {key: value for key, value in optional.items() if value}


def _json(value: object, depth: int = 0) -> str:
    """One line a claim or statement, so that a change of scope is one line of a diff."""
    if depth == 3 or not value or not isinstance(value, dict):
        text = json.dumps(value, ensure_ascii=False, indent=2 if depth == 2 else None)
        return text.replace("\n", "\n    ")
    lines = [f"{json.dumps(key)}: {_json(each, depth + 1)}" for key, each in value.items()]
    indent = "\n" + "  " * depth
    return "{" + ",".join(f"{indent}  {line}" for line in lines) + indent + "}"


def read(path: Path, profile: str) -> Lock:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise ForebearError(f"cannot read the lock {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ForebearError(f"the lock {path} is not JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") not in (1, 2, 3, _FORMAT):
        advice = "make one with --write-lock"
        raise ForebearError(f"{path} is not a lock of format 1 to {_FORMAT}; {advice}")
    section: Any = content.get(profile)
    if not _are(dict, section, dict):
        raise ForebearError(f"the lock {path} lists no claims for the profile {profile}")
    stated: Any = content.get("statements") if content["format"] > 3 else {}
    if not (_are(list, stated, dict) and all(_are(str, each) for each in stated.values())):
        raise ForebearError(f"the lock {path} must list each claim's statements as text")
    for name, locked in (each for claims in section.values() for each in claims.items()):
        given = locked if isinstance(locked, dict) else {}
        tables = [given.get("bounds"), *(given.get(key, {}) for key in ("limits", "bits", "ran"))]
        has_texts = isinstance(given.get("method"), str) and _are(str, given.get("uses"))
        if not (has_texts and all(_are(int, table, dict) for table in tables)):
            needs = "a method, integer bounds and uses"
            raise ForebearError(f"the lock {path}: {name} must have {needs}")
        locked.pop("statements", None)
        if content["format"] > 3:
            locked["statements"] = stated.get(name, [])
        elif locked["method"] == "smt":
            # It counts the steps of an earlier proof. Its bounds hold the scope.
            locked.pop("ran", None)
        # Earlier releases wrote a store's `nodes()` over the bound `nodes`. The scope has the size.
        size = re.search(r"up to (\d[\d,]*) nodes", str(locked.get("scope")))
        if ".edits." in name and locked["bounds"].get("nodes") == 1 and size and size[1] != "1":
            locked["bounds"] |= {"nodes": int(size[1].replace(",", "")), "nodes()": 1}
    return Lock(section, content["format"] > 1)


def _are(kind: type, values: object, within: type = list) -> bool:
    """Whether they are a list of that kind, or the values of a dict."""
    listed: Any = values.values() if isinstance(values, dict) else values
    return isinstance(values, within) and all(isinstance(each, kind) for each in listed)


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
    # These sentences name no claim, so that each is said once.
    scheme, bits = claim.id.partition(".")[0], locked.get("bits", {})
    if bits and not claim.bits:
        yield f"{scheme} is locked as claiming bits(n), but no longer does"
    for n, now in claim.bits.items():
        if now > (most := bits.get(str(n), now)):
            yield f"{scheme} claims less than locked: bits({n}) is {now}, but locked at {most}"
            break
    for lemma in locked["uses"]:
        if lemma not in claim.uses:
            yield f"{claim.id} is locked as resting on {lemma}, but no longer does"


def comparing_statements(claim: Claim, locked: Locked | None) -> list[Part]:
    """A last part for the claim, which fails unless it assumes and concludes what was locked."""
    held = locked.get("statements") if locked else None
    if held is None or (not held and claim.statements is tuple):
        return []
    return [functools.partial(_compare, PASSING[claim.method], claim.statements, held)]


def _compare(passing: Status, stating: Callable[[], Any], held: list[str]) -> Outcome:
    stated, changes = _lines(stating()), []
    old, new = ({line.rpartition(" ")[0] for line in lines} for lines in (held, stated))
    for name in sorted({line.rpartition(" ")[0] for line in {*held} ^ {*stated}}):
        how = "is new" if name not in old else "is gone" if name not in new else "has changed"
        changes.append(f"the {name} {how} since the lock was written")
    return Outcome("unknown", detail="\n".join(changes)) if changes else Outcome(passing)
