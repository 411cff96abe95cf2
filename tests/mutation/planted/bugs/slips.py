"""Bugs in `fk` that only a large tree shows, each with a slip in a proof that would hide it."""

from __future__ import annotations

from tests.mutation.planted.bug import bugs_in

kernel, marker = (bugs_in(f"forebear/schemes/fk/{name}.py") for name in ("kernel", "marker"))
PROOFS = "forebear_proofs/schemes/fk/"
_A_IN_31_BITS = '("a", np.uint32)', '("a", np.int32)'
_ORDER_WRAPS = (
    "node = order[position]\n        top =",
    "node = order[position & 0x1FFFFF]\n        top =",
)

# fmt: off
BUGS = (
    kernel("slip-codec-lemma-asks-for-more", "fk.marker.all-trees",
           "layout.a_at, layout.a_bits)", "layout.a_at, min(layout.a_bits, 30))",
           slip=(PROOFS + "codec.py", "layout.levels, layout.universe)",
                 "layout.levels, layout.universe >> 2)"),
           says="every_node_is_packable"),
    marker("slip-definition-adds-a-bound", "fk.marker.all-trees", *_A_IN_31_BITS,
           slip=(PROOFS + "placement.py", "size(v), i(v))[0])", "size(v), i(v))[0] & 0x7FFFFFFF)"),
           says="root_interval_lies_in_j"),
    marker("slip-premise-adds-a-bound", "fk.marker.all-trees", *_A_IN_31_BITS,
           slip=(PROOFS + "theorem.py", "-> Truth:\n    return levels() <= WORD_LEVELS[-1]",
                 "-> Truth:\n    return levels() <= WORD_LEVELS[-3]"),
           says="the premise labels_fit_a_word leaves out"),
    marker("slip-follows-is-not-ensured", "fk.loops",
           "sup_i, sup_a, sup_b)\n",
           'sup_i, sup_a, sup_b)\n        if node >= 1 << 21:\n'
           '            work[node]["heavy"] = -1\n',
           slip=(PROOFS + "loops.py", "lambda v: _names_its_heavy_child(s, v)",
                 'lambda v: implies(is_node(s, v), '
                 's.work[v]["weight"] == 1 + folding.every_child(v).of(counted))'),
           says="line_up"),
    marker("slip-requirement-too-strong", "fk.loops", *_ORDER_WRAPS,
           slip=("forebear_proofs/theory/loops/marking.py", '"sizes": sized(s, s.order),',
                 '"sizes": sized(s, s.order) & (count(s) <= s.layout.levels),'),
           status="vacuous", says="mark can be called at full capacity"),
    marker("slip-reading-too-strong", "fk.loops", *_ORDER_WRAPS,
           slip=("forebear_proofs/theory/loops/interpretations.py", "count(s) - 1 - place(v))",
                 "(count(s) - 1 - place(v)) & 0xFFFFF)"),
           says="nothing shows that"),
)
# fmt: on
