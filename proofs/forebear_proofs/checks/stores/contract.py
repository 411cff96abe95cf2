"""The calls that a store may take, and which of them one store does."""

import itertools
from collections.abc import Container, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from forebear_fuzz.limits import Limits

Edit: TypeAlias = Literal[
    "add", "move", "remove", "add_beside", "move_beside", "dissolve", "rekey", "load"
]
Query: TypeAlias = Literal[
    "descendants", "children", "parent", "ancestors", "depth", "nodes", "check"
]
Method: TypeAlias = Literal["reset"] | Edit | Query

EDITS: tuple[Method, ...] = get_args(Edit)
QUERIES: tuple[Method, ...] = get_args(Query)
# What most stores have. These are cheap enough to try under every numbering of a larger forest.
BASIC: tuple[Method, ...] = ("add", "move", "remove", "descendants")
ADDS: tuple[Method, ...] = ("add", "add_beside")
MOVES: tuple[Method, ...] = ("move", "move_beside")
BESIDE: tuple[Method, ...] = ("add_beside", "move_beside")
# The largest id or key, unless a store declares less. SQL's INTEGER holds it.
MAX_ID = 2**31 - 1
_LONG_RUN = 20


class Call(NamedTuple):
    method: Method
    # None for a call about no one node, and in `children(None)`.
    node: int | None = None
    other: int | None = None  # the parent, or the sibling
    after: bool = False
    key: int = 0
    parents: tuple[int, ...] = ()

    @property
    def arguments(self) -> tuple[object, ...]:
        if self.method in ("reset", "nodes", "check", "load"):
            return (list(self.parents),) * (self.method == "load")
        if self.method in ADDS + MOVES:
            return self.node, self.other, *[self.after] * (self.method in BESIDE)
        return (self.node, self.key) if self.method == "rekey" else (self.node,)

    def __str__(self) -> str:
        if self.method != "load":
            return f"{self.method}({', '.join(map(str, self.arguments))})"
        listed = []
        for parent, run in itertools.groupby(self.parents):
            count = len(list(run))
            listed += [f"*[{parent}] * {count}"] if count >= _LONG_RUN else [str(parent)] * count
        return f"load([{', '.join(listed)}])"


RESET = Call("reset")


class Contract(NamedTuple):
    """What one store promises."""

    methods: tuple[Method, ...] = BASIC
    limits: Limits = Limits()
    ordered: bool = False
    single_root: bool = False
    refuses: bool = False
    # Whether it is known to use a node's number only as a name.
    ignores_numbering: bool = False
    max_id: int = MAX_ID

    @property
    def edits(self) -> list[Method]:
        return [method for method in self.methods if method in EDITS]

    @property
    def queries(self) -> list[Method]:
        return [method for method in QUERIES if method in self.methods]

    @property
    def is_basic(self) -> bool:
        return {*self.methods} <= {*BASIC} and not self.refuses

    @property
    def keyed(self) -> bool:
        return "rekey" in self.methods

    @property
    def in_insertion_order(self) -> bool:
        """Whether the edits alone fix the order of siblings."""
        return self.ordered and not self.keyed

    @property
    def may_sort_by_number(self) -> bool:
        """If so, each numbering of a forest is another case."""
        return not (self.in_insertion_order or self.ignores_numbering)

    def has_order(self, query: Call) -> bool:
        siblings = query.method == "children" and (self.ordered or self.keyed)
        return siblings or query.method == "ancestors"


def contract_of(names: Container[str], attributes: Mapping[str, Any]) -> Contract:
    methods = tuple(method for method in EDITS + QUERIES if method in names)
    flags = {name: attributes.get(name, False) for name in ("ordered", "single_root", "refuses")}
    max_id = min(attributes.get("max_id", MAX_ID), MAX_ID)
    return Contract(methods, Limits.declared(attributes), **flags, max_id=max_id)
