"""The bugs planted in `shallow`."""

from __future__ import annotations

from tests.mutation.planted.bug import bugs_in

shallow, shallow_marker = (
    bugs_in(f"forebear/schemes/shallow/{name}.py") for name in ("kernel", "marker")
)

shallow_rules = bugs_in("forebear/schemes/nesting.py")

# fmt: off
BUGS = (
    shallow("depth-bits-one-short", "shallow.marker.all-trees",
            "bit_length(depth)", "bit_length(depth >> 1)"),
    shallow("guard-too-strict", "shallow.marker.all-trees",
            "points <= universe", "points <= universe >> 1"),
    shallow_marker("row-ignores-alignment", "shallow.loops",
                   'above["total"] += room', 'above["total"] += here["total"] + 1'),
    shallow("no-room-to-align", "shallow.marker.all-trees",
            "((b + 1) << i) - 1", "b << i"),
    shallow("length-rounds-down", "shallow.exhaustive.coarse",
            "shift_up(total + 1, i)", "(total + 1) >> i"),
    shallow("grain-too-coarse", "shallow.marker.all-trees",
            "bit_length(total + 1) - length_bits", "bit_length(total + 1) - length_bits + 2"),
    shallow("containment-ignores-the-end", "shallow.codec",
            "(u_lo < v_lo) & (v_hi <= u_hi)", "(u_lo < v_lo) & (v_hi < u_hi)"),
    shallow_marker("children-share-an-offset", "shallow.fuzz",
                   'here["offset"] = above["total"]', 'here["offset"] = 0'),
    shallow_rules("child-may-be-empty", "shallow.certificate", " & (c.lo < c.hi)", ""),
)
# fmt: on
