"""The edit claims, on basic stores that run in this process."""

import functools
import itertools

import numpy as np
import pytest

import store_helpers
from forebear_fuzz.limits import Limits
from forebear_fuzz.shapes import numbered_forests, numbered_trees
from forebear_proofs.claims import Hierarchy, Settings


class Paths:
    """Materialized paths."""

    end = "/"

    def reset(self):
        self.paths = {}

    def add(self, node, parent):
        self.paths[node] = f"{self.paths.get(parent, '')}{node}{self.end}"

    def move(self, node, parent):
        old, below = self.paths[node], self.descendants(node)
        self.add(node, parent)
        for each in below:
            self.paths[each] = self.paths[node] + self.paths[each][len(old) :]

    def remove(self, node):
        for each in node, *Paths.descendants(self, node):
            del self.paths[each]

    def descendants(self, node):
        own = self.paths[node]
        return [v for v, path in self.paths.items() if v != node and path.startswith(own)]


class MovesAlone(Paths):
    def move(self, node, parent):
        self.add(node, parent)


class RemovesOneLevel(Paths):
    def remove(self, node):
        depth = self.paths[node].count("/")
        near = [v for v in self.descendants(node) if self.paths[v].count("/") == depth + 1]
        for each in node, *near:
            del self.paths[each]


class StaleCache(Paths):
    def add(self, node, parent):
        super().add(node, parent)
        self.cache = {}

    def descendants(self, node):
        return self.cache.setdefault(node, super().descendants(node))


class Tombstones(Paths):
    def reset(self):
        self.paths, self.dead = {}, set()

    def remove(self, node):
        self.dead.add(node)
        super().remove(node)

    def descendants(self, node):
        return [v for v in super().descendants(node) if v not in self.dead]


class NeedsRisingNumbers(Paths):
    def descendants(self, node):
        return [v for v in super().descendants(node) if v > node]


class Repeats(Paths):
    def descendants(self, node):
        return super().descendants(node) * 2


class RefusesToStay(Paths):
    def move(self, node, parent):
        assert self.paths[node] != f"{self.paths.get(parent, '')}{node}/"
        super().move(node, parent)


class NeverResets(Paths):
    def __init__(self):
        self.paths = {}

    def reset(self):
        pass


class NoSeparator(Paths):
    end = ""


class Halving:
    """A child takes the middle half of the floats that its parent has left."""

    def reset(self):
        self.spans, self.free = {None: (1.0, 2.0)}, {None: 1.0}

    def add(self, node, parent):
        low, high = self.free[parent], self.spans[parent][1]
        self.spans[node] = low + (high - low) / 4, low + (high - low) / 2
        self.free[node], self.free[parent] = self.spans[node]

    def descendants(self, node):
        low, high = self.spans[node]
        return [v for v, (a, b) in self.spans.items() if low < a and b < high]


outcome = functools.partial(store_helpers.outcome, right=Paths)


@pytest.mark.parametrize("n", range(1, 6))
def test_every_numbering_comes_once(n):
    def is_forest(parents):
        nodes = range(n)
        for _ in range(n):
            nodes = [parents[node] for node in nodes if node >= 0]
        return all(node < 0 for node in nodes)

    forests = list(filter(is_forest, map(list, itertools.product(range(-1, n), repeat=n))))
    assert sorted(numbered_forests(n)) == forests
    assert sorted(numbered_trees(n)) == [each for each in forests if each.count(-1) == 1]


def test_a_right_store_passes_and_gets_every_move():
    moves = set()

    class Watched(Paths):
        def move(self, node, parent):
            if sorted(self.paths) == [0, 1, 2, 3]:
                moves.add((*sorted(self.paths.values()), node, parent))
            super().move(node, parent)

    assert outcome(Watched, "exhaustive") > 3000
    # A node may go to the top, or below any node outside its subtree.
    expected = 0
    for parents in numbered_forests(4):
        for node in range(4):
            expected += 4
            while (node := parents[node]) >= 0:
                expected -= 1
    assert len(moves) == expected
    assert outcome(Paths, "fuzz") >= 25


@pytest.mark.parametrize("what", ["exhaustive", "fuzz"])
@pytest.mark.parametrize(
    ("kind", "calls", "reason"),
    [
        (MovesAlone, 4, "after move("),
        (RemovesOneLevel, 5, "but should be []"),
        (StaleCache, 4, "but should be"),
        (Tombstones, 4, "is [], but should be"),
        (NeedsRisingNumbers, 2, "after add(0, 1), descendants(1) is [], but should be [0]"),
        (Repeats, 2, "but should be"),
        (RefusesToStay, 2, "move(0, None) raised AssertionError"),
    ],
)
def test_a_wrong_store_gets_a_shortest_script_that_fails_as_pasted(kind, calls, reason, what):
    found = outcome(kind, what)
    assert reason in found["reason"]
    assert len(found["edits"]) == calls


def test_a_reset_that_leaves_something_is_named():
    found = outcome(NeverResets, "exhaustive")
    assert "reset leaves something behind" in found["reason"]
    assert "store.reset()" in found["edits"]


@pytest.mark.parametrize(("kind", "most"), [(NoSeparator, 3), (Halving, 54)])
def test_long_sequences_find_what_small_forests_hide(kind, most):
    assert isinstance(outcome(kind, "exhaustive"), int)
    assert len(outcome(kind, "fuzz")["edits"]) <= most


def test_limits_are_kept_and_reached():
    seen = set()

    class Watched(Paths):
        def descendants(self, node):
            parents = [path.split("/")[-3:-2] for path in self.paths.values()]
            children = parents.count([str(node)])
            seen.add((len(self.paths), self.paths[node].count("/") - 1, children))
            return super().descendants(node)

    for what in "exhaustive", "fuzz":
        outcome(Watched, what, limits=Limits(9, 2, 2))
    assert list(map(max, zip(*seen, strict=True))) == [9, 2, 2]


def test_a_declared_depth_is_tried():
    class Short(Paths):
        def add(self, node, parent):
            super().add(node, parent)
            assert self.paths[node].count("/") <= 100

    assert isinstance(outcome(Short, "fuzz", limits=Limits(depth=99)), int)
    assert len(outcome(Short, "fuzz", limits=Limits(depth=100))["edits"]) == 101


def test_a_hierarchy_of_the_user_s_is_loaded():
    class Forgets(Paths):
        def descendants(self, node):
            return [v for v in super().descendants(node) if v != 700]

    own = Settings("quick", trees=(Hierarchy("own.csv", np.arange(-1, 999) // 3),))
    found = outcome(Forgets, "fuzz", own)
    assert (found["pair"][1], len(found["edits"])) == (700, 2)
