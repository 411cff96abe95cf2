"""Decide what a user's class is: labels, a store, rules and so on. A partial one is an error."""

import difflib
import logging
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import program
from forebear_proofs.adapters.members import (
    FLAGS,
    OF_A_PROGRAM,
    OF_A_STORE,
    Members,
    are_names,
    form,
)
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.source import Source

Kind: TypeAlias = Literal["labels", "conditions", "store", "rules"]

# A method of either name that takes other arguments is a helper.
_INVARIANTS = ("above", "apart")
# The members that each kind must have, and those that it may.
_MEMBERS: dict[Kind, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "labels": (("mark", "is_ancestor"), ("bits",)),
    "conditions": (("conditions", "decode"), ("label",)),
    "store": (("reset", "add", "descendants"), tuple(OF_A_STORE)),
    "rules": (("fields", "root", "child", "follows", "decode"), ("assign", *_INVARIANTS)),
}
_TIMEOUT, _LISTED = 5.0, 12
_SYNONYMS = {"delete": "remove", "destroy": "remove", "insert": "add", "create": "add"}
_SYNONYMS |= {"reparent": "move", "validate": "check", "level": "depth"}


class Description(NamedTuple):
    subject: Subject
    kinds: list[Kind]
    members: Members


def describe(sandbox: Sandbox) -> Description:
    source, [members] = sandbox.source, sandbox.load().results
    attributes = members.attributes
    for name in filter(members.methods.get, _INVARIANTS):
        del members.methods[name]

    def limit(name: str, least: int) -> int | None:
        if (value := attributes.get(name)) in (None, math.inf):
            return None
        if type(value) is int and value >= least:
            return value
        raise ForebearError(f"{source}: {name} is {value!r}, not an integer from {least} up")

    timeout = attributes.get("timeout")
    if timeout is not None and not (type(timeout) in (int, float) and timeout > 0):
        raise ForebearError(f"{source}: timeout is {timeout!r}, not a positive number of seconds")
    limits = Limits(limit("max_nodes", 1), limit("max_depth", 0), limit("max_children", 0))
    if "store" in (kinds := _kinds(source, members)):
        limit("max_id", 1)
    for name in FLAGS if "store" in kinds else ["single_root"] * ("rules" in kinds):
        if (value := attributes.get(name)) not in (None, False, True):
            raise ForebearError(f"{source}: {name} is {value!r}, not true or false")
    subject = Subject(source, timeout or _TIMEOUT, limits, frozenset(members.methods))
    return Description(subject, kinds, members)


def _kinds(source: Source, members: Members) -> list[Kind]:
    names = {*members.methods, *["fields"] * (members.attributes.get("fields") is not None)}
    had = {kind: names.intersection(needed) for kind, (needed, _) in _MEMBERS.items()}
    share = {kind: len(had[kind]) / len(needed) for kind, (needed, _) in _MEMBERS.items()}
    flaws = {kind: _flaw(kind, names, members) for kind in _MEMBERS}
    if not (whole := [kind for kind, flaw in flaws.items() if not flaw]):
        nearest = max(share, key=share.__getitem__)
        others = "; a store or local rules would do too" * (not had[nearest])
        raise ForebearError(f"{source}{flaws[nearest]}{others}")
    # Any one of these shows what was meant, but a store may well answer for ancestors too.
    telling = {"mark", "conditions", *["is_ancestor"] * ("store" not in whole)}
    for kind, flaw in flaws.items():
        if flaw and (share[kind] > 1 / 2 or had[kind] & telling):
            # Beside labels or conditions, names such as `add` and `root` may be plain helpers.
            if kind in {"labels", "conditions"} or not {"labels", "conditions"} & set(whole):
                raise ForebearError(f"{source}{flaw}")
            logging.getLogger("forebear").info("not checked as %s: %s%s", kind, source.name, flaw)
    return whole


def _flaw(kind: Kind, names: set[str], members: Members) -> str:
    """What follows the class's name in a sentence that says why it is not of this kind."""
    (needed, optional), attributes = _MEMBERS[kind], members.attributes
    for name in filter(members.methods.get, needed + optional):
        return f": the form is {form(name)}: {members.methods[name]}"
    if missing := [name for name in needed if name not in names]:
        return f" lacks {' and '.join(map(form, missing))}"
    if kind == "labels" and attributes.get("bits") is not None:
        return f": bits is {attributes['bits']!r}, but the form is {form('bits')}"
    if kind == "rules" and not are_names(fields := attributes["fields"]):
        return f": fields is {fields!r}, not a tuple of distinct names such as ('lo', 'hi')"
    return ""


def unchecked(described: Description, *, on_postgres: bool) -> Iterator[str]:
    """Notices of a store's members that no claim calls, such as a method with the wrong name."""
    subject, kinds, members = described
    known = {name for kind in kinds for names in _MEMBERS[kind] for name in names}
    called = known & subject.methods | {*("setup", "close") * on_postgres}
    is_command = subject.source.kind == "command"
    possible = [*OF_A_PROGRAM, *program.ATTRIBUTES] if is_command else OF_A_STORE
    missing = [name for name in possible if name not in {*called, "name"}]

    def with_guess(name: str) -> str:
        synonyms = [_SYNONYMS.get(word, word) for word in name.split("_")]
        near = difflib.get_close_matches(name, missing, 1, 0.75) + synonyms
        guess = next((f" (is it {each}?)" for each in near if each in missing), "")
        return name + (" (it is no method)" if name in missing else guess)

    if idle := sorted(map(with_guess, {*members.public} - called), key=lambda s: ("?" not in s, s)):
        more = f" and {len(idle) - _LISTED} more" * (len(idle) > _LISTED)
        hint = "; start the name of a helper with _" * (not is_command)
        yield f"the gate does not call {', '.join(idle[:_LISTED])}{more}{hint}"
    ordered = members.attributes.get("ordered") or "rekey" in called
    if ordered and "children" not in called:
        yield "the order of siblings is not checked, as there is no children"
    if not ordered and called & {"add_beside", "move_beside"}:
        yield "the order of siblings is not checked, as ordered is not set"
    if members.attributes.get("refusals") and not called & {"move", "move_beside"}:
        yield "no refusal is checked, as there is no move"
