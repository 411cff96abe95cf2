"""Find a walk's invariants: by guessing, and then with Spacer. Nothing here is trusted."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.horn import Atom, Clause, Invariants, Relation, holds, unknowns
from forebear_proofs.kernel.logic import all_of, negate
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.rules import spacer
from forebear_proofs.theory.walks import Encoding, Goal


def guesses(encoding: Encoding, goal: Goal, *, widely: bool = False) -> dict[Relation, list[Truth]]:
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
    return {
        encoding.arrival: of_arrivals,
        encoding.subtree: of_subtrees,
        encoding.children: of_subtrees + of_runs,
        encoding.in_subtree: of_labels,
        encoding.in_children: of_labels,
        **({encoding.top: of_labels} if goal == "decoding" else {}),
    }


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


def strengthened(
    clauses: Sequence[Clause], known: Invariants, assumed: Invariants, goal: Goal
) -> Invariants | None:
    """The `known` invariants, with what Spacer adds to reach the goals and to keep `assumed`."""

    def visible(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """Spacer gets lost among the counts of nodes, so it sees only what the goal may need."""
        _, *states = arguments[:3]
        if len(arguments) > 3 and goal == "widths":
            states.append(getattr(arguments[3], "size", arguments[3]))
        return *states, *arguments[4:]

    smaller = {r: Relation(r.name, r.meaning, visible(r.parameters)) for r in known}

    def cut(atom: Atom) -> Atom:
        return smaller[atom.relation](*visible(atom.arguments))

    simpler = []
    for name, body, given, head in clauses:
        heads = [cut(head), holds(head, assumed)] if isinstance(head, Atom) else [head]
        given = all_of(holds(each, known) for each in (*body, given))
        simpler += [Clause(name, [*map(cut, body)], given, each) for each in heads]
    found = spacer.search(simpler, briefly=True).invariants
    return found and {r: all_of([known[r], found[smaller[r]]]) for r in known}
