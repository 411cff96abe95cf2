"""The whole contract, on subclasses of `Store` that run in this process."""

import collections

import pytest

from forebear_fuzz.limits import Limits
from forebear_proofs.checks.stores import counterexamples, sequences
from forebear_proofs.checks.stores.contract import EDITS
from forebear_proofs.claims import Settings
from marks import all_but_the_first_slow
from right_stores import Keyed, Outline
from store_helpers import checked_store, contract_of, outcome

THREE = Settings("quick", max_nodes=3)
SMALL = Limits(nodes=14)


def planted(base, **members):
    return type("Planted", (base,), members)


class OneRoot(Outline):
    single_root = True

    def _put(self, rows, parent):
        assert parent is not None or not self._rows
        super()._put(rows, parent)

    def check(self):
        assert len(self.children(None)) <= 1


class Unordered(Outline):
    """It refuses every move that it may."""

    ordered = False

    def children(self, node):
        return super().children(node)[::-1]

    def move(self, node, parent):
        if parent == self.parent(node):
            raise ValueError("there already")
        super().move(node, parent)


class Lazy(Outline):
    """It refuses every move that it may, and keeps an order."""

    def _unless_idle(self, move, *arguments):
        before = list(self._rows)
        move(*arguments)
        if before == self._rows:
            raise ValueError("there already")

    def move(self, *arguments):
        self._unless_idle(super().move, *arguments)

    def move_beside(self, *arguments):
        self._unless_idle(super().move_beside, *arguments)


@pytest.mark.parametrize("kind", all_but_the_first_slow([Lazy, Keyed, OneRoot, Unordered]))
def test_a_right_store_passes(kind):
    assert outcome(kind, "exhaustive", THREE) > 500
    assert outcome(kind, "fuzz", limits=SMALL) > 130
    assert outcome(kind, "large", limits=Limits(nodes=70)) >= 4


def test_no_cycle_is_tried_without_refusals_and_limits_hold_for_every_edit():
    class Strict(Outline):
        refusals = ()

        def check(self):
            assert len(self._rows) <= 9
            assert all(self.depth(v) <= 2 >= len(self.children(v)) for v in self.nodes())

    for what in "exhaustive", "fuzz", "large":
        assert outcome(Strict, what, THREE, Limits(9, 2, 2)) > 0


def dissolve_to_the_end(self, node):
    for child in self.children(node):
        self.move(child, self.parent(node))
    self.remove(node)


def move_stays(self, node, parent):
    if parent != self.parent(node):
        Outline.move(self, node, parent)


def takes_a_cycle(self, node, sibling, after):
    if sibling not in self.descendants(node):
        Outline.move_beside(self, node, sibling, after)


def refuses_too_late(self, node, parent):
    if parent in self.descendants(node):
        self.remove(node)
        raise ValueError("a cycle")
    Outline.move(self, node, parent)


def refuses_a_grandparent(self, node, parent):
    if parent in self.ancestors(node)[:-1]:
        raise ValueError("a loop")
    Outline.move(self, node, parent)


def refuses_to_go_last(self, node, parent):
    if parent == self.parent(node):
        raise ValueError("there already")
    Outline.move(self, node, parent)


def load_keeps(self, parents):
    kept = [[0, node] for node in self.nodes() if node >= len(parents)]
    Outline.load(self, parents)
    self._rows += kept


def load_in_one_pass(self, parents):
    self.reset()
    for node, parent in enumerate(parents):
        self.add(node, parent if 0 <= parent < node else None)


class StaleDepth(Outline):
    """Only `descendants` renews it."""

    def reset(self):
        self._rows, self._depths = [], {}

    def descendants(self, node):
        self._depths = {}
        return super().descendants(node)

    def depth(self, node):
        return self._depths.setdefault(node, super().depth(node))


class LosesKey(Keyed):
    def move(self, node, parent):
        super().move(node, parent)
        self._keys.pop(node, None)


WRONG = {
    "add": (
        planted(Outline, children=lambda s, v: sorted(Outline.children(s, v))),
        2,
        "children(None) is [0, 1], but should be [1, 0]",
    ),
    "move": (planted(Outline, move=move_stays), 3, "after move("),
    "add_beside": (
        planted(Outline, add_beside=lambda s, v, w, _: Outline.add_beside(s, v, w, True)),
        2,
        "False), children(None) is",
    ),
    "move_beside": (
        planted(Outline, move_beside=lambda s, v, w, _: Outline.move_beside(s, v, w, False)),
        3,
        "True), children(None) is",
    ),
    "dissolve": (planted(Outline, dissolve=dissolve_to_the_end), 4, "after dissolve("),
    "rekey": (planted(Keyed, rekey=lambda *_: None), 3, "whose keys are"),
    "key kept": (LosesKey, 4, "whose keys are"),
    "load replaces": (planted(Outline, load=load_keeps), 2, "after load([])"),
    "load in any order": (planted(Outline, load=load_in_one_pass), 1, "after load([1, -1])"),
    "parent": (planted(Outline, parent=lambda s, v: [*s.ancestors(v), None][0]), 3, "parent("),
    "ancestors": (
        planted(Outline, ancestors=lambda s, v: Outline.ancestors(s, v)[::-1]),
        3,
        "ancestors(",
    ),
    "depth": (StaleDepth, 3, "depth("),
    "nodes": (planted(Outline, nodes=lambda s: Outline.nodes(s) * 2), 1, "nodes() is [0, 0]"),
    "check": (planted(Outline, check=lambda s: [0][len(s._rows) // 2]), 2, "check() raised"),
    "cycle": (planted(Outline, move_beside=takes_a_cycle), 3, "a cycle, but was not refused"),
    "harmful refusal": (planted(Outline, move=refuses_too_late), 3, "after the refused move("),
    "needless refusal": (planted(Outline, move=refuses_a_grandparent), 4, "is legal, but was"),
    "order changes": (planted(Outline, move=refuses_to_go_last), 3, "is legal, but was refused"),
    "other exception": (planted(Outline, refusals=(KeyError,)), 2, "should have been refused"),
}


@pytest.mark.parametrize("what", ["exhaustive", "fuzz"])
@pytest.mark.parametrize("name", WRONG)
def test_a_fault_in_each_member_gets_a_shortest_script_that_fails_as_pasted(name, what):
    kind, edits, reason = WRONG[name]
    found = outcome(kind, what, right=Keyed if issubclass(kind, Keyed) else Outline)
    assert reason in found["reason"]
    # Sampling may meet another form of the fault.
    made = [call for call in found["edits"] if call[6:].partition("(")[0] in EDITS]
    assert len(made) <= edits + (what == "fuzz"), found["script"]


@pytest.mark.slow
def test_a_gap_between_siblings_is_worn_out():
    class Midpoints(Outline):
        def reset(self):
            self._rows, self._splits = [], {}

        def add_beside(self, node, sibling, after):
            self._splits[sibling] = self._splits.get(sibling, 0) + 1
            super().add_beside(node, sibling, after != (self._splits[sibling] > 52))

    assert len(outcome(Midpoints, "fuzz", right=Outline)["edits"]) == 54


def test_a_large_load_is_cut_down_to_its_least_size():
    class Batches(Outline):
        def load(self, parents):
            super().load(parents)
            self._rows = self._rows[:250]

    found = outcome(Batches, "large", right=Outline)
    assert "after load of 251 nodes" in found["reason"]
    assert "store.load([-1, *[0] * 250])" in found["script"]


def test_an_edit_of_a_large_tree_is_checked():
    class Batches(Outline):
        def _put(self, rows, parent):
            super()._put(rows[:20], parent)

    found = outcome(Batches, "large", limits=Limits(nodes=70), right=Outline)
    assert "after move(" in found["reason"]
    assert len(found["after"]) <= 25


def test_the_store_s_own_forest_is_found_where_it_has_one():
    found = outcome(WRONG["add"][0], "exhaustive", right=Outline)
    assert found["after"] == [[1, -1], [0, -1]]
    assert found["answered"] == [[0, -1], [1, -1]]
    twice = planted(Outline, children=lambda s, v: Outline.children(s, v) * 2)
    found = outcome(twice, "exhaustive", right=Outline)
    assert (found["answer"], "answered" in found) == (["children(None)", "0", "0"], False)


class KeysAsText(Keyed):
    def children(self, node):
        return sorted(super().children(node), key=lambda v: f"{self._keys.get(v, v):04d}")


class SmallIds(Outline):
    def add(self, node, parent):
        super().add(node % 2**16, parent)


class Capped:
    """Its queries stop at 100 levels, as a recursive one with a guard does."""

    levels = 100

    def reset(self):
        self._below = collections.defaultdict(list)

    def add(self, node, parent):
        self._below[parent].append(node)

    def descendants(self, node):
        found, level = [], [node]
        for _ in range(self.levels):
            found += (level := [child for each in level for child in self._below[each]])
        return found


def with_large_ids(kind, **changes):
    store = checked_store(kind, contract_of(kind)._replace(**changes))
    return counterexamples.check(store, lambda: sequences.with_large_ids(store.contract, "0"))


@pytest.mark.parametrize(
    ("kind", "right", "calls"), [(KeysAsText, Keyed, 3), (SmallIds, Outline, 1)]
)
def test_large_ids_and_keys_are_tried(kind, right, calls):
    assert with_large_ids(right).status == "tested"
    assert len(with_large_ids(kind).counterexample["edits"]) <= calls


def test_a_declared_largest_id_is_kept():
    assert with_large_ids(SmallIds, max_id=65535).status == "tested"


@pytest.mark.slow
def test_a_deep_path_is_tried_unless_a_depth_is_declared():
    assert (
        len(outcome(Capped, "fuzz", right=type("Deep", (Capped,), {"levels": 999}))["edits"]) == 102
    )
    assert outcome(Capped, "fuzz", limits=Limits(depth=100))
