"""The text that a solver reads asks the obligation's question, under names that stay apart."""

import pytest
import z3

from forebear_proofs.kernel import names
from forebear_proofs.kernel.obligation import Obligation, script
from forebear_proofs.kernel.terms import Condition
from term_helpers import same


def test_the_two_queries_of_an_obligation():
    p, q, r = map(Condition.named, "pqr")
    found = Obligation("two\nlines", [p, q], r)
    queries = {"sat": (found.premises_query(), p & q), "unsat": (found.goal_query(), p & q & ~r)}
    for text, asked in queries.values():
        assert "(set-logic ALL)" in text
        assert text.endswith("(check-sat)\n")
        assert same(Condition(z3.And(*z3.parse_smt2_string(text))), asked)
    assert "(set-logic ALL)" in script(p)
    assert "(set-logic QF_BV)" in Obligation("", [], p, "QF_BV").goal_query()


@pytest.mark.parametrize("name", ["true", "false", "$x", "?x", "x~0", "a|b", "a\nb\n", "(", ""])
def test_a_name_that_a_solver_would_misread_is_refused(name):
    with pytest.raises(ValueError, match="cannot name"):
        names.unique(name)


def test_only_namesakes_keep_a_number():
    def query(*declared):
        return (
            "".join(f"(declare-fun {each} () Int)" for each in declared)
            + f"(< {' '.join(declared)})"
        )

    text = query("x~31", "|y.z~7|", "x~5", "w")
    assert names.declared(text) == ["x~31", "y.z~7", "x~5", "w"]
    assert names.renumbered(text) == query("x~0", "|y.z|", "x~2", "w")
    assert names.readable(text) == query("x", "|y.z|", "x", "w")
    one, other = names.unique("x"), names.unique("x")
    assert (one != other, names.readable(one), names.checked("truer")) == (True, "x", "truer")


def test_named_premises_ask_the_same_question():
    p, q, r = map(Condition.named, "pqr")
    named = Obligation.of("", [("one", p), ("two", q)], r)
    assert named.goal_query() == Obligation("", [p, q], r).goal_query()
    assert (named.premise_names, named.goal_query()[0]) == (["one", "two"], "(")
