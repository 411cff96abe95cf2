"""The marker of `shallow` nests its intervals, if it accepts the tree at all."""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear.schemes.rules import Interval
from forebear.schemes.shallow import SCHEME, kernel
from forebear_proofs.kernel.facts import Cases, define, definition, hypothesis, lemma, premise
from forebear_proofs.kernel.logic import between, equal, for_value, implies, no_overflow
from forebear_proofs.kernel.symbols import Symbol, known
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.theory import certified, folds, ranges
from forebear_proofs.theory.folds import IN_TURN, NEIGHBOURS, Running, neighbours
from forebear_proofs.theory.labels import levels
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.tree import itself, parent, root

DEPTH_BITS = range(30)  # D; any more and a label could not fit 63 bits
GRAINS = range(32)
LARGEST_UNIVERSE = 2**32

depth_bits, universe = Symbol("D", Integer, 0), Symbol("universe", Integer, 0)
longest = Symbol("longest", Integer, 0)  # the largest b that a label can hold
i, a, b, room, start = (Symbol(name, Integer) for name in ("i", "a", "b", "room", "start"))
total = Running("total")


def length_bits(d: Constant) -> Constant:
    return d + 3


def _child_start(v: Node) -> Integer:
    return kernel.child_start(position(parent(v)), total.before(v))


total_is = total.summing(room)
grain_is = define(i, lambda v: kernel.grain(length_bits(known(depth_bits())), total.final(v)))
length_is = define(b, lambda v: kernel.length(total.final(v), known(i(v))))
room_is = define(room, lambda v: kernel.room(known(i(v)), b(v)))
start_is = define(start, lambda v: select(v == root(), 0, _child_start(v)))
place_is = define(a, lambda v: kernel.place(start(v), known(i(v))))
reach_is, frontier_is = define(reach, end), define(frontier, end)


@definition
def interval_is_named(v: Node) -> Truth:
    return equal((position(v), end(v)), kernel.interval(known(i(v)), a(v), b(v)))


def _has_its_length_bits(d: int) -> Truth:
    shipped = kernel.layout(max(d, 1), d).length_bits
    return (longest() == 1 << shipped) & (shipped == length_bits(d))


@premise
def layout_is_shipped() -> Truth:
    ranged = between(0, depth_bits(), DEPTH_BITS[-1]) & between(1, levels(), folds.LEVELS[-1])
    return (
        ranged
        & for_value(depth_bits(), DEPTH_BITS, _has_its_length_bits)
        & for_value(
            levels(), folds.LEVELS, lambda each: universe() == kernel.layout(each, 0).universe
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


@lemma(length_is, room_is, place_is, interval_is_named, cases=EACH_GRAIN)
def interval_fits_its_room(v: Node) -> Truth:
    def on_grid(grain: int) -> Truth:
        named = (position(v) == a(v) << grain) & (end(v) == (a(v) + b(v)) << grain)
        short = implies(total.final(v) < longest() << grain, b(v) <= longest())
        return named & short & (room(v) <= total.final(v) + 1 + 2 * (2**grain - 1))

    inside = (start(v) <= position(v)) & (end(v) <= start(v) + room(v))
    long_enough = (end(v) - position(v) > total.final(v)) & (b(v) >= 1)
    return implies(measurable(v), inside & long_enough & for_value(i(v), GRAINS, on_grid))


@lemma(
    *NEIGHBOURS,
    total_is,
    interval_fits_its_room,
    marker_accepts,
    layout_is_shipped,
    terms=neighbours,
    induction=IN_TURN,
)
def rooms_are_positive(v: Node) -> Truth:
    return measurable(v) & between(0, total.before(v), total(v) - 1)


total_in_order, total_is_bounded = total.never_falls(rooms_are_positive)
_FACTS = (interval_fits_its_room, rooms_are_positive, total_is, start_is, reach_is, frontier_is)

HYPOTHESES = (
    lemma(*_FACTS)(ranges.range_covers_the_subtree.body),
    lemma(*_FACTS, total_is_bounded, terms=lambda v: [parent(v)])(
        ranges.child_lies_in_its_parent.body
    ),
    lemma(*_FACTS, total_in_order, folds.siblings_take_different_turns)(
        ranges.siblings_lie_apart.body
    ),
)


def packable(v: Node) -> Truth:
    """The premises of the codec's round trip."""

    def named(grain: int) -> Truth:
        return (position(v) == a(v) << grain) & (end(v) == (a(v) + b(v)) << grain)

    fields = between(GRAINS[0], i(v), GRAINS[-1]) & (a(v) >= 0) & between(1, b(v), longest())
    return fields & for_value(i(v), GRAINS, named) & (end(v) <= universe())


@lemma(
    *_FACTS,
    grain_suits_the_length.at(itself),
    ranges.every_node_lies_in_the_root,
    marker_accepts,
    terms=lambda v: [root()],
)
def every_node_is_packable(v: Node) -> Truth:
    return packable(v)


@lemma(
    *_FACTS,
    total_is_bounded,
    every_node_is_packable,
    layout_is_shipped,
    terms=lambda v: [parent(v)],
)
def values_are_small(v: Node) -> Truth:
    return between(0, start(v), LARGEST_UNIVERSE) & between(0, position(v), LARGEST_UNIVERSE)


@lemma(rooms_are_positive, values_are_small, every_node_is_packable, layout_is_shipped)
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


labels_pass = lemma(
    certified.kernels_read(SCHEME, lambda v: Interval(position(v), end(v)), packable),
    every_node_is_packable,
    *_FACTS,
    total_in_order,
    ranges.child_lies_in_its_parent,
)(certified.passing(lambda u, v: certified.lined_up(SCHEME, lambda v: False, u, v)))
