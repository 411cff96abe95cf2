"""`<scheme>.certificate.fuzz`: the trusted loop never accepts a wrong labeling.

The rules are proved, but the loop that applies them is not. So it is given corrupted labels,
witnesses, orders and parents, and whatever it accepts is judged by brute force.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import TypeAlias

import numpy as np

import forebear
from forebear import certificate, labeling
from forebear.arrays import Labels, Nodes, Words
from forebear.codec import kernels_of
from forebear.errors import CertificateError
from forebear.schemes.marking import run_marker
from forebear.tree import topology
from forebear_fuzz import shapes
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.labels import answers
from forebear_proofs.claims import Claim, Counterexample, Outcome, Profile, Settings
from forebear_proofs.evidence import with_cores

_FORESTS: dict[Profile, int] = {"quick": 150, "full": 1500, "deep": 30_000}
_LARGE_NODES: dict[Profile, int] = {"quick": 2**17 + 3, "full": 2**21 + 3, "deep": 2**24 + 3}
_SMALL_NODES = 12
_TRIES_EACH = 40
_THREADS = 3


@dataclass
class CertificateInput:
    """The arguments of `certify`."""

    parents: Nodes
    codec: forebear.Codec
    labels: Labels
    order: Nodes
    witnesses: Words

    @classmethod
    def of(
        cls, parents: shapes.Parents, name: str, capacity: int | None = None
    ) -> CertificateInput:
        tree = forebear.Tree.from_parents(parents)
        codec = labeling.choose_codec(tree, name, capacity=capacity)
        return cls(tree.parents, codec, *run_marker(*kernels_of(codec), topology(tree), len(tree)))

    def copy(self) -> CertificateInput:
        return CertificateInput(
            self.parents.copy(),
            self.codec,
            self.labels.copy(),
            self.order.copy(),
            self.witnesses.copy(),
        )

    def accepted(self) -> bool:
        # Read-only, as a tree's are: the loop is then the very machine code that `label` runs.
        parents = self.parents.view()
        parents.flags.writeable = False
        try:
            certificate.certify(parents, self.codec, self.labels, self.order, self.witnesses)
        except CertificateError:
            return False
        return True


def _flip_a_bit(given: CertificateInput, u: int, v: int, random: Random) -> None:
    among = given.codec.bits if v else 8 * given.labels.itemsize
    given.labels[u] ^= np.left_shift(1, random.randrange(among)).astype(given.labels.dtype)


def _take_a_label(given: CertificateInput, u: int, v: int, random: Random) -> None:
    for column in filter(len, (given.labels, given.witnesses)):
        column[u] = column[v]


def _swap_labels(given: CertificateInput, u: int, v: int, random: Random) -> None:
    for column in filter(len, (given.labels, given.witnesses)):
        column[u], column[v] = column[v], column[u]


def _change_a_witness(given: CertificateInput, u: int, v: int, random: Random) -> None:
    given.witnesses[u : u + 1] = random.randrange(-2, 4) << random.choice([0, 31, 61])


def _change_a_parent(given: CertificateInput, u: int, v: int, random: Random) -> None:
    given.parents[u] = random.choice([v, v, v, v, -1, -1, -2, len(given.parents)])


def _swap_in_order(given: CertificateInput, u: int, v: int, random: Random) -> None:
    given.order[u], given.order[v] = given.order[v], given.order[u]


def _skip_in_order(given: CertificateInput, u: int, v: int, random: Random) -> None:
    count = len(given.parents)
    given.order[u] = random.choice([given.order[v], given.order[u] - count, count])


_Corruption: TypeAlias = Callable[[CertificateInput, int, int, Random], None]
_CORRUPTIONS: tuple[_Corruption, ...] = (
    *(_flip_a_bit, _take_a_label, _swap_labels, _change_a_witness),
    *(_change_a_parent, _change_a_parent, _swap_in_order, _skip_in_order),
)


def _fault(given: CertificateInput) -> str | None:
    """By brute force, on Python ints."""
    parents, labels = given.parents.tolist(), given.labels.tolist()
    nodes = range(len(parents))
    if sorted(given.order.tolist()) != list(nodes):
        return f"the order {given.order.tolist()} skips a node"
    if not all(parent == -1 or parent in nodes for parent in parents):
        return "a parent is not a node"
    oracle = Oracle(parents)
    if oracle.depths.max() >= len(parents):
        return "the parents have a cycle"
    try:
        answers.require_within(labels, given.codec.bits)
        answers.require_distinct(labels)
        said = [given.codec.is_ancestor(a, b) for a in labels for b in labels]
        answers.Pairs.of(oracle, *oracle.pairs(len(said))).require("the decoder", said)
    except Failure as failure:
        return failure.reason
    return None


def _small(name: str, forests: int, seed: int) -> Outcome:
    random, cases = Random(seed), 0
    for number in range(forests):
        count = 1 + number * _SMALL_NODES // forests
        parents = np.array([random.randrange(-1, node) for node in range(count)])
        capacity = random.choice([None, None, count + 1, 2**20])
        order = np.array(random.sample(range(count), count))
        right = CertificateInput.of(shapes.renumbered(parents, order), name, capacity)
        if not right.accepted():
            return _refuted(cases, right, "the marker's own labels fail the check")
        for _ in range(_TRIES_EACH):
            given, cases = right.copy(), cases + 1
            for corrupt in random.choices(_CORRUPTIONS, k=random.randint(1, 3)):
                corrupt(given, random.randrange(count), random.randrange(count), random)
            if random.randrange(_TRIES_EACH) == 0:
                given.order = given.order[:-1]
            if given.accepted() and (fault := _fault(given)):
                return _refuted(cases, given, f"the check passes, yet {fault}")
    return Outcome("tested", cases)


def _refuted(cases: int, given: CertificateInput, reason: str) -> Outcome:
    found = Counterexample(reason=reason, codec=str(given.codec))
    found["values"] = {
        f"{what}[{node}]": int(value)
        for what, column in (("parents", given.parents), ("labels", given.labels))
        for node, value in enumerate(column)
    }
    return Outcome("refuted", cases, found)


def _large(name: str, count: int) -> Outcome:
    """One broken rule must be found wherever it is, however many others are met.

    A narrow index goes wrong on one side of a power of two, and a thread at the end of its share.
    So each tree is just larger than such a power, and is corrupted on both sides of it and of each
    cut. The largest is corrupted at the lesser powers too.
    """
    cases = 0
    powers = [2**k for k in (7, 8, 15, 16, 20, 21, 24) if 2**k + 3 < count]
    with with_cores(_THREADS):
        for size in *(power + 3 for power in powers), count:
            cuts = [size * each // _THREADS for each in range(1, _THREADS)]
            places = {0, 1, *range(size - 5, size - 1), *cuts, *(cut - 1 for cut in cuts)}
            places |= set(powers if size == count else ())
            for shape, (build, corrupt) in _LARGE_SHAPES.items():
                given = CertificateInput.of(build(size), name)
                if reason := _missed(given, corrupt, sorted(places)):
                    found = Counterexample(reason=reason, shape=shape, nodes=size)
                    return Outcome("refuted", cases, found)
                cases += len(places)
    return Outcome("tested", cases)


def _missed(given: CertificateInput, corrupt: _Corruption, places: Sequence[int]) -> str | None:
    if not given.accepted():
        return "the marker's own labels fail the check"
    for node in places:
        pair = slice(node, node + 2)
        labels, witnesses = given.labels[pair].copy(), given.witnesses[pair].copy()
        corrupt(given, node, node + 1, Random(0))
        if given.accepted():
            return f"the check passes, yet node {node} has the label of node {node + 1}"
        given.labels[pair], given.witnesses[pair] = labels, witnesses
    return None


# Neighbours are corrupted, so that as few rules break as can: a child's, a sibling's, a root's.
_LARGE_SHAPES: dict[str, tuple[Callable[[int], shapes.Parents], _Corruption]] = {
    "a path": (shapes.path, _swap_labels),
    "a star": (lambda size: np.append(np.full(size - 1, size - 1), -1), _take_a_label),
    "a forest of single nodes": (lambda size: np.full(size, -1), _take_a_label),
}


def claims_for(name: str, settings: Settings) -> list[Claim]:
    forests, nodes, seed = (
        _FORESTS[settings.profile],
        _LARGE_NODES[settings.profile],
        settings.seed or 0,
    )
    return [
        Claim(
            f"{name}.certificate.fuzz",
            "fuzz",
            "The certificate's loop accepts no wrong labeling, and no order that skips a node.",
            f"{forests * _TRIES_EACH:,} spoiled labelings of up to {_SMALL_NODES} nodes, "
            f"seed {seed}; one broken rule among {nodes:,} nodes",
            {"examples": forests * _TRIES_EACH, "nodes": nodes},
            lambda: [
                functools.partial(_small, name, forests, seed),
                functools.partial(_large, name, nodes),
            ],
        )
    ]
