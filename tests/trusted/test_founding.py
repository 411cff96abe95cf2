"""A recursive definition is accepted only if it descends in an order that the axioms give."""

import pytest

from forebear.backends.words import select
from forebear_proofs.kernel.facts import Induction, axiom, define, lemma, premise, rising
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.obligation import script
from forebear_proofs.kernel.solvers import seems_true
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node
from forebear_proofs.kernel.well_foundedness import well_founded

a, b, c, d, rank, size = (Symbol(name, Integer) for name in ("a", "b", "c", "d", "rank", "size"))
root, up, aside = Symbol("root", Node, 0), Symbol("up", Node), Symbol("aside", Node)
is_top, link = Symbol("is_top", Condition), Symbol("link", Condition, 2)


def up_is_earlier(v):
    return implies(v != root(), rank(up(v)) < rank(v))


def inducting(order):
    return lemma(induction=order)(lambda v: True)


def from_above(symbol, read):
    return define(symbol, lambda v: select(v == root(), 0, read(up(v)) + 1))


UP, BY_RANK, BY_SIZE = axiom(up_is_earlier), inducting(rising(rank)), inducting(rising(size))
DEPTH = from_above(a, a)


def failing(*facts):
    return [each.name.split()[2] for each in well_founded(facts) if not seems_true(each)]


def test_each_recursion_is_a_group_of_its_own():
    circle = [from_above(a, b), from_above(b, c), from_above(c, a)]
    reader = define(size, lambda v: d(v))
    facts = [BY_RANK, *circle, reader, from_above(d, lambda v: d(v) + a(v))]
    names = [each.name for each in well_founded(facts)]
    assert sorted(name for name in names if "strict" not in name) == [
        f"definition of {name} is well founded" for name in "abcd"
    ]
    assert len(names) == 6
    (only,) = well_founded([reader])
    assert (only.name, only.goal) == ("no definition is recursive", True)


def test_a_recursion_must_descend_by_the_axioms_alone():
    assert failing(UP, BY_RANK, DEPTH) == []
    assert failing(premise(up_is_earlier), BY_RANK, DEPTH) == ["a"]
    assert failing(axiom(lambda u, w, v: up_is_earlier(v)), BY_RANK, DEPTH) == ["a"]


def test_the_axioms_are_taken_at_the_node_and_at_those_that_it_reads():
    least = axiom(lambda v: implies(v != root(), rank(root()) < rank(v)))
    assert failing(least, BY_RANK, define(a, lambda v: select(v == root(), 0, a(root())))) == []
    linked = axiom(lambda u, v: implies(link(u, v), rank(u) < rank(v)))
    assert failing(linked, BY_RANK, define(a, lambda v: select(link(up(v), v), a(up(v)), 0))) == []


def test_at_its_own_node_a_value_reads_only_earlier_symbols():
    assert failing(UP, BY_RANK, from_above(a, b), define(b, lambda v: a(v) + 1)) == []
    assert failing(UP, BY_RANK, from_above(a, b), define(b, lambda v: a(v) + a(aside(v)))) == ["b"]
    assert failing(UP, BY_RANK, define(a, lambda v: select(v == root(), a(root()), 0))) == ["a"]


def test_a_base_case_may_hang_on_a_condition_from_outside_the_group():
    guarded = define(a, lambda v: select(is_top(v), 0, a(up(v))))
    assert failing(UP, BY_RANK, guarded, define(is_top, lambda v: v == root())) == []
    for facts, unassumed in [
        ([define(is_top, lambda v: ~is_top(up(v)))], "is_top"),
        ([from_above(a, lambda v: a(v) + size(v)), define(size, lambda v: 1)], "size"),
    ]:
        _, descends = well_founded([UP, BY_RANK, *facts])
        assert not any(unassumed in script(each) for each in descends.premises)


def test_any_order_that_serves_is_taken_and_otherwise_the_last():
    by_d = inducting(rising(d))
    for orders in [BY_RANK, BY_SIZE], [BY_SIZE, BY_RANK], [by_d, BY_RANK, BY_SIZE]:
        assert failing(UP, lemma()(lambda v: True), *orders, DEPTH) == []
    strict, _ = well_founded([by_d, BY_SIZE, BY_RANK, DEPTH])
    assert "rank" in strict.goal_query()
    assert failing(inducting(Induction(lambda u, v: rank(u) == rank(u))), DEPTH) == ["of"]


def test_an_order_rests_on_axioms_and_reads_no_definition():
    def by_rank(*by):
        return inducting(Induction(lambda u, v: rank(u) + size(u) < rank(v) + size(v), by))

    assert len([*well_founded([by_rank(UP), DEPTH])]) == 2
    for facts in [], [by_rank(UP, premise(up_is_earlier))], [by_rank(), define(size, lambda v: 1)]:
        with pytest.raises(ValueError, match="no proof has an order for the recursion of a"):
            list(well_founded([*facts, DEPTH]))
