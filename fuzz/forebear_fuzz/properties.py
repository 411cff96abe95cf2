"""The properties of a shipped scheme, checked on one tree through the public API."""

from __future__ import annotations

import contextlib
import functools
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import forebear
from forebear import Codec, Labeling, Tree, schemes
from forebear.codec import kernels_of
from forebear_fuzz.failure import Failure, require_distinct, require_within, wrong_answer
from forebear_fuzz.oracle import Numbers, Oracle
from forebear_fuzz.promises import Promises, lg

_ALL_PAIRS_UP_TO = 64
_PAIRS_PER_NODE = 4
_COUNTED_PAIRS = 1 << 20
# Python ints are slow, so they get a sample of the pairs and labels that arrays get.
_SCALAR_SAMPLE = 48


class Headroom(NamedTuple):
    """How far a codec reaches past the tree. Relative, so that it survives shrinking."""

    levels: int = 0
    # Whether the capacity is the largest with its L, or the smallest that holds the tree.
    full: bool = False
    # None: as deep as the capacity allows.
    depth: int | None = 0


HEADROOMS = st.builds(
    Headroom,
    levels=st.integers(0, 2) | st.integers(0, 30),
    full=st.booleans(),
    depth=st.integers(0, 2) | st.integers(0, 1000) | st.none(),
)


def check_scheme(promises: Promises, parents: list[int], headroom: Headroom) -> None:
    """Raise Failure unless every property holds: fitted, at capacity n, and with headroom."""
    case = _Case(promises, parents)
    size, depth = case.size, case.depth
    levels = min(max(1, lg(size)) + headroom.levels, promises.levels_at_any_depth)
    capacity = 2**levels if headroom.full else max(size, 2 ** (levels - 1) + 1)
    max_depth = None
    if schemes.get(promises.scheme).uses_depth and headroom.depth is not None:
        max_depth = min(depth + headroom.depth, capacity - 1)
    for options in (None, None), (size, None), (capacity, max_depth):
        case.check(*options)


class _Case:
    def __init__(self, promises: Promises, parents: list[int]) -> None:
        self.name, self.promises = promises.scheme, promises
        self.oracle = oracle = Oracle(parents)
        self.u, self.v = oracle.pairs(max(_ALL_PAIRS_UP_TO**2, _PAIRS_PER_NODE * len(parents)))
        self.expected = oracle.is_ancestor(self.u, self.v)
        self.weights = oracle.weights()
        priority = self.weights * np.random.default_rng(0).random(len(parents))
        most = min(len(parents), 1 + _COUNTED_PAIRS // len(parents))
        self.rows = np.sort(np.argpartition(-priority, most - 1)[:most])
        self.tree = self.rooted = Tree.from_parents(oracle.parents)
        if parents.count(-1) > 1:
            under_root = np.where(oracle.parents < 0, len(parents), oracle.parents)
            self.rooted = Tree.from_parents(np.append(under_root, -1))
        self.size = len(self.rooted)
        self.depth = int(oracle.depths.max()) + self.size - len(parents)
        self.checked: dict[Codec, Labeling] = {}

    def check(self, capacity: int | None, max_depth: int | None) -> None:
        labeling = None
        try:
            labeling = forebear.label(self.tree, self.name, capacity=capacity, max_depth=max_depth)
            self._width(labeling, capacity, max_depth)
            if (earlier := self.checked.setdefault(labeling.codec, labeling)) is labeling:
                self._labels(labeling)
                self._answers(labeling)
                self._counts(labeling)
                self._ranges(labeling)
                self._round_trips(labeling)
                self._certificate(labeling, capacity, max_depth)
            elif not np.array_equal(earlier.labels, labeling.labels):
                raise Failure("labelling twice with one codec gives different labels")
        except Failure as failure:
            raise self._described(failure, labeling) from None
        except (ValueError, ArithmeticError) as error:
            # The input is valid, so a refusal is as wrong as a wrong answer.
            step = "decoding" if labeling else f"label with {capacity=}, {max_depth=}"
            raise self._described(Failure(f"{step} fails: {error}"), labeling) from error

    def _described(self, failure: Failure, labeling: Labeling | None) -> Failure:
        if failure.pair is not None:
            failure.expected = bool(self.oracle.is_ancestor(*failure.pair))
        if labeling is not None:
            labels = labeling.labels.tolist()
            failure.codec, failure.labels = str(labeling.codec), labels
            _, layout = kernels_of(labeling.codec)
            with contextlib.suppress(ValueError, ArithmeticError):
                failure.intervals = [self.promises.interval(layout, label) for label in labels]
        return failure

    def _width(self, labeling: Labeling, capacity: int | None, max_depth: int | None) -> None:
        if max_depth is None:
            max_depth = self.depth if capacity is None else capacity - 1
        levels = max(1, lg(capacity or self.size))
        if not self.promises.has_width(labeling.bits, levels, lg(max_depth + 1)):
            raise Failure(
                f"at L = {levels} and d = {max_depth} labels take {labeling.bits} bits, "
                f"not {self.promises.width_in_words}"
            )

    def _labels(self, labeling: Labeling) -> None:
        labels = labeling.labels
        if len(labels) != len(self.tree):
            raise Failure(f"there are {len(labels)} labels for {len(self.tree)} nodes")
        ordered = np.sort(labels)
        if ordered[0] < 0 or int(ordered[-1]) >> labeling.bits:
            require_within(labels.tolist(), labeling.bits)
        if (ordered[1:] == ordered[:-1]).any():
            require_distinct(labels.tolist())

    def _answers(self, labeling: Labeling) -> None:
        codec = labeling.codec
        scheme, layout = kernels_of(codec)
        a, b = labeling.labels[self.u], labeling.labels[self.v]
        every, sample = np.arange(len(a)), _sample(len(a))
        ints = list(zip(a[sample].tolist(), b[sample].tolist(), strict=True))
        for decoder, pairs, answers in (
            ("the array decoder", every, codec.is_ancestor(a, b)),
            ("the scalar decoder", sample, [codec.is_ancestor(*pair) for pair in ints]),
            ("the plain kernel", sample, [scheme.is_ancestor(layout, *pair) for pair in ints]),
        ):
            if (wrong := pairs[self.expected[pairs] != answers]).size:
                u, v, expected = self.u[wrong[0]], self.v[wrong[0]], self.expected[wrong[0]]
                raise wrong_answer(decoder, int(u), int(v), bool(expected))

    def _counts(self, labeling: Labeling) -> None:
        """Try whole rows of pairs, heavy nodes above all, since theirs are the rounded labels.

        Counting a row's answers is much cheaper than asking the oracle for each.
        """
        labels, rows = labeling.labels, self.rows
        answers = labeling.codec.is_ancestor(labels[rows, None], labels)
        # Eight answers to a byte: `count_nonzero` is slow along an axis.
        counts = np.bitwise_count(np.packbits(answers, axis=1)).sum(axis=1, dtype=np.int32)
        for row in np.flatnonzero(counts != self.weights[rows] - 1):
            expected = self.oracle.is_ancestor(rows[row], np.arange(len(labels)))
            v = int(np.argmax(answers[row] != expected))
            raise wrong_answer("the array decoder", int(rows[row]), v, bool(expected[v]))

    def _ranges(self, labeling: Labeling) -> None:
        if schemes.get(self.name).descendant_range is None:
            return
        labels, weights = labeling.labels, self.weights
        by_label = np.argsort(labels)
        nodes = _sample(len(labels))
        ranges = np.array([labeling.codec.descendant_range(label) for label in labels[nodes]])
        first, after = np.searchsorted(labels[by_label], ranges).T
        wrong = after - first != weights[nodes] - 1
        if not wrong.any():
            # The count is right, so a range that is off holds a stranger at one of its ends.
            ends = by_label[np.clip([first, after - 1], 0, len(labels) - 1)]
            wrong = (after > first) & ~self.oracle.is_ancestor(nodes, ends).all(axis=0)
        if wrong.any():
            node = nodes[wrong.argmax()]
            raise Failure(f"descendant_range of node {node} does not hold just its descendants")

    def _round_trips(self, labeling: Labeling) -> None:
        codec = labeling.codec
        parsed = _parsed_afresh(str(codec))
        if parsed != codec or kernels_of(parsed) != kernels_of(codec):
            raise Failure(f"the codec's string parses as another codec, {parsed}")
        _, layout = kernels_of(codec)
        nodes = _sample(len(self.tree))
        for node, label in zip(nodes, labeling.labels[nodes].tolist(), strict=True):
            if self.promises.repack(layout, label) != label:
                raise Failure(f"the label of node {node} changes when unpacked and packed again")

    def _certificate(self, labeling: Labeling, capacity: int | None, max_depth: int | None) -> None:
        if self.rooted is not self.tree:
            whole = forebear.label(self.rooted, self.name, capacity=capacity, max_depth=max_depth)
            if not np.array_equal(whole.labels[:-1], labeling.labels):
                raise Failure("the forest's labels differ from those that it has under a root")
            labeling = whole
        if self.promises.certify is not None:
            self.promises.certify(self.rooted, labeling)


# `Codec.parse` would hand back the very codec that it is compared with.
_parsed_afresh = functools.cache(Codec)


@functools.lru_cache(maxsize=256)
def _sample(count: int) -> Numbers:
    if count <= _SCALAR_SAMPLE:
        return np.arange(count)
    return np.sort(np.random.default_rng(count).choice(count, _SCALAR_SAMPLE, replace=False))
