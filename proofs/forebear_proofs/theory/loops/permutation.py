"""A ghost permutation of the nodes, which takes the place of counting.

`place(v)` is where node v stands, and `holder(j)` is who stands at j. A loop that lists nodes swaps
each into its slot. So an unlisted node leaves a slot free, and if none is free all are listed.
"""

from __future__ import annotations

import numpy as np

from forebear.backends.words import Truth, select
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.theory.scope import MOST_NODES
from forebear_proofs.vcgen.contracts import Ghosts, State
from forebear_proofs.vcgen.memory import Value

NODES, ANY_NODES, LABELS = (np.int32,), (np.int32, np.uint32), (np.int32, np.int64)


def count(s: State) -> Value:
    return s.parents.size


def is_node(s: State, v: Value) -> Truth:
    return between(0, v, count(s) - 1)


def sized(s: State, *arrays: Value) -> Truth:
    """There are not too many nodes, and each array has an entry for each."""
    fits = between(1, count(s), MOST_NODES)
    for array in arrays:
        fits &= array.size == count(s)
    return fits


def unshuffled() -> Ghosts:
    return {"place": lambda v: v, "holder": lambda j: j}


def is_a_permutation(s: State, v: Value) -> Truth:
    there_and_back = (s.holder(s.place(v)) == v) & (s.place(s.holder(v)) == v)
    return implies(is_node(s, v), is_node(s, s.place(v)) & is_node(s, s.holder(v)) & there_and_back)


def swapped(s: State, node: Value, slot: Value, when: Truth) -> Ghosts:
    other, freed = s.holder(slot), s.place(node)

    def place(v: Value) -> Value:
        return select(when & (v == node), slot, select(when & (v == other), freed, s.place(v)))

    def holder(j: Value) -> Value:
        return select(when & (j == slot), node, select(when & (j == freed), other, s.holder(j)))

    return {"place": place, "holder": holder}


def lists_each_node_once(s: State, v: Value) -> Truth:
    """`order` is a permutation, and `place` its inverse."""
    there_and_back = (s.order[s.place(v)] == v) & (s.place(s.order[v]) == v)
    return implies(is_node(s, v), is_node(s, s.place(v)) & is_node(s, s.order[v]) & there_and_back)
