"""The methods and attributes that the gate looks for, and which of them a user's class has."""

import collections
import contextlib
import inspect
import numbers
import reprlib
from collections.abc import Callable
from keyword import iskeyword
from typing import Any, NamedTuple

from forebear_proofs.adapters.errors import ProtocolError
from forebear_proofs.store import Store
from forebear_proofs.walk_scheme import WalkScheme

# Each method, with its arguments.
OF_A_STORE = {
    "reset": "",
    **dict.fromkeys(["add", "move"], "node, parent"),
    **dict.fromkeys(["add_beside", "move_beside"], "node, sibling, after"),
    **dict.fromkeys(["remove", "dissolve"], "node"),
    "rekey": "node, key",
    "load": "parents",
    **dict.fromkeys(["descendants", "children", "parent", "ancestors", "depth"], "node"),
    **dict.fromkeys(["nodes", "check"], ""),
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
FLAGS = ("ordered", "single_root", "refusals")
LIMITS = ("max_nodes", "max_depth", "max_children", "max_id", "timeout")


class Members(NamedTuple):
    """What a class or a program has."""

    # Those that the gate knows, each with what is wrong with its arguments.
    methods: dict[str, str]
    attributes: dict[str, Any]
    # Every name that its author may think the gate uses.
    public: list[str]
    is_a_walk: bool = False


def form(method: str, arguments: dict[str, str] = ARGUMENTS) -> str:
    given = f"self, {arguments.get(method)}".rstrip(", ")
    return f"{method}({given})" if method in arguments else method


def are_names(names: object) -> bool:
    if not isinstance(names, tuple) or not 0 < len(names) == len(set(names)):
        return False
    return all(
        isinstance(name, str) and name.isidentifier() and not (iskeyword(name) or name[0] == "_")
        for name in names
    )


def signature_error(function: Callable[..., Any], arguments: str) -> str:
    """Why the function cannot take these arguments, if it cannot."""
    try:
        # Compiled code may have no signature to read.
        with contextlib.suppress(ValueError):
            inspect.signature(function).bind(*arguments.split())
    except TypeError as error:
        return str(error)
    return ""


def members_of(scheme: object) -> Members:
    if isinstance(scheme, WalkScheme):
        _require_a_whole_walk(scheme)
    found: dict[str, Any] = {}
    for name in *ARGUMENTS, *LIMITS, *FLAGS, "fields":
        # A name of the protocol may be a property that a class uses for something else.
        with contextlib.suppress(Exception):
            found[name] = getattr(scheme, name)
    called = [name for name in ARGUMENTS if callable(found.get(name))]
    methods = {name: signature_error(found[name], ARGUMENTS[name]) for name in called}
    given = [name for name in (*LIMITS, "fields", "bits") if not callable(found.get(name))]
    attributes = {name: _plain(found.get(name)) for name in (*given, *FLAGS)}
    own = [dict(vars(base)) for base in type(scheme).__mro__ if base not in (Store, object)]
    public = [
        name
        for name, member in collections.ChainMap(*own).items()
        if name[0] != "_" and name not in FLAGS and inspect.getattr_static(scheme, name) is not None
        if inspect.isroutine(member) or name in OF_A_STORE
    ]
    attributes["refusals"] = bool(refusals_of(scheme))
    return Members(methods, attributes, public, isinstance(scheme, WalkScheme))


def refusals_of(scheme: object) -> tuple[type[BaseException], ...]:
    given = getattr(scheme, "refusals", ()) if hasattr(scheme, "reset") else ()
    kinds = given if isinstance(given, tuple) else (given,)
    if not all(isinstance(kind, type) and issubclass(kind, BaseException) for kind in kinds):
        raise ProtocolError(f"refusals is {reprlib.repr(given)}, not a tuple of exception classes")
    return kinds


def _require_a_whole_walk(scheme: WalkScheme) -> None:
    for name in _OF_LABELS:
        if getattr(getattr(scheme, name), "__func__", None) is not getattr(WalkScheme, name):
            why = "so the code that is proved would not be what runs"
            raise ProtocolError(f"it replaces {name}, {why}")
    for name in "state", "fields":
        if not are_names(names := _plain(getattr(scheme, name, None))):
            raise ProtocolError(f"{name} is {names!r}, not a tuple of distinct names")
    for name, arguments in OF_A_WALK.items():
        method = getattr(scheme, name, None)
        if not method and not name.startswith("after_"):
            raise ProtocolError(f"it lacks {form(name, OF_A_WALK)}")
        if method and (mismatch := signature_error(method, arguments)):
            raise ProtocolError(f"the form is {form(name, OF_A_WALK)}: {mismatch}")


def _plain(value: Any) -> Any:
    """The value, where the caller can read it without the user's code; otherwise its repr."""
    if type(value) in (tuple, list):
        return tuple(map(_plain, value))
    if value is None or type(value) in (bool, float, str):
        return value
    return int(value) if isinstance(value, numbers.Integral) else reprlib.repr(value)
