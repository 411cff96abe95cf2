"""Claims about a user's `mark` and `is_ancestor`."""

import functools
import logging
from dataclasses import replace

from forebear_proofs.adapters import trees
from forebear_proofs.adapters.labels import parts
from forebear_proofs.adapters.sandbox import Fault, Sandbox, Subject
from forebear_proofs.checks.fuzzing import SizeRange, files_in_words, fuzz_claim
from forebear_proofs.claims import Claim, Profile, Settings

_UNORDERED_NODES: dict[Profile, int] = {"quick": 11, "full": 14, "deep": 17}
_SIZE_RANGES: dict[Profile, tuple[SizeRange, ...]] = {
    "quick": (SizeRange(1, 60, 200), SizeRange(61, 600, 40)),
    "full": (SizeRange(1, 60, 1000), SizeRange(61, 600, 300), SizeRange(601, 3000, 30)),
    "deep": (SizeRange(1, 60, 10_000), SizeRange(61, 600, 3000), SizeRange(601, 10_000, 300)),
}
# For a class that declares `max_nodes`. Under `deep` there is no other limit.
_LARGE_NODES: dict[Profile, int] = {"quick": 2**17 + 1, "full": 2**21 + 1}
# The lock holds `bits(n)` for every n up to this, and for the sizes of `Name.large`.
_EVERY_WIDTH_UP_TO = 17


def claims_for(name: str, subject: Subject, sandbox: Sandbox, settings: Settings) -> list[Claim]:
    """`sandbox` has marked no tree."""
    labels = "labels are distinct" + " and within bits(n)" * ("bits" in subject.methods)
    every = f"Every pair decodes right; {labels}."
    sampled = f"Sampled pairs decode right; {labels}."
    locked = trees.as_locked(subject, settings)
    most = settings.max_nodes or _UNORDERED_NODES[settings.profile]
    unordered = min(most, locked.limits.capacity)
    ordered = min(trees.ORDERED_NODES[settings.profile], unordered)
    check = functools.partial(parts.check_ranges, locked)
    claims = [
        trees.exhaustive_claim(name + what, every, check, locked.limits, n, settings, ordered=flag)
        for what, n, flag in (
            (".exhaustive", unordered, False),
            (".exhaustive.ordered", ordered, True),
        )
    ]
    claims += [_fuzz_claim(name, sampled, locked, settings)]
    claims += [_large_claim(name, sampled, subject, settings)]
    if "bits" in subject.methods:
        claims = _with_widths(subject, sandbox, claims)
    for notice in parts.notices(subject, sandbox):
        logging.getLogger("forebear").info("%s.%s", name, notice)
    return claims


def _fuzz_claim(name: str, statement: str, subject: Subject, settings: Settings) -> Claim:
    capacity = subject.limits.capacity
    bands = [
        band._replace(max_nodes=min(band.max_nodes, capacity))
        for band in _SIZE_RANGES[settings.profile]
        if band.min_nodes <= capacity
    ]
    run = functools.partial(parts.check_band, subject)
    return fuzz_claim(name, statement, "trees", bands, run, settings, subject.limits)


def _large_claim(name: str, statement: str, subject: Subject, settings: Settings) -> Claim:
    limits = subject.limits
    most = _SIZE_RANGES[settings.profile][-1].max_nodes
    if limits.nodes is not None:
        most = _LARGE_NODES.get(settings.profile, limits.nodes)
    nodes = min(most, limits.capacity)
    short = f" of the {limits.nodes:,} declared" if nodes < limits.capacity and limits.nodes else ""

    own = [functools.partial(parts.check_hierarchy, subject, each) for each in settings.trees]
    return Claim(
        id=f"{name}.large",
        method="fuzz",
        statement=statement,
        scope=f"paths, stars and other fixed trees of 2^k and 2^k ± 1 nodes, "
        f"up to and at {nodes:,}{short}{limits.in_words}{files_in_words(settings)}",
        bounds={"nodes": nodes} | ({"files": len(settings.trees)} if settings.trees else {}),
        parts=lambda: [*parts.large_parts(subject, nodes), *own],
        limits=limits.of_shape,
    )


def _with_widths(subject: Subject, sandbox: Sandbox, claims: list[Claim]) -> list[Claim]:
    most = max(claim.bounds["nodes"] for claim in claims)
    sizes = {*range(1, min(most, _EVERY_WIDTH_UP_TO) + 1), *parts.large_sizes(most)}
    jobs = [(n,) for n in sorted(sizes | {claim.bounds["nodes"] for claim in claims})]
    try:
        widths = sandbox.call("bits", jobs, subject.timeout).results
    except Fault as fault:
        widths = list(fault.results)  # The claims will show it.
    bits = {n: width for (n,), width in zip(jobs, widths, strict=False)}
    return [
        replace(claim, bits={n: bits[n] for n in bits if n <= claim.bounds["nodes"]})
        for claim in claims
    ]
