"""Attempts to prove what is false. The prover must refute or refuse each."""

import dataclasses
import functools

import pytest

from forebear.backends.words import low_bits, select
from forebear_proofs.claims import Settings
from forebear_proofs.kernel.facts import (
    Cases,
    Fact,
    Induction,
    Witness,
    axiom,
    define,
    lemma,
    obligations,
)
from forebear_proofs.kernel.logic import all_of, between, implies, no_overflow
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Machine, Node
from forebear_proofs.schemes.compact.measuring import EACH_MANTISSA, mantissa
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory import folds, tree
from forebear_proofs.theory.tree import TREE, above, parent, root, weight
from forebear_proofs.vcgen.steps import Steps, runs, words


def status(*found):
    return discharge("test", found, Settings()).status


def status_of(*facts):
    return status(*[each for fact in facts for each in obligations(fact)])


def test_a_parameter_does_not_capture_a_symbol_or_a_constant():
    assert status_of(lemma(*TREE)(lambda root, v: above(root, v))) == "refuted"
    assert status_of(lemma()(lambda v: v == Node.named("v"))) == "refuted"
    assert status_of(lemma()(lambda: root() == Node.named("root"))) == "refuted"


def test_namesakes_are_different_symbols():
    other = Symbol("weight", Integer)
    assert status_of(lemma(folds.weights_are_positive)(lambda v: other(v) >= 1)) == "refuted"
    assert status(Obligation("", [], words("x")[0] == words("x")[0])) == "refuted"


def test_a_query_does_not_depend_on_how_many_names_were_made():
    (x,), (y,), (z,) = words("x"), words("x"), words("z")
    text = Obligation("", [x < y], z < y).goal_query()
    declared = [line.split()[1] for line in text.splitlines() if "declare-fun" in line]
    assert len(set(declared)) == 3
    assert set(declared) <= {"z", "x~0", "x~1", "x~2"}


@pytest.mark.parametrize("name", ["true", "false", "$x1", "?x1", "root~0", "a|b", "a b", ""])
def test_a_name_cannot_be_one_of_the_solvers(name):
    with pytest.raises(ValueError, match="cannot name"):
        Condition.named(name)


def test_a_title_cannot_add_to_the_query():
    x = Integer.named("x")
    title = "\n(declare-fun y () Int)(assert (> y 0))(assert false)\n;"
    assert status(Obligation(title, [], x > 0)) == "refuted"


@pytest.mark.parametrize(
    ("earlier", "other"),
    [
        (above, lambda v: select(v == v, v, v)),
        (lambda u, v: u != v, lambda v: select(v == root(), Node.named("w"), root())),
        (lambda u, v: True, parent),
    ],
    ids=["reflexive", "cyclic", "total"],
)
def test_an_induction_order_must_be_strict(earlier, other):
    def light(v):
        return implies(Node.named("w") != root(), (weight(root()) < 0) & (v == v))

    false = lemma(*TREE, terms=lambda v: [other(v)], induction=Induction(earlier))(light)
    assert status_of(false) == "refuted"


def test_an_induction_order_cannot_read_the_lemmas_nodes():
    order = Induction(lambda u, v: v == Node.named("v"))
    false = lemma(terms=lambda v: [root()], induction=order)(lambda v: weight(root()) < 0)
    assert status_of(false) == "refuted"


def test_an_order_cites_the_facts_that_make_it_strict():
    assert tree.transitive in lemma(induction=tree.OVER_ANCESTORS)(lambda v: v == v).proof.cited


def differs_from(witness, other):
    """In a tree of two nodes or more, some node is not `other`."""

    @lemma(*TREE, witnesses=(witness,), candidates=lambda v: [(v,), (root(),)])
    def differs(v, x):
        return implies(v != root(), x != other(v))

    return differs


def test_a_witness_cannot_appear_in_its_own_statement():
    witness = Witness("other", 1)
    with pytest.raises(ValueError, match="some_other, which has no meaning yet"):
        status_of(differs_from(witness, witness))


def test_two_witnesses_cannot_define_each_other():
    one, two = Witness("one", 1), Witness("two", 1)
    differs = differs_from(one, two)
    agrees = lemma(witnesses=(two,), candidates=lambda v: [(one(v),)])(lambda v, x: x == one(v))
    with pytest.raises(ValueError, match="some_two, which has no meaning yet"):
        status_of(differs, agrees)
    assert status_of(agrees) == "proved"


@pytest.mark.parametrize("name", ["toward", "fork_u"])
def test_a_second_witness_of_one_name_is_another_witness(name):
    again = Witness(name, 2)
    is_u = lemma(witnesses=(again,), candidates=lambda u, v: [(u,)])(lambda u, v, x: x == u)
    false = lemma(is_u)(lambda u, v: getattr(tree, name)(u, v) == u)
    assert status_of(is_u, false) == "refuted"


def test_a_witness_serves_one_statement():
    stating = lemma(witnesses=(Witness("once", 1),), candidates=lambda v: [(v,), (root(),)])
    first = stating(lambda v, x: x == v)
    with pytest.raises(ValueError, match="not a fresh witness"):
        stating(lambda v, x: x == root())
    with pytest.raises(ValueError, match="not a fresh witness"):
        dataclasses.replace(first, body=lambda v, x: x == root())


def test_a_lemma_is_cited_at_as_many_nodes_as_it_was_proved_for():
    ends_agree = lemma()(lambda *nodes: nodes[0] == nodes[-1])
    false = lemma(ends_agree.at(tree.first_node, tree.second_node))(lambda u, v: u == v)
    with pytest.raises(TypeError, match="about 1 nodes, not 2"):
        status_of(ends_agree, false)


def test_a_case_split_cannot_run_out_before_its_cases():
    small = axiom(lambda v: between(1, weight(v), 2))
    with pytest.raises(TypeError, match="iterator"):
        status_of(lemma(cases=Cases(weight, iter([1, 2]), [small]))(lambda v: weight(v) > 5))


def test_no_lemma_goes_unproved():
    with pytest.raises(ValueError, match="a lemma has a proof"):
        status_of(lemma(Fact("false", "lemma", lambda u, v: u == v))(lambda u, v: u == v))


@pytest.mark.parametrize(
    "body",
    [
        lambda v: (v != v, v != v),
        lambda v: all_of([-2]),  # ~True
        lambda v: implies(None, v != v),
        lambda v: implies(weight(v) == 2, weight(v) >= 2.5),
    ],
    ids=["tuple", "negated bool", "none", "float"],
)
def test_python_values_are_not_coerced(body):
    with pytest.raises(TypeError):
        status_of(lemma()(body))


@pytest.mark.parametrize("names", [("x",), ("z", "z")])
def test_generalising_makes_a_new_word(names):
    x, y = words("x y")
    steps = Steps("", [("", between(0, x, 9) & between(0, y, 9))])
    terms = [x, y >> 1][-len(names) :]
    for name, term in zip(names, terms, strict=True):
        steps.generalise(**{name: term})
    steps.show("", lambda: x == y >> 1)
    assert status(*steps.obligations) == "refuted"


WIDE = Integer.of(2**70)


@pytest.mark.parametrize(
    "step",
    [
        lambda x: x < 2**70,
        lambda x: x == -(2**63) - 1,
        lambda x: x * 2**64,
        lambda x: x & 2**64 - 1,
        lambda x: x % 2**63,
        lambda x: x // 2**70,
        lambda x: 2**70 >> x + 20,
        lambda x: select(x < 0, 0, 2**70),
        lambda x: (x, 2**70),
        lambda x: WIDE >> 20,
        lambda x: WIDE.bit_length(),
    ],
)
def test_a_wide_constant_overflows(step):
    x = Integer.named("x")
    assert status(Obligation("", [x == 0], no_overflow(lambda: step(x)))) == "refuted"


def test_the_widest_shifts_and_masks_do_not_overflow():
    x = Integer.named("x")
    fits = no_overflow(lambda: (x >> 63, low_bits(x, 63), x << 63))
    assert status(Obligation("", [x == -1], fits)) == "proved"


def test_a_wide_constant_does_not_wrap_on_machine_words():
    (x,) = words("x")
    with pytest.raises(OverflowError):
        status(Obligation("", [x == 0], x == 2**64))
    for step in lambda: runs(2**64), lambda: runs(x * 2**64), lambda: runs(x << 2**64):
        steps = Steps("", [("", x == 0)])
        steps.show("", step)
        assert status(*steps.obligations) == "refuted"
    assert status(Obligation("", [x == -1], x < Machine.of(2**63 - 1))) == "proved"


def test_steps_that_were_never_run_are_not_free_of_overflow():
    with pytest.raises(TypeError):
        no_overflow(lambda: (Integer.named("x") + each for each in (1, 2)))


def test_not_keeps_its_meaning_under_a_case_split():
    false = lemma(cases=EACH_MANTISSA)(lambda v: select(~(mantissa() == 0), 1, 0) == 1)
    assert status_of(false) == "refuted"


def test_a_fixed_symbol_can_overflow():
    def steps(v):
        return no_overflow(lambda: weight(v) >> ((1 << 12 * mantissa()) >> 12 * mantissa()))

    assert status_of(lemma(cases=EACH_MANTISSA)(steps)) == "refuted"


def remembered(read):
    memo = []

    def helper():
        if not memo:
            memo.append(read())
        return memo[0]

    return helper


@pytest.mark.parametrize("keeping", [functools.cache, remembered])
def test_a_helper_cannot_keep_the_first_cases_constant(keeping):
    power = keeping(lambda: 2 ** int(mantissa()))
    size = Symbol("size", Integer)
    size_is = define(size, lambda v: Integer.of(power()))
    with pytest.raises(ValueError, match="cache of what holds in only one case"):
        status_of(lemma(size_is, cases=EACH_MANTISSA)(lambda v: size(v) <= 2))


@pytest.mark.parametrize(
    "body",
    [
        lambda v: weight != 1,
        lambda v: (root != parent) | (v != v),
        lambda v: select(folds.leaf, 1, weight(v)) == 1,
    ],
)
def test_a_symbol_must_be_called(body):
    with pytest.raises(TypeError, match="is a function"):
        status_of(lemma()(body))
