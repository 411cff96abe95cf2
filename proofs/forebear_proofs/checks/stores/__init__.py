"""Claims about a store: a forest that is edited in place, and answers questions about itself."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from forebear_fuzz.shapes import just_past
from forebear_proofs.checks.fuzzing import files_in_words, seed_of
from forebear_proofs.checks.stores import (
    extremes,
    large_trees,
    random_sequences,
    small_forests,
    stress_sequences,
)
from forebear_proofs.checks.stores.contract import QUERIES, Contract
from forebear_proofs.checks.stores.random_sequences import Band
from forebear_proofs.checks.stores.replay import Target
from forebear_proofs.claims import Claim, Method, Part, Profile, Settings

# The largest forests that get every edit, and every pair of edits. They suit an ORM on SQLite.
_NODES: dict[Profile, tuple[int, int]] = {"quick": (4, 2), "full": (5, 3), "deep": (6, 4)}
_BANDS: dict[Profile, tuple[Band, ...]] = {
    "quick": (Band(20, 20, 10), Band(5, 20, 60)),
    "full": (Band(150, 40, 10), Band(40, 40, 30), Band(10, 40, 120)),
    "deep": (Band(2000, 60, 10), Band(500, 100, 30), Band(100, 200, 250)),
}
# With more kinds of edit, a fault takes more sequences to meet.
_FURTHER_BANDS: dict[Profile, tuple[Band, ...]] = {
    "quick": (Band(50, 20, 7), Band(30, 20, 14)),
    "full": (Band(100, 40, 7), Band(100, 40, 14)),
    "deep": (Band(1000, 60, 7), Band(1000, 60, 14)),
}
# The fixed sequences grow to a declared limit, within these.
_REACH: dict[Profile, int] = {"quick": 257, "full": 1025, "deep": 4097}
# The nodes of one path, for a store that declares no depth.
_PATH: dict[Profile, int] = {"quick": 301, "full": 301, "deep": 1101}
# The largest load; and the largest for a store that declares `max_nodes`.
_LOADED: dict[Profile, tuple[int, int]] = {
    "quick": (just_past(11), just_past(16)),
    "full": (10_500, just_past(17)),
    "deep": (just_past(16), just_past(20)),
}


def claims_for(name: str, target: Target, settings: Settings) -> list[Claim]:
    claims = [exhaustive_claim(name, target, settings), fuzz_claim(name, target, settings)]
    if "load" in target.contract.methods:
        claims.append(large_claim(name, target, settings))
    return claims


def _listed(words: Sequence[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]


def store_claim(
    claim_id: str,
    method: Method,
    contract: Contract,
    scope: str,
    bounds: dict[str, int],
    parts: Callable[[], list[Part]],
    statement: str = "",
) -> Claim:
    """The lock holds each member as a bound, so that none can be dropped."""
    # `nodes` is taken: it is the bound on a forest's size.
    members = ["nodes()" if m == "nodes" else m for m in contract.methods if m != "descendants"]
    flags = ["ordered"] * contract.ordered + ["refusals"] * contract.refuses
    queries = [each for each in contract.methods if each in QUERIES and each != "check"]
    holds = [f"the answers of {_listed(queries, 'and')} are right"]
    if queries == ["descendants"]:
        holds = ["every node's descendants are right"]
    if "children" in queries and (contract.ordered or contract.keyed):
        holds.append(f"siblings are in order{' of key' * contract.keyed}")
    holds += ["check passes"] * ("check" in members) + ["cycles are refused"] * contract.refuses
    return Claim(
        id=claim_id,
        method=method,
        statement=statement or f"After any {_listed(contract.edits, 'or')}, {'; '.join(holds)}.",
        scope=scope,
        bounds=bounds | dict.fromkeys([*members, *flags], 1),
        parts=parts,
        limits=contract.limits.of_shape | ({"roots": 1} if contract.single_root else {}),
    )


def exhaustive_claim(name: str, target: Target, settings: Settings) -> Claim:
    contract = target.contract
    caps = [cap for cap in (settings.max_nodes, contract.limits.nodes) if cap]
    nodes, pairs = (min([size, *caps]) for size in _NODES[settings.profile])
    # The one root is as a forest's unseen one, so it comes on top.
    shaped, paired = (min([size + contract.single_root, *caps]) for size in (nodes, pairs))
    by_shape = contract.single_root or not contract.is_basic
    numbered = min(nodes, _NODES[settings.profile][0] - 1) if by_shape else nodes
    how = "under every numbering"
    if numbered < shaped:
        how = f"by shape; under every numbering up to {numbered}"
        how += f", and for basic edits {numbered + 1}" * contract.may_sort
    scope = (
        f"every edit of every {'tree' if contract.single_root else 'forest'} of up to {shaped} "
        f"nodes{contract.limits.in_words}, {how}; every pair of edits up to {paired}"
    )
    parts = functools.partial(
        small_forests.parts, target, small_forests.Sizes(shaped, numbered, paired)
    )
    bounds = {"nodes": shaped, "pair_nodes": paired}
    return store_claim(f"{name}.edits.exhaustive", "exhaustive", contract, scope, bounds, parts)


def fuzz_claim(
    name: str, target: Target, settings: Settings, *, further: bool | None = None
) -> Claim:
    contract, seed = target.contract, seed_of(settings)
    most = contract.limits.nodes
    if further is None:
        further = not contract.is_basic
    bands = [
        band._replace(nodes=min(band.nodes, most or band.nodes))
        for band in _FURTHER_BANDS[settings.profile] * further + _BANDS[settings.profile]
    ]
    sequences = sum(band.sequences for band in bands)
    declared = most or max(contract.limits.of_shape.values(), default=0) + 1
    nodes = max(min(declared, _REACH[settings.profile]), *(band.nodes for band in bands))
    within = replace(target, contract=contract.shallow)
    every: list[Part] = [
        *(
            functools.partial(random_sequences.check, within, band, f"{seed} {index}")
            for index, band in enumerate(bands)
        ),
        *(
            functools.partial(stress_sequences.check, within, nodes, further=each)
            for each in (False, True)[: 2 - contract.is_basic]
        ),
        functools.partial(extremes.check_large_ids, within, str(seed)),
        *(functools.partial(large_trees.check_hierarchy, target, each) for each in settings.trees),
    ]
    scope = (
        f"{sequences:,} sampled sequences of edits and some fixed ones, on up to {nodes:,} "
        f"nodes{within.contract.limits.in_words}, seed {seed}{files_in_words(settings)}; "
        f"ids{' and keys' * contract.keyed} up to {contract.max_id:,}"
    )
    bounds = {"examples": sequences, "nodes": nodes, "id": contract.max_id}
    depth = min(_PATH[settings.profile], contract.limits.capacity) - 1
    if depth > (within.contract.limits.depth or 0) and contract.limits.depth is None:
        every.append(functools.partial(extremes.check_deep_path, target, depth))
        scope += f"; one path of depth {depth:,}"
    return store_claim(f"{name}.edits.fuzz", "fuzz", contract, scope, bounds, every.copy)


def large_claim(name: str, target: Target, settings: Settings) -> Claim:
    contract, declared = target.contract, target.contract.limits.nodes
    most = _LOADED[settings.profile][declared is not None]
    within = replace(target, contract=contract.shallow)
    nodes = min(most, within.contract.limits.capacity)
    short = f" of the {declared:,} declared" if declared and nodes < declared else ""
    scope = (
        f"stars, paths and other fixed trees of up to {nodes:,} nodes{short}"
        f"{within.contract.limits.in_words}, loaded and then edited"
    )
    parts = functools.partial(large_trees.parts, within, nodes)
    return store_claim(f"{name}.edits.large", "fuzz", contract, scope, {"nodes": nodes}, parts)
