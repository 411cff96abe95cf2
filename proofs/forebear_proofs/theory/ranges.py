"""Why a node's descendants are just the nodes placed between its position and its end.

`interval`, `compact` and `shallow` all rest on this. Each proves the three hypotheses.
A subtree's positions stay below its `reach`, and the ends in it at or below its `frontier`.
"""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear_proofs.kernel.facts import hypothesis, lemma
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.theory.tree import (
    OVER_ANCESTORS,
    TREE,
    ancestor,
    first_node,
    fork,
    parent,
    paths_part_at_two_siblings,
    root,
    second_node,
    siblings,
)

position, reach, end, frontier = (
    Symbol(name, Integer) for name in ("position", "reach", "end", "frontier")
)


def in_range(u: Node, v: Node) -> Truth:
    return (position(u) < position(v)) & (position(v) < end(u))


def _below(u: Node, v: Node) -> Truth:
    return (position(u) < position(v)) & (reach(v) <= reach(u)) & (frontier(v) <= frontier(u))


@hypothesis
def range_covers_the_subtree(v: Node) -> Truth:
    return (position(v) < reach(v)) & between(reach(v), end(v), frontier(v))


@hypothesis
def child_lies_in_its_parent(v: Node) -> Truth:
    return implies(v != root(), _below(parent(v), v))


@hypothesis
def siblings_lie_apart(u: Node, v: Node) -> Truth:
    apart = (frontier(u) <= position(v)) | (frontier(v) <= position(u))
    return implies(siblings(u, v) & (u != v), apart)


@lemma(
    *TREE,
    child_lies_in_its_parent,
    terms=lambda u, v: [parent(v), root()],
    induction=OVER_ANCESTORS,
)
def descendant_lies_in_its_ancestor(u: Node, v: Node) -> Truth:
    return implies(ancestor(u, v), _below(u, v))


@lemma(
    paths_part_at_two_siblings.at(first_node, second_node),
    descendant_lies_in_its_ancestor,
    range_covers_the_subtree,
    siblings_lie_apart,
    *TREE,
    terms=fork,
)
def range_holds_just_the_descendants(u: Node, v: Node) -> Truth:
    distinct = implies(u != v, position(u) != position(v))
    return (in_range(u, v) == ancestor(u, v)) & distinct


@lemma(descendant_lies_in_its_ancestor, range_covers_the_subtree, *TREE, terms=lambda v: [root()])
def every_node_lies_in_the_root(v: Node) -> Truth:
    return (position(root()) <= position(v)) & (reach(v) <= reach(root()))
