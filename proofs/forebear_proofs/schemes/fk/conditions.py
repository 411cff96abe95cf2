"""The end of Lemma 1: the placement meets every hypothesis of Claim 2."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear_proofs.kernel.facts import lemma
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.terms import Node
from forebear_proofs.schemes.fk import decoding, placement
from forebear_proofs.schemes.fk.marking import (
    SUPERVISORS,
    dfs_is_a_preorder,
    is_lqa,
    sup,
    supervisor_is_self_or_top,
    top,
)
from forebear_proofs.theory.tree import first_node, parent, root, second_node


@lemma(
    *SUPERVISORS,
    dfs_is_a_preorder.at(first_node, second_node),
    terms=lambda x, u: [parent(x), parent(u), top(x), top(u), root()],
)
def quasi_ancestors_are_earlier_pieces(x: Node, u: Node) -> Truth:
    return implies(is_lqa(x, u), placement.earlier_piece(x, u))


not_empty = lemma(placement.interval_starts_in_j)(decoding.intervals_are_not_empty.body)

lpo1 = lemma(placement.interval_is_strictly_inside_its_top, supervisor_is_self_or_top)(
    decoding.lpo1.body
)

lpo2 = lemma(quasi_ancestors_are_earlier_pieces, placement.earlier_piece_has_an_earlier_interval)(
    decoding.lpo2.body
)

distinct = lemma(
    *SUPERVISORS,
    *decoding.BOTH_KINDS,
    decoding.unrelated_nodes_lie_apart.at(first_node, second_node),
    placement.interval_is_strictly_inside_its_top,
    not_empty,
    terms=lambda u, v: [sup(u), parent(u), parent(v), top(u), top(v), root()],
)(decoding.intervals_are_distinct.body)
