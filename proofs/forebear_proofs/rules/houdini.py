"""Houdini's algorithm: guess many invariants, and drop each one that a clause does not keep.

Nothing here is trusted.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.horn import Atom, Clause, Invariants, Relation, holds, unknowns
from forebear_proofs.kernel.logic import all_of, negate
from forebear_proofs.kernel.terms import Condition, Integer, replacing
from forebear_proofs.tactics.models import context_for
from forebear_proofs.theory import local_rules
from forebear_proofs.theory.walks import Encoding, Goal
from forebear_proofs.vcgen.steps import conjuncts

# Of CPU time, to sift one clause's guesses once. After that they are all dropped.
_SECONDS = 20


def kept(
    clauses: Sequence[Clause], guesses: Mapping[Relation, Sequence[Truth]], assumed: Invariants
) -> dict[Relation, Truth]:
    """What is `assumed`, with the most guesses that every clause then keeps."""
    left = {relation: [*map(Condition.of, each)] for relation, each in guesses.items()}
    steps = [each for each in clauses if isinstance(each.head, Atom) and each.head.relation in left]
    found = {**assumed, **{r: all_of([assumed.get(r, True), *left[r]]) for r in left}}
    pending = set(range(len(steps)))
    while pending:
        pending.remove(first := min(pending))
        _, body, given, head = steps[first]
        relation, known = head.relation, all_of(holds(each, found) for each in (*body, given))
        if len(still := _implied(known, head, left[relation])) < len(left[relation]):
            left[relation], found[relation] = still, all_of([assumed.get(relation, True), *still])
            pending |= {i for i, step in enumerate(steps) if relation in dict(step.body)}
    return found


def _implied(known: Truth, head: Atom, guesses: list[Condition]) -> list[Condition]:
    whole = head.instance(Condition(z3.And([each.expr for each in guesses]))).expr
    with contextlib.suppress(z3.Z3Exception), context_for(_SECONDS) as context:
        solver = z3.SimpleSolver(ctx=context)
        solver.add(Condition.of(known).expr.translate(context))
        left = dict(enumerate(whole.translate(context).children()))
        while left:
            solver.add(z3.Not(z3.And(*left.values())))
            if (answer := solver.check()) != z3.sat:
                return [guesses[i] for i in left] if answer == z3.unsat else []
            model = solver.model()
            left = {i: each for i, each in left.items() if z3.is_true(model.eval(each, True))}
    return []


def completed(
    rules: local_rules.LocalRules, if_above: Callable[..., Truth], if_apart: Callable[..., Truth]
) -> tuple[Invariants, Invariants]:
    """From a class's two invariants: one for each relation, and those that a report need show."""
    node, above, later, apart, roots, _ = rules.relations.values()
    p, a, b, u, v = map(rules.unknown, "pabuv")
    # What the rules say of one node may hold of them all.
    without_parent = replacing(p, v)
    guesses = conjuncts(rules.root(v))
    guesses += [x for x in conjuncts(rules.child(p, v)) if without_parent(x.expr).eq(x.expr)]
    of_nodes = kept(local_rules.clauses(rules), {node: guesses}, {})
    stated = {above: if_above(u, v), apart: if_apart(u, v)}
    siblings = {
        later: all_of([rules.child(p, a), rules.child(p, b), if_apart(a, b)]),
        roots: all_of([rules.root(a), rules.root(b), if_apart(a, b)]),
    }
    whole = {
        relation: all_of([*(holds(node(x), of_nodes) for x in relation.parameters), invariant])
        for relation, invariant in (stated | siblings).items()
    }
    return of_nodes | whole, of_nodes | stated


def for_a_walk(encoding: Encoding, goal: Goal, widely: bool = False) -> dict[Relation, list[Truth]]:
    walk, (place, before, after, run, u) = encoding.walk, encoding.in_children.parameters
    capacity, states, zero = walk.limits.capacity, [*before, *after], Integer.of(0)
    start = type(before)(*(zero for _ in before))
    entered, _ = walk.enter(start)
    (left, _), _ = walk.leave(start, entered)

    of_places = [place.earlier >= 0, place.depth >= 0, place.depth <= place.earlier]
    of_places += _compared(itertools.product(before, [zero]), itertools.combinations(before, 2))
    of_arrivals = [*of_places, place.earlier < capacity]
    of_subtrees = [*of_places, run.size >= 0, run.size > 0, place.earlier + run.size <= capacity]
    of_subtrees += _compared(itertools.product(after, before), itertools.combinations(after, 2))
    if walk.limits.depth is not None:
        of_arrivals.append(place.depth <= walk.limits.depth)
    # A counter may move at every node as it does in a tree of one.
    for old, new, first, last in zip(before, after, entered, left, strict=True):
        counted = first * place.depth + last * (place.earlier - place.depth)
        for each in of_arrivals, of_subtrees:
            each += _compared([(old, counted)])
        of_subtrees += _compared([(new - old, last * run.size)])
        # Or by no more than a field has room for.
        of_subtrees += [new - old <= (1 << w) // capacity * run.size for w in set(walk.widths)]
    of_runs = [run.largest >= 0, run.largest <= run.size, (run.largest > 0) | (run.size == 0)]

    of_labels = [run.size > 0, *walk.fits(u), *_compared(itertools.product(u, [zero, *states]))]
    if goal == "decoding":
        v = type(u)(*(Integer.named(f"v.{name}") for name in u._fields))
        parts = [*_parts_about(u, walk.decode(u, v)[0])]
        of_labels += _compared(itertools.product(parts, states))
        first_leaf, next_leaf = (walk.leave(s, walk.enter(s)[0])[0][1] for s in (before, after))
        of_labels += [walk.decode(u, u)[1], negate(walk.decode(u, next_leaf)[0])]
        if widely:
            # Fields may be on another scale than the state is. A leaf's label is on theirs.
            of_labels += _compared(itertools.product([*u, *parts], [*first_leaf, *next_leaf]))
            of_labels += _compared(itertools.combinations([*u, *parts], 2))
    guesses = {encoding.arrival: of_arrivals, encoding.subtree: of_subtrees}
    guesses[encoding.children] = of_subtrees + of_runs
    labelled = [encoding.in_subtree, encoding.in_children] + [encoding.top] * (goal == "decoding")
    return guesses | dict.fromkeys(labelled, of_labels)


def _compared(*groups: Iterable[tuple[Any, Any]]) -> list[Truth]:
    return [each for x, y in itertools.chain(*groups) for each in (x < y, x <= y, y < x, y <= x)]


def _parts_about(u: Any, decode: Truth) -> Iterator[Integer]:
    """The largest terms that a decoder computes from `u` alone, such as the end of its interval."""
    own, seen = {str(field) for field in u}, set()
    pending = [Condition.of(decode).expr]
    for each in pending:
        if each.num_args() and each.get_id() not in seen:
            seen.add(each.get_id())
            if not {name for name, _ in unknowns(Condition(each == each))} <= own:
                pending += each.children()
            elif z3.is_int(each):
                yield Integer(each)
