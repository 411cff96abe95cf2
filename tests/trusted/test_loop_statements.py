"""The contracts of the certificate and the decoder admit every real call, and no wrong result.

Each is read on small arrays. Invariants and hints are not trusted, and need only close the proof.
"""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from forebear import schemes
from forebear.schemes.rules import kernels_for
from forebear_proofs.theory.loops import certificate, marking, permutation
from forebear_proofs.vcgen.conditions import obligations
from forebear_proofs.vcgen.contracts import arity
from term_helpers import follows

SCHEME = schemes.get("interval")
LAYOUT = type(SCHEME.layout(2))
LINKING = certificate.LINK_SIBLINGS
CHECKING = certificate.checking(SCHEME, LAYOUT)
DECIDING = marking.deciding(SCHEME, LAYOUT)
AROUND = range(-2, 5)


class Entries(list):
    """Outside its array a statement may find anything, by default a number that fits nowhere."""

    size, outside = property(len), 99

    def __getitem__(self, index):
        return super().__getitem__(index) if 0 <= index < len(self) else self.outside


def holds(statements, values, *result, over=AROUND):
    state = {name: Entries(each) if type(each) is list else each for name, each in values.items()}
    return all(
        all(itertools.starmap(each, itertools.product(over, repeat=arity(each))))
        if callable(each)
        else each
        for each in statements(SimpleNamespace(**state), *result).values()
    )


def spoiled(values, name, others=AROUND):
    """With one entry of one array changed."""
    for place, other in itertools.product(range(len(values[name])), others):
        if other != values[name][place]:
            yield values | {name: [*values[name][:place], other, *values[name][place + 1 :]]}


def resized(values, *names):
    for name in names:
        yield values | {name: values[name][:-1]}
        yield values | {name: values[name] + values[name][:1]}


@pytest.mark.parametrize("contract", [LINKING, CHECKING, DECIDING], ids=["link", "check", "decide"])
def test_the_shipped_loop_meets_its_contract(contract):
    assert all(follows(each.goal, *each.premises) for each in obligations(contract))


def test_each_is_proved_on_the_arrays_that_it_is_given_and_changes_only_its_results():
    def dtypes(contract):
        kinds = contract.parameters.items()
        return {name: {*each} for name, each in kinds if isinstance(each, tuple)}

    nodes, either = {np.int32}, {np.int32, np.int64}
    assert dtypes(LINKING) == {"parents": nodes, "order": either, "after": nodes, "latest": nodes}
    assert (dtypes(CHECKING)["labels"], dtypes(DECIDING)["a"]) == (either, either)
    changed = [each.changes.split() for each in (LINKING, CHECKING, DECIDING)]
    assert changed == [["after", "latest"], [], ["answers"]]


def test_linking_needs_only_blank_arrays_of_the_right_sizes():
    for count in 0, 1, 3:
        blank = {"after": [-2] * count, "latest": [-1] * (count + 1)}
        given = {"parents": [7] * count, "order": [-7] * count, **blank}
        assert holds(LINKING.requires, given) == (count > 0)
    wrong = *resized(given, "order", *blank), *spoiled(given, "after"), *spoiled(given, "latest")
    assert not any(holds(LINKING.requires, each) for each in wrong)


def is_linked(parents, order, after):
    if sorted(order) != [0, 1, 2] or not {*parents} <= {-1, 0, 1, 2}:
        return False
    for place, v in enumerate(order):
        siblings = [u for u in order[place + 1 :] if parents[u] == parents[v]]
        if after[v] != [*siblings, -1][0]:
            return False
    return True


def ghosts(order, turns=3):
    """A proof may choose them, so each place is tried that might serve."""
    choices = ([j for j in range(3) if order[j] == v] or [-1, 0, 3] for v in range(3))
    for *own, outside in itertools.product(*choices, [-9, 9]):
        places = Entries(own)
        places.outside = outside
        yield {"place": places.__getitem__, "turns": lambda: turns}


@pytest.mark.parametrize(
    "right",
    [
        {"parents": [-1, -1, -1], "order": [0, 2, 1], "after": [2, -1, 1]},
        {"parents": [2, 2, -1], "order": [2, 1, 0], "after": [-1, 0, -1]},
        {"parents": [-1, 0, 1], "order": [1, 0, 2], "after": [-1, -1, -1]},
    ],
)
def test_linking_may_accept_only_a_permutation_with_each_nearest_sibling_found(right):
    for case in right, *(each for name in right for each in spoiled(right, name)):
        found = any(holds(LINKING.ensures, case | each, True) for each in ghosts(case["order"]))
        assert found == is_linked(**case), case


def test_linking_may_refuse_only_at_a_stray_node_a_stray_parent_or_a_repeat():
    right = {"parents": [-1, 2, 0], "order": [2, 0, 1], "after": [7, 7, 7]}
    for case in right, *spoiled(right, "parents"), *spoiled(right, "order"):
        parents, order = case["parents"], case["order"]
        for at, place in itertools.product(range(-1, 4), repeat=2):
            # The order is read from its end.
            ghost = {"place": lambda v, place=place: place, "turns": lambda at=at: 2 - at}
            expected = 0 <= at < 3 and (
                order[at] not in range(3)
                or parents[order[at]] not in range(-1, 3)
                or (at < place < 3 and order[place] == order[at])
            )
            assert holds(LINKING.ensures, case | ghost, False, over=[0]) == expected


def test_what_lies_outside_the_order_is_no_listing_and_no_repeat():
    order = Entries([0, 2, 3])
    order.outside = 1
    shifted = {"parents": Entries([-1] * 3), "order": order, "place": {0: 0, 1: -1, 2: 1, 3: 2}.get}
    state = SimpleNamespace(**shifted)
    assert not all(permutation.lists_each_node_once(state, v) for v in range(3))
    order.outside = 0
    ghost = {"place": lambda v: 3, "turns": lambda: 2}
    assert not holds(LINKING.ensures, shifted | ghost | {"after": [-2] * 3}, False)


def test_a_swap_happens_only_when_it_is_asked_for():
    for when, expected in (True, [2, 1, 0]), (False, [0, 1, 2]):
        after = permutation.swapped(SimpleNamespace(**permutation.unshuffled()), 2, 0, when)
        assert [list(map(each, range(3))) for each in after.values()] == [expected] * 2


FOREST = {
    "parents": [-1, 0, 0, -1],
    "after": [3, 2, -1, -1],
    "labels": [10, 11, 12, 13],
    "witnesses": [20, 21, 22, 23],
    "layout": "layout",
}


def test_checking_needs_only_a_part_of_the_nodes_and_links_that_are_not_past_the_end():
    for start, stop in itertools.product(range(-1, 6), repeat=2):
        part = {"start": start, "stop": stop}
        assert holds(CHECKING.requires, FOREST | part) == (0 <= start <= stop <= 4)
    given = FOREST | {"start": 0, "stop": 0}
    assert not any(holds(CHECKING.requires, each) for each in resized(given, *[*FOREST][:3]))
    assert [holds(CHECKING.requires, each) for each in resized(given, "witnesses")] == [False, True]
    for name, other in itertools.product(["parents", "after"], [-9, 3, 4]):
        assert {holds(CHECKING.requires, each) for each in spoiled(given, name, [other])} == {
            other < 4
        }


def test_checking_must_name_a_node_of_its_part_just_if_one_breaks_a_rule():
    _, root, child, after = kernels_for(SCHEME.rules, SCHEME.well_formed)
    rules = [(root, 0), (root, 3), (child, 0, 1), (child, 0, 2), (after, 1, 2), (after, 0, 3)]
    for broken, (start, stop) in itertools.product([(), *rules], [(0, 4), (1, 3)]):
        # Any other call fails too, and that must not matter.
        met = [
            (kernel, "layout", *(word for v in nodes for word in (10 + v, 20 + v)))
            for kernel, *nodes in rules
            if (kernel, *nodes) != broken
        ]
        kernels = {"kernel": lambda each, met=met: lambda *given: (each, *given) in met}
        state = FOREST | kernels | {"start": start, "stop": stop}
        allowed = [found for found in AROUND if holds(CHECKING.ensures, state, found)]
        judged = broken[1:2] if after in broken else broken[-1:]
        assert allowed == ([v for v in judged if start <= v < stop] or [-1])


PAIRS = {
    "a": [0, 2, 1],
    "b": [1, 0, 3],
    "answers": [1, 0, 1],
    "layout": "layout",
    "kernel": {SCHEME.is_ancestor: lambda layout, a, b: (layout, a < b) == ("layout", True)}.get,
}


def test_deciding_needs_only_arrays_of_one_size():
    assert holds(DECIDING.requires, PAIRS)
    assert not any(holds(DECIDING.requires, each) for each in resized(PAIRS, "a", "b", "answers"))


def test_deciding_must_answer_each_pair_as_the_kernel_does():
    for seen in -1, 3:
        assert holds(DECIDING.ensures, PAIRS, seen)
        wrong = spoiled(PAIRS, "answers", [0, 1])
        assert not any(holds(DECIDING.ensures, each, seen) for each in wrong)


def test_deciding_must_give_a_negative_number_or_one_that_bounds_every_label():
    for a, b, seen in itertools.product(range(-1, 3), range(-1, 3), range(-2, 3)):
        pair = PAIRS | {"a": [a], "b": [b], "answers": [int(a < b)]}
        expected = seen < 0 or 0 <= min(a, b) <= max(a, b) <= seen
        assert holds(DECIDING.ensures, pair, seen) == expected
