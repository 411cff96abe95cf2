"""Claims 1 and 2: under the LPO conditions, the shipped D1 and D2 hold exactly for ancestors."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.fk import kernel
from forebear_proofs.kernel.facts import hypothesis, lemma
from forebear_proofs.kernel.logic import implies, negate
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.schemes.fk import marking
from forebear_proofs.schemes.fk.marking import SUPERVISORS, dfs, heavy, is_lqa, light, sup, top
from forebear_proofs.theory import tree
from forebear_proofs.theory.tree import above, ancestor, first_node, parent, root, second_node

lo, hi = Symbol("lo", Integer), Symbol("hi", Integer)


def within(v: Node, u: Node) -> Truth:
    """I(v) ⊆ I(u)."""
    return (lo(u) <= lo(v)) & (hi(v) <= hi(u))


def before(u: Node, v: Node) -> Truth:
    """I(u) ≺ I(v)."""
    return hi(u) < lo(v)


def differ(u: Node, v: Node) -> Truth:
    return (lo(u) != lo(v)) | (hi(u) != hi(v))


def decoded(u: Node, v: Node) -> Truth:
    return kernel.decide(lo(u), hi(u), lo(sup(u)), hi(sup(u)), lo(v), hi(v))


@hypothesis
def intervals_are_not_empty(v: Node) -> Truth:
    return lo(v) <= hi(v)


@hypothesis
def intervals_are_distinct(u: Node, v: Node) -> Truth:
    return implies(u != v, differ(u, v))


@hypothesis
def lpo1(u: Node) -> Truth:
    return implies(u != root(), within(u, sup(u)) & within(u, top(u)))


@hypothesis
def lpo2(x: Node, u: Node) -> Truth:
    return implies(is_lqa(x, u), before(x, u))


@lemma(
    *SUPERVISORS,
    lpo1,
    terms=lambda u, v: [parent(v), top(v), root()],
    induction=tree.OVER_ANCESTORS,
)
def light_node_holds_its_subtree(u: Node, v: Node) -> Truth:
    return implies(light(u) & above(u, v), within(v, u))


@lemma(light_node_holds_its_subtree, intervals_are_distinct)
def claim_1(u: Node, v: Node) -> Truth:
    return implies(light(u) & ancestor(u, v), within(v, u) & differ(u, v))


@lemma(
    *SUPERVISORS,
    tree.ancestors_form_a_chain,
    marking.dfs_is_a_preorder,
    lpo1.at(second_node),
    lpo2.at(first_node, second_node),
    terms=lambda u, v: [parent(v), top(v), root()],
    induction=tree.OVER_ANCESTORS,
)
def heavy_node_precedes_its_descendants(u: Node, v: Node) -> Truth:
    return implies(heavy(u) & ancestor(u, v), before(u, v))


@lemma(*SUPERVISORS, lpo2.at(first_node, second_node), terms=lambda u, v: [parent(u), top(u)])
def light_sibling_precedes_later_ones(u: Node, v: Node) -> Truth:
    return implies(tree.siblings(u, v) & light(u) & (dfs(u) < dfs(v)), before(u, v))


BOTH_KINDS = (light_node_holds_its_subtree, heavy_node_precedes_its_descendants)


@lemma(
    *SUPERVISORS,
    *BOTH_KINDS,
    tree.paths_part_at_two_siblings.at(first_node, second_node),
    light_sibling_precedes_later_ones,
    marking.at_most_one_heavy_child,
    marking.light_children_come_first,
    marking.dfs_is_a_preorder,
    intervals_are_not_empty,
    terms=lambda u, v: [*tree.fork(u, v), sup(u)],
)
def unrelated_nodes_lie_apart(u: Node, v: Node) -> Truth:
    return implies(tree.unrelated(u, v), before(v, u) | before(sup(u), v))


@lemma(
    *SUPERVISORS,
    *BOTH_KINDS,
    claim_1,
    marking.supervisor_is_self_or_top.at(first_node),
    terms=lambda u, v: [sup(u)],
)
def ancestors_are_decoded(u: Node, v: Node) -> Truth:
    return implies(ancestor(u, v), decoded(u, v))


@lemma(
    *BOTH_KINDS,
    unrelated_nodes_lie_apart.at(first_node, second_node),
    intervals_are_not_empty,
    terms=lambda u, v: [sup(u)],
)
def others_are_not_decoded(u: Node, v: Node) -> Truth:
    return implies(negate(ancestor(u, v)), negate(decoded(u, v)))


@lemma(ancestors_are_decoded, others_are_not_decoded)
def claim_2(u: Node, v: Node) -> Truth:
    return decoded(u, v) == ancestor(u, v)
