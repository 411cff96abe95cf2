"""Claims about a store: a forest that is edited in place, and answers questions about itself."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

from forebear_fuzz.shapes import just_past
from forebear_proofs.checks.fuzzing import files_in_words, seed_of
from forebear_proofs.checks.stores import sequences, small_forests
from forebear_proofs.checks.stores.contract import Call, Contract
from forebear_proofs.checks.stores.counterexamples import check
from forebear_proofs.checks.stores.replay import CheckedStore
from forebear_proofs.checks.stores.sequences import Sample
from forebear_proofs.claims import Claim, Method, Part, Profile, Settings

_Parts: TypeAlias = Callable[[], list[Part]]

# The largest forests that get every edit, and every pair of edits. They suit an ORM on SQLite.
_NODES: dict[Profile, tuple[int, int]] = {"quick": (4, 2), "full": (5, 3), "deep": (6, 4)}
_SAMPLES: dict[Profile, list[Sample]] = {
    "quick": [Sample(20, 20, 10), Sample(5, 20, 60)],
    "full": [Sample(150, 40, 10), Sample(40, 40, 30), Sample(10, 40, 120)],
    "deep": [Sample(2000, 60, 10), Sample(500, 100, 30), Sample(100, 200, 250)],
}
# With more kinds of edit, a fault takes more sequences to meet.
_FURTHER_SAMPLES: dict[Profile, list[Sample]] = {
    "quick": [Sample(50, 20, 7), Sample(30, 20, 14)],
    "full": [Sample(100, 40, 7), Sample(100, 40, 14)],
    "deep": [Sample(1000, 60, 7), Sample(1000, 60, 14)],
}
# The fixed sequences grow to a declared limit, within these.
_FIXED_NODES: dict[Profile, int] = {"quick": 257, "full": 1025, "deep": 4097}
# For a store that declares no depth. Materialized paths commonly hold 255 characters, four a level.
DEFAULT_DEPTH = 60
# The nodes of one path, for a store that declares no depth.
_PATH_NODES: dict[Profile, int] = {"quick": 301, "full": 301, "deep": 1101}
# The largest load; and the largest for a store that declares `max_nodes`.
_LOADED: dict[Profile, tuple[int, int]] = {
    "quick": (just_past(11), just_past(16)),
    "full": (10_500, just_past(17)),
    "deep": (just_past(16), just_past(20)),
}


def claims_for(name: str, store: CheckedStore, settings: Settings) -> list[Claim]:
    kinds = [exhaustive_claim, fuzz_claim, *[large_claim] * ("load" in store.contract.methods)]
    return [kind(name, store, settings) for kind in kinds]


def store_claim(
    claim_id: str, contract: Contract, scope: str, bounds: dict[str, int], parts: _Parts
) -> Claim:
    """The lock holds each member as a bound, so that none can be dropped."""
    # `nodes` is taken: it is the bound on a forest's size.
    members = ["nodes()" if m == "nodes" else m for m in contract.methods if m != "descendants"]
    members += ["ordered"] * contract.ordered + ["refusals"] * contract.refuses
    queries = [each for each in contract.queries if each != "check"]
    holds = [f"the answers of {_listed(queries, 'and')} are right"]
    if "children" in queries and (contract.ordered or contract.keyed):
        holds.append(f"siblings are in order{' of key' * contract.keyed}")
    holds += ["check passes"] * ("check" in members) + ["cycles are refused"] * contract.refuses
    statement = f"After any {_listed(contract.edits, 'or')}, {'; '.join(holds)}."
    method: Method = "fuzz" if claim_id.endswith((".fuzz", ".large")) else "exhaustive"
    limits = contract.limits.of_shape | ({"roots": 1} if contract.single_root else {})
    bounds = bounds | dict.fromkeys(members, 1)
    return Claim(claim_id, method, statement, scope, bounds, parts, limits=limits)


def _listed(words: Sequence[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]


def capped(nodes: int, contract: Contract, settings: Settings) -> int:
    """A single root is as a forest's unseen one, so it comes on top."""
    caps = filter(None, [settings.max_nodes, contract.limits.nodes])
    return min([nodes + contract.single_root, *caps])


def exhaustive_claim(name: str, store: CheckedStore, settings: Settings) -> Claim:
    contract, sizes = store.contract, _NODES[settings.profile]
    nodes, pairs = (capped(size, contract, settings) for size in sizes)
    numbered = min(nodes, sizes[0] - (contract.single_root or not contract.is_basic))
    how = "under every numbering"
    if numbered < nodes:
        how = f"by shape; under every numbering up to {numbered}"
        how += f", and for basic edits {numbered + 1}" * contract.may_sort_by_number
    scope = f"every edit of every {'tree' if contract.single_root else 'forest'} of up to {nodes} "
    scope += f"nodes{contract.limits.in_words}, {how}; every pair of edits up to {pairs}"

    def parts() -> list[Part]:
        groups = small_forests.groups(contract, nodes, numbered, pairs)
        every = (partial(small_forests.sequences, contract, group) for group in groups)
        return [partial(check, store, each, "checked") for each in every]

    bounds = {"nodes": nodes, "pair_nodes": pairs}
    return store_claim(f"{name}.edits.exhaustive", contract, scope, bounds, parts)


def _shallow(store: CheckedStore) -> CheckedStore:
    """For long sequences and large trees."""
    limits = store.contract.limits
    limits = limits._replace(depth=DEFAULT_DEPTH) if limits.depth is None else limits
    return store._replace(contract=store.contract._replace(limits=limits))


def _part(
    store: CheckedStore, make: Callable[..., Iterable[list[Call]]], *given: object, limit: str = ""
) -> Part:
    hint = f"If this is a known limit of the store, declare {limit}." * bool(limit)
    return partial(check, store, partial(make, store.contract, *given), hint=hint)


def fuzz_claim(name: str, store: CheckedStore, settings: Settings, further: bool = True) -> Claim:
    contract, seed, profile = store.contract, seed_of(settings), settings.profile
    limits, shallow = contract.limits, _shallow(store)
    samples = _FURTHER_SAMPLES[profile] * (further and not contract.is_basic) + _SAMPLES[profile]
    count = sum(sample.sequences for sample in samples)
    declared = limits.nodes or max(limits.of_shape.values(), default=0) + 1
    nodes = max(min(declared, _FIXED_NODES[profile]), *(sample.nodes for sample in samples))
    nodes = min(nodes, limits.nodes or nodes)
    parts = [_part(shallow, sequences.sampled, x, f"{seed} {i}") for i, x in enumerate(samples)]
    for basic in [True] if contract.is_basic else [True, False]:
        parts.append(_part(shallow, sequences.fixed, nodes, basic))
    parts.append(_part(shallow, sequences.with_large_ids, str(seed), limit="max_id"))
    parts += [_part(store, sequences.on_trees, [own.parents.tolist()]) for own in settings.trees]
    scope = f"{count:,} sampled sequences of edits and some fixed ones, on up to {nodes:,} "
    scope += f"nodes{shallow.contract.limits.in_words}, seed {seed}{files_in_words(settings)}; "
    scope += f"ids{' and keys' * contract.keyed} up to {contract.max_id:,}"
    depth = min(_PATH_NODES[profile], limits.capacity) - 1
    if limits.depth is None and depth > DEFAULT_DEPTH:
        parts.append(_part(store, sequences.deep_path, depth, limit="max_depth"))
        scope += f"; one path of depth {depth:,}"
    bounds = {"examples": count, "nodes": nodes, "id": contract.max_id}
    return store_claim(f"{name}.edits.fuzz", contract, scope, bounds, parts.copy)


def large_claim(name: str, store: CheckedStore, settings: Settings) -> Claim:
    declared, shallow = store.contract.limits.nodes, _shallow(store)
    nodes = min(_LOADED[settings.profile][bool(declared)], shallow.contract.limits.capacity)
    short = f" of the {declared:,} declared" if declared and nodes < declared else ""
    scope = f"stars, paths and other fixed trees of up to {nodes:,} nodes{short}"
    scope += f"{shallow.contract.limits.in_words}, loaded and then edited"

    def parts() -> list[Part]:
        groups = sequences.large_trees(shallow.contract, nodes)
        return [_part(shallow, sequences.on_trees, group) for group in groups]

    return store_claim(f"{name}.edits.large", store.contract, scope, {"nodes": nodes}, parts)
