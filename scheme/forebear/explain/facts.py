"""The rows of an explanation: each node of a small tree, with its label and its interval."""

from collections import Counter
from typing import NamedTuple

from forebear.codec import Codec, kernels_of
from forebear.errors import ForebearError
from forebear.explain.markup import clipped, printable
from forebear.labeling import label
from forebear.schemes.compact.kernel import slot_of
from forebear.tree import Tree, topology

MAX_NODES = 128
_NAME_CELLS = 28


class Interval(NamedTuple):
    lo: int
    hi: int

    def __str__(self) -> str:
        return f"[{self.lo}, {self.hi}]"


class HalfOpen(Interval):
    def __str__(self) -> str:
        return f"[{self.lo}, {self.hi})"


class Row(NamedTuple):
    """One node. `parent` and `supervisor` are DFS numbers. Only under `fk` is a node heavy."""

    dfs: int
    node: int | None  # its number in the tree; None for a forest's unseen root
    name: str  # printable
    parent: int
    supervisor: int
    weight: int
    interval: Interval
    label: int

    @property
    def heavy(self) -> bool:
        return self.supervisor != self.dfs

    @property
    def short_name(self) -> str:
        return clipped(self.name, _NAME_CELLS)


class Facts(NamedTuple):
    codec: Codec
    rows: list[Row]  # in the DFS order that the marker chose

    @property
    def supervised(self) -> bool:
        """Whether a label holds a second interval, and nodes are light or heavy."""
        return self.codec.scheme == "fk"

    @property
    def span(self) -> Interval:
        """What the intervals cover. Under `compact` that can be more than the root's."""
        return Interval(self.rows[0].interval.lo, max(row.interval.hi for row in self.rows))

    @property
    def notes(self) -> tuple[str, list[str]]:
        """The heading and cells of the column that says most about this scheme."""
        if self.supervised:
            return "supervisor", [clipped(self.rows[row.supervisor].name, 16) for row in self.rows]
        if self.codec.scheme in {"compact", "containment"}:
            _, layout = kernels_of(self.codec)
            ends = [(row.interval.lo, row.interval.hi - 1) for row in self.rows]
            slots = [dict.fromkeys(str(slot_of(layout, end)) for end in pair) for pair in ends]
            return "slots", [" to ".join(each) for each in slots]
        return "label", [str(row.label) for row in self.rows]

    @property
    def headline(self) -> str:
        count = sum(row.node is not None for row in self.rows)
        forest = " under an unseen root" if count < len(self.rows) else ""
        nodes = f"{count} node{'s' * (count > 1)}{forest}"
        return f"{nodes}, codec {self.codec}, {self.codec.bits} bits a label"

    def row_of(self, node: int) -> Row:
        return next(row for row in self.rows if row.node == node)


def facts_of(tree: Tree, scheme: str = "fk") -> Facts:
    if len(tree) > MAX_NODES:
        raise ForebearError(
            f"the tree has {len(tree):,} nodes, and explain draws at most {MAX_NODES}; "
            "give it a small part, or use `forebear label` and `forebear query`"
        )
    # A forest's unseen root is drawn too, so it needs a label.
    whole = Tree.from_parents(topology(tree).parents)
    labeling = label(whole, scheme)
    kernels, layout = kernels_of(labeling.codec)
    labels = labeling.labels.tolist()
    fields = [kernels.rules.unpack(layout, each, 0) for each in labels]
    if scheme == "fk":
        intervals = [Interval(each.lo, each.hi) for each in fields]
        supervisors = [Interval(each.sup_lo, each.sup_hi) for each in fields]
    else:
        # The rules of these two take an interval's last point; the others', the one after it.
        past = scheme in {"compact", "interval"}
        intervals = supervisors = [HalfOpen(each.lo, each.hi + past) for each in fields]
    dfs = sorted(intervals, key=lambda each: (each.lo, -each.hi)).index
    weights = whole.subtree_sums([1] * len(whole)).tolist()
    names = [*_names(tree), "(unseen root)"]
    rows = [
        Row(
            dfs=dfs(intervals[node]),
            node=node if node < len(tree) else None,
            name=names[node],
            parent=dfs(intervals[parent]) if parent >= 0 else -1,
            supervisor=dfs(supervisors[node]),
            weight=weights[node],
            interval=intervals[node],
            label=labels[node],
        )
        for node, parent in enumerate(whole.parents.tolist())
    ]
    return Facts(labeling.codec, sorted(rows, key=lambda row: row.dfs))


def _names(tree: Tree) -> list[str]:
    """A node's name where that alone would find it; otherwise its id comes first."""
    ids = tree.ids.tolist()
    names = ids if tree.names is None else tree.names.tolist()
    uses = Counter([*names, *ids])
    return [
        printable(id_ if not name or name == id_ else name if uses[name] == 1 else f"{id_}: {name}")
        for id_, name in zip(ids, names, strict=True)
    ]
