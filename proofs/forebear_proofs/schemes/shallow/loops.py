"""Each pass of the marker of `shallow` computes what the proofs define."""

from __future__ import annotations

from collections.abc import Sequence

from forebear.schemes.shallow import kernel
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.logic import implies
from forebear_proofs.schemes.shallow import marker
from forebear_proofs.schemes.shallow.marker import total
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import last_child, turn
from forebear_proofs.theory.loops import folding
from forebear_proofs.theory.loops.folding import at_this_node
from forebear_proofs.theory.loops.marking import Marker
from forebear_proofs.theory.loops.permutation import count, is_node
from forebear_proofs.theory.tree import root
from forebear_proofs.vcgen.contracts import Loop

_ROUNDED: Sequence[Fact | Citation] = (
    *(marker.layout_is_shipped, folds.last_child_is_a_child),
    *at_this_node(marker.grain_is, marker.length_is, marker.rooms_are_positive),
    *at_this_node(marker.interval_is_legal, marker.marking_fits_machine_words),
)
_MEASURED = folding.upwards(
    *_ROUNDED, *at_this_node(marker.room_is, marker.total_is, marker.marker_accepts)
)

_MEASURING = Loop(
    lambda s: {
        "a parent has the room of its children so far": folding.folded(
            s, lambda v: turn(v) < s.turn, lambda v, so_far: s.work[v]["total"] == so_far.of(total)
        ),
        "nodes have their offsets": lambda v: implies(
            is_node(s, v) & (v != root()) & (turn(v) < s.turn),
            s.work[v]["offset"] == total.before(v),
        ),
        "the turns are counted": s.turns() == s.turn,
    },
    _MEASURED,
    start=lambda s: {"turns": lambda: 0},
    step=lambda s, _: {"turns": lambda: s.turn + 1},
)

_PLACING = Loop(
    lambda s: folding.placed(s, "lo"),
    folding.downwards(
        *_ROUNDED,
        *at_this_node(marker.start_is, marker.place_is, *marker.ENDS),
        *at_this_node(marker.label_is_stored, marker.values_are_small),
        *folding.at_its_parent(marker.values_are_small),
        skipped=0,
        also=lambda s, x, v: [last_child(x)],
    ),
)

MARKER = Marker(
    loops=[Loop(lambda s: folding.cleared(s, total=0)), _MEASURING, _PLACING],
    hints=folding.upwards(*_MEASURED.using, position=lambda s: count(s) - 1 - s.turns()),
    opaque=[kernel.grain, kernel.length, kernel.room, kernel.place, kernel.interval, kernel.pack],
)
