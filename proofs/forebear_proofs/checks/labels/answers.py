"""Compare labels, and a decoder's answers about them, with the oracle. A check raises Failure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forebear import Labeling
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Numbers, Oracle

_RANGES, _SCALAR_RANGES = 48, 16
_COLUMNS = 5
# Passes over every node take this many at a time, to bound their memory. Odd, like the sizes.
_STRETCH = 2**18 + 1


def wrong_answer(decoder: str, u: int, v: int, expected: bool) -> Failure:
    verdict = "is not" if expected else "is"
    other = "itself" if u == v else f"node {v}"
    reason = f"{decoder} wrongly says that node {u} {verdict} an ancestor of {other}"
    return Failure(reason, pair=(u, v), expected=expected)


class Pairs(NamedTuple):
    """Pairs of nodes, and whether each u is an ancestor of its v. The three broadcast."""

    u: Numbers
    v: Numbers
    expected: NDArray[np.bool_]

    @classmethod
    def of(cls, oracle: Oracle, u: Numbers, v: Numbers) -> Pairs:
        return cls(u, v, oracle.is_ancestor(u, v))

    def at(self, index: Numbers | NDArray[np.bool_] | slice) -> Pairs:
        return Pairs(self.u[index], self.v[index], self.expected[index])

    def require(self, decoder: str, answers: ArrayLike) -> None:
        given = np.asarray(answers)
        if given.shape != self.expected.shape or given.dtype != np.bool_:
            wanted = f"bool of shape {self.expected.shape}"
            raise Failure(f"{decoder} gives {given.dtype} of shape {given.shape}, not {wanted}")
        # As bytes: an answer that was never written may be neither 0 nor 1.
        if (wrong := given.view(np.uint8) != self.expected).any():
            at = wrong.argmax()
            u, v, expected = (np.broadcast_to(each, given.shape).flat[at].item() for each in self)
            raise wrong_answer(decoder, u, v, expected)


def require_distinct(labels: Sequence[int]) -> None:
    owners: dict[int, int] = {}
    for node, label in enumerate(labels if len(set(labels)) < len(labels) else ()):
        if (first := owners.setdefault(label, node)) != node:
            raise Failure(f"nodes {first} and {node} have the same label", pair=(first, node))


def require_within(labels: Sequence[int], bits: int) -> None:
    if (lowest := min(labels)) < 0:
        raise Failure(f"the label of node {labels.index(lowest)} is negative")
    if (highest := max(labels)) >> bits:
        width = f"takes {highest.bit_length()} bits, but the bound is {bits}"
        raise Failure(f"the label of node {labels.index(highest)} {width}")


def check_every_pair(
    oracle: Oracle, labels: Sequence[int], bits: int, decode: Callable[[int, int], Any]
) -> Pairs:
    """By brute force, for a small tree."""
    require_within(labels, bits)
    require_distinct(labels)
    pairs = Pairs.of(oracle, *oracle.pairs(len(labels) ** 2))
    pairs.require("the decoder", [decode(a, b) for a in labels for b in labels])
    return pairs


def check_array(labeling: Labeling, count: int) -> None:
    """There is a label for each node, of the promised type and width."""
    labels, bits = labeling.labels, labeling.bits
    promised = np.dtype(np.int32 if bits <= 31 else np.int64)
    if (labels.shape, labels.dtype) != ((count,), promised):
        found = f"{labels.dtype} of shape {labels.shape}"
        raise Failure(f"the {bits}-bit labels are {found}, not {promised} of shape {(count,)}")
    if int(np.bitwise_or.reduce(labels)) >> bits:
        require_within(labels.tolist(), bits)


def check_pairs(labeling: Labeling, pairs: Pairs, scalars: int) -> None:
    """Ask them all as arrays, and the first `scalars` one by one, which is slow."""
    decode, a, b = labeling.codec.is_ancestor, labeling.labels[pairs.u], labeling.labels[pairs.v]
    pairs.require("the array decoder", decode(a, b))
    few, a, b = pairs.at(slice(scalars)), a[:scalars], b[:scalars]
    # Python's integers go to an inlined copy of the kernel, and NumPy's to the kernel itself.
    for kind, (left, right) in {"Python": (a.tolist(), b.tolist()), "NumPy": (a, b)}.items():
        few.require(f"the scalar decoder, given {kind} integers,", list(map(decode, left, right)))


def _stretches(count: int) -> Iterator[slice]:
    return (slice(start, start + _STRETCH) for start in range(0, count, _STRETCH))


def check_relatives(labeling: Labeling, oracle: Oracle) -> None:
    """Every node with its parent, a further ancestor and a sibling, both ways round."""
    labels, decode = labeling.labels, labeling.codec.is_ancestor
    for some in _stretches(len(labels)):
        nodes, ours, below_a_root = oracle.nodes[some], labels[some], oracle.depths[some] > 0
        never = np.zeros_like(below_a_root)
        for others, are_above in (
            (np.where(below_a_root, oracle.parents[some], nodes), below_a_root),
            (oracle.jumps[some], below_a_root),
            (oracle.siblings[some], never),
        ):
            theirs = labels.take(others)
            Pairs(others, nodes, are_above).require("the array decoder", decode(theirs, ours))
            Pairs(nodes, others, never).require("the array decoder", decode(ours, theirs))


def check_rows(labeling: Labeling, oracle: Oracle, rows: Numbers) -> None:
    """These nodes against every node: the first few each way round, and the rest as one block.

    Counting a row's answers is much cheaper than asking the oracle for each.
    """
    labels, decode, nodes = labeling.labels, labeling.codec.is_ancestor, oracle.nodes
    for node in dict.fromkeys(rows[:_COLUMNS]):
        if np.count_nonzero(below := decode(labels[node], labels)) != oracle.weights[node] - 1:
            Pairs.of(oracle, node, nodes).require("the array decoder", below)
        if np.count_nonzero(above := decode(labels, labels[node])) != oracle.depths[node]:
            Pairs.of(oracle, nodes, node).require("the array decoder", above)
    rest = rows[_COLUMNS:]
    block = decode(labels[rest, None], labels)
    # Eight answers to a byte: `count_nonzero` is slow along an axis.
    counts = np.bitwise_count(np.packbits(block, axis=1)).sum(axis=1, dtype=np.int32)
    for row in np.flatnonzero(counts != oracle.weights[rest] - 1):
        Pairs.of(oracle, rest[row], nodes).require("the array decoder", block[row])


def check_ranges(
    labeling: Labeling, oracle: Oracle, sampled: Numbers, by_label: Numbers, ordered: Numbers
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
                check_pairs(labeling, Pairs.of(oracle, u, v), 1)
                raise Failure(f"the labels that follow node {u[0]}'s are not its descendants'")
    places = np.append([0, count - 1], np.searchsorted(ordered, labels[sampled[:_RANGES]]))
    ends = places + oracle.weights[by_label[places]]
    # The labels on either side of each end tell what a range holds.
    probes = np.array([places, places + 1, ends - 1, ends])
    pairs = Pairs(by_label[places], by_label[probes % count], (places < probes) & (probes < ends))
    low, high = codec.descendant_range(ordered[places])
    pairs.require("descendant_range", (low <= labels[pairs.v]) & (labels[pairs.v] < high))
    for label, *bounds in zip(ordered[places[:_SCALAR_RANGES]], low, high, strict=False):
        if list(found := codec.descendant_range(label)) != bounds:
            raise Failure(f"descendant_range of {label} is {found} alone, but not in an array")
