"""Decode one pair of labels, step by step. Every value and verdict is the shipped kernels'."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from forebear.codec import kernels_of
from forebear.explain.facts import Facts, Interval, Row
from forebear.schemes.compact import kernel as compact
from forebear.schemes.fk import kernel as fk
from forebear.schemes.fk.layout import FkLayout


class Field(NamedTuple):
    stored: str  # what the bits hold, such as "a−1"
    bits: str
    meaning: str  # such as "a = 7"


class Condition(NamedTuple):
    name: str
    rule: str
    holds: bool
    why: str

    @property
    def verdict(self) -> str:
        return f"{self.name} {'holds' if self.holds else 'fails'}"


class Side(NamedTuple):
    mark: str
    row: Row
    fields: list[Field]  # most significant first
    steps: list[str]


@dataclass(frozen=True)
class Pair:
    u: Side
    v: Side
    # The node whose interval v is tested against, and what to call that interval.
    outer: Row
    outer_name: str
    conditions: tuple[Condition, Condition]
    is_ancestor: bool

    def marks(self, row: Row) -> str:
        return "".join(side.mark for side in (self.u, self.v) if side.row == row)

    @property
    def conclusion(self) -> str:
        verb = "is" if self.is_ancestor else "is not"
        return f"{self.u.row.short_name} {verb} an ancestor of {self.v.row.short_name}"


def decode(facts: Facts, u_node: int, v_node: int) -> Pair:
    u, v = facts.row_of(u_node), facts.row_of(v_node)
    if facts.supervised:
        return _decode_fk(facts, u, v)
    (u_lo, u_hi), (v_lo, v_hi) = u.interval, v.interval
    starts = _compare("C1", "I(v) starts after I(u) does", u_lo, "<", v_lo)
    if facts.codec.scheme == "compact":
        ends = _compare("C2", "I(v) starts before I(u) ends", v_lo, "<", u_hi)
    else:
        ends = _compare("C2", "I(v) ends no later than I(u)", v_hi, "≤", u_hi)
    answer = facts.codec.is_ancestor(u.label, v.label)
    return Pair(_side(facts, "u", u), _side(facts, "v", v), u, "I(u)", (starts, ends), answer)


def _compare(name: str, rule: str, left: int, sign: str, right: int) -> Condition:
    holds = left < right or (sign == "≤" and left == right)
    opposite = {"<": "≥", "≤": ">"}[sign]
    return Condition(name, rule, holds, f"{left} {sign if holds else opposite} {right}")


def _side(facts: Facts, mark: str, row: Row) -> Side:
    _, layout = kernels_of(facts.codec)
    name = f"I({mark})"
    match facts.codec.scheme:
        case "interval":
            fields = _two_fields(layout.bits, row.label, "first", "last", layout.levels)
            steps = [f"{name} = [first, last + 1) = {row.interval}"]
        case "shallow":
            fields = _two_fields(layout.bits, row.label, "(2a+1)·2ⁱ", "b−1", layout.length_bits)
            steps = [f"{name} = 2^i·[a, a+b) = {row.interval}"]
        case scheme:
            fields = _two_fields(layout.bits, row.label, "slot", "code", layout.code_bits)
            steps = _slot_steps(layout, name, row, on_a_grid=scheme == "containment")
    return Side(mark, row, fields, steps)


def _two_fields(bits: int, label: int, upper: str, lower: str, lower_bits: int) -> list[Field]:
    digits, cut = f"{label:0{bits}b}", bits - lower_bits
    parts = (upper, digits[:cut]), (lower, digits[cut:])
    return [Field(name, part, str(int(part, 2))) for name, part in parts if part]


def _slot_steps(layout: Any, name: str, row: Row, *, on_a_grid: bool) -> list[str]:
    slot, code = divmod(row.label, 1 << layout.code_bits)
    if code >= layout.first_leaf:
        return [
            f"a code from {layout.first_leaf} up marks a leaf",
            f"{name} = [label, label + 1) = {row.interval}",
        ]
    span, end = compact.span_of(layout.mantissa, code), compact.slot_of(layout, row.interval.hi)
    reading = f"span {span}, so end = {slot} + {span} + 1 = {end}"
    if on_a_grid:
        grain = 1 << (code >> layout.mantissa)
        reading = (
            f"span {span} reaches {slot + span}; end = {end}, the next multiple of grain {grain}"
        )
    return [reading, f"{name} = [label, {1 << layout.code_bits}·end) = {row.interval}"]


def _decode_fk(facts: Facts, u: Row, v: Row) -> Pair:
    _, layout = kernels_of(facts.codec)
    supervisor = Interval(*fk.unpack(layout, u.label)[2:])
    steps = [_own_step(layout, "u", u), *_supervisor_steps(layout, u, supervisor)]
    return Pair(
        Side("u", u, _fk_fields(layout, u.label), steps),
        Side("v", v, _fk_fields(layout, v.label), [_own_step(layout, "v", v)]),
        next(row for row in facts.rows if row.interval == supervisor),
        "I(sup(u))",
        (_d1(supervisor, v.interval), _d2(u.interval, supervisor, v.interval)),
        facts.codec.is_ancestor(u.label, v.label),
    )


def _fk_fields(layout: FkLayout, label: int) -> list[Field]:
    values = [*fk.own_fields(layout, label), *fk.supervisor_fields(layout, label)]
    cuts = [0, layout.a_at, layout.b_at, layout.sup_i_at, layout.sup_b_at, layout.t_at, layout.bits]
    digits = f"{label:0{layout.bits}b}"
    fields = [
        Field(
            name if name == "t" else f"{name}−1",
            digits[layout.bits - cuts[index + 1] : layout.bits - cuts[index]],
            f"{name}={values[index]}",
        )
        for index, name in enumerate(["i", "a", "b", "i′", "b′", "t"])
    ]
    return fields[::-1]


def _own_step(layout: FkLayout, mark: str, row: Row) -> str:
    i, a, b = fk.own_fields(layout, row.label)
    return f"I({mark}) = 2^i·[a, a+b] = {1 << i}·[{a}, {a + b}] = {row.interval}"


def _supervisor_steps(layout: FkLayout, row: Row, supervisor: Interval) -> list[str]:
    i, b, t = fk.supervisor_fields(layout, row.label)
    a = supervisor.lo >> i
    return [
        f"a′ = ⌊2^i·a / 2^i′⌋ − t = ⌊{row.interval.lo} / {1 << i}⌋ − {t} = {a}",
        f"I(sup(u)) = 2^i′·[a′, a′+b′] = {1 << i}·[{a}, {a + b}] = {supervisor}",
    ]


def _d1(supervisor: Interval, v: Interval) -> Condition:
    holds = bool(fk.d1(*supervisor, *v))
    if holds:
        why = f"{v} lies strictly inside {supervisor}"
    elif v == supervisor:
        why = f"both are {v}, and ⊂ is strict"
    else:
        why = f"{v} does not lie inside {supervisor}"
    return Condition("D1", "I(v) ⊂ I(sup(u))", holds, why)


def _d2(u: Interval, supervisor: Interval, v: Interval) -> Condition:
    holds = bool(fk.d2(*u, *supervisor, v.lo))
    if not holds:
        why = f"{u} does not end before {v} starts, and u is heavy"
    elif u == supervisor:
        why = f"u is light, so it is its own supervisor: both are {u}"
    else:
        why = f"{u} ends before {v} starts"
    return Condition("D2", "I(u) ≺ I(v) or I(u) = I(sup(u))", holds, why)
