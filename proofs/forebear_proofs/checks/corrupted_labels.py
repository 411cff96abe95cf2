"""`<scheme>.certificate.fuzz`: the trusted loop never accepts a wrong labeling.

The rules are proved, but the loop that applies them is not. So it is given corrupted labels,
witnesses, orders and parents, and whatever it accepts is judged by brute force.
"""

from __future__ import annotations

import copy
from functools import lru_cache, partial
from random import Random
from unittest import mock

import numpy as np

import forebear
from forebear import certificate, labeling
from forebear.codec import Codec, kernels_of
from forebear.errors import CertificateError
from forebear.schemes.marking import run_marker
from forebear.tree import topology
from forebear_fuzz import shapes
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels import answers
from forebear_proofs.claims import Claim, Outcome, Settings

# By profile: how many small forests, and the nodes of the largest tree.
_SCOPES = {"quick": (150, 2**17 + 3), "full": (1500, 2**21 + 3), "deep": (30_000, 2**24 + 3)}
_SMALL_NODES, _TRIES_EACH, _THREADS = 12, 40, 3
_CORRUPTIONS = (
    *("flip a bit", "copy a label", "swap labels", "change a witness"),
    *("change a parent", "change a parent", "swap in the order", "skip in the order"),
)
# Neighbours are corrupted, so that as few rules break as can: a child's, a sibling's, a root's.
_LARGE_SHAPES = {
    "a path": (shapes.path, "swap labels"),
    "a star": (lambda size: np.append(np.full(size - 1, size - 1), -1), "copy a label"),
    "a forest of single nodes": (lambda size: np.full(size, -1), "copy a label"),
}


class _Input:
    """The arguments of `certify`. They start as the marker gives them."""

    def __init__(self, parents: shapes.Parents, scheme: str, capacity: int | None = None) -> None:
        tree = forebear.Tree.from_parents(parents)
        self.parents = tree.parents
        self.codec = labeling.choose_codec(tree, scheme, capacity=capacity)
        marked = run_marker(*kernels_of(self.codec), topology(tree), len(tree))
        self.labels, self.order, self.witnesses = marked

    def copy(self) -> _Input:
        other = copy.copy(self)
        for name in "parents", "labels", "order", "witnesses":
            setattr(other, name, getattr(self, name).copy())
        return other

    def accepted(self) -> bool:
        # Read-only, as a tree's are: the loop is then the very machine code that `label` runs.
        parents = self.parents.view()
        parents.flags.writeable = False
        try:
            certificate.certify(parents, self.codec, self.labels, self.order, self.witnesses)
        except CertificateError:
            return False
        return True

    def corrupt(self, how: str, u: int, v: int, random: Random) -> None:
        labels, order, count = self.labels, self.order, len(self.parents)
        match how:
            case "flip a bit":
                among = self.codec.bits if v else 8 * labels.itemsize
                labels[u] ^= np.left_shift(1, random.randrange(among)).astype(labels.dtype)
            case "copy a label" | "swap labels":
                for column in filter(len, (labels, self.witnesses)):
                    column[u], column[v] = column[v], column[u if how == "swap labels" else v]
            case "change a witness":
                self.witnesses[u : u + 1] = random.randrange(-2, 4) << random.choice([0, 31, 61])
            case "change a parent":
                self.parents[u] = random.choice([v, v, v, v, -1, -1, -2, count])
            case "swap in the order":
                order[u], order[v] = order[v], order[u]
            case "skip in the order":
                order[u] = random.choice([order[v], order[u] - count, count])

    def require_right(self) -> None:
        """By brute force, on Python ints."""
        count = len(self.parents)
        if sorted(self.order.tolist()) != list(range(count)):
            raise Failure(f"the order {self.order.tolist()} skips a node")
        _require_right(self.codec, tuple(self.parents.tolist()), tuple(self.labels.tolist()))

    def refutation(self, cases: int, reason: str) -> Outcome:
        parents, labels = self.parents.tolist(), self.labels.tolist()
        return outcome_of(cases, Failure(reason, parents, labels=labels, codec=str(self.codec)))


# Most corruptions that pass the check have left these as they were.
@lru_cache(_TRIES_EACH)
def _require_right(codec: Codec, parents: tuple[int, ...], labels: tuple[int, ...]) -> None:
    if not all(-1 <= parent < len(parents) for parent in parents):
        raise Failure("a parent is not a node")
    if (oracle := Oracle(parents)).weights[oracle.parents < 0].sum() < len(parents):
        raise Failure("the parents have a cycle")
    answers.check_every_pair(oracle, labels, codec.bits, codec.is_ancestor)


def _small(scheme: str, forests: int, seed: int) -> Outcome:
    random, cases = Random(seed), 0
    for number in range(forests):
        count = 1 + number * _SMALL_NODES // forests
        parents = np.array([random.randrange(-1, node) for node in range(count)])
        capacity = random.choice([None, None, count + 1, 2**20])
        order = np.array(random.sample(range(count), count))
        right = _Input(shapes.renumbered(parents, order), scheme, capacity)
        if not right.accepted():
            return right.refutation(cases, "the marker's own labels fail the check")
        for _ in range(_TRIES_EACH):
            given, cases = right.copy(), cases + 1
            for how in random.choices(_CORRUPTIONS, k=random.randint(1, 3)):
                given.corrupt(how, random.randrange(count), random.randrange(count), random)
            if random.randrange(_TRIES_EACH) == 0:
                given.order = given.order[:-1]
            try:
                if given.accepted():
                    given.require_right()
            except Failure as failure:
                return given.refutation(cases, f"the check passes, yet {failure}")
    return Outcome("tested", cases)


@mock.patch("forebear.backends.threads.cores", lambda: _THREADS)  # noqa: PT008
def _large(scheme: str, count: int) -> Outcome:
    """One broken rule must be found wherever it is, however many others are met.

    A narrow index goes wrong on one side of a power of two, and a thread at the end of its share.
    So each tree is just larger than such a power, and is corrupted on both sides of it and of each
    cut. The largest is corrupted at the lesser powers too.
    """
    cases, powers = 0, [2**k for k in (7, 8, 15, 16, 20, 21, 24) if 2**k + 3 < count]
    for size in *(power + 3 for power in powers), count:
        cuts = [size * each // _THREADS for each in range(1, _THREADS)]
        places = {0, 1, *range(size - 5, size - 1), *cuts, *(cut - 1 for cut in cuts)}
        places |= set(powers if size == count else ())
        for shape, (build, how) in _LARGE_SHAPES.items():
            if reason := _missed(_Input(build(size), scheme), how, sorted(places)):
                return outcome_of(cases, Failure(reason, shape=shape, nodes=size))
            cases += len(places)
    return Outcome("tested", cases)


def _missed(given: _Input, how: str, places: list[int]) -> str | None:
    if not given.accepted():
        return "the marker's own labels fail the check"
    for node in places:
        pair = slice(node, node + 2)
        labels, witnesses = given.labels[pair].copy(), given.witnesses[pair].copy()
        given.corrupt(how, node, node + 1, Random(0))
        if given.accepted():
            return f"the check passes, yet node {node} has the label of node {node + 1}"
        given.labels[pair], given.witnesses[pair] = labels, witnesses
    return None


def claim(scheme: str, settings: Settings) -> Claim:
    (forests, nodes), seed = _SCOPES[settings.profile], settings.seed or 0
    return Claim(
        f"{scheme}.certificate.fuzz",
        "fuzz",
        "The certificate's loop accepts no wrong labeling, and no order that skips a node.",
        f"{forests * _TRIES_EACH:,} spoiled labelings of up to {_SMALL_NODES} nodes, "
        f"seed {seed}; one broken rule among {nodes:,} nodes",
        {"examples": forests * _TRIES_EACH, "nodes": nodes},
        lambda: [partial(_small, scheme, forests, seed), partial(_large, scheme, nodes)],
    )
