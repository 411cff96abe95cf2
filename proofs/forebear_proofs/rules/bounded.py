"""Bounded proofs: on each small tree, whose intervals are unknown integers."""

import contextlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_fuzz.oracle import Oracle
from forebear_proofs.claims import Counterexample, Outcome, Profile, Settings
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import Evaluate, Obligation
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.rules.tracing import Build, Monitor, condition_from, copy_of
from forebear_proofs.rules.vacuity import every_small
from forebear_proofs.tactics.solving import discharge

NODES: dict[Profile, int] = {"quick": 5, "full": 7, "deep": 8}
_NOT_CONFIRMED = (
    ", but on Python's integers these intervals refute nothing. It does not know the result of a "
    "shift by an unknown count outside 0 to 64, or the bit_length of a number outside 0 to 2^65; "
    "add a condition that keeps within those"
)


class Interval(NamedTuple):
    lo: Integer
    hi: Integer


def free_intervals(count: int) -> list[Interval]:
    return [Interval(Integer.named(f"lo{v}"), Integer.named(f"hi{v}")) for v in range(count)]


def pairs_obligation(
    parents: Sequence[int],
    premises: Sequence[Truth],
    right: Callable[[Any, Any], Truth],
    note: Callable[[Evaluate], str] = lambda value_of: "",
) -> Obligation:
    """Every pair is `right`. A counterexample shows the tree, a pair and the intervals."""
    goals = {pair: right(*pair) for pair in itertools.product(range(len(parents)), repeat=2)}

    def explain(value_of: Evaluate) -> Counterexample:
        u, v = next(pair for pair, holds in goals.items() if not value_of(holds))
        reason = "these intervals meet the conditions, yet the pair is decoded wrongly"
        found = Counterexample(reason=reason + note(value_of), parents=list(parents), pair=[u, v])
        found["intervals"] = [[*map(value_of, each)] for each in free_intervals(len(parents))]
        return found | {"expected": bool(Oracle(parents).is_ancestor(u, v))}

    return Obligation(f"tree {list(parents)}", premises, all_of(goals.values()), explain=explain)


def batches(nodes: int, size: int, limits: Limits) -> list[list[list[int]]]:
    """Every ordered tree of up to so many nodes, smallest first."""
    trees = every_small(nodes, 0, limits)
    return [trees[start : start + size] for start in range(0, len(trees), size)]


def _stated(
    stating: Any, deciding: Any, parents: list[int], intervals: list[Interval], monitor: Monitor
) -> tuple[list[Any], Callable[[int, int], Any]]:
    """The user's conditions, and a function that says whether their decoder is right on a pair."""

    def conditions() -> list[object]:
        return list(stating.conditions(list(parents), list(intervals)))

    def label(v: int) -> object:
        call = partial(stating.label, list(parents), list(intervals), v)
        return Monitor().run("label", call, intervals)

    given, oracle = Monitor().run("conditions", conditions, intervals), Oracle(parents)
    premises = [condition_from("conditions", each) for each in given]
    labels = [*map(label, range(len(parents)))] if hasattr(stating, "label") else intervals

    def decode(*pair: object) -> Any:
        answer = monitor.run("decode", partial(deciding.decode, *pair), pair)
        return condition_from("decode", answer)

    def right(u: int, v: int) -> Any:
        # Two labels may come as one object, and one label as two.
        seconds = [labels[v], copy_of(labels[v])] if labels[u] is labels[v] else [labels[v]]
        return all_of([decode(labels[u], x) == bool(oracle.is_ancestor(u, v)) for x in seconds])

    return premises, right


def _replayed(stating: Any, deciding: Any, found: Counterexample) -> Counterexample | None:
    """The solver's counterexample, if it is one on Python's integers."""
    with contextlib.suppress(KeyError, ArithmeticError, ValueError):
        parents = found["parents"]
        ends = [Interval._make(map(Exact, each)) for each in found["intervals"]]
        premises, right = _stated(stating, deciding, parents, ends, Monitor())
        for u, v in itertools.product(range(len(parents)) if all(premises) else (), repeat=2):
            with contextlib.suppress(ArithmeticError, ValueError):
                if not right(u, v):
                    expected = bool(Oracle(parents).is_ancestor(u, v))
                    return found | {"pair": [u, v], "expected": expected}
    return None


def prove(claim: str, settings: Settings, trees: list[list[int]], build: Build) -> Outcome:
    """A user's conditions imply their decoder, on each of the trees."""
    stating, deciding, monitor = build(), build(), Monitor()
    closed, doubts = 0, []
    for parents in trees:
        stated = _stated(stating, deciding, parents, free_intervals(len(parents)), monitor)
        outcome = discharge(claim, [pairs_obligation(parents, *stated)], settings)
        if found := outcome.counterexample:
            if real := _replayed(stating, deciding, found):
                return Outcome("refuted", closed, real)
            offer = f"on the tree {parents} the solver offers {found.get('intervals')}"
            doubts.append(offer + _NOT_CONFIRMED)
        elif outcome.status == "unknown":
            doubts.append(outcome.detail)
        elif outcome.status != "proved":
            return replace(outcome, cases=closed)
        closed += outcome.cases
    if doubts:
        more = f"\nand so for {len(doubts) - 1:,} more of the trees" * (len(doubts) > 1)
        return Outcome("unknown", closed, detail=doubts[0] + more)
    return monitor.with_notice(Outcome("proved", closed))
