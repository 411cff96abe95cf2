"""The bugs planted in the code that all schemes share."""

from __future__ import annotations

from tests.mutation.planted.bug import RAISES, Bug, bugs_in

tree, topology, marking, bulk, codec, certificate, rules, threads, labeling = (
    bugs_in(f"forebear/{name}.py")
    for name in (
        "tree",
        "topology",
        "schemes/marking",
        "bulk",
        "codec",
        "certificate",
        "schemes/rules",
        "backends/threads",
        "labeling",
    )
)

# fmt: off
BUGS = (
    # The ordering, and the glue around the markers
    marking("labels-cut-to-32-bits", "fk.fuzz",
            "layout.bits <= 31", "layout.bits <= 40"),
    marking("32-bit-labels-in-int32", "interval.large",
            "layout.bits <= 31", "layout.bits <= 32"),
    marking("places-counted-in-16-bits", "shallow.large",
            "np.arange(size, dtype=np.int32)",
            "np.arange(size, dtype=np.int32) & 0xFFFF", says=RAISES),
    marking("labels-pass-through-float32", "compact.large",
            "    return labels, order, witnesses",
            "    return labels.astype(np.float32).astype(width), order, witnesses", says=RAISES),
    marking("hand-over-stops-at-65536", "interval.large",
            "for own in range(len(nodes)):", "for own in range(min(len(nodes), 65536)):",
            says=RAISES),
    topology("order-by-uint16-depth", "compact.large",
             "        return cls(parents, order, max(branches, 1))",
             "        shape = cls(parents, order, max(branches, 1))\n"
             "        top = order[: shape.branches]\n"
             "        keys = shape.depths()[top].astype(np.uint16)\n"
             '        top[:] = top[np.argsort(keys, kind="stable")]\n'
             "        return shape", says=RAISES),
    topology("waiting-int16", "interval.large",
             "waiting = paged_in(np.zeros(len(parents), np.int32))",
             "waiting = np.zeros(len(parents), np.int16)", says=RAISES),
    topology("unseen-root-in-16-bits", "interval.large",
             "parents[roots] = count", "parents[roots] = count & 0xFFFF", says="raises"),
    topology("places-kept-in-16-bits", "fk.large",
             "places = paged_in(np.zeros(len(self.parents), np.int32))",
             "places = np.zeros(len(self.parents), np.uint16)", says=RAISES),
    topology("depths-kept-in-8-bits", "shallow.large",
             "depths = np.zeros_like(self.parents)",
             "depths = np.zeros(len(self.parents), np.uint8)"),
    tree("parents-read-as-16-bits", "interval.large",
         "result[:] = parents",
         "result[:] = np.where(parents < 0, -1, parents.astype(np.uint16).astype(np.int32))"),
    labeling("update-is-not-certified", "containment.faults",
             "    return _certified(tree, codec, *draft_with_room(tree, codec, earlier))",
             "    if earlier is not None:\n"
             "        return Labeling(draft_with_room(tree, codec, earlier)[0], codec)\n"
             "    return _certified(tree, codec, *draft_with_room(tree, codec))"),
    labeling("update-shortcut-on-same-ids", "containment.faults",
             "    numbers = old_numbers(tree, new_tree)\n",
             "    numbers = old_numbers(tree, new_tree)\n"
             "    if np.array_equal(numbers, np.arange(len(tree))):\n        return labeling\n"),
    # Decoding, which no certificate covers
    threads("thread-cuts-drop-the-tail", "interval.large",
            "count * each // threads", "count // threads * each"),
    bulk("one-int32-array-narrows-both", "fk.large",
         "a.dtype == b.dtype == np.int32", "np.int32 in (a.dtype, b.dtype)"),
    bulk("pairs-counted-in-20-bits", "compact.large",
         "range(len(answers))", "range(len(answers) & 0xFFFFF)"),
    bulk("only-the-first-buffer", "interval.large",
         "seen |= loop(layout, ", "return loop(layout, "),
    threads("third-thread-dropped", "interval.large",
            "cuts[1:], cuts[2:])", "cuts[1:], cuts[2:3])"),
    codec("range-end-wraps-at-32-bits", "interval.large",
          "return low, max(low, high)", "return low, max(low, high & 0xFFFFFFFF)"),
    codec("numpy-scalar-through-a-float", "fk.large",
          "        return int(label)", "        return int(float(label))"),
    # The certificate: its kernels, then its loop
    rules("any-width-is-admitted", "interval.certificate",
          "word >> layout.bits == 0", "word >= 0"),
    rules("ill-formed-labels-are-admitted", "shallow.certificate",
          "within & well_formed(layout, select(within, word, 0))", "within"),
    rules("child-need-not-be-a-label", "fk.certificate",
          "return admitted & met", "return met"),
    certificate("siblings-precede-only-the-last", "interval.certificate.fuzz",
                "latest[row], node", "latest[row], (node if latest[row] < 0 else latest[row])"),
    certificate("order-may-count-from-the-end", "interval.certificate.fuzz",
                "0 <= node < len(parents)", "-len(parents) <= node < len(parents)"),
    certificate("order-may-be-short", "interval.certificate.fuzz",
                "for each in (labels, order, *read)", "for each in (labels, *read)"),
    certificate("roots-are-not-siblings", "interval.certificate.fuzz",
                "(in_turn | (after[v] < 0))", "(in_turn | (after[v] < 0) | (parents[v] < 0))"),
    certificate("sibling-before-node-0-unchecked", "shallow.certificate.fuzz",
                "(after[v] < 0)", "(after[v] <= 0)"),
    certificate("children-of-node-0-pass-as-roots", "fk.certificate.fuzz",
                "witness) if parents[v] < 0", "witness) if parents[v] <= 0"),
    certificate("root-test-in-16-bits", "interval.certificate.fuzz",
                "witness) if parents[v] < 0", "witness) if np.int16(parents[v]) < 0"),
    certificate("only-the-first-thread-is-heeded", "interval.certificate.fuzz",
                "_NODES_PER_THREAD))) >= 0", "_NODES_PER_THREAD)[:1])) >= 0"),
    certificate("parent-takes-the-childs-witness", "compact.certificate.fuzz",
                "witnesses[p], label", "witness, label"),
    certificate("a-fault-at-node-0-is-missed", "interval.certificate.fuzz",
                "THREAD))) >= 0:", "THREAD))) > 0:"),
    certificate("check-stops-at-65536", "interval.certificate.fuzz",
                "range(stop - start)", "range(min(stop, 65536) - start)"),
    # The checks themselves
    Bug("forebear_proofs/checks/exhaustive/trees.py", "enumerator-skips-trees", "fk.enumeration",
        "parents[node] = node - 1", "parents[node] = parents[node - 1]"),
    Bug("forebear_proofs/schemes/fk/marking.py", "marking-forbids-ties", "fk.marker.all-trees",
        "(weight(chosen) >= weight(v))", "((chosen == v) | (weight(chosen) > weight(v)))"),
    Bug("forebear_proofs/theory/tree.py", "axiom-allows-only-paths", "interval.axioms",
        "implies(above(u, v) & above(v, u), u == v)", "(above(u, v) == above(v, u)) == (u == v)"),
)
# fmt: on
