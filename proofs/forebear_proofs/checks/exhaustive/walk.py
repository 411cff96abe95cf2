"""The compiled loop: label each tree of a range with a shipped marker, and try every pair.

The oracle is a bit mask of each node's ancestors, built from the parents alone.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from forebear.arrays import Nodes, Records, Words
from forebear.backends import jit
from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_proofs.checks.exhaustive.trees import advance

MAX_NODES = 32
# What can be wrong with any scheme's labels. A scheme's own conditions take the numbers after.
FINE, NO_FIT, TOO_WIDE, WRONG_PAIR, OUT_OF_RANGE, OWN_FAULTS = range(6)


class WalkOptions(NamedTuple):
    """How to label a tree, beside the layout, and what to demand of the labels."""

    bits: int  # the claimed bound
    max_depth: int = MAX_NODES  # deeper trees are outside the codec's promise
    alpha: int = 1  # fk: the start of J
    ranges: bool = False  # check `descendant_range` too


class WalkBuffers(NamedTuple):
    """The arrays of one walk. `labels` is the start of `padded`."""

    parents: Nodes
    order: Nodes
    ancestors: Words
    work: Records
    labels: Words
    padded: Words
    lo: Words
    hi: Words
    scratch: Words


# (layout, options, buffers) -> whether the tree fits.
Marker: TypeAlias = Callable[[Any, WalkOptions, WalkBuffers], bool]
# (layout, options, buffers) -> a fault and its node.
Conditions: TypeAlias = Callable[[Any, WalkOptions, WalkBuffers], tuple[int, int]]
Decoder: TypeAlias = Callable[[Any, Any, Any], Truth]


def compiled(function: jit.F) -> jit.F:
    """Always compile: a walk's arrays are short, but it covers very many trees."""
    return jit.compiled(function, turns=jit.MANY_TURNS)


def lanes_for(nodes: int) -> int:
    """Whole vectors of eight words. Each width is compiled apart, so there are few."""
    return max(16, -(-nodes // 8) * 8)


def buffers_for(scheme: Scheme[Any], parents: list[int]) -> WalkBuffers:
    count = len(parents)
    padded = np.zeros(lanes_for(count), np.int64)
    return WalkBuffers(
        parents=np.array(parents, np.int32),
        # Unsigned, which spares the marker a test for a negative index at every step.
        order=np.arange(count, dtype=np.uint32),
        ancestors=np.zeros(count, np.int64),
        work=np.zeros(count, scheme.record),
        labels=padded[:count],
        padded=padded,
        lo=np.zeros(len(padded), np.int64),
        hi=np.zeros(len(padded), np.int64),
        scratch=np.zeros(2 * count, np.int64),
    )


def _deeper_than(depth: int, ancestors: Words) -> bool:
    for above in ancestors:
        for _ in range(depth):
            above &= above - 1
        if above:
            return True
    return False


@functools.cache
def walker(
    mark: Marker, is_ancestor: Decoder, conditions: Conditions, lanes: int
) -> Callable[[Any, WalkOptions, WalkBuffers, bool, int], tuple[int, int, int]]:
    """For trees of up to `lanes` nodes."""

    def label_fault(layout: Any, bits: int, buffers: WalkBuffers) -> int:
        """For all u and v: exactly one of "the decoder says yes" and "the labels are equal" holds
        if u is v or above it, and neither holds otherwise.

        Only their parity is tested, which is enough. With u = v it makes the decoder say no on
        equal labels; so two nodes with one label fail, taken with the first not above the second.

        Loops of a fixed length over u become a few vector instructions, with u unpacked once a
        tree, so long as no way out of the loop over v comes before them; a bounds check is one.
        The spare lanes repeat the root.
        """
        count, labels = len(buffers.parents), buffers.padded
        root, seen = labels[0], 0
        for u in range(lanes):
            labels[u] = labels[u] if u < count else root
            seen |= labels[u]
        if seen >> bits:
            return TOO_WIDE
        v, label, lineage = 0, root, 1
        while True:
            expected, wrong = lineage | -1 << count, False
            for u in range(lanes):
                either = is_ancestor(layout, labels[u], label) != (labels[u] == label)
                wrong |= either != (expected & (1 << u) != 0)
            if wrong:
                return WRONG_PAIR
            v += 1
            if v == count:
                return FINE
            label, lineage = labels[v], buffers.ancestors[v] | 1 << v

    def walk(
        layout: Any, options: WalkOptions, buffers: WalkBuffers, ordered: bool, trees: int
    ) -> tuple[int, int, int]:
        """Return the trees walked, a fault and its node. A faulty tree stays in the buffers."""
        parents, ancestors = buffers.parents, buffers.ancestors
        count = len(parents)
        changed = 1
        for walked in range(1, trees + 1):
            for node in range(changed, count):
                ancestors[node] = ancestors[parents[node]] | 1 << parents[node]
            if options.max_depth >= count or not _deeper_than(options.max_depth, ancestors):
                if not mark(layout, options, buffers):
                    return walked, NO_FIT, 0
                fault, node = label_fault(layout, min(options.bits, layout.bits), buffers), 0
                if fault == FINE:
                    fault, node = conditions(layout, options, buffers)
                if fault != FINE:
                    return walked, fault, node
            changed = advance(parents, ordered)
            if changed == 0:
                return walked, FINE, 0
        return trees, FINE, 0

    return compiled(walk)
