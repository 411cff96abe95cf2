"""The codec of `compact` on signed 64-bit words, and the theorem that it completes."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from typing import Any

from forebear.backends.words import Truth, low_bits, select
from forebear.schemes.compact import SCHEME, kernel, rules
from forebear.schemes.compact.layout import (
    MAX_CODE_BITS,
    MAX_SLOT_BITS,
    CompactLayout,
    all_layouts,
    layout,
)
from forebear_proofs.kernel.facts import from_codec, lemma
from forebear_proofs.kernel.layouts import only, together_or_apart
from forebear_proofs.kernel.logic import all_of, between, equal, implies
from forebear_proofs.kernel.models import once
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.outlines import Labels, Outline
from forebear_proofs.kernel.steps import Steps, runs, words
from forebear_proofs.kernel.terms import Machine, Node
from forebear_proofs.rules import certificate
from forebear_proofs.schemes.compact import measuring, placing
from forebear_proofs.schemes.compact.placing import packable, place
from forebear_proofs.schemes.compact.promises import PROMISES
from forebear_proofs.theory import ranges
from forebear_proofs.theory.codecs import any_labels, capacities_are_short, orders_like
from forebear_proofs.theory.labels import labels_are_right, labels_say
from forebear_proofs.theory.ranges import position

SHAPES = sorted({(each.code_bits, each.mantissa) for each in all_layouts()})
# No span is longer, and no range ends further.
_LONGEST, _FAR = 2**42, 2**60
_HALF = 31  # the bits of each half of a witness


def _outline(shared: CompactLayout, label: Machine) -> Outline:
    code = low_bits(label, shared.code_bits)
    end = kernel._branch_end(shared, label, code)
    return Outline({"code": code, "end": end}, between(0, label, _FAR) & between(0, end, _FAR))


def _labels(shared: CompactLayout, bits: int) -> Labels:
    """`first_leaf` may be any word."""
    return Labels(SCHEME, shared, bits, _outline)


def obligations(code_bits: int, mantissa: int) -> Iterator[Obligation]:
    """Every codec with this w and m at once: `first_leaf` is symbolic, and slots at their most."""
    case = f"w={code_bits} m={mantissa}"
    layouts = [layout(code_bits + each, code_bits, mantissa) for each in range(MAX_SLOT_BITS + 1)]
    (first_leaf,) = words("first_leaf")
    shared = only(layouts[-1], "code_bits", "mantissa", first_leaf=first_leaf)
    return together_or_apart(
        _codec(shared, layouts[-1].bits, case, [between(0, first_leaf, 2**code_bits - 1)]),
        (_codec(each, each.bits, f"bits={each.bits} {case}", []) for each in layouts),
    )


def _codec(
    shared: CompactLayout, bits: int, case: str, valid: Sequence[Truth]
) -> Iterator[Obligation]:
    code_bits, mantissa, first_leaf = shared.code_bits, shared.mantissa, shared.first_leaf
    u_slot, u_code, v_slot, v_code, slots = words("u_slot u_code v_slot v_code slots")
    fields = [
        *valid,
        between(1, slots, 2 ** (bits - code_bits)),
        *((each >= 0) & (each < slots) for each in (u_slot, v_slot)),
        *(between(0, each, 2**code_bits - 1) for each in (u_code, v_code)),
    ]

    def goal() -> Truth:
        u, v = kernel.pack(shared, u_slot, u_code), kernel.pack(shared, v_slot, v_code)
        u_at, v_at = place(u_slot, u_code), place(v_slot, v_code)
        branch_end = place(u_slot + kernel.span_of(mantissa, u_code) + 1)
        end = select(u_code < first_leaf, branch_end, u_at + 1)
        decodes = kernel.is_ancestor(shared, u, v) == ((u_at < v_at) & (v_at < end))
        bounded = (v >= 0) & (v < slots << code_bits) & (kernel.slot_of(shared, v) == v_slot)
        return decodes & bounded & orders_like(u_at, v_at, u, v)

    def leaf_is_a_point() -> Truth:
        u = kernel.pack(shared, u_slot, u_code)
        return implies(u_code >= first_leaf, equal(rules.unpack(shared, u, Machine.of(0)), [u] * 4))

    steps = Steps(case, fields)
    known = [*fields, (yield from _unpacked(shared, steps, u_slot, u_code, fields, ""))]
    yield steps.show("labels decode as ranges", goal, known)
    yield steps.show("the rules read a leaf as a point", leaf_is_a_point, known)
    yield from _branch(shared, bits, case)
    yield from any_labels(_labels(shared, bits), case)


def _unpacked(
    shared: CompactLayout, steps: Steps, slot: Machine, code: Machine, using: list[Truth], of: str
) -> Generator[Obligation, None, Truth]:
    """Later steps then see a label's fields, and of its span only the bound that this returns."""

    def fields() -> tuple[Machine, Machine]:
        label = kernel.pack(shared, slot, code)
        return kernel.slot_of(shared, label), low_bits(label, shared.code_bits)

    def span_is_bounded() -> Truth:
        spans = [kernel.span_of(shared.mantissa, each) for each in (code, fields()[1])]
        return all_of(between(0, span, _LONGEST) for span in spans)

    yield steps.show_equal(f"a label{of} gives back its fields", fields, [slot, code], using)
    is_code = between(0, code, 2**shared.code_bits - 1)
    yield steps.show(f"the span{of} is bounded", span_is_bounded, [is_code])
    steps.generalise(span=kernel.span_of(shared.mantissa, code))
    return span_is_bounded()


def _branch(shared: CompactLayout, bits: int, case: str) -> Iterator[Obligation]:
    """With the marker's witness, the rules read a branch's span, need and extent."""
    width = shared.code_bits
    slot, code, need, extent = words("slot code need extent")
    span, label = kernel.span_of(shared.mantissa, code), kernel.pack(shared, slot, code)
    fields = [between(0, slot, 2 ** (bits - width) - 1), between(0, code, 2**width - 1)]
    is_branch = code < shared.first_leaf
    measures = between(1, need, placing.MOST_SLOTS) & between(need - 1, span, extent - 1)
    measures &= between(need, extent, need + (2**_HALF - 1))
    end, unused, overhang = slot + span + 1, span + 1 - need, extent - span - 1

    def witness() -> Any:
        return rules.witness_of(need, span, extent)  # type: ignore[arg-type]

    def halves() -> list[Machine]:
        return [low_bits(witness(), _HALF), low_bits(witness() >> _HALF, _HALF)]

    def rules_read_the_measures() -> Truth:
        found = rules.unpack(shared, kernel.pack(shared, slot, code), witness())
        ends = slot + span + 1, slot + need, slot + extent
        return equal(found, [label, *((each << width) - 1 for each in ends)])

    steps = Steps(case, [*fields, is_branch, measures])
    yield from _unpacked(shared, steps, slot, code, fields, " of a branch")
    yield steps.show_equal("a witness holds two gaps", halves, [unused, overhang], [measures])
    gaps = between(0, unused, 2**_HALF) & between(0, overhang, 2**_HALF) & between(0, end, 2**35)
    any_slot = between(0, slot, placing.MOST_SLOTS)
    yield steps.show("a slot is bounded", lambda: any_slot, fields[:1])
    yield steps.show(
        "the gaps are bounded",
        lambda: runs(slot + span + 1, slot + need, slot + extent) & gaps,
        [any_slot, measures],
    )
    # A solver takes seconds to find that sums of three agree, unless it sees them as written.
    moved = [end - unused, end + overhang]
    yield steps.show_equal(
        "they lead from its end", lambda: [slot + need, slot + extent], moved, []
    )
    steps.generalise(end=end, unused=unused, overhang=overhang)
    high = end << width
    shifted = [high - (unused << width), high + (overhang << width)]
    yield steps.show_equal("so in labels", lambda: [x << width for x in moved], shifted, [gaps])
    yield steps.show_equal(
        "a branch's range ends with its span",
        lambda: kernel.descendant_range(shared, label)[1:],
        [high],
        [*fields, is_branch, measures, gaps],
    )
    yield steps.show("the rules read its measures", rules_read_the_measures, [gaps])


def certificate_obligations(code_bits: int, mantissa: int) -> Iterator[Obligation]:
    case = f"w={code_bits} m={mantissa}"
    layouts = [layout(code_bits + each, code_bits, mantissa) for each in range(MAX_SLOT_BITS + 1)]
    bits, first_leaf = words("bits first_leaf")
    shared = only(layouts[-1], "code_bits", "mantissa", bits=bits, first_leaf=first_leaf)
    width = between(layouts[0].bits, bits, layouts[-1].bits)
    return together_or_apart(
        certificate.obligations(_labels(shared, layouts[-1].bits), case, width),
        (
            certificate.obligations(_labels(each, each.bits), f"bits={each.bits} {case}")
            for each in layouts
        ),
    )


def layout_obligations() -> Iterator[Obligation]:
    """Finitely many ground facts: every codec is one that the lemmas cover."""
    covered = [
        placing.is_layout(each.first_leaf, each.leaf_bits, codes, each.slots)
        & (each.leaf_bits in measuring.LEAF_BITS and each.mantissa in measuring.MANTISSAS)
        & (each.slots * codes == 2**each.bits and each.code_bits <= MAX_CODE_BITS)
        & (codes <= 32 << each.mantissa)
        for each in all_layouts()
        for codes in [2**each.code_bits]
    ]
    yield Obligation("every layout is sound", [], all_of(covered))
    yield from capacities_are_short(SCHEME, PROMISES)


@from_codec
def labels_hold_the_range(u: Node, v: Node) -> Truth:
    say = labels_say(u, v, decoded=ranges.in_range(u, v), apart=position(u) != position(v))
    return implies(once(packable, u) & once(packable, v), say)


theorem = lemma(
    labels_hold_the_range, placing.every_node_is_packable, ranges.range_holds_just_the_descendants
)(labels_are_right)
