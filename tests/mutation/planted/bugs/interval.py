"""The bugs planted in `interval`."""

from __future__ import annotations

from tests.mutation.planted.bug import RAISES, bugs_in

interval, interval_marker = (
    bugs_in(f"forebear/schemes/interval/{name}.py") for name in ("kernel", "marker")
)
interval_rules = bugs_in("forebear/schemes/interval/rules.py")

# fmt: off
BUGS = (
    interval("last-descendant-one-too-far", "interval.marker.all-trees",
             "start + weight - 1", "start + weight"),
    interval("child-shares-its-parents-number", "interval.marker.all-trees",
             "parent_start + 1 + offset", "parent_start + offset"),
    interval("node-is-its-own-ancestor", "interval.codec",
             "layout.levels < v_start", "layout.levels <= v_start"),
    interval("range-misses-the-last", "interval.codec",
             "(last + 1) << layout.levels", "last << layout.levels"),
    interval_marker("siblings-one-apart", "interval.exhaustive",
                    'above["total"] += here["weight"]', 'above["total"] += 1'),
    interval_marker("one-node-too-many", "interval.exhaustive",
                    "for position in range(count):", "for position in range(count + 1):",
                    says="goes outside one of its arrays"),
    interval_marker("offsets-summed-in-16-bits", "interval.large",
                    'here["offset"] = above["total"]', 'here["offset"] = above["total"] & 0xFFFF',
                    says=RAISES),
    interval_rules("siblings-may-touch", "interval.certificate", "a.hi < b.lo", "a.hi <= b.lo"),
    interval_rules("rules-read-a-short-end", "interval.certificate",
                   "low_bits(label, layout.levels)", "low_bits(label, min(layout.levels, 24))"),
)
# fmt: on
