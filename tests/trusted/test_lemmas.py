"""A lemma's obligations assume just what it cites, and show just what it states."""

import functools
import itertools

import pytest

from forebear_proofs.kernel import facts, symbols
from forebear_proofs.kernel.facts import Cases, Fact, Induction, Witness, axiom, lemma
from forebear_proofs.kernel.logic import all_of, implies
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node
from term_helpers import same

A, B, C = (Symbol(name, Condition) for name in "ABC")
R = Symbol("R", Condition, 2)
up, size = Symbol("up", Node), Symbol("size", Integer)
of_one, of_two = axiom(lambda v: C(v)), axiom(lambda u, v: R(u, v))
U, V, W = map(facts._variable, "uvw")


def require(fact, *expected):
    """Each obligation's premises and goal."""
    found = list(facts.obligations(fact))
    for each, (premises, goal) in zip(found, expected, strict=True):
        assert same(all_of(each.premises), all_of(premises))
        assert same(each.goal, goal)
    return found


def test_cited_facts_are_assumed_at_the_nodes_and_the_terms():
    proved = lemma(of_two, of_one.at(up), terms=lambda v: [up(v)])(lambda v: implies(A(v), B(v)))
    pairs = itertools.starmap(R, itertools.product([V, up(V)], repeat=2))
    [found] = require(proved, ([A(V), C(up(V)), *pairs], implies(A(V), B(V))))
    assert (found.logic, proved.proof.cited, proved.kind) == ("ALL", [of_two, of_one], "lemma")
    [found] = require(lemma(name="named", nonlinear=True)(lambda v: B(v)), ([], B(V)))
    assert (found.name, found.logic) == ("named", "QF_UFNIA")


def test_the_pieces_of_a_lemma_are_all_of_its_conclusion():
    def piecewise(body):
        return lemma(of_one, piecewise=True, nonlinear=True, name="named")(body)

    given = [A(V), C(V)]
    found = require(
        piecewise(lambda v: implies(A(v), B(v) & R(v, v))), (given, B(V)), (given, R(V, V))
    )
    assert [(each.name, each.logic) for each in found] == [
        (f"named (piece {place})", "QF_UFNIA") for place in (1, 2)
    ]
    require(piecewise(lambda v: A(v) & B(v)), ([C(V)], A(V)), ([C(V)], B(V)))
    require(piecewise(lambda v: A(v) | B(v)), ([C(V)], A(V) | B(V)))
    require(piecewise(lambda v: implies(A(v), False)), (given, False))


def test_induction_assumes_the_lemma_of_earlier_last_nodes_in_an_order_that_is_strict():
    proved = lemma(terms=lambda u, v: [up(v)], induction=Induction(R, (of_one,)))(
        lambda u, v: A(u) & B(v)
    )
    strict = ~R(U, U) & implies(R(U, V) & R(V, W), R(U, W))
    assumed = [implies(R(x, V), A(U) & B(x)) for x in (U, up(V))]
    require(proved, (map(C, [U, V, W]), strict), (assumed, A(U) & B(V)))
    assert proved.proof.cited == [of_one]
    three = lemma(induction=Induction(R))(lambda u, w, v: A(u) & C(w) & B(v))
    assumed = [implies(R(x, V), A(U) & C(W) & B(x)) for x in (U, W)]
    require(three, ([], strict), (assumed, A(U) & C(W) & B(V)))


def test_a_case_split_has_each_case_and_no_other():
    cases = Cases(size, [1, 2], [of_one, of_two.at(up, up)])
    proved = lemma(cases=cases, terms=lambda v: [up(v)])(
        lambda v: implies(A(v), size(v) < size(up(v)))
    )
    others = [A(V), C(V), C(up(V)), R(up(V), up(V))], (size(V) == 1) | (size(V) == 2)
    each = [([A(V), size(V) == n], implies(A(V), size(up(V)) > n)) for n in (1, 2)]
    require(proved, others, *each)
    assert proved.proof.cited == [of_one, of_two]
    for values, by in (iter([1]), []), ([1], iter([])):
        with pytest.raises(TypeError, match="iterator"):
            Cases(size, values, by)


def test_a_witness_is_one_of_the_candidates_and_then_has_a_name():
    some = Witness("x", 1)
    stating = lemma(witnesses=(some,), candidates=lambda v: [(v,), (up(v),)])
    proved = stating(lambda v, x: implies(A(x), R(v, x)))
    require(proved, ([A(V)], implies(A(V) & A(up(V)), R(V, V) | R(V, up(V)))))
    assert same(proved(U), implies(A(some(U)), R(U, some(U))))
    later = lemma(witnesses=(Witness("y", 1),), candidates=lambda v: [(v,)])
    require(later(lambda v, y: R(some(v), y)), ([], R(some(V), V)))
    fresh = Witness("z", 1)
    for witnesses in (some,), (fresh, fresh), (up,):
        with pytest.raises(ValueError, match="not a fresh witness"):
            lemma(witnesses=witnesses)(lambda v, x: A(x))
    with pytest.raises(ValueError, match="not a fresh witness"):
        stating(lambda v, x: A(x))


def test_neither_a_statement_nor_its_order_may_name_its_own_witness():
    one, two = Witness("x", 1), Witness("x", 1)
    in_statement = lemma(witnesses=(one,), candidates=lambda v: [(v,)])(lambda v, x: R(one(v), x))
    order = Induction(lambda u, v: R(two(u), v))
    in_order = lemma(witnesses=(two,), candidates=lambda v: [(v,)], induction=order)
    for fact in in_statement, in_order(lambda v, x: A(x)):
        with pytest.raises(ValueError, match="no meaning yet"):
            list(facts.obligations(fact))


def test_all_that_is_cited_comes_first_and_once():
    middle = lemma(of_one, of_two)(lambda v: A(v))
    last = lemma(middle, of_one)(lambda v: A(v))
    found = facts.cited_by([last, last])
    assert ({*found[:2]}, found[2:]) == ({of_one, of_two}, [middle, last])


def test_a_cache_cannot_carry_a_fixed_value_into_another_case():
    for fixing in symbols.interpreted({size: lambda v: 1}), symbols.pinned(size(V), 1):
        cached = functools.cache(lambda: size(V))
        with fixing, pytest.raises(ValueError, match="uses a cache"):
            symbols.run_uncached(lambda cached=cached: size(V) + size(V) + cached(), set())


def test_a_steady_function_runs_twice_for_each_new_count_of_fixed_values():
    calls, seen = [], set()

    def reads(count):
        calls.append(count)
        return A(V) if count is None else sum(size(V) for _ in range(count))

    inner = functools.cache(lambda v: size(v))
    with symbols.interpreted({size: lambda v: 1, up: inner}):
        assert [symbols.run_uncached(reads, seen, count) for count in (0, 3, 3, 1)] == [0, 3, 3, 1]
        assert (
            symbols.run_uncached(lambda: symbols.run_uncached(reads, seen, 2) + up(0), set()) == 3
        )
    assert (calls, seen) == ([0, 3, 3, 3, 1, 1, 2, 2, 2], {1, 2, 3})
    symbols.run_uncached(reads, seen, None)
    assert calls[-2:] == [2, None]


def test_a_term_reads_each_symbol_at_each_of_its_nodes_once():
    found = symbols.reads(A(up(V)) & R(U, up(V)) & (size(V) > Integer.named("x")))
    assert sorted(f"{symbol.name}{nodes}" for symbol, nodes in found) == [
        *("A[up(v)]", "R[u, up(v)]", "size[v]", "up[v]")
    ]


def test_a_fact_takes_just_its_nodes():
    uneven = lemma(witnesses=(Witness("x", 1),), candidates=lambda v: [(v,), ()])(lambda v, x: A(x))
    with pytest.raises(TypeError, match="a node for each witness"):
        list(facts.obligations(uneven))
    with pytest.raises(TypeError, match="about nodes"):
        list(facts.obligations(lemma(terms=lambda v: [v, size(v)])(lambda v: A(v))))
    with pytest.raises(TypeError, match="about 1 nodes, not 2"):
        of_one(U, V)


def test_only_a_lemma_has_a_proof_or_witnesses():
    proof = lemma(name="A")(A).proof
    for given in ("lemma", A), ("axiom", A, (), proof), ("axiom", A, (Witness("x", 1),)):
        with pytest.raises(ValueError, match="a lemma has a proof"):
            Fact("", *given)
    with pytest.raises(ValueError, match="only `define` makes a definition"):
        Fact("", "definition", A)
    stated = {"axiom": facts.axiom, "premise": facts.premise, "hypothesis": facts.hypothesis}
    assert [each(lambda v: A(v)).kind for each in stated.values()] == [*stated]
    defined = facts.define(size, lambda v: 3)
    assert (defined.kind, same(defined(V), size(V) == 3)) == ("definition", True)


def test_a_symbol_has_a_meaning_or_a_value_only_for_a_while():
    with symbols.interpreted({size: lambda v: v + 1}):
        assert size(2) == 3
    with symbols.pinned(size(V), 4):
        assert (size(V), type(size(U))) == (4, Integer)
    assert type(size(V)) is Integer
    with pytest.raises(TypeError, match="is a function"):
        _ = size != 1
    assert not same(Symbol("A", Condition)(V), A(V))


def test_a_lemma_has_its_bodys_name_and_can_be_run_on_a_tree():
    def heavy(v):
        return size(v) > 1

    with symbols.interpreted({size: lambda v: v}):
        assert (lemma()(heavy).name, lemma()(heavy)(1), lemma()(heavy)(2)) == ("heavy", False, True)


def test_a_hypothesis_rests_on_its_lemma_which_may_not_rest_on_it():
    stated = facts.hypothesis(lambda v: A(v))
    user, proof = lemma(stated)(lambda v: B(v)), lemma(of_one)(stated.body)
    assert facts.cited_by([user], {stated.body: proof}) == [of_one, proof, stated, user]
    with pytest.raises(ValueError, match="cycle"):
        facts.cited_by([user], {stated.body: lemma(user)(stated.body)})


def test_a_lemma_may_speak_of_an_earlier_witness():
    some = Witness("x", 1)
    lemma(witnesses=(some,))(lambda v, x: A(x))
    require(lemma()(lambda v: A(some(v))), ([], A(some(V))))


def test_a_pinned_value_and_an_interpreted_one_do_not_cancel():
    def reads():
        with symbols.interpreted({size: lambda v: 1}):
            size(V)
        return size(V)

    with symbols.pinned(size(V), 1), pytest.raises(ValueError, match="uses a cache"):
        symbols.run_uncached(functools.cache(reads), set())


def test_a_fact_has_a_known_kind_and_a_case_split_is_on_an_integer():
    with pytest.raises(ValueError, match="nothing proves a fact of the kind assumed"):
        Fact("", "assumed", A)
    with pytest.raises(TypeError, match="on an integer"):
        list(facts.obligations(lemma(cases=Cases(A, [False, True], []))(lambda v: B(v))))
