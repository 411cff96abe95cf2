"""Decide what a user's class is: labels, a store, rules and so on. A partial one is an error."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.members import FLAGS, OF_A_STORE, are_names, form
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.source import Source
from forebear_proofs.adapters.worker import Members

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
_TIMEOUT = 5.0


class Description(NamedTuple):
    subject: Subject
    kinds: list[Kind]
    fields: tuple[str, ...]
    members: Members

    @property
    def called(self) -> set[str]:
        """The methods that the claims call."""
        known = {name for kind in self.kinds for names in _MEMBERS[kind] for name in names}
        return known & self.subject.methods


def describe(sandbox: Sandbox) -> Description:
    source, [members] = sandbox.source, sandbox.load().results
    attributes = members.attributes
    methods = {k: flaw for k, flaw in members.methods.items() if not (flaw and k in _INVARIANTS)}
    timeout = attributes.get("timeout")
    if timeout is not None and not (type(timeout) in (int, float) and timeout > 0):
        raise ForebearError(f"{source}: timeout is {timeout!r}, not a positive number of seconds")
    limits = Limits(
        _limit(source, attributes, "max_nodes", 1),
        _limit(source, attributes, "max_depth", 0),
        _limit(source, attributes, "max_children", 0),
    )
    kinds = _kinds(source, methods, attributes)
    if "store" in kinds:
        _limit(source, attributes, "max_id", 1)
    for name in FLAGS if "store" in kinds else ["single_root"] * ("rules" in kinds):
        if (value := attributes.get(name)) not in (None, False, True):
            raise ForebearError(f"{source}: {name} is {value!r}, not true or false")
    subject = Subject(source, timeout or _TIMEOUT, limits, frozenset(methods))
    return Description(subject, kinds, attributes["fields"] if "rules" in kinds else (), members)


def _limit(source: Source, attributes: Mapping[str, Any], name: str, least: int) -> int | None:
    value = attributes.get(name)
    if value is None or value == math.inf:
        return None
    if type(value) is int and value >= least:
        return value
    raise ForebearError(f"{source}: {name} is {value!r}, not an integer from {least} up")


def _kinds(source: Source, methods: Mapping[str, str], attributes: Mapping[str, Any]) -> list[Kind]:
    members = {*methods, *["fields"] * (attributes.get("fields") is not None)}
    flaws = {kind: _flaw(kind, members, methods, attributes) for kind in _MEMBERS}
    whole = [kind for kind, flaw in flaws.items() if not flaw]
    had = {kind: members.intersection(_MEMBERS[kind][0]) for kind in _MEMBERS}
    if not whole:
        nearest = max(had, key=lambda kind: len(had[kind]) / len(_MEMBERS[kind][0]))
        others = "; a store or local rules would do too" * (not had[nearest])
        raise ForebearError(f"{source}{flaws[nearest]}{others}")
    for kind, flaw in flaws.items():
        meant = 2 * len(had[kind]) > len(_MEMBERS[kind][0]) or bool(
            had[kind] & {"mark", "conditions"}
        )
        # A store may well answer for ancestors too.
        meant |= "is_ancestor" in had[kind] and "store" not in whole
        if not (flaw and meant):
            continue
        # Beside labels or conditions, names such as `add` and `root` may be plain helpers.
        if kind in {"labels", "conditions"} or not {"labels", "conditions"} & set(whole):
            raise ForebearError(f"{source}{flaw}")
        logging.getLogger("forebear").info("not checked as %s: %s%s", kind, source.name, flaw)
    return whole


def _flaw(
    kind: Kind, members: set[str], methods: Mapping[str, str], attributes: Mapping[str, Any]
) -> str:
    """What follows the class's name in a sentence that says why it is not of this kind."""
    needed, optional = _MEMBERS[kind]
    for name in *needed, *optional:
        if methods.get(name):
            return f": the form is {form(name)}: {methods[name]}"
    if missing := [name for name in needed if name not in members]:
        forms = [name if name == "fields" else form(name) for name in missing]
        return f" lacks {' and '.join(forms)}"
    if kind == "labels" and attributes.get("bits") is not None:
        return f": bits is {attributes['bits']!r}, but the form is {form('bits')}"
    if kind == "rules" and not are_names(fields := attributes["fields"]):
        return f": fields is {fields!r}, not a tuple of distinct names such as ('lo', 'hi')"
    return ""
