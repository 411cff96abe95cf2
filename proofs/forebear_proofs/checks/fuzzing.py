"""`<scheme>.fuzz`: the properties of `forebear_fuzz`, on sampled trees of every size."""

from __future__ import annotations

import functools
import secrets
from collections.abc import Callable, Sequence
from typing import NamedTuple

from forebear import schemes
from forebear_fuzz.failure import Failure
from forebear_fuzz.limits import Limits
from forebear_proofs.claims import Claim, Counterexample, Outcome, Part, Profile, Settings
from forebear_proofs.evidence import promises_of

_DEFAULT_SEED = 0
_NO_LIMITS = Limits()


class Band(NamedTuple):
    """One part of a claim. Each range of sizes has its own, so that large trees really occur."""

    min_nodes: int
    max_nodes: int
    examples: int


_BANDS: dict[Profile, tuple[Band, ...]] = {
    "quick": (Band(1, 60, 120), Band(61, 8000, 90), Band(10_000, 50_000, 16)),
    "full": (Band(1, 60, 700), Band(61, 8000, 450), Band(10_000, 100_000, 60)),
    "deep": (Band(1, 60, 10_000), Band(61, 8000, 5000), *[Band(10_000, 250_000, 250)] * 2),
}


def claims_for(scheme_name: str, settings: Settings) -> list[Claim]:
    ranges = "; descendant ranges are exact" * bool(schemes.get(scheme_name).descendant_range)
    statement = (
        "The array, scalar and plain decoders answer right; labels are distinct, survive round "
        f"trips and take {promises_of(scheme_name).width_in_words}{ranges}."
    )
    run = functools.partial(_run, scheme_name)
    bands = _BANDS[settings.profile]
    return [fuzz_claim(scheme_name, statement, "trees and forests", bands, run, settings)]


def seed_of(settings: Settings) -> int:
    if settings.seed is not None:
        return settings.seed
    return secrets.randbelow(10**9) if settings.profile == "deep" else _DEFAULT_SEED


def files_in_words(settings: Settings) -> str:
    """What `--trees` adds to a scope."""
    files = [f"{each.file} ({len(each.parents):,} nodes)" for each in settings.trees]
    return f"; and {', '.join(files)}" if files else ""


def fuzz_claim(
    name: str,
    statement: str,
    what: str,
    bands: Sequence[Band],
    run: Callable[[Band, int], Outcome],
    settings: Settings,
    limits: Limits = _NO_LIMITS,
) -> Claim:
    """`run(band, seed)` must be picklable."""
    seed = seed_of(settings)
    examples = sum(band.examples for band in bands)
    nodes = max(band.max_nodes for band in bands)

    def parts() -> list[Part]:
        return [
            functools.partial(run, band, seed * len(bands) + index)
            for index, band in enumerate(bands)
        ]

    return Claim(
        id=f"{name}.fuzz",
        method="fuzz",
        statement=statement,
        scope=f"{examples:,} sampled {what} of up to {nodes:,} nodes{limits.in_words}, seed {seed}",
        bounds={"examples": examples, "nodes": nodes},
        parts=parts,
        limits=limits.of_shape,
    )


def outcome_of(cases: int, failure: Failure) -> Outcome:
    found = Counterexample(reason=failure.reason, parents=list(failure.parents))
    if failure.pair is not None:
        found["pair"] = list(failure.pair)
    if failure.expected is not None:
        found["expected"] = failure.expected
    if failure.labels:
        found["labels"] = list(failure.labels)
    if failure.pair_labels:
        found["pair_labels"] = list(failure.pair_labels)
    if failure.shape is not None:
        found["shape"] = failure.shape
    if failure.intervals is not None:
        found["intervals"] = [list(interval) for interval in failure.intervals]
    if failure.codec is not None:
        found["codec"] = failure.codec
    return Outcome("refuted", cases, found, failure.traceback)


def _run(scheme_name: str, band: Band, seed: int) -> Outcome:
    from hypothesis import strategies as st

    from forebear_fuzz import forests, trees
    from forebear_fuzz.properties import HEADROOMS, check_scheme
    from forebear_fuzz.search import Search

    sizes = {"min_nodes": band.min_nodes, "max_nodes": band.max_nodes}
    shapes = st.sampled_from([*[trees(**sizes)] * 3, forests(**sizes)]).flatmap(lambda each: each)
    search = Search(functools.partial(check_scheme, promises_of(scheme_name)))
    search.run(st.tuples(shapes, HEADROOMS), examples=band.examples, seed=seed)
    if search.failure is not None:
        return outcome_of(search.cases, search.failure)
    return Outcome("tested", search.cases)
