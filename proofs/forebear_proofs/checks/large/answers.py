"""Hold one labeling of a large tree against the oracle, in a few linear passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, SupportsInt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forebear import Labeling
from forebear.arrays import Labels, Nodes
from forebear_fuzz.failure import Failure, wrong_answer
from forebear_fuzz.shapes import Order
from forebear_proofs.checks.large.oracle import Oracle

_SAMPLED_NODES = 1024
# Python ints are slow, and a whole row or column is a pass over the tree.
_SCALAR_PAIRS = 96
_RANGES = 48
_LINES = 3
# Passes over every node take this many at a time, to bound their memory. Odd, like the sizes.
_STRETCH = 2**18 + 1


class FailureAt(Exception):
    """A failure that can be told in any numbering of the tree: `told(*nodes)`."""

    def __init__(self, told: Callable[..., Failure], *nodes: SupportsInt) -> None:
        self.told, self.nodes = told, [int(node) for node in nodes]


def _wrong(decoder: str, u: SupportsInt, v: SupportsInt, expected: bool) -> FailureAt:
    return FailureAt(lambda u, v: wrong_answer(decoder, u, v, expected), u, v)


class Pairs(NamedTuple):
    u: Nodes
    v: Nodes
    expected: NDArray[np.bool_]

    def at(self, index: NDArray[np.intp] | NDArray[np.bool_] | slice) -> Pairs:
        return Pairs(self.u[index], self.v[index], self.expected[index])

    def require(self, decoder: str, answers: ArrayLike) -> None:
        given = np.asarray(answers)
        if given.shape != self.expected.shape or given.dtype != np.bool_:
            raise Failure(
                f"{decoder} gives {given.dtype} of shape {given.shape}, "
                f"not bool of shape {self.expected.shape}"
            )
        # As bytes: an answer that was never written may be neither 0 nor 1.
        if (wrong := given.view(np.uint8) != self.expected).any():
            u, v, expected = (
                np.broadcast_to(each, given.shape).flat[wrong.argmax()] for each in self
            )
            raise _wrong(decoder, u, v, bool(expected))


def sample(oracle: Oracle) -> Pairs:
    """Close relatives above all, in no order: two random nodes are seldom a near miss."""
    count = len(oracle.nodes)
    random = np.random.default_rng(count)
    v = random.integers(count, size=_SAMPLED_NODES, dtype=np.int32)
    v[:3] = 0, count - 1, oracle.depths.argmax()
    ancestor = oracle.climb(v, random.integers(oracle.depths[v] + 1, dtype=np.int32))
    uncle, stranger = oracle.siblings[ancestor], np.roll(v, 1)
    uppers = np.concatenate([oracle.parents[v], ancestor, uncle, stranger, v, v, v])
    lowers = np.concatenate([v, v, v, v, ancestor, uncle, v])
    pairs = Pairs(uppers, lowers, oracle.is_ancestor(uppers, lowers))
    return pairs.at(random.permutation(len(uppers)))


def check_labels(labeling: Labeling, count: int) -> None:
    labels, bits = labeling.labels, labeling.bits
    promised = np.dtype(np.int32 if bits <= 31 else np.int64)
    if (labels.shape, labels.dtype) != ((count,), promised):
        raise Failure(
            f"the {bits}-bit labels are {labels.dtype} of shape {labels.shape}, "
            f"not {promised} of shape {(count,)}"
        )
    for extreme in int(labels.min()), int(labels.max()):
        if extreme >> bits:
            node = np.argmax(labels == extreme)
            raise Failure(f"the label of node {node} is {extreme}, not from 0 to 2^{bits} - 1")


def _turns(labels: Labels) -> int:
    rising = labels[1:] > labels[:-1]
    return int(np.count_nonzero(rising[1:] != rising[:-1]))


def in_order(labels: Labels, given: Labels, order: Order) -> tuple[Nodes, Labels]:
    """The nodes by label, and their labels, which must be distinct. `given` is `labels[order]`.

    Merging is fast on long runs. A path's labels have them as built, and a star's as given.
    """
    if isinstance(order, slice) or _turns(labels) <= _turns(given):
        by_label = np.argsort(labels, kind="stable")
        ordered = labels.take(by_label)
    else:
        places = np.argsort(given, kind="stable")
        by_label, ordered = order.take(places), given.take(places)
    if (repeated := ordered[1:] == ordered[:-1]).any():
        raise FailureAt(
            lambda u, v: Failure(f"nodes {u} and {v} have the same label", pair=(u, v)),
            *by_label[repeated.argmax() :][:2],
        )
    return by_label.astype(np.int32), ordered


def _ask(labeling: Labeling, pairs: Pairs) -> None:
    a, b = labeling.labels[pairs.u], labeling.labels[pairs.v]
    pairs.require("the array decoder", labeling.codec.is_ancestor(a, b))


def _stretches(count: int) -> Iterator[slice]:
    return (slice(start, start + _STRETCH) for start in range(0, count, _STRETCH))


def check_relatives(labeling: Labeling, oracle: Oracle) -> None:
    """Every node with its parent, a further ancestor and a sibling, both ways round."""
    labels, decode = labeling.labels, labeling.codec.is_ancestor
    for some in _stretches(len(labels)):
        nodes, ours, below_a_root = oracle.nodes[some], labels[some], oracle.depths[some] > 0
        never = np.zeros_like(below_a_root)
        for others, are_above in (
            (oracle.parents[some], below_a_root),
            (oracle.jumps[some], below_a_root),
            (oracle.siblings[some], never),
        ):
            theirs = labels.take(others)
            Pairs(others, nodes, are_above).require("the array decoder", decode(theirs, ours))
            Pairs(nodes, others, never).require("the array decoder", decode(ours, theirs))


def check_sample(labeling: Labeling, pairs: Pairs) -> None:
    _ask(labeling, pairs)
    few = pairs.at(slice(_SCALAR_PAIRS))
    a, b = labeling.labels[few.u], labeling.labels[few.v]
    for kind, (left, right) in {"Python": (a.tolist(), b.tolist()), "NumPy": (a, b)}.items():
        answers = list(map(labeling.codec.is_ancestor, left, right))
        few.require(f"the scalar decoder, given {kind} integers,", answers)


def check_lines(labeling: Labeling, oracle: Oracle, pairs: Pairs) -> None:
    """Whole rows and columns of the n² answers. Counting them is cheaper than asking the oracle."""
    labels, decode, nodes = labeling.labels, labeling.codec.is_ancestor, oracle.nodes
    lines = [oracle.weights.argmax(), oracle.depths.argmax(), *pairs.u[pairs.expected][:_LINES]]
    for node in dict.fromkeys(lines):
        same = np.broadcast_to(np.int32(node), nodes.shape)
        for u, v, answers, related in (
            (same, nodes, decode(labels[node], labels), oracle.weights[node] - 1),
            (nodes, same, decode(labels, labels[node]), oracle.depths[node]),
        ):
            if np.count_nonzero(answers) != related:
                Pairs(u, v, oracle.is_ancestor(u, v)).require("the array decoder", answers)


def _out_of_order(node: int) -> Failure:
    return Failure(f"the labels that follow node {node}'s are not its descendants'")


def check_ranges(
    labeling: Labeling, oracle: Oracle, pairs: Pairs, by_label: Nodes, ordered: Labels
) -> None:
    """Where labels sort in preorder, a node's descendants are the next weight − 1 of them."""
    labels, codec, count = labeling.labels, labeling.codec, len(labeling.labels)
    for some in _stretches(count):
        nodes = by_label[some]
        weights = oracle.weights.take(nodes)
        ends = oracle.nodes[some] + weights
        for places, expected in (ends - 1, weights > 1), (ends, False):
            theirs = ordered.take(places, mode="wrap")
            if (wrong := codec.is_ancestor(ordered[some], theirs) != expected).any():
                u, v = nodes[wrong], by_label.take(places[wrong], mode="wrap")
                _ask(labeling, Pairs(u, v, oracle.is_ancestor(u, v)))
                raise FailureAt(_out_of_order, u[0])
    sampled = np.searchsorted(ordered, labels[pairs.u[:_RANGES]]).tolist()
    for place in 0, count - 1, *sampled:
        node = int(by_label[place])
        end = place + int(oracle.weights[node])
        low, high = codec.descendant_range(labels[node])
        # The labels on either side of each end tell what the range holds.
        for probe in place, place + 1, end - 1, end:
            other, inside = int(by_label[probe % count]), place < probe < end
            if (low <= int(labels[other]) < high) != inside:
                raise _wrong("descendant_range", node, other, inside)
