"""The methods and attributes that the gate looks for in a user's class or program."""

from __future__ import annotations

from keyword import iskeyword

_OF_LABELS = {"mark": ("parents",), "is_ancestor": ("n", "a", "b"), "bits": ("n",)}
OF_A_STORE: dict[str, tuple[str, ...]] = {
    "reset": (),
    "add": ("node", "parent"),
    "descendants": ("node",),
    "move": ("node", "parent"),
    "remove": ("node",),
    "add_beside": ("node", "sibling", "after"),
    "move_beside": ("node", "sibling", "after"),
    "dissolve": ("node",),
    "rekey": ("node", "key"),
    "load": ("parents",),
    "parent": ("node",),
    "children": ("node",),
    "ancestors": ("node",),
    "depth": ("node",),
    "nodes": (),
    "check": (),
}
# Called only with --postgres.
OF_A_DATABASE: dict[str, tuple[str, ...]] = {"setup": (), "close": ()}
OF_A_PROGRAM = {**_OF_LABELS, **OF_A_STORE, **OF_A_DATABASE}
ARGUMENTS = {
    **OF_A_PROGRAM,
    "root": ("r",),
    "child": ("p", "c"),
    "follows": ("a", "b"),
    "above": ("u", "v"),
    "apart": ("u", "v"),
    "assign": ("parents",),
    "decode": ("u", "v"),
    "conditions": ("parents", "intervals"),
    "label": ("parents", "intervals", "node"),
}
OF_A_WALK = {
    "widths": ("L",),
    "enter": ("L", "s"),
    "leave": ("L", "before", "s"),
    "decode": ("L", "u", "v"),
    "after_subtree": ("L", "before", "after", "size"),
    "after_children": ("L", "before", "after", "size", "largest"),
}
FLAGS = ("ordered", "single_root", "refusals")
LIMITS = ("max_nodes", "max_depth", "max_children", "max_id", "timeout")
ATTRIBUTES = (*LIMITS, *FLAGS, "fields", "bits")


def form(method: str) -> str:
    return f"{method}({', '.join(['self', *ARGUMENTS[method]])})"


def are_names(names: object) -> bool:
    if not isinstance(names, tuple) or not 0 < len(names) == len(set(names)):
        return False
    return all(
        isinstance(name, str) and name.isidentifier() and not (iskeyword(name) or name[0] == "_")
        for name in names
    )
