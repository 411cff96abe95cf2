"""Right stores that share nothing with the gate's model, and a way to run a claim in process."""

import itertools

import pytest

from forebear_fuzz.limits import Limits
from forebear_proofs import Store, edits
from forebear_proofs.claims import Settings
from forebear_proofs.edits.contract import EDITS, PLAIN, QUERIES, Contract
from forebear_proofs.edits.playing import InProcess, Target

QUICK = Settings("quick")


class Outline(Store):
    """A list of [depth, node] in preorder."""

    ordered = True
    refusals = (ValueError,)

    def reset(self):
        self._rows = []

    def _span(self, node):
        """Its depth, and where its subtree starts and ends."""
        if node is None:
            return -1, -1, len(self._rows)
        start = [each for _, each in self._rows].index(node)
        depth, end = self._rows[start][0], start + 1
        while end < len(self._rows) and self._rows[end][0] > depth:
            end += 1
        return depth, start, end

    def _cut(self, node, towards=None):
        depth, start, end = self._span(node)
        if any(each == towards for _, each in self._rows[start:end]):
            raise ValueError("a cycle")
        rows, self._rows[start:end] = self._rows[start:end], []
        return [[level - depth, each] for level, each in rows]

    def _put(self, rows, parent):
        depth, _, end = self._span(parent)
        self._rows[end:end] = [[level + depth + 1, each] for level, each in rows]

    def _put_beside(self, rows, sibling, after):
        depth, start, end = self._span(sibling)
        place = end if after else start
        self._rows[place:place] = [[level + depth, each] for level, each in rows]

    def add(self, node, parent):
        self._put([[0, node]], parent)

    def move(self, node, parent):
        self._put(self._cut(node, parent), parent)

    def remove(self, node):
        self._cut(node)

    def add_beside(self, node, sibling, after):
        self._put_beside([[0, node]], sibling, after)

    def move_beside(self, node, sibling, after):
        self._put_beside(self._cut(node, sibling), sibling, after)

    def dissolve(self, node):
        _, start, end = self._span(node)
        self._rows[start:end] = [[level - 1, each] for level, each in self._rows[start + 1 : end]]

    def load(self, parents):
        below = {}
        for node, parent in enumerate(parents):
            below.setdefault(parent, []).append(node)
        self._rows, stack = [], [[-1, -1]]
        while stack:
            self._rows.append(row := stack.pop())
            stack += [[row[0] + 1, each] for each in reversed(below.get(row[1], []))]
        del self._rows[0]

    def descendants(self, node):
        _, start, end = self._span(node)
        return [each for _, each in self._rows[start + 1 : end]]

    def children(self, node):
        depth, start, end = self._span(node)
        return [each for level, each in self._rows[start + 1 : end] if level == depth + 1]

    def ancestors(self, node):
        depth, start, _ = self._span(node)
        latest = dict(self._rows[:start])
        return [latest[level] for level in range(depth)]

    def parent(self, node):
        return [None, *Outline.ancestors(self, node)][-1]

    def depth(self, node):
        return self._span(node)[0]

    def nodes(self):
        return [each for _, each in self._rows]

    def check(self):
        depths = [-1, *(level for level, _ in self._rows)]
        assert all(0 <= low <= high + 1 for high, low in itertools.pairwise(depths))


class Keyed(Outline):
    """Ties go to the greater number."""

    def reset(self):
        self._rows, self._keys = [], {}

    def load(self, parents):
        super().load(parents)
        self._keys = {}

    def add(self, node, parent):
        super().add(node, parent)
        self._keys.pop(node, None)

    def add_beside(self, node, sibling, after):
        super().add_beside(node, sibling, after)
        self._keys.pop(node, None)

    def rekey(self, node, key):
        self._keys[node] = key

    def children(self, node):
        return sorted(super().children(node), key=lambda v: (self._keys.get(v, v), -v))


def contract_of(kind, limits=None):
    whole = issubclass(kind, Store)
    methods = [name for name in (EDITS + QUERIES if whole else PLAIN) if getattr(kind, name, None)]
    flags = (kind.ordered, kind.single_root, bool(kind.refusals)) if whole else ()
    return Contract(tuple(methods), limits or Limits(), whole, *flags)


def outcome(kind, what, settings=QUICK, limits=None, right=None):
    """The number of sequences; or the counterexample, whose script must fail on `kind` alone."""
    target = Target("make()", lambda: InProcess(kind), contract_of(kind, limits))
    [claim] = [c for c in edits.claims_for("S", target, settings) if c.id == f"S.edits.{what}"]
    cases = 0
    for part in claim.parts():
        found = part()
        cases += found.cases
        if found.status == "refuted":
            assert right, found.counterexample
            with pytest.raises((AssertionError, LookupError, ValueError)):
                exec(found.counterexample["script"], {"make": kind})
            exec(found.counterexample["script"], {"make": right})
            return found.counterexample
    return cases
