"""A contract's obligations close if it is true and its hints suffice, and never if it is false."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.facts import axiom
from forebear_proofs.kernel.logic import all_of, between, implies, no_overflow
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node, with_overflow_conditions
from forebear_proofs.theory.digests import digest
from forebear_proofs.vcgen import opaque
from forebear_proofs.vcgen.conditions import formulas, is_possible, obligations
from forebear_proofs.vcgen.contracts import ByInduction, Contract, Follows, Hints, Loop
from forebear_proofs.vcgen.memory import Unsigned, UntranslatableError
from term_helpers import follows, function_of, same

BYTES = (np.int8,)
RECORDS = (np.dtype([("x", np.int8), ("y", np.int8)]),)
ANY = Loop(lambda s: {})


def contract(body, ensures=lambda s, r: True, *loops, requires=lambda s: True, names=(), **more):
    """Of a function of two arrays and a number."""
    return Contract(
        function=function_of("a, b, n", body, more.pop("returns", None), **dict(names)),
        parameters={"a": more.pop("a", BYTES), "b": more.pop("b", BYTES), "n": more.pop("n", int)},
        size=lambda s: s.a.size,
        requires=lambda s: {"needed": requires(s)},
        ensures=lambda s, result: {"result": ensures(s, result)},
        loops=loops,
        **{"changes": "a", **more},
    )


def still_open(*given, **more):
    found = obligations(contract(*given, **more))
    return [each.name for each in found if not follows(each.goal, *each.premises)]


def loop(invariant, **more):
    return Loop(lambda s: {"kept": invariant(s)}, **more)


AFTER, UNSAFE = ["after f: result"], ["f, loop 1: each step is safe"]


class Sizes(NamedTuple):
    most: int


def test_all_that_is_known_of_the_arguments():
    def known(s):
        return (
            between(-(2**63), s.n.most, 2**63 - 1)
            & between(0, s.a.size, 2**63 - 1)
            & (s.a.most == 127)
        )

    assert still_open("pass", lambda s, _: known(s), n=Sizes) == []
    for false in (
        lambda s, _: s.a.size > 0,
        lambda s, _: s.n != -(2**63),
        lambda s, _: s.a.size == s.b.size,
    ):
        assert still_open("pass", false) == AFTER
    given = {"given": {"g": None}, "requires": lambda s: s.g(0) > 0}
    assert still_open("pass", lambda s, _: s.g(0) > 0, **given) == []


def zeros(s, done):
    return lambda v: implies(between(0, v, done - 1), s.a[v] == 0)


@pytest.mark.parametrize(
    ("inside", "ahead", "more", "expected"),
    [
        ("pass", 0, 0, []),
        ("pass", 1, 0, ["before f, loop 1: kept", "f, loop 1: kept"]),
        ("pass", 0, 1, AFTER),
        ("if v == 7: continue", 0, 0, ["f, loop 1: kept"]),
        ("if v == 7: return", 0, 0, AFTER),
        ("b[v]", 0, 0, UNSAFE),
    ],
)
def test_an_invariant_holds_at_first_is_kept_and_gives_the_result(inside, ahead, more, expected):
    body = f"for v in range(len(a)):\n    {inside}\n    a[v] = 0"
    invariant = loop(lambda s: zeros(s, s.turn + ahead))
    assert still_open(body, lambda s, _: zeros(s, s.a.size + more), invariant) == expected


def test_the_turns_are_counted_from_zero_to_at_most_the_size():
    counting = loop(lambda s: s.t == s.turn)
    body = "t = 0\nfor _ in range(n): t += 1\nreturn t"
    few = {"requires": lambda s: s.n <= s.a.size}
    assert still_open(body, lambda s, t: t == (s.n > 0).select(s.n, 0), counting, **few) == []
    for n in -1, 0, 1:
        assert still_open(body, lambda s, t, n=n: s.n != n, counting, **few) == AFTER
    assert (
        still_open(body, lambda *_: True, counting, requires=lambda s: s.n == s.a.size + 1)
        == UNSAFE
    )
    body, within = (
        "t = 0\nwhile t < len(a): t += 1\nreturn t",
        loop(lambda s: (s.t == s.turn) & (s.t <= s.a.size)),
    )
    assert still_open(body, lambda s, t: t == s.a.size, within) == []
    assert still_open(body, lambda s, t: t != 1, within) == AFTER
    assert still_open("while n: pass", lambda *_: True, ANY) == UNSAFE


def test_a_loop_forgets_just_what_it_changes():
    start = {"requires": lambda s: (s.a[0] == 0) & (s.b[0] == 0) & (s.a.size == 2)}
    body = "t, p, kept = 0, False, 5\n"
    body += "for v in range(len(a)): a[v] = t = 1; p = kept > 0\nreturn t, p, kept"
    assert (
        still_open(body, lambda s, r: (s.b[0] == 0) & (r[2] == 5) & (r[0] < 2**63), ANY, **start)
        == []
    )
    for stale in lambda s, r: s.a[0] == 0, lambda s, r: r[0] == 0, lambda s, r: r[1] == False:  # noqa: E712
        assert still_open(body, stale, ANY, **start) == AFTER
    with pytest.raises(UntranslatableError, match="`c` is not understood"):
        still_open("c = a\nfor _ in a: c[0]; c = b", lambda *_: True, ANY)


def test_after_a_loop_the_state_is_that_of_its_last_visit_to_the_head_or_of_its_return():
    start = {"requires": lambda s: (s.a.size == 2) & (s.a[0] == 0)}
    body = (
        "for v in range(len(a)):\n    a[0] = 1\n    if n: return True\n    a[0] = 0\nreturn False"
    )
    kept = loop(lambda s: s.a[0] == 0)
    assert still_open(body, lambda s, r: r == (s.a[0] == 1), kept, **start) == []
    for value in 0, 1:
        assert still_open(body, lambda s, r, value=value: s.a[0] == value, kept, **start) == AFTER


def test_a_loop_that_is_not_reached_gives_nothing():
    body, positive = "if n > 0:\n    for _ in a: 1 >> min(n, 1) - 1", loop(lambda s: s.n > 0)
    assert still_open(body, lambda s, _: s.n > 0, positive) == AFTER
    assert still_open(
        "if n > 0:\n    for _ in a: pass\nb[0]",
        lambda *_: True,
        ANY,
        requires=lambda s: (s.n <= 0) == (s.b.size == 0),
    ) == ["after f: each step is safe"]


def test_each_check_is_made_once_and_before_the_invariant_is_assumed():
    body = "b[0]\nfor _ in a: pass\nfor _ in a: b[1]"
    assert still_open(body, lambda *_: True, ANY, ANY) == [
        "before f, loop 1: each step is safe", "f, loop 2: each step is safe"
    ]  # fmt: skip
    [*_, unsafe] = obligations(contract("a[0]\nb[0]", requires=lambda s: s.a.size > 0))
    solver = z3.SimpleSolver()
    solver.add(unsafe.failure().expr)
    assert solver.check() == z3.sat
    said = unsafe.explain(lambda term: z3.is_true(solver.model().eval(term.expr, True)))
    assert said["reason"].endswith("`b[0]` is within its array")


def test_a_ghost_starts_steps_and_is_otherwise_unknown():
    def ghost(invariant):
        return loop(
            invariant,
            start=lambda s: {"g": lambda: 0},
            step=lambda old, new: {"g": lambda: old.g() + new.t - old.t},
        )

    body, following = (
        "t = 0\nfor _ in a: t += 1",
        ghost(lambda s: (s.g() == s.turn) & (s.t == s.turn)),
    )
    assert still_open(body, lambda s, _: s.g() == s.a.size, following) == []
    assert still_open(body, lambda s, _: s.g() == 0, following) == AFTER


def test_a_statement_may_assume_the_earlier_ones_where_they_were_shown():
    def stated(s):
        return {"first": s.n > 5, "second": s.n > 4}

    assert still_open("for _ in a: pass", lambda *_: True, Loop(stated)) == [
        "before f, loop 1: first"
    ]
    assert still_open("if n < 64: n >> n", lambda s, _: s.n >= 0) == AFTER
    body = "for _ in a:\n    if n < 0: return 1 >> n"
    growing = loop(lambda s: (s.turn == 0) | (s.n >= 0))
    assert still_open(body + "\nreturn 0", lambda *_: True, growing) == UNSAFE


def test_what_holds_of_all_integers_is_used_only_at_the_hinted_terms():
    needs = {"requires": lambda s: lambda v: s.a[v] > 0}
    for hints, proved in [(Hints(), False), (Hints(node=lambda s: s.n), True),
                          (Hints(terms=lambda s, x, v: [s.n]), True)]:  # fmt: skip
        assert still_open("pass", lambda s, _: s.a[s.n] > 0, hints=hints, **needs) == AFTER * (
            not proved
        )
    assert still_open("pass", lambda s, _: s.a[0] > 0, **needs) == []
    inside = {"requires": lambda s: lambda v: (s.a[v] == 1) & between(0, s.n, s.a.size - 1)}
    assert still_open("1 >> a[n]", **inside) == []
    shifted = Hints(node=lambda s: s.n, terms=lambda s, x, v: [x - v])
    assert still_open("pass", lambda s, _: lambda v: s.a[s.n - v] > 0, hints=shifted, **needs) == []
    paired = Hints(of_pair=lambda s, u, v: [u - v])
    assert still_open("pass", lambda s, _: lambda u, v: s.a[u - v] > 0, hints=paired, **needs) == []
    assert still_open("pass", lambda s, _: lambda u, v, w: (u == v) | (v == w) | (u == w)) == AFTER


def test_a_fact_speaks_only_of_the_nodes_below_the_size():
    weight, up = Symbol("weight", Integer), Symbol("up", Node)
    positive, other = axiom(lambda v: weight(v) > 0), axiom(lambda v: weight(v) < 9)
    cited = Hints(using=[positive.at(lambda x, v: v)], node=lambda s: s.n)
    for hints in Hints(using=[positive]), cited:
        for low, high in (0, -1), (-1, -1), (0, 0):

            def heavy(s, _, low=low, high=high):
                return lambda v: implies(between(low, v, s.a.size + high), weight(v) > 0)

            assert still_open("pass", heavy, hints=hints) == AFTER * ((low, high) != (0, -1))
    is_node = {"requires": lambda s: between(0, s.n, s.a.size - 1)}
    assert still_open("pass", lambda s, _: weight(s.n) > 0, hints=cited, **is_node) == []
    assert still_open("pass", lambda s, _: between(0, up(s.n), s.a.size - 1), **is_node) == []
    for false in lambda s, _: up(s.n) == 0, lambda s, _: weight(s.n) >= 0:
        assert still_open("pass", false, **is_node) == AFTER
    assert contract("pass", None, Loop(None, Hints(using=[other])), hints=cited).cited == [
        positive,
        other,
    ]


@pytest.mark.parametrize(
    ("measure", "step", "proved"),
    [(lambda v: v - 2, -1, True), (lambda v: v - 3, -1, False), (lambda v: v - v, -1, False),
     (lambda v: -v, 1, False)],
)  # fmt: skip
def test_induction_assumes_just_the_smaller_natural_numbers(measure, step, proved):
    found = still_open(
        "pass",
        lambda s, _: ByInduction(measure, lambda v: implies(v >= 0, s.a[v] == 0)),
        requires=lambda s: lambda v: (s.a[0] == 0) & implies(v > 0, s.a[v] == s.a[v + step]),
        hints=Hints(terms=lambda s, x, v: [v + step]),
    )
    assert found == AFTER * (not proved)


def test_a_callee_is_taken_at_its_contract():
    callee = contract(
        "return True", lambda s, r: r & (s.a[0]["x"] == s.found()) & (s.found() > 0),
        requires=lambda s: s.n > 0, a=RECORDS, changes="a.x", finds=["found"], returns="bool",
        follows=[Follows([], lambda s: {"after": s.n != 4})],
    )  # fmt: skip
    caller = {"a": RECORDS, "calls": [callee], "names": {"g": callee.function}}

    def needs(s):
        return (s.n > 4) & (s.a[0]["x"] == 0) & (s.a[0]["y"] == 0) & (s.b[0] == 0)

    def gives(s, result):
        return result & (s.a[0]["x"] > 0) & (s.a[0]["y"] == 0) & (s.b[0] == 0)

    body = "r = g(a, b, n)\nreturn r"
    assert still_open(body, gives, requires=needs, **caller) == []
    assert still_open(body, lambda s, _: s.a[0]["x"] == 0, requires=needs, **caller) == AFTER
    assert still_open(body, **caller) == [f"calling f: {name}" for name in ("needed", "after")]
    assert still_open("if n > 9: g(a, b, n)", lambda s, _: s.a[0]["x"] > 0, **caller) == AFTER
    for body in "g(a, b, 1)", "g(b, a, n)", "for _ in a: g(a, b, n)":
        with pytest.raises(UntranslatableError, match="not called as it was proved"):
            still_open(body, lambda *_: True, *[ANY] * ("for" in body), **caller)
    with pytest.raises(ValueError, match="shorter"):
        still_open("g(a, b)", **caller)


def test_a_callee_has_its_own_names_and_no_array_twice():
    callee = contract("pass", lambda s, r: (s.a[0] == 1) & (r is None))
    caller = {"calls": [callee], "names": {"g": callee.function}, "changes": "b"}
    assert still_open("g(b, a, n)", lambda s, _: s.b[0] == 1, **caller) == []
    with pytest.raises(UntranslatableError, match="not called as it was proved"):
        still_open("g(b, b, n)", **caller)
    assert still_open("g(b, a, n)", **caller | {"calls": [replace(callee, function=len)]}) == []


@pytest.mark.parametrize(
    ("body", "loops", "fault"),
    [
        ("for _ in a:\n    for _ in a: pass", 2, "is within another"),
        ("for _ in a: pass", 0, "has no invariant"),
        ("pass", 1, "fewer loops"),
        ("while a[0]: pass", 1, "not understood"),
        ("for _ in b: a = b", 1, "`a` is not understood"),
        ("b[0] = 0", 0, "may not change b"),
        ("for _ in a: b[0] = 0", 1, "may not change b"),
        ("t = False\nfor each in a: t = each", 1, "not understood"),
    ],
)
def test_a_proof_of_another_shape_is_refused(body, loops, fault):
    with pytest.raises(UntranslatableError, match=fault):
        still_open(body, lambda *_: True, *[ANY] * loops)


def test_a_statement_reads_an_unsigned_local_as_a_number():
    stepping = Loop(
        lambda s: {},
        start=lambda s: {"g": lambda: 0},
        step=lambda _, s: {"g": lambda last=s.v + 0: last},
    )
    assert still_open("for v in a: pass", lambda *_: True, stepping, a=(np.uint32,)) == []


def doubled(x) -> int:
    return x + x


def compared(pair, x) -> tuple[Truth, int]:
    return pair[0] < x, x


def counts_down(x) -> int:
    while x:
        x -= 1
    return x


def test_a_kernel_is_unknown_and_is_exact_only_where_a_fact_says_so():
    kernel, caller = doubled, {"names": {"g": doubled}}
    assert still_open("g(n)", total=[kernel], **caller) == []
    assert still_open("g(n)", opaque=[kernel], **caller) == ["after f: each step is safe"]
    assert still_open("return g(n)", lambda s, r: r == 2 * s.n, total=[kernel], **caller) == AFTER
    exact = {"requires": lambda s: no_overflow(lambda: doubled(s.n)), "opaque": [kernel], **caller}
    assert still_open("return g(n)", lambda s, r: r == s.kernel(kernel)(s.n), **exact) == []
    assert doubled is kernel


def test_a_stand_in_has_the_kernels_shape():
    kernel, local = compared, function_of("x", "return x", "int", __name__=__name__)
    with opaque.hidden([kernel], [local]) as stand_ins:
        assert stand_ins[compared] is stand_ins[kernel] is compared
        assert not hasattr(sys.modules[__name__], "f")
        (truth, word), needs = with_overflow_conditions(lambda: compared((1, 2), 3))
        assert (type(truth), type(word)) == (Condition, Integer)
        assert same(word == compared((1, 2), 3)[1], True)
        assert not follows(word == compared((1, 1), 3)[1])
        assert not follows(all_of(needs), between(0, word, 1))
        with pytest.raises(UntranslatableError, match="unsigned"):
            compared((1, Unsigned(word)), 3)
    with pytest.raises(UntranslatableError, match="has a loop"), opaque.hidden([counts_down], []):
        pass


def test_a_callee_brings_its_facts_and_sees_only_its_own_ghosts():
    fact = axiom(lambda v: v == v)
    callee = contract(
        "pass", lambda s, _: (s.g(0) == 1) & (not hasattr(s, "h")), given={"g": None},
        hints=Hints(using=[fact]),
    )  # fmt: skip
    caller = {"calls": [callee], "names": {"c": callee.function}, "given": {"g": None, "h": None}}
    assert contract("pass", **caller).cited == [fact]
    assert still_open("c(a, b, n)", lambda s, _: (s.g(0) == 1) & (s.h(0) == s.h(0)), **caller) == []
    assert still_open("c(a, b, n)", lambda s, _: s.h(0) == 1, **caller) == AFTER
    callee.function.__annotations__["return"] = "int"
    with pytest.raises(UntranslatableError, match="not called as it was proved"):
        still_open("c(a, b, n)", **caller)


def test_each_obligation_names_its_logic():
    assert {each.logic for each in obligations(contract("pass"))} == {"QF_UFLIA"}


def test_a_stand_in_reads_a_lone_argument_and_may_end_in_a_truth():
    kernel = function_of("x", "return x, x > 0", "tuple[int, Truth]", __name__=__name__)
    with opaque.hidden([], [kernel]) as stand_ins:
        (one, truth), (two, _) = map(stand_ins[kernel], (1, 2))
    assert (type(truth), follows(one == two)) == (Condition, False)


def test_the_loops_of_a_callee_take_their_invariants_in_turn_and_read_its_locals():
    body = "t = m\nfor _ in c: t = m\nu = 0\nfor _ in c: u = 1\nreturn t, u"
    inner = {"names": {"g": function_of("c, m", body)}}
    loops = loop(lambda s: s.t == s.m), loop(lambda s: s.u <= 1)
    assert still_open("return g(a, n)", lambda s, r: r[0] == s.n, *loops, **inner) == []
    assert still_open("return g(a, n)", lambda s, r: r[1] == 0, *loops, **inner) == AFTER
    assert still_open("return g(a, n)", lambda s, r: r[1] == 1, *loops, **inner) == AFTER


def test_a_loop_that_can_take_no_turn_has_premises_that_cannot_hold():
    never = contract("for _ in a: pass", lambda *_: True, ANY, requires=lambda s: s.a.size == 0)
    safe, after = obligations(never)
    assert (follows(False, *safe.premises), follows(False, *after.premises)) == (True, False)


def test_a_symbol_may_be_a_condition_and_a_statement_has_at_most_three_integers():
    light = Symbol("light", Condition)
    assert still_open("pass", lambda s, _: light(s.n) | ~light(s.n)) == []
    with pytest.raises(ValueError, match="shorter"):
        still_open("pass", lambda s, _: lambda a, b, c, d: a == d)


def test_what_follows_a_loop_is_reached_only_through_its_end():
    returns = "for _ in a:\n    if n: return\nb[0]"
    needs = {"requires": lambda s: (s.n != 0) & (s.a.size > 0)}
    assert still_open(returns, lambda *_: True, loop(lambda s: s.turn == 0), **needs) == []
    within = "if n > 0:\n    for _ in a: pass\n    b[0]"
    assert still_open(within, lambda *_: True, ANY, requires=lambda s: s.b.size >= s.n) == []
    unreached, _ = obligations(
        contract(within[:-9], lambda *_: True, ANY, requires=lambda s: s.n == 0)
    )
    assert follows(False, *unreached.premises)


def test_a_callee_that_returns_nothing_has_no_result():
    callee = contract("pass", lambda s, result: result is None)
    caller = {"calls": [callee], "names": {"g": callee.function}}
    assert still_open("g(a, b, n)", lambda *_: False, **caller) == AFTER


def test_what_a_function_follows_must_be_ensured_by_each_earlier_one():
    def later(*after):
        cleared = Follows(after, lambda s: {"cleared": s.a[0] == 0})
        return still_open("pass", lambda s, _: s.a[0] == 0, follows=[cleared])

    clears = contract(
        "pass", lambda s, result: implies(result, s.a[0] == s.at()) & (s.at() == 0), finds=["at"]
    )
    assert later(clears) == []
    assert later(clears, contract("pass", lambda s, _: s.a[1] == 0)) == ["f after f: cleared"]


WEIGHT, TOP = Symbol("weight", Integer), Symbol("top", Node, 0)


def test_a_reading_replaces_symbols_and_assumes_nothing():
    read = {"interpretation": lambda s: {WEIGHT: s.a.__getitem__, TOP: lambda: s.n}}
    assert still_open("pass", lambda s, _: WEIGHT(3) == s.a[3], **read) == []
    assert still_open("pass", lambda s, _: WEIGHT(3) == s.b[3], **read) == AFTER
    is_a_node = {"requires": lambda s: between(0, s.n, s.a.size - 1)}
    assert still_open("pass", lambda s, _: TOP() == s.n, **read, **is_a_node) == []
    assert still_open("pass", lambda s, _: TOP() == s.n, **read) == AFTER


def test_a_callee_must_be_about_its_callers_tree():
    def calling(**changes):
        read = {"interpretation": lambda s: {WEIGHT: s.a.__getitem__}}
        callee = replace(contract("pass", **read), **changes)
        return still_open("g(a, b, n)", calls=[callee], names={"g": callee.function}, **read)

    assert calling() == []
    citing = {"interpretation": lambda s: {}, "hints": Hints(using=[axiom(lambda v: v == v)])}
    assert calling(size=lambda s: s.n, **citing) == ["calling f: it is about the caller's tree"]
    for change in {"interpretation": lambda s: {WEIGHT: s.b.__getitem__}}, {"size": lambda s: s.n}:
        assert calling(**change) == ["calling f: it is about the caller's tree"]


@pytest.mark.parametrize("name", ["a", "g"])
def test_a_ghost_cannot_stand_in_for_an_argument(name):
    hiding = Loop(lambda s: {}, start=lambda s: {name: lambda: 0})
    with pytest.raises(UntranslatableError, match=f"the ghost {name} would hide"):
        still_open("for _ in a: pass", lambda *_: True, hiding, given={"g": None})


@pytest.mark.parametrize(
    ("requires", "is_met"),
    [
        (lambda s: lambda v: implies(between(0, v, s.a.size - 1), v < 100), True),
        (lambda s: lambda v: implies(between(0, v, s.a.size - 1), v < 99), False),
        (lambda s: s.a.size < 100, False),
    ],
)
def test_a_requirement_must_leave_room_for_the_largest_input(requires, is_met):
    found = is_possible(contract("pass", requires=requires), "", lambda s: s.a.size == 100)
    assert follows(False, *found.premises) != is_met


def test_the_digest_of_a_contract_changes_with_each_thing_that_it_says():
    def digest_of(**changes):
        return digest(formulas(replace(contract("pass"), **changes)).values())

    changes = [
        {},
        {"requires": lambda s: {"": s.n > 0}},
        {"requires": lambda s: {"": s.n > 1}},
        {"ensures": lambda s, result: {"": s.ghost(result) > 0}},
        {"follows": [Follows([], lambda s: {"": s.n > 0})]},
        {"interpretation": lambda s: {WEIGHT: s.a.__getitem__}},
        {"interpretation": lambda s: {WEIGHT: s.b.__getitem__}},
        {"size": lambda s: s.n},
        {"parameters": {"a": BYTES, "b": (np.int16,), "n": int}},
    ]
    found = [digest_of(**each) for each in changes]
    assert len(set(found)) == len(changes)
    assert found == [digest_of(**each) for each in changes]


def test_an_opaque_kernel_is_looked_into_once_its_first_argument_is_known():
    x, unknown = Integer.named("x"), opaque.opaque
    assert unknown(doubled, 4) == 8
    assert not follows(unknown(doubled, x) == 2 * x)
    assert follows(unknown(lambda k, y: y << k, 1, x) == 2 * x)
    assert len(unknown(doubled, (3, x), results=3)) == 3
    kernel, outside = doubled, unknown(doubled, x)
    with opaque.hidden([kernel], []):
        assert same(doubled(x) == outside, True)
        assert same(unknown(doubled, x) == outside, True)
    with opaque.hidden([], [kernel]) as stand_ins:
        assert not follows(stand_ins[kernel](x) == outside)
    with opaque.hidden([function_of("x", "return x", "int", __name__=__name__)], []):
        assert not hasattr(sys.modules[__name__], "f")


@pytest.mark.parametrize(
    ("returns", "locked"), [("bool", "b3791d174eba5dfc"), ("int", "cae5523d5fe65e88")]
)
def test_a_contract_keeps_the_digest_that_stored_locks_hold(returns, locked):
    stated = formulas(
        contract(
            "pass",
            lambda s, result: ~result if returns == "bool" else result > 0,
            returns=returns,
            interpretation=lambda s: {WEIGHT: s.a.__getitem__},
            follows=[Follows([], lambda s: {"earlier": s.n > 0})],
        )
    )
    assert [*stated][1:] == [
        "reads: weight",
        "requires: needed",
        "follows: earlier",
        "ensures: result",
    ]
    assert digest(stated.values()) == locked


def test_an_invariant_cannot_read_what_a_turn_touches():
    with pytest.raises(AttributeError, match="touched"):
        still_open("for _ in a: pass", lambda *_: True, loop(lambda s: len(s.touched) == 0))
