"""The marker of `containment`: the passes of `compact`, with another way to round.

A branch's extent allows for the furthest that its end can be rounded, so measuring needs no
positions.
"""

from __future__ import annotations

from forebear.arrays import Records
from forebear.backends.words import Truth, W
from forebear.schemes.compact.layout import CompactLayout
from forebear.schemes.compact.marker import is_leaf, passes_for
from forebear.schemes.containment import kernel


def holds(layout: CompactLayout, need: W) -> Truth:
    return kernel.fits(layout.slots, need, kernel.grain_for(layout.mantissa, need))


def span_for(layout: CompactLayout, need: W) -> W:
    return kernel.longest_span(need, kernel.grain_for(layout.mantissa, need))


def code_at(layout: CompactLayout, slot: W, need: W) -> W:
    end = kernel.end_for(slot, need, kernel.grain_for(layout.mantissa, need))
    return kernel.code_for(layout.mantissa, end - slot)


PASSES = passes_for(holds, span_for, code_at)


def hint(node: int, parent: int, layout: CompactLayout, work: Records) -> tuple[bool, int]:
    return not is_leaf(node, work) and bool(work[parent]["last"] == node), 0
