"""A contract is proved only if it is true, and the shipped loops are called as they were proved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pytest

import forebear
from forebear import schemes
from forebear.backends import jit
from forebear_proofs.claims import Settings
from forebear_proofs.kernel.facts import cited_by
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory.development import contracts_of
from forebear_proofs.theory.loops import calls, certificate
from forebear_proofs.vcgen.conditions import obligations
from forebear_proofs.vcgen.contracts import ByInduction, Contract, Hints, Loop
from forebear_proofs.vcgen.memory import UntranslatableError


def filled(s, done):
    return {"filled": lambda v: implies(between(0, v, done - 1), s.a[v] == v)}


def fill(a) -> None:
    for v in range(len(a)):
        a[v] = v


FILL = Contract(
    function=fill,
    parameters={"a": (np.int16, np.int32)},
    size=lambda s: s.a.size,
    requires=lambda s: {"short": s.a.size <= 2**15},
    changes="a",
    ensures=lambda s, _: filled(s, s.a.size),
    loops=[Loop(lambda s: filled(s, s.turn))],
)
NOTHING = {"ensures": lambda s, _: {}, "loops": [Loop(lambda s: {})]}


def verdict(**changes):
    outcome = discharge("toy", obligations(replace(FILL, **changes)), Settings())
    return outcome.counterexample["reason"] if outcome.counterexample else outcome.status


def test_a_true_contract_is_proved():
    assert verdict() == "proved"


def overruns(a):
    for v in range(len(a)):
        a[v + 1] = 0


def counts_from_the_end(a):
    for v in range(len(a)):
        a[v - 1] = 0


def reads_back_what_does_not_fit(a):
    for v in range(len(a)):
        a[v] += 1
        if a[v] == 0:
            pass


def overflows(a):
    total = 0
    for each in a:
        total += each


def hides_an_overflow(a):
    for each in a:
        _ = (each + 9223372036854775807) | 1


def dawdles(a):
    for _ in range(len(a) + 1):
        pass


def never_ends(a):
    while len(a):
        pass


def overruns_afterwards(a):
    for _ in a:
        pass
    a[0] = 0


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (overruns, "`a[v + 1]` is within its array"),
        (counts_from_the_end, "`a[v - 1]` is within its array"),
        (reads_back_what_does_not_fit, "`a[v]` is given a value that fits"),
        (overflows, "`total += each` cannot overflow"),
        (hides_an_overflow, "cannot overflow"),
        (dawdles, "the turns are few"),
        (never_ends, "the turns are few"),
        (overruns_afterwards, "`a[0]` is within its array"),
    ],
)
def test_an_unsafe_step_is_named(function, fault):
    assert fault in verdict(function=function, **NOTHING)


def test_a_store_must_fit_the_narrowest_dtype():
    assert "a value that fits" in verdict(requires=lambda s: {"short": s.a.size <= 2**15 + 1})


def stops_early(a):
    for v in range(len(a)):
        if v == 1000:
            return
        a[v] = v


def skips_one(a):
    for v in range(len(a)):
        if v == 1000:
            continue
        a[v] = v


def test_each_way_out_of_a_turn_is_followed():
    assert verdict(function=stops_early).startswith("after stops_early")
    assert verdict(function=skips_one).startswith("skips_one, loop 1: filled")


def test_an_invariant_must_hold_at_first_and_give_the_result():
    assert verdict(loops=[Loop(lambda s: filled(s, s.turn + 1))]).startswith("before fill")
    assert verdict(ensures=lambda s, _: filled(s, s.a.size + 1)).startswith("after fill")


def counts(a):
    total = 0
    for _ in a:
        total = 1
    return total


def test_what_a_loop_changes_is_forgotten():
    def blank(s):
        return {"blank": (s.a.size <= 9) & (s.a[1] == 0)}

    assert "after" in verdict(requires=blank, **NOTHING | {"ensures": lambda s, _: blank(s)})
    unchanged = {"ensures": lambda s, result: {"unchanged": result == 0}}
    assert "after" in verdict(function=counts, **NOTHING | unchanged)
    ghost = Loop(lambda s: {}, start=lambda s: {"g": lambda: 0}, step=lambda s, _: {"g": lambda: 1})
    assert "after" in verdict(loops=[ghost], ensures=lambda s, _: {"unchanged": s.g() == 0})


def test_requirements_that_contradict_prove_nothing():
    assert verdict(requires=lambda s: {"none": s.a.size < 0}) == "vacuous"


def idles(a):
    pass


@pytest.mark.parametrize(
    ("measure", "below", "proved"),
    [
        (lambda v: v, lambda v: v - 1, True),
        (lambda v: v - v, lambda v: v - 1, False),
        (lambda v: -v, lambda v: v + 1, False),
    ],
)
def test_induction_needs_a_smaller_natural_number(measure, below, proved):
    def each_as_the_last(s):
        return {"first": s.a[0] == 0, "then": lambda v: implies(v > 0, s.a[v] == s.a[below(v)])}

    found = verdict(
        function=idles,
        requires=each_as_the_last,
        ensures=lambda s, _: {"all": ByInduction(measure, lambda v: implies(v >= 0, s.a[v] == 0))},
        loops=[],
        hints=Hints(terms=lambda s, x, v: [below(v)]),
    )
    assert (found == "proved") == proved


def calls_fill(a):
    fill(a)


def may_call_fill(a):
    if len(a) != 7:
        fill(a)


def test_a_call_must_meet_the_contract_that_it_is_taken_at():
    caller = {"function": calls_fill, "loops": [], "calls": [FILL]}
    assert verdict(**caller) == "proved"
    assert verdict(**caller, requires=lambda s: {}).startswith("calling fill: short")
    assert verdict(**caller | {"function": may_call_fill}).startswith("after may_call_fill")
    stale = {"requires": lambda s: {"": (s.a.size == 2) & (s.a[1] == 0)}}
    assert "after" in verdict(**caller, **stale, ensures=lambda s, _: {"stale": s.a[1] == 0})
    with pytest.raises(UntranslatableError, match="not called as it was proved"):
        verdict(**caller, parameters={"a": (np.int8,)})


def test_a_callee_cannot_name_its_callers_ghost():
    callee = replace(FILL, ensures=lambda s, _: {"captured": s.ghost(0) == 1})
    with pytest.raises(AttributeError, match="ghost"):
        verdict(function=calls_fill, loops=[], calls=[callee], given={"ghost": list})


def nests(a):
    for _ in a:
        fill(a)


def changes_its_mind(a):
    seen = False
    for each in a:
        seen = each
    return seen


def looks_past_the_end(a):
    i = 0
    while a[i] > 0 and i < len(a):
        i += 1


def shadows(b):
    for _ in b:
        a = 0
    return a


def calls_shadows(a):
    shadows(a)


def zero(a) -> int:
    return 0


def calls_zero(a):
    zero(a)


def doubled(x) -> int:
    return x + x


def sums(x) -> int:
    while x:
        x -= 1
    return x


def calls_kernels(a):
    return doubled(len(a)) + sums(0)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"function": nests, "loops": NOTHING["loops"] * 2}, "is within another"),
        ({"function": looks_past_the_end, **NOTHING}, "not understood"),
        ({"function": calls_shadows, **NOTHING}, "`a` is not understood"),
        ({"function": calls_zero, "calls": [replace(FILL, function=zero)]}, "as it was proved"),
        ({"loops": []}, "has no invariant"),
        ({"loops": [*FILL.loops] * 2}, "fewer loops"),
        ({"changes": ""}, "may not change a"),
        ({"function": changes_its_mind, **NOTHING}, "not understood"),
        ({"function": calls_kernels, "loops": [], "total": [doubled, sums]}, "sums has a loop"),
    ],
)
def test_a_proof_of_another_shape_is_refused(changes, fault):
    with pytest.raises(UntranslatableError, match=fault):
        verdict(**changes)


def calls_doubled(a):
    return doubled(len(a))


def test_an_opaque_kernel_is_exact_only_where_a_fact_says_so():
    caller = {"function": calls_doubled, "loops": [], "ensures": lambda s, _: {"": True}}
    assert verdict(**caller) == verdict(**caller, total=[doubled]) == "proved"
    assert "`doubled(len(a))` cannot overflow" in verdict(**caller, opaque=[doubled])


def test_each_loop_without_bounds_checks_has_a_contract():
    tree = forebear.Tree.from_parents([-1, 0])
    for name in schemes.NAMES:
        labeling = forebear.label(tree, name)
        labeling.codec.is_ancestor(labeling.labels, labeling.labels)
    contracts = [
        *contracts_of(None),
        *(each for name in schemes.NAMES for each in contracts_of(name)),
    ]
    unproved = set(jit.unchecked_loops()) - {contract.function for contract in contracts}
    # Other tests make schemes of their own, whose loops come from the same factories.
    assert {each.__code__ for each in unproved} <= {each.function.__code__ for each in contracts}


@pytest.mark.parametrize("name", ["compact", "containment"])
def test_measuring_is_safe_on_a_tree_that_does_not_fit(name):
    for contract in contracts_of(name):
        assumed = {fact.name for fact in cited_by(contract.cited)}
        may_not_fit = contract.function.__name__ in {"rank_leaves", "measure"}
        assert not (may_not_fit and "marker_accepts" in assumed)
        assert contract.function.__name__ != "place" or "marker_accepts" in assumed


def test_a_call_unlike_the_proof_is_noticed():
    def faults(**changes):
        parents = np.array([-1, 0], np.int32)
        blank = {"before": np.full(2, -2, np.int32), "latest": np.full(3, -1, np.int32)}
        given = {"parents": parents, "order": np.arange(2), **blank} | changes
        return list(calls.faults(certificate.LINK_SIBLINGS, list(given.values())))

    assert faults() == []
    assert faults(latest=np.full(3, -1, np.int16)) == ["latest has another type than in the proof"]
    assert faults(latest=np.full(2, -1, np.int32))[0] == "the requirement 'sizes' is not met"
    assert faults(before=np.array([-2, -1], np.int32)) == ["the requirement 'blank' is not met"]
    both = np.array([-1, 0], np.int32)
    assert faults(parents=both, order=both) == ["parents and order overlap"]


def test_a_loop_with_neither_checks_nor_a_proof_is_noticed():
    outcome = calls.check_calls("fk", contracts_of(None), 1)
    assert outcome.counterexample["reason"] == "mark has neither bounds checks nor a proof"
