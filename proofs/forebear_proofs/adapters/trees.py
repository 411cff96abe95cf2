"""The trees that a user's class is given: every small one, and those of `--trees`."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from forebear_fuzz.limits import Limits
from forebear_fuzz.numberings import increasing_trees, numbered_trees
from forebear_proofs.adapters.sandbox import Subject
from forebear_proofs.checks.exhaustive.trees import RangePart, TreeRange, ranges
from forebear_proofs.claims import Claim, Hierarchy, Outcome, Part, Profile, Settings

ORDERED_NODES: dict[Profile, int] = {"quick": 9, "full": 11, "deep": 13}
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
        return replace(subject, limits=Limits(subject.limits.nodes))
    return subject


def rooted(hierarchy: Hierarchy) -> list[int]:
    """A forest gets a root, numbered last."""
    parents: list[int] = hierarchy.parents.tolist()
    if parents.count(-1) == 1:
        return parents
    return [*(len(parents) if parent < 0 else parent for parent in parents), -1]


def batches(
    limits: Limits, numbered: int, chosen: Iterable[TreeRange]
) -> Iterator[tuple[list[list[int]], int]]:
    """Trees of one size, and how many of them count: another numbering is no other tree."""
    for trees in chosen:
        numberings = numbered_trees if trees.ordered else increasing_trees
        renumbered = numberings(trees.nodes) if trees.nodes <= numbered else ()
        for source, counts in (trees, True), (renumbered, False):
            within = (tree for tree in source if not limits.excess(tree))
            while batch := list(itertools.islice(within, _BATCH)):
                yield batch, len(batch) * counts


def exhaustive_claim(
    claim_id: str,
    statement: str,
    check: Callable[..., Outcome],
    limits: Limits,
    nodes: int,
    settings: Settings,
    *,
    ordered: bool,
) -> Claim:
    """`check(numbered, *ranges)` pickles, and tries what `batches` gives it."""
    numbered = min(nodes, _NUMBERED_NODES[settings.profile][ordered])
    check = functools.partial(check, numbered)

    def parts() -> list[Part]:
        every = ranges(nodes, ordered=ordered, trees_each=_TREES_EACH)
        few = [trees for trees in every if trees.size <= _FEW_TREES]
        return [functools.partial(check, *few), *(RangePart(check, x) for x in every[len(few) :])]

    scope = f"every {'' if ordered else 'un'}ordered tree of up to {nodes} nodes{limits.in_words}"
    scope += f", in preorder; up to {numbered}, under every numbering"
    scope += " with parents first" * (not ordered)
    bounds = {"nodes": nodes, "numbered": numbered}
    return Claim(claim_id, "exhaustive", statement, scope, bounds, parts, limits=limits.of_shape)
