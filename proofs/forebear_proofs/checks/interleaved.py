"""`shared.interleaved`: calls do not disturb one another, on either back end.

Every other claim runs one scheme, compiled, and looks at each result once. This one mixes all the
schemes in one process, keeps every input and result, and checks them all again at the end. It is
for buffers that two calls share, caches with too coarse a key, shortcuts for arguments that
overlap, and loops that mean something else as plain Python.
"""

import contextlib
import functools
import itertools
import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from random import Random
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from numpy.typing import NDArray

import forebear
from forebear import Codec, Labeling, Tree, schemes
from forebear.labeling import label_with_room
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Numbers, Oracle
from forebear_fuzz.shapes import FIXED, Fixed
from forebear_proofs.checks.fuzzing import outcome_of, seed_of
from forebear_proofs.checks.labels import answers
from forebear_proofs.checks.labels.case import add_tree, must_work
from forebear_proofs.claims import Claim, Outcome, Profile, Settings
from forebear_proofs.scheme_modules import promises_of

_SMALL = (1, 2, 3, 8, 9, 33, 100)
_SIZES: dict[Profile, tuple[int, ...]] = {
    "quick": (*_SMALL, 300, 2**17 + 3),
    "full": (*_SMALL, 300, 1100, 2**17 + 3),
    "deep": (*_SMALL * 20, 300, 1100, 99_998, 2**17 + 3, 2**20 + 3),
}
# Two series of updates take this many steps after each size. One has a codec that only just holds
# its trees, so that room keeps running out.
_UPDATES_A_SIZE, _UPDATED_NODES, _NARROW_CODEC = (1, 9), 24, "containment:15:7:1"
_PAIRS, _SCALAR_PAIRS, _THREADS = 64, 8, 3
# The library runs no larger tree as plain Python.
_PLAIN_NODES = 100_000
_BACK_ENDS = {"always": "compiled", "never": "as plain Python"}
# Two arguments that are views of one array. Each is taken of the labels and of the node numbers.
_VIEWS: dict[str, Callable[[NDArray[Any]], tuple[Any, Any]]] = {
    "x[:-1], x[1:]": lambda x: (x[:-1], x[1:]),
    "x[1:], x[:-1]": lambda x: (x[1:], x[:-1]),
    "x, x": lambda x: (x, x),
    "x, x[::-1]": lambda x: (x, x[::-1]),
    "x[:-1:2], x[1::2]": lambda x: (x[:-1:2], x[1::2]),
    "x[:(n + 1) // 2], x[::2]": lambda x: (x[: (len(x) + 1) // 2], x[::2]),
    "x[:1], x": lambda x: (x[:1], x),
    "x[:6, None], x[:6]": lambda x: (x[:6, None], x[:6]),
    "m, m.T, where m is square": lambda x: (m := np.resize(x, (4, 4)), m.T),
}


class _Forest:
    """Parents, the `Tree` that every scheme is given, and the true answers."""

    def __init__(self, parents: Numbers, shape: str) -> None:
        self.parents, self.shape, oracle = parents, shape, Oracle(parents)
        self.tree = self.new_tree()
        self.pairs = answers.Pairs.of(oracle, *oracle.pairs(_PAIRS))
        nodes = np.arange(len(parents))
        self.views = {name: answers.Pairs.of(oracle, *view(nodes)) for name, view in _VIEWS.items()}

    def new_tree(self) -> Tree:
        """The caller may do as it likes with its own array afterwards."""
        with must_work("Tree.from_parents"):
            tree = Tree.from_parents(given := self.parents.astype(np.int32))
            given.fill(-1)
        return tree


class _Call(NamedTuple):
    text: str
    run: Callable[[Tree], Labeling]
    forest: _Forest
    back_end: str
    result: Labeling


class _Session:
    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.calls: list[_Call] = []
        # What each array is, the array, a copy of it, and its tree.
        self._kept: list[tuple[str, NDArray[Any], NDArray[Any], _Forest]] = []

    def call(self, text: str, run: Callable[[Tree], Labeling], forest: _Forest) -> Labeling:
        back_end = self.random.choice(_back_ends(forest))
        with _running(text, forest, back_end):
            labeling = run(forest.tree)
            labels, decode = labeling.labels, labeling.codec.is_ancestor
            self._keep(f"the labels from {text}", labels, forest)
            if schemes.get(labeling.codec.scheme).descendant_range is not None:
                for ends in labeling.codec.descendant_range(labels[:_PAIRS]):
                    self._keep(f"the descendant ranges of {text}", ends, forest)
            for name in self.random.sample(sorted(_VIEWS), 3):
                given = decode(*_VIEWS[name](labels))
                forest.views[name].require(f"is_ancestor({name}), with x the labels,", given)
                self._keep(f"the answers about {text}", given, forest)
        self.calls.append(_Call(text, run, forest, back_end, labeling))
        return labeling

    def _keep(self, what: str, array: NDArray[Any], forest: _Forest) -> None:
        self._kept.append((what, array, array.copy(), forest))

    def label_with_each_scheme(self, size: int) -> None:
        """Trees of one size come together, as a cache is most likely to confuse them."""
        shapes = [Fixed("path", size), Fixed(self.random.choice(sorted(FIXED)), size, "shuffled")]
        if size < 60:
            shapes[1] = Fixed("random tree", size, "shuffled")
            shapes.append(Fixed("forest of short paths", size))
        forests = [_Forest(each.parents(), each.description) for each in shapes]
        jobs = list(itertools.product(_options(size), forests))
        for options, forest in self.random.sample(jobs, len(jobs)):
            text = f"label(tree, {', '.join(f'{k}={v!r}' for k, v in options.items())})"
            self.call(text, functools.partial(forebear.label, **options), forest)

    def updates(self, first: Callable[[Tree], Labeling]) -> Iterator[None]:
        """One at each step, so that other calls can come between them."""
        old = _Forest(Fixed("caterpillar", _UPDATED_NODES // 2).parents(), "a caterpillar")
        labeling = self.call("a first editable labeling", first, old)
        for count in itertools.count(1):
            new = _Forest(_edited(old.parents.tolist(), self.random), "an edited tree")
            run = functools.partial(forebear.update, old.tree, labeling)
            old, labeling = new, self.call(f"update {count} under {labeling.codec}", run, new)
            yield

    def repeat_each_call(self) -> None:
        """In another order on the other back end; then compiled, on several threads at once."""
        for call in self.random.sample(self.calls, len(self.calls)):
            other = min(_back_ends(call.forest), key=call.back_end.__eq__)
            with _running(f"{call.text} a second time", call.forest, other):
                _require_same(call, call.run(call.forest.new_tree()))
        with ThreadPoolExecutor(_THREADS) as threads:
            futures = [threads.submit(call.run, call.forest.tree) for call in self.calls]
            for call, future in zip(self.calls, futures, strict=True):
                with _running(f"{call.text} beside other threads", call.forest):
                    _require_same(call, future.result())

    def check_all_again(self) -> None:
        for what, array, copy, forest in self._kept:
            with _running("the last check", forest):
                if not np.array_equal(array, copy):
                    raise Failure(f"a later call has changed {what}")
        for call in self.calls:
            with _running(f"the last check of {call.text}", call.forest, call.back_end):
                if not np.array_equal(call.forest.tree.parents, call.forest.parents):
                    raise Failure("the tree's parents have changed")
                _check_answers(call.result, call.forest.pairs)


def _back_ends(forest: _Forest) -> list[str]:
    return list(_BACK_ENDS) if len(forest.parents) < _PLAIN_NODES else ["always"]


def _options(size: int) -> Iterator[dict[str, Any]]:
    for name in schemes.NAMES:
        largest = 2 ** promises_of(name).levels_at_any_depth
        for capacity in (None, size + 1, largest) if size < 60 else (None, largest):
            yield {"scheme": name, "capacity": capacity}
    yield {"editable": True}


def _require_same(call: _Call, again: Labeling) -> None:
    if again.codec != call.result.codec or again.labels.tobytes() != call.result.labels.tobytes():
        raise Failure(f"its labels differ from those that it gave {_BACK_ENDS[call.back_end]}")
    if again.labels.flags.writeable:
        again.labels.fill(0)  # They are the caller's own, so no one else may notice.


def _check_answers(labeling: Labeling, pairs: answers.Pairs) -> None:
    answers.check_pairs(labeling, pairs, _SCALAR_PAIRS)
    # The same arrays twice, with other contents.
    codec, a, b = labeling.codec, labeling.labels[pairs.v], labeling.labels[pairs.u]
    codec.is_ancestor(a, b)
    a[:], b[:] = b.copy(), a.copy()
    decoder = "the array decoder, given arrays that it has seen before,"
    pairs.require(decoder, codec.is_ancestor(a, b))
    if schemes.get(codec.scheme).descendant_range is not None:
        low, high = codec.descendant_range(a)
        pairs.require("descendant_range", (low <= b) & (b < high))


@contextlib.contextmanager
def _running(text: str, forest: _Forest, back_end: str = "always") -> Iterator[None]:
    os.environ["FOREBEAR_COMPILE"] = back_end
    try:
        with must_work("it"):
            yield
    except Failure as failure:
        failure.reason = f"in {text}, {_BACK_ENDS[back_end]}, among other calls: {failure.reason}"
        failure.shape = forest.shape
        add_tree(failure, forest.parents)
        raise
    finally:
        os.environ["FOREBEAR_COMPILE"] = "always"


def _edited(parents: list[int], random: Random) -> Numbers:
    """Drop the last few nodes, and add others: as leaves, or above some of a node's children."""
    while len(parents) > _UPDATED_NODES - 3 or (len(parents) > 3 and random.random() < 0.4):
        above = parents.pop()
        parents = [above if each == len(parents) else each for each in parents]
    for _ in range(random.randint(1, 3)):
        above, share = random.choice(parents), random.choice([0, 0, 0.5, 1])
        adopted = [each == above and random.random() < share for each in parents]
        parents = [*np.where(adopted, len(parents), parents).tolist(), above]
    node, target = random.sample(range(len(parents)), 2)
    if random.random() < 0.3 and not Oracle(parents).is_ancestor(node, target):
        parents[node] = target
    return np.array(parents)


def _run(sizes: tuple[int, ...], seed: int) -> Outcome:
    session = _Session(seed)
    series = [
        session.updates(functools.partial(forebear.label, editable=True)),
        session.updates(functools.partial(label_with_room, codec=Codec.parse(_NARROW_CODEC))),
    ]
    try:
        # `update` logs every call, and refuses a codec with no room to spare.
        with (
            mock.patch.dict(os.environ, FOREBEAR_COMPILE="always"),
            mock.patch.object(logging.getLogger("forebear"), "disabled", True),
            mock.patch("forebear.updating.labels.is_editable", return_value=True),
        ):
            for size in sizes:
                session.label_with_each_scheme(size)
                for updates, count in zip(series, _UPDATES_A_SIZE, strict=True):
                    list(itertools.islice(updates, count))
            session.repeat_each_call()
            session.check_all_again()
    except Failure as failure:
        return outcome_of(len(session.calls), failure)
    return Outcome("tested", len(session.calls))


def claim(settings: Settings) -> Claim:
    sizes, seed = _SIZES[settings.profile], seed_of(settings)
    plain = max(size for size in sizes if size < _PLAIN_NODES)
    return Claim(
        "shared.interleaved",
        "fuzz",
        "With all schemes and updates mixed in one process, no call changes an input or an earlier "
        "result, both back ends give the same labels, and overlapping views decode right.",
        f"trees of up to {max(sizes):,} nodes, and {plain:,} as plain Python, seed {seed}",
        {"nodes": max(sizes), "plain_nodes": plain, "schemes": len(schemes.NAMES)},
        lambda: [functools.partial(_run, sizes, seed)],
    )
