"""The bounded check: a concrete tree whose interval ends are free integers."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import (
    NOT_IS_ANCESTOR,
    Claim,
    Counterexample,
    Outcome,
    Part,
    Profile,
    Settings,
)
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import Evaluate, Obligation
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.rules.methods import announced, condition_from, guarded
from forebear_proofs.rules.watching import Watch, copy_of
from forebear_proofs.tactics.solving import discharge, proving
from forebear_proofs.theory.tree import above, tree_meanings

NODES: dict[Profile, int] = {"quick": 5, "full": 7, "deep": 8}
_TREES_PER_PART = 32
# Each of these parts starts a process.
_USER_TREES_PER_PART = 100


class Interval(NamedTuple):
    lo: Integer
    hi: Integer


def free_intervals(count: int) -> list[Interval]:
    return [Interval(Integer.named(f"lo{v}"), Integer.named(f"hi{v}")) for v in range(count)]


def _is_above(parents: Sequence[int], u: int, v: int) -> bool:
    return u != v and bool(tree_meanings(parents)[above](u, v))


def pairs_obligation(
    name: str,
    parents: Sequence[int],
    premises: Sequence[Truth],
    right: Mapping[tuple[int, int], Truth],
    note: Callable[[Evaluate], str] = lambda value_of: "",
) -> Obligation:
    """Every pair's `right` holds. A counterexample shows the tree, a pair and the intervals."""

    def explain(value_of: Evaluate) -> Counterexample:
        u, v = next(pair for pair, holds in right.items() if not value_of(holds))
        return {
            "reason": "these intervals meet the conditions, yet the pair is decoded wrongly"
            + note(value_of),
            "parents": list(parents),
            "pair": [u, v],
            "expected": _is_above(parents, u, v),
            "intervals": [[value_of(end) for end in each] for each in free_intervals(len(parents))],
        }

    return Obligation(name, premises, all_of(right.values()), explain=explain)


def _of_trees(
    source: Callable[..., Iterator[Obligation]], trees: list[list[int]], *arguments: object
) -> Iterator[Obligation]:
    for parents in trees:
        yield from source(parents, *arguments)


def parts_by_tree(
    claim: str,
    settings: Settings,
    nodes: int,
    source: Callable[..., Iterator[Obligation]],
    *arguments: object,
) -> list[Part]:
    """`source(parents, *arguments)` for every ordered tree, smallest first."""
    parts: list[Part] = []
    for count in range(1, nodes + 1):
        trees = ordered_trees(count)
        while batch := list(itertools.islice(trees, _TREES_PER_PART)):
            parts.append(proving(claim, settings, _of_trees, source, batch, *arguments))
    return parts


def _stated(
    stating: Any, deciding: Any, parents: list[int], intervals: Sequence[Interval], watch: Watch
) -> tuple[list[Any], Callable[[int, int], Any]]:
    """The user's conditions, and a function that says whether their decoder is right on a pair."""

    def conditions() -> list[object]:
        return list(stating.conditions(list(parents), list(intervals)))

    given = Watch().run("conditions", conditions, intervals)
    premises = [condition_from("conditions", each) for each in given]
    labels: Sequence[object] = intervals
    if hasattr(stating, "label"):
        labels = [
            Watch().run(
                "label", partial(stating.label, list(parents), list(intervals), v), intervals
            )
            for v in range(len(parents))
        ]

    def decode(u: object, v: object) -> Any:
        return condition_from("decode", watch.run("decode", partial(deciding.decode, u, v), (u, v)))

    def right(u: int, v: int) -> Any:
        answers = [decode(labels[u], labels[v])]
        # Two labels may come as one object, and one label as two.
        if labels[u] is labels[v]:
            answers.append(decode(labels[u], copy_of(labels[v])))
        return all_of(each == _is_above(parents, u, v) for each in answers)

    return premises, right


def _replayed(stating: Any, deciding: Any, found: Counterexample) -> Counterexample | str:
    """The solver's counterexample, on Python's integers; or why it is none there."""
    if "intervals" not in found:
        return "there are no values to try"
    parents, raised = found["parents"], "they raise {0.__class__.__name__} ({0})"
    intervals = [Interval._make(map(Exact, ends)) for ends in found["intervals"]]
    try:
        premises, right = _stated(stating, deciding, parents, intervals, Watch())
    except (ArithmeticError, ValueError) as error:
        return raised.format(error)
    if not all(premises):
        return "they do not meet the conditions"
    why = "the pair is decoded rightly"
    for u, v in itertools.product(range(len(parents)), repeat=2):
        try:
            if not right(u, v):
                return found | {"pair": [u, v], "expected": _is_above(parents, u, v)}
        except (ArithmeticError, ValueError) as error:
            why = raised.format(error) if [u, v] == found["pair"] else why
    return why


def _check_user_trees(
    claim: str, settings: Settings, trees: list[list[int]], build: Callable[[], Any], watch: Watch
) -> Outcome:
    stating, deciding = build(), build()
    closed, doubts = 0, []
    for parents in trees:
        premises, right = _stated(stating, deciding, parents, free_intervals(len(parents)), watch)
        goals = {(u, v): right(u, v) for u, v in itertools.product(range(len(parents)), repeat=2)}
        obligation = pairs_obligation(f"tree {parents}", parents, premises, goals)
        outcome = discharge(claim, [obligation], settings)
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
    return Outcome("proved", closed)


def user_claim(
    name: str,
    within: Callable[[Callable[..., Outcome]], Outcome],
    limits: Limits,
    settings: Settings,
    *,
    has_labels: bool = False,
) -> Claim:
    """Prove that a user's local conditions imply their decoder, on every small ordered tree.

    `within(check)` pickles, and calls `check` with a function that builds the user's class.
    """
    claim = f"{name}.conditions.bounded"
    nodes = settings.max_nodes or NODES[settings.profile]
    limits = limits._replace(nodes=None)

    def parts() -> list[Part]:
        every = (tree for count in range(1, nodes + 1) for tree in ordered_trees(count))
        trees, found = (tree for tree in every if not limits.excess(tree)), list[Part]()
        while batch := list(itertools.islice(trees, _USER_TREES_PER_PART)):
            check = partial(guarded, partial(_check_user_trees, claim, settings, batch))
            found.append(partial(announced, name, partial(within, check)))
        return found

    return Claim(
        claim,
        "smt",
        "The local conditions imply that decode holds exactly for ancestors. "
        "The proof is not about mark: nothing checks that a marker meets them.",
        f"every ordered tree of up to {nodes} nodes{limits.in_words}, with any integer intervals"
        + f"; {NOT_IS_ANCESTOR}" * has_labels,
        {"nodes": nodes},
        parts,
        limits=limits.of_shape,
    )
