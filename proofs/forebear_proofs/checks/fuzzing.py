"""`<scheme>.fuzz`: check labels on trees of every size that Hypothesis draws."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from forebear import Labeling, Tree, schemes
from forebear.codec import kernels_of
from forebear_fuzz.failure import Failure
from forebear_fuzz.limits import Limits
from forebear_fuzz.promises import Promises, lg
from forebear_proofs.checks.labels.case import Case, Options
from forebear_proofs.claims import Claim, Outcome, Part, Settings
from forebear_proofs.scheme_modules import promises_of


class SizeRange(NamedTuple):
    """One part of a claim. Each range of sizes has its own, so that large trees really occur."""

    min_nodes: int
    max_nodes: int
    examples: int


# Given a seed, it checks trees of those sizes. It pickles.
_Run: TypeAlias = Callable[[SizeRange, int], Outcome]
_SIZE_RANGES = {
    "quick": [(1, 60, 120), (61, 8000, 90), (10_000, 50_000, 16)],
    "full": [(1, 60, 700), (61, 8000, 450), (10_000, 100_000, 60)],
    "deep": [(1, 60, 10_000), (61, 8000, 5000), *[(10_000, 250_000, 250)] * 2],
}


def claims_for(scheme_name: str, settings: Settings) -> list[Claim]:
    says = "The array, scalar and plain decoders answer right; labels are distinct, survive round "
    says += f"trips and take {promises_of(scheme_name).width_in_words}"
    says += "; descendant ranges are exact." if schemes.get(scheme_name).descendant_range else "."
    ranges = [SizeRange(*each) for each in _SIZE_RANGES[settings.profile]]
    run, seed = partial(_run, scheme_name), seed_of(settings)
    return [fuzz_claim(scheme_name, says, "trees and forests", ranges, run, seed, Limits())]


def seed_of(settings: Settings) -> int:
    if settings.seed is not None:
        return settings.seed
    return secrets.randbelow(10**9) if settings.profile == "deep" else 0


def files_in_words(settings: Settings) -> str:
    """What `--trees` adds to a scope."""
    files = [f"{each.file} ({len(each.parents):,} nodes)" for each in settings.trees]
    return f"; and {', '.join(files)}" if files else ""


def fuzz_claim(
    name: str, says: str, what: str, ranges: list[SizeRange], run: _Run, seed: int, limits: Limits
) -> Claim:
    examples, nodes = sum(x.examples for x in ranges), max(x.max_nodes for x in ranges)
    scope = f"{examples:,} sampled {what} of up to {nodes:,} nodes{limits.in_words}, seed {seed}"
    # Each part has a seed of its own.
    parts: list[Part] = [partial(run, x, own) for own, x in enumerate(ranges, seed * len(ranges))]
    bounds = {"examples": examples, "nodes": nodes}
    return Claim(f"{name}.fuzz", "fuzz", says, scope, bounds, parts.copy, limits=limits.of_shape)


def outcome_of(cases: int, failure: Failure) -> Outcome:
    found: Any = {key: value for key, value in vars(failure).items() if value not in (None, (), [])}
    if failure.pair is not None:
        found["pair"] = list(failure.pair)
    traceback = found.pop("traceback")
    return Outcome("refuted", cases, found, traceback)


class Headroom(NamedTuple):
    """How far a codec reaches past the tree. Relative, so that it survives shrinking."""

    levels: int = 0
    # Whether the capacity is the largest with its L, or the smallest that holds the tree.
    full: bool = False
    # None: as deep as the capacity allows.
    depth: int | None = 0


class _SampledCase(Case):
    scalars = 48

    def __init__(self, promises: Promises, parents: list[int]) -> None:
        super().__init__(promises, np.array(parents, np.int32))
        self.sampled, self.rows = max(64**2, 4 * len(parents)), 1 + 2**20 // len(parents)

    def check_labeling(self, labeling: Labeling, options: Options) -> None:
        super().check_labeling(labeling, options)
        _, layout = kernels_of(labeling.codec)
        for node in {*self.pairs.u[: self.scalars].tolist()}:
            if self.promises.repack(layout, label := int(labeling.labels[node])) != label:
                raise Failure(f"the label of node {node} changes when unpacked and packed again")
        tree, whole = self.tree, labeling
        if self.unseen_root:
            under_root = np.where(self.parents < 0, len(tree), self.parents)
            tree = Tree.from_parents(np.append(under_root, -1))
            whole = self.label(tree, options)
            if not np.array_equal(whole.labels[:-1], labeling.labels):
                raise Failure("the forest's labels differ from those that it has under a root")
        if self.promises.certify is not None:
            self.promises.certify(tree, whole)


def check_scheme(promises: Promises, parents: list[int], headroom: Headroom) -> None:
    """Raise Failure unless the labels are right: fitted, at capacity n, and with headroom."""
    case = _SampledCase(promises, parents)
    levels = min(max(1, lg(case.size)) + headroom.levels, promises.levels_at_any_depth)
    capacity = 2**levels if headroom.full else max(case.size, 2 ** (levels - 1) + 1)
    max_depth = None
    if case.scheme.uses_depth and headroom.depth is not None:
        max_depth = min(case.depth + headroom.depth, capacity - 1)
    case.check([Options(), Options(case.size), Options(capacity, max_depth)])


def _run(scheme_name: str, sizes: SizeRange, seed: int) -> Outcome:
    from hypothesis import strategies as st

    from forebear_fuzz import forests, search, trees

    limits = {"min_nodes": sizes.min_nodes, "max_nodes": sizes.max_nodes}
    shapes = st.sampled_from([*[trees(**limits)] * 3, forests(**limits)]).flatmap(lambda each: each)
    levels, depth = (st.integers(0, 2) | st.integers(0, most) for most in (30, 1000))
    headrooms = st.builds(Headroom, levels=levels, full=st.booleans(), depth=depth | st.none())
    check = partial(check_scheme, promises_of(scheme_name))
    cases, failure = search.sample(check, st.tuples(shapes, headrooms), sizes.examples, seed)
    return outcome_of(cases, failure) if failure else Outcome("tested", cases)
