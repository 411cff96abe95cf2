"""What the theorem says, whatever the scheme."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from forebear.backends.words import Truth
from forebear.schemes.base import Layout, Scheme
from forebear.schemes.rules import kernels_for
from forebear_proofs.kernel.facts import Body
from forebear_proofs.kernel.logic import implies, negate
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.theory.folds import turn
from forebear_proofs.theory.scope import layout_of
from forebear_proofs.theory.tree import ancestor, parent, root, siblings
from forebear_proofs.vcgen.opaque import opaque

# The contracts of the loops say that the marker stores these.
label, witness = Symbol("label", Integer), Symbol("witness", Integer)


def fits(layout: Layout, word: Any) -> Truth:
    return word >> layout.bits == 0


def certified(scheme: Scheme[Any], v: Node) -> tuple[Integer, Integer | int]:
    """The two words that the certificate reads for a node."""
    return label(v), witness(v) if scheme.rules.witnessed else 0


def answer(scheme: Scheme[Any], u: Node, v: Node) -> Truth:
    return opaque(scheme.is_ancestor, layout_of(scheme), label(u), label(v))


def passes(scheme: Scheme[Any], rule: str, *nodes: Node) -> Truth:
    """What the certificate's kernel `root`, `child` or `follows` says of these nodes."""
    kernel = getattr(kernels_for(scheme.rules, scheme.well_formed), rule)
    return opaque(kernel, layout_of(scheme), *(x for v in nodes for x in certified(scheme, v)))


def lined_up(scheme: Scheme[Any], goes_last: Callable[[Node], Truth], u: Node, v: Node) -> Truth:
    """What the loops prove of two siblings, if the certificate is told that u comes before v."""
    earlier = turn(u) > turn(v) if scheme.siblings == "in order" else turn(u) < turn(v)
    return siblings(u, v) & (u != v) & (goes_last(v) | (negate(goes_last(u)) & earlier))


def are_right(scheme: Scheme[Any]) -> Body:
    def labels_are_right(u: Node, v: Node) -> Truth:
        """Labels decode to ancestry, are distinct, and fit the codec's width."""
        distinct = implies(u != v, label(u) != label(v))
        within = opaque(fits, layout_of(scheme), label(v))
        return (answer(scheme, u, v) == ancestor(u, v)) & distinct & within

    return labels_are_right


def pass_the_certificate(scheme: Scheme[Any], comes_before: Callable[[Node, Node], Truth]) -> Body:
    def labels_pass_the_certificate(u: Node, v: Node) -> Truth:
        """Each node passes as a root, as its parent's child, and after each earlier sibling."""
        as_child = implies((v != root()) & (u == parent(v)), passes(scheme, "child", u, v))
        in_turn = implies(comes_before(u, v), passes(scheme, "follows", u, v))
        # A forest's roots are the unseen root's children.
        return passes(scheme, "root", v) & as_child & in_turn

    return labels_pass_the_certificate
