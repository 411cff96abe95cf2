"""Decode one pair of labels, step by step. Every value and verdict is the shipped kernels'."""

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


class Pair(NamedTuple):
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
    answer = facts.codec.is_ancestor(u.label, v.label)
    if facts.supervised:
        return _decode_fk(facts, u, v, answer)
    (u_lo, u_hi), (v_lo, v_hi) = u.interval, v.interval
    starts = _compare("C1", "I(v) starts after I(u) does", u_lo, "<", v_lo)
    if facts.codec.scheme == "compact":
        ends = _compare("C2", "I(v) starts before I(u) ends", v_lo, "<", u_hi)
    else:
        ends = _compare("C2", "I(v) ends no later than I(u)", v_hi, "≤", u_hi)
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
        reading = f"a code from {layout.first_leaf} up marks a leaf"
        return [reading, f"{name} = [label, label + 1) = {row.interval}"]
    span, end = compact.span_of(layout.mantissa, code), compact.slot_of(layout, row.interval.hi)
    reading = f"span {span}, so end = {slot} + {span} + 1 = {end}"
    if on_a_grid:
        grid = f"the next multiple of grain {1 << (code >> layout.mantissa)}"
        reading = f"span {span} reaches {slot + span}; end = {end}, {grid}"
    return [reading, f"{name} = [label, {1 << layout.code_bits}·end) = {row.interval}"]


def _decode_fk(facts: Facts, u: Row, v: Row, answer: bool) -> Pair:
    _, layout = kernels_of(facts.codec)
    supervisor = Interval(*fk.unpack(layout, u.label)[2:])
    above, below = _fk_side(layout, "u", u), _fk_side(layout, "v", v)
    i, b, t = fk.supervisor_fields(layout, u.label)
    a = supervisor.lo >> i
    above.steps.append(f"a′ = ⌊2^i·a / 2^i′⌋ − t = ⌊{u.interval.lo} / {1 << i}⌋ − {t} = {a}")
    above.steps.append(f"I(sup(u)) = 2^i′·[a′, a′+b′] = {1 << i}·[{a}, {a + b}] = {supervisor}")
    outer = next(row for row in facts.rows if row.interval == supervisor)
    conditions = _d1(supervisor, v.interval), _d2(u.interval, supervisor, v.interval)
    return Pair(above, below, outer, "I(sup(u))", conditions, answer)


def _fk_side(layout: FkLayout, mark: str, row: Row) -> Side:
    i, a, b = own = fk.own_fields(layout, row.label)
    values = [*own, *fk.supervisor_fields(layout, row.label)]
    cuts = [0, layout.a_at, layout.b_at, layout.sup_i_at, layout.sup_b_at, layout.t_at, layout.bits]
    digits, fields = f"{row.label:0{layout.bits}b}", list[Field]()
    for at, name in enumerate(["i", "a", "b", "i′", "b′", "t"]):
        bits = digits[layout.bits - cuts[at + 1] : layout.bits - cuts[at]]
        fields.insert(0, Field(name if name == "t" else f"{name}−1", bits, f"{name}={values[at]}"))
    step = f"I({mark}) = 2^i·[a, a+b] = {1 << i}·[{a}, {a + b}] = {row.interval}"
    return Side(mark, row, fields, [step])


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
