"""The bugs planted in `compact`."""

from __future__ import annotations

from tests.mutation.planted.bug import RAISES, bugs_in

compact, compact_layout, compact_marker, compact_rules, compact_scheme, compact_sizing = (
    bugs_in(f"forebear/schemes/compact/{name}.py")
    for name in ("kernel", "layout", "marker", "rules", "__init__", "sizing")
)

# fmt: off
BUGS = (
    compact("span-rounds-down", "compact.marker.all-trees",
            "shift_up(value, exponent)", "(value >> exponent)"),
    compact("extent-ignores-the-span", "compact.exhaustive.coarse",
            "maximum(own + total, span + 1)", "own + total"),
    compact("least-slack-goes-last", "compact.marker.all-trees",
            "extent - need >= slack_so_far", "extent - need <= slack_so_far"),
    compact("leaves-overflow-their-slots", "compact.marker.all-trees",
            "shift_up(leaves, leaf_bits)", "leaves >> leaf_bits"),
    compact("gap-not-closed", "compact.fuzz",
            "offset > last_offset, offset - last_extent", "offset > last_offset, offset"),
    compact("first-leaf-code-is-a-span", "compact.codec",
            "(u < v) & ((code < layout.first_leaf)", "(u < v) & ((code <= layout.first_leaf)"),
    compact_layout("leaf-codes-spill", "compact.marker.all-trees",
                   "(1 << code_bits) - (1 << leaf_bits)", "(1 << code_bits) - 1"),
    compact_sizing("growth-one-level-short", "compact.marker.all-trees",
                   "max(0, level - mantissa)", "max(0, level - mantissa - 2)"),
    compact_marker("slack-of-the-wrong-child", "compact.exhaustive.coarse",
                   'node if last else above["last"]', "node"),
    compact_marker("leaves-counted-in-16-bits", "compact.loops",
                   '("leaves", np.int32)', '("leaves", np.int16)'),
    compact_marker("every-child-goes-last", "compact.loops",
                   'kernel.goes_last(need, extent, int(above["slack"]))', "True"),
    compact_scheme("scheme-record-is-not-RECORD", "compact.loops",
                   "record=marker.RECORD,",
                   'record=marker.np.dtype([(f, "u2" if f == "leaves" else "i8")'
                   " for f in marker.RECORD.names]),"),
    compact("kernel-special-cases-32-bits", "compact.codec",
            "    return label >> layout.code_bits\n",
            "    if layout.bits == 32:\n        return low_bits(label >> layout.code_bits, 20)\n"
            "    return label >> layout.code_bits\n"),
    compact_marker("ranks-wrap-at-65536", "compact.large",
                   "ranks[node] = ranks[parents[node]]",
                   "ranks[node] = ranks[parents[node]] & 0xFFFF", says=RAISES),
    compact_rules("sibling-may-start-under-an-overhang", "compact.certificate",
                  "a.far < b.lo", "a.hi < b.lo"),
    compact_rules("last-label-may-pass-the-parents", "compact.certificate",
                  " & (c.last <= p.last)", " & (c.lo <= p.last)"),
    compact_rules("witness-is-not-masked", "compact.certificate",
                  "low_bits(witness, _HALF) <<", "witness <<"),
)
# fmt: on
