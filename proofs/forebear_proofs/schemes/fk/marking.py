"""Heavy and light nodes, supervisors and DFS numbers (Sections 3 and 4.1.1): all that the paper's
proofs use of them. `decomposition.py` proves it of the marker's."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear_proofs.kernel.facts import hypothesis, lemma
from forebear_proofs.kernel.logic import implies, negate
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node
from forebear_proofs.theory.folds import last_child
from forebear_proofs.theory.tree import TREE, above, ancestor, parent, root, siblings, weight

light = Symbol("light", Condition)
heaviest = Symbol("heaviest", Node)  # among a node and the siblings that took their turns before
sup = Symbol("sup", Node)
dfs = Symbol("dfs", Integer)


def heavy(v: Node) -> Truth:
    return negate(light(v))


def heavy_child(v: Node) -> Node:
    return heaviest(last_child(v))


def top(v: Node) -> Node:
    """The light node at the top of the heavy path that v lies on or hangs from."""
    return sup(parent(v))


def is_lqa(x: Node, u: Node) -> Truth:
    """x is a local quasi-ancestor of u, word for word as the paper defines it."""

    def on_path(node: Node) -> Truth:
        return above(top(u), node) & above(node, parent(u))

    light_child = (x != root()) & light(x) & on_path(parent(x))
    kept = (x != u) & (x != top(u)) & (dfs(x) <= dfs(u))
    return (u != root()) & (on_path(x) | light_child) & kept


@hypothesis
def root_is_light() -> Truth:
    return light(root())


@hypothesis
def at_most_one_heavy_child(u: Node, v: Node) -> Truth:
    return implies(siblings(u, v) & heavy(u) & heavy(v), u == v)


@hypothesis
def supervisor_is_a_light_node_above(v: Node) -> Truth:
    return light(sup(v)) & above(sup(v), v)


@hypothesis
def supervisor_is_the_lowest(u: Node, v: Node) -> Truth:
    return implies(light(u) & above(u, v), above(u, sup(v)))


@hypothesis
def subtree_is_a_block_of_dfs_numbers(u: Node, v: Node) -> Truth:
    return above(u, v) == ((dfs(u) <= dfs(v)) & (dfs(v) < dfs(u) + weight(u)))


@hypothesis
def light_children_come_first(u: Node, v: Node) -> Truth:
    return implies(siblings(u, v) & light(u) & heavy(v), dfs(u) < dfs(v))


# Claim 2 holds for any marking. Only Lemma 1 needs the next three.


@hypothesis
def blocks_nest(u: Node, v: Node) -> Truth:
    return implies(above(u, v), dfs(v) + weight(v) <= dfs(u) + weight(u))


@hypothesis
def dfs_starts_at_zero() -> Truth:
    return dfs(root()) == 0


@hypothesis
def a_heaviest_child_is_heavy(v: Node) -> Truth:
    chosen = heavy_child(parent(v))
    return implies(v != root(), siblings(chosen, v) & heavy(chosen) & (weight(chosen) >= weight(v)))


SUPERVISORS = (*TREE, root_is_light, supervisor_is_a_light_node_above, supervisor_is_the_lowest)


@lemma(*SUPERVISORS, terms=lambda v: [parent(v), sup(v), top(v), root()])
def supervisor_is_self_or_top(v: Node) -> Truth:
    has_top = implies(v != root(), light(top(v)) & ancestor(top(v), v))
    return implies(light(v), sup(v) == v) & implies(heavy(v), sup(v) == top(v)) & has_top


@lemma(*TREE, subtree_is_a_block_of_dfs_numbers)
def dfs_is_a_preorder(u: Node, v: Node) -> Truth:
    return implies(u != v, dfs(u) != dfs(v)) & implies(above(u, v), dfs(u) <= dfs(v))
