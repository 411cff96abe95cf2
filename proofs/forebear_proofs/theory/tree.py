"""What a rooted tree is, and that two paths from the root part somewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from forebear.backends.words import Truth, select
from forebear_proofs.kernel import facts
from forebear_proofs.kernel.facts import Fact, Induction, Witness, axiom, define, lemma
from forebear_proofs.kernel.logic import implies, negate
from forebear_proofs.kernel.symbols import Meanings, Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node

root = Symbol("root", Node, 0)
parent = Symbol("parent", Node)
above = Symbol("above", Condition, 2)  # an ancestor, or the node itself
weight, depth = Symbol("weight", Integer), Symbol("depth", Integer)


def ancestor(u: Node, v: Node) -> Truth:
    return above(u, v) & (u != v)


def unrelated(u: Node, v: Node) -> Truth:
    return negate(above(u, v) | above(v, u))


def siblings(u: Node, v: Node) -> Truth:
    """Possibly the same node."""
    return (u != root()) & (v != root()) & (parent(u) == parent(v))


def itself(v: Node) -> Node:
    return v


def first_node(u: Node, v: Node) -> Node:
    return u


def second_node(u: Node, v: Node) -> Node:
    return v


@axiom
def reflexive(v: Node) -> Truth:
    return above(v, v)


@axiom
def antisymmetric(u: Node, v: Node) -> Truth:
    return implies(above(u, v) & above(v, u), u == v)


@axiom
def transitive(u: Node, v: Node, w: Node) -> Truth:
    return implies(above(u, v) & above(v, w), above(u, w))


@axiom
def root_is_above_all(v: Node) -> Truth:
    return above(root(), v)


@axiom
def parent_is_an_ancestor(v: Node) -> Truth:
    return implies(v != root(), ancestor(parent(v), v))


@axiom
def parent_is_the_lowest_ancestor(u: Node, v: Node) -> Truth:
    return implies(ancestor(u, v), above(u, parent(v)))


TREE = (
    reflexive,
    antisymmetric,
    transitive,
    root_is_above_all,
    parent_is_an_ancestor,
    parent_is_the_lowest_ancestor,
)
OVER_ANCESTORS = Induction(ancestor, by=(antisymmetric, transitive))
depth_is = define(depth, lambda v: select(v == root(), 0, depth(parent(v)) + 1), OVER_ANCESTORS)


def its_parent(*nodes: Node) -> list[Node]:
    return [parent(nodes[-1])]


def top_down(*using: Fact | facts.Citation) -> Callable[[facts.Body], Fact]:
    """A lemma by induction from the root, which may assume itself of its last node's parent."""
    return lemma(parent_is_an_ancestor, *using, terms=its_parent, induction=OVER_ANCESTORS)


@lemma(*TREE, terms=lambda u, w, v: [parent(v), root()], induction=OVER_ANCESTORS)
def ancestors_form_a_chain(u: Node, w: Node, v: Node) -> Truth:
    return implies(above(u, v) & above(w, v), above(u, w) | above(w, u))


toward = Witness("toward", 2)


@lemma(
    *TREE,
    terms=lambda u, v: [parent(v), toward(u, parent(v)), root()],
    induction=OVER_ANCESTORS,
    witnesses=(toward,),
    candidates=lambda u, v: [(v,), (toward(u, parent(v)),)],
)
def a_child_leads_to_each_descendant(u: Node, v: Node, child: Node) -> Truth:
    return implies(ancestor(u, v), (child != root()) & (parent(child) == u) & above(child, v))


fork_u, fork_v = Witness("fork_u", 2), Witness("fork_v", 2)


def fork(u: Node, v: Node) -> tuple[Node, Node]:
    return fork_u(u, v), fork_v(u, v)


@lemma(
    *TREE,
    a_child_leads_to_each_descendant.at(lambda u, v: parent(v), first_node),
    terms=lambda u, v: [parent(v), fork_v(u, parent(v)), root()],
    induction=OVER_ANCESTORS,
    witnesses=(fork_u, fork_v),
    candidates=lambda u, v: [(toward(parent(v), u), v), fork(u, parent(v))],
)
def paths_part_at_two_siblings(u: Node, v: Node, x: Node, y: Node) -> Truth:
    return implies(unrelated(u, v), siblings(x, y) & (x != y) & above(x, u) & above(y, v))


def tree_meanings(parents: Sequence[int]) -> Meanings:
    """A concrete tree whose parents come before their children."""
    paths: list[set[int]] = []
    for node, up in enumerate(parents):
        paths.append({node} | (paths[up] if up >= 0 else set()))
    return {
        root: lambda: 0,
        parent: lambda v: max(parents[v], 0),
        above: lambda u, v: u in paths[v],
    }
