"""Label one tree with a built-in scheme, through the public API, and check what comes back."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

import forebear
from forebear import Codec, Labeling, Tree, schemes
from forebear.arrays import Labels, Nodes
from forebear.codec import kernels_of
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Numbers
from forebear_fuzz.promises import Promises, lg
from forebear_fuzz.shapes import Order, renumbered
from forebear_proofs.checks.labels import answers
from forebear_proofs.checks.labels.compiled_oracle import CompiledOracle

_AS_GIVEN = slice(None)
_NODE = re.compile(r"(?<=node )\d+|(?<=nodes )\d+|(?<=\d and )\d+")
# A refutation lists the parents and labels of a tree up to this size.
_LISTED_NODES = 1000
# `Codec.parse` would hand back the very codec that it is compared with.
_parsed_afresh = functools.cache(Codec)


class Options(NamedTuple):
    capacity: int | None = None
    max_depth: int | None = None


@contextlib.contextmanager
def must_work(step: str) -> Iterator[None]:
    """The input is valid, so a refusal or a crash is as wrong as a wrong answer."""
    try:
        yield
    except (Failure, MemoryError):
        raise
    except Exception as error:
        raise Failure(f"{step} raises {type(error).__name__}: {error}") from error


def add_labels(failure: Failure, promises: Promises, layout: Any, labels: Labels) -> None:
    """Show the labels in a refutation, with what the scheme makes of them."""
    listed = labels.tolist() if len(labels) <= _LISTED_NODES else None
    ends = labels[list(failure.pair or ())].tolist()
    failure.labels, failure.pair_labels = listed, None if listed else ends
    # A broken kernel may raise on Python ints, as for a negative shift.
    with contextlib.suppress(ArithmeticError, ValueError):
        failure.intervals = listed and [list(promises.interval(layout, each)) for each in listed]
        if ends and promises.decoding:
            failure.decoding = promises.decoding(layout, *ends)


class Case:
    """`label` is given the tree whose node i is node `order[i]` of `parents`. Answers are checked
    in the numbering of `parents`, where relatives lie close in memory."""

    # How many pairs are put to the oracle, how many of them are asked one by one, and how many
    # nodes are asked against every node.
    sampled, scalars, rows = 8192, 96, 3

    def __init__(self, promises: Promises, parents: Nodes, order: Order = _AS_GIVEN) -> None:
        self.promises, self.scheme = promises, schemes.get(promises.scheme)
        self.parents, self.order = parents, order
        self.unseen_root = int(np.count_nonzero(parents < 0) > 1)
        self.size = len(parents) + self.unseen_root
        self.options = Options()
        # The latest, as `label` gave it.
        self.labeling: Labeling | None = None

    @functools.cached_property
    def oracle(self) -> CompiledOracle:
        """Built late, so that on the largest trees it does not share memory with the marker."""
        return CompiledOracle(self.parents)

    @functools.cached_property
    def depth(self) -> int:
        return int(self.oracle.depths.max()) + self.unseen_root

    @functools.cached_property
    def pairs(self) -> answers.Pairs:
        u, v = self.oracle.pairs(self.sampled)
        shuffled = np.random.default_rng(0).permutation(len(u))
        return answers.Pairs.of(self.oracle, u[shuffled], v[shuffled])

    @functools.cached_property
    def tree(self) -> Tree:
        with must_work("Tree.from_parents"):
            return Tree.from_parents(renumbered(self.parents, self.order))

    def bound(self, options: Options) -> tuple[int, int]:
        """The L and D of the promised width."""
        levels = max(1, lg(options.capacity or self.size))
        if not self.scheme.uses_depth or (options.capacity and options.max_depth is None):
            return levels, levels
        return levels, lg(1 + (self.depth if options.max_depth is None else options.max_depth))

    def label(self, tree: Tree) -> Labeling:
        capacity, max_depth = self.options
        with must_work("label"):
            return forebear.label(tree, self.scheme.name, capacity=capacity, max_depth=max_depth)

    def check(self, choices: Iterable[Options]) -> None:
        """Raise Failure, with all that a refutation shows, unless each labeling is right."""
        try:
            for options in choices:
                earlier, self.labeling, self.options = self.labeling, None, options
                self.labeling = given = self.label(self.tree)
                levels, depth_bits = self.bound(options)
                if not self.promises.has_width(given.bits, levels, depth_bits):
                    promised = self.promises.width_in_words
                    raise Failure(f"at L = {levels} labels take {given.bits} bits, not {promised}")
                if earlier is None or earlier.codec != given.codec:
                    answers.check_array(given, len(self.parents))
                    labels = np.empty_like(given.labels)
                    labels[self.order] = given.labels
                    with must_work("decoding"), self._in_given_numbering():
                        self.check_labeling(Labeling(labels, given.codec))
                elif not np.array_equal(earlier.labels, given.labels):
                    raise Failure("labelling twice with one codec gives different labels")
        except Failure as failure:
            self._describe(failure)
            raise

    def check_labeling(self, labeling: Labeling) -> None:
        """A few linear passes. A claim may add to them."""
        oracle, pairs, codec = self.oracle, self.pairs, labeling.codec
        if kernels_of(parsed := _parsed_afresh(str(codec))) != kernels_of(codec):
            raise Failure(f"the codec's string parses as another codec, {parsed}")
        by_label = self._by_label(labeling.labels)
        ordered = labeling.labels.take(by_label)
        if (ordered[1:] == ordered[:-1]).any():
            answers.require_distinct(labeling.labels.tolist())
        answers.check_pairs(labeling, pairs, self.scalars)
        if len(ordered) ** 2 > self.sampled:
            answers.check_relatives(labeling, oracle)
            answers.check_rows(labeling, oracle, self.chosen_rows)
        if self.scheme.descendant_range is not None:
            answers.check_ranges(labeling, oracle, pairs.u, by_label, ordered)

    @functools.cached_property
    def chosen_rows(self) -> Numbers:
        """Heavy nodes above all, since theirs are the rounded labels."""
        oracle, pairs, count = self.oracle, self.pairs, len(self.parents)
        rows = pairs.u[pairs.expected][:3]
        if self.rows > 3:
            priority, most = (
                oracle.weights * np.random.default_rng(0).random(count),
                min(self.rows, count),
            )
            rows = np.argpartition(-priority, most - 1)[:most]
        return np.concatenate([[oracle.weights.argmax(), oracle.depths.argmax()], rows])

    def _by_label(self, labels: Labels) -> Numbers:
        """Merging is fast on long runs. A path's labels have them as built, a star's as given."""
        assert self.labeling is not None
        if isinstance(self.order, slice) or _turns(labels) <= _turns(self.labeling.labels):
            return np.argsort(labels, kind="stable").astype(np.int32)
        return self.order.take(np.argsort(self.labeling.labels, kind="stable")).astype(np.int32)

    @contextlib.contextmanager
    def _in_given_numbering(self) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            # A forest's unseen root comes last in either numbering.
            numbers = np.append(np.argsort(self.oracle.nodes[self.order]), len(self.parents))
            failure.reason = _NODE.sub(lambda node: str(numbers[int(node[0])]), failure.reason)
            if failure.pair is not None:
                u, v = np.array(failure.pair)[:, None]
                failure.expected = bool(self.oracle.is_ancestor(u, v)[0])
                failure.pair = numbers[u].item(), numbers[v].item()
            raise

    def _describe(self, failure: Failure) -> None:
        given = [f"{k}={v}" for k, v in self.options._asdict().items() if v is not None]
        failure.reason += f" (with {', '.join(given)})" * bool(given)
        failure.nodes = len(self.parents)
        if len(self.parents) <= _LISTED_NODES:
            failure.parents = renumbered(self.parents, self.order).tolist()
        if self.labeling is not None:
            failure.codec, (_, layout) = str(self.labeling.codec), kernels_of(self.labeling.codec)
            add_labels(failure, self.promises, layout, self.labeling.labels)


def _turns(labels: Labels) -> int:
    rising = labels[1:] > labels[:-1]
    return int(np.count_nonzero(rising[1:] != rising[:-1]))
