"""Why a node's descendants are just the nodes placed between its position and its end.

`interval`, `compact` and `shallow` all rest on this. Each proves the three hypotheses.
A subtree's positions stay below its `reach`, and the ends in it at or below its `frontier`.
"""

from __future__ import annotations

from collections.abc import Sequence

from forebear.backends.words import Truth
from forebear_proofs.kernel.facts import Fact, define, hypothesis, lemma
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.theory import tree
from forebear_proofs.theory.folds import siblings_take_different_turns
from forebear_proofs.theory.tree import ancestor, first_node, parent, root, second_node, siblings

position, reach, end, frontier = (
    Symbol(name, Integer) for name in ("position", "reach", "end", "frontier")
)
# For a scheme in which no range overhangs its subtree.
NO_OVERHANG = define(reach, end), define(frontier, end)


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


def hypotheses(*using: Fact, nested: Sequence[Fact] = (), apart: Sequence[Fact] = ()) -> list[Fact]:
    """A scheme's proofs of those three. Each cites `using`, and the last two some more."""
    return [
        lemma(*using)(range_covers_the_subtree.body),
        lemma(*using, *nested, terms=tree.its_parent)(child_lies_in_its_parent.body),
        lemma(*using, *apart, siblings_take_different_turns)(siblings_lie_apart.body),
    ]


@tree.top_down(*tree.TREE, child_lies_in_its_parent)
def descendant_lies_in_its_ancestor(u: Node, v: Node) -> Truth:
    return implies(ancestor(u, v), _below(u, v))


by_forking = lemma(
    tree.paths_part_at_two_siblings.at(first_node, second_node),
    descendant_lies_in_its_ancestor,
    range_covers_the_subtree,
    siblings_lie_apart,
    terms=tree.fork,
)


@by_forking
def range_holds_just_the_descendants(u: Node, v: Node) -> Truth:
    distinct = implies(u != v, position(u) != position(v))
    in_range = (position(u) < position(v)) & (position(v) < end(u))
    return (in_range == ancestor(u, v)) & distinct


@lemma(descendant_lies_in_its_ancestor, tree.root_is_above_all, terms=lambda v: [root()])
def every_node_lies_in_the_root(v: Node) -> Truth:
    return (position(root()) <= position(v)) & (reach(v) <= reach(root()))
