"""The Horn clauses derive exactly the relations that they describe, and the goals say enough."""

import dataclasses
import itertools
import random

import pytest
import z3

from forebear_proofs.kernel import horn
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Integer
from small_forests import ancestors

# Three roots; and three children, of which the outer two have two levels below them.
FORESTS = [[-1, -1, -1, 0, 2], [-1, 0, 0, 0, 1, 3, 4, 5]]


def atom(rule):
    return lambda *nodes: Condition.named(
        "_".join([rule, *(n.x.expr.decl().name()[0] for n in nodes)])
    )


ATOMS = horn.LocalRules(("x",), *map(atom, ["root", "child", "follows", "decode"]))


def conjuncts(condition):
    found = [] if condition is True else [condition.expr]
    while any(map(z3.is_and, found)):
        found = [
            part for each in found for part in (each.children() if z3.is_and(each) else [each])
        ]
    assert all(map(z3.is_const, found))
    return [tuple(each.decl().name().split("_")) for each in found]


def derived(rules, facts):
    """The least model of the clauses, as Datalog."""

    def pattern(atom):
        return (atom.relation, *(node.x.expr.decl().name()[0] for node in atom.nodes))

    program = [
        (pattern(head), [pattern(body) for _ in range(body is not None)] + conjuncts(given))
        for head, body, given in horn.clauses(rules)
    ]
    known, size = set(facts), 0
    while size < (size := len(known)):
        for (relation, *names), body in program:
            matches = [{}]
            for wanted, *variables in body:
                rows = [dict(zip(variables, f[1:], strict=True)) for f in known if f[0] == wanted]
                matches = [m | row for m in matches for row in rows if m | row == row | m]
            known |= {(relation, *(match[name] for name in names)) for match in matches}
    return known - set(facts)


def facts_of(parents):
    facts = [("root", v) if p < 0 else ("child", p, v) for v, p in enumerate(parents)]
    for parent in dict.fromkeys(parents):
        row = [v for v, p in enumerate(parents) if p == parent]
        facts += [("follows", a, b) for a, b in itertools.pairwise(row)]
    return facts


def relations_of(parents):
    paths = [[v, *ancestors(parents, v)][::-1] for v in range(len(parents))]
    found = {("node", v) for v in range(len(parents))}
    for u, v in itertools.permutations(range(len(parents)), 2):
        if u in paths[v]:
            found |= {("above", u, v), ("chain", u, v)}
        elif paths[u] < paths[v]:
            found.add(("apart", u, v))
            if parents[u] == parents[v]:
                found.add(("roots", u, v) if parents[u] < 0 else ("later", parents[u], u, v))
    return found


@pytest.mark.parametrize("parents", FORESTS)
def test_the_clauses_derive_just_what_is_true_of_a_forest(parents):
    found = derived(dataclasses.replace(ATOMS, forests=True), facts_of(parents))
    assert found == relations_of(parents)
    arities = {relation: len(names) for relation, (names, _) in horn.RELATIONS.items()}
    assert all(len(nodes) == arities[relation] for relation, *nodes in found)


def test_rules_for_one_tree_have_no_clause_about_roots_or_cycles():
    true = {each for each in relations_of(FORESTS[1]) if each[0] != "chain"}
    assert derived(ATOMS, facts_of(FORESTS[1])) == true


def test_a_cycle_is_a_chain_from_a_node_to_itself():
    found = derived(dataclasses.replace(ATOMS, forests=True), facts_of([1, 2, 0]))
    assert found == {("chain", u, v) for u in range(3) for v in range(3)}


def test_a_fact_that_is_no_part_of_the_tree_derives_nothing():
    """So no clause has lost a premise."""
    strays = [("follows", 1, 7), ("follows", 7, 1), ("follows", 0, 7), ("follows", 7, 0)]
    strays += [("follows", 2, 7), ("follows", 4, 7)]
    parents, rules = [-1, 0, 0, 0, -1], dataclasses.replace(ATOMS, forests=True)
    assert derived(rules, facts_of(parents) + strays) == relations_of(parents)


@pytest.mark.parametrize("parents", FORESTS)
def test_the_rules_on_one_tree(parents):
    nodes = [ATOMS.unknown(name) for name in "abcdefgh"]
    met = conjuncts(all_of(horn.met_on(ATOMS, parents, nodes)))
    assert sorted(met) == sorted(
        (rule, *("abcdefgh"[v] for v in of)) for rule, *of in facts_of(parents)
    )


def on_values(values, *rules, **more):
    class Concrete(horn.LocalRules):
        def unknown(self, name):
            return self.node(values[name])

    return Concrete(("x", "y"), *rules, **more)


@pytest.mark.parametrize("key", [(), ("x",), ("x", "y")])
def test_the_goals_hold_just_if_the_decoder_is_right_and_the_labels_differ(key):
    points = list(itertools.product((0, 1), repeat=2))
    for u, v, forests in itertools.product(points, points, (False, True)):
        for answers in itertools.product((False, True), repeat=4):
            says = dict(zip(itertools.product((u, v), repeat=2), answers, strict=True))
            decode = lambda a, b, says=says: says[a, b]  # noqa: E731
            rules = on_values({"u": u, "v": v}, None, None, None, decode, key=key, forests=forests)
            differ = not key or u[: len(key)] != v[: len(key)]
            assert {goal.of: goal.holds for goal in horn.goals(rules)} == {
                ("node", (v,)): not says[v, v],
                ("above", (u, v)): says[u, v] and not says[v, u] and differ,
                ("apart", (u, v)): not says[u, v] and not says[v, u] and differ,
                **({("chain", (u, v)): u != v} if forests else {}),
            }


def test_the_obligations_hold_just_if_every_clause_and_goal_does():
    for seed in range(40):
        chance, table = random.Random(seed), {}

        def drawn(name, chance=chance, table=table):
            return lambda *nodes: table.setdefault((name, nodes), chance.random() < 0.7)

        values = {name: (place, 0) for place, name in enumerate("pabcuv")}
        rules = on_values(values, *map(drawn, "rcfd"), forests=True)
        invariants = {relation: drawn(relation) for relation in horn.RELATIONS}

        def holds(atom, invariants=invariants):
            return atom is None or invariants[atom.relation](*atom.nodes)

        expected = []
        for relation in horn.RELATIONS:
            own = [each for each in horn.clauses(rules) if each.head.relation == relation]
            reached = [each.head for each in own if holds(each.body) and each.given]
            expected.append((bool(reached), all(map(holds, reached))))
        expected += [(holds(goal.of), goal.holds) for goal in horn.goals(rules)]
        found = horn.obligations(rules, invariants)
        assert [(all(each.premises), each.goal) for each in found] == expected


@pytest.mark.parametrize("rule", [lambda r: ~True, lambda r: r.x, lambda r: len(str(r.x)) > 0])
def test_a_rule_gives_a_condition_and_reads_no_text(rule):
    with pytest.raises(TypeError):
        horn.met_on(dataclasses.replace(ATOMS, root=rule), [-1], [ATOMS.unknown("v")])


def test_each_field_of_each_node_is_an_unknown_of_its_own():
    rules = dataclasses.replace(ATOMS, fields=("x", "y"))
    unknowns = [field for name in "uv" for field in rules.unknown(name)]
    assert {type(each) for each in unknowns} == {Integer}
    assert len({each.key for each in unknowns}) == 4
