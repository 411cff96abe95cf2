"""The bugs planted in `containment`."""

from __future__ import annotations

from tests.mutation.planted.bug import RAISES, bugs_in

kernel, layout, marker, rules, scheme, sizing = (
    bugs_in(f"forebear/schemes/containment/{name}.py")
    for name in ("kernel", "layout", "marker", "rules", "__init__", "sizing")
)
passes = bugs_in("forebear/schemes/compact/marker.py")
keeping, placing, spreading = (
    bugs_in(f"forebear/updating/{name}.py") for name in ("keeping", "placing", "spreading")
)

# fmt: off
BUGS = (
    kernel("span-rounded-instead-of-the-end", "containment.marker.all-trees",
           "shift_up(need + slot, grain) << grain", "(shift_up(need, grain) << grain) + slot"),
    passes("heavy-child-starts-the-row", "containment.exhaustive.coarse",
           "slot = slot_in_row(node, parent, parent_slot, layout, work)",
           "own, span = own_and_need(node, layout, work)[0], span_for(layout, need)\n"
           "                slot = 2 * (parent_slot + own_and_need(parent, layout, work)[0])"
           ' + work[parent]["total"] - kernel.extent_of(own, work[node]["total"], span)'
           " - slot_in_row(node, parent, parent_slot, layout, work)"),
    marker("end-rounded-from-slot-0", "containment.exhaustive.coarse",
           "kernel.end_for(slot, need,", "slot + kernel.end_for(0, need,"),
    kernel("grain-of-the-need-alone", "containment.exhaustive.coarse",
           "need + (1 << exponent_of(mantissa, need)) - 1)", "need)"),
    kernel("no-room-kept-for-rounding", "containment.fuzz",
           "need + (1 << grain) - 2", "need - 1"),
    kernel("end-slot-counts-as-inside", "containment.codec",
           "slot_of(layout, v) < end_slot(layout, u)", "slot_of(layout, v) <= end_slot(layout, u)"),
    kernel("end-may-overflow-at-63-bits", "containment.codec",
           "end_slot(layout, label) < 1 <<", "end_slot(layout, label) <= 1 <<"),
    layout("more-slots-than-codes", "containment.marker.all-trees",
           "span_of(mantissa, first_leaf)", "span_of(mantissa, first_leaf + 1)"),
    rules("rules-see-a-shorter-interval", "containment.certificate",
          "Interval(label, high)", "Interval(label, high - 1)"),
    rules("rules-decode-the-end-as-inside", "containment.certificate",
          "v.lo < u.hi", "v.lo <= u.hi"),
    scheme("row-total-in-32-bits", "containment.loops", "record=RECORD,",
           'record=__import__("numpy").dtype([(f, "i4" if f == "total" else RECORD[f])'
           " for f in RECORD.names]),"),
    sizing("growth-two-levels-short", "containment.marker.all-trees",
           "max(0, level - mantissa)", "max(0, level - mantissa - 2)"),
    keeping("moved-node-keeps-its-label", "containment.edits.exhaustive",
            'here["frame"] == above and nodes[above]["fixed"]', 'here["frame"] != NONE',
            says=RAISES),
    placing("crowded-node-stays-put", "containment.edits.exhaustive",
             "        if parent > 0:\n            return False",
             "        if parent > 0:\n            return True", says=RAISES),
    spreading("updated-end-has-no-code", "containment.edits.fuzz",
              "return max(limit >> exponent << exponent, finer)", "return limit", says=RAISES),
)
# fmt: on
