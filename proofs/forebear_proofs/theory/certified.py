"""A marker's labels pass the certificate, so `label` returns them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.facts import Body, Fact, from_codec
from forebear_proofs.kernel.logic import implies, negate
from forebear_proofs.kernel.models import once
from forebear_proofs.kernel.terms import Node
from forebear_proofs.theory.folds import turn
from forebear_proofs.theory.labels import passes_as_child, passes_as_root, passes_in_turn
from forebear_proofs.theory.tree import parent, root, siblings


def lined_up(scheme: Scheme[Any], goes_last: Callable[[Node], Truth], u: Node, v: Node) -> Truth:
    """What the loops prove of two siblings, if the certificate is told that u comes before v."""
    earlier = turn(u) > turn(v) if scheme.siblings == "in order" else turn(u) < turn(v)
    return siblings(u, v) & (u != v) & (goes_last(v) | (negate(goes_last(u)) & earlier))


def kernels_read(
    scheme: Scheme[Any], fields: Callable[[Node], Any], packable: Callable[[Node], Truth]
) -> Fact:
    """A label and its witness unpack to `fields`, or to numbers that meet the same rules."""

    @from_codec
    def kernels_apply_the_rules(u: Node, v: Node) -> Truth:
        rules, of_u, of_v = scheme.rules, once(fields, u), once(fields, v)
        return implies(
            once(packable, u) & once(packable, v),
            implies(rules.root(of_v), passes_as_root(v))
            & implies(rules.child(of_u, of_v), passes_as_child(u, v))
            & implies(rules.follows(of_u, of_v), passes_in_turn(u, v)),
        )

    return kernels_apply_the_rules


def passing(comes_before: Callable[[Node, Node], Truth]) -> Body:
    def labels_pass_the_certificate(u: Node, v: Node) -> Truth:
        """Every node would pass as a root, since a forest's are the unseen root's children."""
        as_child = implies((v != root()) & (u == parent(v)), passes_as_child(u, v))
        return passes_as_root(v) & as_child & implies(comes_before(u, v), passes_in_turn(u, v))

    return labels_pass_the_certificate
