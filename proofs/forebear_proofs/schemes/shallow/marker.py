"""The marker of `shallow` nests its intervals, if it accepts the tree at all."""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear.schemes.rules import Interval
from forebear.schemes.shallow import SCHEME, kernel
from forebear_proofs.kernel.facts import Cases, define, hypothesis, lemma, premise
from forebear_proofs.kernel.logic import between, for_value, implies, no_overflow
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.schemes.shallow.codec import CODECS, GRAINS, LARGEST_UNIVERSE, ROUND_TRIP
from forebear_proofs.theory import folds, ranges, scope
from forebear_proofs.theory.folds import Running
from forebear_proofs.theory.labels import label
from forebear_proofs.theory.ranges import end, position
from forebear_proofs.theory.scope import Parameter, field, layout_of, levels
from forebear_proofs.theory.tree import OVER_ANCESTORS, its_parent, itself, parent, root
from forebear_proofs.vcgen.opaque import opaque

DEPTH_BITS = range(30)  # D; any more and a label could not fit 63 bits

depth_bits, universe = field("depth_bits"), field("universe")
longest = Parameter("longest", lambda layout: 1 << layout.length_bits)  # the largest b
i, a, b, room, start = (Symbol(name, Integer) for name in ("i", "a", "b", "room", "start"))
total = Running("total")


def length_bits(d: Constant) -> Constant:
    return d + 3


def _start(v: Node) -> Integer:
    return select(v == root(), 0, kernel.child_start(position(parent(v)), total.before(v)))


def _is_named(v: Node, grain: int) -> Truth:
    return (position(v) == a(v) << grain) & (end(v) == (a(v) + b(v)) << grain)


total_is = total.summing(room)
grain_is = define(i, lambda v: kernel.grain(length_bits(depth_bits()), total.final(v)))
length_is = define(b, lambda v: kernel.length(total.final(v), i(v)))
room_is = define(room, lambda v: kernel.room(i(v), b(v)))
start_is = define(start, _start, OVER_ANCESTORS)
place_is = define(a, lambda v: kernel.place(start(v), i(v)))
ENDS = (
    define(position, lambda v: opaque(kernel.interval, i(v), a(v), b(v))[0]),
    define(end, lambda v: opaque(kernel.interval, i(v), a(v), b(v))[1]),
)
label_is = define(label, lambda v: opaque(kernel.pack, layout_of(SCHEME), i(v), a(v), b(v)))
round_trip = ROUND_TRIP.at(lambda v: (i(v), a(v), b(v)))


@premise
def layout_is_shipped() -> Truth:
    ranged = between(0, depth_bits(), DEPTH_BITS[-1]) & between(1, levels(), scope.LEVELS[-1])
    return (
        ranged
        & (field("length_bits")() == length_bits(depth_bits()))
        & for_value(depth_bits(), DEPTH_BITS, lambda d: longest() == 1 << length_bits(d))
        & for_value(
            levels(), scope.LEVELS, lambda each: universe() == kernel.layout(each, 0).universe
        )
    )


@hypothesis
def marker_accepts(v: Node) -> Truth:
    """Neither of the marker's guards fires."""
    limit: Constant = universe()
    return kernel.fits(limit, room(v)) & implies(v != root(), kernel.fits(limit, total(v)))


def measurable(v: Node) -> Truth:
    return between(0, total.final(v), LARGEST_UNIVERSE)


EACH_DEPTH = Cases(lambda *nodes: depth_bits(), DEPTH_BITS, [layout_is_shipped])


@lemma(grain_is, layout_is_shipped, cases=EACH_DEPTH)
def grain_suits_the_length(v: Node) -> Truth:
    def suits(grain: int) -> Truth:
        fine = grain == 0 or longest() << grain <= 2 * (total.final(v) + 1)
        return (total.final(v) < longest() << grain) & fine

    in_range = between(GRAINS[0], i(v), GRAINS[-1])
    return implies(measurable(v), in_range & for_value(i(v), GRAINS, suits))


EACH_GRAIN = Cases(i, GRAINS, [grain_suits_the_length])


@lemma(length_is, room_is, place_is, *ENDS, cases=EACH_GRAIN)
def interval_fits_its_room(v: Node) -> Truth:
    def on_grid(grain: int) -> Truth:
        short = implies(total.final(v) < longest() << grain, b(v) <= longest())
        return _is_named(v, grain) & short & (room(v) <= total.final(v) + 1 + 2 * (2**grain - 1))

    inside = (start(v) <= position(v)) & (end(v) <= start(v) + room(v))
    long_enough = (end(v) - position(v) > total.final(v)) & (b(v) >= 1)
    return implies(measurable(v), inside & long_enough & for_value(i(v), GRAINS, on_grid))


@folds.bottom_up(total_is, interval_fits_its_room, layout_is_shipped, nearby=[marker_accepts])
def rooms_are_positive(v: Node) -> Truth:
    return measurable(v) & between(0, total.before(v), total(v) - 1)


total_in_order, total_is_bounded = total.never_falls(rooms_are_positive)
_FACTS = (interval_fits_its_room, rooms_are_positive, total_is, start_is, *ranges.NO_OVERHANG)

HYPOTHESES = ranges.hypotheses(*_FACTS, nested=[total_is_bounded], apart=[total_in_order])


_SIZED = grain_suits_the_length.at(itself), marker_accepts


@lemma(*_FACTS, *_SIZED, ranges.every_node_lies_in_the_root, terms=lambda v: [root()])
def interval_is_legal(v: Node) -> Truth:
    fields = between(GRAINS[0], i(v), GRAINS[-1]) & (a(v) >= 0) & between(1, b(v), longest())
    return fields & for_value(i(v), GRAINS, lambda e: _is_named(v, e)) & (end(v) <= universe())


@lemma(*_FACTS, interval_is_legal, layout_is_shipped, terms=its_parent)
def values_are_small(v: Node) -> Truth:
    return between(0, start(v), LARGEST_UNIVERSE) & between(0, position(v), LARGEST_UNIVERSE)


@lemma(rooms_are_positive, values_are_small, interval_is_legal, layout_is_shipped)
def marking_fits_machine_words(v: Node) -> Truth:
    def choosing(d: int) -> Truth:
        return no_overflow(lambda: kernel.grain(length_bits(d), total.final(v)))

    def placing(grain: Constant) -> Truth:
        return no_overflow(
            lambda: (
                kernel.room(grain, kernel.length(total.final(v), grain)),
                kernel.place(start(v), grain),
                kernel.interval(grain, a(v), b(v)),
            )
        )

    return for_value(depth_bits(), DEPTH_BITS, choosing) & for_value(i(v), GRAINS, placing)


@lemma(interval_is_legal, layout_is_shipped, cases=Cases(i, GRAINS, [interval_is_legal]))
def every_node_is_packable(v: Node) -> Truth:
    return ROUND_TRIP.applies(i(v), a(v), b(v))


_PACKED = label_is, round_trip, every_node_is_packable
label_is_stored = CODECS.is_stored(*_PACKED)
_labels_stand_for_intervals = CODECS.stand_for(
    lambda v: Interval(position(v), end(v)), *_PACKED, *ENDS
)
are_right = lemma(
    _labels_stand_for_intervals,
    *ranges.NO_OVERHANG,
    ranges.range_covers_the_subtree,
    ranges.descendant_lies_in_its_ancestor,
    ranges.range_holds_just_the_descendants,
)
pass_the_certificate = lemma(
    _labels_stand_for_intervals, *_FACTS, total_in_order, ranges.child_lies_in_its_parent
)
