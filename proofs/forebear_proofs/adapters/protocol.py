"""Decide what a user's class or program is: labels, a store, rules and so on.

This runs beside the user's code, and raises Fault at a wrong form or at half of a kind.
"""

import contextlib
import difflib
import inspect
import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Set
from keyword import iskeyword
from numbers import Integral, Real
from typing import Any, NamedTuple

from forebear_proofs.faults import Fault
from forebear_proofs.store import Store
from forebear_proofs.walk_scheme import WalkScheme

# Each method, with its arguments.
OF_A_STORE = {
    **dict.fromkeys(["reset", "nodes", "check"], ""),
    **dict.fromkeys(["add", "move"], "node, parent"),
    **dict.fromkeys(["add_beside", "move_beside"], "node, sibling, after"),
    **dict.fromkeys(["remove", "dissolve"], "node"),
    "rekey": "node, key",
    "load": "parents",
    **dict.fromkeys(["descendants", "children", "parent", "ancestors", "depth"], "node"),
}
_OF_LABELS = {"mark": "parents", "is_ancestor": "n, a, b", "bits": "n"}
# `setup` and `close` are called only with --postgres.
OF_A_PROGRAM = {**_OF_LABELS, **OF_A_STORE, "setup": "", "close": ""}
_OF_RULES = {"root": "r", "child": "p, c", "follows": "a, b", "assign": "parents"}
_OF_CONDITIONS = {"conditions": "parents, intervals", "label": "parents, intervals, node"}
_OF_A_PAIR = dict.fromkeys(["decode", "above", "apart"], "u, v")
ARGUMENTS = OF_A_PROGRAM | _OF_RULES | _OF_CONDITIONS | _OF_A_PAIR
OF_A_WALK = {
    "widths": "L",
    "enter": "L, s",
    "leave": "L, before, s",
    "decode": "L, u, v",
    "after_subtree": "L, before, after, size",
    "after_children": "L, before, after, size, largest",
}
FLAGS = ("ordered", "single_root", "refuses")
# Each limit, with its least value.
LIMITS = {"max_nodes": 1, "max_depth": 0, "max_children": 0, "max_id": 1}
ATTRIBUTES = (*FLAGS, *LIMITS, "timeout")
# The members that each kind must have, and those that it may.
_KINDS = {
    "labels": (["mark", "is_ancestor"], ["bits"]),
    "conditions": (["conditions", "decode"], ["label"]),
    "store": (["reset", "add", "descendants"], [*OF_A_STORE]),
    "rules": (["fields", "root", "child", "follows", "decode"], ["assign", "above", "apart"]),
}
_TIMEOUT, _LISTED = 5.0, 12
_SYNONYMS = {"delete": "remove", "destroy": "remove", "insert": "add", "create": "add"}
_SYNONYMS |= {"reparent": "move", "validate": "check", "level": "depth"}


class Description(NamedTuple):
    kinds: list[str]
    methods: list[str]
    # As plain values, which can be read without the user's code.
    attributes: dict[str, Any]
    notices: list[str]


def signature_error(function: Callable[..., Any], arguments: str) -> str:
    """Why the function cannot take these arguments, if it cannot."""
    try:
        # Compiled code may have no signature to read.
        with contextlib.suppress(ValueError):
            inspect.signature(function).bind(*arguments.split())
    except TypeError as error:
        return str(error)
    return ""


def refusals_of(scheme: object) -> tuple[type[BaseException], ...]:
    given = getattr(scheme, "refusals", ()) if hasattr(scheme, "reset") else ()
    kinds = given if isinstance(given, tuple) else (given,)
    if not all(isinstance(kind, type) and issubclass(kind, BaseException) for kind in kinds):
        raise Fault(f"refusals is {reprlib.repr(given)}, not a tuple of exception classes")
    return kinds


def describe_class(scheme: object, on_postgres: bool) -> Description:
    members: dict[str, Any] = {}
    for name in *ARGUMENTS, *ATTRIBUTES, "fields":
        # A name of the protocol may be a property that a class uses for something else.
        with contextlib.suppress(Exception):
            members[name] = getattr(scheme, name)
    if isinstance(scheme, WalkScheme):
        _require_a_whole_walk(scheme)
    found = describe(members | {"refuses": bool(refusals_of(scheme))})
    found.kinds.extend(["walk"] * isinstance(scheme, WalkScheme))
    bases = (base for base in reversed(type(scheme).__mro__) if base not in (Store, object))
    own = {name: x for base in bases for name, x in vars(base).items() if name[0] != "_"}
    named = (name for name, x in own.items() if inspect.isroutine(x) or name in OF_A_STORE)
    public = (name for name in named if inspect.getattr_static(scheme, name) is not None)
    if "store" in found.kinds:
        hint = "; start the name of a helper with _"
        found.notices.extend(unchecked(found, public, OF_A_STORE, on_postgres, hint))
    return found


def describe(members: dict[str, Any]) -> Description:
    # A method with the name of an attribute is a helper.
    values = {name: x for name, x in members.items() if not (x is None or callable(x))}
    methods = [name for name in ARGUMENTS if callable(members.get(name))]
    wrong = {name: signature_error(members[name], ARGUMENTS[name]) for name in methods}
    # So is one with the name of an invariant, if it takes other arguments.
    methods = [name for name in methods if not (name in ("above", "apart") and wrong.pop(name))]

    def flaw(kind: str) -> str:
        needed, optional = _KINDS[kind]
        for name in filter(wrong.get, needed + optional):
            return f"the form is {_form(name)}: {wrong[name]}"
        if missing := [name for name in needed if name not in names]:
            return f"it lacks {' and '.join(map(_form, missing))}"
        if kind == "labels" and "bits" in values:
            return f"bits is {reprlib.repr(values['bits'])}, but the form is {_form('bits')}"
        return _names_error("fields", values["fields"]) if kind == "rules" else ""

    attributes = _limits(values, ["max_nodes", "max_depth", "max_children"])
    timeout = values.get("timeout", _TIMEOUT)
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not float(timeout) > 0:
        raise Fault(f"timeout is {reprlib.repr(timeout)}, not a positive number of seconds")
    names = {*methods, *values.keys() & {"fields"}}
    kinds, notices = _kinds(names, {kind: flaw(kind) for kind in _KINDS})
    attributes |= _limits(values, ["max_id"] * ("store" in kinds)) | {"timeout": float(timeout)}
    attributes["fields"] = tuple(map(str, values["fields"])) if "rules" in kinds else ()
    for name in FLAGS if "store" in kinds else ["single_root"] * ("rules" in kinds):
        if (value := members.get(name)) not in (None, False, True):
            raise Fault(f"{name} is {reprlib.repr(value)}, not true or false")
        attributes[name] = bool(value)
    return Description(kinds, methods, attributes, notices)


def _limits(values: dict[str, Any], names: list[str]) -> dict[str, Any]:
    given = {name: values[name] for name in names if values.get(name, math.inf) != math.inf}
    for name, value in given.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < LIMITS[name]:
            raise Fault(f"{name} is {reprlib.repr(value)}, not an integer from {LIMITS[name]} up")
    return {name: int(value) for name, value in given.items()}


def _kinds(names: Set[str], flaws: dict[str, str]) -> tuple[list[str], list[str]]:
    """Those that are whole, and notices of those that are half there."""
    had = {kind: names & {*needed} for kind, (needed, _) in _KINDS.items()}
    share = {kind: len(had[kind]) / len(needed) for kind, (needed, _) in _KINDS.items()}
    if not (whole := [kind for kind, flaw in flaws.items() if not flaw]):
        nearest = max(share, key=share.__getitem__)
        raise Fault(flaws[nearest] + "; a store or local rules would do too" * (not had[nearest]))
    # Any one of these shows what was meant, but a store may well answer for ancestors too.
    telling = {"mark", "conditions", *["is_ancestor"] * ("store" not in whole)}
    meant = [kind for kind in flaws if flaws[kind] and (share[kind] > 1 / 2 or had[kind] & telling)]
    for kind in meant:
        # Beside labels or conditions, names such as `add` and `root` may be plain helpers.
        if kind in ("labels", "conditions") or not {"labels", "conditions"} & {*whole}:
            raise Fault(flaws[kind])
    return whole, [f"not checked as {kind}: {flaws[kind]}" for kind in meant]


def _form(method: str, arguments: dict[str, str] = ARGUMENTS) -> str:
    given = f"self, {arguments.get(method)}".rstrip(", ")
    return f"{method}({given})" if method in arguments else method


def _names_error(attribute: str, names: Any) -> str:
    if isinstance(names, tuple | list) and all(isinstance(name, str) for name in names):
        usable = {x for x in names if x.isidentifier() and not iskeyword(x) and x[0] != "_"}
        if 0 < len(names) == len(usable):
            return ""
    return f"{attribute} is {names!r}, not a tuple of distinct names such as ('lo', 'hi')"


def _require_a_whole_walk(scheme: WalkScheme) -> None:
    for name in _OF_LABELS:
        if getattr(getattr(scheme, name), "__func__", None) is not getattr(WalkScheme, name):
            raise Fault(f"it replaces {name}, so the code that is proved would not be what runs")
    for name in "state", "fields":
        if error := _names_error(name, getattr(scheme, name, None)):
            raise Fault(error)
    for name, arguments in OF_A_WALK.items():
        method = getattr(scheme, name, None)
        if not method and not name.startswith("after_"):
            raise Fault(f"it lacks {_form(name, OF_A_WALK)}")
        if method and (error := signature_error(method, arguments)):
            raise Fault(f"the form is {_form(name, OF_A_WALK)}: {error}")


def unchecked(
    found: Description, public: Iterable[str], possible: Iterable[str], on_postgres: bool, hint: str
) -> Iterator[str]:
    """Notices of what no claim calls, such as a `public` name that is nearly a `possible` one."""
    known = {name for kind in _KINDS.keys() & found.kinds for own in _KINDS[kind] for name in own}
    called = known & {*found.methods} | {*("setup", "close") * on_postgres}
    missing = [name for name in possible if name not in called]

    def with_guess(name: str) -> str:
        synonyms = [_SYNONYMS.get(word, word) for word in name.split("_")]
        near = difflib.get_close_matches(name, missing, 1, 0.75) + synonyms
        guess = next((f" (is it {each}?)" for each in near if each in missing), "")
        return name + (" (it is no method)" if name in missing else guess)

    if idle := sorted(map(with_guess, {*public} - called), key=lambda s: ("?" not in s, s)):
        more = f" and {len(idle) - _LISTED} more" * (len(idle) > _LISTED)
        yield f"the gate does not call {', '.join(idle[:_LISTED])}{more}{hint}"
    ordered = found.attributes.get("ordered") or "rekey" in called
    if ordered and "children" not in called:
        yield "the order of siblings is not checked, as there is no children"
    if not ordered and called & {"add_beside", "move_beside"}:
        yield "the order of siblings is not checked, as ordered is not set"
    if found.attributes.get("refuses") and not called & {"move", "move_beside"}:
        yield "no refusal is checked, as there is no move"
