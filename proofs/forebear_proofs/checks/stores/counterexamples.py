"""From a call that went wrong to a short refutation that holds on a new store."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence

from forebear_proofs.checks.stores import scripts
from forebear_proofs.checks.stores.answered_forest import forest_answered
from forebear_proofs.checks.stores.contract import EDITS, QUERIES, RESET, Call
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import Miss, Player, Target, first_miss
from forebear_proofs.checks.stores.shrinking import shrunk
from forebear_proofs.claims import Counterexample, Outcome, Status

# In calls. A store that must be made anew for each try gets far fewer.
_BUDGET, _BUDGET_ANEW = 60_000, 150
_NAMED_PARENTS = 12


def check_each(target: Target, sequences: Iterable[list[Call]], passing: Status) -> Outcome:
    cases = 0
    earlier: list[Call] = []
    with contextlib.closing(target.player()) as player:
        for calls in sequences:
            if miss := first_miss(target.contract, player, calls):
                return _refutation(target, player, miss, cases, earlier)
            cases, earlier = cases + 1, calls
    return Outcome(passing, cases)


def _refutation(
    target: Target, player: Player, miss: Miss, cases: int, earlier: Sequence[Call]
) -> Outcome:
    """`earlier` is the sequence that ran before the failing one, and may have left something."""
    contract = target.contract

    def again(calls: list[Call]) -> Miss | None:
        found = first_miss(contract, player, calls, hurried=miss.hung)
        # The last try may have left the store too broken to reset.
        return anew(calls) if found and found.calls == [RESET] else found

    def anew(calls: list[Call]) -> Miss | None:
        player.close()
        return first_miss(contract, player, calls)

    note, found = "", miss if miss.calls == [RESET] and not earlier else None
    found = found or anew(shrunk(contract, miss, again, _BUDGET).calls)
    if found is None and (found := anew(miss.calls) or anew([*earlier, *miss.calls])):
        found = shrunk(contract, found, anew, _BUDGET_ANEW)
        if RESET in found.calls[1:]:
            note = "; the likely cause is that reset leaves something behind"
    if found is None:
        found, note = miss, "; a new store passes these calls, so it depends on chance or history"
    example = _described(target, found, note)
    if "answer" in example and not note and (forest := forest_answered(contract, player, found)):
        example["answered"] = edges_of(forest)
    return Outcome("refuted", cases, example, found.stop.traceback if found.stop else "")


def _described(target: Target, miss: Miss, note: str) -> Counterexample:
    calls, last = miss.calls, miss.calls[-1]
    edited = max((place for place, call in enumerate(calls) if call.method in EDITS), default=0)
    before, after = Forest(target.contract, calls[:edited]), Forest(target.contract, calls)
    edit, asks = _brief(calls[edited]), last.method in QUERIES
    refused = "the refused " * before.is_cycle(calls[edited])
    found = Counterexample(
        reason=f"after {refused}{edit}, " * asks + f"{_brief(last)} {miss.what}{note}",
        edits=[f"store.{call}" for call in calls[1 : len(calls) - asks]],
        script=scripts.script(target, miss),
        edit=edit,
        before=edges_of(before),
        after=edges_of(after),
    )
    if asks and miss.stop is None:
        given = miss.answer if isinstance(miss.answer, list) else [miss.answer]
        found["answer"] = [str(last), *map(str, given)]
    if last.method == "descendants" and last.node is not None and miss.witness in after.parents:
        found["pair"] = [last.node, miss.witness]
        found["expected"] = last.node in after.ancestors(miss.witness)
    return found


def _brief(call: Call) -> str:
    many = len(call.parents) > _NAMED_PARENTS
    return f"load of {len(call.parents):,} nodes" if many else str(call)


def edges_of(forest: Forest) -> list[list[int]]:
    """Siblings come in their order, if they have one."""
    nodes = forest.top_down() if forest.contract.placed else sorted(forest.parents, key=forest.key)
    return [[node, -1 if (above := forest.parents[node]) is None else above] for node in nodes]
