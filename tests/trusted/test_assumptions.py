"""What the proofs assume is tried at every choice of nodes, in every model of every tree."""

import functools
from collections import Counter

import numpy as np
import pytest

from forebear_proofs.claims import Outcome
from forebear_proofs.smt.prover.facts import Witness, axiom, define
from forebear_proofs.smt.prover.models import (
    LARGER_TREES,
    Model,
    RefusedError,
    check_models,
    column,
    first_failure,
)
from forebear_proofs.smt.prover.symbols import Symbol
from forebear_proofs.smt.prover.terms import Integer, Node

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
