"""Label one tree with a built-in scheme, through the public API, and check what comes back."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

import forebear
from forebear import Codec, Labeling, Tree, schemes
from forebear.arrays import Labels
from forebear.codec import kernels_of
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Numbers, Oracle
from forebear_fuzz.promises import Promises, lg
from forebear_proofs.checks.labels import answers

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


def add_tree(failure: Failure, parents: Numbers) -> None:
    """Show the tree in a refutation, and the right answer for its pair."""
    failure.nodes = len(parents)
    failure.parents = parents.tolist() if len(parents) <= _LISTED_NODES else ()
    if failure.pair and failure.expected is None:
        failure.expected = bool(Oracle(parents).is_ancestor(*failure.pair))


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
    # How many pairs are put to the oracle, how many of them are asked one by one, and how many
    # nodes are asked against every node.
    sampled, scalars, rows = 8192, 96, 3

    def __init__(self, promises: Promises, parents: Numbers) -> None:
        self.promises, self.scheme = promises, schemes.get(promises.scheme)
        self.parents = parents.astype(np.int32, copy=False)
        self.unseen_root = int(np.count_nonzero(parents < 0) > 1)
        self.size = len(parents) + self.unseen_root

    @functools.cached_property
    def oracle(self) -> Oracle:
        """Built late, so that on the largest trees it does not share memory with the marker."""
        return Oracle(self.parents)

    @functools.cached_property
    def depth(self) -> int:
        return int(self.oracle.depths.max()) + self.unseen_root

    @functools.cached_property
    def pairs(self) -> answers.Pairs:
        pairs = answers.Pairs.of(self.oracle, *self.oracle.pairs(self.sampled))
        return pairs.at(np.random.default_rng(0).permutation(len(pairs.u)))

    @functools.cached_property
    def chosen_rows(self) -> Numbers:
        """Heavy nodes above all, since theirs are the rounded labels."""
        oracle, count = self.oracle, len(self.parents)
        rows = self.pairs.u[self.pairs.expected][:3]
        if self.rows > 3:
            priority = oracle.weights * np.random.default_rng(0).random(count)
            rows = np.argsort(-priority)[: self.rows]
        return np.concatenate([[oracle.weights.argmax(), oracle.depths.argmax()], rows])

    @functools.cached_property
    def tree(self) -> Tree:
        with must_work("Tree.from_parents"):
            return Tree.from_parents(self.parents.astype(np.int64))

    def bound(self, options: Options) -> tuple[int, int]:
        """The L and D of the promised width."""
        levels = max(1, lg(options.capacity or self.size))
        if not self.scheme.uses_depth or (options.capacity and options.max_depth is None):
            return levels, levels
        return levels, lg(1 + (self.depth if options.max_depth is None else options.max_depth))

    def label(self, tree: Tree, options: Options) -> Labeling:
        with must_work("label"):
            return forebear.label(tree, self.scheme.name, **options._asdict())

    def check(self, choices: Iterable[Options]) -> None:
        """Raise Failure, with all that a refutation shows, unless each labeling is right."""
        given = None
        for options in choices:
            earlier, given = given, None
            try:
                given = self.label(self.tree, options)
                levels, depth_bits = self.bound(options)
                bound = self.promises.bound(levels, depth_bits)
                if given.bits > bound or (self.promises.exact and given.bits < bound):
                    promised = self.promises.width_in_words
                    raise Failure(f"at L = {levels} labels take {given.bits} bits, not {promised}")
                if earlier is None or earlier.codec != given.codec:
                    answers.check_array(given, len(self.parents))
                    with must_work("decoding"):
                        self.check_labeling(given, options)
                elif not np.array_equal(earlier.labels, given.labels):
                    raise Failure("labelling twice with one codec gives different labels")
            except Failure as failure:
                if named := [f"{k}={v}" for k, v in options._asdict().items() if v is not None]:
                    failure.reason += f" (with {', '.join(named)})"
                add_tree(failure, self.parents)
                if given is not None:
                    failure.codec = str(given.codec)
                    add_labels(failure, self.promises, kernels_of(given.codec)[1], given.labels)
                raise

    def check_labeling(self, labeling: Labeling, options: Options) -> None:
        """A few linear passes. A claim may add to them."""
        if kernels_of(parsed := _parsed_afresh(str(labeling.codec))) != kernels_of(labeling.codec):
            raise Failure(f"the codec's string parses as another codec, {parsed}")
        # Only ranges need `argsort`, which takes several times as long as sorting.
        by_label = np.argsort(labeling.labels) if self.scheme.descendant_range else None
        ordered = np.sort(labeling.labels) if by_label is None else labeling.labels.take(by_label)
        if (ordered[1:] == ordered[:-1]).any():
            answers.require_distinct(labeling.labels.tolist())
        answers.check_pairs(labeling, self.pairs, self.scalars)
        if len(self.parents) ** 2 > self.sampled:
            answers.check_relatives(labeling, self.oracle)
            answers.check_rows(labeling, self.oracle, self.chosen_rows)
        if by_label is not None:
            answers.check_ranges(labeling, self.oracle, self.pairs.u, by_label, ordered)
