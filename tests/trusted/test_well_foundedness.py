"""A recursive definition is accepted only if it descends in an order that the axioms give."""

import pytest

from forebear.backends.words import select
from forebear_proofs.kernel.facts import Induction, Witness, axiom, define, premise
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.obligation import script
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node
from forebear_proofs.kernel.well_foundedness import well_founded
from term_helpers import follows

a, b, c, d, rank, size = (Symbol(name, Integer) for name in ("a", "b", "c", "d", "rank", "size"))
root, up, aside = Symbol("root", Node, 0), Symbol("up", Node), Symbol("aside", Node)
is_top, link = Symbol("is_top", Condition), Symbol("link", Condition, 2)


def rising(measure):
    return Induction(lambda u, v: measure(u) < measure(v))


BY_RANK = rising(rank)


def up_is_earlier(v):
    return implies(v != root(), rank(up(v)) < rank(v))


def from_above(symbol, read, order=BY_RANK):
    return define(symbol, lambda v: select(v == root(), 0, read(up(v)) + 1), order)


UP, DEPTH = axiom(up_is_earlier), from_above(a, a)


def failing(*facts):
    found = well_founded(facts)
    return [each.name.split()[2] for each in found if not follows(each.goal, *each.premises)]


def test_each_recursion_is_a_group_of_its_own():
    circle = [from_above(a, b, None), from_above(b, c), from_above(c, a, None)]
    reader = define(size, lambda v: d(v))
    facts = [*circle, reader, from_above(d, lambda v: d(v) + a(v))]
    _, *names = [each.name for each in well_founded(facts)]
    assert sorted(name for name in names if "strict" not in name) == [
        f"definition of {name} is well founded" for name in "abcd"
    ]
    assert len(names) == 6
    assert [each.goal for each in well_founded([reader, reader])] == [True]


def test_a_recursion_must_descend_by_the_axioms_alone():
    assert failing(UP, DEPTH) == []
    assert failing(premise(up_is_earlier), DEPTH) == ["a"]
    assert failing(axiom(lambda u, w, v: up_is_earlier(v)), DEPTH) == ["a"]
    assert failing(UP, from_above(a, a, rising(size))) == ["a"]
    assert failing(from_above(a, a, Induction(lambda u, v: rank(u) == rank(u)))) == ["of"]


def test_an_order_may_rest_on_axioms():
    assert failing(UP, from_above(a, a, Induction(BY_RANK.earlier, (UP,)))) == []


def test_the_axioms_are_taken_at_the_node_and_at_those_that_it_reads():
    least = axiom(lambda v: implies(v != root(), rank(root()) < rank(v)))
    assert failing(least, define(a, lambda v: select(v == root(), 0, a(root())), BY_RANK)) == []
    linked = axiom(lambda u, v: implies(link(u, v), rank(u) < rank(v)))
    assert failing(linked, define(a, lambda v: select(link(up(v), v), a(up(v)), 0), BY_RANK)) == []


def test_at_its_own_node_a_value_reads_only_earlier_symbols():
    assert failing(UP, from_above(a, b), define(b, lambda v: a(v) + 1)) == []
    assert failing(UP, from_above(a, b), define(b, lambda v: a(v) + a(aside(v)))) == ["b"]
    assert failing(UP, define(a, lambda v: select(v == root(), a(root()), 0), BY_RANK)) == ["a"]


def test_a_recursion_must_descend_for_every_value_of_a_parameter():
    endless = define(a, lambda v: select((v != root()) | (size(v) == 40), a(up(v)) + 1, 0), BY_RANK)
    assert failing(UP, endless) == ["a"]


def test_a_base_case_may_depend_on_a_condition_from_outside_the_group():
    guarded = define(a, lambda v: select(is_top(v), 0, a(up(v))), BY_RANK)
    assert failing(UP, guarded, define(is_top, lambda v: v == root())) == []
    for facts, unassumed in [
        ([define(is_top, lambda v: ~is_top(up(v)), BY_RANK)], "is_top"),
        ([from_above(a, lambda v: a(v) + size(v)), define(size, lambda v: 1)], "size"),
    ]:
        *_, descends = well_founded([UP, *facts])
        assert not any(unassumed in script(each) for each in descends.premises)


SOME = Witness("node", 1)


@pytest.mark.parametrize(
    ("facts", "fault"),
    [
        ([DEPTH, define(a, size)], "a is defined twice"),
        ([from_above(a, a, None)], "the recursion of a needs an order"),
        ([define(a, b), define(b, lambda v: select(is_top(v), 0, a(v)))], "ill founded: . needs"),
        ([UP, define(rank, size)], "speaks of rank"),
        ([DEPTH, define(rank, size)], "speaks of rank"),
        ([axiom(lambda v: SOME(v) == v)], "speaks of some_node"),
        ([define(aside, lambda v: up(SOME(v)))], "cannot read a witness"),
        ([from_above(a, a, Induction(link, (premise(up_is_earlier),)))], "only on axioms"),
    ],
)
def test_what_could_constrain_the_tree_is_refused(facts, fault):
    with pytest.raises(ValueError, match=fault):
        list(well_founded(facts))
