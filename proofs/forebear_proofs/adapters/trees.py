"""The trees that a user's class is given: every small one, and those of `--trees`."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

from forebear_fuzz.limits import Limits
from forebear_fuzz.shapes import increasing_trees, numbered_trees
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.checks.exhaustive.trees import RangePart, TreeRange, ranges
from forebear_proofs.claims import Claim, Hierarchy, Outcome, Part, Profile, Settings
from forebear_proofs.faults import Fault

# Each has trees of one size, and how many of them count: another numbering is no other tree.
Batches: TypeAlias = Iterable[tuple[list[list[int]], int]]
Check: TypeAlias = Callable[[Subject, Batches], Outcome]

# The largest unordered and ordered trees.
_NODES: dict[Profile, tuple[int, int]] = {"quick": (11, 9), "full": (14, 11), "deep": (17, 13)}
# Up to this size an unordered tree is also tried under every numbering that has parents first, and
# an ordered one under every numbering.
_NUMBERED_NODES: dict[Profile, tuple[int, int]] = {"quick": (7, 5), "full": (8, 6), "deep": (9, 7)}
_TREES_EACH = 4096
# Starting a part's processes costs more than checking this many trees.
_FEW_TREES = 300
_BATCH = 256


def as_locked(subject: Subject, settings: Settings) -> Subject:
    """A lock that knows no limit on depth or children holds its claims to trees of any shape."""
    if settings.any_shape:
        return subject._replace(limits=Limits(subject.limits.nodes))
    return subject


def rooted(hierarchy: Hierarchy) -> list[int]:
    """A forest gets a root, numbered last."""
    parents: list[int] = hierarchy.parents.tolist()
    if parents.count(-1) == 1:
        return parents
    return [*(len(parents) if parent < 0 else parent for parent in parents), -1]


def bits_at(subject: Subject, sandbox: Sandbox, sizes: list[int]) -> dict[int, int]:
    """The claimed width at each size, up to any fault. The claims will show that."""
    try:
        widths = sandbox.call("bits", [(n,) for n in sizes], subject.timeout)
    except Fault as fault:
        widths = list(fault.results)
    return dict(zip(sizes, widths, strict=False))


def _check_ranges(subject: Subject, check: Check, numbered: int, *chosen: TreeRange) -> Outcome:
    def batches() -> Batches:
        for trees in chosen:
            numberings = numbered_trees if trees.ordered else increasing_trees
            renumbered = numberings(trees.nodes) if trees.nodes <= numbered else ()
            for source, counts in (trees, True), (renumbered, False):
                within = itertools.filterfalse(subject.limits.excess, source)
                while batch := list(itertools.islice(within, _BATCH)):
                    yield batch, len(batch) * counts

    return check(subject, batches())


def exhaustive_claim(
    subject: Subject, says: str, check: Check, settings: Settings, name: str, ordered: bool
) -> Claim:
    limits, claim_id = subject.limits, f"{subject.name}.{name}"
    nodes = min(settings.max_nodes or _NODES[settings.profile][0], limits.capacity)
    nodes = min(nodes, _NODES[settings.profile][1]) if ordered else nodes
    numbered = min(nodes, _NUMBERED_NODES[settings.profile][ordered])
    run = partial(_check_ranges, subject, check, numbered)

    def parts() -> list[Part]:
        every = ranges(nodes, ordered=ordered, trees_each=_TREES_EACH)
        few = [trees for trees in every if trees.size <= _FEW_TREES]
        return [partial(run, *few), *(RangePart(run, trees) for trees in every[len(few) :])]

    scope = f"every {'' if ordered else 'un'}ordered tree of up to {nodes} nodes{limits.in_words}"
    scope += f", in preorder; up to {numbered}, under every numbering"
    scope += " with parents first" * (not ordered)
    bounds = {"nodes": nodes, "numbered": numbered}
    return Claim(claim_id, "exhaustive", says, scope, bounds, parts, limits=limits.of_shape)
