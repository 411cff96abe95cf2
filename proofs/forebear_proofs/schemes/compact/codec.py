"""The codec of `compact` on signed 64-bit words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from forebear.backends.words import Truth, W, low_bits
from forebear.schemes.compact import SCHEME, kernel, rules
from forebear.schemes.compact.layout import CompactLayout
from forebear_proofs.kernel.logic import between, equal, implies, no_overflow
from forebear_proofs.kernel.terms import INT64, Machine
from forebear_proofs.schemes.compact.measuring import MOST_SLOTS
from forebear_proofs.theory.codecs import Abstraction, Codecs, is_label, unpacked
from forebear_proofs.theory.word_lemmas import Goals, Script, WordLemma
from forebear_proofs.vcgen.opaque import opaque
from forebear_proofs.vcgen.steps import runs

# No range ends further.
_FAR = 2**60
_HALF = 31  # the bits of each half of a witness


def packed(layout: CompactLayout, slot: W, code: W) -> Any:
    return opaque(kernel.pack, layout, slot, code)


def in_range(layout: CompactLayout, slot: W, code: W) -> Iterator[Truth]:
    yield (slot >= 0) & (slot < layout.slots)
    yield between(0, code, (1 << layout.code_bits) - 1)


def holds_its_fields(layout: CompactLayout, slot: W, code: W) -> Truth:
    """So labels sort as their slots and codes do, which is in preorder."""

    def found() -> Any:
        return opaque(kernel.slot_of, layout, packed(layout, slot, code))

    is_a_sum = packed(layout, slot, code) == (slot << layout.code_bits) + code
    return is_a_sum & no_overflow(found) & (found() == slot)


def unpack_fields(
    steps: Script, layout: CompactLayout, slot: Machine, code: Machine
) -> list[Truth]:
    """Later steps see a label's fields. Returns bounds on them that many codecs share."""

    def fields() -> tuple[Machine, Machine]:
        label = kernel.pack(layout, slot, code)
        return kernel.slot_of(layout, label), low_bits(label, layout.code_bits)

    known = [between(0, slot, MOST_SLOTS), steps.given[1]]
    steps.show(
        "a slot is bounded", lambda: known[0], [steps.family.within["slots"], steps.given[0]]
    )
    steps.show_equal("a label gives back its fields", fields, [slot, code], known)
    return known


def _of_any_node(layout: CompactLayout, slot: W, code: W) -> Goals:
    def label() -> Any:
        return packed(layout, slot, code)

    def leaf_is_a_point() -> Truth:
        is_a_point = equal(unpacked(SCHEME, layout, label(), 0), [label()] * 4)
        return implies(code >= layout.first_leaf, is_a_point)

    return {
        "it holds its fields": lambda: holds_its_fields(layout, slot, code),
        "the rules read a leaf as a point": leaf_is_a_point,
        "it is a label": lambda: is_label(SCHEME, layout, label),
    }


def _prove_any_node(steps: Script, layout: CompactLayout, slot: Machine, code: Machine) -> None:
    known = unpack_fields(steps, layout, slot, code)
    steps.reach("it holds its fields", known)
    steps.reach("the rules read a leaf as a point", known)
    steps.reach("it is a label", [steps.family.is_one_of_them, *steps.given])


def _is_a_branch(layout: CompactLayout, slot: W, code: W, need: W, extent: W) -> Iterator[Truth]:
    yield from in_range(layout, slot, code)
    yield code < layout.first_leaf
    yield between(1, need, MOST_SLOTS)
    yield between(need, extent, need + (2**_HALF - 1))
    yield between(need - 1, opaque(kernel.span_of, layout.mantissa, code), extent - 1)


def _of_a_branch(layout: CompactLayout, slot: W, code: W, need: W, extent: W) -> Goals:
    """With the marker's witness, the rules read a branch's span, need and extent."""
    span, label = opaque(kernel.span_of, layout.mantissa, code), packed(layout, slot, code)

    def witness() -> Any:
        return opaque(rules.witness_of, need, span, extent)

    def rules_read_the_measures() -> Truth:
        ends = [(x << layout.code_bits) - 1 for x in (slot + span + 1, slot + need, slot + extent)]
        return equal(unpacked(SCHEME, layout, label, witness()), [label, *ends])

    return {
        "its witness is a word": lambda: (
            no_overflow(witness) & between(INT64[0], witness(), INT64[-1])
        ),
        "the rules read its measures": rules_read_the_measures,
    }


def _prove_a_branch(
    steps: Script,
    layout: CompactLayout,
    slot: Machine,
    code: Machine,
    need: Machine,
    extent: Machine,
) -> None:
    width, span = layout.code_bits, kernel.span_of(layout.mantissa, code)
    is_branch, *measures = steps.given[2:]
    end, unused, overhang = slot + span + 1, span + 1 - need, extent - span - 1

    def halves() -> list[Machine]:
        witness: Any = rules.witness_of(need, span, extent)  # type: ignore[arg-type]
        return [low_bits(witness, _HALF), low_bits(witness >> _HALF, _HALF)]

    fields = unpack_fields(steps, layout, slot, code)
    steps.generalise(span=span)
    steps.show_equal("a witness holds two gaps", halves, [unused, overhang], measures)
    steps.reach("its witness is a word", measures)
    gaps = between(0, unused, 2**_HALF) & between(0, overhang, 2**_HALF) & between(0, end, 2**35)
    steps.show(
        "the gaps are bounded",
        lambda: runs(slot + span + 1, slot + need, slot + extent) & gaps,
        [fields[0], *measures],
    )
    # A solver takes seconds to find that sums of three agree, unless it sees them as written.
    moved = [end - unused, end + overhang]
    steps.show_equal("they lead from its end", lambda: [slot + need, slot + extent], moved, [])
    steps.generalise(end=end, unused=unused, overhang=overhang)
    high = end << width
    shifted = [high - (unused << width), high + (overhang << width)]
    steps.show_equal("so in labels", lambda: [x << width for x in moved], shifted, [gaps])
    steps.show_equal(
        "a branch's range ends with its span",
        lambda: kernel.descendant_range(layout, kernel.pack(layout, slot, code))[1:],
        [high],
        [*fields, is_branch, *measures, gaps],
    )
    steps.reach("the rules read its measures", [gaps])


def _abstraction(layout: CompactLayout, label: Machine) -> Abstraction:
    code = low_bits(label, layout.code_bits)
    end = kernel._branch_end(layout, label, code)
    return Abstraction({"code": code, "end": end}, between(0, label, _FAR) & between(0, end, _FAR))


def shape_of(layout: CompactLayout) -> str:
    return f"w={layout.code_bits} m={layout.mantissa}"


ANY_NODE = WordLemma("the round trip", SCHEME, in_range, _of_any_node, _prove_any_node)
A_BRANCH = WordLemma("a branch's witness", SCHEME, _is_a_branch, _of_a_branch, _prove_a_branch)
CODECS = Codecs(SCHEME, _abstraction, shape_of, quick=["w=1 m=1", "w=5 m=0", "w=6 m=1", "w=9 m=5"])
