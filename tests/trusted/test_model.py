"""The model of a forest, against another: a list of (node, parent), in the order of siblings."""

import itertools
from collections import Counter

import pytest

from forebear_fuzz.limits import Limits
from forebear_proofs.checks.stores import model
from forebear_proofs.checks.stores.contract import EDITS, QUERIES, RESET, Call, Contract
from small_forests import ancestors

UNKEYED = tuple(method for method in EDITS + QUERIES if method != "rekey")
WHOLE = Contract(UNKEYED, ordered=True, refuses=True)
KEYED = WHOLE._replace(methods=EDITS + QUERIES)
TREES = [
    (),
    (-1,),
    (-1, 0),
    (2, 2, -1),
    (-1, 0, 1, 0),
    (-1, 0, 0, 0),
    (3, 0, 0, -1),
    (-1, 0, 1, 0, 3),
]
FORESTS = [*TREES, (-1, -1, 1), (-1, 0, -1, -1)]
NEW = 9


def loaded(contract, parents):
    return model.Forest(contract, [Call("load", parents=parents)])


def rows_of(parents):
    return [(node, None if parent < 0 else parent) for node, parent in enumerate(parents)]


def above(rows, node):
    parents = dict.fromkeys(range(NEW + 1), -1) | {v: p for v, p in rows if p is not None}
    return ancestors(parents, node)


def below(rows, parent):
    return [v for v, p in rows if p == parent]


def edited(rows, call):
    """It may hold a cycle."""
    node, up = call.node, dict(rows)
    rest = [row for row in rows if row[0] != node]
    if call.method in ("add", "move"):
        return [*rest, (node, call.other)]
    if call.method == "remove":
        return [row for row in rest if node not in above(rows, row[0])]
    if call.method == "dissolve":
        lifted = [(v, up[node]) for v in below(rows, node)]
        kept = [row for row in rows if row[1] != node]
        return [each for row in kept for each in (lifted if row[0] == node else [row])]
    pair = [(call.other, up[call.other]), (node, up[call.other])][:: 1 if call.after else -1]
    return [each for row in rest for each in (pair if row[0] == call.other else [row])]


def lists_of(rows):
    return {parent: below(rows, parent) for parent in [None, *dict(rows)]}


def calls_on(parents):
    """Some name a node that is not there, or add one that is."""
    nodes = [*range(len(parents)), NEW]
    for node, other in itertools.product(nodes, [None, *nodes]):
        yield from (Call(method, node, other) for method in ("add", "move"))
        for method, after in itertools.product(("add_beside", "move_beside"), (False, True)):
            yield Call(method, node, other, after)
    yield from (Call(method, node) for method in ("remove", "dissolve") for node in nodes)


def makes_sense(call):
    beside = call.method.endswith("beside")
    if call.other == NEW or (beside and call.other in (None, call.node)):
        return False
    return (call.node == NEW) == call.method.startswith("add")


def is_within(contract, rows):
    children = Counter(parent for _, parent in rows)
    roots = children.pop(None, 0)
    depth = max((len(above(rows, node)) for node, _ in rows), default=0)
    sizes = [len(rows), depth, max(children.values(), default=0)]
    fits = all(
        most is None or size <= most for size, most in zip(sizes, contract.limits, strict=True)
    )
    return fits and not (contract.single_root and roots > 1)


def test_each_edit_does_what_it_says_and_a_cycle_does_nothing():
    for parents in FORESTS:
        rows, start = rows_of(parents), loaded(WHOLE, parents)
        unordered = loaded(WHOLE._replace(ordered=False), parents)
        for call in filter(makes_sense, calls_on(parents)):
            after, forest = edited(rows, call), start.copy()
            cycle, moves = call.node in above(after, call.node), call.method.startswith("move")
            assert start.is_cycle(call) == cycle
            assert start.is_no_op(call) == (moves and lists_of(after) == lists_of(rows))
            assert unordered.is_no_op(call) == (moves and dict(after) == dict(rows))
            forest.apply(call)
            after = rows if cycle else after
            assert (forest.parents, forest.children) == (dict(after), lists_of(after))
        assert (start.parents, start.children) == (dict(rows), lists_of(rows))


@pytest.mark.parametrize(
    "change",
    [{}, {"refuses": False}, {"single_root": True}, {"limits": Limits(nodes=4)},
     {"limits": Limits(depth=2)}, {"limits": Limits(children=2)}, {"limits": Limits(depth=3)}],
    ids=str,
)  # fmt: skip
def test_a_call_is_allowed_just_if_its_result_is_within_the_contract(change):
    contract = WHOLE._replace(**change)
    for parents in FORESTS:
        rows, forest = rows_of(parents), loaded(contract, parents)
        fits = is_within(contract, rows)
        loads = fits and bool(rows or not contract.single_root)
        assert model.Forest(contract).allows(Call("load", parents=parents)) == loads
        for call in calls_on(parents) if fits else ():
            if not makes_sense(call):
                expected = False
            elif call.node in above(after := edited(rows, call), call.node):
                expected = contract.refuses
            else:
                # The only root may not be moved, even to where it is.
                stays = call.method == "move" and call.other is None and contract.single_root
                expected = is_within(contract, after) and not stays
            assert forest.allows(call) == expected, (parents, call)


def test_each_query_has_the_true_answer():
    for parents, ordered in itertools.product(FORESTS[2:], (False, True)):
        forest, move = loaded(WHOLE._replace(ordered=ordered), parents), Call("move", 1, None)
        rows = edited(edited(rows_of(parents), move), last := Call("move", 0, None))
        forest.apply(move)
        forest.apply(last)
        assert forest.answer(Call("nodes")) == sorted(dict(rows))
        assert forest.answer(Call("check")) is None
        for node, children in lists_of(rows).items():
            assert forest.answer(Call("children", node)) == (
                children if ordered else sorted(children)
            )
    for parents in FORESTS:
        forest, rows = loaded(WHOLE, parents), rows_of(parents)
        for node, parent in rows:
            asked = ("parent", "ancestors", "depth", "descendants")
            assert [forest.answer(Call(method, node)) for method in asked] == [
                parent,
                above(rows, node)[::-1],
                len(above(rows, node)),
                [v for v, _ in rows if node in above(rows, v)],
            ]


def test_keys_order_siblings_and_go_with_their_nodes():
    forest = loaded(KEYED, (-1, -1, -1))
    forest.apply(rekey := Call("rekey", 0, key=7))
    assert forest.allows(rekey)
    assert forest.copy().answer(Call("children")) == [1, 2, 0]
    for clearing in Call("remove", 0), Call("dissolve", 0), RESET, Call("load"):
        twin = forest.copy()
        twin.apply(clearing)
        assert (twin.key(0), 0 in twin.parents, forest.key(0)) == (0, False, 7)
    forest.apply(Call("depth", 0))
    assert forest.key(0) == 7


def test_a_keyed_node_goes_beside_a_sibling_only_where_its_key_puts_it():
    for keys in itertools.product(range(3), range(3), range(3), [3]):
        forest = loaded(KEYED, (-1,) * 4)
        for node, key in enumerate(keys):
            forest.apply(Call("rekey", node, key=key))
        orders = [
            o
            for o in itertools.permutations(range(4))
            if sorted(o, key=keys.__getitem__) == list(o)
        ]
        for after in False, True:
            expected = all(o.index(0) - o.index(1) == (1 if after else -1) for o in orders)
            assert forest.allows(Call("move_beside", 0, 1, after)) == expected
        assert forest.allows(Call("move", 0, 1))


def test_additions_build_the_same_forest():
    for parents in FORESTS:
        built = model.Forest(WHOLE, model.additions(parents))
        assert built.children == lists_of(rows_of(parents))
    built.apply(Call("rekey", 1, key=5))
    assert model.Forest(KEYED, built.additions()).key(1) == 5


def test_every_edit_and_query_that_a_store_takes_is_offered():
    for parents in (), (-1, 0, 0):
        nodes, forest = range(len(parents)), loaded(KEYED, parents)
        calls = [*calls_on(parents), *(Call("load", parents=p) for p in [(), (1, -1), (-1, 0, 0)])]
        calls += [Call("rekey", node, key=key) for node in nodes for key in range(len(nodes) + 1)]
        assert Counter(forest.edits(NEW)) == Counter(filter(forest.allows, calls))
    of_one = [Call(method, 1) for method in QUERIES if method not in ("nodes", "check")]
    of_each = [call._replace(node=node) for call in of_one for node in nodes]
    of_all = [Call("children"), Call("nodes"), Call("check")]
    assert forest.queries([1, NEW]) == of_one + of_all
    assert forest.queries() == of_each + of_all
    assert all(map(forest.allows, forest.queries()))
    plain = loaded(Contract(), (-1,))
    assert plain.queries() == [Call("descendants", 0)]
    assert {call.method for call in plain.edits(NEW)} == {"add", "move", "remove"}


def test_calls_that_are_not_allowed_are_dropped_and_a_reset_comes_first():
    add, remove = Call("add", 0), Call("remove", 0)
    calls = [remove, add, add, Call("dissolve", 0), remove]
    sequence = model.CallSequence(Contract(), calls)
    assert sequence.calls == [RESET, add, remove]
    assert (sequence.extend([remove]), sequence.extend([add, RESET, add])) == (False, True)
    assert sequence.ask()[3:] == [add, RESET, add, Call("descendants", 0)]
