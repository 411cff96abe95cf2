"""Which trees can meet a set of rules. A proof says nothing of those that cannot."""

import bisect
import functools
from collections.abc import Sequence

import z3

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_fuzz.shapes import FIXED
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.symbols import subterms
from forebear_proofs.kernel.terms import Condition
from forebear_proofs.tactics.models import can_hold
from forebear_proofs.theory.local_rules import LocalRules, met_on

_TREE_NODES, _FOREST_NODES = 7, 5
_LARGE_NODES = (20, 300)
_NO_LIMITS = Limits()


def is_linear(rules: LocalRules) -> bool:
    u, v = rules.unknown("u"), rules.unknown("v")
    stated = rules.root(u), rules.child(u, v), rules.follows(u, v), rules.decode(u, v)
    terms = subterms(z3.And([Condition.of(each).expr for each in stated]))
    return all(any(map(z3.is_int_value, each.children())) for each in terms if z3.is_mul(each))


def met(rules: LocalRules, parents: Sequence[int]) -> list[Truth]:
    return met_on(rules, parents, rules.unknowns(parents))


def every_small(trees: int, forests: int, limits: Limits = _NO_LIMITS) -> list[list[int]]:
    """The ordered trees, and the forests, of up to so many nodes. The smallest come first."""
    found = [tree for n in range(1, trees + 1) for tree in ordered_trees(n)]
    rooted = (tree for n in range(2, forests + 1) for tree in ordered_trees(n + 1))
    found += [[up - 1 for up in tree[1:]] for tree in rooted if tree.count(0) > 1]
    return sorted((each for each in found if not limits.excess(each)), key=len)


def small_trees(rules: LocalRules, limits: Limits = _NO_LIMITS) -> list[list[int]]:
    """Trees on which the rules can be met only if they can be on every small one in the limits.

    Dropping a last child that is a leaf drops rules and adds none. So one tree will do if it has
    each of the others as its first children, and theirs. If it is not plainly met, each is asked.
    """
    every = every_small(_TREE_NODES, _FOREST_NODES * rules.forests, limits)
    # A node is known by its rank among its siblings, and its ancestors' ranks.
    places = set[tuple[int, ...]]()
    for parents in every:
        paths: dict[int, tuple[int, ...]] = {-1: ()}
        for node, parent in enumerate(parents):
            paths[node] = *paths[parent], parents[:node].count(parent)
        places.update(paths.values())
    order = sorted(places)
    whole = [order.index(path[:-1]) - 1 for path in order[1:]]
    return [whole] if is_linear(rules) and can_hold(met(rules, whole)) else every


def met_on_each(rules: LocalRules, shapes: Sequence[Sequence[int]]) -> list[Obligation]:
    name = "the rules can be met on the tree {}".format
    return [Obligation(name(list(parents)), met(rules, parents), True) for parents in shapes]


def unmet_large_tree(rules: LocalRules, limits: Limits) -> str | None:
    """A sentence about a path, a star or a row of roots that the rules are seen to rule out."""

    def is_met(shape: str, nodes: int) -> bool | None:
        parents = FIXED[shape](nodes).tolist()
        return can_hold(met(rules, limits.fitted(parents)))

    for shape in "path", "star", *["forest of single nodes"] * rules.forests:
        is_met_at = functools.partial(is_met, shape)
        for most in (min(nodes, limits.capacity) for nodes in _LARGE_NODES):
            if not (answer := is_met_at(most)):
                break
        if answer is False:
            nodes = bisect.bisect_left(range(most), True, 1, key=lambda n: is_met_at(n) is False)
            bent = ", bent to fit the limits" * bool(limits.excess(FIXED[shape](nodes).tolist()))
            return says_nothing(f"a {shape} of {nodes} nodes{bent}", "forest" in shape)
    return None


def says_nothing(tree: str, is_forest: bool) -> str:
    limits = "single_root" if is_forest else "max_nodes, max_depth or max_children"
    why = f"no fields meet the rules on {tree}, so a proof would say nothing of it"
    return f"{why}. If that is meant, declare {limits}"
