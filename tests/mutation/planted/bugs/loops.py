"""Bugs in loops that no small tree shows, and that the proofs of their source must refute."""

from __future__ import annotations

from tests.mutation.planted.bug import bugs_in

topology, certificate, bulk, marking, fk, interval, compact, shallow = (
    bugs_in(f"forebear/{name}.py")
    for name in (
        *("topology", "certificate", "bulk", "schemes/marking"),
        *(f"schemes/{scheme}/marker" for scheme in ("fk", "interval", "compact", "shallow")),
    )
)

# fmt: off
BUGS = (
    certificate("one-node-may-be-listed-twice", "shared.loops",
                "!= _UNLISTED:", "!= _UNLISTED and node != 999_999:"),
    certificate("parent-may-lie-past-the-end", "shared.loops",
                "parents[node] < len(parents)):", "parents[node] <= len(parents)):"),
    topology("wide-rows-are-peeled-early", "shared.loops",
             "if waiting[parent] == 0:", "if waiting[parent] & 0xFFFFFF == 0:"),
    topology("counts-kept-in-16-bits", "interval.loops.calls",
             "waiting = paged_in(np.zeros(len(parents), np.int32))",
             "waiting = np.zeros(len(parents), np.int16)", says="another type"),
    certificate("root-test-in-24-bits", "interval.loops",
                "witness) if parents[v] < 0", "witness) if (parents[v] + 1) & 0xFFFFFF == 0"),
    bulk("second-label-goes-unseen", "shallow.loops", "seen |= u | v", "seen |= u"),
    marking("witness-of-a-far-node-is-dropped", "compact.loops",
            "if len(witnesses):", "if len(witnesses) > 0 and node < 1 << 30:"),
    fk("heavy-weights-tie-past-a-million", "fk.loops",
       'weight > work[above["heavy"]]["weight"]',
       'min(weight, 1_000_000) > work[above["heavy"]]["weight"]'),
    fk("tree-that-fills-the-capacity-is-refused", "fk.loops",
       "len(parents) <= 1 << layout.levels", "len(parents) < 1 << layout.levels",
       says="the tree is accepted"),
    interval("far-nodes-take-no-offset", "interval.loops",
             "if parents[node] >= 0:", "if 0 <= parents[node] < 1 << 30:"),
    shallow("last-record-is-not-cleared", "shallow.loops",
            "for node in range(count):", "for node in range(count - 1):"),
    compact("leaf-reads-a-record-past-the-end", "containment.loops",
            "node >= len(work) or", "node > len(work) or"),
)
# fmt: on
