"""The base class of a labeling scheme that is one depth-first walk, and so can be proved."""

import functools
from collections import namedtuple
from collections.abc import Callable, Sequence
from typing import Any

from forebear_proofs.kernel.choices import is_true


class WalkScheme:
    """A subclass names its `state` and `fields`, and defines four methods.

        widths(L)             the bits of each field, for trees of up to 2**L nodes
        enter(L, s)           the state after arriving at a node in the state `s`
        leave(L, before, s)   the state after the node's subtree, and the node's label
        decode(L, u, v)       whether the label `u` is an ancestor's of the label `v`

    It gets `mark`, `is_ancestor` and `bits`, and may not replace them. See docs/your-scheme.md.
    """

    # The integers that pass through the walk. Each is 0 at the start.
    state: tuple[str, ...]
    # The integers of a label. The first takes its highest bits.
    fields: tuple[str, ...]
    # Whether children are visited from the smallest subtree up, or else by their numbers.
    smallest_first: bool = False

    widths: Callable[..., Any]
    enter: Callable[..., Any]
    leave: Callable[..., Any]
    decode: Callable[..., Any]

    def bits(self, n: int) -> int:
        return sum(self.widths(levels(n)))

    def mark(self, parents: Sequence[int]) -> list[int]:
        L = levels(len(parents))
        return packed(self, L, walk(self, L, parents))

    def is_ancestor(self, n: int, a: int, b: int) -> bool:
        L, u, v = levels(n), [], []
        for width in reversed(self.widths(L)):
            u.append(a & (1 << width) - 1)
            v.append(b & (1 << width) - 1)
            a, b = a >> width, b >> width
        label = record(tuple(self.fields))
        return is_true(self.decode(L, label(*u[::-1]), label(*v[::-1])))


@functools.cache
def record(names: tuple[str, ...]) -> Any:
    """The type of a state or a label."""
    return namedtuple("Record", names)


def levels(nodes: int) -> int:
    """The least L from 1 up with `nodes` ≤ 2**L."""
    return max(1, (nodes - 1).bit_length())


def walk(scheme: WalkScheme, L: int, parents: Sequence[int]) -> list[Any]:
    """The fields of each node's label."""
    state, label = record(tuple(scheme.state)), record(tuple(scheme.fields))
    enter, leave = scheme.enter, scheme.leave
    children = _children(parents, scheme.smallest_first)
    s, labels = state(*(0 for _ in scheme.state)), [None] * len(parents)
    # A node comes twice: with no state to enter it, and with the state before it to leave it.
    pending = [(children[-1][0], None)]
    while pending:
        node, before = pending.pop()
        if before is None:
            pending.append((node, s))
            pending += [(child, None) for child in reversed(children[node])]
            s = state(*enter(L, s))
        else:
            after, fields = leave(L, before, s)
            s, labels[node] = state(*after), label(*fields)
    return labels


def packed(scheme: WalkScheme, L: int, rows: Sequence[Any]) -> list[int]:
    widths, labels = scheme.widths(L), []
    for node, fields in enumerate(rows):
        label = 0
        for name, value, width in zip(scheme.fields, fields, widths, strict=True):
            if value >> width:
                raise ValueError(f"{name} of node {node} is {value}, beyond its {width} bits")
            label = label << width | value
        labels.append(label)
    return labels


def _children(parents: Sequence[int], smallest_first: bool) -> list[list[int]]:
    """Of each node, in the order of the walk. The last entry holds the root."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node, parent in enumerate(parents):
        if not -1 <= parent < len(parents):
            raise ValueError(f"the parent of node {node} is {parent}, which is no node")
        children[parent].append(node)
    reached = children[-1][:1]
    for node in reached:
        reached += children[node]
    if not 0 < len(reached) == len(parents):
        raise ValueError("parents must form one tree, with -1 for its root")
    if smallest_first:
        sizes = [1] * len(children)
        for node in reversed(reached):
            sizes[parents[node]] += sizes[node]
            children[node].sort(key=sizes.__getitem__)
    return children
