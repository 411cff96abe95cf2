"""The marker of `interval` numbers the nodes in preorder."""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear.schemes.interval import SCHEME, kernel
from forebear.schemes.rules import Interval
from forebear_proofs.kernel.facts import define, from_codec, lemma
from forebear_proofs.kernel.logic import between, for_value, implies
from forebear_proofs.kernel.models import once
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.theory import certified, folds, ranges
from forebear_proofs.theory.folds import LEVELS, counted
from forebear_proofs.theory.labels import labels_are_right, labels_say, levels
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.tree import parent, root, weight


def _child_start(v: Node) -> Integer:
    return kernel.child_start(position(parent(v)), counted.before(v))


position_is = define(position, lambda v: select(v == root(), 0, _child_start(v)))
end_is = define(end, lambda v: kernel.last_descendant(position(v), weight(v)) + 1)
reach_is, frontier_is = define(reach, end), define(frontier, end)
DEFINITIONS = (folds.counted_is, folds.weight_is, position_is, end_is, reach_is, frontier_is)

HYPOTHESES = (
    lemma(*DEFINITIONS, folds.weights_are_positive)(ranges.range_covers_the_subtree.body),
    lemma(*DEFINITIONS, folds.counted_is_bounded, terms=lambda v: [parent(v)])(
        ranges.child_lies_in_its_parent.body
    ),
    lemma(*DEFINITIONS, folds.counted_in_order, folds.siblings_take_different_turns)(
        ranges.siblings_lie_apart.body
    ),
)


def packable(v: Node) -> Truth:
    """The premises of the codec's round trip."""
    return between(LEVELS[0], levels(), LEVELS[-1]) & for_value(
        levels(), LEVELS, lambda each: between(0, position(v), end(v) - 1) & (end(v) <= 2**each)
    )


@lemma(
    *DEFINITIONS,
    ranges.every_node_lies_in_the_root,
    ranges.range_covers_the_subtree,
    folds.tree_is_within_capacity,
    terms=lambda v: [root()],
)
def numbers_fit_l_bits(v: Node) -> Truth:
    return packable(v)


@from_codec
def labels_hold_the_range(u: Node, v: Node) -> Truth:
    say = labels_say(u, v, decoded=ranges.in_range(u, v), apart=position(u) != position(v))
    return implies(once(packable, u) & once(packable, v), say)


theorem = lemma(labels_hold_the_range, numbers_fit_l_bits, ranges.range_holds_just_the_descendants)(
    labels_are_right
)


def _comes_before(u: Node, v: Node) -> Truth:
    return certified.lined_up(SCHEME, lambda v: False, u, v)


@lemma(*DEFINITIONS, folds.counted_in_order)
def siblings_lie_as_they_are_lined_up(u: Node, v: Node) -> Truth:
    return implies(_comes_before(u, v), end(u) <= position(v))


labels_pass = lemma(
    certified.kernels_read(SCHEME, lambda v: Interval(position(v), end(v) - 1), packable),
    *(numbers_fit_l_bits, reach_is, ranges.child_lies_in_its_parent),
    siblings_lie_as_they_are_lined_up,
)(certified.passing(_comes_before))
