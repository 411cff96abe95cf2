"""Warn of a store's members that no claim calls, such as a method with the wrong name."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Sequence

from forebear_proofs.adapters.members import FLAGS, LIMITS, OF_A_PROGRAM, OF_A_STORE
from forebear_proofs.adapters.protocol import Description

_OTHER_NAMES = {
    "delete": "remove",
    "destroy": "remove",
    "insert": "add",
    "create": "add",
    "reparent": "move",
    "validate": "check",
    "level": "depth",
}
_LISTED = 12


def unused(described: Description, also_called: Iterable[str]) -> Iterator[str]:
    members, called = described.members, {*described.called, *also_called}
    is_command = described.subject.source.kind == "command"
    idle = sorted({*members.public} - called - {*FLAGS * (not is_command)})
    if idle:
        known = [*OF_A_PROGRAM, *LIMITS, *FLAGS[:2], "refuses"] if is_command else OF_A_STORE
        missing = [name for name in known if name not in called]
        guessed = sorted((_with_guess(name, missing) for name in idle), key=lambda s: "?" not in s)
        hint = "" if is_command else "; start the name of a helper with _"
        yield f"the gate does not call {_listed(guessed)}{hint}"
    ordered = members.attributes.get("ordered") or "rekey" in called
    if ordered and "children" not in called:
        yield "the order of siblings is not checked, as there is no children"
    if not ordered and called & {"add_beside", "move_beside"}:
        yield "the order of siblings is not checked, as ordered is not set"
    if members.attributes.get("refusals") and not called & {"move", "move_beside"}:
        yield "no refusal is checked, as there is no move"


def _with_guess(name: str, missing: Sequence[str]) -> str:
    if name in missing:
        return f"{name} (it is no method)"
    words = [_OTHER_NAMES.get(word, word) for word in name.split("_")]
    near = difflib.get_close_matches(name, missing, 1, 0.75) or [w for w in words if w in missing]
    return f"{name} (is it {near[0]}?)" if near else name


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return ", ".join(names[:_LISTED]) + more
