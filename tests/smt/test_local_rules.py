"""The trusted clauses against brute force: they reach every pair of nodes of every small forest."""

import dataclasses
import itertools
from collections import defaultdict

import pytest
import z3

from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.logic import all_of, any_of
from forebear_proofs.kernel.terms import Condition
from forebear_proofs.theory import local_rules
from forebear_proofs.theory.local_rules import LocalRules

# A forest is a tree without its root. The last has rows of four, and three levels under each end.
FORESTS = [[up - 1 for up in tree[1:]] for n in range(2, 7) for tree in ordered_trees(n)]
FORESTS += [[-1, -1, -1, -1, 0, 0, 0, 0, 4, 3, 9]]
CYCLES = [[0], [1, 0], [2, 0, 1, 2], [-1, 4, 1, 2, 3]]


def tables(parents):
    """Where each rule holds if the fields are a node's number, and the rules allow just this."""
    rows = defaultdict(list)
    for v, up in enumerate(parents):
        rows[up].append(v)
    return {
        "root": {(v,) for v in rows[-1]},
        "child": {(up, v) for v, up in enumerate(parents) if up >= 0},
        "follows": {pair for row in rows.values() for pair in itertools.pairwise(row)},
    }


def relations(parents):
    """What each relation says in words, from parent pointers alone."""

    def path(v):
        steps = [v]
        while steps[-1] >= 0 and len(steps) <= len(parents):
            steps.append(parents[steps[-1]])
        return steps

    paths = [path(v) for v in range(len(parents))]
    nodes = [v for v, steps in enumerate(paths) if steps[-1] < 0]
    rows = [(parents[a], a, b) for a in nodes for b in nodes if a < b and parents[a] == parents[b]]
    return {
        "node": {(v,) for v in nodes},
        "above": {(u, v) for v in nodes for u in paths[v][1:-1]},
        "later": {row for row in rows if row[0] >= 0},
        "apart": {
            (u, v)
            for _, a, b in rows
            for u, v in itertools.product(nodes, nodes)
            if a in paths[u] and b in paths[v]
        },
        "roots": {(a, b) for up, a, b in rows if up < 0},
        "chain": {(u, v) for v, steps in enumerate(paths) for u in steps[1:] if u >= 0},
    }


class Opaque(LocalRules):
    """A node is only its name, so a clause can say nothing of it but through the rules."""

    def unknown(self, name):
        return name


def duties(given):
    """The rules that a clause needs met. It may need nothing else."""
    pending = [] if given is True else [given.expr]
    for each in pending:
        if z3.is_and(each):
            pending += each.children()
        else:
            rule, *nodes = each.decl().name().split(".")
            yield rule, nodes


def derived(parents, forests):
    def rule(name):
        return lambda *nodes: Condition.named(".".join([name, *nodes]))

    rules = Opaque((), *map(rule, ("root", "child", "follows", "decode")), forests=forests)
    clauses = [
        ((head.relation.name, head.arguments), [*duties(given), *((r.name, x) for r, x in body)])
        for _, body, given, head in local_rules.clauses(rules)
        if isinstance(head, horn.Atom)
    ]
    facts, count = defaultdict(set, tables(parents)), None
    # Rules may also hold where the forest does not ask for them.
    pairs = itertools.product(enumerate(parents), repeat=2)
    facts["follows"] |= {(a, b) for (a, a_up), (b, b_up) in pairs if a_up != b_up}
    while count != (count := sum(map(len, facts.values()))):
        for (relation, names), needs in clauses:
            choices = [{}]
            for needed, nodes in needs:
                choices = [
                    chosen
                    for before, row in itertools.product(choices, facts[needed])
                    for chosen in [dict(zip(nodes, row, strict=True)) | before]
                    if row == tuple(map(chosen.get, nodes))
                ]
            facts[relation] |= {tuple(chosen[name] for name in names) for chosen in choices}
    return {relation: facts[relation] for relation in rules.relations}


def test_the_clauses_derive_just_what_the_relations_say():
    for parents in FORESTS + CYCLES:
        assert derived(parents, forests=True) == relations(parents), parents


def test_the_clauses_of_a_tree_do_without_those_of_a_forest():
    for parents in (each for each in FORESTS if each.count(-1) == 1):
        assert derived(parents, forests=False) == relations(parents) | {"chain": set()}, parents


def test_two_nodes_are_the_same_or_in_a_relation():
    for parents in FORESTS:
        found = relations(parents)
        related = {frozenset(pair) for pair in found["above"] | found["apart"]}
        assert related == {*map(frozenset, itertools.combinations(range(len(parents)), 2))}


# Each clause is the only one to derive something of this forest.
FOREST = [-1, -1, -1, 0, 0, 0, 3, 2]


def one_of(rows, field="id"):
    def holds(*nodes):
        ids = [getattr(node, field) for node in nodes]
        return any_of(all_of(map(lambda x, y: x == y, ids, row)) for row in sorted(rows))

    return holds


def rules_for(parents, **changes):
    stated = {name: one_of(rows) for name, rows in tables(parents).items()}
    decode = one_of(relations(parents)["above"])
    rules = LocalRules(("id", "spare"), **stated, decode=decode, key=("id",), forests=True)
    return dataclasses.replace(rules, **changes)


def answer(condition):
    solver = z3.SimpleSolver()
    solver.add(Condition.of(condition).expr)
    return solver.check()


def obligations(rules, rows):
    invariants = {r: one_of(rows[name])(*r.parameters) for name, r in rules.relations.items()}
    return horn.obligations(local_rules.clauses(rules), invariants)


def failing(rules, rows):
    found = obligations(rules, rows)
    return [each.name for each in found if answer(each.failure()) != z3.unsat]


def test_the_true_relations_are_a_proof_whose_premises_hold():
    rules, rows = rules_for(FOREST), relations(FOREST)
    assert failing(rules, rows) == []
    assert all(answer(all_of(x.premises)) == z3.sat for x in obligations(rules, rows))


@pytest.mark.parametrize(
    ("relation", "row"),
    [
        *[("node", (1,)), ("node", (6,)), ("above", (3, 6)), ("above", (0, 6))],
        *[("later", (0, 4, 5)), ("later", (0, 3, 5)), ("roots", (1, 2)), ("roots", (0, 2))],
        *[("apart", (3, 5)), ("apart", (6, 4)), ("apart", (1, 7)), ("apart", (0, 2))],
        *[("chain", (2, 7)), ("chain", (0, 6))],
    ],
)
def test_an_invariant_that_leaves_out_a_row_is_no_proof(relation, row):
    rows = relations(FOREST)
    rows[relation].remove(row)
    assert failing(rules_for(FOREST), rows) == [f"the invariant of '{relation}' is kept"]


@pytest.mark.parametrize("pair", list(itertools.product(range(3), repeat=2)))
@pytest.mark.parametrize("key", [(), ("id",)])
def test_a_decoder_that_is_wrong_on_one_pair_is_no_proof(pair, key):
    parents = [-1, 0, 0]
    rows = relations(parents)
    wrong = rules_for(parents, decode=one_of(rows["above"] ^ {pair}), key=key, forests=False)
    assert len(failing(wrong, rows)) == 1


@pytest.mark.parametrize(("parents", "goal"), [([-1, 0], "an ancestor"), ([-1, -1], "nodes apart")])
def test_two_nodes_must_differ_in_one_field_of_the_key(parents, goal):
    rows = relations(parents)
    assert failing(rules_for(parents, key=("spare", "id")), rows) == []
    assert failing(rules_for(parents, key=()), rows) == []
    [name] = failing(rules_for(parents, key=("spare",)), rows)
    assert name.startswith(goal)


@pytest.mark.parametrize("parents", CYCLES)
def test_a_cycle_that_meets_the_rules_is_no_proof_of_a_forest(parents):
    rows = relations(parents)
    assert failing(rules_for(parents), rows) == ["no cycle meets the rules"]
    assert failing(rules_for(parents, forests=False), rows) == []
    assert failing(rules_for(parents, acyclic=True), rows) == []


def test_the_unknowns_are_free_of_each_other():
    rules = rules_for([-1])
    fields = [x.expr for name in "pabcuv" for x in rules.unknown(name)]
    assert answer(Condition(z3.Distinct(fields))) == z3.sat


def test_the_rules_on_one_forest_are_each_of_its_duties_once():
    def rule(name):
        return lambda *nodes: asked.append((name, nodes)) or True

    rules = LocalRules((), *map(rule, ("root", "child", "follows", "decode")))
    for parents in FORESTS:
        asked = []
        assert local_rules.met_on(rules, parents, range(len(parents))) == [True] * len(asked)
        assert sorted(asked) == sorted((k, x) for k, rows in tables(parents).items() for x in rows)


@pytest.mark.parametrize("name", ["root", "child", "follows", "decode"])
@pytest.mark.parametrize(
    "rule", [lambda *nodes: -2, lambda *nodes: nodes[0].id, lambda *nodes: "1" in str(nodes[0].id)]
)
def test_a_rule_must_give_a_condition_without_reading_text(name, rule):
    rules = rules_for([-1], **{name: rule})
    with pytest.raises(TypeError):
        local_rules.clauses(rules)
    if name != "decode":
        with pytest.raises(TypeError):
            local_rules.met_on(rules, [-1, 0, 0], [*map(rules.unknown, "abc")])
