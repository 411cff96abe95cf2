"""A tree of depth below 2^D needs at most twice its weight in room, so the marker accepts it.

A node wastes at most 2^-D of a point for each of its descendants. A subtree's waste is then at
most 2^-D of its number of ancestor pairs, and each node has fewer than 2^D ancestors.
"""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.shallow import kernel
from forebear_proofs.kernel.facts import lemma, premise
from forebear_proofs.kernel.logic import between, for_value, implies
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.schemes.shallow import marker
from forebear_proofs.schemes.shallow.codec import LARGEST_UNIVERSE
from forebear_proofs.schemes.shallow.marker import DEPTH_BITS, EACH_DEPTH, depth_bits, room, total
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import Running, counted
from forebear_proofs.theory.scope import Parameter, levels
from forebear_proofs.theory.tree import depth, depth_is, parent, root, top_down, weight

deepest = Parameter("deepest", lambda layout: 2**layout.depth_bits - 1)
paired = Running("paired")  # its final value is the number of ancestor pairs in the subtree

paired_is = paired.summing(lambda v: paired.final(v) + weight(v))


@premise
def tree_is_shallow(v: Node) -> Truth:
    named = for_value(depth_bits(), DEPTH_BITS, lambda d: deepest() == 2**d - 1)
    return named & (depth(v) <= deepest())


def levels_left(v: Node) -> Integer:
    return deepest() - depth(v)


@top_down(depth_is, tree_is_shallow)
def levels_do_not_run_out(v: Node) -> Truth:
    return between(0, levels_left(v), deepest())


allowed_depth = Symbol("d", Integer, 0)


@lemma(folds.tree_is_within_capacity)
def codec_has_just_enough_depth_bits() -> Truth:
    """D = ⌈lg(d + 1)⌉, unless L is less: then 2^L nodes bound the depth already."""
    d = allowed_depth()
    own_levels, chosen = kernel.for_capacity(levels(), d)
    fewest = for_value(
        chosen,
        range(32),
        lambda bits: (2 * d >= 2**bits - 1) & ((d < 2**bits) | (bits == levels())),
    )
    return implies(
        between(0, d, 2**64), (own_levels == levels()) & between(0, chosen, levels()) & fewest
    )


_COUNTS = (folds.counted_is, folds.weight_is, folds.weights_are_positive)


@folds.bottom_up(*_COUNTS, paired_is, depth_is, levels_do_not_run_out, nonlinear=True)
def pairs_are_bounded_by_height(v: Node) -> Truth:
    own = paired.final(v) <= counted.final(v) * levels_left(v)
    return own & implies(v != root(), paired(v) <= counted(v) * levels_left(parent(v)))


@lemma(
    *_COUNTS,
    pairs_are_bounded_by_height,
    tree_is_shallow,
    levels_do_not_run_out,
    cases=EACH_DEPTH,
    nonlinear=True,
)
def pairs_are_bounded_by_depth(v: Node) -> Truth:
    return for_value(
        depth_bits(), DEPTH_BITS, lambda d: paired.final(v) <= counted.final(v) * (2**d - 1)
    )


@lemma(
    marker.grain_suits_the_length,
    marker.interval_fits_its_room,
    marker.layout_is_shipped,
    cases=EACH_DEPTH,
)
def a_node_wastes_little(v: Node) -> Truth:
    waste = room(v) - total.final(v) - 1
    little = for_value(
        depth_bits(), DEPTH_BITS, lambda d: (waste == 0) | (waste << (d + 1) <= total.final(v) - 1)
    )
    return implies(marker.measurable(v), (waste >= 0) & little)


@lemma(folds.root_is_the_heaviest, folds.tree_is_within_capacity, marker.layout_is_shipped)
def twice_the_weight_fits(v: Node) -> Truth:
    return between(2 * weight(v), marker.universe(), LARGEST_UNIVERSE)


_SUMS = (*_COUNTS, paired_is, marker.total_is, pairs_are_bounded_by_depth)


@folds.bottom_up(*_SUMS, a_node_wastes_little, twice_the_weight_fits, cases=EACH_DEPTH)
def room_is_at_most_twice_the_weight(v: Node) -> Truth:
    """Because its waste is paid for by its pairs."""

    def paid(d: int) -> Truth:
        own = (room(v) - weight(v)) << d <= paired.final(v)
        return own & ((total(v) - counted(v)) << d <= paired(v) - counted(v))

    twice = between(1, room(v), 2 * weight(v)) & between(room(v), total(v), 2 * counted(v))
    return twice & for_value(depth_bits(), DEPTH_BITS, paid)


marker_accepts = lemma(
    room_is_at_most_twice_the_weight,
    folds.root_is_the_heaviest,
    twice_the_weight_fits,
    terms=lambda v: [root()],
)(marker.marker_accepts.body)
