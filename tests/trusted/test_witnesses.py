"""A model that shows that premises can hold does satisfy them."""

import z3

from forebear_proofs.tactics import models


def query(assertion, sort="Int"):
    return f"(declare-fun x () {sort})(declare-fun p () Bool)(assert {assertion})(check-sat)"


def found(name, text, searches=None):
    def solver(context):
        (searches if searches is not None else []).append(name)
        return z3.SimpleSolver(ctx=context)

    return models.witness_for(name, text, solver)


def test_a_model_is_used_again_only_where_it_serves(monkeypatch):
    monkeypatch.setattr(models, "_served", {})
    searches = []
    for name, x in [("a (1)", 1), ("b", 2), ("c", 2), ("a (2)", 1), ("a (3)", 3)]:
        model = found(name, query(f"(= x {x})"), searches)
        assert [model[each].as_long() for each in model] == [x]
    assert found("d", query("(not p)"), searches) is not None
    assert found("e", "(check-sat)", searches) is not None
    assert searches == ["a (1)", "b", "a (3)"]
    assert found("a", query("(< x x)")) is None


def test_only_the_numbers_that_a_query_declares_are_pinned():
    for sort, value in ("Int", "4"), ("(_ BitVec 8)", "#x04"):
        text = query(f"(and p (= x {value}))", sort)
        pinned = models.pinned_to(model := found("", text), text)
        assert pinned == text.replace("(check-sat)", f"(assert (= x {value}))\n(check-sat)")
    assert models.pinned_to(model, query("p")) == query("p")
    of_a_function = found("", "(declare-fun x (Int) Int)(assert (= (x 0) 7))")
    assert models.pinned_to(of_a_function, query("p")) == query("p")
