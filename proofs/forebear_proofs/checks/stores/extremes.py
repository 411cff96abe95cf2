"""What small forests never have: large ids and keys, and a deep path."""

from __future__ import annotations

import random
from dataclasses import replace

from forebear_proofs.checks.stores.contract import Call, Contract
from forebear_proofs.checks.stores.counterexamples import check_each
from forebear_proofs.checks.stores.model import Forest, additions, allowed
from forebear_proofs.checks.stores.random_sequences import Band, sampled
from forebear_proofs.checks.stores.replay import Target
from forebear_proofs.claims import Outcome

# Where a number gains a digit or a byte, or a float loses it.
_BOUNDARIES = (
    [10**k for k in range(1, 10)] + [36**2, 36**4] + [2**k for k in (7, 8, 15, 16, 24, 31)]
)
_SAMPLED = Band(sequences=10, steps=10, nodes=10)


def check_large_ids(target: Target, seed: str) -> Outcome:
    """`load` is left out, as it numbers the nodes itself."""
    contract, draw = target.contract, random.Random(seed)
    near = {each + step for each in _BOUNDARIES for step in (-1, 0, 1)}
    ids = sorted(each for each in {*range(12), *near, contract.max_id} if each <= contract.max_id)
    root, *rest = draw.sample(ids, len(ids))
    star = [Call("add", root), *(Call("add", node, root) for node in rest)]
    keys = [Call("rekey", node, key=key) for node, key in zip(sorted(rest), rest, strict=True)]
    sequences = [_asked(contract, [star, keys, [Call("remove", node) for node in rest[::2]]])]

    band = _SAMPLED._replace(nodes=min(_SAMPLED.nodes, contract.limits.nodes or _SAMPLED.nodes))
    without_load = contract._replace(methods=tuple(m for m in contract.methods if m != "load"))
    for calls in sampled(without_load, band, draw) if len(ids) >= band.nodes + 2 else ():
        # In the same order, so that every call stays legal.
        names = sorted(draw.sample(ids, band.nodes + 2))
        sequences.append([_renamed(call, names) for call in calls])
    return _hinted(check_each(target, sequences, "tested"), "max_id")


def _renamed(call: Call, names: list[int]) -> Call:
    node, other = (None if each is None else names[each] for each in (call.node, call.other))
    return call._replace(node=node, other=other, key=names[call.key] * (call.method == "rekey"))


def check_deep_path(target: Target, depth: int) -> Outcome:
    parents = tuple(range(-1, depth))
    edits = [
        additions(parents),
        [Call("move", 1, depth)],  # a cycle
        [Call("move", 2, 0)],
        [Call("dissolve", 2)],
        [Call("remove", 3)],
        [Call("load", parents=parents)],
    ]
    calls = _asked(target.contract, edits, {0, 1, 3, depth // 2, depth})
    return _hinted(check_each(target, [calls], "tested"), "max_depth")


def _asked(
    contract: Contract, steps: list[list[Call]], nodes: set[int] | None = None
) -> list[Call]:
    """The edits that the store takes, with queries after each step."""
    calls: list[Call] = []
    for step in steps:
        if len(longer := allowed(contract, calls + step)) > len(calls):
            forest = Forest(contract, longer)
            asked = forest.parents.keys() & (nodes or forest.parents)
            calls = longer + forest.queries(asked) + forest.queries_of_all()
    return calls


def _hinted(outcome: Outcome, limit: str) -> Outcome:
    if outcome.status != "refuted":
        return outcome
    hint = f"If this is a known limit of the store, declare {limit}."
    return replace(outcome, detail=f"{outcome.detail}\n{hint}".lstrip())
