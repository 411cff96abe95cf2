"""The codec of `containment` on signed 64-bit words, and the theorem that it completes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import starmap

from forebear.backends.words import Truth, W, low_bits, select
from forebear.schemes.base import MAX_BITS
from forebear.schemes.compact.kernel import pack, slot_of
from forebear.schemes.compact.layout import CompactLayout
from forebear.schemes.containment import SCHEME, kernel
from forebear.schemes.containment.layout import all_layouts, layout
from forebear_proofs.kernel.facts import from_codec, lemma
from forebear_proofs.kernel.layouts import only, together_or_apart
from forebear_proofs.kernel.logic import all_of, between, equal, implies
from forebear_proofs.kernel.models import once
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.outlines import Labels, Outline
from forebear_proofs.kernel.steps import Steps, runs, words
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Machine, Node
from forebear_proofs.rules import certificate
from forebear_proofs.schemes.compact import placing as rows
from forebear_proofs.schemes.compact.measuring import LEAF_BITS
from forebear_proofs.schemes.compact.placing import place
from forebear_proofs.schemes.containment import placing, rounding
from forebear_proofs.schemes.containment.promises import PROMISES
from forebear_proofs.theory import ranges
from forebear_proofs.theory.codecs import any_labels, capacities_are_short, orders_like
from forebear_proofs.theory.labels import label, labels_are_right, labels_say
from forebear_proofs.theory.ranges import end, position
from forebear_proofs.theory.tree import TREE, ancestor

SHAPES = sorted({(each.code_bits, each.mantissa) for each in all_layouts()})

high = Symbol("high", Integer)  # where `descendant_range` of a node's label ends


def _ends_keep_their_order(u_end: W, v_at: W, v_end: W, u_high: W, v_label: W, v_high: W) -> Truth:
    """What holds of positions and their ends holds of labels and theirs."""
    inside, before = (
        implies(v_end <= u_end, v_high <= u_high),
        implies(u_end <= v_at, u_high <= v_label),
    )
    return (v_label < v_high) & inside & before


def _layouts(code_bits: int, mantissa: int) -> list[CompactLayout]:
    return [layout(bits, code_bits, mantissa) for bits in range(code_bits, MAX_BITS + 1)]


def _outline(shared: CompactLayout, label: Machine) -> Outline:
    end_slot = kernel.end_slot(shared, label)
    fits = between(0, end_slot, 2 ** (MAX_BITS - shared.code_bits) - 1)
    return Outline({"end": end_slot}, between(0, label, 2**MAX_BITS - 2) & fits)


def obligations(code_bits: int, mantissa: int) -> Iterator[Obligation]:
    """Every codec with this w and m at once: `first_leaf` and `slots` are symbolic."""
    case, layouts = f"w={code_bits} m={mantissa}", _layouts(code_bits, mantissa)
    (first_leaf,) = words("first_leaf")
    shared = only(layouts[-1], "code_bits", "mantissa", first_leaf=first_leaf)
    return together_or_apart(
        _codec(shared, MAX_BITS, case, [between(1, first_leaf, layouts[-1].first_leaf)]),
        (_codec(each, each.bits, f"bits={each.bits} {case}", []) for each in layouts),
    )


def _codec(
    shared: CompactLayout, bits: int, case: str, valid: Sequence[Truth]
) -> Iterator[Obligation]:
    u_slot, u_code, v_slot, v_code, slots = words("u_slot u_code v_slot v_code slots")
    (witness,) = words("witness")
    u, v = pack(shared, u_slot, u_code), pack(shared, v_slot, v_code)
    nodes = (u_slot, u_code, u), (v_slot, v_code, v)
    fields = [
        between(0, slot, slots - 1) & between(0, code, 2**shared.code_bits - 1)
        for slot, code, _ in nodes
    ]
    some_slots = between(1, slots, rows.MOST_SLOTS)
    u_end, v_end = kernel.end_slot(shared, u), kernel.end_slot(shared, v)
    # The marker's ends are within its slots.
    known = [some_slots, *fields, u_end <= slots, v_end <= slots]
    steps = Steps(case, [*valid, *known])

    def unpacked(slot: Machine, code: Machine) -> list[Machine]:
        label = pack(shared, slot, code)
        return [slot_of(shared, label), low_bits(label, shared.code_bits)]

    def end_is_named(slot: Machine, code: Machine, label: Machine) -> Truth:
        named = kernel.end_of(shared.mantissa, slot, select(code < shared.first_leaf, code, 0))
        return kernel.end_slot(shared, label) == named

    def end_is_past_the_start(slot: Machine, code: Machine, label: Machine) -> Truth:
        end_slot = kernel.end_slot(shared, label)
        return (slot < end_slot) & ((code < shared.first_leaf) | (end_slot == slot + 1))

    for name, node, own in zip("uv", nodes, fields, strict=True):
        given = [some_slots, own]
        back = partial(unpacked, *node[:2])
        yield steps.show_equal(f"{name} gives back its fields", back, node[:2], given)
        past = partial(end_is_past_the_start, *node)
        yield steps.show(f"{name} ends past its start", past, [*valid, *given])
        known.append(past())
    yield steps.show("a label gives back its end", partial(end_is_named, *node), [*valid, *given])
    steps.generalise(u_end=u_end, v_end=v_end)

    def at(slot: Machine, code: Machine, label: Machine) -> tuple[Machine, Machine, Machine]:
        """A node's position, that position's end, and its label's."""
        start, branch_end = place(slot, code), place(kernel.end_slot(shared, label))
        _, label_end = kernel.descendant_range(shared, label)
        return start, select(code < shared.first_leaf, branch_end, start + 1), label_end

    yield steps.show("an interval cannot overflow", lambda: runs(*starmap(at, nodes)), known)
    (u_at, u_to, u_high), (v_at, v_to, v_high) = starmap(at, nodes)
    goals: dict[str, Callable[[], Truth]] = {
        "a label is within its width": lambda: between(
            0, pack(shared, v_slot, v_code), (slots << shared.code_bits) - 1
        ),
        "a label is well formed": lambda: kernel.well_formed(shared, v),
        "the rules read its interval": lambda: equal(
            SCHEME.rules.unpack(shared, v, witness), (v, v_high)
        ),
        "labels sort as positions": lambda: orders_like(u_at, v_at, u, v),
        "their ends do too": lambda: _ends_keep_their_order(u_to, v_at, v_to, u_high, v, v_high),
        "labels decode as intervals": lambda: (
            kernel.is_ancestor(shared, u, v) == ((u_at < v_at) & (v_at < u_to))
        ),
    }
    for name, goal in goals.items():
        yield steps.show(name, goal, known)
    yield from any_labels(Labels(SCHEME, shared, bits, _outline, valid), case)


def certificate_obligations(code_bits: int, mantissa: int) -> Iterator[Obligation]:
    case, layouts = f"w={code_bits} m={mantissa}", _layouts(code_bits, mantissa)
    bits, first_leaf = words("bits first_leaf")
    shared = only(layouts[-1], "code_bits", "mantissa", bits=bits, first_leaf=first_leaf)
    labels = Labels(
        SCHEME, shared, MAX_BITS, _outline, [between(1, first_leaf, layouts[-1].first_leaf)]
    )
    return together_or_apart(
        certificate.obligations(labels, case, between(code_bits, bits, MAX_BITS)),
        (
            certificate.obligations(
                Labels(SCHEME, each, each.bits, _outline), f"bits={each.bits} {case}"
            )
            for each in layouts
        ),
    )


def layout_obligations() -> Iterator[Obligation]:
    """Finitely many ground facts: every codec is one that the lemmas cover."""
    covered = [
        rows.is_layout(each.first_leaf, each.leaf_bits, codes, each.slots)
        & rounding.has_codes(each.mantissa, each.first_leaf, each.slots)
        & (each.mantissa in rounding.MANTISSAS)
        & (each.leaf_bits in LEAF_BITS and each.slots * codes <= 2**each.bits)
        & between(1, each.first_leaf, layout(MAX_BITS, each.code_bits, each.mantissa).first_leaf)
        for each in all_layouts()
        for codes in [2**each.code_bits]
    ]
    yield Obligation("every layout is sound", [], all_of(covered))
    yield from capacities_are_short(SCHEME, PROMISES)


@from_codec
def labels_hold_the_interval(u: Node, v: Node) -> Truth:
    say = labels_say(u, v, decoded=ranges.in_range(u, v), apart=position(u) != position(v))
    starts = implies(position(u) < position(v), label(u) < label(v))
    ends = _ends_keep_their_order(end(u), position(v), end(v), high(u), label(v), high(v))
    return implies(once(placing.packable, u) & once(placing.packable, v), say & starts & ends)


@lemma(labels_hold_the_interval, placing.every_node_is_packable)
def intervals_follow_the_positions(u: Node, v: Node) -> Truth:
    starts = implies(position(u) < position(v), label(u) < label(v))
    return starts & _ends_keep_their_order(end(u), position(v), end(v), high(u), label(v), high(v))


def contains(u: Node, v: Node) -> Truth:
    """A node's interval is [label, high)."""
    return (label(u) <= label(v)) & (high(v) <= high(u))


def disjoint(u: Node, v: Node) -> Truth:
    return (high(u) <= label(v)) | (high(v) <= label(u))


_GEOMETRY = (
    intervals_follow_the_positions,
    *placing.POSITIONS[2:],
    ranges.descendant_lies_in_its_ancestor,
    placing.unrelated_nodes_lie_apart,
    *TREE,
)


@lemma(*_GEOMETRY)
def ancestry_is_strict_containment(u: Node, v: Node) -> Truth:
    differ = (label(u) != label(v)) | (high(u) != high(v))
    return (label(u) < high(u)) & (ancestor(u, v) == (contains(u, v) & differ))


@lemma(*_GEOMETRY)
def intervals_are_nested_or_disjoint(u: Node, v: Node) -> Truth:
    return contains(u, v) | contains(v, u) | disjoint(u, v)


THEOREM = (
    ancestry_is_strict_containment,
    intervals_are_nested_or_disjoint,
    lemma(
        labels_hold_the_interval,
        placing.every_node_is_packable,
        ranges.range_holds_just_the_descendants,
    )(labels_are_right),
)
