"""The rule prover: what it proves, what it refutes, and what it must not believe."""

import dataclasses
import itertools
import re

import pytest

from forebear import schemes
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Settings
from forebear_proofs.kernel import horn
from forebear_proofs.rules import prove, spacer
from forebear_proofs.rules.vacuity import small_trees
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory.local_rules import LocalRules, clauses

NESTED = LocalRules(
    ("lo", "hi"),
    root=lambda r: r.lo < r.hi,
    child=lambda p, c: (p.lo < c.lo) & (c.lo < c.hi) & (c.hi < p.hi),
    follows=lambda a, b: a.hi < b.lo,
    decode=lambda u, v: (u.lo < v.lo) & (v.hi < u.hi),
)
COUNTED = dataclasses.replace(
    NESTED,
    fields=("lo", "hi", "depth", "rank"),
    root=lambda r: NESTED.root(r) & (r.depth == 0),
    child=lambda p, c: NESTED.child(p, c) & (c.depth == p.depth + 1),
    follows=lambda a, b: NESTED.follows(a, b) & (b.rank == a.rank + 1),
)


def outcome(rules=NESTED, settings=None, **changes):
    rules = dataclasses.replace(rules, **changes)
    return prove("X", rules, settings or Settings(), small_trees(rules))


def refutation(rules=NESTED, **changes):
    """Checked afresh: the values meet the rules, and the pair really is wrong."""
    rules = dataclasses.replace(rules, **changes)
    result = outcome(rules)
    assert result.status == "refuted", result
    found = result.counterexample
    parents, (u, v) = found["parents"], found["pair"]
    nodes = [rules.node(list(each.values())) for each in found["fields"]]
    for node, parent in enumerate(parents):
        assert rules.root(nodes[node]) if parent < 0 else rules.child(nodes[parent], nodes[node])
    for parent in set(parents):
        row = [node for node, up in zip(nodes, parents, strict=True) if up == parent]
        assert all(itertools.starmap(rules.follows, itertools.pairwise(row)))
    above, at = set(), v
    while (at := parents[at]) >= 0:
        above.add(at)
    assert found["expected"] == (u in above)
    assert rules.decode(nodes[u], nodes[v]) != (u in above) or "same label" in found["reason"]
    return parents


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_nested_sets_are_proved_by_obligations_that_are_exported(solver, tmp_path):
    result = outcome(settings=Settings(solver=solver, export=tmp_path))
    assert result.status == "proved"
    files = list((tmp_path / "X").iterdir())
    assert len(files) == 2 * result.cases
    assert not any("forall" in file.read_text() for file in files)


@pytest.mark.parametrize("name", ["compact", "fk"])
def test_the_invariants_are_shown_as_they_were_proved(name):
    own = schemes.get(name).rules
    rules = LocalRules(own.fields._fields, own.root, own.child, own.follows, own.decode)
    shown = dict(
        re.findall(r"If (.*), then (.*)\.$", each)[0]
        for each in outcome(rules).findings["invariants"]
    )
    found = spacer.search(clauses(rules)).invariants
    assert shown
    for relation, invariant in found.items():
        if (meaning := relation.meaning) in shown:
            nodes = {name: rules.unknown(name) for name in "pabuv"}
            text = shown[meaning].replace(" and ", ") & (").replace(" or ", ") | (")
            same = eval(f"({text})", nodes) == invariant
            assert discharge("", [horn.Obligation("", [], same)], Settings()).status == "proved"


def test_a_rule_that_fails_on_siblings():
    assert refutation(follows=lambda a, b: a.lo < b.lo) == [-1, 0, 0]


def test_a_decoder_that_fails_only_from_depth_12():
    parents = refutation(COUNTED, decode=lambda u, v: NESTED.decode(u, v) & (v.depth < 12))
    assert parents == list(range(-1, 12))


def test_a_decoder_that_fails_only_below_distant_siblings():
    def decode(u, v):
        return NESTED.decode(u, v) | ((u.hi < v.lo) & (u.depth == 3) & (v.depth == 2))

    assert len(refutation(COUNTED, decode=decode)) == 5


def test_a_row_that_fails_only_at_its_seventh_sibling():
    def decode(u, v):
        return NESTED.decode(u, v) | ((u.depth == 1) & (v.depth == 1) & (v.rank == u.rank + 6))

    assert refutation(COUNTED, decode=decode) == [-1] + [0] * 7


def test_roots_are_siblings_only_in_a_forest():
    loose = {"root": lambda r: r.lo == r.lo, "decode": lambda u, v: (u.lo < v.lo) & (v.lo < u.hi)}
    assert outcome(**loose).status == "proved"
    assert refutation(**loose, forests=True).count(-1) > 1


def test_labels_must_differ_where_there_is_a_key():
    assert outcome(COUNTED, key=("lo",)).status == "proved"
    assert refutation(COUNTED, key=("depth",)) == [-1, 0, 0]


def test_rules_that_a_cycle_could_meet_are_not_proved():
    rules = {"child": lambda p, c: NESTED.child(p, c) | ((p.lo > p.hi) & (c.lo > c.hi))}
    assert outcome(**rules).status == "proved"
    assert outcome(**rules, forests=True).status == "unknown"


@pytest.mark.parametrize(
    "change",
    [
        {"root": lambda r: r.lo < r.lo},
        {"child": lambda p, c: False},
        {"follows": lambda a, b: NESTED.follows(a, b) & (b.hi < a.lo)},
        {"root": lambda r: r.hi == r.lo + 5},
    ],
)
def test_rules_that_small_trees_cannot_meet_are_vacuous(change):
    assert outcome(**change).status == "vacuous"


@pytest.mark.parametrize(
    ("limit", "tree"),
    [
        (lambda c: c.depth < 3, [-1, 0, 1, 2]),
        (lambda c: c.depth < 6, [-1, 0, 1, 2, 3, 4, 5]),
        (lambda c: (c.depth != 2) | ((c.rank >= 0) & (c.rank < 4)), [-1, 0, 1, 1, 1, 1, 1]),
    ],
)
def test_any_tree_of_up_to_seven_nodes_must_meet_the_rules(limit, tree):
    result = outcome(COUNTED, child=lambda p, c: COUNTED.child(p, c) & limit(c))
    assert (result.status, f"on the tree {tree}," in result.detail) == ("vacuous", True)


def test_one_tree_stands_for_the_small_ones_by_holding_each():
    [whole] = small_trees(NESTED)
    for parents in ordered_trees(7):
        place = [0]
        for node, up in enumerate(parents[1:], 1):
            row = [v for v, parent in enumerate(whole) if parent == place[up]]
            assert len(row) > parents[:node].count(up)
            place.append(row[parents[:node].count(up)])


def test_own_invariants_prove_only_what_is_true(monkeypatch):
    monkeypatch.setattr(spacer, "search", lambda *_: spacer.Answer(why_not="it gave up"))
    own = NESTED.decode, NESTED.follows

    def by(proposed, **changes):
        return prove(
            "X", dataclasses.replace(NESTED, **changes), Settings(), [[-1, 0, 0]], proposed
        )

    assert by(own).status == "proved"
    assert by(own, follows=lambda a, b: a.lo < b.lo).status == "refuted"
    for says in True, False:
        result = by([NESTED.decode, lambda u, v, says=says: says])
        assert (result.status, "own invariants fail" in result.detail) == ("unknown", True)


def test_the_resource_limit_gives_unknown(monkeypatch):
    monkeypatch.setattr(spacer, "RESOURCE_LIMIT", 200_000)
    result = outcome(COUNTED, decode=lambda u, v: NESTED.decode(u, v) & (v.depth < 5000))
    assert (result.status, "resource limit" in result.detail) == ("unknown", True)


def test_a_model_that_needs_a_false_shift_is_no_refutation():
    result = outcome(decode=lambda u, v: NESTED.decode(u, v) & ((u.hi < 70) | (8 >> u.hi == 0)))
    assert (result.status, "shift" in result.detail) == ("unknown", True)


def test_not_means_not_when_a_counterexample_is_run_again():
    result = outcome(decode=lambda u, v: ~(u.lo >= v.lo))
    assert (result.status, result.counterexample["parents"]) == ("refuted", [-1, 0, 0])


@pytest.mark.parametrize("says", [True, False])
def test_spacer_is_not_believed(monkeypatch, says):
    def lie(clauses):
        return spacer.Answer({atom.relation: says for each in clauses for atom in each.body})

    monkeypatch.setattr(spacer, "search", lie)
    assert outcome(follows=lambda a, b: a.lo < b.lo).status == "unknown"


@pytest.mark.parametrize("text", [str, repr, "{}".format])
def test_a_field_cannot_be_read_as_text(text):
    with pytest.raises(TypeError, match="as text"):
        outcome(decode=lambda u, v: NESTED.decode(u, v) & (len(text(v.hi)) <= 6))


def test_a_deep_counterexample_is_confirmed_without_trying_every_pair():
    depth, calls = 40, itertools.count()

    def decode(u, v):
        next(calls)
        return NESTED.decode(u, v) & (v.depth - u.depth < depth)

    assert refutation(COUNTED, decode=decode) == list(range(-1, depth))
    assert next(calls) < depth**2 / 2
