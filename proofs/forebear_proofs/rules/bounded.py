"""Bounded proofs: on each small tree, whose intervals are unknown integers."""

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
from forebear_proofs.rules.monitor import Monitor, copy_of
from forebear_proofs.rules.tracing import Build, condition_from
from forebear_proofs.rules.vacuity import every_small
from forebear_proofs.tactics.solving import discharge

NODES: dict[Profile, int] = {"quick": 5, "full": 7, "deep": 8}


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
        return {
            "reason": "these intervals meet the conditions, yet the pair is decoded wrongly"
            + note(value_of),
            "parents": list(parents),
            "pair": [u, v],
            "expected": bool(Oracle(parents).is_ancestor(u, v)),
            "intervals": [[value_of(end) for end in each] for each in free_intervals(len(parents))],
        }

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


def _replayed(stating: Any, deciding: Any, found: Counterexample) -> Counterexample | str:
    """The solver's counterexample, on Python's integers; or why it is none there."""
    if "intervals" not in found:
        return "there are no values to try"
    parents, raised = found["parents"], "they raise {0.__class__.__name__} ({0})"
    intervals = [Interval._make(map(Exact, ends)) for ends in found["intervals"]]
    try:
        premises, right = _stated(stating, deciding, parents, intervals, Monitor())
    except (ArithmeticError, ValueError) as error:
        return raised.format(error)
    if not all(premises):
        return "they do not meet the conditions"
    why = "the pair is decoded rightly"
    for u, v in itertools.product(range(len(parents)), repeat=2):
        try:
            if not right(u, v):
                return found | {"pair": [u, v], "expected": bool(Oracle(parents).is_ancestor(u, v))}
        except (ArithmeticError, ValueError) as error:
            why = raised.format(error) if [u, v] == found["pair"] else why
    return why


def prove(claim: str, settings: Settings, trees: list[list[int]], build: Build) -> Outcome:
    """A user's conditions imply their decoder, on each of the trees."""
    stating, deciding, monitor = build(), build(), Monitor()
    closed, doubts = 0, []
    for parents in trees:
        stated = _stated(stating, deciding, parents, free_intervals(len(parents)), monitor)
        outcome = discharge(claim, [pairs_obligation(parents, *stated)], settings)
        if found := outcome.counterexample:
            if not isinstance(real := _replayed(stating, deciding, found), str):
                return Outcome("refuted", closed, real)
            doubts.append(
                f"on the tree {parents} the solver offers the intervals {found.get('intervals')}, "
                f"but on Python's integers {real}. It does not know the result of a shift by an "
                "unknown count outside 0 to 64, or the bit_length of a number outside 0 to 2^65; "
                "add a condition that keeps within those"
            )
        elif outcome.status == "unknown":
            doubts.append(outcome.detail)
        elif outcome.status != "proved":
            return replace(outcome, cases=closed)
        closed += outcome.cases
    if doubts:
        more = f"\nand so for {len(doubts) - 1:,} more of the trees" * (len(doubts) > 1)
        return Outcome("unknown", closed, detail=doubts[0] + more)
    return monitor.with_notice(Outcome("proved", closed))
