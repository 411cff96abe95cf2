"""A depth-first walk as Horn clauses.

Take any tree within the limits, and walk it. By induction on the walk, each relation below holds
of the moments that it describes. Two nodes are always the same, one above the other, or below
two children of one node, and each case has a goal. So the goals hold of every node and pair.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from forebear.backends.words import Truth, maximum
from forebear_fuzz.limits import Limits
from forebear_proofs.kernel.horn import Clause, Relation
from forebear_proofs.kernel.logic import all_of, between, equal, negate
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.walk_scheme import record

Goal: TypeAlias = Literal["decoding", "widths"]


class Place(NamedTuple):
    """Where a node is. A run of siblings is where its first node is, or would be."""

    earlier: Any  # the number of nodes that were entered before it
    depth: Any


class Run(NamedTuple):
    """The subtrees of a node's first children."""

    size: Any  # their nodes, in all
    largest: Any
    siblings: Any


@dataclass(frozen=True)
class Walk:
    """A scheme at one L. Each step gives its result, and the condition that it does not raise."""

    state: tuple[str, ...]
    fields: tuple[str, ...]
    smallest_first: bool
    widths: Sequence[int]
    enter: Callable[[Any], tuple[Any, Truth]]
    leave: Callable[[Any, Any], tuple[Any, Truth]]
    decode: Callable[[Any, Any], tuple[Truth, Truth]]
    # Its `nodes` is at most 2^L.
    limits: Limits

    def fits(self, label: Any) -> list[Truth]:
        pairs = zip(label, self.widths, strict=True)
        return [between(0, value, (1 << width) - 1) for value, width in pairs]


def _unknown(kind: Any, prefix: str) -> Any:
    return kind(*(Integer.named(prefix + field) for field in kind._fields))


class Encoding:
    def __init__(self, walk: Walk) -> None:
        self.walk = walk
        state, label = record(walk.state), record(walk.fields)
        place, run = _unknown(Place, ""), _unknown(Run, "")
        before, after, u = (
            _unknown(state, "before."),
            _unknown(state, "after."),
            _unknown(label, "u."),
        )
        self.arrival = Relation("arrival", "the walk arrives at a node", (place, before))
        of_subtree, of_run = (place, before, after, run.size), (place, before, after, run)
        self.subtree = Relation("subtree", "it walks that node's subtree", of_subtree)
        self.children = Relation("children", "it walks a node's first children", of_run)
        self.top = Relation("top", "u is the label of a subtree's root", (*of_subtree, u))
        self.in_subtree = Relation("in_subtree", "u is a label in a subtree", (*of_subtree, u))
        self.in_children = Relation("in_children", "u is a label in a run", (*of_run, u))
        self._unknowns = place, before, after, run, u, _unknown(label, "v."), _unknown(state, "s.")

    def clauses(self, goal: Goal) -> list[Clause]:
        return [*self._at_a_node(goal), *self._at_a_child(goal)]

    def _at_a_node(self, goal: Goal) -> Iterator[Clause]:
        walk, (place, before, after, run, u, _, s) = self.walk, self._unknowns
        root, start = Place(0, 0), tuple(0 for _ in before)
        yield Clause("the start", [], True, self.arrival(root, start))

        arrived, below = self.arrival(place, before), Place(place.earlier + 1, place.depth + 1)
        entered, enters = walk.enter(before)
        yield Clause("enter", [arrived], True, self.children(below, entered, entered, Run(0, 0, 0)))
        yield Clause("enter does not raise", [arrived], True, enters)

        body = [arrived, self.children(below, entered, s, run)]
        (left, own), leaves = walk.leave(before, s)
        whole = place, before, left, run.size + 1
        yield Clause("leave", body, True, self.subtree(*whole))
        yield Clause("leave does not raise", body, True, leaves)
        yield Clause("leave, for the node's label", body, True, self.in_subtree(*whole, own))
        if goal == "decoding":
            yield Clause("leave, for the root's label", body, True, self.top(*whole, own))
            body = [*body, self.top(*whole, own)]
            yield Clause("no node decodes as its own ancestor", body, True, self._says(own, own))
        else:
            tree = root, start, after, run.size
            labelled = [self.subtree(*tree), self.in_subtree(*tree, u)]
            yield Clause("each field fits its width", labelled, True, all_of(walk.fits(u)))

        if walk.limits.capacity >= 2:
            body = [*body, self.in_children(below, entered, s, run, u)]
            yield Clause("leave, for a descendant's label", body, True, self.in_subtree(*whole, u))
            if goal == "decoding":
                # What has just been derived is a lemma that saves the solver much work.
                body = [*body, self.in_subtree(*whole, u)]
                yield Clause("an ancestor decodes, one way", body, True, self._right(own, u, True))

    def _at_a_child(self, goal: Goal) -> Iterator[Clause]:
        limits, (place, before, after, run, u, v, s) = self.walk.limits, self._unknowns
        if limits.capacity < 2:
            return
        here, size = Place(place.earlier + run.size, place.depth), Integer.named("child.size")
        room = here.earlier < limits.capacity
        room &= limits.depth is None or place.depth <= limits.depth
        room &= limits.children is None or run.siblings < limits.children
        so_far, child = (place, before, s, run), (here, s, after, size)
        yield Clause("arriving at a child", [self.children(*so_far)], room, self.arrival(here, s))

        body = [self.children(*so_far), self.subtree(*child)]
        given = room & (not self.walk.smallest_first or size >= run.largest)
        grown = Run(run.size + size, maximum(run.largest, size), run.siblings + 1)
        longer = place, before, after, grown
        earlier, later = self.in_children(*so_far, u), self.in_subtree(*child, v)
        step = "one more child"
        yield Clause(step, body, given, self.children(*longer))
        yield Clause(f"{step}, for its labels", [*body, later], given, self.in_children(*longer, v))

        if limits.capacity >= 3 and limits.children != 1:
            body = [*body, earlier]
            yield Clause(f"{step}, for earlier labels", body, given, self.in_children(*longer, u))
            if goal == "decoding":
                right = self._right(u, v, False)
                yield Clause("nodes apart do not decode", [*body, later], given, right)

    def _says(self, u: Any, v: Any, expected: bool = False) -> Truth:
        answer, returns = self.walk.decode(u, v)
        return returns & (answer if expected else negate(answer))

    def _right(self, u: Any, v: Any, is_above: bool) -> Truth:
        return self._says(u, v, is_above) & self._says(v, u) & negate(equal(u, v))
