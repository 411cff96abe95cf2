"""What the proofs assume is tried at every choice of nodes, in every model of every tree."""

import functools
from collections import Counter

import numpy as np
import pytest

from forebear_proofs.claims import Outcome
from forebear_proofs.kernel.facts import Witness, axiom, define
from forebear_proofs.kernel.models import (
    LARGER_TREES,
    Model,
    RefusedError,
    check_models,
    column,
    first_failure,
    once,
)
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer, Node

size, depth, up = Symbol("size", Integer), Symbol("depth", Integer), Symbol("up", Node)
PATH = (-1, 0, 1)


@axiom
def close(u, v):
    return size(u) - size(v) < 2


def sized(*sizes, **more):
    return Model(f"toy:{max(sizes)}", {size: sizes.__getitem__}, **more)


def test_a_false_fact_is_named_with_its_nodes_unless_the_model_is_exempt():
    holds = axiom(lambda v: size(v) > 0)
    assert first_failure([holds, close], sized(1, 2, 2), PATH) is None
    assert first_failure([holds, close], sized(2, 1, 3, exempt=[holds]), PATH) == {
        "reason": "the axiom 'close' is false at nodes [2, 1]",
        "parents": [-1, 0, 1],
        "codec": "toy:3",
    }
    assert first_failure([holds, close], sized(2, 1, 3, exempt=[close]), PATH) is None


def test_every_model_of_every_tree_is_tried():
    def models(parents):
        if len(parents) > 3:
            raise RefusedError("too large")
        return [sized(1, 1, 1), sized(1, 2, 3)]

    small = [PATH[:1], PATH[:2]]
    assert check_models([close], models, small) == Outcome("checked", 2)
    found = check_models([close], models, [*small, PATH])
    assert (found.status, found.cases, found.counterexample["codec"]) == ("refuted", 2, "toy:3")
    refusal = {"reason": "too large", "parents": [*PATH, 2]}
    assert check_models([close], models, [*small, (*PATH, 2)]) == Outcome("refuted", 2, refusal)


def test_a_fact_runs_again_in_a_trees_next_model_unless_all_that_it_read_is_the_same():
    apart, runs = Symbol("apart", Integer, 2), []
    fact = axiom(lambda u, v: runs.append(1) or apart(u, v) < size(v))

    def model(sizes, depths=(0, 0, 0), odd=None):
        meanings = {size: sizes.__getitem__, depth: depths.__getitem__, up: depths.__getitem__}
        return Model("", meanings | {apart: lambda u, v: depth(u) + ((u, v) == odd)})

    def tried(*models, trees=(PATH,)):
        runs.clear()
        return check_models([fact], lambda parents: models, trees).status, len(runs) // 9

    first = model((1, 1, 1))
    assert tried(first, model((1, 1, 1))) == ("checked", 1)
    assert tried(first, model((1, 1, 2))) == tried(first, trees=[PATH, PATH]) == ("checked", 2)
    for other in model((1, 1, 0)), model((1, 1, 1), (0, 1, 0)), model((1, 1, 1), odd=(2, 1)):
        assert tried(first, other)[0] == "refuted"


def test_a_fact_that_is_passed_over_leaves_the_next_to_be_tried():
    holds, models = axiom(lambda v: v >= 0), [sized(1, 1, 1), sized(1, 1, 3)]
    assert check_models([holds, close], lambda parents: models, [PATH]).status == "refuted"


def test_once_keeps_a_helpers_value_for_one_node_in_one_model():
    runs = []

    def doubled(v):
        runs.append(v)
        return 2 * size(v)

    fact = axiom(lambda u, v: once(doubled, u) - once(doubled, v) < 4)
    assert first_failure([fact], sized(1, 2, 2), PATH) is None
    # The first is run twice, to see whether it caches.
    assert runs == [0, 0, 1, 2]
    found = check_models([fact], lambda parents: [sized(1, 2, 2), sized(1, 2, 3)], [PATH])
    assert "[2, 0]" in found.counterexample["reason"]
    node = Node.fresh("v")
    assert once(doubled, node).key == doubled(node).key
    with pytest.raises(ValueError, match="uses a cache"):
        first_failure([axiom(lambda v: once(stale, v) > 0)], sized(1, 1, 1), PATH)


@functools.cache
def stale(v):
    return size(v)


def test_a_derived_symbol_is_computed_in_the_models_order_from_zero():
    deeper = define(depth, lambda v: depth(up(v)) + 1)
    model = Model("toy", {up: (1, 2, 2).__getitem__}, [deeper], [2, 1, 0])
    assert first_failure([axiom(lambda v: depth(v) == 3 - v)], model, PATH) is None


def test_no_meaning_comes_from_a_cache_or_is_given_to_a_witness():
    cached = define(depth, functools.cache(lambda v: size(v)))
    with pytest.raises(ValueError, match="uses a cache"):
        first_failure([], sized(1, 1, 1, derived=[cached], schedule=[0]), PATH)
    with pytest.raises(ValueError, match="nothing may be assumed"):
        first_failure([], Model("toy", {size: abs, Witness("node", 1): abs}), PATH)


def test_a_column_gives_pythons_integers():
    value = column(np.array([(1, 2), (3, 4)], [("a", "i4"), ("b", "i4")]), "b")(1)
    assert (value, type(value)) == (4, int)


def test_the_larger_trees_are_a_binary_one_a_broom_and_an_uneven_one():
    binary, broom, uneven = LARGER_TREES
    assert Counter(binary) == {-1: 1} | dict.fromkeys(range(15), 2)
    assert broom == [-1, 0, 1, 2, 3] + [4] * 19
    assert uneven[:7] == [-1, 0, 0, 0, 1, 0, 4]
    assert [v - uneven[v] for v in range(7, len(uneven))] == [1, 2, 5, 3, 3, 5, 2] * 4 + [1]
